"""How many gauges a catchment needs, for floods and for long-term rainfall (Eagleson 1967)."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray
from scipy.integrate import quad
from scipy.optimize import brentq

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record
from rainnet_geo.data.steps import step_seconds, times_of
from rainnet_geo.data.timing.doubts import require_amounts
from rainnet_geo.design.options import as_number, one_of, positive, refusal, share, whole
from rainnet_geo.design.wording import counted
from rainnet_geo.errors import InputError, ModelError, listing, warn
from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.long_term.inputs import AnnualSeries, bounded, in_metres, read_areas, read_series
from rainnet_geo.long_term.options import HEAVIEST, LONG_TERM_RADIUS, STORMS, MeanOptions, Storm
from rainnet_geo.long_term.reduction import Distances, space_factors
from rainnet_geo.long_term.space_time import (
    correlation_radius,
    fit_process,
    in_and_around,
    storm_correlation,
)

_TRUSTED_BETA = 4  # beyond it the paper's Table 1 does not follow from its text
_MOST_GAUGES = 1_000_000  # where the search for the fewest ends; far beyond any network
_DAY = 86_400  # seconds; longer steps blur storms together
_THUNDERSTORM = 3 * 3600  # seconds; a longer step may hold several
_FEWEST_STORMS = 20  # steps that count as the heaviest, however short the record
# The correlation on a day of heavy rain, and the spacing in metres of the gauges that showed it.
# The Colorado Front Range and Ceará both gave about this.
_HEAVY_DAY = Variogram("exponential", 0.83, 250_000.0, 0.17), 13_000.0
_COUNTS = 2 ** np.arange(21)  # of gauges; between them, the error follows a power of the count
_FEWEST_GAUGES = 5  # for a variogram of their means, which has a mean and three parameters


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
    """The evenly spaced gauges that a forecast of peak flow needs (Eagleson 1967, eq. 54, 55).

    At most one of `radius`, `variogram` and `rain` sets the storms' correlation radius. Each of
    `radius`, `length` and `shape` is one number, one for each catchment, or a column's name.

    The paper's storms are smooth, and real ones are patchy. So unless a radius or a variogram is
    given, the count is at least that which gives the catchment's mean rain in heavy storms within
    `peak_error`, as a standard error (Rodríguez-Iturbe and Mejía 1973, eq. 55). These storms are
    the heaviest steps of `rain`, or else a usual day of heavy rain.

    Parameters
    ----------
    catchments : GeoDataFrame, path, shapely polygon or float
        Catchments; a bare polygon in planar metres; or the area of a square in m².
    storm : {"convective_light", "convective", "convective_heavy", "cyclonic"}, default "cyclonic"
        Gives the storms' profile, and their radius unless something else does.
    peak_error : float, default 0.1
        The error allowed in peak flow, as a share.
    radius : float, sequence or str, optional
        The distance in metres at which a storm's correlation falls to 0.5.
    variogram : Variogram or str, optional
        A bounded variogram of storm depth, in metres, from which to take the radius.
    rain : DataArray, optional
        A record of daily or shorter steps, to which the storms' radius and patchiness are fitted.
    length : float, sequence or str, optional
        The main stream's length in metres. By default it follows from `shape` and the area
        (eq. 12, 13), or is that of the smallest rectangle around the polygon.
    shape : float, sequence or str, optional
        λ, the half-width over the length. By default it follows from the length and the area.

    Returns
    -------
    GeoDataFrame
        For each `catchment`: `n_gauges`, and `exact` before rounding up; `area` in m²;
        `characteristic_distance`, `length` and `radius` in metres; `shape`; and `beta`, the
        length over the radius. Where patchy storms count, `exact` is the larger of
        `for_smooth_storms`, the paper's number, and `for_patchy_storms`.

    Examples
    --------
    The paper's first example:

    >>> import rainnet_geo as rg
    >>> rg.flood_density(1.4e9, shape=1, radius=13_229)["n_gauges"].tolist()
    [4]
    """
    preset = STORMS[one_of(storm, "storm=, --storm", STORMS)]
    error = share(peak_error, "peak_error=, --peak-error")
    areas = read_areas(catchments)
    radius = _given_radius(areas, radius, variogram, rain)
    patchy: list[tuple[Variogram, float]] = []
    if radius is None:
        radius, patchy = preset.radius, [_HEAVY_DAY] * len(areas)
        if rain is not None:
            radius, patchy = _recorded_storms(check_record(rain), areas, preset)
    if not np.all(radius):
        raise InputError(
            "The variogram's nugget is half its variance or more, so storms have no correlation "
            "radius. Give one (radius=, --radius)."
        )
    table, polygons = _described(areas)
    if shape is not None:
        shape = _per_catchment(shape, "shape=, --shape", areas)
    if length is not None:
        table["length"] = _per_catchment(length, "length=, --length", areas)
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
    counts = {}
    if patchy:
        needed = [
            _gauges_for(*storms, polygon, error)
            for storms, polygon in zip(patchy, polygons, strict=True)
        ]
        counts = {"for_smooth_storms": table["exact"], "for_patchy_storms": needed}
        table["exact"] = np.fmax(table["exact"], needed)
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
    return _geometry_last(table).assign(**counts)


def long_term_density(
    catchments: Any,
    *,
    variance_ratio: float | None = None,
    n_gauges: int | None = None,
    radius: Any = None,
    variogram: Any = None,
    rain: Any = None,
) -> gpd.GeoDataFrame:
    """The evenly spaced gauges that long-term rainfall needs (Eagleson 1967, eq. 59 to 63).

    At most one of `radius`, `variogram` and `rain` sets the correlation radius. By default it is
    the 30.6 km that the paper found in New South Wales.

    Parameters
    ----------
    catchments : GeoDataFrame, path, shapely polygon or float
        Catchments; a bare polygon in planar metres; or the area of a square in m².
    variance_ratio : float, optional
        The variance allowed in the gauges' mean, as a share of the variance that long-term
        rainfall has from point to point. By default 0.5.
    n_gauges : int, optional
        Give this instead, to get the `variance_ratio` of so many gauges. At most 1,000,000.
    radius : float, sequence or str, optional
        The distance in metres at which the correlation of long-term rainfall falls to 0.5: one
        number, one for each catchment, or a column's name.
    variogram : Variogram or str, optional
        A bounded variogram of long-term rainfall, in metres, from which to take the radius.
    rain : DataArray, optional
        A record. The radius is fitted to its gauges' means about each catchment's own mean.

    Returns
    -------
    GeoDataFrame
        For each `catchment`: `n_gauges` and their `variance_ratio`; `area` in m²;
        `characteristic_distance` and `radius` in metres; and `beta`, the root of the area over
        the radius.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rg.long_term_density(3.4e9, variance_ratio=0.33)["n_gauges"].tolist()
    [9]
    """
    if variance_ratio is not None and n_gauges is not None:
        raise InputError(
            "Give variance_ratio= or n_gauges=, not both: each follows from the other."
        )
    wanted = 0.5 if variance_ratio is None else variance_ratio
    wanted = share(wanted, "variance_ratio=, --variance-ratio")
    areas = read_areas(catchments)
    radius = _given_radius(areas, radius, variogram, rain)
    if rain is not None:
        radius = _long_term_radii(read_series(rain, areas, MeanOptions(error_variance=0.0)))
    table, _ = _described(areas)
    table["radius"] = LONG_TERM_RADIUS if radius is None else radius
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
    table["variance_ratio"] = list(
        map(_variance_ratio, table["beta"], table["n_gauges"], strict=True)
    )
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


def _given_radius(areas: Catchments, radius: Any, variogram: Any, rain: Any) -> Any:
    """The radius in metres if a number or a variogram states it, else None."""
    if sum(source is not None for source in (radius, variogram, rain)) > 1:
        raise InputError(
            "Give only one of a radius, a variogram and readings: each sets the radius."
        )
    if variogram is not None:
        return correlation_radius(bounded(variogram))
    return None if radius is None else _per_catchment(radius, "radius=, --radius", areas)


def shows_storms(rain: xr.DataArray) -> bool:
    return (step_seconds(times_of(rain)) or np.inf) <= _DAY


def _recorded_storms(rain: xr.DataArray, areas: Catchments, storm: Storm) -> tuple[NDArray, list]:
    """Each catchment's radius, or the `storm`'s own where the wet steps do not tell.

    Then for each, the correlation of its heaviest steps with the gauges' spacing, or the usual.
    """
    require_amounts(rain)
    if not shows_storms(rain):
        raise InputError(
            "Only a record of daily or shorter steps shows how large storms are. "
            "Give their radius instead (radius=, --radius)."
        )
    if storm.convective and (step_seconds(times_of(rain)) or 0) > _THUNDERSTORM:
        warn(
            "Steps this long merge several thunderstorms, so the radius fitted to them is large "
            f"and the gauges for floods are few. A single storm has about {storm.radius:,.0f} m "
            "(radius=, --radius)."
        )
    network = Network.of(Points.of_record(rain))
    readings = network.merge(rain.values)
    reporting = np.flatnonzero(np.isfinite(readings).any(axis=0))
    radii, patchy = np.zeros(len(areas)), []
    for index, polygon in enumerate(areas.on_plane_of(network)):
        near = reporting[in_and_around(polygon, network.xy[reporting])[0]]
        wet, xy = readings[:, near], network.xy[near]
        wet = wet[(wet > 0).any(axis=1)]
        fitted = storm_correlation(wet, xy)
        radii[index] = 0.0 if fitted is None else correlation_radius(fitted)
        count = max(round(HEAVIEST * len(wet)), _FEWEST_STORMS)
        heavy = storm_correlation(wet[np.argsort(-np.nanmean(wet, axis=1))[:count]], xy)
        patchy.append(_HEAVY_DAY if heavy is None else (heavy, mean_spacing(xy)))
    if not radii.all():
        warn(
            f"The gauges are too few or too far apart to show the size of storms over "
            f"{listing(areas.names[radii == 0])}. A radius of {storm.radius / 1000:.3g} km was "
            "used there: choose the storm (storm=, --storm) or give a radius (radius=, --radius)."
        )
    return np.where(radii > 0, radii, storm.radius), patchy


def _gauges_for(storms: Variogram, spacing: float, polygon: Any, error: float) -> float:
    """The evenly spread gauges whose mean has this relative error in such `storms`.

    Their correlation is of the depths themselves. Its mean over the catchment is then the square
    of the mean rain, in the unit in which F2 is the square of the error.
    """
    # The nugget is showers smaller than the gauges' spacing, which closer gauges would share.
    showers = Variogram("exponential", range=spacing / 3)
    squared_mean, squared_errors = 0.0, np.zeros(len(_COUNTS))
    for part, shape in ((storms.sill, replace(storms, nugget=0.0)), (storms.nugget, showers)):
        overall, event = space_factors(polygon, shape, _COUNTS, "stratified")
        squared_mean, squared_errors = squared_mean + part * overall, squared_errors + part * event
    logs = np.log(np.maximum(squared_errors / squared_mean, 1e-300))
    return float(np.exp(np.interp(-2 * np.log(error), -logs, np.log(_COUNTS))))


def _long_term_radii(series: AnnualSeries) -> NDArray:
    """From the gauges' means about the catchment's own, as in the paper's Example 2."""
    if len(series.sites) < _FEWEST_GAUGES:
        raise ModelError(
            f"A long-term radius needs {_FEWEST_GAUGES} gauges with a complete year, and the "
            f"record has {len(series.sites)}. Give a radius (radius=, --long-term-radius)."
        )
    radii = []
    for name, polygon in zip(series.areas.names, series.polygons, strict=True):
        near = in_and_around(polygon, series.sites)[0]
        totals, sites = series.values[:, near], series.sites[near]
        levels = fit_process(totals, sites, name).levels_of(totals, sites, series.errors[near])
        assert levels is not None
        shared = Distances.in_polygon(polygon, 600).mean_correlation(levels.variogram)
        radii.append(correlation_radius(levels.variogram, shared))
    return np.array(radii)


def _per_catchment(value: Any, option: str, areas: Catchments) -> NDArray:
    """Positive numbers from one for all, one for each, or the name of the catchments' column."""
    if isinstance(value, str) and value in areas.attributes:
        value = areas.attributes[value]
    elif isinstance(value, str) and math.isnan(as_number(value)):
        columns = listing(areas.attributes.columns, 20) or "they have none"
        raise refusal(option, value, f"a number, or a column of the catchments ({columns})")
    given = np.ravel(np.asarray(value, dtype=object))
    if np.ndim(value) and len(given) != len(areas):
        raise InputError(
            f"There are {len(given):,} values of {option} for {counted(len(areas), 'catchment')}. "
            "Give one for all, or one for each."
        )
    return np.resize([positive(number, option) for number in given], len(areas))
