"""`rainnet check`: readings that are probably wrong."""

from dataclasses import replace

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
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
