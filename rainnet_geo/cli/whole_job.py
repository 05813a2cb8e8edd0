"""The steps of `rainnet run`, which share one reading, one fit and one study of the network."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from rainnet_geo.cli.console import Console
from rainnet_geo.cli.estimates import gather_means
from rainnet_geo.cli.provenance import Notes, provenance
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.cli.run import run_command
from rainnet_geo.data.grid import Grid
from rainnet_geo.data.readings import Readings
from rainnet_geo.design.importance import rank_gauges
from rainnet_geo.design.placement import best_next_site
from rainnet_geo.design.placement_map import share_map
from rainnet_geo.design.study import Study
from rainnet_geo.errors import OutputError, warn
from rainnet_geo.estimate.areal import means_job
from rainnet_geo.estimate.choice import Choice
from rainnet_geo.estimate.fields import What, Where, field_job
from rainnet_geo.estimate.fitting import fit
from rainnet_geo.estimate.lazy import blocks_from_cluster
from rainnet_geo.estimate.validation import Validation, validate
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.sample import sample_folder
from rainnet_geo.io.write.atomic import check_output, together, whole
from rainnet_geo.io.write.exports import to_geotiff
from rainnet_geo.io.write.fields import check_field_output, write_field
from rainnet_geo.io.write.tables import write_csv, write_layers, write_means
from rainnet_geo.quality.flags import check, summary
from rainnet_geo.report.digest import Digest
from rainnet_geo.report.outcome import Outcome, wettest_step
from rainnet_geo.report.page import write_report

_OUTPUTS = ("areal.csv", "network.gpkg", "placement.tif", "model.json", "flags.csv", "report.html")
_CHOICE = ("method", "model", "variogram", "neighbors", "power", "level", "threads")


def run_whole_job(console: Console, source: RainSource, **given: Any) -> None:
    """`given` holds those of the other parameters of `run` that have a value."""
    with _folder(given["output"]) as folder, together(), Notes() as notes:
        # A run may use the model that an earlier one left in the same folder.
        kept = ("model.json",) if _same_file(given.get("model"), folder / "model.json") else ()
        for name in _OUTPUTS:
            if name not in kept:
                check_output(folder / name)
        outcome = _work(console, source, folder / "rainfall.tif", given)
        layers = {"gauges": outcome.ranked, "catchments": outcome.study.catchment_table()}
        write_means(outcome.means, folder / "areal.csv")
        write_layers(layers, folder / "network.gpkg")
        to_geotiff(outcome.placement, folder / "placement.tif")
        write_csv(outcome.flags, folder / "flags.csv")
        model = outcome.choice.model
        assert model is not None
        if not kept:
            model.save(folder / "model.json")
        asked = {"rain": source.paths, **source.options, **given}
        console.progress("Writing the report", 0.0)
        made = provenance(run_command, asked, notes, console.warnings)
        write_report(outcome, made, folder / "report.html")
        console.progress("Writing the report", 1.0)
        if len(outcome.flags):  # said last, since the report has a section of its own on them
            flagged = summary(outcome.flags, outcome.readings.rain)
            warn(f"{flagged} They are listed in flags.csv, and were used as they are.")
    if outcome.choice.name == "auto":
        click.echo(model.summary)
    console.say(f"Wrote {folder}. Open {folder / 'report.html'} first.")


def run_demo(console: Console, output: str, threads: int | None) -> None:
    with _folder(output) as folder, _folder(folder / "sample") as copies, ExitStack() as undo:
        for original in filter(Path.is_file, sample_folder().iterdir()):
            copy = copies / original.name
            if not copy.exists():
                undo.callback(copy.unlink, missing_ok=True)
            with whole(copy) as (draft,):
                shutil.copyfile(original, draft)
        run_whole_job(
            console,
            RainSource((str(copies / "rain.csv"),), {"gauges": str(copies / "gauges.csv")}),
            output=output,
            catchments=str(copies / "catchments.shp"),
            dem=str(copies / "dem.tif"),
            resolution=4000,
            threads=threads,
        )
        undo.pop_all()


def _work(console: Console, source: RainSource, maps_path: Path, given: dict[str, Any]) -> Outcome:
    """Work everything out. The maps, which may not fit in memory, are written on the way."""
    dem, total, scheduler = (given.get(name) for name in ("dem", "total", "scheduler"))
    choice = Choice.of(progress=console.progress, **{n: given[n] for n in _CHOICE if n in given})
    # The DEM serves the fit and the network's design, whichever method makes the maps.
    choice = replace(choice, dem=dem if choice.name == "auto" else None)
    readings = choice.readings(source.read())
    rain = readings.rain
    effort: dict[str, Any] = {"threads": choice.threads, "progress": console.progress}
    areas = read_catchments(
        given["catchments"],
        name_field=given.get("name_field"),
        layer=given.get("layer"),
        crs=source.crs,
        gauges_crs=readings.network.gauges.crs,
    )
    where = Where(resolution=given.get("resolution"), catchments=areas)
    grid = where.target(readings.network)[0]
    assert isinstance(grid, Grid)
    check_field_output(maps_path, steps=1 if total else len(readings.table), on_grid=True)

    flags = check(rain, progress=console.progress)
    choice = replace(choice, model=choice.model or fit(rain, dem=dem, **effort))
    basis = {"variogram": choice.variogram} if choice.variogram else {"model": choice.model}
    study = Study.of(
        rain, areas, dem=dem, active_since=given.get("active_since"), **basis, **effort
    )
    means = gather_means(means_job(readings, choice, areas), scheduler)
    step = wettest_step(means, study)
    return Outcome(
        readings=readings,
        choice=choice,
        grid=grid,
        total=total,
        flags=flags,
        means=means,
        study=study,
        ranked=rank_gauges(study),
        next_site=best_next_site(study),
        placement=share_map(study, grid),
        validation=_validation(readings, choice),
        maps=_write_maps(readings, choice, where, total, scheduler, step, maps_path),
    )


def _write_maps(
    readings: Readings,
    choice: Choice,
    where: Where,
    total: str | None,
    scheduler: str | None,
    step: int,
    path: Path,
) -> Digest:
    """Stream the maps to their files, keeping only their sum and this one step."""
    times = readings.times
    digest = Digest(None if times is None else times[step])
    job = field_job(readings, choice, where, What(total=total))
    blocks = job.blocks() if scheduler is None else blocks_from_cluster(job, scheduler)
    write_field(digest.tap(blocks), path, times=job.plan.times)
    if total is not None:  # then no single step was in the stream
        one = readings if times is None else replace(readings, rain=readings.rain[[step]])
        field = field_job(one, choice, where, What()).result()
        digest.field = field.isel(time=0, missing_dims="ignore")
    return digest


def _validation(readings: Readings, choice: Choice) -> Validation | None:
    if not readings.steps().can_withhold:
        return None
    return validate(readings, choice, folds=None, with_elevation=False)


def _same_file(given: str | None, path: Path) -> bool:
    return given is not None and path.exists() and path.samefile(given)


@contextmanager
def _folder(path: str | Path) -> Iterator[Path]:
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
