"""Standard error: progress, warnings and messages, for a person or as JSON lines."""

import json
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rainnet_geo.errors import RainnetWarning


class Console(logging.Handler):
    """`style` is `bar`, `json` or `none`. JSON lines carry `event`, and `message` or progress."""

    def __init__(self, style: str) -> None:
        super().__init__(logging.INFO)
        self.style = style
        self.warnings: list[str] = []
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
        self.say(record.getMessage())

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Show the library's log and warnings here, each warning once."""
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
