"""`double_mass`: a record's monthly totals, their curves, and the table of breaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import metric_crs, transform
from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.points import positions_of
from rainnet_geo.data.record import Record, check_record
from rainnet_geo.data.steps import in_time_order
from rainnet_geo.data.timing.doubts import require_amounts
from rainnet_geo.data.timing.spacing import MONTH, seconds_in
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.quality.breaks import Totals, find_breaks
from rainnet_geo.quality.neighbours import Neighbours, nearest_gauges
from rainnet_geo.quality.series import TimeAxis

# The share of a month's steps, and of the neighbours' rain in it, that a gauge must have read. Our
# choice: the rest then adds less to a total's error than gauges differ anyway.
_LEAST_READ = 0.7
_TWO_YEARS = pd.Timedelta(days=730)  # the shortest record with a year on each side of a break


@dataclass(frozen=True, eq=False)
class Curves:
    """Each gauge's `own` totals `(gauges, periods)` in mm, and its neighbours' as a `reference`.

    The periods begin with the record's steps at `times`.
    """

    ids: NDArray
    times: pd.Index
    own: NDArray
    reference: NDArray

    def of_gauge(self, gauge: int) -> pd.DataFrame:
        """`own` and `reference` by time, where both are known."""
        both = {"own": self.own[gauge], "reference": self.reference[gauge]}
        return pd.DataFrame(both, self.times).dropna()


class Breaks(pd.DataFrame):
    """The table of `double_mass`. It keeps the `curves` for `plot`, also in a selection of rows."""

    _metadata = ["curves"]  # noqa: RUF012  (pandas' own way to carry an attribute along)
    curves: Curves | None = None

    @property
    def _constructor(self) -> type[Breaks]:
        return Breaks


def double_mass(rain: xr.DataArray) -> pd.DataFrame:
    """The breaks in each gauge's double-mass curve: lasting changes beside its neighbours.

    A gauge that was moved, replaced or overgrown catches more or less from then on. Its monthly
    totals are compared with those of its neighbours, once these are freed of their own breaks.
    The record is left as it is.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, of three gauges and two years or more. Without
        the gauges' places, neighbours are chosen by how alike their rain is.

    Returns
    -------
    DataFrame
        A row for each break, by gauge and then by time: `gauge`; `time`, the first step at the new
        level; `factor`, the curve's slope after the break over that before; and `p_value`, the
        chance of so clear a break at any date in a sound series. `plot` draws its curves.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time=slice("1978", "1997")).dropna("gauge")
    >>> rain.loc["1988":, "050848"] *= 1.5
    >>> clearest = rg.double_mass(rain).sort_values("p_value").iloc[0]
    >>> clearest["gauge"], clearest["time"].year
    ('050848', 1988)
    """
    return checked_breaks(rain)


def checked_breaks(rain: Any) -> Breaks:
    """`double_mass`, for those who need its curves."""
    located = bool({"x", "lon", "longitude"} & set(getattr(rain, "coords", ())))
    rain = check_record(rain.compute() if hasattr(rain, "compute") else rain, located=located)
    require_amounts(rain)
    if rain.ndim < 2 or rain.sizes["gauge"] < 2 or Intervals.of(rain) is None:
        raise InputError(
            "A double-mass curve sets one gauge against others through time, so the record needs "
            "at least two gauges, and steps with dates of the ordinary calendar."
        )
    xy = None
    if located:
        places, crs = positions_of(rain)
        xy = transform(places, crs, metric_crs(crs, places))
    breaks, caveats = _breaks_in(rain, xy)
    for caveat in caveats:
        warn(caveat)
    return breaks


def breaks_of(record: Record) -> Breaks | None:
    """`double_mass` behind the door. None if no gauge can be tested, as in a short record."""
    rain, network = record.rain, record.network
    steps = Intervals.of(rain) if rain.ndim == 2 and rain.sizes["gauge"] > 2 else None
    if steps is None or not steps.end.max() - steps.start.min() >= _TWO_YEARS:
        return None
    breaks, _ = _breaks_in(rain, network.xy[network.place_of])
    return breaks if breaks.curves and np.isfinite(breaks.curves.reference).any() else None


def _breaks_in(rain: xr.DataArray, xy: NDArray | None) -> tuple[Breaks, list[str]]:
    """The breaks, and what could not be told. `xy` are places in metres."""
    rain = in_time_order(rain)
    firsts, totals = _monthly(rain, xy)
    nearest = nearest_gauges(_by_likeness(totals.values) if xy is None else xy)
    found, references = find_breaks(totals, nearest)
    curves = Curves(rain["gauge"].values, rain.get_index("time")[firsts], totals.values, references)
    rows: list[tuple[Any, ...]] = []
    for gauge, breaks in sorted(found.items()):
        if breaks:
            table = curves.of_gauge(gauge)
            cuts = curves.times[[one.period for one in breaks]]
            sums = table.groupby(cuts.searchsorted(table.index, "right")).sum()
            slopes = sums["own"] / sums["reference"]
            factors = (slopes / slopes.shift()).reindex(range(1, len(breaks) + 1))
            rows += [(gauge, *one, factor) for one, factor in zip(breaks, factors, strict=True)]
    gauges, periods, p_values, confirmed, factors = np.reshape(rows, (-1, 5)).T
    columns = {"gauge": curves.ids[gauges.astype(int)], "time": curves.times[periods.astype(int)]}
    every = Breaks(columns | {"factor": factors, "p_value": p_values})
    every.curves, caveats = curves, []
    if len(untested := np.delete(curves.ids, list(found))):
        caveats.append(
            "These gauges have too few months beside their neighbours to be tested for breaks, "
            f"which takes two years of them or six yearly totals: {listing(untested)}."
        )
    if not confirmed.all():
        caveats.append(
            "These curves bend where fewer than two neighbours report on both sides, so the break "
            f"may be a neighbour's, and is not listed: {_listed(every[confirmed == 0])}."
        )
    return every[confirmed == 1].reset_index(drop=True), caveats


def summary(breaks: pd.DataFrame) -> str:
    """One sentence on what was found."""
    curves = getattr(breaks, "curves", None)
    if curves is not None and not np.isfinite(curves.reference).any():
        return "No gauge could be tested for breaks."
    if breaks.empty:
        return "No break was found."
    count, gauges = len(breaks), breaks["gauge"].nunique()
    return (
        f"Found {count:,} break{'s' * (count > 1)} at {gauges:,} gauge{'s' * (gauges > 1)}, the "
        f"clearest first: {_listed(breaks.sort_values('p_value'))}. Nothing was corrected."
    )


def _listed(breaks: pd.DataFrame) -> str:
    rows = breaks.itertuples()
    return listing(
        (f"{row.gauge} (times {row.factor:.2f} from {str(row.time)[:7]})" for row in rows), 4
    )


def _monthly(rain: xr.DataArray, xy: NDArray | None) -> tuple[NDArray, Totals]:
    """The first step of each month, and the months' totals. Longer steps stay as they are.

    A month with a few gaps is made whole by the share of the neighbours' rain that they hold.
    """
    intervals = Intervals.of(rain)
    assert intervals is not None
    dates = intervals.clock.local(intervals.start + (intervals.end - intervals.start) / 2)
    months = np.asarray(12 * (dates.year - dates.year.min()) + dates.month - 1)
    firsts = np.flatnonzero(np.diff(months, prepend=-1))
    values = np.array(rain.values.T, np.float32, order="C")

    def summed(steps: NDArray) -> NDArray:
        return np.add.reduceat(np.nan_to_num(steps), firsts, axis=-1, dtype=float)

    sums, lengths = summed(values), seconds_in(intervals.end) - seconds_in(intervals.start)
    read = summed((values >= 0) * lengths.astype(np.float32)) / summed(lengths)
    share = read
    if len(firsts) < len(months):
        time, places = TimeAxis.of(rain.get_index("time")), np.zeros((len(values), 2))
        theirs = Neighbours.of(values, values, time, places if xy is None else xy).mean
        whole = summed(theirs)
        share = np.divide(summed(theirs * (values >= 0)), whole, where=whole > 0, out=read.copy())
    sums /= np.where(np.minimum(read, share) >= _LEAST_READ, share, np.nan)
    years, seasons = np.divmod(months[firsts], 12)
    return firsts, Totals(sums, years, seasons * (np.median(lengths) < 12 * MONTH))


def _by_likeness(totals: NDArray) -> NDArray:
    """Places for gauges that have none, which are near each other if their rain is alike."""
    roots = pd.DataFrame(np.sqrt(totals))
    roots = roots.div(roots.mean(axis=1), axis=0)
    anomalies = (roots - roots.mean()).fillna(0).to_numpy()
    return anomalies / np.maximum(np.linalg.norm(anomalies, axis=1, keepdims=True), 1e-30)
