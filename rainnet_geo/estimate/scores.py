"""Scores of withheld readings, overall and by class, as in section 7 of Seo (1998)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.geostat.distribution import Distribution
from rainnet_geo.geostat.parallel import slices

_CASES_AT_ONCE = 100_000  # whose working arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Classes:
    """Case `i` is in the class named `names[index[i]]`."""

    index: NDArray
    names: list[str]

    def mean(self, values: NDArray) -> NDArray:
        with np.errstate(invalid="ignore"):
            return np.bincount(self.index, values, len(self.names)) / self.counts

    @property
    def counts(self) -> NDArray:
        return np.bincount(self.index, minlength=len(self.names))


def classes_of(values: NDArray, unit: str, steps: tuple[float, ...] = (1, 2, 5)) -> Classes:
    """Zero on its own, and then round classes, each with its upper end included."""
    positive = values[(values > 0) & np.isfinite(values)]
    positive = positive[:: len(positive) // 200_000 + 1]
    if not len(positive):
        return Classes(np.zeros(len(values), dtype=int), [f"0 {unit}"])
    round_numbers = np.outer(10.0 ** np.arange(-4, 7), steps).ravel()
    low, high = np.quantile(positive, [0.05, 0.998])
    inner = round_numbers[(round_numbers >= low) & (round_numbers < high)][-8:]
    edges = [0.0, *inner]
    names = [f"{start:g} to {stop:g} {unit}" for start, stop in zip(edges, inner, strict=False)]
    names = [f"0 {unit}", *names, f"over {edges[-1]:g} {unit}"]
    return Classes(np.searchsorted(edges, values), names)


def score_table(
    observed: NDArray,
    results: Mapping[str, Mapping[str, NDArray]],
    groupings: Mapping[str, Classes],
    least: NDArray,
) -> pd.DataFrame:
    """A row for each grouping, class and method. `results` must include the baseline, `idw`.

    `least` is each case's least wet amount, as `Distribution` takes it.
    """
    results = {name: {**f, "crps": _crps(observed, f, least)} for name, f in results.items()}
    tables = []
    for by, classes in groupings.items():
        scored = {name: _scores(observed, found, classes) for name, found in results.items()}
        baseline = scored["idw"]
        for name, table in scored.items():
            # Percentage reductions in the absolute mean error and in the RMSE, against IDW.
            for column, score in (("priame", "bias"), ("prirmse", "rmse")):
                reference = baseline[score].abs().where(baseline[score] != 0)
                table[column] = 100 * (1 - table[score].abs() / reference)
            labels = pd.DataFrame({"method": name, "by": by, "group": classes.names})
            tables.append(labels.join(table)[table["n"] > 0])
    order = ["n", "mean", "bias", "mae", "rmse", "priame", "prirmse", "coverage", "brier", "crps"]
    return pd.concat(tables, ignore_index=True)[["method", "by", "group", *order]]


def _crps(observed: NDArray, found: Mapping[str, NDArray], least: NDArray) -> NDArray:
    """Each reading's continuous ranked probability score. Without a std, the absolute error."""
    scores = np.abs(found["rainfall"] - observed)
    unsure = np.flatnonzero(found["std"] > 0) if "std" in found else np.array([], int)
    for part in slices(len(unsure), _CASES_AT_ONCE):
        cases = unsure[part]
        local = Distribution.of({name: v[cases] for name, v in found.items()}, least[cases])
        scores[cases] = local.crps(observed[cases])
    return scores


def _scores(observed: NDArray, found: Mapping[str, NDArray], classes: Classes) -> pd.DataFrame:
    error = found["rainfall"] - observed
    table = pd.DataFrame(
        {
            "n": classes.counts,
            "mean": classes.mean(observed),
            "bias": classes.mean(error),
            "mae": classes.mean(np.abs(error)),
            "rmse": np.sqrt(classes.mean(error**2)),
            "coverage": np.nan,
            "brier": np.nan,
            "crps": classes.mean(found["crps"]),
        }
    )
    if "lower" in found:
        reading = observed.astype(found["lower"].dtype)
        table["coverage"] = classes.mean((found["lower"] <= reading) & (reading <= found["upper"]))
    if "probability" in found:
        table["brier"] = classes.mean((found["probability"] - (observed > 0)) ** 2)
    return table
