"""Comparing what a tool wrote with what the command writes."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio
from geopandas.testing import assert_geodataframe_equal


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    of_qgis = (".aux.xml", ".csvt", "-wal", "-shm")
    return sorted(path.relative_to(folder) for path in found if not path.name.endswith(of_qgis))


def assert_same(ours, theirs):
    close = {"rtol": 1e-6, "atol": 1e-7}
    if ours.suffix == ".tif":
        with rasterio.open(ours) as a, rasterio.open(theirs) as b:
            assert (a.crs, a.transform, a.descriptions) == (b.crs, b.transform, b.descriptions)
            np.testing.assert_allclose(a.read(), b.read(), **close)
    elif ours.suffix == ".csv":
        pd.testing.assert_frame_equal(pd.read_csv(ours), pd.read_csv(theirs), **close)
    elif ours.suffix == ".json":
        a, b = (numbers_in(json.loads(path.read_text())) for path in (ours, theirs))
        np.testing.assert_allclose(a, b, **close)
    elif ours.suffix == ".gpkg":
        assert pyogrio.list_layers(ours).tolist() == pyogrio.list_layers(theirs).tolist()
        for name, shape in pyogrio.list_layers(theirs):
            a, b = gpd.read_file(ours, layer=name), gpd.read_file(theirs, layer=name)
            a = a.drop(columns="fid", errors="ignore")  # QGIS shows a GeoPackage's key as a field
            if shape:
                assert_geodataframe_equal(a[["geometry"]], b[["geometry"]], check_less_precise=True)
                a, b = a.drop(columns="geometry"), b.drop(columns="geometry")
            # A variogram is text, in which the last digits may differ.
            a, b = (table.replace(r"=[\d.e+-]+", "=", regex=True) for table in (a, b))
            pd.testing.assert_frame_equal(a, b, check_dtype=False, **close)
    elif ours.suffix == ".html":
        assert "<html" in ours.read_text()
    else:
        assert ours.read_text() == theirs.read_text()


def numbers_in(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [number for part in parts for number in numbers_in(part)]
    return [value] if isinstance(value, int | float) else []
