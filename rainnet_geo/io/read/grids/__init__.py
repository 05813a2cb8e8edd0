"""Radar, satellite and model rainfall, and climatologies, as regular grids in mm per step.

A format gives a `Stack` for each file. Their place, timing and unit are then settled together.
"""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from rainnet_geo.data.crs import crs_label, is_local
from rainnet_geo.data.options import picked
from rainnet_geo.data.timing.spacing import commonest, nominal, step_name
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.cf import RESULT_NAME
from rainnet_geo.io.read.grids.depths import in_mm, units_of, warn_of_running_totals
from rainnet_geo.io.read.grids.formats import open_stack
from rainnet_geo.io.read.grids.place import Place, place_of
from rainnet_geo.io.read.grids.sources import sources_in
from rainnet_geo.io.read.grids.stack import Stack
from rainnet_geo.io.read.grids.timing import Timing, timing_of
from rainnet_geo.io.read.messages import inform
from rainnet_geo.io.read.words.units import Unit

MAX_FILES = 200_000  # nearly two years of five minutes; each is opened for its times
_HELD_CELLS = 4_000_000  # a grid of up to 16 MB is read at once


def read_grid(
    source: Any,
    *,
    variable: str | None = None,
    units: str | None = None,
    crs: Any = None,
    label: str | None = None,
    times: Any = None,
) -> xr.DataArray:
    """Read radar, satellite or model rainfall, or a climatology, as a grid in mm per step.

    Rates become depths, no echo is zero, and no data is NaN. What was understood is logged at
    INFO. Where the unit, time or place is not stated, an `InputError` names the option to give.

    Parameters
    ----------
    source
        A NetCDF, Zarr, GeoTIFF, ODIM HDF5, RADOLAN or GRIB file; a folder, pattern or list of
        them; or an xarray object. At most 200,000 files, 5 million steps, and 1,000 million cells
        in a step.
    variable
        The variable of rainfall, where there are several: a NetCDF name such as
        "Grid/precipitation", an ODIM quantity or a GRIB element.
    units
        "mm", "cm", "m", "in", "0.1mm", or a rate such as "mm/h" or "kg m-2 s-1".
    crs
        The CRS of a grid that carries none, or "local" for planar metres.
    label
        "start" or "end": which end of its interval a time names, where the file does not say.
        Otherwise a step under a day is named by its end, and a longer one by its start.
    times
        A time or an interval for each step; the first time and the step, as in
        "2020-06-01T01:00,1h"; the step alone, such as "5min"; or a pattern for the names of the
        files, such as "%Y%j". "months" or "none" makes the grid a climatology.

    Returns
    -------
    DataArray
        float32 `rainfall (time, y, x)` in mm per step, north-up, with the CRS in `spatial_ref`.
        A climatology is `(month, y, x)` or `(y, x)`. A large grid is read only as far as it is
        indexed, and one that Dask holds stays with Dask.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> import pandas as pd
    >>> import xarray as xr
    >>> scans = pd.date_range("2020-06-01 12:05", periods=2, freq="5min")
    >>> axes = {"time": scans, "lat": [46.5, 46.6], "lon": [11.3, 11.4]}
    >>> radar = xr.DataArray([[[0, 6], [12, 24]], [[0, 0], [6, -1]]], axes)
    >>> rg.read_grid(radar, units="mm/h").values.tolist()
    [[[1.0, 2.0], [0.0, 0.5]], [[0.5, nan], [0.0, 0.0]]]
    """
    return open_grid(source, picked(GridOptions, locals()))


def open_grid(source: Any, options: GridOptions) -> xr.DataArray:
    """`read_grid`, with its options gathered."""
    stacks = _stacks(source, options)
    origin = stacks[0].origin
    origin += f" (and {len(stacks) - 1:,} more)" if len(stacks) > 1 else ""
    place = place_of(stacks, options)
    timing = timing_of(stacks, origin, options)
    units = units_of(stacks, timing, options)
    values = in_mm(stacks, units, timing)
    is_result = all(stack.is_result for stack in stacks)
    if values.size <= _HELD_CELLS and not values.chunks:
        values = values.load()
    amounts = timing.intervals and not any(unit and unit.per for unit in units)
    # Looking would set Dask to work, so there it takes a hint from the names.
    hinted = not values.chunks or stacks[0].is_accumulated
    if amounts and hinted and not (timing.stated or is_result):
        warn_of_running_totals(values, origin)
    if timing.times is not None and timing.intervals is None and not is_result:
        warn(
            f"{origin} has one time, and does not state how long its step lasts. Give the step, "
            f"such as '1h' ({flag('times')})."
        )
    _log_summary(stacks, origin, place, timing, units)
    return _labelled(place.arrange(values), place, timing, units[0])


def _stacks(given: Any, options: GridOptions) -> list[Stack]:
    sources = list(islice(sources_in(given), MAX_FILES + 1))
    if not sources:
        raise InputError(f"There is no grid in {given}. Give the grid's files, or their folder.")
    if len(sources) > MAX_FILES:
        raise InputError(
            f"The grid has over {MAX_FILES:,} files, which is the limit. Give a shorter period."
        )
    first = open_stack(sources[0], options)
    others = (open_stack(source, options) for source in sources[1:])
    # A CRS of its own would take more memory than all else that is kept of a file.
    return [first, *(replace(s, crs=first.crs) if s.crs == first.crs else s for s in others)]


def _labelled(values: xr.Variable, place: Place, timing: Timing, unit: Unit | None) -> xr.DataArray:
    coords: dict[str, Any] = place.coords
    attrs = {"long_name": RESULT_NAME}
    if timing.times is not None:
        coords["time"], dims = timing.times.as_unit("ns").values, ("time", "y", "x")
        attrs |= {"units": "mm", "cell_methods": "time: sum"}
    else:
        if unit is not None:
            attrs["units"] = f"mm/{unit.name.rpartition('/')[2]}" if unit.per else "mm"
        if len(values) == 1:
            values, dims = values[0], ("y", "x")  # type: ignore[assignment]
        else:
            coords["month"], dims = np.arange(1, 13), ("month", "y", "x")
    values = values.copy(deep=False)
    values.dims, values.attrs, values.encoding = dims, attrs, {"grid_mapping": "spatial_ref"}
    grid = xr.Dataset({"rainfall": values}, coords)["rainfall"]
    return grid if timing.intervals is None else timing.intervals.put_on(grid)


def _log_summary(
    stacks: list[Stack], origin: str, place: Place, timing: Timing, units: list[Unit | None]
) -> None:
    forms = listing(dict.fromkeys(stack.form for stack in stacks), 3)
    crs, projection = crs_label(place.crs), place.crs.coordinate_operation
    if ":" not in crs and not is_local(place.crs):  # radars' systems have no code, nor a name
        crs = projection.method_name if projection else "degrees"
    cells = f"{place.shape[1]:,} by {place.shape[0]:,} cells in {crs}"
    if timing.intervals is not None:
        count = len(timing.intervals)
        first, last = iso_times(timing.intervals.start[:1].append(timing.intervals.end[-1:]))
        lengths = (timing.intervals.end - timing.intervals.start).total_seconds().to_numpy()
        step = step_name(commonest(nominal(lengths)))
        when = f"{count:,} step{'s' * (count > 1)} of {step} from {first} to {last}"
    elif timing.times is not None:
        when = f"one step at {iso_times(timing.times)[0]}"
    else:
        when = "no time" if len(timing.order) == 1 else "twelve months"
        when += ", so a climatology"
    names = " and ".join(dict.fromkeys(unit.name if unit else "not known" for unit in units))
    notes = ["resampled by nearest cell"] * place.resampled + list(timing.notes)
    inform("; ".join([f"Read {origin} ({forms}): {cells}, {when}", f"unit {names}", *notes]) + ".")
