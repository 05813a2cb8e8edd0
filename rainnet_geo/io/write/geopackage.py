"""GeoPackages of layers and of catchment means."""

import sqlite3
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
import xarray as xr

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.results import band_columns, listed_bands
from rainnet_geo.data.steps import time_axis, times_of
from rainnet_geo.errors import InputError
from rainnet_geo.io.write.atomic import library_errors
from rainnet_geo.io.write.axis import intervals_of, step_labels

_ROUNDING = 1e-9  # a share of a period that is this close to 1 lacks no step
_STEPS_VIEW = """
    CREATE VIEW steps AS SELECT series.*, geom FROM series JOIN catchments USING ({keys});
    INSERT INTO gpkg_contents
        (table_name, identifier, data_type, min_x, min_y, max_x, max_y, srs_id)
        SELECT 'steps', 'steps', data_type, min_x, min_y, max_x, max_y, srs_id
        FROM gpkg_contents WHERE table_name = 'catchments';
    INSERT INTO gpkg_geometry_columns SELECT 'steps', column_name, geometry_type_name, srs_id, z, m
        FROM gpkg_geometry_columns WHERE table_name = 'catchments';
"""
_ARROW_GDAL = (3, 11)  # pyogrio's tests list faults in the times that older ones take from Arrow


def write_layers(
    layers: Mapping[str, pd.DataFrame], path: Path, descriptions: Mapping[str, str] | None = None
) -> None:
    with library_errors(RuntimeError, sqlite3.Error):
        for name, layer in layers.items():
            _write_layer(layer, name, path, (descriptions or {}).get(name, ""))
        _check_complete(layers, path)


def write_means(means: xr.Dataset, path: Path) -> None:
    """The polygons with one row each, and a table of every step or total."""
    means = listed_bands(means)
    series = _series(means)
    table, description = _summary(series, means.sizes.get("time", 1))
    polygons = gpd.GeoDataFrame(table, geometry=_outlines(means), crs=crs_of(means))
    if intervals := intervals_of(time_axis(means)):
        rows = len(series) // len(intervals)
        series = series.assign(start=intervals.start.repeat(rows), end=intervals.end.repeat(rows))
    write_layers({"catchments": polygons, "series": series}, path, {"catchments": description})
    if intervals and len(intervals) > 1:
        _add_steps_view(path, [name for name in ("catchment", "band") if name in series])


def _add_steps_view(path: Path, keys: list[str]) -> None:
    """The series with its polygons, which a GIS can play in time. A view stores them only once."""
    with library_errors(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        database.executescript(_STEPS_VIEW.format(keys=", ".join(keys)))


def _summary(series: pd.DataFrame, steps: int) -> tuple[pd.DataFrame, str]:
    """A row for each catchment, and the words that say what it holds."""
    table, is_total = series.drop(columns="time"), "completeness" in series
    what = "total" if is_total else "step"
    if steps == 1:
        return table, f"Each catchment's rainfall in one {what}"
    # A year of which the record holds a week would drag the average year down.
    if is_total and (complete := table["completeness"] > 1 - _ROUNDING).any():
        table, what = table[complete], "complete total"
    places = [name for name in ("catchment", "band") if name in table]
    average = table.groupby(places, sort=False, as_index=False).mean(numeric_only=True)
    average = average[table.columns.intersection(average.columns, sort=False)]
    count = len(table) // len(average)
    return average, f"Each catchment's average {what}, of {count:,}. The table series has each."


def means_layer(means: xr.Dataset) -> gpd.GeoDataFrame:
    means = listed_bands(means)
    polygons = np.tile(_outlines(means), means.sizes.get("time", 1))
    return gpd.GeoDataFrame(_series(means), geometry=polygons, crs=crs_of(means))


def _outlines(means: xr.Dataset) -> np.ndarray:
    if "outline" not in means.coords:
        raise InputError("These means have lost their `outline` coordinate. Write them as .csv.")
    return shapely.from_wkt(np.atleast_1d(means["outline"].values))


def _series(means: xr.Dataset) -> pd.DataFrame:
    times, names = times_of(means), means["catchment"].values
    times = pd.DatetimeIndex([pd.NaT]) if times is None else times
    columns = {"time": times.repeat(len(names)), "catchment": np.tile(names, len(times))}
    columns |= {str(name): array.values.ravel() for name, array in means.items()}
    labels = step_labels(time_axis(means))
    columns |= {name: each.repeat(len(names)) for name, each in labels.items()}
    columns |= {name: np.tile(each, len(times)) for name, each in band_columns(means).items()}
    return pd.DataFrame(columns)


def _write_layer(layer: pd.DataFrame, name: str, path: Path, description: str) -> None:
    layer = _storable_columns(layer)
    columns = {column.lower() for column in layer}
    # GDAL's usual names for the key and the geometry may be those of the user's own columns.
    options = {"FID": _unused("fid", columns), "GEOMETRY_NAME": _unused("geom", columns)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.write_dataframe(
            layer,
            path,
            layer=name,
            driver="GPKG",
            use_arrow=_suits_arrow(layer),
            dataset_options={"VERSION": "1.2"},  # older QGIS warns of later ones
            layer_options=options | {"DESCRIPTION": description},
        )


def _suits_arrow(layer: pd.DataFrame) -> bool:
    """Arrow writes a long series five times as fast, but only plain columns come out the same."""

    def is_plain(column: pd.Series) -> bool:
        if column.dtype.kind == "M":  # GDAL garbles parts of a second before 1970
            return not column.dt.microsecond.any()
        return column.dtype.kind in "fi" or pd.api.types.infer_dtype(column) == "string"

    return pyogrio.__gdal_version__ >= _ARROW_GDAL and all(is_plain(layer[name]) for name in layer)


def _storable_columns(layer: pd.DataFrame) -> pd.DataFrame:
    """A GeoPackage ignores the case of names, and holds only times of our calendar, in UTC."""
    names: list[str] = []
    for column in layer:
        names.append(_unused(str(column), {name.lower() for name in names}))
    layer = layer.set_axis(names, axis="columns")
    for name, column in layer.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            layer = layer.assign(**{name: column.dt.tz_convert("UTC")})
        elif isinstance(column.dtype, pd.PeriodDtype):
            layer = layer.assign(**{name: column.astype(str)})
    return layer


def _unused(name: str, taken: set[str]) -> str:
    return _unused(f"{name}_", taken) if name.lower() in taken else name


def _check_complete(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """GDAL only logs the errors of its last writes, so count the rows that arrived."""
    with closing(sqlite3.connect(path)) as database:
        sound = database.execute("PRAGMA quick_check").fetchone() == ("ok",)
    for name, layer in layers.items():
        rows = pyogrio.read_info(path, layer=name, force_feature_count=True)["features"]
        if not sound or rows != len(layer):
            raise OSError("part of it did not reach the disk")
