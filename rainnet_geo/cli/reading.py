"""The RAIN argument and the options that say how to read it."""

import functools
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli.command import INPUT
from rainnet_geo.cli.options import Decorator, declared, together
from rainnet_geo.errors import InputError
from rainnet_geo.io.read.options import DescribedFile, Options

if TYPE_CHECKING:
    import xarray as xr

    from rainnet_geo.data.record import Span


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

    def require_gauges(self, otherwise: str) -> None:
        """For a command that can do without readings, given what `otherwise` names."""
        if not self.paths and self.gauges is None:
            raise InputError(f"There are no gauges. Name the readings (RAIN), or give {otherwise}.")
        if not self.paths and {"start", "end"} & set(self.options):
            raise InputError(
                "--start and --end choose among readings, and there are none. Name them (RAIN), or "
                "leave these out."
            )

    def read(self, located: bool = True) -> xr.DataArray:
        """The checked record of the period. With `located=False` it need not have coordinates."""
        return self.read_with_period(whole=False, located=located)[0]

    def read_with_period(
        self, whole: bool, located: bool = True
    ) -> tuple[xr.DataArray, Span | None]:
        """If asked for, the `whole` record and the period in it."""
        from rainnet_geo.data.hand_built import NO_POSITIONS
        from rainnet_geo.io.read.rainfall import read_record

        if not self.paths:
            raise InputError("This needs readings. Name their file (RAIN).")
        source = self.paths[0] if len(self.paths) == 1 else self.paths
        options = Options(**self.options, keeps_whole=whole)
        rain, period = read_record(source, options, needs_places=located)
        if located and "x" not in rain.coords:
            raise InputError(NO_POSITIONS)
        return rain, period


def rain_options(required: bool = True) -> Decorator:
    """Add RAIN and the reading options, and hand them on as one parameter, `source`."""

    def decorate(function: Any) -> Any:
        @functools.wraps(function)
        def gather(*arguments: Any, rain: tuple[str, ...], **parameters: Any) -> Any:
            options = {f.name: parameters.pop(f.name) for f in fields(Options) if f.metadata}
            given = {name: value for name, value in options.items() if value not in (None, ())}
            return function(*arguments, source=RainSource(rain, given), **parameters)

        paths = click.argument("rain", nargs=-1, type=INPUT, required=required)
        return together(paths, declared(Options))(gather)

    return decorate
