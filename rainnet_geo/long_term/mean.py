"""The long-term areal mean, by station weights and by the Kalman filter.

The weights are Rodríguez-Iturbe and Mejía's (1973), and the filter is Bras and Colón's.
"""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtrit

from rainnet_geo.data.crs import metric_crs, transform
from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.data.options import Progress, picked, report
from rainnet_geo.design.options import KEEP, positive, share, whole
from rainnet_geo.design.search.gauges import best_gauges
from rainnet_geo.design.search.subsets import BlockKriging
from rainnet_geo.design.today import gauges_at
from rainnet_geo.design.wording import counted, search_name, span
from rainnet_geo.errors import InputError, warn
from rainnet_geo.geostat.kriging import KrigingEquations
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.long_term.inputs import (
    AnnualSeries,
    bounded,
    error_variances,
    read_gauges,
    read_series,
)
from rainnet_geo.long_term.kalman import StateSpace, running_mean
from rainnet_geo.long_term.levels import Levels
from rainnet_geo.long_term.options import MOST_YEARS, MeanOptions, lag_one
from rainnet_geo.long_term.reduction import Distances
from rainnet_geo.long_term.space_time import (
    RainfallProcess,
    covariance_of_means,
    fit_process,
    in_and_around,
)
from rainnet_geo.long_term.unseen import unseen_on_dem, unseen_without_dem

_MOST_GAUGES = 3000  # in one filter, whose work grows with the cube of their number
_NEAREST = 3  # gauges for a uniform catchment that holds none: the fewest that can surround it
_FEW_GAUGES = 5  # under this, their means are too few for a variogram's three parameters
_WILD_WEIGHTS = 10  # the sum of their sizes, which is 1 when none is negative
_WORTH_TELLING = 0.02  # of the mean: a smaller error for unseen ground is left unsaid


@dataclass(frozen=True, eq=False)
class LongTermMean:
    """What `long_term_mean` found. Rainfall and its errors are in mm per period.

    Attributes
    ----------
    catchments : GeoDataFrame
        A row for each catchment: the Kalman filter's `rainfall`, `std`, `lower` and `upper`; the
        weighted mean of the gauges' own means as `weighted_mean` and `weighted_std`; `n_gauges`,
        of which `n_inside` lie in the catchment; `years`; `characteristic_distance` in metres;
        and the `variogram`, `rho`, `levels` and mean `error_variance` that were used.
    gauges : GeoDataFrame
        Each gauge's `weight` in each catchment, and its own `mean` over its `years`.
    running : DataFrame
        The filter's `rainfall` and `std` after each `year`, and the `n_gauges` that reported.
    totals : DataArray or None
        The totals `(year, gauge)` that all this rests on. A planned network has none.
    summary : str
        The answer in words, which `print` shows too.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> yearly = "exponential:sill=10000,range=200000,nugget=700"
    >>> found = rg.long_term_mean([(0, 0), (30_000, 0), (0, 30_000)], years=4, variogram=yearly)
    >>> found.running["std"].round().tolist()
    [96.0, 68.0, 55.0, 48.0]
    """

    catchments: gpd.GeoDataFrame
    gauges: gpd.GeoDataFrame
    running: pd.DataFrame
    totals: xr.DataArray | None
    summary: str

    def __str__(self) -> str:
        return self.summary


def long_term_variance(
    gauges: Any,
    variogram: Any,
    *,
    steps: int,
    rho: float = 0.0,
    error_variance: Any = 0.0,
    prior_variance: float | None = None,
) -> NDArray:
    """The error variance of the long-term mean after each step (Bras and Colón, eq. 12).

    It depends on where the gauges stand and not on their readings, so a network can be judged
    before it is built. The mean is taken to be the same everywhere.

    Parameters
    ----------
    gauges : GeoDataFrame, path, DataArray or array_like
        Points, a record, or an `(n, 2)` array of planar metres. At most 3,000.
    variogram : Variogram or str
        A bounded variogram of one step's total, in mm² and metres.
    steps : int
        How many steps, usually years, the gauges run. At most 10,000.
    rho : float, default 0
        The correlation of a step's total with the next, strictly between -1 and 1.
    error_variance : float, sequence or mapping, default 0
        The variance of measurement error in mm²: one for all gauges, one for each, or by id.
    prior_variance : float, optional
        Start the mean and every deviation with this variance in mm², as the paper does with 50.
        By default nothing is known of the mean beforehand.

    Returns
    -------
    ndarray
        The variance in mm² after 1, 2, ... `steps` steps.

    Examples
    --------
    One gauge halves its variance with a second independent year:

    >>> import rainnet_geo as rg
    >>> yearly = "exponential:sill=10000,range=200000"
    >>> rg.long_term_variance([(0, 0)], yearly, steps=4).round().tolist()
    [10000.0, 5000.0, 3333.0, 2500.0]
    """
    process = RainfallProcess(bounded(variogram), lag_one(rho))
    steps = whole(steps, "steps=", most=MOST_YEARS)
    if prior_variance is not None:
        prior_variance = positive(prior_variance, "prior_variance=")
    points = read_gauges(gauges)
    _check_size(len(points), "The network")
    xy = transform(points.xy, points.crs, metric_crs(points.crs, points.xy))
    errors = error_variances(error_variance, points.ids)
    state_space = StateSpace(process.deviations(xy), process.rho, errors)
    # The filter's error does not depend on the readings, so any will do.
    return running_mean(state_space, np.zeros((steps, len(xy))), prior_variance)[1]


def long_term_mean(
    rain: Any,
    catchments: Any = None,
    *,
    period: str | None = None,
    completeness: float = 0.9,
    years: int | None = None,
    variogram: Any = None,
    rho: float | None = None,
    levels: Any = "auto",
    dem: Any = None,
    error_variance: Any = 0.0,
    prior_mean: float | None = None,
    prior_std: float | None = None,
    keep: int | None = None,
    level: float = 0.9,
    progress: Progress | None = None,
) -> LongTermMean:
    """Each catchment's long-term mean rainfall with its error, from records of unequal length.

    With fitted `levels` the error allows for ground that is higher than the gauges near it. That
    needs a `dem`; without one, the allowance grows with the spread of the gauges' elevations.

    For the error before any data exist, give gauges in place of `rain`, with a `variogram` and
    the `years` that they will run.

    Parameters
    ----------
    rain : DataArray, GeoDataFrame, path or array_like
        A record in mm per step; or a planned network, as `long_term_variance` takes it.
    catchments : GeoDataFrame or path, optional
        Polygons, each with at most 3,000 gauges in and around it. By default the gauges' convex
        hull.
    period : str, optional
        What readings are summed to: "year", "water_year", or months such as "nov-mar". By
        default the year, or the season that the record covers.
    completeness : float, default 0.9
        The share of a period that needs readings for its total to count.
    years : int, optional
        How long a planned network runs. At most 10,000.
    variogram : Variogram or str, optional
        A bounded variogram of a period's total, in mm² and metres. By default it is fitted
        (Rodríguez-Iturbe and Mejía 1973, eq. 41).
    rho : float, optional
        The correlation of a period's total with the next. By default it is fitted (eq. 44), and
        is 0 with under ten periods.
    levels : "auto", Variogram, str or None, default "auto"
        The variogram of the long-term mean itself, in mm² and metres. "auto" fits it to the
        readings, if there are any. With None the mean is uniform, as in the papers, and only the
        gauges inside a catchment count.
    dem : path or DataArray, optional
        Elevation in metres. Fitted `levels` then rise with it.
    error_variance : float, sequence or mapping, default 0
        The variance of a total's measurement error in mm²: one for all gauges, one for each, or
        by id.
    prior_mean : float, optional
        The long-term mean in mm, as known from elsewhere.
    prior_std : float, optional
        The standard error of `prior_mean` in mm.
    keep : int, optional
        Use only each catchment's best so many gauges, among those with a reading in the record's
        last 12 months.
    level : float, default 0.9
        The share that the interval from `lower` to `upper` should hold.
    progress : callable, optional
        Called with a task's name and the share of it that is done.

    Returns
    -------
    LongTermMean
        The tables `catchments`, `gauges` and `running`, the `totals`, and a `summary`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> found = rg.long_term_mean(rain.sel(time=slice("1988", "1997")), catchments[:1])
    >>> found.catchments[["catchment", "rainfall", "std"]].round(-1).values.tolist()
    [['Yampa', 580.0, 120.0]]
    """
    planned = not isinstance(rain, xr.DataArray | xr.Dataset)
    options = _checked(picked(MeanOptions, locals()), planned, dem is not None)
    series = read_series(rain, catchments, options, dem)
    _check_keep(options.keep or 0, series)
    parts = []
    for index in range(len(series.areas)):
        report(progress, "Long-term means", index / len(series.areas))
        parts.append(_catchment_mean(series, index, options))
    report(progress, "Long-term means", 1)
    rows, gauges, running, unseen = zip(*parts, strict=True)
    table = gpd.GeoDataFrame(list(rows), geometry=series.areas.polygons, crs=series.areas.crs)
    return LongTermMean(
        table,
        pd.concat(gauges, ignore_index=True),
        pd.concat(running, ignore_index=True),
        series.totals,
        _in_words(table, series, np.array(unseen)),
    )


def _in_words(table: pd.DataFrame, series: AnnualSeries, unseen: NDArray) -> str:
    where = table["catchment"][0] if len(table) == 1 else f"each of {len(table):,} catchments"
    if series.totals is None:
        return (
            f"After {counted(len(series.years), 'year')}, the long-term mean of {where} will have "
            f"a standard error of {span(table['std'])} mm."
        )
    years = " to ".join(dict.fromkeys(series.years[[0, -1]].astype(str)))
    words = (
        f"The long-term mean of {where} is {span(table['rainfall'])} mm "
        f"({series.totals.attrs['period']}, {years}), "
        f"with a standard error of {span(table['std'])} mm."
    )
    if unseen.max() < _WORTH_TELLING:
        return words
    words += f"\nThat error allows up to {unseen.max():.0%} of the mean for ground "
    if series.terrain.with_elevation:
        return f"{words}that is higher than the gauges near it."
    return f"{words}that may be higher and wetter than the gauges. Give a DEM (dem=, --dem)."


def _checked(given: MeanOptions, planned: bool, with_dem: bool) -> MeanOptions:
    """A `planned` network is one of gauges without readings."""
    if not planned and given.years is not None:
        raise InputError(
            "years= is for a network that has no readings yet. Leave it out, or give the "
            "gauges alone, as rain.rainnet.gauges() does."
        )
    if planned and (given.years is None or given.period is not None):
        raise InputError(
            "There are no readings to sum. Give a record, as read_rainfall makes; or, for a "
            "planned network, the years that it will run (years=) and no period."
        )
    if planned and given.variogram is None:
        raise InputError(
            "Without readings, give the variogram of a year's total (variogram=, --variogram)."
        )
    automatic = isinstance(given.levels, str) and given.levels == "auto"
    if with_dem and (planned or not automatic):
        raise InputError(
            "The DEM serves to fit how the mean rises with elevation, which needs readings "
            "and a mean that is neither uniform nor given. Leave it out (dem=, --dem)."
        )
    mean, std, levels = given.prior_mean, given.prior_std, given.levels
    if mean is not None or std is not None:
        mean = 0.0 if planned and mean is None else mean
        mean = positive(mean, "prior_mean=, --prior-mean", or_zero=True)
        std = positive(std, "prior_std=, --prior-std")
    if levels is not None and not automatic:
        levels = bounded(levels)
    return replace(
        given,
        completeness=share(given.completeness, "completeness=, --completeness"),
        rho=None if given.rho is None else lag_one(given.rho),
        prior_mean=mean,
        prior_std=std,
        keep=None if given.keep is None else whole(given.keep, KEEP, most=MAX_GAUGES),
        years=whole(given.years, "years=, --years", most=MOST_YEARS) if planned else None,
        variogram=None if given.variogram is None else bounded(given.variogram),
        levels=None if automatic and planned else levels,
        level=share(given.level, "level=, --level", most=0.9999),
    )


def _check_keep(count: int, series: AnnualSeries) -> None:
    if count > series.open.sum():
        which = "" if series.totals is None else " with a complete period"
        if not series.open.all():
            which += f", and only {series.open.sum():,} read in the record's last 12 months"
        raise InputError(
            f"{counted(count, 'gauge')} cannot be kept, because the network has only "
            f"{len(series.sites):,}{which}. Keep fewer (keep=, --keep)."
        )


def _check_size(count: int, what: str) -> None:
    if count > _MOST_GAUGES:
        raise InputError(
            f"{what} has {count:,} gauges, and a long-term mean takes at most {_MOST_GAUGES:,}. "
            "Work on smaller catchments."
        )


def _catchment_mean(
    series: AnnualSeries, index: int, given: MeanOptions
) -> tuple[dict[str, Any], gpd.GeoDataFrame, pd.DataFrame, float]:
    """A catchment's rows of the three tables of `LongTermMean`, and its last `_unseen`."""
    name, polygon = series.areas.names[index], series.polygons[index]
    used, inside = in_and_around(polygon, series.sites)
    within = used[:inside]
    _check_size(len(used), name)
    process, planar = _fitted(series, used, name, given)
    if given.keep is not None:
        # Closed gauges tell of the climate, but cannot be kept.
        choosable = np.flatnonzero(series.open)
        used, inside = in_and_around(polygon, series.sites[choosable])
        used = choosable[used]
    if process.levels is None:
        if not inside:
            which = "gauge" if inside == len(within) else "open gauge"
            warn(f"No {which} lies in {name}, so the nearest stand in, as if they did.")
        used = used[: inside or _NEAREST]
    sites = series.sites[used]
    levels = None if process.levels is None else process.levels.joint(sites, series.blocks[index])
    state_space = StateSpace(process.deviations(sites), process.rho, series.errors[used], levels)
    kriging = _station_weights(state_space, series.values[:, used])
    search = {}
    if given.keep is not None:
        if given.keep > len(used):
            warn(f"Only {counted(len(used), 'gauge')} can serve {name}, so none is dropped there.")
        best, _, exact = best_gauges(kriging, min(given.keep, len(used)), np.empty(0, dtype=int))
        used, state_space, kriging = used[best], state_space.take(best), kriging.among(best)
        search = {"search": search_name(exact)}

    gauges = _gauge_table(series, used, kriging, name)
    unseen = _unseen(series, index, used) if given.levels == "auto" else np.zeros(1)
    running = _running_table(series, used, state_space, unseen, given, name)
    weighted = np.maximum(gauges["weight"] @ gauges["mean"], 0.0)
    years = int((running["n_gauges"] > 0).sum())
    mean, std = running[["rainfall", "std"]].iloc[-1]
    # A variance that was fitted to a few years is itself uncertain.
    freedom = max(years - 1, 1) if given.variogram is None else 1e9
    margin = stdtrit(freedom, (1 + given.level) / 2) * std
    row = {
        "catchment": name,
        "rainfall": mean,
        "std": std,
        "lower": np.maximum(mean - margin, 0.0),
        "upper": mean + margin,
        "n_gauges": len(used),
        "n_inside": int(np.isin(used, within).sum()),
        "years": years,
        "weighted_mean": weighted,
        "weighted_std": np.sqrt(kriging.error() + np.nan_to_num(unseen[-1] * weighted) ** 2),
        "characteristic_distance": Distances.in_polygon(polygon).mean,
        "variogram": str(process.variogram),
        "rho": process.rho,
        "levels": None if planar is None else str(planar.variogram),
        "error_variance": state_space.errors.mean(),
        **search,
    }
    return row, gauges, running, unseen[-1]


def _unseen(series: AnnualSeries, index: int, used: NDArray) -> NDArray:
    """The error for high ground that no gauge has seen, as a share of the mean, year by year."""
    if series.terrain.with_elevation:
        seen = np.isfinite(series.values[:, used])
        return unseen_on_dem(series.blocks[index], series.sites[used], seen)
    near = in_and_around(series.polygons[index], series.sites)[0]
    return np.full(len(series.years), unseen_without_dem(series.terrain.network.elevation[near]))


def _gauge_table(
    series: AnnualSeries, used: NDArray, kriging: BlockKriging, name: str
) -> gpd.GeoDataFrame:
    """Each gauge's own mean, and its weight in the mean of least variance (eq. 45)."""
    values, weights = series.values[:, used], kriging.solution()[:-1, 0]
    if np.abs(weights).sum() > _WILD_WEIGHTS:
        warn(
            f"The weights in {name} run from {weights.min():.1f} to {weights.max():.1f}: the "
            "variogram is so smooth that they exploit small differences between gauges, and the "
            "error is too low. Give it a nugget, or a measurement error (error_variance=, "
            "--error-variance)."
        )
    gauges = gauges_at(series.terrain.network, used).to_geodataframe()
    gauges = gauges.assign(
        weight=weights,
        mean=np.nan if series.totals is None else np.nanmean(values, axis=0),
        years=np.isfinite(values).sum(axis=0),
    )
    gauges.insert(0, "catchment", name)
    return gauges.sort_values("weight", ascending=False, kind="stable")


def _running_table(
    series: AnnualSeries,
    used: NDArray,
    state_space: StateSpace,
    unseen: NDArray,
    given: MeanOptions,
    name: str,
) -> pd.DataFrame:
    """The Kalman filter's mean and error after each year."""
    values = series.values[:, used]
    means, variances = running_mean(state_space, values)
    means, variances = _with_prior(means, variances + (unseen * means) ** 2, given)
    return pd.DataFrame(
        {
            "catchment": name,
            "year": series.years,
            "rainfall": np.nan if series.totals is None else np.maximum(means, 0.0),
            "std": np.sqrt(variances),
            "n_gauges": np.isfinite(values).sum(axis=1),
        }
    )


def _fitted(
    series: AnnualSeries, used: NDArray, name: str, given: MeanOptions
) -> tuple[RainfallProcess, Levels | None]:
    """The process, and its levels as they are for gauges sited without regard to elevation."""
    totals, sites, errors = series.values[:, used], series.sites[used], series.errors[used]
    process = fit_process(
        totals, sites, name, variogram=given.variogram, rho=given.rho, error_variance=errors.mean()
    )
    levels = planar = Levels(given.levels) if isinstance(given.levels, Variogram) else None
    if given.levels == "auto":
        levels = planar = process.levels_of(totals, sites * [1, 1, 0], errors)
        if levels is None:
            warn(
                "One gauge cannot show how the long-term mean differs from place to place, so the "
                "error is that of the mean at the gauge itself."
            )
        elif len(used) < _FEW_GAUGES:
            warn(
                f"{len(used)} gauges show little of how the long-term mean differs from place to "
                "place, so the error may be too low. Add the records of gauges nearby."
            )
        if levels is not None and series.terrain.with_elevation:
            levels = process.levels_of(totals, sites, errors)
    return replace(process, levels=levels), planar


def _station_weights(state_space: StateSpace, values: NDArray) -> BlockKriging:
    """The system for the station weights (Rodríguez-Iturbe and Mejía 1973, eq. 48 and 49)."""
    count = len(state_space.errors)
    levels = np.zeros((count + 1, count + 1)) if state_space.levels is None else state_space.levels
    matrix = levels[:-1, :-1] + covariance_of_means(
        np.isfinite(values), state_space.deviations, state_space.rho, state_space.errors
    )
    return BlockKriging(KrigingEquations(matrix), levels[:-1, -1:], levels[-1, -1:], np.ones(1))


def _with_prior(means: NDArray, variances: NDArray, given: MeanOptions) -> tuple[NDArray, NDArray]:
    """The filter knew nothing of the mean, so knowledge from elsewhere is simply added."""
    if given.prior_std is None:
        return means, variances
    mean, variance = given.prior_mean, given.prior_std**2
    gain = np.nan_to_num(variance / (variance + variances))
    left = np.where(np.isnan(variances), variance, gain * variances)
    return mean + gain * np.nan_to_num(means - mean), left
