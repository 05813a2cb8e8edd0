"""Readings to a record."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record, make_record
from rainnet_geo.io.points import read_point_layer, read_points


def read_rainfall(
    source: Any, *, gauges: Any = None, crs: Any = None, start: Any = None, end: Any = None
) -> xr.DataArray:
    table = pd.read_csv(source, dtype={"id": str, "gauge": str})
    if "time" not in table:
        return from_geodataframe(table, value="rainfall", crs=crs)
    table["time"] = pd.to_datetime(table["time"])
    if "gauge" in table:
        table = table.pivot_table(index="time", columns="gauge", values="rainfall")
    else:
        table = table.set_index("time")
    table = table.sort_index().loc[start:end]
    if gauges is None:
        return make_record(table.to_numpy(float), ids=table.columns, times=table.index)
    points = read_points(gauges, crs=crs)
    points = points.take(pd.Index(points.ids).get_indexer(table.columns))
    return _record(table.to_numpy(float), table.index, points)


def from_geodataframe(points: Any, *, value: str, crs: Any = None) -> xr.DataArray:
    places, rest = read_point_layer(points, crs=crs)
    return _record(rest[value].to_numpy(float), None, places)


def _record(values: Any, times: Any, points: Points) -> xr.DataArray:
    elevation = points.elevation if np.isfinite(points.elevation).any() else None
    return check_record(
        make_record(
            values,
            ids=points.ids,
            times=times,
            xy=points.xy,
            crs=points.crs,
            elevation=elevation,
            names=points.names,
        )
    )
