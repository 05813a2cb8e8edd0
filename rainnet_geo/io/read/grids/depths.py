"""From the numbers of the files to mm in each step."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.lazy import DIMS, Reader, lazily, window_of
from rainnet_geo.io.read.grids.stack import Stack
from rainnet_geo.io.read.grids.timing import Timing
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.valid_range import within
from rainnet_geo.io.read.words.units import Unit, unit_alone

_REFLECTIVITY = re.compile(r"dbz?h?|mm\W*6\W*m\W*3", re.I)
_ROUNDED_ZERO = -0.009  # packing leaves a dry cell a little below 0; codes begin at -0.01
_CODES = (9999, 32767, 65535, 99999)  # for no data, which many files use without declaring them
_FILLED = 1e19  # the fill values of climate models and of NetCDF itself lie above this
_PROBED_STEPS = 24  # enough to see a total run through a day of hours
_PROBED_CELLS = 1 << 24  # in all, which bounds the time taken to look for running totals
_PROBED_SIDE = 200  # cells


@dataclass(frozen=True, eq=False)
class _Part:
    """One file's values, and the mm in each of its units, by step."""

    origin: str
    values: xr.Variable
    limits: tuple[float, float]
    factors: NDArray


def units_of(stacks: list[Stack], timing: Timing, options: GridOptions) -> list[Unit | None]:
    """Of each stack. A climatology's may be unknown, since only its pattern counts."""
    given = None if options.units is None else _parsed(str(options.units))
    if options.units is not None and given is None:
        raise InputError(
            f"{options.units!r} is not a unit of rainfall ({flag('units')}). Give mm, cm, m, in, "
            "0.1mm, or a rate such as mm/h. Reflectivity must be converted to rainfall first."
        )
    first = {stack.units: stack for stack in reversed(stacks)}
    units = {text: _unit(stack, given, timing) for text, stack in first.items()}
    if len(units) > 1 and timing.times is None and len(set(units.values())) > 1:
        raise InputError(
            f"The months of the climatology differ in unit. Give it ({flag('units')})."
        )
    return [units[stack.units] for stack in stacks]


def _parsed(text: str) -> Unit | None:
    text = re.sub(r"kg ?/ ?\(m\^?2\W*s\)", "mm/s", text.strip("[] ").replace("_", " "))  # GDAL's
    text = re.sub(r"kg ?/ ?\(m\^?2\)", "mm", text)
    return unit_alone(re.sub(r" of water( equivalent)?", "", text))


def _unit(stack: Stack, given: Unit | None, timing: Timing) -> Unit | None:
    if _REFLECTIVITY.fullmatch((stack.units or "").strip("[] ")):
        raise InputError(
            f"{stack.origin} holds reflectivity ({stack.units}), not rainfall. Convert it first, "
            "as with wradlib, and set its unit to mm/h; or give the radar's product of rainfall."
        )
    stated = _parsed(stack.units or "")
    if given and stated and (given.mm, given.per) != (stated.mm, stated.per):
        warn(
            f"{stack.origin} says that it is in {stated.name}, but was read in {given.name} "
            f"({flag('units')})."
        )
    unit = given or stated
    if timing.times is None:
        return unit
    if unit is None and stack.units:
        raise InputError(
            f"{stack.origin} is in {stack.units!r}, which is not a unit of rainfall. Name another "
            f"variable ({flag('variable')}), or give the unit ({flag('units')})."
        )
    if unit is None:
        raise InputError(
            f"{stack.origin} does not state its unit. Give it, such as mm or mm/h "
            f"({flag('units')})."
        )
    if unit.per and timing.seconds is None:
        raise InputError(
            f"{stack.origin} is a rate in {unit.name}, and does not state how long its one step "
            f"lasts. Give the step, such as '5min' ({flag('times')})."
        )
    return unit


def in_mm(stacks: list[Stack], units: list[Unit | None], timing: Timing) -> xr.Variable:
    """The steps of all files in their order, still unread, and held by Dask if any of them is."""
    firsts = np.cumsum([0, *map(len, stacks)])
    parts = []
    for stack, unit, first in zip(stacks, units, firsts, strict=False):
        factors = np.full(len(stack), unit.mm if unit else 1.0)
        if unit and unit.per and timing.seconds is not None:
            factors *= timing.seconds[first : first + len(stack)] / unit.per
        parts.append(_Part(stack.origin, stack.values, stack.limits, factors.astype(np.float32)))
    if any(part.values.chunks for part in parts):
        return _with_dask(parts, timing)
    shape = stacks[0].values.shape[1:]
    read = partial(_read_parts, parts, firsts)
    return lazily(
        partial(_read_steps, read, timing.order, timing.earlier), (len(timing.order), *shape)
    )


def _depths(stored: NDArray, factors: NDArray, limits: tuple[float, float], origin: str) -> NDArray:
    stored = stored.astype(np.result_type(stored, np.float32), copy=False)
    if not (np.fmin.reduce(stored, None) >= 0 and np.fmax.reduce(stored, None) < min(_CODES)):
        known = (stored > _ROUNDED_ZERO) & (stored < _FILLED) & ~np.isin(stored, _CODES)
        stored = np.where(known, np.maximum(stored, 0), np.float32(np.nan))
    if np.isfinite(limits).any():
        stored = within(stored, limits, origin)
    return np.multiply(stored, factors, dtype=np.float32)


def _read_parts(
    parts: list[_Part], firsts: NDArray, steps: NDArray, rows: slice, columns: slice
) -> NDArray:
    """Steps in any order, numbered through all the files."""
    shape = (len(steps), rows.stop - rows.start, columns.stop - columns.start)
    result = np.empty(shape, np.float32)
    owners = np.searchsorted(firsts, steps, side="right") - 1
    for owner in np.unique(owners):
        part, places = parts[owner], np.flatnonzero(owners == owner)
        places = places[np.argsort(steps[places])]
        own = steps[places] - firsts[owner]
        with reading_as("a grid", part.origin, MemoryError, Warning):
            stored = window_of(part.values, own, rows, columns)
        result[places] = _depths(stored, part.factors[own, None, None], part.limits, part.origin)
    return result


def _read_steps(
    read: Reader, order: NDArray, earlier: NDArray | None, steps: NDArray, *window: slice
) -> NDArray:
    values = read(order[steps], *window)
    if earlier is not None and (running := earlier[steps] >= 0).any():
        before = read(earlier[steps][running], *window)
        values[running] = np.maximum(values[running] - before, 0)  # packing rounds each total
    return values


def _with_dask(parts: list[_Part], timing: Timing) -> xr.Variable:
    import dask.array as da

    def depths(part: _Part) -> da.Array:
        stored = (part.values if part.values.chunks else part.values.chunk({DIMS[0]: 1})).data
        factors = da.from_array(part.factors[:, None, None], (stored.chunks[0], 1, 1))
        convert = partial(_depths, limits=part.limits, origin=part.origin)
        return da.map_blocks(convert, stored, factors, meta=np.empty((0, 0, 0), np.float32))

    totals = da.concatenate([depths(part) for part in parts])
    values = totals if np.array_equal(timing.order, range(len(totals))) else totals[timing.order]
    if timing.earlier is not None:
        before = da.where((timing.earlier >= 0)[:, None, None], totals[timing.earlier.clip(0)], 0)
        values = da.maximum(values - before, 0)
    return xr.Variable(DIMS, values)


def warn_of_running_totals(values: xr.Variable, origin: str) -> None:
    """Rain rises and falls from step to step, but a running total falls only when it is reset."""
    steps, rows, columns = values.shape
    count = min(steps, _PROBED_STEPS, max(4, _PROBED_CELLS // (rows * columns)))
    middle = [
        slice(max(0, (n - _PROBED_SIDE) // 2), (n + _PROBED_SIDE) // 2) for n in (rows, columns)
    ]
    for first in dict.fromkeys((steps - count) * third // 2 for third in (1, 0, 2)):
        probe = values[first : first + count, *middle].values
        slack = 1e-3 * np.nanmax(probe, initial=0)  # for what packing rounds
        changes = np.diff(probe, axis=0)
        falls = (changes < -slack).any(axis=(1, 2))
        held = ~falls & (probe[:-1] > slack).any(axis=(1, 2))
        if held.sum() >= max(3, 4 * falls.sum()) and (changes[held] > slack).any():
            warn(
                f"The values of {origin} hardly ever fall from one step to the next, like the "
                "running totals of a weather model. They were taken as amounts per step: if they "
                "are totals, give their differences, as from xarray's .diff('time')."
            )
        if held.any() or falls.any():
            return
