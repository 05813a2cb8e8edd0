"""Drawings. Each takes matplotlib axes and a result, and `kinds` picks among them."""
