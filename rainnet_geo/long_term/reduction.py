"""The variance reduction factor of N gauges (Rodríguez-Iturbe and Mejía 1973)."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from rainnet_geo.design.quantities import bounded, one_of, whole
from rainnet_geo.geostat.variogram import Variogram, isotropic
from rainnet_geo.long_term.distances import Distances, elongation
from rainnet_geo.long_term.outlines import one_area
from rainnet_geo.long_term.presets import STORMS

LAYOUTS = ("random", "stratified")
_MOST_GAUGES = 10**9
_SMALLEST_PART = 0.005  # of the area; smaller parts are not worth measuring


def reduction_factor(
    area: Any,
    variogram: Any,
    n_gauges: ArrayLike,
    *,
    layout: str = "random",
    target: str = "long_term",
) -> Any:
    """F2(N): the error variance of the plain mean of N gauges, over the variance at a point.

    `area` is a polygon, or m² for the paper's square; a bare shapely polygon is in planar metres.
    `variogram` may name a storm: convective_light, convective, convective_heavy or cyclonic.
    `layout` is `random` (eq. 28, 54), or `stratified` for one gauge at random in each of N equal
    parts (eq. 36, 55). `target` is the `long_term` mean, or the areal mean of one `event`.

    Gives a float for one N, and an array for several.
    """
    one_of(layout, "layout=", LAYOUTS)
    one_of(target, "target=", ("long_term", "event"))
    if isinstance(variogram, str) and variogram in STORMS:
        variogram = Variogram("bessel", range=STORMS[variogram].bessel_range)
    given = np.ravel(n_gauges).tolist()
    counts = np.array([whole(count, "n_gauges=", most=_MOST_GAUGES) for count in given])
    overall, event = sampling_terms(one_area(area), bounded(variogram), counts, layout)
    factors = event + overall if target == "long_term" else event
    return factors.reshape(np.shape(n_gauges)) if np.ndim(n_gauges) else float(factors[0])


def sampling_terms(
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
