"""Where new gauges would lower the catchments' error most: as sites, and as a map."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count as counting
from itertools import islice
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import transform
from rainnet_geo.data.grid import Grid, default_grid
from rainnet_geo.data.options import Progress, picked
from rainnet_geo.data.results import field_dataset
from rainnet_geo.design.candidates import Candidates, read_candidates
from rainnet_geo.design.options import ADD, MOST_ADDED, SPACING, TARGET, PlacementOptions
from rainnet_geo.design.search.site_errors import CandidateSites, NewGauges, SiteErrors
from rainnet_geo.design.search.siting import Constraints, add_stepwise, best_sites
from rainnet_geo.design.search.subsets import Optimum, fewest, gains
from rainnet_geo.design.study import Study, point_table, read_study
from rainnet_geo.design.wording import counted, millimetres, money, search_name, search_sentence
from rainnet_geo.errors import InputError, warn
from rainnet_geo.geostat.parallel import in_parallel, serial_blas
from rainnet_geo.io.read.rasters import read_template


def place_gauges(
    gauges: Any,
    catchments: Any,
    *,
    add: int | None = None,
    target_error: float | str | None = None,
    candidates: Any = None,
    within: Any = None,
    spacing: float = 0.0,
    cost: str | float | None = None,
    budget: float | None = None,
    resolution: float | None = None,
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    weight_by: str = "area",
    active_since: Any = None,
    name_field: str | None = None,
    crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """The best sites for new gauges: so many, enough for a target error, or what a budget buys.

    The error is that of `gauge_importance`. Give either `add` or `target_error`; a `budget` limits
    either, or stands alone.

    Parameters
    ----------
    gauges : DataArray, GeoDataFrame or path
        A record in mm per step, or a layer or table of points.
    catchments : GeoDataFrame, path or polygons
        The outlines, in any CRS.
    add : int, optional
        How many gauges to add. At most 1,000.
    target_error : float or str, optional
        In mm for a typical wet step, or a percentage of today's error such as "80%".
    candidates : GeoDataFrame, DataFrame or path, optional
        The possible sites. By default about 10,000 sites on a lattice are tried.
    within : GeoDataFrame, path or polygons, optional
        The area that new gauges must lie in. By default the lattice covers the catchments, and
        candidates may be anywhere.
    spacing : float, default 0
        The least distance in metres from a new gauge to any other, old or new.
    cost : str or float, optional
        The candidates' column of costs, or one cost for every site. With a budget it is by
        default the column `cost`.
    budget : float, optional
        The most that the new gauges may cost together, in the costs' currency.
    resolution : float, optional
        The distance in metres between the lattice's sites, of which there are at most 250,000.
    model : RainModel or path, optional
        From `fit`. Without it or a `variogram`, `gauges` must be a record, to which one is fitted.
    variogram : Variogram or str, optional
        In mm² and metres, in place of a model.
    dem : path or DataArray, optional
        Elevation in metres. A model that was fitted with a DEM needs it.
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
        The sites with `id` and `rank`, the most useful first. The error left once the sites so far
        have gauges is `variance_after` in mm², `std_after` in mm and, over today's,
        `relative_error`. With costs there are `cost` and `total_cost`. `search` is "exact" or
        "heuristic". `attrs` holds what `gauge_importance` gives, and each
        `catchment_variance_after`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> monthly = "exponential:sill=900,range=60000,nugget=100"
    >>> sites = rg.place_gauges(rain, catchments[:1], add=1, resolution=10_000, variogram=monthly)
    >>> sites[["id", "relative_error"]].round(2).values.tolist()
    [['new1', 0.91]]
    """
    options = picked(PlacementOptions, locals()).checked()
    study = read_study(locals())
    return best_placement(study, read_candidates(study, options), options)


def best_next_site(study: Study) -> gpd.GeoDataFrame:
    """The best place in the catchments for one more gauge, as `place_gauges` gives it."""
    options = PlacementOptions(add=1, budget=math.inf)
    return best_placement(study, read_candidates(study, options), options)


def best_placement(
    study: Study, allowed: Candidates, options: PlacementOptions
) -> gpd.GeoDataFrame:
    """The table of `place_gauges`."""
    sites = study.terrain.sites_at(allowed.limits.xy, allowed.points.elevation)
    advance = study.advance("Trying sites")
    candidates = CandidateSites(study.site_errors, sites, study.options.threads, advance)
    with serial_blas():
        found = _search(study, candidates, allowed.limits, options)
        ordered = _in_stepwise_order(found.choice, allowed.limits)
    study.advance("Placing gauges")(1.0)
    return _table(study, allowed, found._replace(choice=ordered), options.candidates is None)


def _search(
    study: Study, candidates: CandidateSites, limits: Constraints, options: PlacementOptions
) -> Optimum:
    def search(count: int) -> Optimum:
        taken, exact = best_sites(candidates, limits, count, study.advance("Placing gauges"))
        return Optimum(taken, max(study.variance - taken.removed, 0.0), exact)

    if options.target_error is None:
        found = search(options.add or MOST_ADDED)
        _check_all_placed(len(found.choice), options)
        return found
    target = options.target_error.variance(study.variance)
    if target >= study.variance:
        return Optimum(NewGauges(candidates), study.variance, True)
    start = add_stepwise(NewGauges(candidates), limits, MOST_ADDED, enough=study.variance - target)
    bound = Optimum(start, max(study.variance - start.removed, 0.0), False)
    if bound.variance > target and len(start) < min(len(candidates), MOST_ADDED):
        # The limits stopped the stepwise search, and a better use of them may do.
        bound = search(MOST_ADDED if math.isfinite(options.budget) else len(start))
    if bound.variance > target:
        raise InputError(
            f"An error of {millimetres(target)} is out of reach: the best that was found "
            f"within the limits, with {counted(len(bound.choice), 'new gauge')}, leaves "
            f"{millimetres(bound.variance)}. Raise the target ({TARGET}), or allow "
            "more sites, less spacing or a larger budget."
        )
    found = fewest(search, target, 1, len(bound.choice))
    return found if found.variance <= target else bound


def _check_all_placed(placed: int, options: PlacementOptions) -> None:
    if options.add is None:
        if placed == MOST_ADDED:
            warn(f"The budget may buy more, but at most {MOST_ADDED:,} gauges are placed.")
    elif placed < options.add and math.isfinite(options.budget):
        warn(
            f"The best use of the budget of {money(options.budget)} is {placed:,} of the "
            f"{options.add:,} gauges that were asked for."
        )
    elif placed < options.add:
        apart = f"{options.spacing:,.0f} m apart" if options.spacing else "distinct"
        raise InputError(
            f"Room was found for only {placed:,} of {options.add:,} gauges at sites that are "
            f"{apart}. Add fewer ({ADD}), allow more sites, or lower the spacing ({SPACING})."
        )


def _table(study: Study, allowed: Candidates, found: Optimum, unnamed: bool) -> gpd.GeoDataFrame:
    taken, _, exact = found
    chosen = np.array(taken.sites, dtype=int)
    points, costs = allowed.points.take(chosen), allowed.limits.costs[chosen]
    variances = np.maximum(study.variance - (taken.reductions**2).sum(axis=1).cumsum(), 0.0)
    columns: dict[str, Any] = {"rank": np.arange(1, len(chosen) + 1)}
    columns |= study.errors_left(variances)
    if allowed.priced:
        columns |= {"cost": costs, "total_cost": costs.cumsum()}
    if unnamed:
        in_use = {*study.network.gauges.ids, *study.left_out}
        names = (name for n in counting(1) if (name := f"new{n}") not in in_use)
        points = replace(points, ids=np.array(list(islice(names, len(chosen))), dtype=object))
    table = point_table(points, columns | {"search": search_name(exact)})
    today = millimetres(study.variance)
    if len(chosen):
        price = f" for {money(costs.sum())}" if allowed.priced else ""
        summary = (
            f"Adding {counted(len(chosen), 'gauge')}{price} to today's {len(study.network):,} "
            f"leaves an error of {millimetres(variances[-1])} in a typical wet step, "
            f"{table['relative_error'].iloc[-1]:.1%} of today's {today}. "
            f"{search_sentence(exact)}"
        )
    else:
        summary = f"No gauge need be added: today's error of {today} meets the target."
    after = _catchment_variances(study, taken.candidates.sites[taken.sites])
    return study.described(table, summary, after, search=search_name(exact))


def _in_stepwise_order(taken: NewGauges, limits: Constraints) -> NewGauges:
    """The same sites, with the most useful first."""
    others = np.ones(len(taken.candidates))
    others[taken.sites] = 0.0
    only_these = Constraints(limits.xy, limits.spacing, others, budget=0.0)
    return add_stepwise(NewGauges(taken.candidates), only_these, len(taken))


def _catchment_variances(study: Study, sites: NDArray) -> NDArray:
    """Each catchment's variance with gauges at these sites too, also if its share is 0."""
    today = study.kriging.variances()
    if not len(sites):
        return today
    unweighted = replace(study.kriging, shares=np.ones(len(today)))
    errors = SiteErrors(study.system, study.blocks, unweighted, study.options.threads)
    added = NewGauges(CandidateSites(errors, sites, study.options.threads), range(len(sites)))
    return np.maximum(today - (added.reductions**2).sum(axis=0), 0.0)


def placement_map(
    gauges: Any,
    catchments: Any,
    *,
    resolution: float | None = None,
    bounds: Sequence[float] | None = None,
    like: Any = None,
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    weight_by: str = "area",
    active_since: Any = None,
    crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.DataArray:
    """The share of the catchments' error variance that a new gauge in each cell would remove.

    The error is that of `gauge_importance`. The shares of two cells do not add up, so use
    `place_gauges` for more than one gauge.

    Parameters
    ----------
    gauges : DataArray, GeoDataFrame or path
        A record in mm per step, or a layer or table of points.
    catchments : GeoDataFrame, path or polygons
        The outlines, in any CRS.
    resolution : float, optional
        The cell size in metres. By default it is chosen as in `interpolate`.
    bounds : sequence of float, optional
        West, south, east and north, as in `interpolate`. By default the grid covers the catchments.
    like : path or DataArray, optional
        A raster whose grid is used, in place of `resolution` and `bounds`.
    model : RainModel or path, optional
        From `fit`. Without it or a `variogram`, `gauges` must be a record, to which one is fitted.
    variogram : Variogram or str, optional
        In mm² and metres, in place of a model.
    dem : path or DataArray, optional
        Elevation in metres. A model that was fitted with a DEM needs it.
    weight_by : str, default "area"
        How the catchments' error variances are averaged: "area", "equal", or a column's name.
    active_since : str or int, optional
        Gauges with a reading since this year, month or day are today's network, and "all" counts
        every gauge. By default those with a reading in the record's last 12 months count.
    crs : str, int or CRS, optional
        The CRS of tables and layers that carry none.
    threads : int, optional
        How many cores to use. By default all.
    progress : callable, optional
        Called with a task's name and the share of it that is done.

    Returns
    -------
    DataArray
        `placement (y, x)`, from 0 to 1.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> monthly = "exponential:sill=900,range=60000,nugget=100"
    >>> shares = rg.placement_map(rain, catchments[:1], resolution=10_000, variogram=monthly)
    >>> round(shares.max().item(), 1)
    0.2
    """
    if like is not None and (resolution is not None or bounds is not None):
        raise InputError(
            "A template (like=) sets the whole grid. Leave out the resolution and the bounds."
        )
    study = read_study(locals())
    if like is None:
        grid = default_grid(study.network, study.catchments, resolution=resolution, bounds=bounds)
    else:
        grid = read_template(like, gauges_crs=study.network.gauges.crs)
    return share_map(study, grid)


def share_map(study: Study, grid: Grid) -> xr.DataArray:
    """The raster of `placement_map` on this grid."""
    errors = study.site_errors
    in_full = errors.is_cheap(len(grid))
    xy = transform(grid.xy, grid.crs, study.network.crs)
    mapped = np.isfinite(xy).all(axis=1)
    sites = study.terrain.sites_at(xy[mapped])
    removed = np.empty(len(sites))

    def work(chunk: NDArray) -> None:
        removed[chunk] = gains(*errors.at(sites[chunk], in_full=in_full)[:2])

    in_parallel(work, errors.chunks(sites), study.options.threads, study.advance("Mapping sites"))
    shares = np.full(len(grid), np.nan, dtype=np.float32)
    shares[mapped] = np.minimum(removed / (study.variance or np.inf), 1.0)
    raster = field_dataset({"placement": shares.reshape(1, *grid.shape)}, xr.Dataset(), grid, {})
    raster["placement"].attrs |= {
        "long_name": "share of the catchments' error variance that a new gauge would remove",
        "units": "1",
    }
    return raster["placement"]
