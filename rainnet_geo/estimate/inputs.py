"""The door: the arguments of a function or a command, read and checked once."""

from collections.abc import Mapping
from dataclasses import fields, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from rainnet_geo.data.background import Background
from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import is_number, picked, shown
from rainnet_geo.data.record import Record, check_record
from rainnet_geo.data.steps import step_seconds
from rainnet_geo.data.timing.doubts import require_amounts
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.kriging import stable_variogram
from rainnet_geo.geostat.neighbours import median_spacing
from rainnet_geo.geostat.parallel import thread_count
from rainnet_geo.geostat.variogram import KINDS, Variogram, as_variogram
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.georeference import grid_affine
from rainnet_geo.io.read.grid_options import GridOptions
from rainnet_geo.io.read.grids import open_grid
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.rasters import read_dem, read_radar
from rainnet_geo.methods import METHODS
from rainnet_geo.methods.base import Inputs, method_class
from rainnet_geo.methods.merging.agreement import compared
from rainnet_geo.methods.merging.merged import GridFits
from rainnet_geo.methods.model import Origin, RainModel, as_model, plane_of
from rainnet_geo.methods.options import OF_EVERY_METHOD, MethodOptions

_SCATTERED = 24  # steps; so few may have been picked from a record, and tell nothing of its step
# A DEM gives a gauge's height to within a small share of the relief, and rain in mm matches
# height in m so closely only by a rare chance, which at least five gauges must share.
_LIKE_ELEVATION, _FEWEST_ALIKE = 0.2, 5
_FOOT = 0.3048  # m


def read_inputs(given: Mapping[str, Any], *, fitting: tuple[str, ...] = ()) -> Inputs:
    """`given` holds the arguments by name. A command gives `read_rain` in place of `rain`.

    That gives the readings and the period to estimate, if it is not all of them.
    The options and covariates named in `fitting` serve a fit, whichever method is chosen.
    """
    given = _without_idle(given, fitting)
    options = _checked(picked(MethodOptions, given))
    rain, period = (
        given["read_rain"]() if "read_rain" in given else (check_record(given["rain"]), None)
    )
    require_amounts(rain)
    record = Record.of(rain, plane_of(options.model), period)
    if period is not None:
        _tell_of_period(record, options, fits=bool(fitting))
    if options.model is not None:
        _warn_of_other_step(options.model, record)
    if options.variogram is not None:
        warn_of_short_range(options.variogram, record.network)
        options = replace(options, variogram=stable_variogram(options.variogram, record.network.xy))
    covariates = read_covariates(given, record.network.gauges.crs)
    _warn_of_elevations(record, covariates)
    background = _read_background(given, record, options)
    return Inputs(record, replace(covariates, background=background), options)


def read_options(given: Mapping[str, Any]) -> MethodOptions:
    """The options alone, for questions that need no readings."""
    options = picked(MethodOptions, given)
    _check_ranges(options)
    return _checked(options)


def read_covariates(given: Mapping[str, Any], gauges_crs: pyproj.CRS) -> Covariates:
    dem, radar = given.get("dem"), given.get("radar")
    return Covariates(
        dem=None if dem is None else read_dem(dem, gauges_crs=gauges_crs),
        radar=None if radar is None else read_radar(radar),
    )


def _read_background(
    given: Mapping[str, Any], record: Record, options: MethodOptions
) -> Background | None:
    if given.get("background") is None:
        if options.method == "auto" and options.model and options.model._holds(GridFits):
            warn("The model was fitted with a background, but none is given. Only gauges are used.")
        return None
    told = {part.name: given.get(f"background_{part.name}") for part in fields(GridOptions)}
    grid = open_grid(given["background"], GridOptions(**told))
    crs = crs_of(grid)
    assert crs is not None
    background = Background.of(grid, grid_affine(grid, "The background"), crs, record)
    return compared(record, background, options.threads)


def _without_idle(given: Mapping[str, Any], fitting: tuple[str, ...]) -> dict[str, Any]:
    """The arguments with the method settled, and without those that it has no use for."""
    method = given.get("method", "auto")
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"There is no method {method!r}. Use one of {listing(METHODS, 20)}.")
    _check_ranges(picked(MethodOptions, given))
    if method == "auto" and any(given.get(name) is not None for name in ("variogram", "neighbors")):
        method = "kriging"
    used = (*OF_EVERY_METHOD, *method_class(method).takes, *fitting)
    used += ("dem",) if given.get("bands") is not None else ()
    names = [part.name for kind in (MethodOptions, Covariates) for part in fields(kind)]
    if idle := [name for name in names if given.get(name) is not None and name not in used]:
        warn(f"The {method} method does not use {' or '.join(idle)}.")
    return {name: value for name, value in given.items() if name not in idle} | {"method": method}


def _check_ranges(options: MethodOptions) -> None:
    neighbors, power, level, kind = options.neighbors, options.power, options.level, options.kind
    if options.model is not None and options.variogram is not None:
        raise InputError("Both a model and a variogram were given. Give one of them.")
    if neighbors is not None and not (isinstance(neighbors, Integral) and neighbors >= 1):
        raise InputError(
            f"The number of neighbors is {shown(neighbors)}. Give an integer, 1 or more."
        )
    if power is not None and not (is_number(power) and power > 0):
        raise InputError(f"The power of distance is {shown(power)}. Give one above 0, such as 2.")
    if not (is_number(level) and 0 < level < 1):
        raise InputError(f"The level is {shown(level)}. Give a share between 0 and 1, such as 0.9.")
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no {kind!r} variogram. Use one of {listing(KINDS)}.")
    thread_count(options.threads)


def _checked(options: MethodOptions) -> MethodOptions:
    return replace(
        options,
        model=None if options.model is None else as_model(options.model),
        variogram=None if options.variogram is None else as_variogram(options.variogram),
    )


def _tell_of_period(record: Record, options: MethodOptions, fits: bool) -> None:
    """`fits` tells that a model is fitted, whatever the method needs."""
    if np.isnan(record.table[record.rows]).all():
        warn(f"No gauge has a reading in the period. Change it ({flag('start')}; {flag('end')}).")
    fits = fits or (options.variogram is None and "std" in method_class(options.method).gives)
    if fits and options.model is None and (times := record.times) is not None:
        first, last = iso_times(times[:2].append(times[-1:]))[[0, -1]]
        inform(
            f"The model is fitted to the whole record, {len(times):,} steps from {first} to "
            f"{last}, and only the period is estimated. To fit to the period alone, give "
            "--period-only."
        )


def _warn_of_elevations(record: Record, covariates: Covariates) -> None:
    """One event whose readings are the heights of the ground came from the wrong column."""
    if len(record.table) > 1 or record.rain.chunks is not None:
        return
    gauges, dem = record.network.gauges, covariates.dem
    heights = gauges.elevation if dem is None else dem.sample(gauges.xy, gauges.crs)
    known = np.isfinite(record.table[0] + heights)
    if known.sum() < _FEWEST_ALIKE:
        return
    readings, heights = record.table[0, known], heights[known]
    apart = min(np.quantile(abs(readings * unit - heights), 0.75) for unit in (1, _FOOT))
    if apart < _LIKE_ELEVATION * heights.std():
        warn(
            "The readings are nearly the same numbers as the gauges' elevations. If they are not "
            f"rainfall, name another column ({flag('value_column')})."
        )


def _warn_of_other_step(model: RainModel, record: Record) -> None:
    fitted, now = model._fit(Origin).step_seconds, step_seconds(record.times)
    if not (fitted and now) or 2 / 3 < now / fitted < 3 / 2:
        return
    if now < fitted or len(record.rain) > _SCATTERED:
        warn(
            f"The model was fitted to steps of {pd.Timedelta(seconds=fitted)}, but this record "
            f"has steps of {pd.Timedelta(seconds=now)}. Fit a model to steps of this length."
        )


def warn_of_short_range(variogram: Variogram, network: Network) -> None:
    """A range in kilometres or degrees leaves every gauge unrelated to every place."""
    if variogram.range is None or not variogram.sill or len(network) < 2:
        return
    spacing = median_spacing(network.xy)
    if variogram.range < spacing / 20:
        warn(
            f"The variogram's range is {variogram.range:g} m, but the gauges are about "
            f"{spacing:,.0f} m apart, so each says nothing of its surroundings. The range is in "
            "metres, not kilometres or degrees."
        )
