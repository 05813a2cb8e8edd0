"""Running every check on a record, and the table of what they found."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import with_accumulations
from rainnet_geo.data.crs import metric_crs, transform
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import Progress, report
from rainnet_geo.data.points import positions_of
from rainnet_geo.data.record import check_record
from rainnet_geo.data.steps import in_time_order, times_of
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.quality.accumulations import accumulated, flagged_totals
from rainnet_geo.quality.neighbours import FEWEST_NEIGHBOURS, Neighbours
from rainnet_geo.quality.series import Finding, TimeAxis, impossible, stuck
from rainnet_geo.quality.shifts import shifted, shifted_for_long
from rainnet_geo.quality.spatial import false_zeros, spikes

_Positions = tuple[NDArray, pyproj.CRS]

_TASK = "Checking the readings"
# A reading keeps the first flag that it gets: a shift or an accumulation also looks like a spike.
_AGAINST_NEIGHBOURS = (
    ("shifted", shifted_for_long),
    ("shifted", shifted),
    ("false_zeros", false_zeros),
    ("accumulated", accumulated),
    ("spike", spikes),
)


def check(rain: xr.DataArray, *, progress: Progress | None = None) -> pd.DataFrame:
    """The readings that are probably wrong, each with its reason.

    Each gauge is compared with itself and with its nearest neighbours. The record is left as it
    is: `drop_flagged` takes the readings out.

    Parameters
    ----------
    rain : DataArray
        A record in mm per step, which here may have negative and infinite readings. Without
        coordinates, or with fewer than three gauges, only `impossible` and `stuck` are checked.
    progress : callable, optional
        Called with the task's name and the share of it that is done.

    Returns
    -------
    DataFrame
        A row for each flagged reading, by gauge and then by time: `time`, `gauge`, `rainfall`
        (mm), `flag` and `reason`. `flag` is `impossible`, `stuck`, `shifted` (booked a day late or
        early), `false_zeros`, `accumulated` (several steps booked on the last) or `spike`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time="1996").dropna("gauge")
    >>> rain[0, 0] = 900
    >>> flags = rg.check(rain)
    >>> flags[["rainfall", "flag", "reason"]].values.tolist()
    [[900.0, 'spike', 'the nearest gauges read at most ... mm']]
    """
    rain = _standard(rain)
    return _flags(rain, positions_of(rain) if "x" in rain.coords else None, progress)


def flag_readings(
    rain: xr.DataArray, network: Network, progress: Progress | None = None
) -> pd.DataFrame:
    """`check` behind the door: for a record that is already checked, with its network."""
    # Gauges at one place stay apart here, since each is the best check on the other.
    return _flags(rain, (network.gauges.xy, network.gauges.crs), progress)


def _flags(
    rain: xr.DataArray, positions: _Positions | None, progress: Progress | None
) -> pd.DataFrame:
    rain = in_time_order(rain)
    values = np.atleast_2d(rain.values)
    time = TimeAxis.of(times_of(rain))
    readings = np.array(values.T, dtype=np.float32, order="C")
    found: list[tuple[str, Finding]] = []
    for flag, test in (("impossible", impossible), ("stuck", stuck)):
        found += _taken_out(readings, flag, test(readings, time))
    if (xy := _places(positions)) is not None:
        report(progress, _TASK, 0.1)
        neighbours = Neighbours.of(readings, readings, time, xy)
        # Faulty gauges would vouch for each other and accuse sound ones, so look again without.
        if suspects := [*spikes(neighbours), *false_zeros(neighbours)]:
            del neighbours
            neighbours = Neighbours.of(readings, _blank(readings.copy(), suspects), time, xy)
        for number, (flag, compare) in enumerate(_AGAINST_NEIGHBOURS):
            report(progress, _TASK, 0.4 + 0.12 * number)
            found += _taken_out(readings, flag, compare(neighbours))
    report(progress, _TASK, 1)
    return _table(found, rain, values)


def drop_flagged(rain: xr.DataArray, flags: pd.DataFrame | None = None) -> xr.DataArray:
    """The record with its flagged readings missing.

    Parameters
    ----------
    rain : DataArray
        A record in mm per step, as for `check`.
    flags : DataFrame, optional
        The table of `check`, or those of its rows that you agree with. It needs only `time` and
        `gauge`. By default all that `check` finds is dropped.

    Returns
    -------
    DataArray
        A copy of the record, with NaN for those readings. It keeps the `accumulated` ones as
        totals of several steps, for `fill_gaps` to spread.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time="1996").dropna("gauge")
    >>> rain[0, 0], rain[5, 1] = 900, -4
    >>> int(rg.drop_flagged(rain).isnull().sum())
    2
    >>> certain = rg.check(rain).query("flag == 'impossible'")
    >>> int(rg.drop_flagged(rain, certain).isnull().sum())
    1
    """
    flags = check(rain) if flags is None else flags
    if not isinstance(flags, pd.DataFrame) or not {"time", "gauge"} <= set(flags.columns):
        raise InputError("The flags must be a table with the columns time and gauge, from check.")
    rain = _standard(rain)
    dropped = np.zeros(rain.shape, bool)
    where = [_positions(rain.get_index("gauge"), flags["gauge"].astype(str), "gauges")]
    if (times := times_of(rain)) is not None:
        where.insert(0, _positions(times, flags["time"], "times"))
    dropped[tuple(where)] = True
    totals = flagged_totals(flags, in_time_order(rain))
    return with_accumulations(rain.copy(data=np.where(dropped, np.nan, rain.data)), [totals])


def summary(flags: pd.DataFrame, rain: xr.DataArray) -> str:
    """One sentence on what was flagged."""
    total = int(rain.count())
    if flags.empty:
        return f"None of the {total:,} readings looks wrong."
    kinds = ", ".join(f"{count:,} {flag}" for flag, count in flags["flag"].value_counts().items())
    gauges = flags["gauge"].value_counts().index
    return (
        f"{len(flags):,} of {total:,} readings look{'s' * (len(flags) == 1)} wrong ({kinds}), "
        f"at the gauge{'s' * (len(gauges) > 1)} {listing(gauges, 5)}."
    )


def _standard(rain: Any) -> xr.DataArray:
    """The checked record, still with the negative and infinite readings that others refuse."""
    located = bool({"x", "lon", "longitude"} & set(getattr(rain, "coords", ())))
    return check_record(rain, located=located, sound=False)


def _places(positions: _Positions | None) -> NDArray | None:
    """The gauges in metres, if they can be compared with each other."""
    if positions is None:
        cause = "The gauges have no coordinates (gauges=, --gauges)"
    elif len(positions[0]) <= FEWEST_NEIGHBOURS:
        cause = "There are too few gauges to compare"
    else:
        xy, crs = positions
        return transform(xy, crs, metric_crs(crs, xy))
    warn(f"{cause}, so the readings were checked only for impossible and stuck values.")
    return None


def _taken_out(
    readings: NDArray, flag: str, findings: Iterable[Finding]
) -> list[tuple[str, Finding]]:
    """The findings with their flag, the longest first. Later checks don't see their readings."""
    findings = sorted(findings, key=lambda finding: -len(finding.steps))
    _blank(readings, findings)
    return [(flag, finding) for finding in findings]


def _blank(readings: NDArray, findings: Iterable[Finding]) -> NDArray:
    for finding in findings:
        readings[finding.gauge, finding.steps if finding.among is None else finding.among] = np.nan
    return readings


def _table(found: list[tuple[str, Finding]], rain: xr.DataArray, values: NDArray) -> pd.DataFrame:
    """A row per reading, by gauge and then by time, so that each fault's rows stay together."""
    owner = np.repeat(np.arange(len(found)), [len(finding.steps) for _, finding in found])
    steps = np.concatenate([np.zeros(0, int), *(finding.steps for _, finding in found)])
    gauges = np.array([finding.gauge for _, finding in found], dtype=int)[owner]
    first = np.unique(gauges * len(values) + steps, return_index=True)[1]
    owner, steps, gauges = owner[first], steps[first], gauges[first]
    times = times_of(rain)
    if times is None:
        times = pd.Index([rain["time"].values[()] if "time" in rain.coords else pd.NaT])
    return pd.DataFrame(
        {
            "time": times[steps],
            "gauge": rain["gauge"].values[gauges],
            "rainfall": values[steps, gauges],
            "flag": np.array([flag for flag, _ in found], dtype=object)[owner],
            "reason": np.array([finding.reason for _, finding in found], dtype=object)[owner],
        }
    )


def _positions(index: pd.Index, labels: pd.Series, what: str) -> NDArray:
    positions = index.get_indexer(labels)
    if (positions < 0).any():
        raise InputError(
            f"The flags name {what} that the record lacks: "
            f"{listing(labels[positions < 0].unique())}. Give the flags of this record, and when "
            "reading them from a file keep the gauge ids as text."
        )
    return positions
