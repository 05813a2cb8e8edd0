"""The long-term areal mean and its error (Rodríguez-Iturbe and Mejía 1973; Bras and Colón)."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import metric_crs, transform
from rainnet_geo.data.progress import Progress, report
from rainnet_geo.design.quantities import (
    MOST_YEARS,
    bounded,
    error_variances,
    lag_one,
    positive,
    whole,
)
from rainnet_geo.design.wording import counted, span
from rainnet_geo.long_term.catchment_mean import Assumptions, catchment_mean, check_size
from rainnet_geo.long_term.climate import Climate
from rainnet_geo.long_term.kalman import variances_before_data
from rainnet_geo.long_term.outlines import read_gauges
from rainnet_geo.long_term.survey import Survey


@dataclass(frozen=True, eq=False)
class LongTermMean:
    """Three tables, the `totals (year, gauge)` they rest on, and a `summary` in words.

    `catchments` has the Kalman filter's `rainfall`, `std`, `lower` and `upper` in mm per period;
    the weighted mean of the gauges' own means as `weighted_mean` and `weighted_std`; `n_gauges`,
    of which `n_inside` lie in the catchment; `years` and `characteristic_distance`; and the
    `variogram`, `rho`, `levels` and mean `error_variance` that were used.
    `gauges` has each gauge's `weight` in each catchment, and its own `mean` over its `years`.
    `running` has the filter's `rainfall` and `std` after each `year`.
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
    """The error variance of the long-term mean after 1 to `steps` steps (Bras and Colón, eq. 12).

    `gauges` are points, or an `(n, 2)` array of planar metres. `variogram` describes one step's
    total and `rho` its correlation with the next. `error_variance` is one measurement error
    variance for all the gauges, one for each, or a mapping by id.

    Nothing is known of the mean beforehand. `prior_variance` starts the mean and every deviation
    with that variance instead, as the paper does with 50.
    """
    climate = Climate(bounded(variogram), lag_one(rho))
    steps = whole(steps, "steps=", most=MOST_YEARS)
    if prior_variance is not None:
        prior_variance = positive(prior_variance, "prior_variance=")
    points = read_gauges(gauges)
    check_size(len(points), "The network")
    xy = transform(points.xy, points.crs, metric_crs(points.crs, points.xy))
    process = climate.process(xy, error_variances(error_variance, points.ids))
    return variances_before_data(process, steps, prior_variance)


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

    Readings are summed to each `period`: year, water_year, or months such as nov-mar. A total
    needs readings for the share `completeness` of it. Without `catchments`, the area is the
    gauges' convex hull. For the error before any data exist, give gauges in place of `rain`,
    with a `variogram` and the `years` that they will run.

    `variogram` and `rho` describe a period's total, and are fitted unless given (Rodríguez-Iturbe
    and Mejía 1973, eq. 41 and 44). `levels` is the variogram of the long-term mean itself. It is
    fitted to the readings, with a rise with elevation if there is a `dem`. With `levels=None` the
    mean is uniform, as in the papers, and only the gauges inside a catchment count.

    `error_variance` is as in `long_term_variance`. `prior_mean` and `prior_std` are what is known
    of the mean from elsewhere, in mm. `keep` uses only each catchment's best so many gauges,
    among those with a reading in the record's last 12 months.
    """
    survey = Survey.of(rain, catchments, period, completeness, years, error_variance, dem)
    assumptions = Assumptions.checked(
        survey, variogram, rho, levels, prior_mean, prior_std, keep, level
    )
    parts = []
    for index in range(len(survey.areas)):
        report(progress, "Long-term means", index / len(survey.areas))
        parts.append(catchment_mean(survey, index, assumptions))
    report(progress, "Long-term means", 1)
    rows, gauges, running = zip(*parts, strict=True)
    table = gpd.GeoDataFrame(list(rows), geometry=survey.areas.polygons, crs=survey.areas.crs)
    return LongTermMean(
        table,
        pd.concat(gauges, ignore_index=True),
        pd.concat(running, ignore_index=True),
        survey.totals,
        _in_words(table, survey),
    )


def _in_words(table: pd.DataFrame, survey: Survey) -> str:
    where = table["catchment"][0] if len(table) == 1 else f"each of {len(table):,} catchments"
    if survey.totals is None:
        return (
            f"After {counted(len(survey.years), 'year')}, the long-term mean of {where} will have "
            f"a standard error of {span(table['std'])} mm."
        )
    years = " to ".join(dict.fromkeys(survey.years[[0, -1]].astype(str)))
    return (
        f"The long-term mean of {where} is {span(table['rainfall'])} mm "
        f"({survey.totals.attrs['period']}, {years}), "
        f"with a standard error of {span(table['std'])} mm."
    )
