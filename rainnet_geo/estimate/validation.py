"""`cross_validate`: how well a method predicts readings that it has not seen."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.network import Network
from rainnet_geo.data.progress import Progress, report
from rainnet_geo.data.readings import Readings, Steps
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.choice import Choice
from rainnet_geo.estimate.scores import Classes, classes_of, score_table
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import Arrays, with_interval

_READINGS_AT_ONCE = 1_500_000


class Validation(NamedTuple):
    """`scores` has rows for the method and for `idw`. Its first row is the method's overall score.

    `by` is all, gauge, amount (of the reading), estimate, or distance (to the nearest gauge that
    reported), and `group` is the class. `mean` is that of the readings, and `bias` is estimate
    minus reading. `priame` and `prirmse` are the percentages by which the absolute bias and the
    RMSE are below IDW's. `coverage` is the share of readings inside their interval, and `brier`
    scores the probability of rain.

    `predictions` has `observed`, and the method's variables for each reading.
    """

    scores: pd.DataFrame
    predictions: xr.Dataset


def cross_validate(
    rain: xr.DataArray,
    *,
    method: str = "auto",
    folds: int | None = None,
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    power: float | None = None,
    dem: Any = None,
    level: float = 0.9,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Predict each reading from other gauges, and score that beside IDW (power 2, 15 gauges).

    By default each gauge is left out in turn under one model. With `folds`, that many sets of
    gauges are withheld in turn and the model is fitted anew without each. Gauges at one place are
    withheld together. `auto` uses the gauges' elevations if it has them, as it would for any
    points. The other options are those of `interpolate`.
    """
    choice = Choice.of(
        method=method,
        model=model,
        variogram=variogram,
        neighbors=neighbors,
        power=power,
        dem=dem,
        level=level,
        threads=threads,
        progress=progress,
    )
    return validate(choice.readings(rain), choice, folds=folds, with_elevation=True)


def validate(
    readings: Readings, choice: Choice, *, folds: int | None, with_elevation: bool
) -> Validation:
    """Without `with_elevation` only a DEM brings in elevation, as is so for a map."""
    readings = replace(readings, rain=readings.rain.compute())
    steps, network = readings.steps(), readings.network
    if not steps.can_withhold:
        raise InputError("No step has readings at two places, so none can be withheld. Add gauges.")
    fold_of = np.arange(len(network)) if folds is None else _folds(network, steps, folds, choice)

    def predict(choice: Choice) -> Arrays:
        if folds is None:
            return _left_out(readings, steps, choice, with_elevation)
        return _by_folds(readings, steps, choice, fold_of, with_elevation)

    found = predict(choice)
    is_baseline = choice.name == "idw" and choice.neighbors is None and choice.power is None
    baseline = found if is_baseline else predict(choice.baseline())
    observed = np.asarray(readings.table, dtype=float)
    distance = _nearest_reporting(network, steps, fold_of)[:, network.place_of]
    known = np.isfinite(observed) & np.isfinite(baseline["rainfall"])[:, network.place_of]
    known &= np.isfinite(found["rainfall"])[:, network.place_of] & ~np.isnan(distance)
    step, gauge = known.nonzero()
    flat = {key: values[step, network.place_of[gauge]] for key, values in found.items()}
    name = "idw as given" if choice.name == "idw" and not is_baseline else choice.name
    results = {name: flat, "idw": {"rainfall": baseline["rainfall"][step, network.place_of[gauge]]}}
    groupings = {
        "all": Classes(np.zeros(len(gauge), dtype=int), ["all"]),
        "amount": classes_of(observed[known], "mm"),
        "estimate": classes_of(flat["rainfall"], "mm"),
        "distance": classes_of(distance[known] / 1000, "km", (1, 1.5, 2, 3, 5, 7)),
        "gauge": Classes(gauge, list(network.gauges.ids)),
    }
    predictions = readings.rain.to_dataset(name="observed")
    for key in choice.gives:
        values = np.where(known, found[key][:, network.place_of], np.float32("nan"))
        units = {"units": "1" if key == "probability" else "mm"}
        predictions[key] = (readings.rain.dims, values.reshape(readings.rain.shape), units)
    predictions.attrs = {"method": choice.name, "level": choice.level}
    return Validation(score_table(observed[known], results, groupings), predictions)


def _left_out(readings: Readings, steps: Steps, choice: Choice, with_elevation: bool) -> Arrays:
    method, _ = choice.method(readings, targets_have_elevation=with_elevation)
    results = {name: np.empty(steps.values.shape, np.float32) for name in choice.gives}
    for rows in slices(len(steps), max(_READINGS_AT_ONCE // len(method.sites), 1)):
        found = method.left_out(steps[rows], Effort(choice.threads))
        found = with_interval(method, found, choice.level) if "std" in found else found
        for name, values in results.items():
            values[rows] = found[name]
        report(choice.progress, f"Validating {choice.name}", rows.stop / len(steps))
    return results


def _folds(network: Network, steps: Steps, folds: int, choice: Choice) -> NDArray:
    """Each place's fold: at random, but the same on every run and in any order of gauges."""
    places = np.lexsort(network.xy.T)
    places = places[np.isfinite(steps.values).any(axis=0)[places]]
    if not isinstance(folds, Integral) or not 2 <= folds <= len(places):
        raise InputError(
            f"There cannot be {folds} folds. Give from 2 to {len(places)}, the gauges."
        )
    if choice.model is not None:
        raise InputError("Folds fit the model anew, so a model cannot be given. Leave one out.")
    fold_of = np.zeros(len(network), dtype=int)
    fold_of[np.random.default_rng(0).permutation(places)] = np.arange(len(places)) % folds
    return fold_of


def _by_folds(
    readings: Readings, steps: Steps, choice: Choice, fold_of: NDArray, with_elevation: bool
) -> Arrays:
    network, folds = readings.network, int(fold_of.max()) + 1
    results = {name: np.empty(steps.values.shape, np.float32) for name in choice.gives}
    whole = Effort(choice.threads, partial(report, choice.progress, f"Validating {choice.name}"))
    for fold in range(folds):
        out = fold_of == fold
        kept = np.flatnonzero(~out[network.place_of])
        rest = Readings(readings.rain.isel(gauge=kept), network.among(kept))
        placed = with_elevation and bool(np.isfinite(network.elevation[out]).all())
        method, terrain = replace(choice, progress=None).method(rest, targets_have_elevation=placed)
        targets = terrain.sites_at(network.xy[out], network.elevation[out])
        found = method.at_points(
            rest.steps(), targets, choice.gives, whole.part(fold, fold + 1, folds)
        )
        found = with_interval(method, found, choice.level) if "std" in found else found
        for name, values in results.items():
            values[:, out] = found[name]
    return results


def _nearest_reporting(network: Network, steps: Steps, fold_of: NDArray) -> NDArray:
    """Metres to the nearest place of another fold that reported; NaN if there is none."""
    reported = np.isfinite(steps.values)
    distance = np.full(reported.shape, np.nan, dtype=np.float32)
    tree, every = KDTree(network.xy), list(range(1, len(network) + 1))
    for place in range(len(network)):
        rows = np.flatnonzero(reported[:, place])
        for ranks in (every[:12], every[12:]):
            if len(rows) and ranks:
                reach, others = tree.query(network.xy[place], k=ranks)
                usable = reported[np.ix_(rows, others)] & (fold_of[others] != fold_of[place])
                settled = usable.any(axis=1)
                distance[rows[settled], place] = reach[usable.argmax(axis=1)[settled]]
                rows = rows[~settled]
    return distance
