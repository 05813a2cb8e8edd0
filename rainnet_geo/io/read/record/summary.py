"""Saying what was understood, and what about it is odd."""

from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import listing, warn
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.read.meaning.flags import warn_of_flags
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.record.joining import step_name, usual_step


def log_summary(parts: list[Readings], values: NDArray, times: pd.DatetimeIndex | None) -> None:
    source = parts[0].origin if len(parts) == 1 else f"{len(parts):,} tables"
    forms = listing(dict.fromkeys(part.form for part in parts), 3)
    units = " and ".join(dict.fromkeys(part.unit.name for part in parts))
    when = "one event"
    if times is not None:
        first, last = iso_times(times[:2].append(times[-1:]))[[0, -1]]
        step = usual_step(times.to_numpy("M8[s]").astype(float))
        when = f"one step at {first}"
        if step:
            when = f"{len(times):,} steps of {step_name(step)} from {first} to {last}"
        when += " UTC" if parts[0].times and parts[0].times.zoned else ""
    count = int(np.isfinite(values).sum())
    gauges = f"{values.shape[1]:,} gauge{'s' * (values.shape[1] != 1)}"
    missing = f"{1 - count / values.size:.1%}" if count < values.size else "0%"
    amounts = f"unit {units}; {count:,} readings, {missing} missing"
    if flagged := sum((part.flagged for part in parts), Counter[str]()):
        warn_of_flags(flagged)
        amounts += "; left out as flagged: " + listing(f"{n:,} {k}" for k, n in flagged.items())
    inform(f"Read {source} ({forms}): {gauges}, {when}; {amounts}.")


def warn_of_oddities(values: NDArray, ids: NDArray) -> None:
    """Running totals, and gauges that keep different clocks, look like any other table."""
    sample = np.unique(np.linspace(0, len(ids) - 1, 20).astype(int))
    held = [np.flatnonzero(np.isfinite(values[:, gauge])) for gauge in sample]
    running = [g for g, rows in zip(sample, held, strict=True) if _is_running(values[rows, g])]
    if 2 * len(running) > len(sample):
        warn(
            f"The readings of {listing(ids[running], 3)} hardly ever fall, like running totals. "
            "They were taken as amounts per step: if they are totals, give their differences."
        )
    spacings = {g: np.diff(rows) for g, rows in zip(sample, held, strict=True) if len(rows) > 20}
    sparse = [
        g for g, gaps in spacings.items() if gaps.min() > 1 and np.mean(gaps == gaps.min()) > 0.8
    ]
    if sparse:
        warn(
            f"Gauge {ids[sparse[0]]} regularly has no reading when others have one, as if it were "
            "read at other hours or in longer steps. Sum the gauges to common steps before mapping."
        )
    if len(values) > 2 and len(ids) > 2 and all(len(rows) <= 1 for rows in held):
        warn(
            "Each gauge has one reading, at a time of its own. If they are one event, give the "
            f"layout event ({flag('layout')}); if not, name the gauges' column "
            f"({flag('gauge_column')})."
        )


def _is_running(series: NDArray) -> bool:
    changes = np.diff(series)
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    level = ((changes == 0) & (series[1:] > 0)).sum()
    return bool(rises > 5 + 10 * falls and level > 0.2 * len(changes))
