"""`rainnet fit`, `map`, `areal`, `ensemble` and `validate`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.options import declared
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.data.covariates import Covariates
from rainnet_geo.errors import InputError, listing
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.methods.options import MethodOptions

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from rainnet_geo.data.catchments import Catchments
    from rainnet_geo.estimate.jobs import Job
    from rainnet_geo.methods.base import Inputs

_POINT_COLUMNS = ("rainfall", "std", "lower", "upper", "probability")


@command("fit")
@rain_options()
@options.output("The model, a .json file.")
@options.dem
@options.background
@click.option(
    "--kind",
    type=click.Choice(["exponential", "bessel", "spherical", "gaussian", "power"]),
    help="The family of the kriging method's variogram.  [default: the one that predicts best]",
)
@declared(Covariates, "radar")
@options.threads
def fit_command(console: Console, source: RainSource, output: str, **how: Any) -> None:
    """Fit a model to the readings, and say what was chosen.

    With --model, the other commands then use it without fitting again.
    """
    from rainnet_geo.io.write.atomic import check_output
    from rainnet_geo.methods.model import fit_model

    check_output(output, (".json",))
    model = fit_model(read_given(console, source, how, fitting=("kind", "radar"))[0])
    model.save(output)
    click.echo(model.summary)
    console.say(f"Wrote {output}.")


@command("map")
@rain_options()
@options.output("A .tif, .nc, .zarr or .csv. X.tif comes with X_std.tif and X_probability.tif.")
@declared(TaskOptions, "resolution", "bounds", "bounds_crs", "like", "at")
@options.catchments(required=False)
@declared(TaskOptions, "mask", "max_distance", "total", "variables", "above", "dry_below")
@options.estimator
@options.scheduler
def map_command(
    console: Console, source: RainSource, output: str, scheduler: str | None, **given: Any
) -> None:
    """Map the rainfall of every step, or estimate it at points.

    The grid covers the bounds, else the catchments, else the gauges.
    """
    from rainnet_geo.estimate.jobs import Job
    from rainnet_geo.estimate.targets import read_places, read_task
    from rainnet_geo.io.write.fields import check_field_output

    task = read_task(given)
    check_field_output(output, steps=1, on_grid=task.at is None)
    inputs, areas = read_given(console, source, given)
    places = read_places(task, inputs.record.network, areas, source.crs)
    if task.total is None:
        check_field_output(
            output, steps=len(inputs.record.in_period().table), on_grid=task.at is None
        )
    job = Job.of("field", inputs, places, task)
    is_table = task.at is not None and output.lower().endswith(".csv")
    columns = _POINT_COLUMNS if is_table and task.variables is None and task.total is None else ()
    console.say(f"Wrote {', '.join(map(str, _write_map(job, output, scheduler, columns)))}.")


@command("areal")
@rain_options()
@options.catchments()
@options.output("A .csv, .gpkg or .nc of each catchment's rainfall, or a model's file or folder.")
@options.model_format
@declared(TaskOptions, "total", "above", "bands")
@options.estimator
@options.scheduler
def areal_command(
    console: Console, source: RainSource, output: str, scheduler: str | None, **given: Any
) -> None:
    """Give each catchment's mean rainfall, with its error and interval."""
    from rainnet_geo.estimate.jobs import Job
    from rainnet_geo.estimate.targets import read_task
    from rainnet_geo.io.write.forcing import models
    from rainnet_geo.io.write.formats import check_format
    from rainnet_geo.io.write.tables import write_means

    if model := models.forcing_format(output, given["format"]):
        models.check_forcing_path(output, model)
    else:
        check_format(output, "means")
    task, (inputs, catchments) = read_task(given), read_given(console, source, given)
    if model and task.total is None:
        models.check_forcing_steps(inputs.record.in_period().rain, model)
    means = Job.of("means", inputs, catchments, task).result(scheduler=scheduler)
    if model:
        console.say(f"Wrote {listing(models.write_forcing(means, output, model), 3)}.")
    else:
        write_means(means, output)
        console.say(f"Wrote {output}.")


@command("ensemble")
@rain_options()
@options.output("A .nc, .zarr or .csv; or for catchments, a model's file or folder.")
@options.model_format
@declared(TaskOptions, "members", "seed", "resolution", "bounds", "bounds_crs", "like", "at")
@options.catchments(required=False)
@declared(TaskOptions, "mask", "max_distance", "total")
@declared(MethodOptions, "method", "model", "variogram", "neighbors", "threads")
@options.period_only
@options.dem
@options.background
@options.scheduler
def ensemble_command(
    console: Console, source: RainSource, output: str, scheduler: str | None, **given: Any
) -> None:
    """Simulate records that agree with the gauges, and are as rough as real rain.

    They are maps, or lie at points. Catchments without a grid or points give their means.
    """
    from rainnet_geo.estimate.jobs import Job
    from rainnet_geo.estimate.targets import places_or_catchments, read_task
    from rainnet_geo.io.write.fields import check_members_output
    from rainnet_geo.io.write.forcing import models

    if model := models.forcing_format(output, given["format"]):
        models.check_forcing_path(output, model)
    else:
        check_members_output(output)
    task, (inputs, catchments) = read_task(given), read_given(console, source, given)
    targets = places_or_catchments(task, inputs.record.network, catchments, source.crs)
    if model and targets is not catchments:
        raise InputError(
            "A model's files hold the means of catchments. Give --catchments and no grid or points."
        )
    if model and task.total is None:
        models.check_forcing_steps(inputs.record.in_period().rain, model)
    job = Job.of("members", inputs, targets, task)
    if model:
        paths = models.write_forcing(job.result(scheduler=scheduler), output, model)
    else:
        paths = _write_map(job, output, scheduler, ())
    console.say(f"Wrote {listing(paths, 3)}.")


@command("validate")
@rain_options()
@options.output("A .csv of scores: overall, and by amount, estimate, distance and gauge.")
@click.option("--predictions", type=click.Path(), help="Also write each prediction to this .csv.")
@declared(TaskOptions, "folds", "as_map", "total")
@options.estimator
def validate_command(
    console: Console, source: RainSource, output: str, predictions: str | None, **given: Any
) -> None:
    """Score a method on withheld gauges, beside inverse distance weighting."""
    from rainnet_geo.estimate.targets import read_task
    from rainnet_geo.estimate.validation import validate
    from rainnet_geo.io.write.atomic import check_output, together
    from rainnet_geo.io.write.tables import write_csv

    paths = [output] if predictions is None else [output, predictions]
    for path in paths:
        check_output(path, (".csv",))
    found = validate(read_given(console, source, given)[0], read_task(given))
    with together():
        write_csv(found.scores, output)
        if predictions is not None:
            write_csv(_prediction_table(found.predictions), predictions)
    overall = found.scores[found.scores["by"] == "all"].drop(columns=["by", "group"])
    click.echo(overall.to_string(index=False, na_rep="-", float_format="{:.4g}".format))
    console.say(f"Wrote {' and '.join(paths)}.")


def read_given(
    console: Console, source: RainSource, given: dict[str, Any], fitting: tuple[str, ...] = ()
) -> tuple[Inputs, Catchments | None]:
    """Take a command's parameters through the door."""
    from rainnet_geo.cli.compiling import compiling_ahead
    from rainnet_geo.estimate.inputs import read_inputs
    from rainnet_geo.estimate.targets import catchments_in

    others = (given.get(name) for name in ("model", "variogram", "neighbors"))
    if given.get("method", "auto") == "auto" and all(other is None for other in others):
        click.get_current_context().with_resource(compiling_ahead(given.get("threads")))
    # A command without the flag, as `fit` is, estimates no period and learns from the one given.
    read = partial(source.read_with_period, whole=not given.get("period_only", True))
    given = given | {"read_rain": read, "crs": source.crs, "progress": console.progress}
    inputs = read_inputs(given, fitting=fitting)
    return inputs, catchments_in(given, inputs.record.network)


def _write_map(job: Job, path: str, scheduler: str | None, columns: tuple[str, ...]) -> list[Path]:
    """Stream a job's field to its files. Those `columns` that its method lacks are left empty."""
    from rainnet_geo.estimate.lazy import write_zarr_from_cluster
    from rainnet_geo.io.write.fields import write_field

    if scheduler is not None and Path(path).suffix.lower() == ".zarr":
        write_zarr_from_cluster(job.plan, job.table, scheduler, job.effort, path)
        return [Path(path)]
    blocks = (
        block.assign({n: block["rainfall"] * float("nan") for n in columns if n not in block})
        for block in job.blocks(scheduler)
    )
    return write_field(blocks, path, axis=job.plan.axis)


def _prediction_table(predictions: xr.Dataset) -> pd.DataFrame:
    """A row for each reading that was predicted. One event has an empty time."""
    import numpy as np
    import pandas as pd

    step, gauge = np.atleast_2d(predictions["rainfall"].notnull().values).nonzero()
    times = predictions.get_index("time")[step] if "time" in predictions.dims else ""
    columns = {name: np.atleast_2d(values)[step, gauge] for name, values in predictions.items()}
    return pd.DataFrame({"time": times, "gauge": predictions["gauge"].values[gauge], **columns})
