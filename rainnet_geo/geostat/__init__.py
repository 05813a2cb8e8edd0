"""The mathematics that several rooms use. NumPy in, NumPy out."""
