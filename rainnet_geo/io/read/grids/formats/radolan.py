"""The binary composites of the German weather service: RADOLAN and RADKLIM.

A line of text is followed by two bytes for each cell, row by row from the south-west.
"""

import re
from functools import cache, partial

import numpy as np
import pandas as pd
import pyproj
from affine import Affine
from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.grid_options import GridOptions
from rainnet_geo.io.read.grids.lazy import lazily
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Stack, stated_intervals
from rainnet_geo.io.read.messages import reading_as

_HEAD = re.compile(rb"(?P<product>[A-Z%][A-Z\d])(?P<time>\d{6})10000(?P<month>\d{4})BY")
_END_OF_HEADER = b"\x03"
_LONGEST_HEADER = 4096  # bytes: each of its lists of radars has at most 999
_DEPTHS = re.compile(r"R[WYZHBLUOKQVS]|S[QHFMZJY]|E[WYZHB]|YW|D[23]|W[1-4]")
_REFLECTIVITIES = re.compile(r"[REWF]X|WN|FZ|P[GC]")
_VALUE = 0x0FFF  # the bit above these marks a cell filled in from gauges, which is kept
_NO_VALUE = 0x2000 | 0x4000 | 0x8000  # no data, a negative number, and clutter
_SCAN = pd.Timedelta(minutes=5)  # a product of one scan is named by its start, and a sum by its end
# Each grid is fixed by the place 9° E, 51° N: by rows and columns, the km from there to its
# western and southern edges.
_EDGES = {
    (900, 900): (450, 450),
    (1100, 900): (370, 550),
    (1200, 1100): (470, 600),
    (1500, 1400): (600, 800),
}
_ELLIPSOID_SINCE = 5  # the version of the format that left the sphere for WGS84


def recognises(source: Source) -> bool:
    return _HEAD.match(source.opening) is not None


def read(source: Source, options: GridOptions) -> Stack:
    with reading_as("RADOLAN", source.origin):
        with source.open() as file:
            header = file.read(_LONGEST_HEADER).partition(_END_OF_HEADER)[0]
        text = header.decode("latin-1")
        product = text[:2]
        if not (_DEPTHS.fullmatch(product) or _REFLECTIVITIES.fullmatch(product)):
            raise InputError(
                f"{source.origin} is the product {product}, which is not known here as rainfall. "
                "Give one such as RW, RY, YW or SF."
            )
        shape = _number(text, r"GP *(\d+)x"), _number(text, r"GP *\d+x *(\d+)")
        if shape not in _EDGES:
            raise InputError(
                f"{source.origin} has {shape[1]} by {shape[0]} cells, and the place of that grid "
                "is not known here. Convert it to NetCDF, as with wradlib."
            )
        time = pd.to_datetime(text[2:8] + text[13:17], format="%d%H%M%m%y")
        time += pd.Timedelta(minutes=_number(text, r"VV *(\d+)", 0))  # of a forecast
        in_days = _number(text, r"INT *\d+U(\d)", 0)
        length = pd.Timedelta(_number(text, r"INT *(\d+)"), "D" if in_days else "min")
        mm = 10.0 ** _number(text, r"PR *E([-+]\d+)")
    label = options.label or ("start" if length == _SCAN else "end")
    start = time if label == "start" else time - length
    crs, x, y = _projection(_number(text, r"VS *(\d+)", 0) >= _ELLIPSOID_SINCE)
    west, south = _EDGES[shape]
    return Stack(
        source.origin,
        f"RADOLAN, {product}",
        lazily(partial(_read, source, len(header) + 1, shape, mm), (1, *shape)),
        Affine(1000, 0, x - 1000 * west, 0, 1000, y - 1000 * south),
        crs,
        units="mm" if _DEPTHS.fullmatch(product) else "dBZ",
        times=pd.DatetimeIndex([time]).as_unit("ns"),
        intervals=stated_intervals([start], [start + length]),
    )


def _number(header: str, pattern: str, default: int | None = None) -> int:
    if found := re.search(pattern, header):
        return int(found[1])
    if default is None:
        raise ValueError(f"its header lacks {pattern.split()[0]}")
    return default


@cache
def _projection(on_ellipsoid: bool) -> tuple[pyproj.CRS, float, float]:
    """The CRS, and the place in it that fixes the grids."""
    earth = "+ellps=WGS84" if on_ellipsoid else "+R=6370040"
    crs = pyproj.CRS(f"+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 {earth} +units=m")
    return crs, *pyproj.Proj(crs)(9, 51)


def _read(
    source: Source, offset: int, shape: tuple[int, int], mm: float, _: NDArray, *window: slice
) -> NDArray:
    size = 2 * shape[0] * shape[1]
    with source.open() as file:
        file.seek(offset)
        content = file.read(size)
    if len(content) < size:
        raise ValueError("it is cut short")
    stored = np.frombuffer(content, "<u2").reshape(1, *shape)[:, *window]
    return np.where(stored & _NO_VALUE, np.nan, (stored & _VALUE) * mm)
