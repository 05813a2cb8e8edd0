"""What the messages of every stage share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rainnet_geo.errors import InputError

Place = Callable[[int], str]
"""Says where a row or cell stands in the user's file, by its index."""

inform = logging.getLogger("rainnet_geo.io.read").info
"""Tells what was understood, where nothing is in doubt."""


def flag(option: str) -> str:
    """An option as messages name it, for Python and for the command."""
    return f"{option}=, --{option.replace('_', '-')}"


class NoReadingsError(InputError):
    """A file or sheet is about something else. Among several, it may be passed over."""


@contextmanager
def reading_as(kind: str, origin: str, *passed: type[BaseException]) -> Iterator[None]:
    """Report a library's errors as damage to the file, but for the classes that are `passed` on."""
    try:
        yield
    except BaseException as error:  # damage surfaces as any class, even as a panic in Rust
        if isinstance(error, (InputError, KeyboardInterrupt, SystemExit, *passed)):
            raise
        reason = str(error).strip().partition("\n")[0][:120].rstrip(".")
        raise InputError(
            f"{origin} cannot be read as {kind} ({reason}). Save or download it again."
        ) from None
