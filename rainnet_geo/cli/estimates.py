"""`rainnet fit`, `map`, `areal` and `validate`."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import INPUT, command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource, rain_options

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd
    import xarray as xr

    from rainnet_geo.estimate.jobs import Job

_POINT_COLUMNS = ("rainfall", "std", "lower", "upper", "probability")


@command("fit")
@rain_options()
@options.output("The model, a .json file.")
@options.dem
@click.option(
    "--kind",
    type=click.Choice(["exponential", "bessel", "spherical", "gaussian", "power"]),
    help="The family of the kriging method's variogram.  [default: the one that predicts best]",
)
@click.option("--radar", type=INPUT, help="A radar grid of rainfall, for Seo's correlograms.")
@options.threads
def fit_command(console: Console, source: RainSource, output: str, **how: Any) -> None:
    """Fit a model to the readings, and say what was chosen.

    With --model, the other commands then use it without fitting again.
    """
    from rainnet_geo.estimate.fitting import fit
    from rainnet_geo.io.write.atomic import check_output

    check_output(output, (".json",))
    model = fit(source.read(), progress=console.progress, **how)
    model.save(output)
    click.echo(model.summary)
    console.say(f"Wrote {output}.")


@command("map")
@rain_options()
@options.output("A .tif, .nc, .zarr or .csv. X.tif comes with X_std.tif and X_probability.tif.")
@options.resolution
@click.option("--bounds", type=float, nargs=4, metavar="W S E N", help="The area to map.")
@click.option("--bounds-crs", help="The CRS of the bounds, if it is not the gauges'.")
@click.option("--like", type=INPUT, help="A raster whose cells the map takes.")
@click.option(
    "--at", type=INPUT, help="Points to estimate at: a table like the gauges', or a layer."
)
@options.catchments(required=False)
@click.option("--mask", is_flag=True, help="Leave cells outside the catchments empty.")
@click.option(
    "--max-distance",
    type=float,
    metavar="M",
    help="Leave cells empty beyond this many metres from every gauge that reported.",
)
@options.total
@click.option("--variables", help="Some of rainfall,std,lower,upper,probability, with commas.")
@click.option(
    "--dry-below", type=float, default=0.0, metavar="MM", help="Set smaller estimates to zero."
)
@options.estimator
@options.scheduler
def map_command(
    console: Console, source: RainSource, output: str, scheduler: str | None, **given: Any
) -> None:
    """Map the rainfall of every step, or estimate it at points.

    The grid covers the bounds, else the catchments, else the gauges.
    """
    from dataclasses import fields

    from rainnet_geo.estimate.choice import Choice
    from rainnet_geo.estimate.fields import What, Where, field_job
    from rainnet_geo.io.read.catchments import read_catchments
    from rainnet_geo.io.read.points import read_points
    from rainnet_geo.io.write.fields import check_field_output

    check_field_output(output, steps=1, on_grid=given["at"] is None)
    if given["variables"] is not None:
        given["variables"] = given["variables"].replace(",", " ").split()
    named = {name: given.pop(name) for name in ("name_field", "layer")}
    place = {field.name: given.pop(field.name) for field in fields(Where)}
    what = What(**{field.name: given.pop(field.name) for field in fields(What)})
    choice = Choice.of(progress=console.progress, **given)
    readings = choice.readings(source.read())
    crs = readings.network.gauges.crs
    if place["catchments"] is not None:
        place["catchments"] = read_catchments(
            place["catchments"], crs=source.crs, gauges_crs=crs, **named
        )
    if place["at"] is not None:
        place["at"] = read_points(place["at"], default_crs=source.crs or crs, what="points")
    if what.total is None:
        check_field_output(output, steps=len(readings.table), on_grid=place["at"] is None)
    job = field_job(readings, choice, Where(**place), what)
    is_table = place["at"] is not None and output.lower().endswith(".csv")
    columns = _POINT_COLUMNS if is_table and what.variables is None and not what.total else ()
    console.say(f"Wrote {', '.join(map(str, _write_map(job, output, scheduler, columns)))}.")


@command("areal")
@rain_options()
@options.catchments()
@options.output("A .csv, .gpkg or .nc of each catchment's rainfall in each step.")
@options.estimator
@options.scheduler
def areal_command(
    console: Console,
    source: RainSource,
    output: str,
    catchments: str,
    name_field: str | None,
    layer: str | None,
    scheduler: str | None,
    **how: Any,
) -> None:
    """Give each catchment's mean rainfall, with its error and interval."""
    from rainnet_geo.estimate.areal import means_job
    from rainnet_geo.estimate.choice import Choice
    from rainnet_geo.io.read.catchments import read_catchments
    from rainnet_geo.io.write.atomic import check_output
    from rainnet_geo.io.write.tables import write_means

    check_output(output, (".csv", ".gpkg", ".nc"))
    choice = Choice.of(progress=console.progress, **how)
    readings = choice.readings(source.read())
    crs = readings.network.gauges.crs
    areas = read_catchments(
        catchments, name_field=name_field, layer=layer, crs=source.crs, gauges_crs=crs
    )
    write_means(gather_means(means_job(readings, choice, areas), scheduler), output)
    console.say(f"Wrote {output}.")


@command("validate")
@rain_options()
@options.output("A .csv of scores: overall, and by amount, estimate, distance and gauge.")
@click.option("--predictions", type=click.Path(), help="Also write each prediction to this .csv.")
@click.option(
    "--folds",
    type=click.IntRange(min=2),
    help="Withhold this many sets of gauges in turn, and refit.  [default: leave one out]",
)
@options.estimator
def validate_command(
    console: Console, source: RainSource, output: str, predictions: str | None, **how: Any
) -> None:
    """Score a method on withheld gauges, beside inverse distance weighting."""
    from rainnet_geo.estimate.validation import cross_validate
    from rainnet_geo.io.write.atomic import check_output, together
    from rainnet_geo.io.write.tables import write_csv

    paths = [output] if predictions is None else [output, predictions]
    for path in paths:
        check_output(path, (".csv",))
    found = cross_validate(source.read(), progress=console.progress, **how)
    with together():
        write_csv(found.scores, output)
        if predictions is not None:
            write_csv(_prediction_table(found.predictions), predictions)
    overall = found.scores[found.scores["by"] == "all"].drop(columns=["by", "group"])
    click.echo(overall.to_string(index=False, na_rep="-", float_format="{:.4g}".format))
    console.say(f"Wrote {' and '.join(paths)}.")


def _write_map(
    job: "Job", path: str, scheduler: str | None, columns: tuple[str, ...]
) -> "list[Path]":
    """Stream a job's field to its files. Those `columns` that its method lacks are left empty."""
    from pathlib import Path

    from rainnet_geo.estimate.lazy import blocks_from_cluster, write_zarr_from_cluster
    from rainnet_geo.io.write.fields import write_field

    if scheduler is not None and Path(path).suffix.lower() == ".zarr":
        write_zarr_from_cluster(job, scheduler, path)
        return [Path(path)]
    blocks = job.blocks() if scheduler is None else blocks_from_cluster(job, scheduler)
    if columns:
        blocks = (
            block.assign({n: block["rainfall"] * float("nan") for n in columns if n not in block})
            for block in blocks
        )
    return write_field(blocks, path, times=job.plan.times)


def gather_means(job: "Job", scheduler: str | None) -> "xr.Dataset":
    import xarray as xr

    from rainnet_geo.estimate.lazy import blocks_from_cluster

    if scheduler is None:
        return job.result()
    blocks = list(blocks_from_cluster(job, scheduler))
    return (
        blocks[0]
        if len(blocks) == 1
        else xr.concat(blocks, "time", coords="minimal", compat="override")
    )


def _prediction_table(predictions: "xr.Dataset") -> "pd.DataFrame":
    """A row for each reading that was predicted. One event has an empty time."""
    import numpy as np
    import pandas as pd

    step, gauge = np.atleast_2d(predictions["rainfall"].notnull().values).nonzero()
    times = predictions.get_index("time")[step] if "time" in predictions.dims else ""
    columns = {name: np.atleast_2d(values)[step, gauge] for name, values in predictions.items()}
    return pd.DataFrame({"time": times, "gauge": predictions["gauge"].values[gauge], **columns})
