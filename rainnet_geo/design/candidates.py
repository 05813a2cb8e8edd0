"""Where new gauges may stand, and what each site costs."""

import os
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import transform
from rainnet_geo.data.network import Network, same_place
from rainnet_geo.data.points import Points
from rainnet_geo.design.options import ADD, BUDGET, COST, RESOLUTION, SPACING, PlacementOptions
from rainnet_geo.design.search.siting import Constraints
from rainnet_geo.design.study import Study, amounts
from rainnet_geo.design.wording import counted, money
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.polygons import quadrature
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.io.read.polygon_layers import read_polygon_layer

_LATTICE_SITES = 10_000  # by default: a hundred across, and searched in seconds
_MOST_LATTICE_SITES = 250_000  # a limit on size, for the search's time and memory


class Candidates(NamedTuple):
    """The sites that are allowed, as the user knows them and as the search does."""

    points: Points
    limits: Constraints
    priced: bool


def read_candidates(study: Study, options: PlacementOptions) -> Candidates:
    """The sites that keep to the limits. What they cannot give is refused here, before any fit."""
    network = study.network
    area = _allowed_area(study, options)
    points, xy, table = _offered(network, area, options)
    distance = np.full(len(xy), np.inf)
    mapped = np.isfinite(xy).all(axis=1)
    distance[mapped] = KDTree(network.xy).query(xy[mapped])[0]
    kept = mapped
    if options.candidates is not None:
        if area is not None:
            kept = mapped & shapely.intersects_xy(area, *xy.T)
            _require(kept, "No candidate lies in the allowed area (within=, --within).")
        network.check_reach(distance[kept], points.ids[kept], "candidates")
    gauged = np.zeros_like(kept)
    gauged[kept] = network.place_at(xy[kept]) >= 0
    kept = kept & ~gauged
    _require(kept, "Every candidate is at a gauge that is there already. Give other sites.")
    if gauged.any() and options.candidates is not None:
        warn(f"These candidates have a gauge already: {listing(points.ids[gauged])}.")
    _require(
        kept & (distance >= options.spacing),
        f"No site is {options.spacing:,.0f} m from all of today's gauges: the farthest is "
        f"{distance[kept].max():,.0f} m from one. Lower the spacing ({SPACING}).",
    )
    kept &= distance >= options.spacing
    costs = _costs(table[kept], points.ids[kept], options)
    spacing = max(options.spacing, same_place(np.vstack([network.xy, xy[kept]])))
    prices = np.zeros(kept.sum()) if costs is None else costs
    limits = Constraints(xy[kept], spacing, prices, options.budget)
    _check_possible(limits, options)
    return Candidates(points.take(kept), limits, costs is not None)


def _check_possible(limits: Constraints, options: PlacementOptions) -> None:
    if not limits.most_affordable():
        raise InputError(
            f"The budget of {money(options.budget)} is below the cost of the cheapest site, "
            f"{money(limits.costs.min())}. Raise it ({BUDGET})."
        )
    if options.add is not None and options.add > len(limits.xy):
        remedy = "a finer resolution" if options.candidates is None else "more candidates"
        raise InputError(
            f"{options.add:,} gauges cannot be added with only "
            f"{counted(len(limits.xy), 'allowed site')}. Add fewer ({ADD}), or give {remedy}."
        )


def _offered(
    network: Network, area: Any, options: PlacementOptions
) -> tuple[Points, NDArray, pd.DataFrame]:
    """The candidates or a lattice, their places on the plane, and their other columns."""
    crs = network.gauges.crs
    if options.candidates is not None:
        points, table = read_point_layer(
            options.candidates, crs=options.crs, default_crs=crs, what="candidates"
        )
        return points, transform(points.xy, points.crs, network.crs), table
    xy = _lattice(area, options.resolution)
    unnamed, unknown = np.full(len(xy), "", dtype=object), np.full(len(xy), np.nan)
    points = Points(unnamed, transform(xy, network.crs, crs), crs, unknown)
    return points, xy, pd.DataFrame(index=range(len(xy)))


def _allowed_area(study: Study, options: PlacementOptions) -> Any:
    """The allowed area on the network's plane, or None if candidates may be anywhere."""
    network = study.network
    if options.within is None:
        if options.candidates is not None:
            return None
        return shapely.union_all(study.catchments.in_crs(network.crs))
    polygons = _read_outlines(options.within, options.crs, network.gauges.crs).in_crs(network.crs)
    polygons = polygons[np.isfinite(shapely.bounds(polygons)).all(axis=1)]
    area = shapely.union_all(polygons)
    distance = shapely.distance(area, shapely.multipoints(network.xy))
    network.check_reach(np.array([distance]), np.array(["all"]), "allowed area")
    shapely.prepare(area)
    return area


def _lattice(area: Any, resolution: float | None) -> NDArray:
    """Evenly spread sites in the area, with at least one in each of its parts."""
    count = _LATTICE_SITES
    if resolution is not None:
        finest = np.sqrt(area.area / _MOST_LATTICE_SITES)
        if resolution < finest:
            raise InputError(
                f"A resolution of {resolution:g} m gives more than "
                f"{_MOST_LATTICE_SITES:,} sites. Give at least {np.ceil(finest):,.0f} m "
                f"({RESOLUTION}), or a smaller area (within=, --within)."
            )
        count = max(1, round(area.area / resolution / resolution))
    xy, weights = quadrature(area, count)
    xy = xy[weights > 0.1 * weights.max()]  # the least scraps of cells lie on the outline
    parts = shapely.get_parts(area)
    part, site = shapely.STRtree(shapely.points(xy)).query(parts, predicate="contains")
    missed = shapely.point_on_surface(np.delete(parts, part))
    return np.vstack([xy[np.unique(site)], shapely.get_coordinates(missed)])


def _costs(table: pd.DataFrame, ids: NDArray, options: PlacementOptions) -> NDArray | None:
    if isinstance(options.cost, float):
        return np.full(len(ids), options.cost)
    if options.cost is None and np.isinf(options.budget):
        return None
    if options.cost is None and "cost" not in [str(name).lower() for name in table]:
        raise InputError(
            f"A budget needs costs. Name the candidates' column of costs, or give one cost "
            f"for every site ({COST})."
        )
    return amounts(table, options.cost or "cost", ids, "candidates", COST)


def _read_outlines(source: Any, crs: Any, gauges_crs: Any) -> Catchments:
    """Polygons whose names do not matter, and so may repeat."""
    if isinstance(source, str | os.PathLike):
        source = read_polygon_layer(source, None)
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        source = source.geometry.reset_index(drop=True)
    try:
        return read_catchments(source, crs=crs, gauges_crs=gauges_crs)
    except InputError as error:
        message = str(error).replace("The catchments", "The allowed areas (within=, --within)")
        raise type(error)(message) from None


def _require(kept: NDArray, message: str) -> None:
    if not kept.any():
        raise InputError(message)
