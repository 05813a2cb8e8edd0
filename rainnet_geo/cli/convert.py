"""`rainnet convert`: any readings to one tidy file."""

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource, rain_options


@command("convert")
@rain_options()
@options.output("A .csv of time,gauge,rainfall, or a .nc that also keeps the gauges' places.")
def convert_command(console: Console, source: RainSource, output: str) -> None:
    """Write readings as one tidy file, in mm.

    RAIN is one or more files, a folder or a zip. It needs no coordinates.
    """
    from rainnet_geo.io.write.formats import check_format
    from rainnet_geo.io.write.tables import write_record

    check_format(output, "record")
    write_record(source.read(located=False), output)
    console.say(f"Wrote {output}.")
