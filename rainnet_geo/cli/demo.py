"""`rainnet demo`: the whole job on a copy of one of the two samples."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd

from rainnet_geo.cli.console import Console
from rainnet_geo.cli.estimates import read_given
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.cli.whole_job import output_folder, run_whole_job
from rainnet_geo.estimate.jobs import Job
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.io.read.sample import sample_folder
from rainnet_geo.io.write.atomic import whole
from rainnet_geo.io.write.fields import write_field

_STORM = {"start": "2021-06-10T19:00", "end": "2021-06-12T06:00"}


def colorado(run: click.Command, console: Console, given: dict[str, Any]) -> None:
    with _copied(sample_folder(), given["output"]) as files:
        source = RainSource((files["rain.csv"],), {"gauges": files["gauges.csv"]})
        inputs = {"catchments": files["catchments.shp"], "dem": files["dem.tif"]}
        run_whole_job(run, console, source, given | inputs | {"resolution": 4000})


def synthetic_storm(run: click.Command, console: Console, given: dict[str, Any]) -> None:
    """The storm also gets an ensemble, and its totals are set beside the truth."""
    folder = Path(given["output"])
    with _copied(sample_folder() / "synthetic_storm", folder) as files:
        source = RainSource((files["rain.csv"],), {"gauges": files["gauges.csv"], **_STORM})
        given = given | {"catchments": files["catchments.geojson"], "background": files["radar.nc"]}
        given["period_only"] = False
        run_whole_job(run, console, source, given | {"resolution": 1000})
    inputs, areas = read_given(console, source, given | {"model": str(folder / "model.json")})
    job = Job.of("members", inputs, areas, TaskOptions())
    write_field(job.blocks(), folder / "ensemble.nc", axis=job.plan.axis)
    console.say(f"Wrote {folder / 'ensemble.nc'}, with members of the catchments' hourly rain.")

    truth = pd.read_csv(files["truth.csv"], index_col=0, parse_dates=True)
    totals = pd.read_csv(folder / "total.csv", index_col="catchment").rename_axis(None)
    totals["truth"] = truth.loc[_STORM["start"] : _STORM["end"]].sum()
    click.echo("\nThe synthetic storm's totals in mm, with their 90% interval:")
    click.echo(totals[["rainfall", "lower", "upper", "truth"]].round(1).to_string())


@contextmanager
def _copied(sample: Path, output: str | Path) -> Iterator[dict[str, str]]:
    """The path of each file's copy, by name. New copies go again if the work fails."""
    with output_folder(Path(output, "sample")) as folder, ExitStack() as undo:
        copies = {}
        for original in filter(Path.is_file, sample.iterdir()):
            copy = folder / original.name
            if not copy.exists():
                undo.callback(copy.unlink, missing_ok=True)
            with whole(copy) as (draft,):
                shutil.copyfile(original, draft)
            copies[original.name] = str(copy)
        yield copies
        undo.pop_all()
