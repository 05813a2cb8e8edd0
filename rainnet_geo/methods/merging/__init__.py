"""Merging a background grid with the gauges: into `auto`, and as kriging's external drift."""
