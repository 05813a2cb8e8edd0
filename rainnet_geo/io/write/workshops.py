"""The hidden folders in which outputs are drafted, and clearing away those that a kill left."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

EARLIER = ".earlier"
"""The name under which a workshop holds the output that is being replaced."""

_PREFIX = ".rainnet-partial-"


@contextmanager
def workshop(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`. Parents made for it go again if they stay empty."""
    _clear_abandoned(folder)
    made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    # Not mkdtemp: on Windows its private permissions would stay with the published file.
    place = folder / f"{_PREFIX}{secrets.token_hex(4)}"
    try:
        place.mkdir(parents=True)
        with _locked(place):
            yield place
    finally:
        shutil.rmtree(place, ignore_errors=True)
        for parent in made:
            with suppress(OSError):
                parent.rmdir()


def _clear_abandoned(folder: Path) -> None:
    """An empty workshop may be about to be locked, and one with an earlier output is its refuge."""
    for place in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if any(place.iterdir()) and not (place / EARLIER).exists():
                with _locked(place) as abandoned:
                    if abandoned:
                        shutil.rmtree(place)


@contextmanager
def _locked(place: Path) -> Iterator[bool]:
    """Whether a lock was had, which lasts no longer than its process. Windows has none such."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(place, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
        yield held
