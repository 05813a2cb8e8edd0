"""The steps of `rainnet run`, which share one reading, one fit and one study of the network."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from rainnet_geo.cli.console import Console
from rainnet_geo.cli.estimates import gather_means, write_map
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.data.grid import Grid
from rainnet_geo.design.importance import rank_gauges
from rainnet_geo.design.placement import best_next_site
from rainnet_geo.design.placement_map import share_map
from rainnet_geo.design.study import Study
from rainnet_geo.errors import OutputError, warn
from rainnet_geo.estimate.areal import means_job
from rainnet_geo.estimate.choice import Choice
from rainnet_geo.estimate.fields import What, Where, field_job
from rainnet_geo.estimate.fitting import fit
from rainnet_geo.estimate.quality.flags import check, summary
from rainnet_geo.estimate.validation import validate
from rainnet_geo.io.atomic import check_output, together, whole
from rainnet_geo.io.catchments import read_catchments
from rainnet_geo.io.exports import to_geotiff
from rainnet_geo.io.sample import sample_folder
from rainnet_geo.io.write_fields import check_field_output
from rainnet_geo.io.write_tables import write_csv, write_layers, write_means

_OUTPUTS = ("areal.csv", "network.gpkg", "placement.tif", "model.json", "flags.csv", "report.html")


def run_whole_job(
    console: Console,
    source: RainSource,
    output: str,
    *,
    catchments: str,
    name_field: str | None = None,
    layer: str | None = None,
    resolution: float | None = None,
    total: str | None = None,
    scheduler: str | None = None,
    dem: str | None = None,
    **how: Any,
) -> None:
    # The DEM serves the fit and the network's design, whichever method makes the maps.
    choice = Choice.of(progress=console.progress, **how)
    choice = replace(choice, dem=dem if choice.name == "auto" else None)
    readings = choice.readings(source.read())
    rain, crs = readings.rain, readings.network.gauges.crs
    areas = read_catchments(
        catchments, name_field=name_field, layer=layer, crs=source.crs, gauges_crs=crs
    )
    where = Where(resolution=resolution, catchments=areas)
    grid = where.target(readings.network)[0]
    assert isinstance(grid, Grid)

    with _folder(output) as folder, together():
        steps = 1 if total else len(readings.table)
        check_field_output(folder / "rainfall.tif", steps=steps, on_grid=True)
        for name in _OUTPUTS:
            check_output(folder / name)
        flags = check(rain, progress=console.progress)
        if len(flags):
            warn(f"{summary(flags, rain)} They are listed in flags.csv, and were used as they are.")
        model = choice.model or fit(rain, dem=dem, threads=choice.threads, progress=console.progress)
        choice = replace(choice, model=model)
        study = Study.of(
            rain,
            areas,
            model=model if choice.variogram is None else None,
            variogram=choice.variogram,
            dem=dem,
            threads=choice.threads,
            progress=console.progress,
        )
        ranked, placement = rank_gauges(study), share_map(study, grid)
        means = gather_means(means_job(readings, choice, areas), scheduler)
        maps = field_job(readings, choice, where, What(total=total))
        write_map(maps, folder / "rainfall.tif", scheduler)
        write_means(means, folder / "areal.csv")
        write_layers({"gauges": ranked, "catchments": study.catchment_table()}, folder / "network.gpkg")
        to_geotiff(placement, folder / "placement.tif")
        write_csv(flags, folder / "flags.csv")
        model.save(folder / "model.json")
        can_withhold = (np.isfinite(readings.steps().values).sum(axis=1) > 1).any()
        validation = validate(readings, choice, folds=None, with_elevation=False) if can_withhold else None
        next_site = best_next_site(study)
    click.echo(model.summary)
    console.say(f"Wrote {folder}. Open {folder / 'report.html'} first.")


def run_demo(console: Console, output: str, threads: int | None) -> None:
    sample = sample_folder()
    with _folder(output) as folder, _folder(folder / "sample") as copies, together():
        for original in sample.iterdir():
            with whole(copies / original.name) as (draft,):
                shutil.copyfile(original, draft)
    run_whole_job(
        console,
        RainSource((str(copies / "rain.csv"),), {"gauges": str(copies / "gauges.csv")}),
        output,
        catchments=str(copies / "catchments.shp"),
        dem=str(copies / "dem.tif"),
        resolution=4000,
        threads=threads,
    )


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
