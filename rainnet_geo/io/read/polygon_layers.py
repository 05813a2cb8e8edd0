"""Finding and reading the one polygon layer that a file, folder or zip holds."""

import io
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from rainnet_geo.errors import InputError, RainnetError, listing
from rainnet_geo.io.write.atomic import PathLike

_IN_ZIP = (".shp", ".gpkg", ".geojson", ".fgb", ".gml", ".kml")
_PERHAPS_IN_ZIP = (".json", ".tab", ".gdb")  # the first two are often no layers
_WKT = r"\s*(multi)?polygon\s*[zm]*\s*\("
_NO_AREA = ("Point", "LineString")


def read_polygon_layer(path: PathLike, layer: str | None) -> gpd.GeoDataFrame:
    """The layer of that name, or the only one that can hold polygons."""
    file = Path(path).expanduser()
    if not file.exists() and not str(path).startswith(("zip://", "/vsizip/")):
        raise InputError(f"{path} does not exist. Check the path of the catchments.")
    try:
        if file.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(file)
        if file.suffix.lower() in (".csv", ".tsv") and file.exists():
            return _read_outline_table(file)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry|Non closed ring")
            sources = _sources(file) if file.exists() else [str(path)]
            return _read(*_choose(sources, layer, path))
    except RainnetError:
        raise
    except Exception as error:  # the libraries answer damage with errors of many kinds
        reason = str(error).split(";")[0].split(" Set SHAPE_RESTORE_SHX")[0].rstrip(".")
        raise InputError(
            f"{path} cannot be read as a layer of polygons: {reason}. Give a GeoPackage, GeoJSON "
            "or shapefile (with its .shx, .dbf and .prj), or a zip of one."
        ) from error


def _read_outline_table(file: Path) -> gpd.GeoDataFrame:
    """A table with outlines as WKT, as geopandas, QGIS and PostGIS write it. Names stay text."""
    raw = file.read_bytes()
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeError:
        text = raw.decode("cp1252")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    table = pd.read_csv(
        io.StringIO(text), sep=separator, dtype=str, keep_default_na=False, na_values=[""]
    )
    table = table.loc[:, ~table.columns.str.startswith("Unnamed: ")]
    held = [name for name in table if table[name].str.match(_WKT, case=False, na=False).any()]
    if len(held) != 1:
        raise InputError(
            f"{file} has {len(held) or 'no'} columns of polygons as WKT. Give a table with one, "
            "or a GeoPackage, GeoJSON or shapefile."
        )
    outlines = table.pop(held[0]).to_numpy(object, na_value=None)
    beside = file.with_suffix(".prj")
    crs = beside.read_text() if beside.exists() else None
    return gpd.GeoDataFrame(table, geometry=shapely.from_wkt(outlines), crs=crs)


def _sources(file: Path) -> list[str]:
    """What GDAL should open. By itself it looks only at the top level of a zip."""
    if file.suffix.lower() != ".zip":
        return [str(file)]
    with zipfile.ZipFile(file) as archive:
        members = [PurePosixPath(name) for name in archive.namelist()]
    paths = {path for member in members for path in (member, member.parent)}
    paths = {path for path in paths if "__MACOSX" not in path.parts and path.name[:2] != "._"}
    for suffixes in (_IN_ZIP, _PERHAPS_IN_ZIP):
        if inside := sorted(path for path in paths if path.suffix.lower() in suffixes):
            return [f"/vsizip/{file.resolve().as_posix()}/{path}" for path in inside]
    return [str(file)]


def _choose(sources: list[str], layer: str | None, path: PathLike) -> tuple[str, str]:
    found = [(s, name, kind) for s in sources for name, kind in pyogrio.list_layers(s)]
    spatial = [entry for entry in found if entry[2] is not None]
    if not spatial:
        raise InputError(f"{path} holds no geometry. Give the catchments' outlines as polygons.")
    if layer is not None:
        chosen = [entry for entry in spatial if entry[1].lower() == layer.lower()]
    elif len(spatial) == 1:
        chosen = spatial
    else:
        chosen = [entry for entry in spatial if not any(word in entry[2] for word in _NO_AREA)]
    if len(chosen) == 1:
        return chosen[0][:2]
    problem = "several layers of polygons" if chosen else "no layer of polygons"
    raise InputError(
        f"{path} has {problem}{'' if layer is None else f' named {layer!r}'}. Its layers are: "
        f"{listing((entry[1] for entry in spatial), 20)}. Choose one (layer=, --layer)."
    )


def _read(source: str, layer: str) -> gpd.GeoDataFrame:
    table = pyogrio.read_dataframe(source, layer=layer, on_invalid="fix")
    if source.lower().endswith(".shp"):
        for column in table.columns.drop(table.geometry.name):
            if table[column].dtype.kind == "O":
                table[column] = table[column].map(_as_utf8)
    return table


def _as_utf8(value: object) -> object:
    """Without its .cpg a shapefile is read as Latin-1. Text that is valid UTF-8 was that."""
    try:
        return value.encode("latin-1").decode("utf-8") if isinstance(value, str) else value
    except UnicodeError:
        return value
