"""Which gauges matter, which to keep and where to add one."""
