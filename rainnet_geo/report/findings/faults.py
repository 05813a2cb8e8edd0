"""What looks wrong in the readings."""

from functools import partial

import numpy as np
import pandas as pd

from rainnet_geo.design.wording import counted
from rainnet_geo.errors import listing
from rainnet_geo.plots import double_mass, series
from rainnet_geo.quality.neighbours import FEWEST_NEIGHBOURS
from rainnet_geo.report.findings.network import gauge_labels
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import (
    Part,
    Picture,
    Section,
    SmallPrint,
    Table,
    between,
    isolated,
    percent,
)

_LISTED = 10  # gauges in the table, to keep it short; flags.csv has all
_NAMED = 200  # further gauges whose breaks are named, which fill a paragraph
_CURVES = 3  # gauges in the figure; a longer legend would cover their curves


def faults(outcome: Outcome) -> Section:
    findings = [find(outcome) for find in (_flags, _breaks, _gaps)]
    answer = " ".join(words for words, _ in findings if words)
    parts = [part for _, parts in findings for part in parts]
    return Section("Does anything look wrong in the data?", answer, [*parts, _pictures(outcome)])


def _flags(outcome: Outcome) -> tuple[str, list[Part]]:
    flags = outcome.flags
    readings = counted(int(np.isfinite(outcome.record.table).sum()), "reading")
    readings = f"the period's {readings}" if outcome.is_part else f"the {readings}"
    limit = " With so few gauges, only impossible and stuck values were sought." * (
        len(outcome.reported) <= FEWEST_NEIGHBOURS
    )
    if flags.empty:
        return f"The checks flagged none of {readings}.{limit}", []
    answer = (
        f"The checks flagged {len(flags):,} of {readings}, at "
        f"{counted(flags['gauge'].nunique(), 'gauge')}. Flagged readings were used as they are."
    )
    if in_wettest := _in_wettest_step(outcome):
        answer += f" The {outcome.calendar.step} with most rain has {in_wettest:,} of them."
    advice = (
        "All are listed in flags.csv. A flag is a reason to look, and not proof: a real cloudburst "
        "can look like a spike. To do without them, clean the readings with "
        "“rainnet check --cleaned” and run again."
    )
    return answer + limit, [_table(outcome), advice]


def _gaps(outcome: Outcome) -> tuple[str, list[Part]]:
    present = np.isfinite(outcome.record.table)[:, outcome.reported]
    counts, step = present.sum(axis=1), outcome.calendar.step
    words = []
    if not present.all():
        words.append(f"The gauges lack {percent(1 - present.mean())} of their {step}s.")
    if silent := int((~outcome.reported).sum()):
        words.append(f"{counted(silent, 'further gauge')} had no reading in the period.")
    if present.all():
        return " ".join(words), []
    return " ".join(words), [
        f"The missing {step}s include those before a gauge opened and after it closed. In one "
        f"{step}, {between(f'{counts.min():,}', f'{counts.max():,}')} gauges reported. A gap is "
        f"never taken for zero: each {step} is estimated from the gauges that reported in it."
    ]


def _pictures(outcome: Outcome) -> list[Picture]:
    pictures, rain = [], outcome.record.rain
    if outcome.breaks is not None and len(outcome.breaks):
        caption = "Of the gauges with the clearest breaks, which are dots. A sound one is straight."
        clearest = outcome.breaks.sort_values("p_value", kind="stable")["gauge"].unique()
        draw = partial(double_mass.curves, breaks=outcome.breaks, gauges=list(clearest[:_CURVES]))
        pictures.append(Picture("Double-mass curves", caption, draw, 3.4))
    if not outcome.calendar.is_event and rain.isnull().any():
        draw = partial(series.availability, rain=rain)
        caption = "A row for each gauge; gaps are pale."
        pictures.append(Picture("Which readings there are", caption, draw, 3.4))
    return pictures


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
    return Table(caption, ["Gauge", "Flagged readings", "For example"], rows, (0, 2))


def _breaks(outcome: Outcome) -> tuple[str, list[Part]]:
    """The clearest in a table, and the others by name."""
    if outcome.breaks is None:
        return "The record has too few years or gauges to seek double-mass breaks in.", []
    where = "the whole record's" if outcome.is_part else "the"
    if outcome.breaks.empty:
        return f"No break was found in {where} double-mass curves.", []
    breaks = outcome.breaks.sort_values("p_value", kind="stable")
    times = pd.DatetimeIndex(breaks["time"]) + pd.Timedelta(days=1)  # UTC may be a day behind
    is_yearly = outcome.calendar.step == "year"
    dates = [f"{t.year}" if is_yearly else f"{t.month_name()} {t.year}" for t in times]
    gauges = list(breaks["gauge"].map(_labels(outcome)))
    found = f"is one break in {where} double-mass curves,"
    if len(breaks) > 1:
        found = (
            f"are {len(breaks):,} breaks in {where} double-mass curves, at "
            f"{counted(breaks['gauge'].nunique(), 'gauge')}; the clearest is"
        )
    answer = f"There {found} at {gauges[0]}, from about {dates[0]}."
    columns = {
        "Gauge": gauges[:_LISTED],
        "From about": dates[:_LISTED],
        "Factor": [f"{factor:.2f}" for factor in breaks["factor"][:_LISTED]],
        "p-value": [
            f"{p:.3f}" if p >= 0.001 else "under 0.001" for p in breaks["p_value"][:_LISTED]
        ],
    }
    caption = f"The {_LISTED} clearest breaks." if len(breaks) > _LISTED else "The breaks."
    parts: list[Part] = [
        Table.of(caption, columns, (0, 1)),
        "From a break on, a gauge has caught the factor times as much beside its neighbours as "
        "before, as after a move or a new instrument. The p-value is the chance that a sound gauge "
        "shows so clear a break, and among many gauges a few will. Nothing was corrected; "
        "“rainnet doublemass” lists them all.",
    ]
    years = pd.Series(times.year, breaks["gauge"])[_LISTED:].sort_values().astype(str)
    others = [f"{isolated(name)} ({', '.join(own)})" for name, own in years.groupby(level=0)]
    if others:
        parts.append(SmallPrint(f"The other breaks are at {listing(others, _NAMED)}."))
    return answer, parts


def _labels(outcome: Outcome) -> dict[str, str]:
    gauges = outcome.record.network.gauges
    return dict(zip(gauges.ids, gauge_labels(gauges.to_geodataframe()), strict=True))
