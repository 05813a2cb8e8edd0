"""Station series in NetCDF files and xarray objects: CF's arrangements, and OpenSense's."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import accumulations_of
from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.points import Points
from rainnet_geo.errors import CRSError, InputError, listing, warn
from rainnet_geo.io.conventions import VERSION_ATTRIBUTE
from rainnet_geo.io.read.cells.frames import read_frame
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.formats.netcdf import check_version, grid_error
from rainnet_geo.io.read.meaning.amounts import clear_codes
from rainnet_geo.io.read.meaning.flags import ACCUMULATED, described, leave_out, totals_at
from rainnet_geo.io.read.meaning.places import above_ground, has_places, read_places
from rainnet_geo.io.read.meaning.readings import Readings, in_mm
from rainnet_geo.io.read.meaning.times import Times, seconds_since_1970
from rainnet_geo.io.read.meaning.timing import array_timing
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.valid_range import valid_limits
from rainnet_geo.io.read.words.names import gauge_rank, name_words, rain_rank, role
from rainnet_geo.io.read.words.units import ASSUMED, Unit, settle_unit, unit_alone, unit_in_text

_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "surface_altitude": "elevation",
    "altitude": "elevation",
    "height_above_mean_sea_level": "elevation",
    "platform_name": "name",
}


def read_arrays(dataset: xr.Dataset, origin: str, title: str, options: Options) -> Readings:
    check_version(dataset, origin)
    rain = _rain_variable(dataset, origin, options)
    time = _time_variable(dataset, rain, origin, options)
    station, gauges = _stations(dataset, rain, time, origin)
    ids = station_ids(dataset, station, title, options)
    codes, distinct = pd.factorize(ids)
    values = _amounts(rain)
    if count := int((invalid := _out_of_range(rain.variable, origin)).sum()):
        warn(f"{origin}: {count:,} values outside the valid range were treated as missing.")
        values[invalid] = np.nan
    flagged, totals = _apply_flags(values, rain, dataset)
    gauges = codes[gauges]
    seconds = None if time is None else _seconds(time, rain, origin)
    timing = array_timing(dataset, rain, time)
    times = None if seconds is None else Times.of(seconds, zoned=timing.zone is not None)
    if times is not None:
        np.copyto(values, np.nan, where=~times.known())  # the padding of short series

    def place(cell: int) -> str:
        index = np.unravel_index(cell, values.shape)
        gauge = distinct[np.broadcast_to(gauges, values.shape)[index]]
        return f"{origin}, {rain.name}[{', '.join(map(str, index))}], gauge {gauge}"

    unit = _unit(rain, origin, options)
    ours = VERSION_ATTRIBUTE in dataset.attrs  # and so cleared of codes already
    if not ours or options.missing is not None or options.zero is not None:
        clear_codes(values, options, place, mm=unit.mm)
    return Readings(
        origin,
        f"station series, rainfall from {rain.name!r}",
        in_mm(values, unit.mm),
        distinct,
        gauges,
        times,
        unit,
        place,
        lambda: station_places(dataset, station, codes, origin, options, options.crs),
        aliases=(distinct[0], title) if station is None else (),
        flagged=flagged,
        timing=timing,
        accumulated=totals.assign(rainfall=in_mm(totals["rainfall"].to_numpy(), unit.mm)),
        accumulations=_accumulations(rain, distinct, gauges, origin),
    )


def _accumulations(rain: xr.DataArray, ids: NDArray, gauges: NDArray, origin: str) -> pd.DataFrame:
    """Each is tied to a cell of its gauge, since the gauge table may spell the ids otherwise."""
    codes, firsts = np.unique(gauges, return_index=True)
    cells = np.ravel_multi_index(np.unravel_index(firsts, gauges.shape), rain.shape)
    return accumulations_of(rain, origin).merge(pd.DataFrame({"gauge": ids[codes], "cell": cells}))


def _rain_variable(dataset: xr.Dataset, origin: str, options: Options) -> xr.DataArray:
    def rank(name: str) -> tuple[int, bool, int]:
        attrs = dataset[name].attrs
        standard = str(attrs.get("standard_name", ""))
        spoken = max(
            rain_rank(name), rain_rank(standard), rain_rank(str(attrs.get("long_name", "")))
        )
        return (dataset[name].ndim if spoken else 0), "amount" in standard + name, spoken

    names = [
        str(n) for n, v in dataset.items() if v.ndim and v.dtype.kind in "fiu" and not role(str(n))
    ]
    if options.value_column is not None:
        best = [str(name) for name in dataset if name == options.value_column]
    else:
        best = [name for name in names if rank(name) == max(map(rank, names))]
    if len(best) != 1 or dataset[best[0]].dtype.kind not in "fiu" or not dataset[best[0]].size:
        raise NoReadingsError(
            f"{origin}: name the variable of rainfall ({flag('value_column')}). "
            f"It has {listing(names, 20) or 'none'}."
        )
    rain = dataset[best[0]]
    if _PACKING & set(rain.attrs):  # an object that was opened without decoding
        rain = xr.decode_cf(dataset[best], decode_times=False, decode_timedelta=False)[best[0]]
    return rain if rain.ndim else rain.expand_dims("gauge ")


def _time_variable(
    dataset: xr.Dataset, rain: xr.DataArray, origin: str, options: Options
) -> xr.Variable | None:
    fitting = {str(n): v for n, v in dataset.variables.items() if set(v.dims) <= set(rain.dims)}
    if options.time_column is not None:
        if options.time_column not in fitting:
            raise InputError(
                f"{origin} has no times {options.time_column!r} ({flag('time_column')})."
            )
        return fitting[options.time_column]
    labels = rain.coords if "featureType" in dataset.attrs else set(rain.coords) & set(rain.dims)
    names = [
        n for n, v in fitting.items() if role(n) == "time" or (v.dtype.kind == "M" and n in labels)
    ]
    names.sort(key=lambda name: (name not in rain.dims, name != "time"))
    return fitting[names[0]] if names else None


def _stations(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.Variable | None, origin: str
) -> tuple[str | None, NDArray]:
    """The stations' dimension, and each value's station (CF 1.8, section 9.3)."""
    for variable in dataset.variables.values():
        if rain.dims == (variable.attrs.get("sample_dimension"),):
            counts = np.nan_to_num(variable.values).astype(int).clip(0)
            if counts.sum() != rain.size:
                raise InputError(f"{origin}: the stations' counts do not add up to the readings.")
            return str(variable.dims[0]), np.repeat(np.arange(len(counts)), counts)
        station = variable.attrs.get("instance_dimension")
        if station in dataset.dims and variable.dims == rain.dims:
            if not np.isin(variable.values, np.arange(dataset.sizes[station])).all():
                raise InputError(f"{origin}: some readings point to no station. Write it again.")
            return station, variable.values.astype(int)
    others = [dim for dim in rain.dims if time is None or dim not in time.dims]
    if time is not None and time.ndim == 2:
        along = {variable.dims for variable in dataset.variables.values()}
        others = [next((dim for dim in rain.dims if (dim,) in along), rain.dims[0])]
    others.sort(key=lambda dim: (-rain.sizes[dim], role(str(dim)) != "gauge"))
    if len(others) > 1 and rain.sizes[others[1]] > 1:
        raise grid_error(origin)
    if not others or others[0] not in dataset.dims:
        return None, np.zeros((1,) * rain.ndim, dtype=int)
    return str(others[0]), _along(xr.Variable(others[:1], np.arange(rain.sizes[others[0]])), rain)


def _along(variable: xr.Variable, rain: xr.DataArray) -> NDArray:
    return variable.set_dims(rain.dims).values


def _seconds(time: xr.Variable, rain: xr.DataArray, origin: str) -> NDArray:
    stamps: Any = _along(time, rain)
    try:
        if stamps.dtype.kind in "fiu":
            raise ValueError
        flat = stamps.ravel()
        texts = flat if flat.dtype.kind == "M" else [str(stamp) for stamp in flat]
        instants = pd.to_datetime(texts, format="ISO8601", utc=True).round("s").as_unit("ns")
    except ValueError, OverflowError:
        raise InputError(
            f"{origin}: the times are not dates of the ordinary calendar. Give them units such as "
            "'days since 1990-01-01'."
        ) from None
    return seconds_since_1970(instants).reshape(stamps.shape)


def _amounts(rain: xr.DataArray) -> NDArray:
    """As the decimals that were meant, where they were stored in 32 bits or packed."""
    values = np.ascontiguousarray(rain.values)
    if (scale := abs(float(rain.encoding.get("scale_factor", 0)))) and np.isfinite(scale):
        return np.round(values.astype(float), 2 - int(np.floor(np.log10(scale))))
    if values.dtype != np.float32:
        return values.astype(float)
    codes, distinct = pd.factorize(values.ravel(), use_na_sentinel=False)
    decimals = pa.array(distinct).cast(pa.string()).cast(pa.float64()).to_numpy()
    return decimals[codes].reshape(values.shape)


def _out_of_range(variable: xr.Variable, origin: str) -> NDArray:
    if variable.dtype.kind not in "fiu":
        return np.zeros(variable.shape, dtype=bool)
    stored = {"dtype": variable.dtype, **variable.encoding, **variable.attrs}
    low, high = valid_limits(stored, origin)
    return (variable.values < low) | (variable.values > high)


def _apply_flags(
    values: NDArray, rain: xr.DataArray, dataset: xr.Dataset
) -> tuple[Counter[str], pd.DataFrame]:
    """Act on the flags among the readings' ancillary variables (CF 3.5), by their meanings.

    Gives how many readings were left out, and those of them that are totals of several steps.
    """
    counts, totals = Counter[str](), totals_at(values, np.zeros(0, int))
    for name in str(rain.attrs.get("ancillary_variables", "")).split():
        flags = dataset.variables.get(name)
        if flags is None or flags.dtype.kind not in "fiu" or not set(flags.dims) <= set(rain.dims):
            continue
        meanings = str(flags.attrs.get("flag_meanings", "")).split()
        masks, codes = (np.ravel(flags.attrs.get(key, [])) for key in ("flag_masks", "flag_values"))
        if any(len(listed) and listed.dtype.kind not in "fiu" for listed in (masks, codes)):
            continue
        numbers = np.nan_to_num(np.broadcast_to(_along(flags, rain), values.shape), nan=-1).astype(
            int
        )
        for at, kind in enumerate(map(described, meanings[: max(len(masks), len(codes))])):
            bits = numbers & int(masks[at]) if at < len(masks) else numbers
            raised = bits == codes[at] if at < len(codes) else (bits != 0) & (numbers != -1)
            if kind == ACCUMULATED:
                totals = pd.concat([totals, totals_at(values, np.flatnonzero(raised))])
            elif kind:
                totals = totals[~raised.flat[totals["cell"].to_numpy()]]
            if kind:
                counts += leave_out(values, np.where(raised, kind, ""))
    return counts, totals


def _unit(rain: xr.DataArray, origin: str, options: Options) -> Unit:
    text = str(rain.attrs.get("units", "")).strip()
    stated = unit_alone(text) or unit_in_text(text)
    if options.units is not None:
        return settle_unit(options.units, {stated} if stated else set(), origin)
    if text and stated is None:
        raise InputError(
            f"{origin}: {rain.name!r} is in {text!r}, which is not a unit of rainfall. Name "
            f"another variable ({flag('value_column')}), or give the unit ({flag('units')})."
        )
    return stated or ASSUMED


def station_dimension(dataset: xr.Dataset) -> str | None:
    """The dimension that coordinates lie along."""
    dims = map(str, dataset.dims)
    return next((dim for dim in dims if has_places(_table(dataset, dim, ""), Options())), None)


def station_ids(dataset: xr.Dataset, station: str | None, title: str, options: Options) -> NDArray:
    variables = _variables(dataset, station)

    def rank(name: str) -> int:
        if variables[name].attrs.get("cf_role") == "timeseries_id":
            return 9
        counts = np.array_equal(variables[name].values, np.arange(variables[name].size))
        if name == station:
            return 1 if counts else 5
        return 1 + gauge_rank(name_words(name)) if gauge_rank(name_words(name)) else 0

    given = options.gauge_column or (options.id_column if options.gauges is None else None)
    if given is not None and given not in variables:
        raise InputError(
            f"There is no variable {given!r} with a value for each station "
            f"({flag('gauge_column')}). Give one of {listing(variables)}."
        )
    best = given or max(filter(rank, variables), key=rank, default=None)
    if best is not None:
        frame = pd.DataFrame({"id": np.atleast_1d(variables[best].values)})
        return read_frame(frame, "", "").columns[0].cells()
    if station is None:
        return np.array([title], dtype=object)
    return np.arange(dataset.sizes[station]).astype(str).astype(object)


def station_places(
    dataset: xr.Dataset, station: str | None, ids: NDArray, origin: str, options: Options, crs: Any
) -> Points | None:
    table = _table(dataset, station, origin)
    own = _own_crs(dataset, origin)
    options = replace(options, crs=own or options.crs)
    return read_places(table, ids, options, own or crs) if has_places(table, options) else None


def _variables(dataset: xr.Dataset, station: str | None) -> dict[str, xr.Variable]:
    dims = () if station is None else (station,)
    return {str(name): v for name, v in dataset.variables.items() if v.dims == dims}


def _table(dataset: xr.Dataset, station: str | None, origin: str) -> Table:
    columns: dict[str, NDArray] = {}
    variables = _variables(dataset, station).items()
    # The ground's altitude comes before the instrument's, and both before a guess from a name.
    order = {"surface_altitude": 0, "altitude": 1}
    for name, variable in sorted(variables, key=lambda v: order.get(_standard_name(v[1]), 2)):
        units, standard = str(variable.attrs.get("units", "")), _standard_name(variable)
        if standard == "height" or (
            not standard and above_ground(str(variable.attrs.get("long_name")))
        ):
            name += " (above ground)"
        name = _STANDARD_NAMES.get(standard, name)
        name = {"degrees_east": "lon", "degrees_north": "lat"}.get(units, name)
        name += f" ({units})" if units in ("km", "ft", "feet") else ""
        cells, invalid = variable.values, _out_of_range(variable, origin)
        # Longitudes from 0 to 360 are often given a range from -180 to 180.
        cells = np.where(invalid, np.nan, cells) if invalid.any() and name != "lon" else cells
        columns.setdefault(name, np.atleast_1d(cells))
    return read_frame(pd.DataFrame(columns), origin, "")


def _standard_name(variable: xr.Variable) -> str:
    return str(variable.attrs.get("standard_name", ""))


def _own_crs(dataset: xr.Dataset, origin: str) -> pyproj.CRS | None:
    mappings = [
        name
        for name, variable in dataset.variables.items()
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs)
    ]
    if mappings:
        dataset = xr.Dataset(coords={"spatial_ref": dataset.variables[mappings[0]]})
    try:
        return crs_of(dataset)
    except pyproj.exceptions.CRSError, KeyError:
        raise CRSError(f"{origin}: its grid mapping describes no known CRS. Correct it.") from None
