"""What every command shares: its console, its exit status and the guard on its inputs."""

import functools
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from rainnet_geo.cli.console import Console
from rainnet_geo.errors import RainnetError

INPUT = click.Path(exists=True)
"""The type of every parameter that names an input. No output may replace such a file."""


class OpenChoice(click.Choice):
    """The usual values. Any other text is passed on, and may name an input."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value


def names_input(parameter: click.Parameter, value: Any) -> bool:
    if isinstance(parameter.type, OpenChoice) and value not in (None, *parameter.type.choices):
        return Path(value).is_file()
    return parameter.type is INPUT


def command(name: str) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command of a function that takes a `Console` and then its parameters."""

    def decorate(function: Callable[..., None]) -> click.Command:
        @functools.wraps(function)
        def run(progress: str, **parameters: Any) -> None:
            from rainnet_geo.io.write.atomic import protecting

            console = Console(progress)
            try:
                with console.listening(), _terminable(), protecting(_inputs(parameters)):
                    function(console, **parameters)
            except RainnetError as error:
                console.say(str(error), "error")
                sys.exit(2)
            except MemoryError:
                console.say("Memory ran out. Use a coarser grid or a shorter period.", "error")
                sys.exit(2)
            except KeyboardInterrupt:
                console.say("Stopped. Earlier outputs are as they were.", "error")
                sys.exit(130)

        made = click.command(name)(run)
        made.params.append(
            click.Option(
                ["--progress"],
                type=click.Choice(["bar", "json", "none"]),
                default="bar",
                help="How to show progress on standard error; json writes a line per event.",
            )
        )
        return made

    return decorate


def _inputs(parameters: dict[str, Any]) -> list[str]:
    declared = click.get_current_context().command.params
    given = [
        parameters.get(str(p.name)) for p in declared if names_input(p, parameters.get(str(p.name)))
    ]
    return [
        path for value in given if value for path in ([value] if isinstance(value, str) else value)
    ]


@contextmanager
def _terminable() -> Iterator[None]:
    """Treat a request to terminate like Ctrl-C, so that half-written files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
