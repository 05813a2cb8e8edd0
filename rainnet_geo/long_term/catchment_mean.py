"""One catchment's long-term mean: by station weights, and by the Kalman filter."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.design.quantities import bounded, lag_one, positive, share, whole
from rainnet_geo.design.search.enumeration import best_of_all, can_enumerate
from rainnet_geo.design.search.exchanges import best_by_exchanges
from rainnet_geo.design.search.subsets import Terms
from rainnet_geo.design.wording import counted, search_name
from rainnet_geo.errors import InputError, warn
from rainnet_geo.geostat.kriging import bordered_inverse
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.long_term.climate import Climate, fit_climate, in_and_around
from rainnet_geo.long_term.distances import Distances
from rainnet_geo.long_term.kalman import Process, running_mean
from rainnet_geo.long_term.levels import Levels
from rainnet_geo.long_term.space_time import covariance_of_means
from rainnet_geo.long_term.survey import Survey

_MOST_GAUGES = 3000  # in one filter, whose work grows with the cube of their number
_STAND_INS = 3  # gauges for a uniform catchment that holds none
_FEW_GAUGES = 5
_WILD_WEIGHTS = 10  # the sum of their sizes, which is 1 when none is negative


@dataclass(frozen=True)
class Assumptions:
    """The options of `long_term_mean`. What is None is fitted, or not asked for."""

    variogram: Variogram | None
    rho: float | None
    levels: Variogram | None
    fit_levels: bool
    prior: tuple[float, float] | None
    keep: int | None
    level: float

    @classmethod
    def checked(
        cls,
        survey: Survey,
        variogram: Any,
        rho: float | None,
        levels: Any,
        prior_mean: float | None,
        prior_std: float | None,
        keep: int | None,
        level: float,
    ) -> "Assumptions":
        planned, automatic = survey.totals is None, isinstance(levels, str) and levels == "auto"
        if planned and variogram is None:
            raise InputError(
                "Without readings, give the variogram of a year's total (variogram=, --variogram)."
            )
        if survey.terrain.with_elevation and (planned or not automatic):
            raise InputError(
                "The DEM serves to fit how the mean rises with elevation, which needs readings "
                "and a mean that is neither uniform nor given. Leave it out (dem=, --dem)."
            )
        prior = None
        if prior_mean is not None or prior_std is not None:
            mean = 0.0 if planned and prior_mean is None else prior_mean
            prior = (
                positive(mean, "prior_mean=, --prior-mean", or_zero=True),
                positive(prior_std, "prior_std=, --prior-std") ** 2,
            )
        return cls(
            None if variogram is None else bounded(variogram),
            None if rho is None else lag_one(rho),
            None if automatic or levels is None else bounded(levels),
            automatic and not planned,
            prior,
            None if keep is None else _to_keep(keep, survey),
            share(level, "level=, --level", most=0.9999),
        )


def _to_keep(keep: Any, survey: Survey) -> int:
    count = whole(keep, "keep=, --keep", most=MAX_GAUGES)
    if count > survey.open.sum():
        which = "" if survey.totals is None else " with a complete period"
        if not survey.open.all():
            which += f", and only {survey.open.sum():,} read in the record's last 12 months"
        raise InputError(
            f"{counted(count, 'gauge')} cannot be kept, because the network has only "
            f"{len(survey.sites):,}{which}. Keep fewer (keep=, --keep)."
        )
    return count


def check_size(count: int, what: str) -> None:
    if count > _MOST_GAUGES:
        raise InputError(
            f"{what} has {count:,} gauges, and a long-term mean takes at most {_MOST_GAUGES:,}. "
            "Work on smaller catchments."
        )


def catchment_mean(
    survey: Survey, index: int, given: Assumptions
) -> tuple[dict[str, Any], gpd.GeoDataFrame, pd.DataFrame]:
    """A catchment's rows of the three tables of `LongTermMean`."""
    name, polygon = survey.areas.names[index], survey.polygons[index]
    used, inside = in_and_around(polygon, survey.sites)
    within = used[:inside]
    check_size(len(used), name)
    climate, planar = _climate(survey, used, name, given)
    if given.keep is not None:
        # Closed gauges tell of the climate, but cannot be kept.
        choosable = np.flatnonzero(survey.open)
        used, inside = in_and_around(polygon, survey.sites[choosable])
        used = choosable[used]
    if climate.levels is None:
        if not inside:
            which = "gauge" if inside == len(within) else "open gauge"
            warn(f"No {which} lies in {name}, so the nearest stand in, as if they did.")
        used = used[: inside or _STAND_INS]
    process = climate.process(survey.sites[used], survey.errors[used])
    if climate.levels is not None:
        levels = climate.levels.joint(survey.sites[used], survey.blocks[index])
        process = replace(process, levels=levels)
    terms = _terms(process, survey.values[:, used])
    search = {}
    if given.keep is not None:
        best, exact = _best_gauges(terms, given.keep, name)
        used, process, terms = used[best], process.take(best), terms.among(best)
        search = {"search": search_name(exact)}

    gauges = _weighted_gauges(survey, used, terms, name)
    running = _filtered(survey, used, process, given.prior, name)
    years = int((running["n_gauges"] > 0).sum())
    row = {
        "catchment": name,
        **_with_interval(running["rainfall"].iloc[-1], running["std"].iloc[-1], years, given),
        "n_gauges": len(used),
        "n_inside": int(np.isin(used, within).sum()),
        "years": years,
        "weighted_mean": np.maximum(gauges["weight"] @ gauges["mean"], 0.0),
        "weighted_std": np.sqrt(terms.error()),
        "characteristic_distance": Distances.in_polygon(polygon).mean,
        "variogram": str(climate.variogram),
        "rho": climate.rho,
        "levels": None if planar is None else str(planar.variogram),
        "error_variance": process.errors.mean(),
        **search,
    }
    return row, gauges, running


def _weighted_gauges(survey: Survey, used: NDArray, terms: Terms, name: str) -> gpd.GeoDataFrame:
    """Each gauge's own mean, and its weight in the mean of least variance (eq. 45)."""
    values, weights = survey.values[:, used], terms.solution()[:-1, 0]
    if np.abs(weights).sum() > _WILD_WEIGHTS:
        warn(
            f"The weights in {name} run from {weights.min():.1f} to {weights.max():.1f}: the "
            "variogram is so smooth that they exploit small differences between gauges, and the "
            "error is too low. Give it a nugget, or a measurement error (error_variance=, "
            "--error-variance)."
        )
    gauges = survey.points(used).assign(
        weight=weights,
        mean=np.nan if survey.totals is None else np.nanmean(values, axis=0),
        years=np.isfinite(values).sum(axis=0),
    )
    gauges.insert(0, "catchment", name)
    return gauges.sort_values("weight", ascending=False, kind="stable")


def _filtered(
    survey: Survey, used: NDArray, process: Process, prior: tuple[float, float] | None, name: str
) -> pd.DataFrame:
    """The Kalman filter's mean and error after each year."""
    values = survey.values[:, used]
    means, variances = _with_prior(*running_mean(process, values), prior)
    return pd.DataFrame(
        {
            "catchment": name,
            "year": survey.years,
            "rainfall": np.nan if survey.totals is None else np.maximum(means, 0.0),
            "std": np.sqrt(variances),
            "n_gauges": np.isfinite(values).sum(axis=1),
        }
    )


def _with_interval(mean: float, std: float, years: int, given: Assumptions) -> dict[str, float]:
    # A variance that was fitted to a few years is itself uncertain.
    freedom = max(years - 1, 1) if given.variogram is None else 1e9
    margin = stdtrit(freedom, (1 + given.level) / 2) * std
    lower = np.maximum(mean - margin, 0.0)
    return {"rainfall": mean, "std": std, "lower": lower, "upper": mean + margin}


def _climate(
    survey: Survey, used: NDArray, name: str, given: Assumptions
) -> tuple[Climate, Levels | None]:
    """The climate, and its levels as they are for gauges sited without regard to elevation."""
    totals, sites, errors = survey.values[:, used], survey.sites[used], survey.errors[used]
    climate = fit_climate(
        totals, sites, name, variogram=given.variogram, rho=given.rho, error_variance=errors.mean()
    )
    levels = planar = None if given.levels is None else Levels(given.levels)
    if given.fit_levels:
        levels = planar = climate.levels_of(totals, sites * [1, 1, 0], errors)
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
        if levels is not None and survey.terrain.with_elevation:
            levels = climate.levels_of(totals, sites, errors)
    return replace(climate, levels=levels), planar


def _terms(process: Process, values: NDArray) -> Terms:
    """The system for the station weights (Rodríguez-Iturbe and Mejía 1973, eq. 48 and 49)."""
    count = len(process.errors)
    levels = np.zeros((count + 1, count + 1)) if process.levels is None else process.levels
    matrix = levels[:-1, :-1] + covariance_of_means(
        np.isfinite(values), process.deviations, process.rho, process.errors
    )
    return Terms(matrix, bordered_inverse(matrix), levels[:-1, -1:], levels[-1, -1:], np.ones(1))


def _best_gauges(terms: Terms, count: int, name: str) -> tuple[NDArray, bool]:
    if count > len(terms):
        warn(f"Only {counted(len(terms), 'gauge')} can serve {name}, so none is dropped there.")
    count, nobody = min(count, len(terms)), np.empty(0, dtype=int)
    if can_enumerate(terms, count, nobody):
        return best_of_all(terms, count, nobody), True
    return best_by_exchanges(terms, count, nobody), False


def _with_prior(
    means: NDArray, variances: NDArray, prior: tuple[float, float] | None
) -> tuple[NDArray, NDArray]:
    """The filter knew nothing of the mean, so knowledge from elsewhere is simply added."""
    if prior is None:
        return means, variances
    mean, variance = prior
    gain = np.nan_to_num(variance / (variance + variances))
    left = np.where(np.isnan(variances), variance, gain * variances)
    return mean + gain * np.nan_to_num(means - mean), left
