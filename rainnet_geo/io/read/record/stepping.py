"""Gauges with their own steps, clocks and kinds of reading, brought to one step."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import SPREAD_BY
from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.timing import doubts
from rainnet_geo.data.timing.spacing import (
    DAY,
    MONTH,
    ROUND_STEPS,
    STEADY,
    YEAR,
    alike,
    instants,
    nominal,
    seconds_in,
    snapped,
    step_name,
)
from rainnet_geo.data.timing.step import Step, own_day_start
from rainnet_geo.data.timing.sums import SHARED, Sums
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.meaning.times import Times
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.record import tips
from rainnet_geo.io.read.record.accumulations import of_long_readings
from rainnet_geo.io.read.record.counters import rises_of, without_dropouts
from rainnet_geo.io.read.record.joining import Joined, ids_in, warn_of_jitter
from rainnet_geo.io.read.record.logs import (
    Amounts,
    Log,
    amounts_of,
    in_steps,
    keeps_a_step,
    logs_of,
    names_start,
    once_each,
    own_step,
)

_GLANCE = 2000  # readings of each gauge, which are enough to tell their kind
_FEW_STEPS = 1_000_000  # two years of minutes, which are made however few the readings are
_STEPS_PER_READING = 20_000  # a desert's 30 tips a year, in minutes, stay within this
_BLANK = 0.1  # so many cells of a table without zeros are not all outages; our choice


@dataclass(eq=False)
class Stepping:
    """The readings are of the `kind` that the option `readings` names. Without `step` they keep
    their own.
    """

    parts: list[Readings]
    kind: str | None
    step: Step | None
    clock: Clock
    ids: pd.Index = field(init=False)

    def __post_init__(self) -> None:
        self.ids = ids_in(self.parts)

    def joined(self) -> Joined:
        if self.kind == "tips":
            return self._from_tips([tips.tips_of(log) for log in self._logs()])
        if self.kind == "wet-only":
            self.parts = [_with_dry_blanks(part) for part in self.parts]
        logs = self._on_their_steps(self._logs())
        if self.kind == "wet-only":
            return self._from_amounts(self._wet_steps(logs), logs)
        logs = [held for log in logs if len(held := log.held)]
        if self.kind == "counter":
            return self._from_counters([without_dropouts(log) for log in logs])
        steps = self._own_steps(logs)
        return self._from_amounts([amounts_of(log, steps[log], self.clock) for log in logs], logs)

    def _logs(self) -> list[Log]:
        logs = [log for log in logs_of(self.parts, self.ids) if np.isfinite(log.values).any()]
        if self.kind is None:
            self._refuse_other_kinds([log.held[:_GLANCE] for log in logs])
        if self.kind == "tips":
            kept = [tips.downloaded_once(log) for log in logs]
        elif self.kind == "counter":  # the last count of a minute holds the others
            kept = [(_last_of_each_time(log.held), 0) for log in logs]
        else:
            kept = [once_each(log, self.parts, self.ids) for log in logs]
        if repeats := sum(count for _, count in kept):
            warn(f"{repeats:,} readings are given twice with the same amount, and were kept once.")
        return [log for log, _ in kept]

    def _refuse_other_kinds(self, logs: list[Log]) -> None:
        """Once they are summed, tips and running totals look like any other readings."""
        table = np.full((max(map(len, logs), default=0), len(logs)), np.nan)
        for column, log in enumerate(logs):
            table[: len(log), column] = log.values
        found = [doubts.tips(log.seconds, log.values[:, None]) for log in logs]
        found.append(doubts.running_totals(table, self.ids[[log.gauge for log in logs]].values))
        if doubt := next(filter(None, found), None):
            raise InputError(str(doubt))
        gaps = [nominal(np.diff(log.seconds)) for log in logs if len(log) > 2]
        broken = [np.mean(~alike(each, each.min())) > 0.1 and each.min() <= DAY for each in gaps]
        if broken and all(broken) and not (table == 0).any():
            warn(f"No reading is zero, and many steps have none. {doubts.AS_WET_ONLY}")

    def _on_their_steps(self, logs: list[Log]) -> list[Log]:
        times = [log.seconds if log.bounds is not None else _snapped(log) for log in logs]
        warn_of_jitter([new - log.seconds for log, new in zip(logs, times, strict=True)])
        return [replace(log, seconds=new) for log, new in zip(logs, times, strict=True)]

    def _own_steps(self, logs: list[Log]) -> dict[Log, float]:
        """A gauge with too few readings to tell takes the shortest step of the others."""
        steps = {log: own_step(log) for log in logs}
        known = [step for step in steps.values() if step]
        for lone in (log for log in logs if len(log) == 1):
            around = [log.values[np.abs(log.seconds - lone.seconds[0]) < DAY] for log in logs]
            steps[lone] = DAY if doubts.is_total_of_a_day(lone.values[0], around) else None
        if not known and any(log.bounds is None for log in logs):
            known = [self._longest_fitting(np.concatenate([log.seconds for log in logs]))]
        return {log: step or min(known, default=DAY) for log, step in steps.items()}

    def _longest_fitting(self, seconds: NDArray) -> float:
        """The longest round step that these times fit, though any of its rows be absent."""
        seconds = np.unique(seconds)
        assumed = Intervals.assumed(instants(seconds), self.clock)
        if assumed is not None:
            length = int(np.median(nominal(_lengths(assumed))))
        else:  # one time, which tells something only if it is a date
            length = 0 if seconds[0] % DAY else DAY
        if length in (MONTH, YEAR):
            return float(length)
        if len(seconds) < STEADY and self.step is not None:  # so few may fit a longer by chance
            length = math.gcd(length, self.step.length)
        fitting = [step for step in ROUND_STEPS if length and length % step == 0]
        if not fitting:
            raise InputError(
                f"The times of {self.parts[0].origin} keep to no step. If each row is a bucket's "
                f"tip, say so (readings='tips', --readings tips), with a step ({flag('step')})."
            )
        return float(max(fitting))

    def _wet_steps(self, logs: list[Log]) -> list[Amounts]:
        unbounded = [log for log in logs if log.bounds is None]
        steps = {g: self._longest_fitting(g.seconds) for g in unbounded if len(g) >= STEADY}
        if unbounded and not steps:
            pooled = np.concatenate([log.seconds for log in unbounded])
            steps = dict.fromkeys(logs, self._longest_fitting(pooled))
        shortest = min(steps.values(), default=DAY)
        return [in_steps(log, steps.get(log, shortest), self.clock) for log in logs]

    def _from_counters(self, logs: list[Log]) -> Joined:
        logs = [log for log in logs if len(log) > 1]
        steps = self._own_steps(logs) if logs else {}
        if logs and all(_logs_each_tip(log, steps[log]) for log in logs):
            counts = [replace(log, values=np.diff(log.values, prepend=np.inf)) for log in logs]
            return self._from_tips([replace(c, values=c.values.clip(0)) for c in counts])
        found, restarted = [], []
        for log in logs:
            rises, own = (
                rises_of(log, steps[log], self.clock),
                amounts_of(log, steps[log], self.clock),
            )
            start, end, step = own.end[:-1], own.end[1:], own.step[1:]
            # A total that has not moved shows that all the steps between were dry.
            over_a_gap = (end > start + (own.end - own.start)[1:]) & (rises.values > 0)
            step = np.where(over_a_gap, end - start, step)
            found.append(Amounts(log.gauge, start, end, rises.values, step))
            restarted += [(log.gauge, time) for time in log.seconds[1:][rises.restarts]]
        if restarted:
            when = instants(np.array([time for _, time in restarted]))
            named = (f"{self.ids[g]} at {t}" for (g, _), t in zip(restarted, when, strict=True))
            warn(
                f"These totals were reset or rolled over: {listing(named, 3)}. Where the rain of "
                "such a step cannot be told, it is missing."
            )
        return self._from_amounts(found, logs)

    def _from_tips(self, logs: list[Log]) -> Joined:
        if self.step is None:
            raise InputError(f"Tips are summed to a step. Give one, such as 1h ({flag('step')}).")
        self._require(logs)
        # A tip at the very end of a step closes it, unless times name the start of their minute.
        logs = [replace(g, seconds=g.seconds + (0.5 if g.label == "start" else -0.5)) for g in logs]
        first, last = min(g.seconds[0] for g in logs), max(g.seconds[-1] for g in logs)
        edges = self._edges(self.step, first, last, self.clock)
        values = np.full((len(edges) - 1, len(self.ids)), np.nan)
        for log in logs:
            start, end = np.searchsorted(edges, tips.in_service(log, first, last)) - 1
            steps = np.searchsorted(edges, log.seconds) - 1 - start
            sums = np.bincount(steps, log.values, end + 1 - start)
            column = values[start : end + 1, log.gauge]
            column[:] = np.round(np.nan_to_num(column) + sums, 10)
        self._warn_of_unlogged(values)
        return self._joined(values, edges, self.step.length >= DAY)

    def _from_amounts(self, found: list[Amounts], logs: list[Log]) -> Joined:
        self._require(found)
        step = self.step or _shared_step(found)
        found, accumulations = self._within(step, found)
        starts = np.concatenate([each.start for each in found])
        own = own_day_start(starts, np.concatenate([each.step for each in found]), self.clock)
        if self.clock.day_start is None and own:
            self.clock = replace(self.clock, day_start=own)
        anchor = self.clock
        if self.step is None:
            local = anchor.local(instants(starts[:1]))
            anchor = replace(anchor, day_start=(local - local.normalize())[0])
        last = max(each.end.max() for each in found)
        edges = self._edges(step, starts.min(), last, anchor)
        as_read = logs[0] if self.step is None else replace(logs[0], label=None)
        forward = names_start(as_read, np.array([step.length]))[0]
        values = self._summed(found, edges)
        if self.kind == "wet-only" and self.step is None and np.isnan(values[[0, -1]]).any():
            warn(
                "Each gauge is missing before its first row and after its last. To take it as dry "
                f"for up to a day there, as around one storm, give the step ({flag('step')})."
            )
        elif self.kind == "wet-only":
            self._warn_of_unlogged(values)
        return replace(self._joined(values, edges, forward), accumulations=accumulations)

    def _warn_of_unlogged(self, values: NDArray) -> None:
        """If such a gauge was only dry, the others' rain is spread over its ground."""
        wet, known = np.flatnonzero((values > 0).any(axis=1)), ~np.isnan(values)
        if not len(wet):
            return
        ran = known[: wet[0] + 1].any(axis=0) & known[wet[-1] :].any(axis=0)
        if (unlogged := known.any(axis=0) & ~ran).any():
            warn(
                "These gauges are taken as missing, before their first row or after their last, "
                f"while others had rain: {listing(self.ids[unlogged])}. If they ran and were dry, "
                "give each a row of 0 at the start and the end of the record."
            )

    def _edges(self, step: Step, first: float, last: float, clock: Clock) -> NDArray:
        """One mistyped year would fill the memory with empty steps."""
        count, readings = (last - first) / step.length, sum(p.values.size for p in self.parts)
        if count > max(_FEW_STEPS, _STEPS_PER_READING * readings):
            days = np.array([first, last]).astype("M8[s]").astype("M8[D]")
            raise InputError(
                f"{self.parts[0].origin}: {readings:,} readings from {days[0]} to {days[1]} would "
                f"make {count:,.0f} steps of {step}, which is beyond the limit of "
                f"{_STEPS_PER_READING:,} for each. Look for a mistyped date, or give a longer step "
                f"({flag('step')})."
            )
        return step.edges(first, last, clock, len(self.ids))

    def _within(
        self, step: Step, found: list[Amounts]
    ) -> tuple[list[Amounts], tuple[pd.DataFrame, ...]]:
        """The readings that are no longer than a step, and the others as accumulations."""
        fits = [step.holds(each.step) for each in found]
        long = [each[~kept] for each, kept in zip(found, fits, strict=True) if not kept.all()]
        kept = [each[kept] for each, kept in zip(found, fits, strict=True) if kept.any()]
        if long:
            gauges = listing(dict.fromkeys(self.ids[each.gauge] for each in long))
            longest = step_name(round(max(np.median(each.step) for each in long)))
            fault = (
                f"{sum(map(len, long)):,} readings of {gauges} are of longer times than {step}, "
                f"such as {longest}"
            )
            if not kept:
                raise InputError(f"{fault}. Give a longer step ({flag('step')}).")
            lost = sum(np.nansum(each.values) for each in long)
            warn(
                f"{fault}. They were left out, with {lost:,.1f} mm in all. A longer step keeps "
                f"them ({flag('step')}), and {SPREAD_BY} can spread them."
            )
        stepped = {each.gauge for each in kept} if self.kind == "wet-only" else range(len(self.ids))
        return kept, tuple(
            of_long_readings(each, self.ids[each.gauge], dry_between=each.gauge not in stepped)
            for each in long
        )

    def _summed(self, found: list[Amounts], edges: NDArray) -> NDArray:
        values = np.full((len(edges) - 1, len(self.ids)), np.nan)
        by_gauge: dict[int, list[Amounts]] = {}
        for each in found:
            by_gauge.setdefault(each.gauge, []).append(each)
        shared, overlapping, margin = 0, [], 0 if self.step is None else tips.IN_SERVICE
        for gauge, own in by_gauge.items():
            sums = Sums.empty(edges, 1)
            for each in own:
                sums.add(each.start, each.end, each.values[:, None])
            totals = _dry_between(sums, own, margin) if self.kind == "wet-only" else sums.totals()
            values[:, gauge], shared = totals[:, 0], shared + sums.shared
            overlapping += [self.ids[gauge]] * bool(sums.overlapping.any())
        if shared:
            warn(f"{shared:,} {SHARED}")
        if overlapping:
            warn(
                f"Readings of {listing(overlapping)} overlap in time, and those steps are missing."
            )
        if np.isnan(values).all():
            raise InputError(
                f"No gauge has readings for the whole of any step. Give a shorter one "
                f"({flag('step')}), or say that dry steps were left out ({flag('readings')})."
            )
        return values

    def _require(self, found: list[Log] | list[Amounts]) -> None:
        if not found:
            raise InputError(
                f"{self.parts[0].origin} has too few readings to tell any step's rain. If they "
                f"are in another column, name it ({flag('value_column')})."
            )

    def _joined(self, values: NDArray, edges: NDArray, by_start: bool) -> Joined:
        bounds = instants(edges)
        intervals = Intervals(bounds[:-1], bounds[1:], self.clock)
        times = intervals.start if by_start else intervals.end
        return Joined(values, times, self.ids.to_numpy(), self.clock, intervals, bounded=True)


def _snapped(log: Log) -> NDArray:
    moved = snapped(log.seconds)
    return moved if np.diff(moved).all() else log.seconds


def _lengths(intervals: Intervals) -> NDArray:
    """On the local clock, by which all days are alike."""
    start, end = (intervals.clock.local(each) for each in (intervals.start, intervals.end))
    return seconds_in(end) - seconds_in(start)


def _last_of_each_time(log: Log) -> Log:
    log = log[np.lexsort((log.values, log.seconds))]
    return log[np.append(np.diff(log.seconds) > 0, True)]


def _logs_each_tip(log: Log, step: float) -> bool:
    """Whether a counter is written down when it moves, as opposed to by the clock."""
    moves = np.diff(log.values) != 0
    return not keeps_a_step(log, step) and moves.mean() > 0.8 and tips.rises_by_tips(log.values)


def _with_dry_blanks(part: Readings) -> Readings:
    """A table with a column for each gauge cannot leave out one gauge's row, so it has a blank."""
    blank = np.isnan(part.values)
    tabled = part.values.ndim == 2 and min(part.values.shape) > 1
    if not tabled or blank.mean() <= _BLANK or (part.values == 0).any():
        return part
    assert part.times is not None
    seconds, gauges = (np.broadcast_to(a, blank.shape) for a in (part.times.each(), part.gauges))
    reach = pd.Series(seconds[~blank]).groupby(gauges[~blank]).agg(["min", "max"])
    first, last = reach.reindex(range(len(part.ids))).to_numpy().T
    dry = blank & (seconds > first[gauges]) & (seconds < last[gauges])
    warn(f"{part.origin} has no zeros, so {dry.sum():,} blanks between readings were taken as dry.")
    times = Times.of(np.where(blank & ~dry, np.nan, seconds), part.times.zoned)
    return replace(part, values=np.where(dry, 0.0, part.values), times=times)


def _shared_step(found: list[Amounts]) -> Step:
    steps = np.array([np.median(each.step) for each in found])
    length = int(steps.min())
    step = {MONTH: Step(0, 1), YEAR: Step(0, 12)}.get(length, Step(length))
    uneven = any(np.mean(each.step == length) < 0.5 for each in found)
    if uneven or not length or (length % DAY and DAY % length):
        raise InputError(f"The gauges share no step. Give one, such as 1h or 1D ({flag('step')}).")
    return step


def _dry_between(sums: Sums, own: list[Amounts], margin: float) -> NDArray:
    """The totals of a gauge that is dry without a row, from its first reading to its last.

    It is also dry up to the ends of the record, if those lie within `margin` seconds.
    """
    unknown = Sums.empty(sums.edges, 1)
    for each in own:
        unknown.add(each.start, each.end, np.where(np.isnan(each.values), 0, np.nan)[:, None])
    read = sums.covered > 0
    read[0] |= min(each.start.min() for each in own) - sums.edges[1] < margin
    read[-1] |= sums.edges[-2] - max(each.end.max() for each in own) < margin
    running = np.maximum.accumulate(read) & np.maximum.accumulate(read[::-1])[::-1]
    known = running & (unknown.covered == 0) & ~sums.overlapping
    return np.where(known, np.round(sums.rain, 10), np.nan)
