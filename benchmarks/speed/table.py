"""Rows of the printed table, and timing."""

import time
from dataclasses import dataclass

HEADER = "| Job | Measured | Compared | Target | Met |\n|---|---|---|---|---|"


class Unavailable(Exception):
    """A peer or a network that this machine lacks."""


class Failure(Exception):
    """A job that went wrong. The other groups still run."""


@dataclass(frozen=True)
class Row:
    job: str
    measured: str
    compared: str = ""
    target: str = ""
    met: bool | None = None

    def line(self, judged):
        verdict = "" if self.met is None or not judged else "yes" if self.met else "NO"
        cells = (self.job, self.measured, self.compared, self.target if judged else "", verdict)
        return f"| {' | '.join(cells)} |"


def seconds(value):
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s"


def times(ratio):
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"


def timed(work, *arguments):
    """The wall-clock seconds that some work takes, and its result."""
    started = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - started, result


def best_of(repeats, work):
    return min(timed(work)[0] for _ in range(repeats))
