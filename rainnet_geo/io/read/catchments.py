"""Catchments from a file or from geopandas objects: repaired, named and checked."""

import os
import re
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import (
    WGS84,
    check_coordinates,
    crs_label,
    is_local,
    is_stated,
    parse_crs,
    transform,
)
from rainnet_geo.errors import CRSError, InputError, listing, warn
from rainnet_geo.io.read.messages import inform
from rainnet_geo.io.read.polygon_layers import read_polygon_layer

_HALF_THE_WORLD = 2e7  # metres
_NAME = "name|nom|nombre|nome|naam|nazwa|navn|namn"
_BASIN = "(sub)?(catchment|basin|watershed)|bassin|bacia|bacino|cuenca|einzugsgebiet"
# In order of preference, on names in lower case without punctuation.
_NAME_COLUMNS = (
    "catchment",
    _NAME,
    f"({_BASIN})({_NAME})|({_NAME})({_BASIN})",
    _BASIN,
    "label|title",
    ".*name|name.*",
    f"id|code|({_BASIN})(id|code|no)|(hybas|gauge|station|site)id|huc\\d*",
)


def read_catchments(
    source: Any,
    *,
    name_field: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    gauges_crs: pyproj.CRS | None = None,
) -> Catchments:
    """Catchments from a path, a GeoDataFrame, a GeoSeries or shapely polygons.

    `crs` serves a source that carries none. So does `gauges_crs`, but only if it is local.
    Each row is one catchment, whatever it overlaps and whatever its name.
    """
    if isinstance(source, Catchments):
        return source
    if isinstance(source, str | os.PathLike):
        what, table = str(source), read_polygon_layer(source, layer)
    else:
        what, table = "The catchments", _as_table(source)
    if table.empty:
        raise InputError(f"{what}: there are no features. Give at least one polygon.")
    attributes = pd.DataFrame(table.drop(columns=table.geometry.name))
    names = _distinct_names(_labels(attributes, name_field, what), what)
    shapes = shapely.force_2d(table.geometry.to_numpy())
    vertices = shapely.get_coordinates(shapes)
    if not np.isfinite(vertices).all():
        raise InputError(f"{what}: some coordinates are not numbers. Repair the layer in a GIS.")
    found_crs = _crs(table.crs, crs, gauges_crs, vertices, what)
    check_coordinates(vertices, found_crs, what)
    if _cut_by_edge_of_map(shapes, found_crs):
        shapes = shapely.transform(shapes, partial(transform, source=found_crs, target=WGS84))
        found_crs = WGS84
    if found_crs.is_geographic:
        shapes = _each(_across_date_line, _each(_around_pole, shapes))
    polygons = _each(_valid_polygon, shapes)
    kept = _with_area(shapes, polygons, names, what)
    return Catchments(
        names[kept], polygons[kept], found_crs, attributes[kept].reset_index(drop=True)
    )


def _as_table(source: Any) -> gpd.GeoDataFrame:
    if isinstance(source, shapely.Geometry):
        source = [source]
    if isinstance(source, list | tuple | np.ndarray) and shapely.is_valid_input(source).all():
        source = gpd.GeoSeries(source)
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source.rename("geometry"))
    if isinstance(source, gpd.GeoDataFrame) and source.active_geometry_name in source.columns:
        return source
    raise InputError(
        f"The catchments are a {type(source).__name__} with no geometry. "
        "Give a path, a GeoDataFrame or a GeoSeries of polygons."
    )


def _crs(
    carried: pyproj.CRS | None,
    given: Any,
    gauges_crs: pyproj.CRS | None,
    vertices: NDArray,
    what: str,
) -> pyproj.CRS:
    if given is None and gauges_crs is not None and is_local(gauges_crs):
        given = gauges_crs
    # GeoJSON claims WGS84 when it states nothing.
    if carried is not None and is_stated(carried):
        only_claimed = carried.equals(WGS84, ignore_axis_order=True)
        if given is None or not (only_claimed and (np.abs(vertices) > 360).any()):
            return parse_crs(carried)
    if given is None:
        raise CRSError(
            f"{what}: there is no CRS (a shapefile keeps it in its .prj file). Restore that file, "
            "set the CRS in a GIS or with .set_crs(), or give it with --crs."
        )
    crs = parse_crs(given)
    inform(f"{what}: no CRS of their own, so read as {crs_label(crs)}.")
    return crs


def _labels(attributes: pd.DataFrame, name_field: str | None, what: str) -> list[Any]:
    """Each row's name as it stands in the layer."""
    index = attributes.index
    if name_field is not None:
        alike = [c for c in attributes if str(c).lower() == str(name_field).lower()]
        if alike:
            return list(attributes[name_field if name_field in alike else alike[0]])
        if name_field in index.names:
            return list(index.get_level_values(name_field))
        raise InputError(
            f"{what}: there is no column {name_field!r}. The columns are: "
            f"{listing(attributes.columns, 20) or 'none'}. Name one (name_field=, --name-field)."
        )
    filled = [c for c in attributes if attributes[c].notna().any()]
    for pattern in _NAME_COLUMNS:
        for column in filled:
            if re.fullmatch(pattern, re.sub(r"[\W_]", "", str(column).lower())):
                return list(attributes[column])
    if index.nlevels == 1 and (index.name is not None or index.dtype.kind not in "iu"):
        return list(index)
    for column in filled:
        if all(isinstance(v, str) for v in attributes[column]) and attributes[column].is_unique:
            inform(f"Catchments are named by the column {column!r} (see --name-field).")
            return list(attributes[column])
    return list(range(1, len(attributes) + 1))


def _text(label: Any) -> str:
    if pd.isna(label) is True:
        return ""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()


def _distinct_names(labels: list[Any], what: str) -> NDArray:
    """Names as text. A blank one is made from its row, and a repeat gets a number."""
    given = [_text(label) for label in labels]
    taken, seen = set(given), {""}
    names = []
    for row, name in enumerate(given, start=1):
        new, copy = name, 1
        if name in seen:
            new = stem = name or f"catchment {row}"
            while new in taken:
                copy += 1
                new = f"{stem} ({copy})"
        seen.add(name)
        taken.add(new)
        names.append(new)
    if renamed := [new for new, name in zip(names, given, strict=True) if new != name]:
        warn(
            f"{what}: some names are missing or repeated. Each row stays a catchment of its own, "
            f"and these were named anew: {listing(renamed)}. Choose another column "
            "(name_field=, --name-field), or dissolve rows that belong together."
        )
    return np.array(names, dtype=object)


def _each(function: Any, shapes: NDArray) -> NDArray:
    return np.fromiter(map(function, shapes), dtype=object, count=len(shapes))


def _cut_by_edge_of_map(shapes: NDArray, crs: pyproj.CRS) -> bool:
    """Whether a shape lies at both ends of a world map, such as Web Mercator."""
    west, _, east, _ = shapely.bounds(shapes).T
    metres = (east - west) * crs.axis_info[0].unit_conversion_factor
    return bool(crs.is_projected and (metres > _HALF_THE_WORLD).any())


def _around_pole(shape: Any) -> Any:
    """An outline that circles a pole, closed over that pole so that it has an inside."""
    if not isinstance(shape, shapely.Polygon) or shape.is_empty or shape.interiors:
        return shape
    longitudes, latitudes = shapely.get_coordinates(shape).T
    longitudes = np.unwrap(longitudes, period=360)
    polar = ((np.abs(latitudes) > 60) & (np.abs(latitudes) < 90)).all()
    if not polar or abs(longitudes[-1] - longitudes[0]) < 180:
        return shape
    pole = np.copysign(90, latitudes[0])
    ring = [*zip(longitudes, latitudes, strict=True), (longitudes[-1], pole), (longitudes[0], pole)]
    return shapely.Polygon(ring)


def _across_date_line(shape: Any) -> Any:
    """A shape on both sides of 180°, with its longitudes running on past it."""
    longitudes = shapely.get_coordinates(shape)[:, 0]
    if not len(longitudes) or np.ptp(longitudes) <= 180:
        return shape
    # Longitudes from 0 to 360 have their seam at Greenwich instead.
    start = -180 if longitudes.min() >= 0 else 0
    if not 0 < np.ptp((longitudes - start) % 360) < 180:
        return shape
    moved = shapely.transform(
        shape, lambda xy: np.column_stack([(xy[:, 0] - start) % 360 + start, xy[:, 1]])
    )
    # Halves that were cut at the line now touch, which is no fault of the user's.
    return _valid_polygon(moved) if shape.is_valid else moved


def _valid_polygon(shape: Any) -> Any:
    """The part of a shape that has area, repaired. It is empty if there is none."""
    if isinstance(shape, shapely.GeometryCollection):
        return shapely.union_all([shapely.Polygon(), *map(_valid_polygon, shape.geoms)])
    if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shapely.Polygon()
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def _with_area(shapes: NDArray, polygons: NDArray, names: NDArray, what: str) -> NDArray:
    """Which rows are usable, with a word about those that were repaired or left out."""
    kept = shapely.area(polygons) > 0
    if not kept.any():
        kinds = sorted({shape.geom_type for shape in shapes if shape is not None})
        raise InputError(
            f"{what}: no feature is a polygon with an area (found: {listing(kinds) or 'nothing'}). "
            "Give the catchments' outlines as polygons."
        )
    if not kept.all():
        warn(
            f"{what}: these are empty or not polygons, and were left out: {listing(names[~kept])}."
        )
    if (repaired := kept & ~shapely.is_valid(shapes)).any():
        warn(
            f"{what}: these outlines were not valid, and were repaired: {listing(names[repaired])}."
        )
    return kept
