"""What looks wrong in the readings."""

import numpy as np
import pandas as pd

from rainnet_geo.data.points import Points
from rainnet_geo.design.wording import counted
from rainnet_geo.errors import listing
from rainnet_geo.report.findings.network import gauge_labels
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Section, Table, isolated, percent

_LISTED = 10  # gauges in the table, to keep it short; flags.csv has all
_NAMED = 200  # further breaks that are named, which fill a paragraph


def faults(outcome: Outcome) -> Section:
    flags, reported = outcome.flags, np.isfinite(outcome.record.table)
    readings = counted(int(reported.sum()), "reading")
    parts: list[str | Table] = []
    if flags.empty:
        answer = f"The checks found nothing wrong in the {readings}."
    else:
        answer = (
            f"Of {readings}, {len(flags):,} at {counted(flags['gauge'].nunique(), 'gauge')} "
            f"look{'s' * (len(flags) == 1)} wrong. Nothing was removed or changed."
        )
        if in_wettest := _in_wettest_step(outcome):
            answer += f" The wettest {outcome.calendar.step} has {in_wettest:,} of them."
        parts += [
            _table(outcome),
            "All are listed in flags.csv. A flag is a reason to look, and not proof: a real "
            "cloudburst can look like a spike. To do without them, clean the readings with "
            "“rainnet check --cleaned” and run again.",
        ]
    if (breaks := outcome.breaks) is not None and breaks.empty:
        answer += " No gauge's double-mass curve has a break."
    elif breaks is not None:
        answer += (
            f" The double-mass curves have {counted(len(breaks), 'break')}, at "
            f"{counted(breaks['gauge'].nunique(), 'gauge')}."
        )
        parts += _breaks(outcome, breaks.sort_values("p_value", kind="stable"))
    if not reported.all():
        counts = reported.sum(axis=1)
        answer += f" Gaps make up {percent(1 - reported.mean())} of the record."
        if np.ptp(counts):
            parts.append(
                f"From {counts.min():,} to {counts.max():,} gauges reported in one "
                f"{outcome.calendar.step}. A gap is never taken for zero: each "
                f"{outcome.calendar.step} is estimated from the gauges that reported in it."
            )
    return Section("Does anything look wrong in the data?", answer, parts)


def _in_wettest_step(outcome: Outcome) -> int:
    times = outcome.record.times
    if times is None or outcome.calendar.is_event:
        return 0
    return int((outcome.flags["time"] == times[outcome.wettest]).sum())


def _table(outcome: Outcome) -> Table:
    """The gauges with most flags, and among equals those with the largest reading."""
    labels = _labels(outcome)
    largest_first = outcome.flags.sort_values("rainfall", ascending=False, kind="stable")
    by_gauge = largest_first.groupby("gauge", sort=False)
    counts = by_gauge.size().sort_values(ascending=False, kind="stable")
    rows = []
    for gauge, count in counts.head(_LISTED).items():
        worst = by_gauge.get_group(gauge).iloc[0]
        when = "" if pd.isna(worst["time"]) else f"{outcome.calendar.when(worst['time'])}: "
        rows.append([labels[gauge], f"{count:,}", f"{when}{worst['reason']}"])
    caption = f"The {_LISTED} gauges with most flags." if len(counts) > _LISTED else "The flags."
    return Table(caption, ["Gauge", "Readings", "For example"], rows, (0, 2))


def _breaks(outcome: Outcome, breaks: pd.DataFrame) -> list[str | Table]:
    """The first in a table, and the others by name."""
    labels = _labels(outcome)
    months = breaks["time"] + pd.Timedelta(days=1)  # in UTC a local month may begin the day before
    rows = [
        [
            labels[row.gauge],
            f"{month.month_name()} {month.year}",
            f"{row.factor:.2f}",
            percent(max(row.p_value, 1e-9)),
        ]
        for row, month in zip(breaks.head(_LISTED).itertuples(), months, strict=False)
    ]
    caption = f"The {_LISTED} clearest breaks." if len(breaks) > _LISTED else "The breaks."
    others = [
        f"{isolated(row.gauge)} ({row.time.year})" for row in breaks.iloc[_LISTED:].itertuples()
    ]
    return [
        Table(caption, ["Gauge", "From", "Factor", "Chance if sound"], rows, (0, 1)),
        *([f"The other breaks are at {listing(sorted(others), _NAMED)}."] if others else []),
        "From a break on, a gauge has caught the factor times as much beside its neighbours as "
        "before, as after a move or a new instrument. About one sound gauge in forty shows one by "
        "chance. Nothing was corrected; “rainnet doublemass” lists them all.",
    ]


def _labels(outcome: Outcome) -> dict[str, str]:
    gauges: Points = outcome.record.network.gauges
    return dict(zip(gauges.ids, gauge_labels(gauges.to_geodataframe()), strict=True))
