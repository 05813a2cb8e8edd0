"""Stage 3: which cells are times, gauges, places and amounts, and in what unit."""
