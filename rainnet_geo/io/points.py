"""Gauges, target points and candidate sites, from a table or a point layer."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.data.crs import WGS84, check_coordinates, parse_crs
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record, gauge_ids
from rainnet_geo.errors import CRSError


def read_points(
    source: Any, *, crs: Any = None, default_crs: Any = None, what: str = "gauges"
) -> Points:
    return read_point_layer(source, crs=crs, default_crs=default_crs, what=what)[0]


def read_point_layer(
    source: Any, *, crs: Any = None, default_crs: Any = None, what: str = "gauges"
) -> tuple[Points, pd.DataFrame]:
    if isinstance(source, xr.DataArray | xr.Dataset):
        source = Points.of_record(check_record(source))
    if isinstance(source, Points):
        return source, pd.DataFrame(index=range(len(source)))
    table = source
    if not isinstance(source, pd.DataFrame):
        is_text = str(source).endswith(".csv")
        table = pd.read_csv(source, dtype={"id": str}) if is_text else gpd.read_file(source)
    crs = default_crs if crs is None else crs
    if isinstance(table, gpd.GeoDataFrame):
        xy, crs = table.get_coordinates().to_numpy(), table.crs or crs
        table = pd.DataFrame(table.drop(columns=table.geometry.name))
    elif "lon" in table:
        xy, crs = table[["lon", "lat"]].to_numpy(float), WGS84
    else:
        xy = table[["x", "y"]].to_numpy(float)
    if crs is None:
        raise CRSError(f"The {what} have no CRS. Give it (crs=, --crs).")
    crs = parse_crs(crs)
    check_coordinates(xy, crs, f"The {what}")
    ids = gauge_ids(table.get("id", table.index), f"The table of {what}")
    elevation = np.asarray(table.get("elevation", np.full(len(xy), np.nan)), dtype=float)
    names = table["name"].fillna("").to_numpy(object) if "name" in table else None
    used = ["id", "name", "lon", "lat", "x", "y", "elevation"]
    rest = table.drop(columns=used, errors="ignore").reset_index(drop=True)
    return Points(ids, xy, crs, elevation, names), rest
