"""The Python that holds the library: finding one, building it and running it."""

from pathlib import Path

PLUGIN_FOLDER = Path(__file__).resolve().parent.parent


class Failure(Exception):
    """Something that the user can put right. The message says how."""


class Cancelled(Failure):
    def __init__(self) -> None:
        super().__init__("Cancelled.")
