"""Storms dropped at random on a real network (Rodríguez-Iturbe and Mejía 1973, section 5.3)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import gammainc

from rainnet_geo.data.network import Network
from rainnet_geo.design.options import one_of, positive, whole
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.long_term.inputs import read_gauges
from rainnet_geo.long_term.options import INCH, MILE, STORMS

_EDGE = 0.1 * INCH  # the depth at which the paper lets a storm end
_MOST_STORMS = 1_000_000  # a limit on size; the share missed is then known to 0.1%
_AT_ONCE = 1_000_000  # pairs of storms and points, for arrays of 8 MB


@dataclass(frozen=True)
class _Profile:
    """The depth r metres from the centre is depth · exp(−(r / scale)^power) (eq. 14, 15)."""

    depth: float
    scale: float
    power: int

    def at(self, distance: NDArray) -> NDArray:
        return self.depth * np.exp(-((distance / self.scale) ** self.power))

    def volume_within(self, distance: NDArray) -> NDArray:
        whole_storm = 2 * math.pi * self.depth * self.scale**2 / self.power
        return whole_storm * gammainc(2 / self.power, (distance / self.scale) ** self.power)


def simulate_storms(
    gauges: Any,
    catchments: Any,
    *,
    storm: str = "convective_heavy",
    depth: float | None = None,
    n_storms: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """Centre storms at random in each catchment, and see what the gauges inside make of them.

    The experiment is that of Rodríguez-Iturbe and Mejía (1973, section 5.3).

    Parameters
    ----------
    gauges : GeoDataFrame, path, DataArray or array_like
        Points, a record, or an `(n, 2)` array of planar metres.
    catchments : GeoDataFrame, path or shapely polygon
        The polygons. A bare one is in planar metres, and goes with an array of gauges.
    storm : {"convective_light", "convective", "convective_heavy", "cyclonic"}
        A thunderstorm (eq. 14), by default the heavy one, or a cyclonic storm (eq. 15).
    depth : float, optional
        The mm at the centre, at most 2,000, in place of the storm's own. A deeper thunderstorm
        is also wider.
    n_storms : int, default 1000
        How many storms each catchment gets. At most 1,000,000.
    seed : int, default 0
        The same seed gives the same storms.

    Returns
    -------
    Dataset
        For each `(catchment, storm)`: `true_mean` and `gauge_mean`, the plain mean of the gauges,
        in mm. For each catchment: `n_gauges`; `bias` and `rmse` in mm; `point_variance` in mm²
        (σ²_p of eq. 54); and `missed`, the share of storms that give no gauge 2.54 mm.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> trial = rg.simulate_storms(rain, catchments[:1], n_storms=200)
    >>> trial["n_gauges"].item(), round(trial["missed"].item(), 1)
    (8, 0.4)
    """
    profile = _profile(storm, depth)
    count = whole(n_storms, "n_storms=", most=_MOST_STORMS)
    random = np.random.default_rng(whole(seed, "seed=", least=0, most=2**53))
    network = Network.of(read_gauges(gauges))
    areas = read_catchments(catchments, gauges_crs=network.gauges.crs)
    trials = [
        _experiment(profile, polygon, network.xy, _random_points(polygon, count, random))
        for polygon in areas.on_plane_of(network)
    ]
    result = xr.concat(trials, "catchment").assign_coords(catchment=areas.names)
    empty = areas.names[result["n_gauges"].values == 0]
    if len(empty) == len(areas):
        raise InputError("No gauge lies inside a catchment, so there is no network to try.")
    if len(empty):
        warn(f"These catchments hold no gauge, so they miss every storm: {listing(empty)}.")
    return result


def _profile(storm: str, depth: float | None) -> _Profile:
    preset = STORMS[one_of(storm, "storm=, --storm", STORMS)]
    depth = preset.depth if depth is None else positive(depth, "depth=", most=2000)
    if not preset.convective:
        return _Profile(depth, preset.radius / 1.68, 1)
    dispersion = 0.27 * math.exp(-0.67 * depth / INCH)
    return _Profile(depth, MILE / math.sqrt(math.pi * dispersion), 2)


def _experiment(
    profile: _Profile, polygon: shapely.Geometry, xy: NDArray, centres: NDArray
) -> xr.Dataset:
    inside = xy[shapely.intersects_xy(polygon, *xy.T)]
    true = _areal_means(profile, polygon, centres)
    caught = squares = np.full(len(centres), np.nan)
    most = np.zeros(len(centres))
    if len(inside):
        batches = (profile.at(cdist(batch, inside)) for batch in _batches(centres, len(inside)))
        caught, squares, most = np.hstack(
            [[rain.mean(axis=1), (rain**2).mean(axis=1), rain.max(axis=1)] for rain in batches]
        )
    mm = {"units": "mm"}
    return xr.Dataset(
        {
            "true_mean": ("storm", true, mm),
            "gauge_mean": ("storm", caught, mm),
            "n_gauges": len(inside),
            "bias": ((), np.mean(caught - true), mm),
            "rmse": ((), np.sqrt(np.mean((caught - true) ** 2)), mm),
            "point_variance": ((), squares.mean() - caught.mean() ** 2, {"units": "mm2"}),
            "missed": np.mean(most < _EDGE),
        }
    )


def _batches(centres: NDArray, points: int) -> list[NDArray]:
    return np.array_split(centres, min(len(centres), 1 + len(centres) * points // _AT_ONCE))


def _random_points(polygon: shapely.Geometry, count: int, random: np.random.Generator) -> NDArray:
    """Uniform points by way of triangles, so that a sliver takes no longer than a square."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    areas = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    chosen = random.choice(len(areas), count, p=areas / areas.sum())
    return np.einsum("sc,scd->sd", random.dirichlet(np.ones(3), count), corners[chosen])


def _areal_means(profile: _Profile, polygon: shapely.Geometry, centres: NDArray) -> NDArray:
    """Each storm's mean over the polygon, summed wedge by wedge around the outline.

    Points spread over a large catchment would miss a small storm.
    """
    outline = shapely.segmentize(shapely.orient_polygons(polygon), profile.scale / 8)
    rings = [
        shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(outline))
    ]
    middles = np.vstack([(ring[1:] + ring[:-1]) / 2 for ring in rings])
    edges = np.vstack([np.diff(ring, axis=0) for ring in rings])

    def volumes(batch: NDArray) -> NDArray:
        x, y = (middles[:, axis] - batch[:, axis, None] for axis in (0, 1))
        distance = np.maximum(np.hypot(x, y), 1e-9)
        turns = (x * edges[:, 1] - y * edges[:, 0]) / (2 * math.pi * distance**2)
        return (profile.volume_within(distance) * turns).sum(axis=1)

    return np.hstack([volumes(batch) for batch in _batches(centres, len(edges))]) / polygon.area
