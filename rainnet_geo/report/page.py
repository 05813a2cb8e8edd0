"""report.html: one file that needs nothing else."""

from dataclasses import dataclass
from datetime import UTC, datetime

import jinja2

from rainnet_geo import __version__
from rainnet_geo.data.crs import crs_label
from rainnet_geo.design.wording import counted
from rainnet_geo.io.write.atomic import PathLike, whole
from rainnet_geo.report.findings import rainfall
from rainnet_geo.report.findings.faults import faults
from rainnet_geo.report.findings.network import importance, next_gauge
from rainnet_geo.report.findings.skill import skill
from rainnet_geo.report.findings.truth import Truth, beside_truth
from rainnet_geo.report.outcome import Outcome, period_of
from rainnet_geo.report.section import Table, in_series, isolated
from rainnet_geo.report.svg import as_svg

OF_THE_FIT = "The model's own scores, which follow, are of the record that it was fitted to."
_QUESTIONS = (rainfall.sureness, faults, skill, importance, next_gauge)
_NAMED_IN_TITLE = 2  # catchments; more are counted, to keep the title short


@dataclass(frozen=True)
class Provenance:
    """How the run was asked for, how it read its inputs, and what it warned of."""

    inputs: Table
    options: Table
    command: str
    notes: list[str]
    warnings: list[str]


def write_report(
    outcome: Outcome, provenance: Provenance, truth: Truth | None, path: PathLike
) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rainnet_geo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    grid, model = outcome.grid, outcome.options.model
    sections = [beside_truth(outcome, truth)] if truth else []
    page = templates.get_template("report.html").render(
        title=_title(outcome),
        scope=_scope(outcome),
        is_synthetic=truth is not None,
        headline=rainfall.headline(outcome),
        total_map=rainfall.total_map(outcome),
        total_table=rainfall.total_table(outcome),
        scope_of_totals=rainfall.scope_of_totals(outcome),
        sections=sections + [answer(outcome) for answer in _QUESTIONS],
        as_svg=as_svg,
        of_the_fit=OF_THE_FIT,
        model=model.summary.splitlines() if model else [],
        method=outcome.options.method,
        grid=f"{grid.columns:,} by {grid.rows:,} cells of {grid.width:,g} m",
        crs=crs_label(grid.crs),
        provenance=provenance,
        version=__version__,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    with whole(path) as (draft,):
        # A file's name may hold bytes that are no text at all.
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def _title(outcome: Outcome) -> str:
    names = list(map(isolated, outcome.study.catchments.names))
    few = len(names) <= _NAMED_IN_TITLE
    return f"Rainfall on {in_series(names) if few else counted(len(names), 'catchment')}"


def _scope(outcome: Outcome) -> str:
    calendar, period = outcome.calendar, period_of(outcome.inputs.record)
    steps = [] if calendar.is_event else [calendar.count(len(outcome.estimated))]
    gauges = counted(int(outcome.reported.sum()), "gauge")
    if (background := outcome.inputs.covariates.background) is not None:
        gauges += " and a climatology" if background.is_climatology else " and a background grid"
    return " · ".join([period[0].upper() + period[1:], *steps, gauges])
