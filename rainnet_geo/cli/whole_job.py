"""The steps of `rainnet run`, which share one reading, one fit and one study of the network."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from rainnet_geo.cli.console import Console
from rainnet_geo.cli.estimates import read_given
from rainnet_geo.cli.provenance import Notes, provenance
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.data.grid import Grid
from rainnet_geo.data.record import gauge_layer
from rainnet_geo.data.steps import time_axis
from rainnet_geo.design.importance import rank_gauges
from rainnet_geo.design.options import StudyOptions
from rainnet_geo.design.placement import best_next_site, share_map
from rainnet_geo.design.study import Study
from rainnet_geo.errors import InputError, OutputError, warn
from rainnet_geo.estimate.jobs import Job, periods_for
from rainnet_geo.estimate.means import MeansTask
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.plan import Plan
from rainnet_geo.estimate.running_total import RunningTotal
from rainnet_geo.estimate.targets import Places, read_places, read_task, without_extrapolation
from rainnet_geo.estimate.validation import validate
from rainnet_geo.geostat.parallel import meanwhile
from rainnet_geo.io.write.atomic import check_output, together
from rainnet_geo.io.write.fields import check_field_output, write_field
from rainnet_geo.io.write.tables import write_csv, write_layers, write_means
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.model import fit_model
from rainnet_geo.quality.double_mass import breaks_of
from rainnet_geo.quality.flags import flag_readings, summary
from rainnet_geo.report.findings.rainfall import headline
from rainnet_geo.report.findings.truth import Truth
from rainnet_geo.report.outcome import Outcome, wettest_step
from rainnet_geo.report.page import OF_THE_FIT, write_report

_OUTPUTS = (
    *("areal.csv", "total.csv", "total.tif", "network.gpkg", "placement.tif"),
    *("model.json", "flags.csv", "report.html"),
)


def run_whole_job(
    run: click.Command,
    console: Console,
    source: RainSource,
    given: dict[str, Any],
    truth_of: Callable[[Outcome], Truth] | None = None,
) -> Outcome:
    """`given` holds those of the other parameters of the command `run` that have a value.

    A synthetic record comes with `truth_of`, and the report then sets the results beside that.
    """
    with output_folder(given["output"]) as folder, together(), Notes() as notes:
        # A run may use the model that an earlier one left in the same folder.
        kept = ("model.json",) if _same_file(given.get("model"), folder / "model.json") else ()
        for name in _OUTPUTS:
            if name not in kept:
                check_output(folder / name)
        for name in ("rainfall.tif", "total.tif"):
            check_field_output(folder / name, steps=1, on_grid=True)
        if "total" in given:
            check_output(folder / "areal_totals.csv")
        outcome = _work(console, source, folder, given)
        layers = {"gauges": outcome.ranked, "catchments": outcome.study.catchment_table()}
        write_means(outcome.means, folder / "areal.csv")
        write_means(outcome.totals, folder / "total.csv")
        write_field([outcome.total_map], folder / "total.tif", axis=time_axis(outcome.total_map))
        write_layers(layers, folder / "network.gpkg")
        write_field([outcome.placement.to_dataset()], folder / "placement.tif", axis=xr.Dataset())
        write_csv(outcome.flags, folder / "flags.csv")
        model = outcome.options.model
        assert model is not None
        if not kept:
            model.save(folder / "model.json")
        asked = {"rain": source.paths, **source.options, **given}
        truth = truth_of(outcome) if truth_of else None
        console.progress("Writing the report", 0.0)
        made = provenance(run, asked, notes, console.warnings)
        write_report(outcome, made, truth, folder / "report.html")
        console.progress("Writing the report", 1.0)
        if len(outcome.flags):  # said last, since the report has a section of its own on them
            flagged = summary(outcome.flags, outcome.record.rain)
            warn(f"{flagged} Flagged readings are listed in flags.csv, and were used as they are.")
    if outcome.options.method == "auto":
        scored_elsewhere = outcome.is_part or outcome.model_was_given
        click.echo(f"{OF_THE_FIT}\n" * scored_elsewhere + f"{model.summary}\n")
    click.echo(headline(outcome))
    console.say(f"Wrote {folder}. Open {folder / 'report.html'} first.")
    return outcome


def _work(console: Console, source: RainSource, folder: Path, given: dict[str, Any]) -> Outcome:
    """Work everything out. What the report does not need is written on the way."""
    task, scheduler = read_task(given), given.get("scheduler")
    # The DEM serves the fit and the network's design, whichever method makes the maps.
    inputs, areas = read_given(console, source, given, fitting=("dem",))
    record, places = inputs.record.in_period(), read_places(task, inputs.record.network, areas)
    grid = places.layout
    assert areas is not None and isinstance(grid, Grid)
    reporting = np.flatnonzero(np.isfinite(record.table).any(axis=0))
    if not len(reporting):
        raise InputError("There are no readings to estimate from. Check the period and the gauges.")
    if not task.mask and task.max_distance is None:
        places = without_extrapolation(places, areas, record.network.among(reporting))
    maps_path = folder / "rainfall.tif"
    check_field_output(maps_path, steps=1 if task.total else len(record.table), on_grid=True)

    # A fault shows against the whole record far better than in a few steps.
    flags = flag_readings(inputs.record.rain, record.network, console.progress)
    if inputs.record.period is not None:
        flags = flags[flags["time"].between(*inputs.record.period)]
    inputs = inputs.with_options(model=inputs.options.model or fit_model(inputs))
    how = inputs.options
    table, counting = gauge_layer(record.rain), StudyOptions(active_since=given.get("active_since"))
    study = Study.of(record.network.gauges, table, areas, counting, inputs.covariates, how)
    averaging = MeansTask.of(inputs, areas, TaskOptions())
    # The search for breaks is mostly Python, and so goes well beside the kernels.
    with meanwhile(partial(breaks_of, inputs.record), how.threads) as breaks:
        means, totals = _means(averaging, inputs, task, scheduler, folder / "areal_totals.csv")
        wettest = wettest_step(means, study)
        total_map, wettest_map = _maps(inputs, places, task, scheduler, wettest, maps_path)
        ranked, next_site = rank_gauges(study), best_next_site(study)
        placement = share_map(study, grid)
    can_withhold = record.steps().can_withhold
    return Outcome(
        inputs=inputs,
        record=record,
        model_was_given=given.get("model") is not None,
        method=averaging.method,
        places=places,
        flags=flags,
        breaks=breaks(),
        means=means,
        study=study,
        ranked=ranked,
        next_site=next_site,
        placement=placement,
        validation=validate(inputs, TaskOptions(as_map=True)) if can_withhold else None,
        totals=totals,
        total_map=total_map,
        wettest_map=wettest_map,
    )


def _means(
    averaging: MeansTask, inputs: Inputs, task: TaskOptions, scheduler: str | None, path: Path
) -> tuple[xr.Dataset, xr.Dataset]:
    """Each step's and their total. Those of the task's own periods are written to `path`."""
    summed = replace(inputs, record=inputs.record.without_empty_steps())
    totals = RunningTotal(_means_job(averaging, summed, "all"), scheduler)
    means = totals.following(_means_job(averaging, inputs, None)).result(scheduler=scheduler)
    if task.total is not None:
        write_means(_means_job(averaging, inputs, task.total).result(scheduler=scheduler), path)
    elif path.exists():
        warn(f"{path} is from an earlier run, and does not belong to these results.")
    return means, totals.result()


def _maps(
    inputs: Inputs, places: Places, task: TaskOptions, scheduler: str | None, step: int, path: Path
) -> tuple[xr.Dataset, xr.Dataset]:
    """Write them to `path`, and give their total and the map of one `step`."""
    summed = replace(inputs, record=inputs.record.without_empty_steps())
    total = RunningTotal(Job.of("field", summed, places, replace(task, total="all")), scheduler)
    maps = total.following(Job.of("field", inputs, places, task))
    blocks = maps.blocks(scheduler)
    kept: list[xr.Dataset] = []
    if task.total is None:
        blocks = _keeping(step, blocks, kept)
    else:
        alone = Job.of("field", one_step(inputs, step), places, replace(task, total=None))
        kept.append(alone.result().isel(time=0, missing_dims="ignore"))
    write_field(blocks, path, axis=maps.plan.axis)
    return total.result(), kept[0]


def one_step(inputs: Inputs, step: int) -> Inputs:
    """With only this step of the period left to estimate."""
    if (times := inputs.record.times) is None:
        return inputs
    time = times[inputs.record.rows][step]
    return replace(inputs, record=replace(inputs.record, period=(time, time)))


def _means_job(task: MeansTask, inputs: Inputs, total: Any) -> Job:
    """As `Job.of`, without integrating over the catchments again."""
    task = replace(task, options=TaskOptions(total=total))
    inputs, periods = periods_for(inputs, task.options)
    return Job(Plan.of(task, inputs, periods), inputs.record.table, inputs.effort(task.title))


def _keeping(
    step: int, blocks: Iterable[xr.Dataset], kept: list[xr.Dataset]
) -> Iterator[xr.Dataset]:
    """The blocks, from which a copy of one step goes to `kept` as they pass."""
    for block in blocks:
        length = block.sizes.get("time", 1)
        if 0 <= step < length:
            kept.append(block.isel(time=step, missing_dims="ignore").copy(deep=True))
        step -= length
        yield block


def _same_file(given: str | None, path: Path) -> bool:
    return given is not None and path.exists() and path.samefile(given)


@contextmanager
def output_folder(path: str | Path) -> Iterator[Path]:
    """Make the folder, and take it away again if the work in it fails."""
    folder = Path(path)
    made = [place for place in (folder, *folder.parents) if not place.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"The folder {folder} cannot be made: {error.strerror}. Choose another (-o)."
        ) from None
    try:
        yield folder
    except BaseException:
        for place in made:
            with suppress(OSError):
                place.rmdir()
        raise
