"""Radar composites in ODIM HDF5, the information model of EUMETNET's OPERA."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pyproj
from affine import Affine
from numpy.typing import NDArray

from rainnet_geo.data.crs import parse_crs
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.lazy import lazily
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Stack, stated_intervals
from rainnet_geo.io.read.messages import reading_as

# The units that the model fixes for its quantities, in the order in which one is chosen.
_UNITS = {"ACRR": "mm", "RATE": "mm/h", "DBZH": "dBZ", "DBZV": "dBZ", "TH": "dBZ", "TV": "dBZ"}
_CORNER_SLACK = 2  # cells: some services give the centres of the corner cells, or round them


def recognises(source: Source) -> bool:
    if source.packing or not source.opening.startswith(b"\x89HDF"):
        return False
    with reading_as("HDF5", source.origin), h5py.File(source.content, locking=False) as file:
        return "what" in file and "where" in file and "dataset1" in file


def read(source: Source, options: GridOptions) -> Stack:
    origin = source.origin
    with reading_as("ODIM HDF5", origin), h5py.File(source.content, locking=False) as file:
        layers = list(_layers(file))
        if not layers or "projdef" not in layers[0]:
            raise InputError(
                f"{origin} holds a radar's scans, not a map. Give a composite of rainfall, or "
                "make one, as with wradlib."
            )
        quantity = _choose([layer["quantity"] for layer in layers], origin, options.variable)
        layers = [layer for layer in layers if layer["quantity"] == quantity]
        shape = file[layers[0]["path"]].shape
        crs = parse_crs(layers[0]["projdef"])
        times, start, end = (_times(layers, side) for side in ("", "start", "end"))
        lasting = start is not None and end is not None and (start < end).all()
        packing = [
            {k: layer.get(k) for k in ("path", "gain", "offset", "nodata", "undetect")}
            for layer in layers
        ]
        return Stack(
            origin,
            f"ODIM HDF5, {quantity}",
            lazily(partial(_read, source.content, packing), (len(layers), *shape)),
            _cells(layers[0], shape, crs, origin),
            crs,
            units=_UNITS.get(quantity, quantity),
            times=times if len(layers) == 1 or end is None else end,
            intervals=stated_intervals(start, end) if lasting else None,
            label="end",
            is_scanned=quantity == "RATE",
        )


def _layers(file: h5py.File) -> Iterator[dict[str, Any]]:
    """Each array's path with its attributes, of which the lowest in the tree hold."""
    for dataset in _numbered(file, "dataset"):
        for data in _numbered(dataset, "data"):
            groups = [g[n] for g in (file, dataset, data) for n in ("what", "where") if n in g]
            attrs = {key: _plain(value) for group in groups for key, value in group.attrs.items()}
            yield attrs | {"path": data["data"].name}


def _numbered(group: h5py.Group, word: str) -> list[h5py.Group]:
    return [group[name] for name in group if re.fullmatch(rf"{word}\d+", name)]


def _plain(value: Any) -> Any:
    value = value.item() if getattr(value, "size", None) == 1 else value
    return value.decode("latin-1") if isinstance(value, bytes) else value


def _choose(quantities: list[str], origin: str, wanted: str | None) -> str:
    offered = _UNITS if wanted is None else [str(wanted).upper()]
    if (quantity := next((name for name in offered if name in quantities), None)) is None:
        raise InputError(
            f"{origin} has no quantity {wanted or 'ACRR or RATE'}. Name the one of rainfall "
            f"({flag('variable')}): {listing(dict.fromkeys(quantities))}."
        )
    return quantity


def _times(layers: list[dict[str, Any]], side: str) -> pd.DatetimeIndex | None:
    if not all(layer.get(f"{side}date") for layer in layers):
        return None
    stamps = [layer[f"{side}date"] + layer[f"{side}time"].ljust(6, "0") for layer in layers]
    return pd.to_datetime(stamps, format="%Y%m%d%H%M%S").as_unit("ns")


def _cells(where: dict[str, Any], shape: tuple[int, int], crs: pyproj.CRS, origin: str) -> Affine:
    """Cells of the stated size, midway between the corners, which are given in degrees."""
    project = pyproj.Proj(crs)
    corners = ("UL", "LR") if "UL_lon" in where and "LR_lon" in where else ("LL", "UR")
    places = np.array([project(where[f"{c}_lon"], where[f"{c}_lat"]) for c in corners])
    extent, counts = np.ptp(places, axis=0), np.array(shape[::-1])
    size = np.array([where["xscale"], where["yscale"]], float)
    if crs.is_projected:
        size /= crs.axis_info[0].unit_conversion_factor
    if not (np.abs(extent / size - counts) <= _CORNER_SLACK).all():
        if crs.is_projected:
            raise InputError(
                f"{origin}: its corners do not fit its projection and the size of its cells. "
                "Correct the attributes of its group 'where'."
            )
        size = extent / counts  # the stated size is in metres, and only rough
    west, north = places.mean(axis=0) + size * counts * (-0.5, 0.5)
    return Affine(size[0], 0, west, 0, -size[1], north)


def _read(path: Path, layers: list[dict], steps: NDArray, rows: slice, columns: slice) -> NDArray:
    with h5py.File(path, locking=False) as file:
        return np.array(
            [_unpacked(file[layers[i]["path"]][rows, columns], layers[i]) for i in steps]
        )


def _unpacked(stored: NDArray, layer: dict[str, Any]) -> NDArray:
    values = stored * float(layer["gain"] or 1) + float(layer["offset"] or 0)
    values[stored == layer["undetect"]] = 0
    values[stored == layer["nodata"]] = np.nan
    return values
