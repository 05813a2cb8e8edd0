"""`.rainnet`: forwards to functions, and holds no logic and no state."""
