"""The long-term mean, and how many gauges it and floods need, for how many years."""
