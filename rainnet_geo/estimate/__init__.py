"""Fitting, fields, catchment means and validation, and the runner that they share."""
