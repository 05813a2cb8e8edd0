"""The accessor's `to_…` methods. A lazy field is written chunk by chunk."""

from pathlib import Path

import geopandas as gpd
import xarray as xr

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.intervals import SPANS
from rainnet_geo.data.results import without_exceedance_dimension
from rainnet_geo.data.steps import time_axis
from rainnet_geo.errors import InputError
from rainnet_geo.io.write.atomic import PathLike, check_output
from rainnet_geo.io.write.axis import from_cf_bounds
from rainnet_geo.io.write.fields import write_field
from rainnet_geo.io.write.forcing.models import write_forcing
from rainnet_geo.io.write.tables import means_to_geodataframe, write_means, write_record

Result = xr.Dataset | xr.DataArray


def to_geotiff(field: Result, path: PathLike) -> list[Path]:
    """Write a grid as float32 GeoTIFFs, with a band per step and a file per variable.

    Parameters
    ----------
    field
        A grid from `interpolate`, or one of its variables, of at most 65,535 steps.
    path
        Ends in .tif or .tiff. The first variable goes to X.tif, `std` to X_std.tif, the chance
        of more than 20 mm to X_above_20.tif, and so on.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time=slice("1997-07", "1997-08"))
    >>> field = rain.rainnet.interpolate(method="idw", resolution=50_000)
    >>> [path.name for path in field.rainnet.to_geotiff("rainfall.tif")]
    ['rainfall.tif']
    """
    return _write(field, path, (".tif", ".tiff"))


def to_netcdf(result: Result, path: PathLike) -> list[Path]:
    """Write a field, catchment means or a record as NetCDF, by the CF conventions.

    Parameters
    ----------
    result
        A result of `interpolate`, `areal_mean` or `fill_gaps`, or a record.
        A record keeps its gauges' places.
    path
        Ends in .nc.

    Returns
    -------
    list of Path
        The file written.

    Notes
    -----
    The file is deflated NetCDF-4. The CRS is in `spatial_ref`. Where CF has no grid mapping, as for
    the Dutch projection and Web Mercator, variables carry it in the attribute `crs` for GDAL.
    `time` is unlimited, so `ncrcat` joins files. Ids are characters, which xarray opens as text.
    CDO warns that it skips them and a few other coordinates, and its own outputs lack them.

    `rainfall` has `cell_methods = "time: sum"`. By its source code, HEC-HMS's grid importer looks
    for that and `time_bnds`; it has not been run on these files. There are no bounds without dates,
    for a lone time, or in a calendar such as `360_day`.

    A Dataset that xarray opened is written with the same intervals. One variable taken from it has
    no bounds, so open a record with `read_rainfall`. Drop `time_bnds` before xarray's
    `to_dataframe`, which would double the rows.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time=slice("1997-07", "1997-08"))
    >>> (path,) = rain.dropna("gauge").rainnet.to_netcdf("readings.nc")
    >>> rg.read_rainfall(path).sizes["time"]
    2
    """
    return _write(result, path, (".nc",))


def to_zarr(field: Result, path: PathLike) -> list[Path]:
    """Write a field as a Zarr store, laid out like the NetCDF.

    Parameters
    ----------
    field
        A result of `interpolate`, on a grid or at points.
    path
        Ends in .zarr. A folder of this name is replaced only if it is a Zarr store.

    Returns
    -------
    list of Path
        The store written.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time=slice("1997-07", "1997-08"))
    >>> field = rain.rainnet.interpolate(method="idw", resolution=50_000)
    >>> [path.name for path in field.rainnet.to_zarr("rainfall.zarr")]
    ['rainfall.zarr']
    """
    return _write(field, path, (".zarr",))


def to_csv(result: Result, path: PathLike) -> list[Path]:
    """Write a field, catchment means or a record as a table with a row per time and place.

    Parameters
    ----------
    result
        A result of `interpolate`, `areal_mean` or `fill_gaps`, or a record.
        Missing readings get no row.
    path
        Ends in .csv.

    Returns
    -------
    list of Path
        The file written.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time=slice("1997-07", "1997-08"))
    >>> (path,) = rain.rainnet.to_csv("readings.csv")
    >>> path.read_text().splitlines()[0]
    'time,gauge,rainfall'
    """
    return _write(result, path, (".csv",))


def to_forcing(means: Result, path: PathLike, *, format: str | None = None) -> list[Path]:
    """Write catchment means as the rain input of SWMM, SWAT+ or HEC's models, in mm.

    Each catchment becomes a station. Times, names and missing values follow the model's rules.

    Parameters
    ----------
    means
        A result of `areal_mean`, or one of its variables. With a dimension `member`, each member
        gets a folder of its own beside `path`: `member_000`, `member_001` and so on.
    path
        SWMM's rain file X.dat, which comes with X_raingages.inp; SWAT+'s list `pcp.cli`, which
        comes with a .pcp for each catchment; or X.dss. A folder gets the usual names inside it.
    format
        "swmm", "swat" or "dss". By default the ending of `path` tells. "dss" needs `hecdss`.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> import pandas as pd
    >>> rain, catchments, _ = rg.sample()
    >>> hours = rain[-3:].assign_coords(time=pd.date_range("2024-06-01 13:00", periods=3, freq="h"))
    >>> means = hours.rainnet.areal_mean(catchments[:1], method="idw")
    >>> readings, section = means.rainnet.to_forcing("rain.dat", format="swmm")
    >>> print(readings.read_text())
    Yampa 2024 06 01 12 00 47.8...
    Yampa 2024 06 01 13 00 24.0...
    Yampa 2024 06 01 14 00 17.6...
    """
    return write_forcing(_as_dataset(from_cf_bounds(means)), path, format)


def to_geodataframe(result: Result) -> gpd.GeoDataFrame:
    """Catchment means or point estimates with their geometry: a row per time and place.

    Parameters
    ----------
    result
        A result of `areal_mean`, or of `interpolate` with `at=`.

    Returns
    -------
    GeoDataFrame
        `time`, `catchment` or `id`, and each variable, with the catchment's polygon or the point.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, _ = rg.sample()
    >>> means = rain[-2:].rainnet.areal_mean(catchments[:3], method="idw")
    >>> layer = means.rainnet.to_geodataframe()
    >>> len(layer), list(layer.columns[:3])
    (6, ['time', 'catchment', 'rainfall'])
    """
    result = without_exceedance_dimension(_as_dataset(from_cf_bounds(result)))
    if "catchment" in result.coords:
        return means_to_geodataframe(result)
    if "point" not in result.dims:
        raise InputError("Only catchment means and points make a layer. Write a grid as a GeoTIFF.")
    table = result.drop_vars(["spatial_ref", *SPANS], errors="ignore").to_dataframe().reset_index()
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
    result = from_cf_bounds(result)
    if "gauge" in result.dims and (isinstance(result, xr.DataArray) or "filled" in result):
        write_record(result, path)
    elif "catchment" in result.coords and "member" not in result.dims:
        write_means(_as_dataset(result), path)
    else:
        return write_field([_as_dataset(result)], path, axis=time_axis(result))
    return [Path(path)]
