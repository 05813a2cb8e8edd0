"""Catchment means as the rain input of a rainfall-runoff model. `models.py` lists the models."""
