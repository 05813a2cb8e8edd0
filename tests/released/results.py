"""Take any result apart into its layout and its values, and compare those with the kept ones."""

import dataclasses
import json
import re
import warnings
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely
import xarray as xr
from matplotlib import pyplot

import rainnet_geo as rg
from tests.released.cases import CASES
from tests.released.inputs import FILES

LAYOUT = FILES / "released" / "layout.txt"
MOST_VALUES = 100
NUMBER = re.compile(r"(?<==)-?[\d.]+(?:e[-+]?\d+)?")  # as in a variogram's "sill=900"
# Words for people, versions, dates and PROJ's own text are pinned by name alone.
FREE_TEXT = re.compile(r"(summary|reason|@history|@source|@long_name|@title|@network|@_CRS wkt)$")


def outcome(name, rainnet):
    """Run a case. Gives its lines of layout.txt, and its values by name."""
    with TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", rg.RainnetWarning)
        found = list(parts(CASES[name].run(rainnet), ""))
    lines = {" ".join(f"{name}: {key} {layout}".split()) for key, layout, _ in found if layout}
    values = {key.strip(): v for key, _, v in found if v is not None and not FREE_TEXT.search(key)}
    return lines, {key: digest(v) for key, v in values.items()}


def parts(result, key):
    """Yield the name, the layout and the values of each part. Either of the last may be None."""
    if isinstance(result, Path):
        yield from file_parts(result, key)
    elif isinstance(result, rg.RainModel):
        result.save("saved.json")
        yield from file_parts(Path("saved.json"), key)
    elif isinstance(result, xr.DataArray):
        yield key, f"is a DataArray named {result.name}", None
        yield from array_parts(result.to_dataset(name="values"), key)
    elif isinstance(result, xr.Dataset):
        yield key, "is a Dataset", None
        yield from array_parts(result, key)
    elif isinstance(result, pd.DataFrame):
        yield from table_parts(result, key)
    elif isinstance(result, pd.Series):
        yield key, f"is a Series named {result.name}", result
        yield f"{key} index", f"is named {result.index.name}", result.index
    elif isinstance(result, pyplot.Axes):
        yield key, "is an Axes", np.concatenate([line.get_ydata() for line in result.lines])
        pyplot.close(result.figure)
    elif isinstance(result, dict):
        for name, value in result.items():
            yield from parts(value, f"{key} {name}")
    elif dataclasses.is_dataclass(result):
        fields = (field.name for field in dataclasses.fields(result))
        yield from parts({name: getattr(result, name) for name in fields}, key)
    elif isinstance(result, tuple):
        yield key, f"unpacks to {', '.join(result._fields)}", None
        yield from parts(result._asdict(), key)
    else:
        yield key, f"is {kind(result)}", result


def array_parts(data, key):
    for name, array in data.variables.items():
        role = "coordinate" if name in data.coords else "variable"
        if "crs_wkt" in array.attrs:  # its other attributes are those of the installed PROJ
            yield f"{key} {name}", f"is the CRS, a {role}", crs_name(array.attrs["crs_wkt"])
            continue
        values = array.to_numpy()
        layout = f"is a {role} ({', '.join(array.dims)}) of {kind(values)}"
        yield f"{key} {name}", layout, shapely.from_wkt(values) if name == "outline" else values
        yield from attribute_parts(array.attrs, f"{key} {name}")
    yield from attribute_parts(data.attrs, f"{key} ")


def attribute_parts(attributes, key):
    for name, value in attributes.items():
        if isinstance(value, dict):
            yield from parts(value, f"{key}@{name}")
        else:
            yield f"{key}@{name}", "is an attribute", value


def table_parts(table, key):
    yield key, f"is a {type(table).__name__}", None
    for place, name in enumerate(table.columns):
        yield f"{key} {name}", f"is column {place}", table[name]
    if not table.index.equals(pd.RangeIndex(len(table))):
        yield f"{key} index", f"is named {table.index.name}", table.index
    if isinstance(table, gpd.GeoDataFrame):
        yield f"{key} crs", None, crs_name(table.crs)
    yield from attribute_parts(table.attrs, f"{key} ")


def file_parts(path, key):
    """Files are opened as other programs would, without this package."""
    match path.suffix:
        case "":
            for file in sorted(path.iterdir()):
                yield f"{key} {file.name}", "is a file", None
                yield from file_parts(file, f"{key} {file.name}")
        case ".csv":
            yield from table_parts(pd.read_csv(path, dtype={"id": str, "gauge": str}), key)
        case ".gpkg":
            for layer in gpd.list_layers(path)["name"]:
                yield from table_parts(gpd.read_file(path, layer=layer), f"{key} {layer}")
        case ".nc" | ".zarr":
            engine = "zarr" if path.suffix == ".zarr" else "netcdf4"
            yield from array_parts(xr.load_dataset(path, engine=engine), key)
        case ".tif":
            with rasterio.open(path) as raster:
                yield f"{key} bands", f"are {raster.dtypes[0]}", raster.read()
                yield f"{key} band names", None, [str(name) for name in raster.descriptions]
                yield f"{key} cell", None, raster.res
                yield f"{key} bounds", None, raster.bounds
                yield f"{key} nodata", None, raster.nodata
                yield f"{key} crs", None, crs_name(raster.crs.to_wkt())
                yield from attribute_parts(raster.tags(), f"{key} ")
        case ".html":  # of the report, only the scores, which no other file holds
            table = (
                path.read_text(encoding="utf-8").split("square error (mm)")[1].split("</table>")[0]
            )
            yield f"{key} scores", None, re.findall(r"<td>(.*?)</td>", table)
        case ".json":
            yield from json_parts(json.loads(path.read_bytes()), key)


def json_parts(value, key):
    """What a model has `learnt` is pinned by key. Its values are tested by what they estimate."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from json_parts(inner, f"{key} {name}")
    elif isinstance(value, list):
        yield key, "is a key", None
        for inner in value:
            if isinstance(inner, dict | list):
                yield from json_parts(inner, key)
    else:
        yield key, "is a key", None if "learnt" in key else value


def kind(values):
    dtype = np.asarray(values).dtype
    kinds = {"f": dtype.name, "i": "integer", "u": "integer", "b": "bool", "M": "time"}
    return "None" if values is None else kinds.get(dtype.kind, "text")


def crs_name(crs):
    return str(crs and pyproj.CRS(crs).to_epsg())


def digest(values):
    """Plain lists for JSON. Of a long array: evenly spread values, and sums that cover them all."""
    array = np.asarray(values)
    flat = array.ravel()
    if flat.size and isinstance(flat[0], shapely.Geometry):
        flat = np.column_stack([shapely.bounds(flat), np.sqrt(shapely.area(flat))]).ravel()
    elif array.dtype.kind == "M":
        flat = np.datetime_as_string(flat, "s")
    kept = {"shape": list(array.shape)} if array.ndim else {}
    if flat.size > MOST_VALUES:
        if flat.dtype.kind in "fiu":
            size = np.abs(flat[np.isfinite(flat)], dtype=float)
            kept |= {"finite": size.size, "sum": [float(f"{size.sum():.7g}")]}
        flat = flat[np.linspace(0, flat.size - 1, MOST_VALUES).astype(int)]
    plain = {"f": lambda v: float(f"{v:.7g}"), "i": int, "u": int}.get(flat.dtype.kind, str)
    return kept | {"values": [None if pd.isna(value) else plain(value) for value in flat]}


def difference(found, kept):
    """The largest relative difference, or infinity if shapes, gaps or words differ.

    Values below the array's mean size are held to that size: near zero, an estimate is a small
    difference of large terms.
    """
    if any(found.get(key) != kept.get(key) for key in ("shape", "finite")):
        return np.inf
    worst = 0.0
    for key in kept.keys() & {"values", "sum"}:
        (words, new), (kept_words, old) = split(found[key]), split(kept[key])
        if words != kept_words:
            return np.inf
        if old.size:
            floor = max(np.abs(old).mean(), 1e-6)
            worst = max(worst, (np.abs(new - old) / np.maximum(np.abs(old), floor)).max())
    return worst


def split(values):
    """What must be equal, and the numbers that must be close."""
    words, numbers = [], []
    for value in values:
        if isinstance(value, str):
            words.append(NUMBER.sub("#", value))
            numbers += map(float, NUMBER.findall(value))
        elif value is None or np.isinf(value):
            words.append(value)
        else:
            words.append("#")
            numbers.append(value)
    return words, np.array(numbers)


def kept_file(name):
    return FILES / "released" / "results" / f"{name}.json"


def kept_values(name):
    return json.loads(kept_file(name).read_bytes()) if kept_file(name).exists() else {}


def pinned_lines():
    return set(LAYOUT.read_text(encoding="utf-8").splitlines())


def changes(name, values):
    """The kept values that this case no longer gives, each with its relative difference."""
    off = {
        key: difference(values[key], kept) if key in values else np.inf
        for key, kept in kept_values(name).items()
    }
    return {key: f"{size:.1e}" for key, size in off.items() if not size <= CASES[name].tolerance}
