"""Phrases that the answers about gauges share."""

import math
from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(number: float) -> str:
    """Three significant digits, or all of the whole ones."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def span(numbers: Iterable[float]) -> str:
    """From the least to the greatest, or the one figure that they share."""
    ordered = sorted(numbers)
    return " to ".join(dict.fromkeys([figure(ordered[0]), figure(ordered[-1])]))


def millimetres(variance: float) -> str:
    """The root of a variance."""
    return f"{figure(math.sqrt(variance))} mm"


def money(amount: float) -> str:
    return f"{amount:,.12g}"


def search_name(exact: bool) -> str:
    return "exact" if exact else "heuristic"


def search_sentence(exact: bool) -> str:
    if exact:
        return "The search was exact: no other choice is better."
    return "The search was heuristic (stepwise with exchanges): a slightly better choice may exist."
