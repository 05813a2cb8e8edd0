"""Where new gauges may stand, and what each site costs."""

import os
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import transform
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.design.options import positive
from rainnet_geo.design.study import Outset, Study, amounts
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.polygons import quadrature
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.io.read.polygon_layers import read_polygon_layer

COST = "cost=, --cost"
SPACING = "spacing=, --spacing"
_RESOLUTION = "resolution=, --resolution"
_LATTICE_SITES = 10_000
_MOST_LATTICE_SITES = 250_000


@dataclass(frozen=True, eq=False)
class Candidates:
    """The sites that are allowed: as the user knows them, and `xy` on the network's plane."""

    points: Points
    xy: NDArray
    costs: NDArray

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, which: NDArray) -> "Candidates":
        return Candidates(self.points.take(which), self.xy[which], self.costs[which])


@dataclass(frozen=True, eq=False)
class Siting:
    """The user's limits on sites. `cost` is a column of the candidates, or one number."""

    candidates: Any = None
    within: Any = None
    spacing: float = 0.0
    cost: str | float | None = None
    resolution: float | None = None
    crs: Any = None

    @classmethod
    def checked(cls, **options: Any) -> "Siting":
        given = cls(**options)
        spacing = positive(given.spacing or 0.0, SPACING, or_zero=True)
        cost, resolution = given.cost, given.resolution
        if cost is not None and (not isinstance(cost, str) or _is_number(cost)):
            cost = positive(cost, COST)
        if isinstance(cost, str) and given.candidates is None:
            raise InputError(
                f"The cost {cost!r} names a column, but there are no candidates to have it. Give "
                f"them (candidates=, --candidates), or one cost for every site ({COST})."
            )
        if resolution is not None:
            resolution = positive(resolution, _RESOLUTION)
            if given.candidates is not None:
                raise InputError(
                    f"A resolution spaces the sites that are tried when there are no candidates. "
                    f"Leave out one of the two ({_RESOLUTION}; candidates=, --candidates)."
                )
        return replace(given, spacing=spacing, cost=cost, resolution=resolution)

    def allowed(self, study: Outset | Study, *, budgeted: bool) -> tuple[Candidates, bool]:
        """The sites that keep to the limits, and whether they have costs."""
        network = study.network
        area = self._area(study)
        points, xy, table = self._offered(network, area)
        distance = np.full(len(xy), np.inf)
        mapped = np.isfinite(xy).all(axis=1)
        distance[mapped] = KDTree(network.xy).query(xy[mapped])[0]
        kept = mapped
        if self.candidates is not None:
            if area is not None:
                kept = mapped & shapely.intersects_xy(area, *xy.T)
                _require(kept, "No candidate lies in the allowed area (within=, --within).")
            network.check_reach(distance[kept], points.ids[kept], "candidates")
        gauged = np.zeros_like(kept)
        gauged[kept] = network.place_at(xy[kept]) >= 0
        kept = kept & ~gauged
        _require(kept, "Every candidate is at a gauge that is there already. Give other sites.")
        if gauged.any() and self.candidates is not None:
            warn(f"These candidates have a gauge already: {listing(points.ids[gauged])}.")
        _require(
            kept & (distance >= self.spacing),
            f"No site is {self.spacing:,.0f} m from all of today's gauges: the farthest is "
            f"{distance[kept].max():,.0f} m from one. Lower the spacing ({SPACING}).",
        )
        kept &= distance >= self.spacing
        costs = self._costs(table[kept], points.ids[kept], budgeted)
        priced = costs is not None
        costs = np.zeros(kept.sum()) if costs is None else costs
        return Candidates(points.take(kept), xy[kept], costs), priced

    def _offered(self, network: Network, area: Any) -> tuple[Points, NDArray, pd.DataFrame]:
        """The candidates or a lattice, their places on the plane, and their other columns."""
        crs = network.gauges.crs
        if self.candidates is not None:
            points, table = read_point_layer(
                self.candidates, crs=self.crs, default_crs=crs, what="candidates"
            )
            return points, transform(points.xy, points.crs, network.crs), table
        xy = self._lattice(area)
        unnamed, unknown = np.full(len(xy), "", dtype=object), np.full(len(xy), np.nan)
        points = Points(unnamed, transform(xy, network.crs, crs), crs, unknown)
        return points, xy, pd.DataFrame(index=range(len(xy)))

    def _area(self, study: Outset | Study) -> Any:
        """The allowed area on the network's plane, or None if candidates may be anywhere."""
        network = study.network
        if self.within is None:
            if self.candidates is not None:
                return None
            return shapely.union_all(study.catchments.in_crs(network.crs))
        polygons = _read_outlines(self.within, self.crs, network.gauges.crs).in_crs(network.crs)
        polygons = polygons[np.isfinite(shapely.bounds(polygons)).all(axis=1)]
        area = shapely.union_all(polygons)
        distance = shapely.distance(area, shapely.multipoints(network.xy))
        network.check_reach(np.array([distance]), np.array(["all"]), "allowed area")
        shapely.prepare(area)
        return area

    def _lattice(self, area: Any) -> NDArray:
        """Evenly spread sites in the area, with at least one in each of its parts."""
        count = _LATTICE_SITES
        if self.resolution is not None:
            finest = np.sqrt(area.area / _MOST_LATTICE_SITES)
            if self.resolution < finest:
                raise InputError(
                    f"A resolution of {self.resolution:g} m gives more than "
                    f"{_MOST_LATTICE_SITES:,} sites. Give at least {np.ceil(finest):,.0f} m "
                    f"({_RESOLUTION}), or a smaller area (within=, --within)."
                )
            count = max(1, round(area.area / self.resolution / self.resolution))
        xy, weights = quadrature(area, count)
        xy = xy[weights > 0.1 * weights.max()]  # the least scraps of cells lie on the outline
        parts = shapely.get_parts(area)
        part, site = shapely.STRtree(shapely.points(xy)).query(parts, predicate="contains")
        missed = shapely.point_on_surface(np.delete(parts, part))
        return np.vstack([xy[np.unique(site)], shapely.get_coordinates(missed)])

    def _costs(self, table: pd.DataFrame, ids: NDArray, budgeted: bool) -> NDArray | None:
        if isinstance(self.cost, float):
            return np.full(len(ids), self.cost)
        if self.cost is None and not budgeted:
            return None
        if self.cost is None and "cost" not in [str(name).lower() for name in table]:
            raise InputError(
                f"A budget needs costs. Name the candidates' column of costs, or give one cost "
                f"for every site ({COST})."
            )
        return amounts(table, self.cost or "cost", ids, "candidates", COST)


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


def _is_number(text: str) -> bool:
    return bool(pd.notna(pd.to_numeric(text, errors="coerce")))


def _require(kept: NDArray, message: str) -> None:
    if not kept.any():
        raise InputError(message)
