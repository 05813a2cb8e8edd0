"""report.html: one file that needs nothing else."""

from dataclasses import dataclass
from datetime import UTC, datetime

import jinja2

from rainnet_geo import __version__
from rainnet_geo.data.crs import crs_label
from rainnet_geo.design.wording import counted
from rainnet_geo.io.write.atomic import PathLike, whole
from rainnet_geo.report.figures import figures
from rainnet_geo.report.findings.faults import faults
from rainnet_geo.report.findings.network import importance, next_gauge
from rainnet_geo.report.findings.rainfall import rainfall
from rainnet_geo.report.findings.skill import skill
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Table, in_series

_QUESTIONS = (rainfall, skill, importance, next_gauge, faults)
_NAMED_IN_TITLE = 2  # catchments; more are counted, to keep the title short


@dataclass(frozen=True)
class Provenance:
    """How the run was asked for, how it read its inputs, and what it warned of."""

    inputs: Table
    options: Table
    command: str
    notes: list[str]
    warnings: list[str]


def write_report(outcome: Outcome, provenance: Provenance, path: PathLike) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rainnet_geo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    grid, model = outcome.grid, outcome.options.model
    page = templates.get_template("report.html").render(
        title=_title(outcome),
        scope=_scope(outcome),
        sections=[answer(outcome) for answer in _QUESTIONS],
        figures=figures(outcome),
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
    names = list(map(str, outcome.study.catchments.names))
    few = len(names) <= _NAMED_IN_TITLE
    return f"Rainfall on {in_series(names) if few else counted(len(names), 'catchment')}"


def _scope(outcome: Outcome) -> str:
    calendar = outcome.calendar
    period = calendar.period[0].upper() + calendar.period[1:]
    steps = [] if calendar.is_event else [calendar.count(len(outcome.estimated))]
    return " · ".join([period, *steps, counted(len(outcome.record.network.gauges), "gauge")])
