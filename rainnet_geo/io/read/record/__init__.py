"""Stage 4: the readings of all tables, matched to their gauges and joined to one record."""
