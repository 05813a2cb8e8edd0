"""How readings are spaced in time, and bringing them to one step."""
