"""Drawings. Each takes matplotlib axes and a result, and `choose` picks among them."""
