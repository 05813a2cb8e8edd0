"""A synthetic storm's results beside what truly fell."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from rainnet_geo.plots import ensembles
from rainnet_geo.plots.style import INK
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.rain_maps import rain_map, top_of_scale
from rainnet_geo.report.section import Part, Picture, Section, Table, amount, between


@dataclass(frozen=True, eq=False)
class Truth:
    """Each step's true catchment `means` and true `field`, and what the `radar` saw.

    `members` are those of the catchments' means, and `member` is a map of the wettest step.
    """

    means: pd.DataFrame
    field: xr.DataArray
    radar: xr.DataArray
    members: xr.DataArray
    member: xr.DataArray


def beside_truth(outcome: Outcome, truth: Truth) -> Section:
    totals = outcome.totals.to_dataframe().assign(true=truth.means.sum())
    held = totals["true"].between(totals["lower"], totals["upper"])
    columns = {
        "Catchment": list(totals.index),
        "Truth (mm)": list(map(amount, totals["true"])),
        "Estimate (mm)": list(map(amount, totals["rainfall"])),
        f"{outcome.level} interval (mm)": [
            between(amount(row.lower), amount(row.upper)) for row in totals.itertuples()
        ],
        "Holds the truth": ["yes" if inside else "no" for inside in held],
    }
    worst = (totals["rainfall"] - totals["true"]).abs().max()
    answer = (
        f"The {outcome.level} interval holds the true total of {held.sum()} of the {len(held)} "
        f"catchments. The largest error is {amount(worst)} mm."
    )
    parts: list[Part] = [
        Table.of("The truth was not used in any estimate.", columns),
        _totals(outcome, truth),
        "An estimate is the best guess at each point, and so is smoother than rain. A member of "
        "the ensemble is one way in which the rain may have fallen, given the gauges and the "
        f"radar. ensemble.nc holds {truth.members.sizes['member']} members for each catchment.",
        [*_one_step(outcome, truth), _fan(outcome, truth, totals["true"].idxmax())],
    ]
    return Section("How near is the truth?", answer, parts)


def _totals(outcome: Outcome, truth: Truth) -> list[Picture]:
    top, scale = top_of_scale(outcome, outcome.total_map["rainfall"]), "On the scale of Figure 1."
    lacking = int(truth.radar.isnull().all(("x", "y")).sum())
    lacks = f" It lacks {outcome.calendar.count(lacking)}." * bool(lacking)
    true, seen = (steps.sum("time", min_count=1) for steps in (truth.field, truth.radar))
    return [
        rain_map(outcome, "The true total", scale, true, top=top),
        rain_map(outcome, "The radar's total, unadjusted", scale + lacks, seen, top=top),
    ]


def _one_step(outcome: Outcome, truth: Truth) -> list[Picture]:
    step = outcome.wettest
    fields = {
        "The truth": truth.field[step],
        "The radar": truth.radar[step],
        "The estimate": outcome.wettest_map["rainfall"],
        "One member": truth.member,
    }
    top, caption = top_of_scale(outcome, truth.field[step]), f"{outcome.when(step)}."
    return [
        rain_map(outcome, f"{name} in one {outcome.calendar.step}", caption, values, top=top)
        for name, values in fields.items()
    ]


def _fan(outcome: Outcome, truth: Truth, name: str) -> Picture:
    def draw(ax: Axes) -> None:
        ensembles.fan(ax, truth.members, catchment=name)
        steps = outcome.intervals
        assert steps is not None
        ax.plot(steps.start + (steps.end - steps.start) / 2, truth.means[name], ".", color=INK)

    return Picture(f"The ensemble on {name}", "Black dots are the truth.", draw)
