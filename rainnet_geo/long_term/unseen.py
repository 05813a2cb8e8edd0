"""The error that a catchment's high ground adds where no gauge has stood as high.

Gauges stand in valleys, and nothing that is fitted to them shows what falls on the ridges. This
error is shared by all of them, so neither more years nor more valley gauges average it out.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.geostat.covariance import Block

# These were set on benchmarks/long_term.py, where the sample's first high gauges raise its basins'
# means by up to a half.
_NEAREST = 4  # gauges: about one on each side of a place
_UNKNOWN_ABOVE = 300.0  # metres over the highest of them, from which rain is in doubt by its mean
_MOUNTAINS = 500.0  # metres: the standard deviation of the gauges' elevations in mountains
_IN_MOUNTAINS = 0.2  # of the mean: the error there, if the catchment's elevations are unknown


def unseen_on_dem(block: Block, sites: NDArray, seen: NDArray) -> NDArray:
    """After each year, as a share of the mean. `seen` `(years, gauges)` is where totals exist."""
    opened, state = np.unique(np.logical_or.accumulate(seen), axis=0, return_inverse=True)
    shares = np.ones(len(opened))
    for index in np.flatnonzero(opened.any(axis=1)):
        gauges = sites[opened[index]]
        ranks = range(1, min(_NEAREST, len(gauges)) + 1)
        highest = gauges[KDTree(gauges[:, :2]).query(block.sites[:, :2], ranks)[1], 2].max(axis=1)
        shares[index] = block.weights @ np.clip(
            (block.sites[:, 2] - highest) / _UNKNOWN_ABOVE, 0, 1
        )
    return shares[state]


def unseen_without_dem(elevations: NDArray) -> float:
    """As a share of the mean. Only the gauges' own elevations tell how hilly the land is."""
    known = elevations[np.isfinite(elevations)]
    return _IN_MOUNTAINS * min(float(known.std()) / _MOUNTAINS, 1.0) if len(known) else 0.0
