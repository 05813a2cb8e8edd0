"""How much each gauge tells about the catchments (Bastin et al. 1984, §5)."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rainnet_geo.data.options import Progress
from rainnet_geo.design.search.subsets import BlockKriging, stepwise
from rainnet_geo.design.study import Study, read_study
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

    The error is that of kriging the means in a typical wet step (Bastin et al. 1984, §5).

    Parameters
    ----------
    gauges : DataArray, GeoDataFrame or path
        A record in mm per step, or a layer or table of points.
    catchments : GeoDataFrame, path or polygons
        The outlines, in any CRS.
    model : RainModel or path, optional
        From `fit`. Without it or a `variogram`, `gauges` must be a record, to which one is fitted.
    variogram : Variogram or str, optional
        In mm² and metres, in place of a model.
    dem : path or DataArray, optional
        Elevation in metres. A model that was fitted with a DEM needs it.
    by_catchment : bool, default False
        Give each `catchment` its own ranking.
    weight_by : str, default "area"
        How the catchments' error variances are averaged: "area", "equal", or a column's name.
    active_since : str or int, optional
        Gauges with a reading since this year, month or day are today's network, and "all" counts
        every gauge. By default those with a reading in the record's last 12 months count.
    name_field : str, optional
        The column that names the catchments.
    crs : str, int or CRS, optional
        The CRS of tables and layers that carry none.
    threads : int, optional
        How many cores to use. By default all.
    progress : callable, optional
        Called with a task's name and the share of it that is done.

    Returns
    -------
    GeoDataFrame
        A row for each gauge: its `id`, its `rank` in stepwise selection, its kriging `weight`, and
        its `importance`, the mm² by which the error variance rises without it. The error left by
        the gauges up to its rank is `variance_after` in mm², `std_after` in mm and, over today's,
        `relative_error`. `attrs` holds a `summary` in words, the rule for today's
        `network`, and in mm² today's `variance` and each `catchment_variance`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> monthly = "exponential:sill=900,range=60000,nugget=100"
    >>> ranked = rg.gauge_importance(rain, catchments[:1], variogram=monthly)
    >>> ranked[["id", "std_after"]].head(2).round(1).values.tolist()
    [['053867', 20.6], ['059265', 14.8]]
    """
    return rank_gauges(read_study(locals()), by_catchment=by_catchment)


def rank_gauges(study: Study, *, by_catchment: bool = False) -> gpd.GeoDataFrame:
    """The table of `gauge_importance`."""
    advance = study.advance("Ranking gauges")
    gauges = counted(len(study.network), "gauge")
    error = millimetres(study.variance)
    summary = f"With today's {gauges} the catchments' error is {error} in a typical wet step."
    if by_catchment:
        names = study.catchments.names
        rankings = in_parallel(
            lambda index: _ranking(study, study.kriging.for_catchment(index)),
            range(len(names)),
            study.options.threads,
            advance,
        )
        table = pd.concat(rankings, ignore_index=True)
        table.insert(0, "catchment", np.repeat(names, len(study.network)))
        return study.described(table, f"{summary} Each catchment has its own ranking.")
    table = _ranking(study, study.kriging, advance)
    enough = 1 + int((table["relative_error"] > _NEARLY).sum())
    if enough < len(table):
        summary += f" The ranking comes within {_NEARLY - 1:.0%} of that at rank {enough:,}."
    return study.described(table, summary)


def _ranking(
    study: Study, kriging: BlockKriging, advance: Any = lambda done: None
) -> gpd.GeoDataFrame:
    order, variances = stepwise(kriging, advance=advance)
    counts = kriging.shares > 0  # so that a lone gauge's infinite rise is not multiplied by 0
    columns = {
        "rank": np.arange(1, len(order) + 1),
        "weight": (kriging.solution()[:-1] @ kriging.shares)[order],
        "importance": (kriging.rises()[:, counts] @ kriging.shares[counts])[order],
    }
    return study.gauge_table(order, columns | study.errors_left(variances, kriging.error()))
