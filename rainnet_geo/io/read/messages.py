"""What the messages of every stage share."""

import logging
from collections.abc import Callable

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


def damaged(origin: str, kind: str, error: BaseException) -> InputError:
    reason = str(error).strip().partition("\n")[0][:120].rstrip(".")
    return InputError(f"{origin} cannot be read as {kind} ({reason}). Save or download it again.")
