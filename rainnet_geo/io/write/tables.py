"""Tables, vector layers, catchment means and records to CSV, GeoPackage and NetCDF."""

import sqlite3
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
import xarray as xr

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.record import RAINFALL_ATTRS, check_record
from rainnet_geo.data.results import _axis_attrs
from rainnet_geo.data.steps import times_of
from rainnet_geo.errors import InputError
from rainnet_geo.io.times import iso_times
from rainnet_geo.io.write.atomic import PathLike, check_output, library_errors, whole
from rainnet_geo.io.write.csv import long_tables, write_tables
from rainnet_geo.io.write.netcdf import write_netcdf

RECORD_FORMAT_VERSION = 1


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """A table without its index, as UTF-8 with ISO times."""
    with whole(path) as (draft,):
        write_tables([pd.DataFrame(table)], draft)


def write_layers(layers: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Layers to a GeoPackage. A CSV takes the first layer, with `x` and `y` for its points."""
    if check_output(path, (".gpkg", ".csv")) == ".csv":
        write_csv(_without_geometry(next(iter(layers.values()))), path)
        return
    with whole(path) as (draft,), library_errors(RuntimeError, sqlite3.Error):
        for name, layer in layers.items():
            _write_layer(layer, name, draft)
        _check_complete(layers, draft)


def write_means(means: xr.Dataset, path: PathLike) -> None:
    """Catchment means to .csv, .gpkg or .nc."""
    suffix = check_output(path, (".csv", ".gpkg", ".nc"))
    means = _standard_means(means)
    if suffix == ".gpkg":
        write_layers({"catchments": _summary(means), "series": _series(means)}, path)
        return
    with whole(path) as (draft,):
        if suffix == ".nc":
            write_netcdf([means], draft, times_of(means))
        else:
            write_tables(long_tables(means, iso_times(times_of(means)), _names(means)), draft)


def means_to_geodataframe(means: xr.Dataset) -> gpd.GeoDataFrame:
    """A row per time and catchment, with the catchment's polygon."""
    means = _standard_means(means)
    polygons = np.tile(_outlines(means), means.sizes.get("time", 1))
    return gpd.GeoDataFrame(_series(means), geometry=polygons, crs=crs_of(means))


def write_record(rain: xr.DataArray, path: PathLike) -> None:
    """A record as a sorted long table without its missing readings, or as CF station series."""
    suffix = check_output(path, (".csv", ".nc"))
    rain = check_record(_with_time_axis(rain), located=False).compute()
    rain = rain.sortby("time") if "time" in rain.dims else rain
    with whole(path) as (draft,):
        if suffix == ".nc":
            write_netcdf([_station_series(rain)], draft, times_of(rain))
            return
        rain = rain.sortby("gauge")
        gauges = pd.DataFrame({"gauge": rain["gauge"].values})
        tables = long_tables(rain.to_dataset(name="rainfall"), iso_times(times_of(rain)), gauges)
        write_tables((table[table["rainfall"].notna()] for table in tables), draft)


def _station_series(rain: xr.DataArray) -> xr.Dataset:
    crs = crs_of(rain)
    if {"lon", "lat"} <= set(rain.coords) or (crs is not None and {"x", "y"} <= set(rain.coords)):
        rain = check_record(rain)
        crs = crs_of(rain)
        assert crs is not None
        for name, attrs in zip("xy", _axis_attrs(crs), strict=True):
            rain = rain.assign_coords({name: rain[name].assign_attrs(attrs).variable})
    dataset = rain.assign_attrs(RAINFALL_ATTRS).to_dataset(name="rainfall")
    return dataset.assign_attrs(
        title="Rain gauge readings", rainnet_format_version=RECORD_FORMAT_VERSION
    )


def _with_time_axis(value: Any) -> Any:
    """One step that was selected from many keeps its time."""
    selected = "time" in getattr(value, "coords", ()) and value["time"].ndim == 0
    return value.expand_dims("time") if selected else value


def _standard_means(means: xr.Dataset) -> xr.Dataset:
    if "catchment" not in means.coords or not set(means.dims) <= {"time", "catchment"}:
        raise InputError(
            f"Catchment means have the dimensions (time, catchment), but these have "
            f"{tuple(means.dims)}. Give a result of areal_mean."
        )
    means = means.set_coords([name for name in means if name == "spatial_ref"])
    if "catchment" not in means.dims:
        means = means.expand_dims("catchment")
    (means,) = xr.broadcast(_with_time_axis(means))
    return means.transpose(..., "catchment").compute()


def _names(means: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({"catchment": means["catchment"].values})


def _outlines(means: xr.Dataset) -> np.ndarray:
    if "outline" not in means.coords:
        raise InputError("These means have lost their `outline` coordinate. Write them as .csv.")
    return shapely.from_wkt(np.atleast_1d(means["outline"].values))


def _series(means: xr.Dataset) -> pd.DataFrame:
    times, names = times_of(means), means["catchment"].values
    times = pd.DatetimeIndex([pd.NaT]) if times is None else times
    columns = {"time": times.repeat(len(names)), "catchment": np.tile(names, len(times))}
    return pd.DataFrame(columns | {name: array.values.ravel() for name, array in means.items()})


def _summary(means: xr.Dataset) -> gpd.GeoDataFrame:
    """Each catchment's values, averaged over the steps that have one."""
    table = _series(means).drop(columns="time")
    if means.sizes.get("time", 1) > 1:
        table = table.groupby("catchment", sort=False, as_index=False).mean()
    return gpd.GeoDataFrame(table, geometry=_outlines(means), crs=crs_of(means))


def _without_geometry(layer: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(layer, gpd.GeoDataFrame):
        return layer
    table = pd.DataFrame(layer.drop(columns=layer.geometry.name))
    if (layer.geom_type == "Point").all():
        table = table.assign(x=layer.geometry.x, y=layer.geometry.y)
    return table


def _write_layer(layer: pd.DataFrame, name: str, path: Path) -> None:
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
            dataset_options={"VERSION": "1.2"},  # older QGIS warns of later ones
            layer_options=options,
        )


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
