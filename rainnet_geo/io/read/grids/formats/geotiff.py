"""GeoTIFFs, and the other rasters that GDAL reads, with a band for each step."""

import re
from contextlib import suppress
from typing import Any

import pandas as pd
import rasterio

from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids import gdal
from rainnet_geo.io.read.grids.cf_time import dates_of
from rainnet_geo.io.read.grids.names import dates_in
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Stack, coverage, stated_intervals
from rainnet_geo.io.read.valid_range import valid_limits

_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(Z|[-+]\d\d:\d\d)?")


def recognises(source: Source) -> bool:
    return True


def read(source: Source, options: GridOptions) -> Stack:
    with gdal.opened(source, "a GeoTIFF, nor as NetCDF, ODIM, RADOLAN or GRIB") as file:
        described = [text or "" for text in file.descriptions]
        bands = _chosen(described, source.origin, options.variable)
        names = tuple(described[band - 1] for band in bands)
        shared, tags = _tags(file, 0), [_tags(file, band) for band in bands]
        first, about = bands[0] - 1, shared | tags[0]
        stored = {"scale_factor": file.scales[first], "add_offset": file.offsets[first]}
        return Stack(
            source.origin,
            "GeoTIFF" if file.driver == "GTiff" else file.driver,
            gdal.values_in(file, source, bands),
            file.transform,
            gdal.crs_in(file),
            units=file.units[first] or about.get("units") or about.get("unit"),
            limits=valid_limits(about | stored | {"dtype": file.dtypes[first]}, source.origin),
            names=names if len(names) > 1 or dates_in(names) else (source.name,),
            **_timing(shared, tags, names),
        )


def _tags(file: rasterio.DatasetReader, band: int) -> dict[str, Any]:
    """Of a band, or of the file for 0."""
    return {key.lower(): value for key, value in file.tags(band).items()}


def _chosen(described: list[str], origin: str, wanted: str | None) -> list[int]:
    bands = [band for band, text in enumerate(described, 1) if wanted in (None, text)]
    if not bands:
        raise InputError(
            f"{origin} has no band named {wanted!r} ({flag('variable')}). Leave that out, or give "
            f"a band's description: {listing(filter(None, described)) or 'it has none'}."
        )
    return bands


def _timing(shared: dict, tags: list[dict], names: tuple[str, ...]) -> dict[str, Any]:
    """As this product, R's terra and GDAL's copies of NetCDF files write it."""
    timing: dict[str, Any] = {"intervals": coverage(shared) if len(tags) == 1 else None}
    edges = [
        _instants([band.get(f"time_coverage_{side}") for band in tags]) for side in ("start", "end")
    ]
    if edges[0] is not None and edges[1] is not None:
        timing["intervals"] = stated_intervals(*edges)
    stamps = [band.get("date_time", name) for band, name in zip(tags, names, strict=True)]
    if all(found := [_STAMP.match(stamp) for stamp in stamps]):
        timing["times"] = _instants([stamp and stamp[0] for stamp in found])
    elif "time#units" in shared:
        counting = {
            key: shared[f"time#{key}"] for key in ("units", "calendar") if f"time#{key}" in shared
        }
        with suppress(KeyError, ValueError, OverflowError):
            timing["times"] = dates_of([float(band["netcdf_dim_time"]) for band in tags], counting)
    return timing


def _instants(texts: list[Any]) -> pd.DatetimeIndex | None:
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    return None if times.hasnans else times.tz_convert(None).as_unit("ns")
