"""The accessor's `to_…` methods. A lazy field is written chunk by chunk."""

from pathlib import Path

import geopandas as gpd
import xarray as xr

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.record import check_record
from rainnet_geo.data.steps import times_of
from rainnet_geo.errors import InputError
from rainnet_geo.io.write.atomic import PathLike, check_output
from rainnet_geo.io.write.fields import write_field
from rainnet_geo.io.write.tables import means_to_geodataframe, write_means, write_record

Result = xr.Dataset | xr.DataArray


def to_geotiff(field: Result, path: PathLike) -> list[Path]:
    """Write a grid with a band per step: the rainfall to X.tif, its std to X_std.tif, and so on."""
    return _write(field, path, (".tif", ".tiff"))


def to_netcdf(result: Result, path: PathLike) -> list[Path]:
    """Write a field, catchment means or a record as CF NetCDF."""
    return _write(result, path, (".nc",))


def to_zarr(field: Result, path: PathLike) -> list[Path]:
    """Write a field as a Zarr store."""
    return _write(field, path, (".zarr",))


def to_csv(result: Result, path: PathLike) -> list[Path]:
    """Write a field, catchment means or a record as a long table."""
    return _write(result, path, (".csv",))


def to_geodataframe(result: Result) -> gpd.GeoDataFrame:
    """Catchment means or point estimates with their geometry: a row per time and place."""
    result = _as_dataset(result)
    if "catchment" in result.coords:
        return means_to_geodataframe(result)
    if "point" not in result.dims:
        raise InputError("Only catchment means and points make a layer. Write a grid as a GeoTIFF.")
    table = result.drop_vars("spatial_ref").to_dataframe().reset_index()
    places = gpd.points_from_xy(table.pop("x"), table.pop("y"))
    return gpd.GeoDataFrame(
        table.rename(columns={"point": "id"}), geometry=places, crs=crs_of(result)
    )


def _as_dataset(result: Result) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "rainfall")
    return result


def _write(result: Result, path: PathLike, suffixes: tuple[str, ...]) -> list[Path]:
    check_output(path, suffixes)
    if isinstance(result, xr.DataArray) and "gauge" in result.dims:
        write_record(check_record(result, located=False), path)
        return [Path(path)]
    result = _as_dataset(result)
    if "catchment" in result.coords:
        write_means(result, path)
        return [Path(path)]
    return write_field([result], path, times=times_of(result))
