"""The distance between two random points of an area (Rodríguez-Iturbe and Mejía 1973, eq. 9)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

from rainnet_geo.geostat.experimental import class_means
from rainnet_geo.geostat.polygons import quadrature
from rainnet_geo.geostat.variogram import Variogram, correlation

_CLASSES = 2000
_LONGEST = 1e8  # of a rectangle's elongation


def _separations(count: int) -> tuple[NDArray, NDArray]:
    """A quadrature for |u − v| of two uniform numbers, crowded at 0 to see short correlations."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    root = (nodes + 1) / 2
    return root**3, weights * 3 * root**2 * (1 - root**3)


_GAPS, _CHANCES = _separations(32)


@dataclass(frozen=True, eq=False)
class Distances:
    """Distances in metres, and their chances, which sum to 1."""

    values: NDArray
    chances: NDArray

    @classmethod
    def in_rectangle(cls, area: float, elongation: float = 1.0) -> "Distances":
        """`elongation` is the long side over the short."""
        length, width = np.sqrt(area * elongation), np.sqrt(area / elongation)
        values = np.hypot.outer(length * _GAPS, width * _GAPS)
        return cls(values.ravel(), np.outer(_CHANCES, _CHANCES).ravel())

    @classmethod
    @lru_cache(maxsize=8)
    def in_polygon(cls, polygon: shapely.Geometry, count: int = 1500) -> "Distances":
        points, weights = quadrature(polygon, count)
        first, second = np.triu_indices(len(points), 1)
        apart, chances = pdist(points), 2 * weights[first] * weights[second]
        classes = (_CLASSES * np.sqrt(apart / apart.max(initial=1e-300))).astype(int)
        held, means = class_means(classes, chances, chances * apart)
        # Two points in one cell are apart too, which matters when the correlation is short.
        same_cell = weights @ weights
        cell = cls.in_rectangle(same_cell * polygon.area)
        return cls(np.append(means, cell.values), np.append(held, same_cell * cell.chances))

    @property
    def mean(self) -> float:
        """The paper's characteristic correlation distance."""
        return float(self.chances @ self.values)

    def mean_correlation(self, variogram: Variogram) -> float:
        """r̄ (eq. 29), with the distances taken along the variogram's long axis."""
        return float(self.chances @ correlation(variogram, self.values))


def elongation(polygon: shapely.Geometry) -> float:
    """That of the rectangle with the polygon's area and mean distance, and at least 1."""
    mean = Distances.in_polygon(polygon, 400).mean

    def excess(ratio: float) -> float:
        return Distances.in_rectangle(polygon.area, ratio).mean - mean

    if excess(1.0) >= 0:
        return 1.0
    return brentq(excess, 1.0, _LONGEST) if excess(_LONGEST) > 0 else _LONGEST
