"""The RAIN argument and the options that say how to read it."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli.command import INPUT
from rainnet_geo.cli.options import Decorator, together
from rainnet_geo.errors import InputError
from rainnet_geo.io.read.options import DescribedFile, Options

if TYPE_CHECKING:
    import xarray as xr

# Each is the keyword of `read_rainfall` with the same name.
_OPTIONS: dict[str, dict[str, Any]] = {
    "gauges": {"type": INPUT, "help": "A table or point layer of the gauges' ids and places."},
    "crs": {"help": "The CRS of tables that carry none, such as EPSG:32632, or 'local'."},
    "units": {"help": "The readings' unit: mm, cm, in, 0.1mm, 0.01in, or a rate such as mm/h."},
    "sheet": {
        "help": "The workbook's sheet, or the GeoPackage's layer, of the readings; '*' for all."
    },
    "start": {"help": "The first year, month, day or time to read, such as 1990-06."},
    "end": {"help": "The last year, month, day or time to read; all of it is included."},
    "missing": {
        "multiple": True,
        "metavar": "CODE",
        "help": "Codes for no reading, such as 999,888; 'none' if such numbers are rain.",
    },
    "zero": {"multiple": True, "metavar": "CODE", "help": "Codes for no rain, such as -1."},
    "layout": {
        "help": "wide, long, event, gauge-per-row, year-per-row, month-per-row or day-per-row."
    },
    "time_column": {"help": "The column of times, or several, as in date,hour."},
    "gauge_column": {"help": "The column of the readings that holds each row's gauge."},
    "value_column": {"help": "The column, or NetCDF variable, of rainfall."},
    "gauge_sheet": {"help": "The sheet or layer of the gauge table."},
    "id_column": {"help": "The gauge table's column of ids."},
    "x_column": {"help": "The column of x or longitude."},
    "y_column": {"help": "The column of y or latitude."},
    "elevation_column": {"help": "The column of elevation."},
    "skip_unplaced": {
        "is_flag": True,
        "default": None,
        "help": "Leave out gauges that have no coordinates.",
    },
    "date_format": {
        "help": "How times are written, such as %d/%m/%Y, or day-first or month-first."
    },
    "timezone": {"help": "The zone of times that carry none, such as Europe/Rome; gives UTC."},
    "encoding": {"help": "The text's encoding, such as cp1250."},
    "separator": {"help": "What parts the columns: a character, 'tab' or 'space'."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark."},
}


@dataclass(frozen=True)
class RainSource:
    """The readings as the command line names them. `options` holds those that were given."""

    paths: tuple[str, ...]
    options: dict[str, Any]

    @property
    def gauges(self) -> DescribedFile | None:
        """The path of the gauge table, with the options that name its columns."""
        path = self.options.get("gauges")
        return None if path is None else DescribedFile(path, Options(**self.options))

    @property
    def crs(self) -> str | None:
        return self.options.get("crs")

    def read(self, located: bool = True) -> "xr.DataArray":
        """The record. With `located=False` it need not have coordinates."""
        from rainnet_geo.data.record import check_record
        from rainnet_geo.io.read.rainfall import read_record

        if not self.paths:
            raise InputError("This needs readings. Name their file (RAIN).")
        source = self.paths[0] if len(self.paths) == 1 else self.paths
        rain = read_record(source, Options(**self.options), needs_places=located)
        return check_record(rain, located=located)


def rain_options(required: bool = True) -> Decorator:
    """Add RAIN and the reading options, and hand them on as one parameter, `source`."""

    def decorate(function: Any) -> Any:
        @functools.wraps(function)
        def gather(*arguments: Any, rain: tuple[str, ...], **parameters: Any) -> Any:
            options = {name: parameters.pop(name) for name in _OPTIONS}
            given = {name: value for name, value in options.items() if value not in (None, ())}
            return function(*arguments, source=RainSource(rain, given), **parameters)

        return together(
            click.argument("rain", nargs=-1, type=INPUT, required=required),
            *(click.option(f"--{name.replace('_', '-')}", **how) for name, how in _OPTIONS.items()),
        )(gather)

    return decorate
