"""Coordinate reference systems, and the plane in which distances are true."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.errors import CRSError, warn

WGS84 = pyproj.CRS.from_epsg(4326)
LOCAL = pyproj.CRS.from_wkt(
    'LOCAL_CS["local",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)
MAX_SCALE_ERROR = 0.01  # a plane that distorts distance by more than 1% is not used
_AREA_AS_DRAWN = 0.002  # UTM errs so much within its zone; up to that, areas are those a GIS shows


def parse_crs(value: Any) -> pyproj.CRS:
    """A CRS from anything that pyproj takes, or from "local": planar metres, place unknown."""
    if isinstance(value, str) and value.strip().lower() == "local":
        return LOCAL
    try:
        crs = pyproj.CRS.from_user_input(value)
    except pyproj.exceptions.CRSError:
        raise CRSError(
            f"{value!r} is not a known CRS. Give a code such as EPSG:4326, "
            "or 'local' for planar metres."
        ) from None
    if crs.is_engineering and crs.axis_info[0].unit_conversion_factor == 1:
        return LOCAL
    if not (crs.is_projected or crs.is_geographic):
        raise CRSError(
            f"The CRS {crs.name!r} is neither geographic nor projected. Give one that is."
        )
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def is_local(crs: pyproj.CRS) -> bool:
    return bool(crs.is_engineering)


def is_stated(crs: pyproj.CRS) -> bool:
    """A GeoPackage without a CRS carries one of the "Undefined" systems instead."""
    return not crs.name.lower().startswith("undefined")


def crs_label(crs: pyproj.CRS) -> str:
    """A short name for messages."""
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.name


def crs_coordinate(crs: pyproj.CRS) -> xr.Variable:
    """The `spatial_ref` coordinate, as rioxarray and the CF conventions read it."""
    wkt = crs.to_wkt()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* lost in conversion to CF")  # the WKT keeps it
        described = {} if is_local(crs) else crs.to_cf()
    return xr.Variable((), np.int32(0), {**described, "crs_wkt": wkt, "spatial_ref": wkt})


def crs_of(value: xr.DataArray | xr.Dataset) -> pyproj.CRS | None:
    """The CRS that an xarray object carries, if any."""
    mapping = value.encoding.get("grid_mapping") or value.attrs.get("grid_mapping")
    for name in (mapping, "spatial_ref", "crs"):
        if name in value.coords:
            coordinate = value.coords[name]
            if wkt := coordinate.attrs.get("crs_wkt") or coordinate.attrs.get("spatial_ref"):
                return parse_crs(wkt)
            if "grid_mapping_name" in coordinate.attrs:
                return parse_crs(pyproj.CRS.from_cf(coordinate.attrs))
            if coordinate.ndim == 0 and coordinate.item():
                return parse_crs(coordinate.item())
    return parse_crs(value.attrs["crs"]) if "crs" in value.attrs else None


def check_coordinates(xy: NDArray, crs: pyproj.CRS, what: str) -> None:
    """Refuse coordinates that cannot be in the CRS declared for them."""
    if is_local(crs) or not len(xy):
        return
    if crs.is_geographic:
        wrong = (np.abs(xy) > (360, 90)).any(axis=1)
    else:
        try:
            wrong = ~np.isfinite(transform(xy, crs, WGS84)).all(axis=1)
        except pyproj.exceptions.ProjError:
            raise CRSError(f"{what}: the CRS is damaged. Set it again in a GIS.") from None
    if wrong.any():
        x, y = xy[wrong.argmax()]
        raise CRSError(
            f"{what}: x = {x:,.10g}, y = {y:,.10g} cannot be in the CRS {crs_label(crs)}. "
            "Give the CRS that the coordinates are really in (crs=, --crs), "
            "and check that x and y are not swapped."
        )
    if crs.is_projected and len(xy) > 1 and (np.abs(xy) <= (180, 90)).all():
        raise CRSError(
            f"{what}: the coordinates look like degrees, but the CRS {crs_label(crs)} is "
            "projected. Give the CRS as EPSG:4326 (crs=, --crs), or as 'local' if they are metres."
        )


def transform(xy: NDArray, source: pyproj.CRS, target: pyproj.CRS) -> NDArray:
    """Points `(n, 2)`, x first, in another CRS."""
    if source == target:
        return np.asarray(xy, dtype=float)
    if is_local(source) or is_local(target):
        known = target if is_local(source) else source
        raise CRSError(
            f"One input is in local coordinates and another in the CRS {crs_label(known)}, so "
            "they cannot be laid over each other. Give both their real CRS (crs=, --crs)."
        )
    # pyproj takes an array of one for a scalar, which NumPy warns about; a list is safe.
    columns = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(_transformer(source, target).transform(*columns))


def transform_geometry(geometry: Any, source: pyproj.CRS, target: pyproj.CRS) -> Any:
    """Shapely geometries in another CRS. Long edges gain vertices, since they bend."""
    if source == target:
        return geometry
    longest_edge = np.maximum(shapely.length(geometry) / 200, 1e-9)
    dense = shapely.segmentize(geometry, longest_edge)
    return shapely.transform(dense, lambda xy: transform(xy, source, target))


def true_areas(polygons: NDArray, plane: pyproj.CRS) -> NDArray:
    """The m² on the ground of polygons on a plane in metres."""
    flat = shapely.area(polygons)
    if is_local(plane):
        return flat
    middles = shapely.get_coordinates(shapely.centroid(polygons))
    longitude, latitude = _centre(transform(middles, plane, WGS84))
    equal_area = pyproj.CRS(proj="laea", lon_0=longitude, lat_0=latitude, datum="WGS84")
    true = shapely.area(transform_geometry(polygons, plane, equal_area))
    return flat if np.allclose(flat, true, rtol=_AREA_AS_DRAWN, atol=1) else true


def is_true_to_scale(crs: pyproj.CRS, xy: NDArray) -> bool:
    """Whether differences of these coordinates are metres on the ground, within 1%."""
    if is_local(crs):
        return True
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    return "Pseudo Mercator" not in method and _scale_error(crs, xy) < MAX_SCALE_ERROR


def metric_crs(crs: pyproj.CRS, xy: NDArray) -> pyproj.CRS:
    """`crs` if it is true to scale at these points, else a projection that fits them."""
    if is_true_to_scale(crs, xy):
        return crs
    degrees = transform(xy, crs, WGS84)
    longitude, latitude = _centre(degrees)
    if -80 < latitude < 84:
        zone = int((longitude + 180) // 6) % 60 + 1
        utm = pyproj.CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)
        if _scale_error(utm, transform(degrees, WGS84, utm)) < MAX_SCALE_ERROR / 2:
            return utm
    centred = pyproj.CRS(
        proj="aeqd", lon_0=round(longitude, 1), lat_0=round(latitude, 1), datum="WGS84"
    )
    error = _scale_error(centred, transform(degrees, WGS84, centred))
    if error > MAX_SCALE_ERROR:
        warn(
            f"The area is too large for one flat map: distances at its edge are off by {error:.0%}."
            " Check for misplaced gauges, or work region by region."
        )
    return centred


@lru_cache(maxsize=64)
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _centre(degrees: NDArray) -> tuple[float, float]:
    """The middle of the points' extent, also across the date line and at the poles."""
    longitude, latitude = np.radians(degrees).T
    on_sphere = np.array(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ]
    )
    x, y, z = on_sphere.min(axis=1) + on_sphere.max(axis=1)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def _scale_error(crs: pyproj.CRS, xy: NDArray) -> float:
    """The worst relative error of short steps in four directions, over the points' extent."""
    if not np.isfinite(xy).all():
        return np.inf
    places = np.vstack([xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)], xy[:: max(1, len(xy) // 32)]])
    steps = 100.0 * np.array([[1, 0], [0, 1], [0.6, 0.8], [0.8, -0.6]])
    start = transform(np.repeat(places, len(steps), axis=0), crs, WGS84)
    end = transform((places[:, None] + steps).reshape(-1, 2), crs, WGS84)
    ground = pyproj.Geod(ellps="WGS84").inv(*start.T, *end.T)[2]
    return float(np.nan_to_num(np.abs(ground / 100.0 - 1), nan=np.inf).max())
