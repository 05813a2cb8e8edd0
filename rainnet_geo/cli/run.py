"""`rainnet run` and `demo`: the whole job, into one folder."""

from typing import Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.estimate.options import TaskOptions


@command("run")
@rain_options()
@options.catchments()
@options.output("The folder for the results. It is made if need be.")
@options.declared(TaskOptions, "resolution", "total", "mask", "max_distance")
@options.estimator
@click.option(
    "--active-since",
    metavar="DATE",
    help="Rank the gauges with a reading since this year, month or day, or 'all' of them.  "
    "[default: the record's last 12 months]",
)
@options.scheduler
def run_command(console: Console, source: RainSource, **given: Any) -> None:
    """Do the whole job: maps, catchment means, the gauges' importance and a report.

    The total of the whole period comes too. Without --mask or --max-distance, cells outside both
    the catchments and the gauges' convex hull are left empty; --max-distance inf keeps them.
    """
    from rainnet_geo.cli.whole_job import run_whole_job

    run_whole_job(run_command, console, source, given)


@command("demo")
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    default="rainnet-demo",
    show_default=True,
    help="The folder for the results. The sample's files are copied to its folder `sample`.",
)
@click.option(
    "--storm",
    is_flag=True,
    help="Take the synthetic sample instead: a storm at hourly gauges and a radar, with its truth.",
)
@options.threads
def demo_command(console: Console, output: str, storm: bool, threads: int | None) -> None:
    """Do the whole job on the sample: fifty years of monthly rain in Colorado."""
    from rainnet_geo.cli.demo import colorado, synthetic_storm

    demo = synthetic_storm if storm else colorado
    demo(run_command, console, {"output": output, "threads": threads})
