"""How many gauges a catchment needs, for floods and for long-term rainfall (Eagleson 1967)."""

import math
from bisect import bisect_left
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.integrate import quad
from scipy.optimize import brentq

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.design.quantities import one_of, per_catchment, share, whole
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.long_term.distances import Distances
from rainnet_geo.long_term.outlines import in_metres, read_areas
from rainnet_geo.long_term.presets import LONG_TERM_RADIUS, STORMS
from rainnet_geo.long_term.radii import given_radius, long_term_radii, storm_radii

_TRUSTED_BETA = 4  # beyond it the paper's Table 1 does not follow from its text
_MOST_GAUGES = 1_000_000


def flood_density(
    catchments: Any,
    *,
    storm: str = "cyclonic",
    peak_error: float = 0.1,
    radius: Any = None,
    variogram: Any = None,
    rain: Any = None,
    length: Any = None,
    shape: Any = None,
) -> gpd.GeoDataFrame:
    """The evenly spaced gauges that forecast peak flow within the share `peak_error` (eq. 54, 55).

    `catchments` are polygons, or m² for a square. `storm` is convective_light, convective,
    convective_heavy or cyclonic. It gives the storm's profile, and its correlation radius unless
    `radius` in metres, a `variogram`, or a record `rain` of daily or shorter steps does.

    `length` is the main stream's in metres, and `shape` is λ, the half-width over the length.
    Either follows from the other and the area (eq. 12, 13). Without both, the length is that of
    the smallest rectangle around the polygon. `radius`, `length` and `shape` are each one number,
    one for each catchment, or the name of a column.

    Gives `n_gauges` for each catchment, and `exact` before rounding up.
    """
    preset = STORMS[one_of(storm, "storm=, --storm", STORMS)]
    error = share(peak_error, "peak_error=, --peak-error")
    areas = read_areas(catchments)
    radius = given_radius(areas, radius, variogram, rain)
    if radius is None:
        radius = preset.radius if rain is None else storm_radii(rain, areas, preset)
    if not np.all(radius):
        raise InputError(
            "The variogram's nugget is half its variance or more, so storms have no correlation "
            "radius. Give one (radius=, --radius)."
        )
    table, polygons = _described(areas)
    if shape is not None:
        shape = per_catchment(shape, "shape=, --shape", areas)
    if length is not None:
        table["length"] = per_catchment(length, "length=, --length", areas)
    elif shape is not None:
        table["length"] = np.sqrt(table["area"] / (2 * shape))
    else:
        table["length"] = [_long_side(polygon) for polygon in polygons]
    table["shape"] = table["area"] / (2 * table["length"] ** 2) if shape is None else shape
    table["radius"] = radius
    table["beta"] = table["length"] / radius
    cutoffs = np.array([_cutoff(beta, error, preset.convective) for beta in table["beta"]])
    under_storm = np.maximum(2 * table["shape"] * (cutoffs / np.pi) ** 2, 1.0)
    table["exact"] = under_storm * np.maximum(table["beta"] / 2, 1.0)
    if not (table["exact"] < 1e15).all():
        raise InputError(
            "No network could hold the gauges that this needs. Check that the radius and the "
            "length are in metres, and allow a larger error (peak_error=, --peak-error)."
        )
    table["n_gauges"] = np.ceil(table["exact"] - 1e-9).astype(int)
    doubtful = table["catchment"][table["beta"] > _TRUSTED_BETA + 1e-9]
    if len(doubtful):
        warn(
            f"These catchments are over {_TRUSTED_BETA} storm radii long: {listing(doubtful)}. "
            "There the method asks for far more gauges than Eagleson's own table, so take the "
            "number as a high estimate."
        )
    return _geometry_last(table)


def long_term_density(
    catchments: Any,
    *,
    variance_ratio: float | None = None,
    n_gauges: int | None = None,
    radius: Any = None,
    variogram: Any = None,
    rain: Any = None,
) -> gpd.GeoDataFrame:
    """The evenly spaced gauges whose mean has the share `variance_ratio` of the variance that
    long-term rainfall has from point to point (eq. 59 to 63); by default, a half.

    Give `n_gauges` instead to get their `variance_ratio`. The correlation of long-term rainfall
    is 0.5 at `radius` metres, or where that of `variogram` is, or that of the gauges' means in the
    record `rain` about the catchment's own mean. By default it is the 30.6 km that the paper found
    in New South Wales.
    `catchments` are polygons, or m² for a square.
    """
    if variance_ratio is not None and n_gauges is not None:
        raise InputError(
            "Give variance_ratio= or n_gauges=, not both: each follows from the other."
        )
    wanted = 0.5 if variance_ratio is None else variance_ratio
    wanted = share(wanted, "variance_ratio=, --variance-ratio")
    areas = read_areas(catchments)
    radius = given_radius(areas, radius, variogram, rain)
    if radius is None:
        radius = LONG_TERM_RADIUS if rain is None else long_term_radii(rain, areas)
    table, _ = _described(areas)
    table["radius"] = radius
    table["beta"] = np.sqrt(table["area"]) / table["radius"]
    if n_gauges is None:
        table["n_gauges"] = [_fewest(beta, wanted) for beta in table["beta"]]
        if (table["beta"] < 1).any():
            warn(
                "These catchments are narrower than the correlation radius: "
                f"{listing(table['catchment'][table['beta'] < 1])}. Their gauges mostly repeat "
                "each other, so the number is large and one or two may serve as well."
            )
    else:
        table["n_gauges"] = whole(n_gauges, "n_gauges=", most=_MOST_GAUGES)
    table["variance_ratio"] = list(map(_variance_ratio, table["beta"], table["n_gauges"]))
    return _geometry_last(table)


def _described(areas: Catchments) -> tuple[gpd.GeoDataFrame, list[shapely.Geometry]]:
    table, polygons = areas.to_geodataframe(), in_metres(areas)
    table["area"] = shapely.area(polygons)
    table["characteristic_distance"] = [Distances.in_polygon(one, 600).mean for one in polygons]
    return table, polygons


def _geometry_last(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return table[[*table.columns.drop("geometry"), "geometry"]]


def _long_side(polygon: shapely.Geometry) -> float:
    corners = shapely.get_coordinates(shapely.minimum_rotated_rectangle(polygon))
    return float(np.hypot(*np.diff(corners, axis=0).T).max())


def _cutoff(beta: float, error: float, convective: bool) -> float:
    """α_g, at which the spectrum of peak flow (eq. 41) is as low as where a line storm's is cut.

    The envelope of eq. 51 puts that cut at 2 / (πE), and the catchment's own spectrum falls as 1/α.
    """
    line_storm = 2 / (math.pi * error)
    spectrum = _convective_spectrum if convective else _cyclonic_spectrum
    return brentq(lambda alpha: alpha - line_storm * spectrum(alpha / beta), 0, 1.001 * line_storm)


def _cyclonic_spectrum(wave_number: float) -> float:
    """|P*| over its value at 0, for a wave number in units of 1 / r₀ (eq. 36, 37)."""
    return 1 / (1 + (wave_number / 2.8) ** 2)


def _convective_spectrum(wave_number: float) -> float:
    """The same for the cone of eq. 28, raised to the power 5/3 (eq. 23)."""
    transform = quad(lambda u: (1 - u) ** (5 / 3), 0, 1, weight="cos", wvar=wave_number / 0.72)[0]
    return transform * 8 / 3


def _variance_ratio(beta: float, count: int) -> float:
    """Eq. 59, for a correlation that falls linearly to 0 at twice the radius."""
    lags = np.arange(1, count)
    linear = np.maximum(1 - lags * beta / (2 * math.sqrt(count)), 0.0)
    return float((1 + 2 * (1 - lags / count) @ linear) / count)


def _fewest(beta: float, wanted: float) -> int:
    counts = range(1, _MOST_GAUGES + 1)
    index = bisect_left(counts, True, key=lambda n: _variance_ratio(beta, n) <= wanted + 1e-12)
    if index == len(counts):
        raise InputError(
            f"Even {_MOST_GAUGES:,} gauges would not bring the variance to {wanted:g} of a "
            "point's. Allow a larger share (variance_ratio=, --variance-ratio), and check that "
            "the catchment is not tiny beside the correlation radius."
        )
    return counts[index]
