"""How long work reports its progress."""

from collections.abc import Callable

from rainnet_geo.errors import InputError

Progress = Callable[[str, float], None]
"""Called with the name of the task in hand and the share of it that is done, from 0 to 1."""


def report(progress: Progress | None, task: str, done: float) -> None:
    if progress is not None:
        if not callable(progress):
            raise InputError("progress= takes a function of the task's name and the share done.")
        progress(task, min(float(done), 1.0))
