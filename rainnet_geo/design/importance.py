"""How much each gauge tells about the catchments (Bastin et al. 1984, §5)."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rainnet_geo.data.options import Progress
from rainnet_geo.design.search.subsets import Terms, stepwise
from rainnet_geo.design.study import Study
from rainnet_geo.design.wording import counted, millimetres
from rainnet_geo.geostat.parallel import in_parallel

_NEARLY = 1.1  # times today's error: what the summary calls nearly as good


def gauge_importance(
    gauges: Any,
    catchments: Any,
    *,
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    by_catchment: bool = False,
    weight_by: str = "area",
    active_since: Any = None,
    name_field: str | None = None,
    crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Today's gauges, ranked by what they tell about the catchments' mean rainfall.

    `gauges` is a point layer, its path, or a record, to which a model is fitted if neither
    `model` nor `variogram` is given. Gauges count if they have a reading in the record's last
    12 months; `active_since` takes another date, or "all". The catchments' error variances are
    averaged by `weight_by`: "area", "equal" or a column.

    Each row has the gauge's `rank` in stepwise selection, its kriging `weight`, its `importance`
    (how much the error variance rises without it, in mm² for a typical wet step), and the error
    left by the gauges up to its rank: `variance_after`, `std_after` and, over today's,
    `relative_error`. With `by_catchment` there is a ranking for each `catchment` by itself.
    """
    study = Study.of(
        gauges,
        catchments,
        model=model,
        variogram=variogram,
        dem=dem,
        weight_by=weight_by,
        active_since=active_since,
        name_field=name_field,
        crs=crs,
        threads=threads,
        progress=progress,
    )
    return rank_gauges(study, by_catchment=by_catchment)


def rank_gauges(study: Study, *, by_catchment: bool = False) -> gpd.GeoDataFrame:
    """The table of `gauge_importance`."""
    advance = study.advance("Ranking gauges")
    gauges = counted(len(study.network), "gauge")
    error = millimetres(study.variance)
    summary = f"With today's {gauges} the catchments' error is {error} in a typical wet step."
    if by_catchment:
        names = study.catchments.names
        rankings = in_parallel(
            lambda index: _ranking(study, study.terms.for_catchment(index)),
            range(len(names)),
            study.threads,
            advance,
        )
        table = pd.concat(rankings, ignore_index=True)
        table.insert(0, "catchment", np.repeat(names, len(study.network)))
        return study.described(table, f"{summary} Each catchment has its own ranking.")
    table = _ranking(study, study.terms, advance)
    enough = 1 + int((table["relative_error"] > _NEARLY).sum())
    if enough < len(table):
        summary += f" The ranking comes within {_NEARLY - 1:.0%} of that at rank {enough:,}."
    return study.described(table, summary)


def _ranking(study: Study, terms: Terms, advance: Any = lambda done: None) -> gpd.GeoDataFrame:
    order, variances = stepwise(terms, advance=advance)
    counts = terms.shares > 0  # so that a lone gauge's infinite rise is not multiplied by 0
    columns = {
        "rank": np.arange(1, len(order) + 1),
        "weight": (terms.solution()[:-1] @ terms.shares)[order],
        "importance": (terms.rises()[:, counts] @ terms.shares[counts])[order],
    }
    return study.gauge_table(order, columns | study.errors_left(variances, terms.error()))
