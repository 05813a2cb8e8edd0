"""The gauges as the mathematics sees them: distinct places on a plane in true metres."""

from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rainnet_geo.data.crs import is_local, is_true_to_scale, metric_crs, transform
from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, listing, warn

_NEAR = 50_000.0  # metres that never count as far from a network, however small it is


@dataclass(frozen=True, eq=False)
class Network:
    """`gauges` as given, and the places that they stand at.

    Gauge `i` stands at place `place_of[i]`. `ids`, `xy` and `elevation` describe the places; a
    place that several gauges share takes the first of their ids in sorted order.
    """

    gauges: Points
    place_of: NDArray
    ids: NDArray
    xy: NDArray
    elevation: NDArray
    crs: pyproj.CRS

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def of(cls, gauges: Points, plane: pyproj.CRS | None = None) -> Network:
        """Project and merge the gauges. `plane` is used if it is true to scale at them."""
        if (
            plane is None
            or is_local(plane) != is_local(gauges.crs)
            or not is_true_to_scale(plane, transform(gauges.xy, gauges.crs, plane))
        ):
            plane = metric_crs(gauges.crs, gauges.xy)
        xy = transform(gauges.xy, gauges.crs, plane)
        pairs = KDTree(xy).query_pairs(same_place(xy), output_type="ndarray")
        links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(xy), len(xy)))
        place_of = connected_components(links, directed=False)[1]
        by_id = np.argsort(gauges.ids.astype(str))
        first = by_id[np.unique(place_of[by_id], return_index=True)[1]]
        shared = np.flatnonzero(np.bincount(place_of) > 1)
        if len(shared):
            groups = (" and ".join(gauges.ids[place_of == place]) for place in shared)
            warn(
                f"Gauges at one place were merged, and their readings averaged: {listing(groups)}."
            )
        elevation = _mean_by_place(gauges.elevation[None], place_of)[0]
        return cls(gauges, place_of, gauges.ids[first], xy[first], elevation, plane)

    def among(self, gauges: NDArray) -> Network:
        """The network of only these gauges, on the same plane."""
        places, place_of = np.unique(self.place_of[gauges], return_inverse=True)
        described = (self.ids[places], self.xy[places], self.elevation[places])
        return Network(self.gauges.take(gauges), place_of, *described, self.crs)

    @property
    def extent(self) -> float:
        """The diagonal of the gauges' bounding box."""
        return float(np.hypot(*np.ptp(self.xy, axis=0)))

    def merge(self, values: NDArray) -> NDArray:
        """Readings `(steps, gauges)` as float64 `(steps, places)`."""
        return _mean_by_place(np.ascontiguousarray(values, dtype=float), self.place_of)

    def place_at(self, xy: NDArray) -> NDArray:
        """For each point of the plane, the place that it lies on, or -1."""
        reach = same_place(self.xy)
        distance, place = KDTree(self.xy).query(xy, distance_upper_bound=reach)
        return np.where(np.isfinite(distance), place, -1)

    def check_reach(self, distances: NDArray, names: NDArray, what: str) -> None:
        """Refuse targets that are all far from every gauge, and warn when some are."""
        far = ~(distances <= max(self.extent, _NEAR))
        if far.all():
            nearest = np.nan_to_num(distances, nan=np.inf, posinf=np.inf).min()
            how_far = f"{nearest / 1000:,.0f} km" if np.isfinite(nearest) else "very far"
            raise InputError(
                f"The {what} and the gauges are {how_far} apart, too far for the gauges to say "
                "anything. Check the CRS of both, and that longitude and latitude are not swapped."
            )
        if far.any():
            warn(
                f"These {what} are far from every gauge, so their estimates say little: "
                f"{listing(names[far])}. Check their coordinates and CRS."
            )


def same_place(xy: NDArray) -> float:
    """The distance under which two points are one: a metre, or less in a small network."""
    return float(np.clip(1e-5 * np.hypot(*np.ptp(xy, axis=0)), 1e-6, 1.0))


def _mean_by_place(values: NDArray, place_of: NDArray) -> NDArray:
    places, first, counts = np.unique(place_of, return_index=True, return_counts=True)
    if np.array_equal(place_of, places):
        return values
    merged = np.ascontiguousarray(values[:, first])
    for place in places[counts > 1]:
        shared = values[:, place_of == place]
        with np.errstate(invalid="ignore"):
            merged[:, place] = np.nansum(shared, axis=1) / np.isfinite(shared).sum(axis=1)
    return merged
