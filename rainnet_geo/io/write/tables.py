"""Tables, vector layers, catchment means and records to the format that the path names."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from rainnet_geo.data.record import check_record
from rainnet_geo.data.results import without_exceedance_dimension
from rainnet_geo.data.steps import in_time_order
from rainnet_geo.errors import InputError
from rainnet_geo.io.write.atomic import PathLike, whole
from rainnet_geo.io.write.axis import with_time_dimension
from rainnet_geo.io.write.csv import write_tables
from rainnet_geo.io.write.formats import writer_for
from rainnet_geo.io.write.geopackage import means_layer


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """A table without its index, as UTF-8 with ISO times."""
    with whole(path) as (draft,):
        write_tables([pd.DataFrame(table)], draft)


def write_layers(layers: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Layers to a GeoPackage. A CSV takes the first layer, with `x` and `y` for its points."""
    _write("layers", layers, path)


def write_means(means: xr.Dataset, path: PathLike) -> None:
    _write("means", _standard_means(means), path)


def write_record(rain: xr.DataArray | xr.Dataset, path: PathLike) -> None:
    """A record, or the result of `fill_gaps` with its errors and marks."""
    record = with_time_dimension(check_record(rain, located=False))
    others = {
        name: values.variable.set_dims(record.dims)
        for name, values in (rain.items() if isinstance(rain, xr.Dataset) else ())
        if name != "rainfall" and values.dims and set(values.dims) == set(rain["rainfall"].dims)
    }
    result = record.to_dataset(name="rainfall").assign(others)
    result.attrs = dict(rain.attrs) if others else {}
    _write("record", in_time_order(result.compute()), path)


def means_to_geodataframe(means: xr.Dataset) -> gpd.GeoDataFrame:
    """A row per time and catchment, with the catchment's polygon."""
    return means_layer(_standard_means(means))


def _write(kind: str, value: Any, path: PathLike) -> None:
    write = writer_for(path, kind)
    with whole(path) as (draft,):
        write(value, draft)


def _standard_means(means: xr.Dataset) -> xr.Dataset:
    means = without_exceedance_dimension(means)
    if "catchment" not in means.coords or not set(means.dims) <= {"time", "catchment", "band"}:
        raise InputError(
            f"Catchment means have the dimensions (time, catchment), but these have "
            f"{tuple(means.dims)}. Give a result of areal_mean."
        )
    means = means.set_coords([name for name in means if name in ("spatial_ref", "completeness")])
    if "catchment" not in means.dims:
        means = means.expand_dims("catchment")
    (means,) = xr.broadcast(with_time_dimension(means))
    return means.transpose(..., "catchment", "band", missing_dims="ignore").compute()
