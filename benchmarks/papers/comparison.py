"""A table of our values with the printed ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.networks import ROOT

PRINTED = ROOT / "tests" / "files" / "papers"
MILE = 1609.344


@dataclass(frozen=True)
class Comparison:
    """`printed` is labelled, with NaN where it is illegible. `ours` has the same shape."""

    printed: pd.DataFrame
    ours: np.ndarray
    decimals: int

    @property
    def differences(self):
        return (self.printed - np.asarray(self.ours, dtype=float)).abs()

    def rows(self, chosen):
        return Comparison(self.printed[chosen], np.asarray(self.ours)[chosen], self.decimals)

    def __str__(self):
        def cell(ours, printed):
            return (
                f"{ours:.{self.decimals}f} ({'illegible' if np.isnan(printed) else f'{printed:g}'})"
            )

        names = self.printed.index.names
        labels = self.printed.index.to_frame().astype(str).to_numpy()
        rows = zip(labels, np.asarray(self.ours), self.printed.to_numpy(), strict=True)
        return markdown(
            [*names, *self.printed.columns],
            [[*label, *map(cell, ours, printed, strict=True)] for label, ours, printed in rows],
        )


def table(corner, columns, rows):
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=corner), columns, float)


def markdown(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
