"""Which gauges matter, where to add one, how many and for how long."""
