"""The `rainnet` command and its list of subcommands."""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

import rainnet_geo
from rainnet_geo.cli.console import print_any_letter

# Each subcommand is `<name>_command` in its module.
_MODULES = {
    "demo": "run",
    "run": "run",
    "fit": "estimates",
    "map": "estimates",
    "areal": "estimates",
    "ensemble": "estimates",
    "isohyets": "drawing",
    "thiessen": "drawing",
    "validate": "estimates",
    "convert": "convert",
    "check": "check",
    "fill": "check",
    "doublemass": "check",
    "importance": "network",
    "select": "network",
    "place": "network",
    "longterm": "longterm",
    "density": "density",
}


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        print_any_letter()  # here, since the help is printed before any command runs
        # Searching the libraries' many objects for garbage took a fifth of starting and stopping.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        return getattr(
            import_module(f"rainnet_geo.cli.{_MODULES[cmd_name]}"), f"{cmd_name}_command"
        )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(rainnet_geo.__version__, prog_name="rainnet")
def main() -> None:
    """Rainfall maps, catchment means and gauge network design from rain gauge readings.

    Start with `rainnet demo`, which runs the whole job on the sample.
    """
