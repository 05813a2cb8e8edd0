"""Standard error: progress, warnings and messages, for a person or as JSON lines."""

import codecs
import io
import json
import logging
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rainnet_geo.errors import RainnetWarning


def print_any_letter() -> None:
    """On Windows, redirected output has a code page, which may lack the ² of km² or a name."""
    codecs.register_error("rainnet", _nearest_letters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rainnet")


def _nearest_letters(error: UnicodeError) -> tuple[str, int]:
    """A letter without its accent, or a raised digit on the line. Anything else as its escape."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore")
    return (plain or letter.encode("ascii", "backslashreplace")).decode(), error.start + 1


class Console(logging.Handler):
    """`style` is `bar`, `json` or `none`. JSON lines carry `event`, and `message` or progress."""

    def __init__(self, style: str) -> None:
        super().__init__(logging.INFO)
        self.style = style
        self.warnings: list[str] = []
        self._logged: set[str] = set()
        self._bar: Any = None
        self._task = ""

    def progress(self, task: str, done: float) -> None:
        """The callback that library functions take."""
        if self.style == "json":
            self._event("progress", task=task, fraction=round(done, 4))
        elif self.style == "bar":
            from tqdm import tqdm

            if self._bar is None or self._task != task:
                self._close_bar()
                self._task = task
                layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
                self._bar = tqdm(
                    desc=task, total=1, bar_format=layout, delay=0.5, leave=False, disable=None
                )
            self._bar.update(done - self._bar.n)
            if done >= 1:
                self._close_bar()

    def say(self, message: str, kind: str = "info") -> None:
        """A line of the `kind` info, warning or error."""
        if self.style == "json":
            self._event(kind, message=message)
            return
        self._close_bar()
        prefix = "" if kind == "info" else f"{kind.capitalize()}: "
        sys.stderr.write(f"{prefix}{message}\n")
        sys.stderr.flush()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() in self._logged:
            return
        self._logged.add(record.getMessage())
        if self.style == "json" and (period := getattr(record, "period", None)):
            self._event("info", message=record.getMessage(), period=period)
        else:
            self.say(record.getMessage())

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Show the library's log and warnings here, each once."""
        logger = logging.getLogger("rainnet_geo")
        level = logger.level
        logger.addHandler(self)
        logger.setLevel(logging.INFO)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", RainnetWarning)
                warnings.showwarning = self._show_warning
                yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)
            self._close_bar()

    def _show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.warnings:
            self.warnings.append(str(message))
            self.say(str(message), "warning")

    def _event(self, event: str, **content: Any) -> None:
        sys.stderr.write(json.dumps({"event": event, **content}) + "\n")
        sys.stderr.flush()

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
