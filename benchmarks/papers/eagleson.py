"""Eagleson (1967): two catchments near Lismore, New South Wales."""

import warnings
from functools import cache

import numpy as np

import rainnet_geo as rg
from benchmarks.papers.comparison import MILE, Comparison, table

BETAS = (1, 2, 4, 10)


@cache
def example_1():
    rows = {0.05: [3.3, 6.9, 24, 46], 0.1: [1.7, 3.3, 9.4, 13.4], 0.15: [0.97, 1.9, 4.8, 6.4]}
    area = 540 * MILE**2
    radii = np.sqrt(area / 2) / BETAS
    with warnings.catch_warnings(action="ignore", category=rg.RainnetWarning):
        ours = [
            [rg.flood_density(area, peak_error=error, shape=1, radius=r)["exact"][0] for r in radii]
            for error in rows
        ]
    return Comparison(table("Error", [f"β = {beta}" for beta in BETAS], rows), ours, 1)


@cache
def example_2():
    """The paper rounds β to 1.9, and estimates the variance from point to point as 149 in²."""
    area, rows = 1250 * MILE**2, {2: [0.63, 9.7], 9: [0.3, 6.7]}
    ratios = [
        rg.long_term_density(area, n_gauges=count, radius=np.sqrt(area) / 1.9)["variance_ratio"][0]
        for count in rows
    ]
    ours = [[ratio, np.sqrt(149 * ratio)] for ratio in ratios]
    return Comparison(table("Gauges", ["variance ratio", "error in inches"], rows), ours, 3)
