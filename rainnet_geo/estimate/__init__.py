"""Fitting, fields, catchment means, validation and quality flags."""
