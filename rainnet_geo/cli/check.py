"""`rainnet check`, `fill` and `doublemass`: a record's faults, gaps and breaks."""

from dataclasses import replace
from typing import Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.estimates import read_given
from rainnet_geo.cli.reading import RainSource, rain_options


@command("check")
@rain_options()
@options.output("A .csv of the flagged readings: time,gauge,rainfall,flag,reason.")
@click.option(
    "--cleaned", type=click.Path(), help="Also write the readings without them, as .csv or .nc."
)
def check_command(console: Console, source: RainSource, output: str, cleaned: str | None) -> None:
    """Flag readings that are probably wrong.

    It finds negative and impossible amounts, spikes, false zeros, stuck values, several days'
    rain booked on one, and series shifted by a day. RAIN itself is never changed.
    """
    from rainnet_geo.io.write.atomic import check_output, together
    from rainnet_geo.io.write.formats import check_format
    from rainnet_geo.io.write.tables import write_csv, write_record
    from rainnet_geo.quality.flags import check, drop_flagged, summary

    check_output(output, (".csv",))
    if cleaned is not None:
        check_format(cleaned, "record")
    rain = replace(source, options=source.options | {"for_checking": True}).read(located=False)
    flags = check(rain, progress=console.progress)
    with together():
        write_csv(flags, output)
        if cleaned is not None:
            write_record(drop_flagged(rain, flags), cleaned)
    console.say(summary(flags, rain))
    console.say(f"Wrote {output}." if cleaned is None else f"Wrote {output} and {cleaned}.")


@command("fill")
@rain_options()
@options.output(
    "A .csv of time,gauge,rainfall,std,lower,upper,filled, or a .nc with the places too."
)
@options.period_only
@options.model
@options.dem
@options.level
@click.option(
    "--extend", is_flag=True, help="Also fill before a gauge's first reading and after its last."
)
@click.option(
    "--unbiased",
    is_flag=True,
    help="Give the wet steps all the rain that was expected in those left dry.",
)
@options.threads
def fill_command(console: Console, source: RainSource, output: str, **how: Any) -> None:
    """Fill each gauge's gaps from its neighbours and its own history.

    Readings stay as they are, and each filled value is marked and has an interval. Known totals of
    several steps are spread over them. The output serves as RAIN in the other commands.
    """
    from rainnet_geo.io.write.formats import check_format
    from rainnet_geo.io.write.tables import write_record
    from rainnet_geo.quality.filling.gaps import filled_record, summary

    check_format(output, "record")
    inputs, _ = read_given(console, source, how)
    result = filled_record(inputs, extend=how["extend"], unbiased=how["unbiased"])
    write_record(result, output)
    console.say(summary(result))
    console.say(f"Wrote {output}.")


@command("doublemass")
@rain_options()
@options.output("A .csv of the breaks: gauge,time,factor,p_value.")
@click.option(
    "--plot",
    type=click.Path(),
    help="Also draw the curves of twelve gauges, the clearest breaks first: .png, .svg or .pdf.",
)
def doublemass_command(console: Console, source: RainSource, output: str, plot: str | None) -> None:
    """Find breaks in the gauges' double-mass curves.

    A break is a lasting change in what a gauge catches beside its neighbours. Its factor is the
    curve's slope after it over that before. Nothing is corrected.
    """
    from rainnet_geo.io.write.atomic import check_output, together, whole
    from rainnet_geo.io.write.tables import write_csv
    from rainnet_geo.quality.double_mass import checked_breaks, summary

    check_output(output, (".csv",))
    suffix = "" if plot is None else check_output(plot, (".png", ".svg", ".pdf"))
    breaks = checked_breaks(source.read(located=False))
    with together():
        write_csv(breaks, output)
        if plot is not None:
            from rainnet_geo.plots.double_mass import sheet

            with whole(plot) as (draft,):
                sheet(breaks).savefig(draft, format=suffix[1:])
    console.say(summary(breaks))
    console.say(f"Wrote {output}." if plot is None else f"Wrote {output} and {plot}.")
