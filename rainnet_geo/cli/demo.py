"""`rainnet demo`: the whole job on a copy of one of the two samples."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd
import xarray as xr

from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.cli.whole_job import one_step, output_folder, run_whole_job
from rainnet_geo.data.steps import time_axis
from rainnet_geo.estimate.jobs import Job
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.io.read.sample import sample_folder
from rainnet_geo.io.write.atomic import whole
from rainnet_geo.io.write.fields import write_field
from rainnet_geo.report.findings.truth import Truth
from rainnet_geo.report.outcome import Outcome

_STORM = {"start": "2021-06-10T19:00", "end": "2021-06-12T06:00"}
_HOURS = slice(*_STORM.values())


def colorado(run: click.Command, console: Console, given: dict[str, Any]) -> None:
    with _copied(sample_folder(), given["output"]) as files:
        source = RainSource((files["rain.csv"],), {"gauges": files["gauges.csv"]})
        inputs = {"catchments": files["catchments.shp"], "dem": files["dem.tif"]}
        run_whole_job(run, console, source, given | inputs | {"resolution": 4000})


def synthetic_storm(run: click.Command, console: Console, given: dict[str, Any]) -> None:
    """The storm also gets an ensemble, and is set beside the truth."""
    folder = Path(given["output"])
    with _copied(sample_folder() / "synthetic_storm", folder) as files:
        source = RainSource((files["rain.csv"],), {"gauges": files["gauges.csv"], **_STORM})
        given = given | {"catchments": files["catchments.geojson"], "background": files["radar.nc"]}
        given |= {"period_only": False, "resolution": 1000}
        true_means = pd.read_csv(files["truth.csv"], index_col=0, parse_dates=True)[_HOURS]

        def truth_of(outcome: Outcome) -> Truth:
            inputs, like = outcome.inputs, outcome.total_map["rainfall"]
            members = Job.of("members", inputs, outcome.study.catchments, TaskOptions()).result()
            write_field([members], folder / "ensemble.nc", axis=time_axis(members))
            field, radar = (_storm_in(files[name], like) for name in ("truth.nc", "radar.nc"))
            hour = one_step(inputs, outcome.wettest)
            member = Job.of("members", hour, outcome.places, TaskOptions(members=1)).result()
            one_map = member["rainfall"].squeeze(drop=True)
            return Truth(true_means, field, radar, members["rainfall"], one_map)

        outcome = run_whole_job(run, console, source, given, truth_of)
    console.say(f"{folder / 'ensemble.nc'} holds members of the catchments' hourly rain.")
    totals = outcome.totals.to_dataframe().rename_axis(None).assign(truth=true_means.sum())
    click.echo("\nThe synthetic storm's totals in mm, with their 90% interval:")
    click.echo(totals[["rainfall", "lower", "upper", "truth"]].round(1).to_string())


def _storm_in(path: str, like: xr.DataArray) -> xr.DataArray:
    """The storm's hours of one of the sample's grids, on the cells that were mapped."""
    with xr.open_dataset(path, decode_coords="all") as grids:
        hours = grids["rainfall"].sel(time=_HOURS).load()
    return hours.rio.reproject_match(like).where(like.notnull().values)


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
