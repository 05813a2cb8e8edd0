"""Running the `rainnet` command, and passing on what it says."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from . import Cancelled, Failure, child

SET_UP = "Plugins > Rainnet > Set up Rainnet (the tool rainnet:setup)"
_VERSION = """
import json, sys, rainnet_geo
sys.stderr.write(json.dumps({"event": "version", "message": rainnet_geo.__version__}) + "\\n")
"""
# Starting Python can cost more than a command, so one process runs all those of a tool.
_COMMANDS = """
from rainnet_geo.cli.main import main
for words in json.loads(sys.argv[1]):
    try:
        main(words, prog_name="rainnet")
    except SystemExit as end:
        if end.code:
            raise
    print(json.dumps({"event": "done"}), file=sys.stderr)
"""
_TRIAL = _VERSION + "import numba, netCDF4, pyogrio; rainnet_geo.sample()"
_BROKEN = r"ModuleNotFoundError|ImportError|Fatal Python error|No Python at|did not find executable"
_BROKEN += r"|pyvenv\.cfg|error while loading shared libraries|Library not loaded"
_DRAFTS = ".rainnet-partial-*"


class Feedback(Protocol):
    """The part of QgsProcessingFeedback that is used here."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, progress: float) -> None: ...
    def setProgressText(self, text: str) -> None: ...
    def pushInfo(self, info: str) -> None: ...
    def pushWarning(self, warning: str) -> None: ...
    def pushConsoleInfo(self, info: str) -> None: ...


class Report:
    """Feedback that keeps what a run says, each thing once, to show it outside the log."""

    def __init__(self, feedback: Feedback) -> None:
        self._feedback = feedback
        self.summary: list[str] = []
        self.warnings: list[str] = []
        self.answer: list[str] = []  # what the command printed
        self.period: dict[str, Any] = {}  # empty for readings without dates
        self.pages: list[str] = []  # files that it wrote for reading, which are no layers

    def __getattr__(self, name: str) -> Any:
        return getattr(self._feedback, name)

    def __str__(self) -> str:
        return "\n".join([*self.summary, *(f"Warning: {warning}" for warning in self.warnings)])

    def pushInfo(self, info: str) -> None:
        if info not in self.summary:
            self.summary += [] if info.startswith("Wrote ") else [info]
            self._feedback.pushInfo(info)

    def pushWarning(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            self._feedback.pushWarning(warning)

    def add_answer(self, line: str) -> None:
        self.answer.append(line)
        if "  " in line:  # a table's row, whose spaces the log would run together
            self._feedback.pushConsoleInfo(line.replace(" ", "\N{NO-BREAK SPACE}"))
        else:
            self._feedback.pushInfo(line)


class Broken(Failure):
    """The interpreter does not start, or cannot import the library."""


def run_commands(
    python: Path,
    lines: Sequence[Sequence[str]],
    report: Report,
    *,
    reword: Callable[[str], str],
    on_version: Callable[[str], None],
) -> None:
    """`reword` puts a message in the dialog's terms. `on_version` hears the library's version."""
    words = json.dumps([[name, "--progress=json", *rest] for name, *rest in lines])
    events = _Events(report, reword, on_version, len(lines))
    events.follow([python, "-c", _VERSION + _COMMANDS, words])


def try_library(python: Path, feedback: Feedback) -> str:
    """Read the sample, which takes most of the compiled packages. Gives the library's version."""
    versions: list[str] = []
    _Events(Report(feedback), str, versions.append).follow([python, "-c", _TRIAL])
    return versions[0]


@contextmanager
def without_leftovers(outputs: Sequence[Path]) -> Iterator[None]:
    """Remove the drafts of a command that was killed before it could, as on Windows it is."""
    folders = {folder for output in outputs for folder in (output, output.parent)}
    earlier = {drafts for folder in folders for drafts in folder.glob(_DRAFTS)}
    stems = tuple(output.stem for output in outputs)
    try:
        yield
    except Failure:
        for drafts in {drafts for folder in folders for drafts in folder.glob(_DRAFTS)} - earlier:
            with suppress(OSError):
                # Another tool may be writing in the same folder, under other names.
                named = all(draft.name.startswith(stems) for draft in drafts.iterdir())
                if named or drafts.parent in outputs:
                    shutil.rmtree(drafts)
        raise


class _Events:
    """A listener to `--progress json`, which writes an object per line on standard error."""

    def __init__(
        self,
        feedback: Report,
        reword: Callable[[str], str],
        on_version: Callable[[str], None],
        commands: int = 1,
    ) -> None:
        self.feedback, self.reword, self.on_version = feedback, reword, on_version
        self.commands, self.done = commands, 0
        self.task = ""
        self.started = False
        self.errors: list[str] = []
        self.stray: list[str] = []

    def follow(self, command: list) -> None:
        printed: list[str] = []
        try:
            status = child.run(
                command,
                on_output=printed.append,
                on_error=self._hear,
                cancelled=self.feedback.isCanceled,
            )
        except Cancelled:
            raise
        except Failure as failure:
            if self.started:
                raise
            raise Broken(str(failure)) from failure
        if self.stray:
            self.feedback.pushConsoleInfo("\n".join(self.stray))
        if status or not self.started:
            raise self._failure(command[0], status)
        for line in printed:
            self.feedback.add_answer(line if "  " in line else self.reword(line))

    def _hear(self, line: str) -> None:
        try:
            event = json.loads(line)
            kind = event["event"]
        except (KeyError, TypeError, ValueError):
            self.stray += [line] if line else []
            return
        message = str(event.get("message", ""))
        if kind == "version":
            self.started = True
            self.on_version(message)
        elif kind == "progress":
            if event["task"] != self.task:
                self.task = event["task"]
                self.feedback.setProgressText(self.task)
            self.feedback.setProgress(100 * (self.done + event["fraction"]) / self.commands)
        elif kind == "done":
            self.done += 1
        elif kind == "error":
            self.errors.append(self.reword(message))
        elif kind == "warning":
            self.feedback.pushWarning(self.reword(message))
        elif message:
            self.feedback.period.update(event.get("period", {}))
            self.feedback.pushInfo(self.reword(message))

    def _failure(self, python: Path, status: int) -> Failure:
        if self.errors:
            return Failure("\n".join(self.errors))
        last = self.stray[-1].rstrip(".") if self.stray else f"exit status {status}"
        if not self.started or re.search(_BROKEN, "\n".join(self.stray)):
            return Broken(f"{python} cannot run the library ({last}).")
        if last.startswith("Error: "):  # the command line itself was refused
            return Failure(self.reword(last.removeprefix("Error: ")) + ".")
        if not self.stray:
            return Failure(
                f"The library was ended from outside ({last}), perhaps for lack of memory. Use a "
                "coarser grid or a shorter period."
            )
        return Failure(f"The library stopped on a fault of its own: {last}. The log has more.")
