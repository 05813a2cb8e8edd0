"""Filling the gaps of a record: `gaps.py` takes it through the other modules."""
