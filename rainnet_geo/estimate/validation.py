"""`cross_validate`: how well a method predicts readings that it has not seen."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import Progress, report
from rainnet_geo.data.periods import Periods
from rainnet_geo.data.record import Record
from rainnet_geo.data.steps import Steps, time_axis
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.field import PointGroup, estimate_groups, point_groups
from rainnet_geo.estimate.inputs import read_inputs
from rainnet_geo.estimate.jobs import periods_for
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.scores import Classes, classes_of, score_table
from rainnet_geo.estimate.targets import read_task
from rainnet_geo.estimate.totals import Summation
from rainnet_geo.geostat.distribution import least_rain
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import Arrays, Inputs, variables_of, with_interval
from rainnet_geo.methods.merging.sampling import Sampler
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.methods.patches import method_for

_READINGS_AT_ONCE = 1_500_000  # keeps the working arrays of leave-one-out to about 200 MB

_Groups = list[tuple[Inputs, PointGroup]]
"""The methods that predicted the places, each with what it was fitted to."""


class Validation(NamedTuple):
    """What `cross_validate` gives.

    Attributes
    ----------
    scores : pandas.DataFrame
        Rows for the method and for idw, and with a background for the gauges and for it alone.
        The first is the method's overall score. `by` is all,
        gauge, amount (of the reading), estimate, or distance (to the nearest gauge that reported),
        and `group` is the class. `mean` is that of the readings, and `bias` is estimate minus
        reading, in mm like `mae` and `rmse`. `priame` and `prirmse` are the percentages by which
        the absolute bias and the RMSE are below IDW's. `coverage` is the share of readings inside
        their interval, and `brier` scores the probability of rain. `model` is "with elevation" or
        "without elevation". `crps` is the continuous ranked probability score in mm, of the
        distribution that members and chances come from; for a method without errors it is `mae`.
    predictions : xarray.Dataset
        `observed`, and the method's variables for each reading.
    """

    scores: pd.DataFrame
    predictions: xr.Dataset


def cross_validate(
    rain: xr.DataArray,
    *,
    method: str = "auto",
    folds: int | None = None,
    as_map: bool = False,
    total: Any = None,
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    power: float | None = None,
    dem: Any = None,
    background: Any = None,
    level: float = 0.9,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Predict each reading from other gauges, and score that beside IDW (power 2, 15 gauges).

    Gauges at one place are withheld together.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, or one event, with the gauges' places.
    method : str, default "auto"
        auto, kriging, soe, doe, idw, thiessen, bastin or bastin_monthly. With `variogram` or
        `neighbors`, auto becomes kriging.
    model : RainModel or path, optional
        From `fit`. Without it or a variogram, what the method needs is fitted to `rain`.
    variogram : Variogram or str, optional
        In mm² and metres, taken as it is for every step.
    neighbors : int, optional
        Use only this many nearest gauges. idw, soe and doe use 15 by default.
    power : float, optional
        The power of distance in idw, 2 by default.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres, which auto uses.
    background : path or xarray.DataArray, optional
        A grid of radar, satellite or model rain, or a climatology, as `read_grid` takes or gives
        it. auto uses it as far as withheld gauges show that it helps, and kriging as its drift.
    level : float, default 0.9
        The share of true values that `lower` and `upper` should hold.
    folds : int, optional
        Withhold this many sets of gauges in turn, and fit the model anew without each. By default
        each gauge is left out in turn under one model.
    as_map : bool, default False
        Score the model that makes maps and catchment means, which uses elevation only with a DEM.
        Otherwise auto uses the gauges' own elevations, as it does for any points that have them.
    total : str, table or path, optional
        Score totals, as `interpolate` takes them, in place of steps. A gauge's total counts if it
        lacks none of the period's steps that other gauges have.
    threads : int, optional
        The cores to use; all by default.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    Validation
        `scores`, a table, and `predictions`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> july = rg.sample().rain.sel(time="1997-07")
    >>> scores = rg.cross_validate(july, as_map=True).scores
    >>> scores.loc[0, ["method", "by", "model"]].tolist()
    ['auto', 'all', 'without elevation']
    """
    given = locals()
    return validate(read_inputs(given), read_task(given))


def validate(inputs: Inputs, options: TaskOptions) -> Validation:
    inputs, periods = periods_for(replace(inputs, record=_loaded(inputs.record, options)), options)
    record, how = inputs.record.in_period(), inputs.options
    steps, network = inputs.record.steps()[inputs.record.rows], record.network
    if not steps.can_withhold:
        raise InputError("No step has readings at two places, so none can be withheld. Add gauges.")
    folds = options.folds
    fold_of = np.arange(len(network)) if folds is None else _folds(inputs, steps, folds)

    def predict(inputs: Inputs) -> tuple[Arrays, bool]:
        if folds is None:
            found, groups = _left_out(inputs, steps, options.as_map)
        else:
            found, groups = _by_folds(inputs, fold_of, options.as_map)
        if periods is not None:
            told = [group.method.persistence(fitted) for fitted, group in groups if "std" in found]
            found = _summed(
                found, periods, Summation(told, [g.columns for _, g in groups], how.level)
            )
        return found, any(group.with_elevation for _, group in groups)

    found, with_elevation = predict(inputs)
    is_baseline = how.method == "idw" and how.neighbors is None and how.power is None
    usual = MethodOptions("idw", threads=how.threads, progress=how.progress)
    baseline = found if is_baseline else predict(Inputs(inputs.record, Covariates(), usual))[0]
    read, distance = record.rain, _nearest_reporting(network, steps, fold_of)[:, network.place_of]
    if periods is not None:
        read = _observed_totals(record, periods)
        distance = _summed({"rainfall": distance}, periods)["rainfall"]
        distance /= (periods.stop - periods.first)[:, None]
    observed = np.atleast_2d(read.values).astype(float, copy=False)
    known = np.isfinite(observed) & np.isfinite(baseline["rainfall"])[:, network.place_of]
    known &= np.isfinite(found["rainfall"])[:, network.place_of] & ~np.isnan(distance)
    if not known.any():
        raise InputError(
            "No gauge has every step of a period. Sum over shorter ones (total=, --total)."
        )
    step, gauge = known.nonzero()
    flat = {key: values[step, network.place_of[gauge]] for key, values in found.items()}
    name = "idw as given" if how.method == "idw" and not is_baseline else how.method
    results = {name: flat, "idw": {"rainfall": baseline["rainfall"][step, network.place_of[gauge]]}}
    for label, alone in _each_alone(inputs, predict, periods).items():
        results[label] = {
            key: values[step, network.place_of[gauge]] for key, values in alone.items()
        }
    groupings = {
        "all": Classes(np.zeros(len(gauge), dtype=int), ["all"]),
        "amount": classes_of(observed[known], "mm"),
        "estimate": classes_of(flat["rainfall"], "mm"),
        "distance": classes_of(distance[known] / 1000, "km", (1, 1.5, 2, 3, 5, 7)),
        "gauge": Classes(gauge, list(network.gauges.ids)),
    }
    predictions = read.to_dataset(name="observed")
    for key in variables_of(how.method, periods is not None):
        values = np.where(known, found[key][:, network.place_of], np.float32("nan"))
        units = {"units": "1" if key == "probability" else "mm"}
        predictions[key] = (read.dims, values.reshape(read.shape), units)
    model = "with elevation" if with_elevation else "without elevation"
    predictions.attrs = {"method": how.method, "level": how.level, "model": model}
    least = least_rain(steps.values)[step, 0] if periods is None else np.zeros(len(step))
    scores = score_table(observed[known], results, groupings, least)
    by_model = scores["method"].isin([name, "gauges alone"])
    scores.insert(len(scores.columns) - 1, "model", np.where(by_model, model, "without elevation"))
    return Validation(scores, predictions)


def _each_alone(
    inputs: Inputs, predict: Callable[[Inputs], tuple[Arrays, bool]], periods: Periods | None
) -> dict[str, Arrays]:
    """What the gauges and the background give apart. In its holes, the gauges stand in for it."""
    background, network = inputs.covariates.background, inputs.record.network
    if background is None:
        return {}
    gauges = predict(replace(inputs, covariates=replace(inputs.covariates, background=None)))[0]
    if background.is_climatology:
        return {"gauges alone": gauges}
    sampler = Sampler(background, network.crs)
    grid = sampler.values(inputs.record.in_period().steps(), network.xy, inputs.options.threads)
    grid = grid if periods is None else _summed({"rainfall": grid}, periods)["rainfall"]
    filled = np.where(np.isnan(grid), gauges["rainfall"], grid)
    return {"gauges alone": gauges, "background alone": {"rainfall": filled}}


def _loaded(record: Record, options: TaskOptions) -> Record:
    """Steps that no gauge has would leave no total to score."""
    return record.loaded() if options.total is None else record.loaded().without_empty_steps()


def _summed(found: Arrays, periods: Periods, summation: Summation | None = None) -> Arrays:
    summation, rows = summation or Summation([], [], 0.0), np.arange(len(found["rainfall"]))
    return summation.totals([(rows, found)], periods.table, 1)


def _observed_totals(record: Record, periods: Periods) -> xr.DataArray:
    sums = _summed({"rainfall": np.asarray(record.table, float)}, periods)["rainfall"]
    gauges = {
        name: c for name, c in record.rain.coords.items() if name not in time_axis(record.rain)
    }
    axis = periods.axis.rename({"name": "event"} if "name" in periods.axis.coords else {})
    dims = (*axis.dims, "gauge")
    values = sums if axis.dims else sums[0]
    return xr.DataArray(values, gauges | dict(axis.variables), dims, attrs=record.rain.attrs)


def _left_out(inputs: Inputs, steps: Steps, as_map: bool) -> tuple[Arrays, _Groups]:
    how, covariates = inputs.options, replace(inputs.covariates, own_elevations=not as_map)
    method, terrain = method_for(replace(inputs, covariates=covariates))
    results = {name: np.empty(steps.values.shape, np.float32) for name in variables_of(how.method)}
    for rows in slices(len(steps), max(_READINGS_AT_ONCE // len(method.sites), 1)):
        found = method.left_out(steps[rows], Effort(how.threads))
        found = with_interval(method, found, how.level) if "std" in found else found
        for name, values in results.items():
            values[rows] = found[name]
        report(how.progress, f"Validating {how.method}", rows.stop / len(steps))
    group = PointGroup(method, terrain.sites, np.arange(len(terrain.sites)), terrain.with_elevation)
    return results, [(inputs, group)]


def _folds(inputs: Inputs, steps: Steps, folds: int) -> NDArray:
    """Each place's fold: at random, but the same on every run and in any order of gauges."""
    network = inputs.record.network
    places = np.lexsort(network.xy.T)
    places = places[np.isfinite(steps.values).any(axis=0)[places]]
    if not isinstance(folds, Integral) or not 2 <= folds <= len(places):
        raise InputError(
            f"There cannot be {folds} folds. Give from 2 to {len(places)}, the gauges."
        )
    if inputs.options.model is not None:
        raise InputError("Folds fit the model anew, so a model cannot be given. Leave one out.")
    fold_of = np.zeros(len(network), dtype=int)
    fold_of[np.random.default_rng(0).permutation(places)] = np.arange(len(places)) % folds
    return fold_of


def _by_folds(inputs: Inputs, fold_of: NDArray, as_map: bool) -> tuple[Arrays, _Groups]:
    """As `_left_out`, with a fit for each fold."""
    record, how, folds = inputs.record, inputs.options, int(fold_of.max()) + 1
    network, variables, used = record.network, variables_of(how.method), _Groups()
    shape = (len(record.table[record.rows]), len(network))
    results = {name: np.empty(shape, np.float32) for name in variables}
    for fold in range(folds):
        out = fold_of == fold
        kept = np.flatnonzero(~out[network.place_of])
        rest = Record(record.rain.isel(gauge=kept), network.among(kept))
        own = None if as_map and inputs.covariates.dem is None else network.elevation[out]
        fitted = replace(inputs.with_options(progress=None), record=rest)
        groups = point_groups(fitted, network.xy[out], own)
        share = inputs.effort(f"Validating {how.method}").part(fold, fold + 1, folds)
        found = estimate_groups(groups, rest.steps()[record.rows], variables, how.level, share)
        used += [(fitted, replace(g, columns=np.flatnonzero(out)[g.columns])) for g in groups]
        for name, values in results.items():
            values[:, out] = found[name]
    return results, used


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
