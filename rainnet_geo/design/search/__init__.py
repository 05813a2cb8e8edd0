"""Searches for the best gauges to keep and the best sites to add."""
