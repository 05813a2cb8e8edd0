"""A run's inputs and options as the report lists them, and the command that repeats it."""

import hashlib
import logging
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from rainnet_geo.cli.command import names_input
from rainnet_geo.report.page import Provenance
from rainnet_geo.report.section import Table

_IDLE = ("threads", "scheduler", "progress")  # these change no result
_READERS = logging.getLogger("rainnet_geo.io")


class Notes(logging.Handler):
    """Keeps what the readers log, such as a unit that they assumed."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())

    def __enter__(self) -> list[str]:
        _READERS.addHandler(self)
        return self.lines

    def __exit__(self, *_: object) -> None:
        _READERS.removeHandler(self)


def provenance(
    command: click.Command, given: Mapping[str, Any], notes: list[str], warnings: list[str]
) -> Provenance:
    """`given` holds the command's parameters by name."""
    words, inputs, options = ["rainnet", str(command.name)], [], []
    for parameter, value in _settings(command, given):
        flag = [] if isinstance(parameter, click.Argument) else [parameter.opts[-1]]
        if isinstance(parameter.type, click.Path) or names_input(parameter, value):
            value = str(Path(value).absolute())
        if names_input(parameter, value):
            inputs.append([flag[0] if flag else "RAIN", value, _fingerprint(Path(value))])
        else:
            options.append([*flag, value])
        words += flag if getattr(parameter, "is_flag", False) else [*flag, value]
    return Provenance(
        Table("Files read.", ["Input", "File", "SHA-256 begins"], inputs, (0, 1)),
        Table("Options, given or by default.", ["Option", "Value"], options, (0, 1)),
        " ".join(map(_quoted_for_windows, words)) if os.name == "nt" else shlex.join(words),
        list(dict.fromkeys(notes)),
        list(warnings),
    )


def _settings(
    command: click.Command, given: Mapping[str, Any]
) -> Iterator[tuple[click.Parameter, str]]:
    for parameter in command.params:
        value = None if parameter.name in _IDLE else given.get(str(parameter.name))
        for one in (
            value
            if isinstance(value, tuple)
            else ()
            if value is None or value is False
            else (value,)
        ):
            yield parameter, str(one).removesuffix(".0") if isinstance(one, float) else str(one)


def _fingerprint(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


def _quoted_for_windows(word: str) -> str:
    """For cmd.exe, where `&`, `;` and the like need quotes as much as a space does."""
    if re.fullmatch(r"[\w.:/\\-]+", word):
        return word
    # Backslashes count double before a quote, and a quote is written twice.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
