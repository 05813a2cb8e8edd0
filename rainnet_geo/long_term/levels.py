"""How the long-term mean itself differs from place to place, which `levels=` describes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from rainnet_geo.geostat.covariance import Block, Stationary, with_block, within_block
from rainnet_geo.geostat.variogram import BOUNDED_FAMILIES, Variogram

_MOST_FITTED = 600  # gauges; a fit's cost grows with the cube of their number


@dataclass(frozen=True)
class Levels:
    """The covariance of a bounded variogram, and of a rise with elevation of unknown slope.

    `slope` is the likely size of that slope in mm per metre, and 0 leaves elevation out.
    """

    variogram: Variogram
    slope: float = 0.0

    @property
    def nugget(self) -> float:
        return self.variogram.nugget

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        smooth = self.variogram.sill + Stationary(self.variogram).between(first, second)
        return smooth + self.slope**2 * np.outer(first[:, 2], second[:, 2])

    def at(self, sites: NDArray) -> NDArray:
        return self.variogram.sill + (self.slope * sites[:, 2]) ** 2

    def joint(self, sites: NDArray, block: Block) -> NDArray:
        """The covariance of the levels at n sites and, last, of the block's mean level."""
        cross = with_block(self, sites, block)
        among = self.between(sites, sites) + self.nugget * np.eye(len(sites))
        return np.block([[among, cross[:, None]], [cross, within_block(self, block)]])


def fit_levels(means: NDArray, noise: NDArray, sites: NDArray) -> Levels:
    """Fit by restricted maximum likelihood to two or more gauges' means.

    `noise` is the covariance that their short records alone would give them. Elevation is used
    if the sites differ in it. The smooth Bessel family suits a steady rise across the area.
    """
    kept = np.argsort(noise.diagonal(), kind="stable")[:_MOST_FITTED]
    means, noise, sites = means[kept], noise[np.ix_(kept, kept)], sites[kept]
    apart = pdist(sites[:, :2])
    scale = means.var() + noise.diagonal().mean()
    relief = sites[:, 2].std()
    heights = (sites[:, 2] - sites[:, 2].mean()) / (relief or 1.0)
    data = np.column_stack([means - means.mean(), np.ones(len(means))])

    def deviance(logs: NDArray, kind: str) -> float:
        sill, nugget, reach, *rise = np.exp(logs)
        smooth = 1 - squareform(BOUNDED_FAMILIES[kind](apart / (reach * apart.max())))
        own = sill * smooth + nugget * np.eye(len(means))
        if rise:
            own += rise[0] * np.outer(heights, heights)
        root = cholesky(scale * own + noise, lower=True)
        white, ones = solve_triangular(root, data, lower=True).T
        residual = white @ white - (white @ ones) ** 2 / (ones @ ones)
        return 2 * np.log(root.diagonal()).sum() + np.log(ones @ ones) + residual

    count = 4 if relief else 3  # sill, nugget and rise in units of `scale`; range over the extent
    start = np.log([0.7, 0.2, 0.2, 0.3][:count])
    bounds = np.log([(1e-4, 10.0), (1e-4, 3.0), (0.01, 1.0), (1e-4, 10.0)][:count])
    fits = {
        kind: minimize(deviance, start, (kind,), "L-BFGS-B", bounds=bounds, options={"ftol": 1e-7})
        for kind in ("exponential", "bessel")
    }
    kind = min(fits, key=lambda kind: fits[kind].fun)
    sill, nugget, reach, *rise = np.exp(fits[kind].x)
    variogram = Variogram(kind, scale * sill, reach * apart.max(), scale * nugget)
    return Levels(variogram, float(np.sqrt(scale * rise[0]) / relief) if rise else 0.0)
