"""The variance reduction factor of N gauges (Rodríguez-Iturbe and Mejía 1973)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

from rainnet_geo.design.options import one_of, whole
from rainnet_geo.geostat.experimental import class_means
from rainnet_geo.geostat.polygons import quadrature
from rainnet_geo.geostat.variogram import Variogram, correlation, isotropic
from rainnet_geo.long_term.inputs import bounded, one_area
from rainnet_geo.long_term.options import LAYOUTS, STORMS

_MOST_GAUGES = 10**9  # a limit on size only: the work does not grow with the number
_SMALLEST_PART = 0.005  # of the area; smaller parts are not worth measuring
_CLASSES = 2000  # of distance; so fine that pooling a million pairs loses nothing that shows
_LONGEST = 1e8  # a rectangle's length over its width, where the search for it ends


def reduction_factor(
    area: Any,
    variogram: Any,
    n_gauges: ArrayLike,
    *,
    layout: str = "random",
    target: str = "long_term",
) -> Any:
    """F2(N): the error variance of the plain mean of N gauges, over the variance at a point.

    The equations are those of Rodríguez-Iturbe and Mejía (1973).

    Parameters
    ----------
    area : GeoDataFrame, path, shapely polygon or float
        One catchment; a bare polygon in planar metres; or the area of a square in m².
    variogram : Variogram or str
        A bounded variogram in metres, of which only the correlation counts; or a storm:
        "convective_light", "convective", "convective_heavy" or "cyclonic".
    n_gauges : int or array_like
        N, one or several.
    layout : {"random", "stratified"}, default "random"
        Each gauge anywhere (eq. 28, 54), or one at random in each of N equal parts (eq. 36, 55).
    target : {"long_term", "event"}, default "long_term"
        The long-term mean, or the areal mean of one event.

    Returns
    -------
    float or ndarray
        The factor, from 0 to 1, in the shape of `n_gauges`.

    Examples
    --------
    The paper's Table 2, for a square of 30,000 km²:

    >>> import rainnet_geo as rg
    >>> rg.reduction_factor(3e10, "bessel:range=42735", [2, 5, 10]).round(2).tolist()
    [0.66, 0.46, 0.4]
    """
    one_of(layout, "layout=", LAYOUTS)
    one_of(target, "target=", ("long_term", "event"))
    if isinstance(variogram, str) and variogram in STORMS:
        variogram = Variogram("bessel", range=STORMS[variogram].bessel_range)
    given = np.ravel(n_gauges).tolist()
    counts = np.array([whole(count, "n_gauges=", most=_MOST_GAUGES) for count in given])
    overall, event = space_factors(one_area(area), bounded(variogram), counts, layout)
    factors = event + overall if target == "long_term" else event
    return factors.reshape(np.shape(n_gauges)) if np.ndim(n_gauges) else float(factors[0])


def space_factors(
    polygon: shapely.Geometry, variogram: Variogram, counts: NDArray, layout: str
) -> tuple[float, NDArray]:
    """r̄(A), and F2 of an event for each count. The long-term F2 is their sum."""
    polygon = shapely.transform(polygon, lambda xy: isotropic(xy, variogram.angle, variogram.ratio))
    overall = Distances.in_polygon(polygon).mean_correlation(variogram)
    within = overall if layout == "random" else _in_strata(polygon, variogram, counts, overall)
    return overall, (1 - within) / counts


def _in_strata(
    polygon: shapely.Geometry, variogram: Variogram, counts: NDArray, overall: float
) -> NDArray:
    """r̄(A/N). Strata are the paper's squares, or longer where the polygon is too narrow for them.

    A separate part that is smaller than a stratum gains nothing over the random layout.
    """
    within = np.full(len(counts), overall)
    for part in shapely.get_parts(polygon):
        share = part.area / polygon.area
        if share < _SMALLEST_PART:
            continue
        stretch = elongation(part)
        for index in np.flatnonzero((counts > 1) & (counts * share > 0.99)):
            strata = counts[index] * share
            stratum = Distances.in_rectangle(part.area / strata, max(1.0, stretch / strata))
            within[index] += share * max(stratum.mean_correlation(variogram) - overall, 0.0)
    return within


def _separations(count: int) -> tuple[NDArray, NDArray]:
    """A quadrature for |u − v| of two uniform numbers, crowded at 0 to see short correlations."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    root = (nodes + 1) / 2
    return root**3, weights * 3 * root**2 * (1 - root**3)


_GAPS, _CHANCES = _separations(32)  # Gauss nodes along each side of a rectangle


@dataclass(frozen=True, eq=False)
class Distances:
    """The distance in metres between two random points of an area (eq. 9), with its chances."""

    values: NDArray
    chances: NDArray

    @classmethod
    def in_rectangle(cls, area: float, elongation: float = 1.0) -> Distances:
        """`elongation` is the long side over the short."""
        length, width = np.sqrt(area * elongation), np.sqrt(area / elongation)
        values = np.hypot.outer(length * _GAPS, width * _GAPS)
        return cls(values.ravel(), np.outer(_CHANCES, _CHANCES).ravel())

    @classmethod
    @lru_cache(maxsize=64)
    def in_polygon(cls, polygon: shapely.Geometry, count: int = 1500) -> Distances:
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
