"""The Python that holds the library: finding one, building it and running it."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PLUGIN_FOLDER = Path(__file__).resolve().parent.parent


class Failure(Exception):
    """Something that the user can put right. The message says how."""


class Cancelled(Failure):
    def __init__(self) -> None:
        super().__init__("Cancelled.")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. It is no fault if Windows still holds a file in it at the end."""
    folder = tempfile.mkdtemp(prefix="rainnet-")
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
