"""CSV text, built column by column in Arrow, which is several times as fast as pandas."""

import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xarray as xr

from rainnet_geo.data.accumulations import ATTRIBUTE, SPREAD_BY
from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.results import band_columns, listed_bands
from rainnet_geo.data.steps import time_axis, times_of
from rainnet_geo.errors import warn
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.georeference import is_gridded
from rainnet_geo.io.write.axis import clock_attrs, step_labels

_ROWS_AT_ONCE = 200_000  # some 10 MB of text, which bounds the memory and keeps Arrow busy
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]([0-9]+\.?[0-9]*)?")  # or a lone sign: these compute nothing
_ORDER = ("rainfall", "std", "lower", "upper", "probability", "n_gauges")


def write_field(blocks: Iterable[xr.Dataset], path: Path, axis: xr.Dataset) -> None:
    """Members follow each other, so their rows wait in a scratch file until every step is made."""
    labels, start = iso_times(times_of(axis)), 0
    pieces: dict[int, list[tuple[int, int]]] = {}
    with path.open("wb") as file, tempfile.TemporaryFile(dir=path.parent) as scratch:
        for block in blocks:
            steps = slice(start, start := start + block.sizes.get("time", 1))
            places = _places(block)
            for index in range(block.sizes.get("member", 1)):
                member = block.isel(member=index, missing_dims="ignore")
                for table in _long_tables(member, labels[steps], places):
                    if "member" in block.dims:
                        table.insert(0, "member", member["member"].item())
                    if not file.tell():
                        file.write(_header(table))
                    text = _lines(table.apply(_labelled))
                    if index:
                        pieces.setdefault(index, []).append((scratch.tell(), scratch.write(text)))
                    else:
                        file.write(text)
        for place, size in itertools.chain(*pieces.values()):
            scratch.seek(place)
            file.write(scratch.read(size))


def write_means(means: xr.Dataset, path: Path) -> None:
    means = listed_bands(means)
    last = band_columns(means)
    places = pd.DataFrame({"catchment": means["catchment"].values} | last)
    tables = _long_tables(means, iso_times(times_of(means)), places)
    write_tables((table[[*table.columns.drop([*last]), *last]] for table in tables), path)


def write_record(rain: xr.Dataset, path: Path) -> None:
    """Sorted, and without the missing readings."""
    if (zone := clock_attrs(time_axis(rain)).get("timezone", "UTC")) != "UTC":
        warn(
            f"A CSV has its times in UTC and does not keep the zone {zone}, so its days and months "
            "will be those of UTC when it is read. Write a NetCDF file (.nc) to keep them local."
        )
    if ATTRIBUTE in rain["rainfall"].attrs:
        warn(
            "A CSV does not keep the record's totals of several steps. To spread them later with "
            f"{SPREAD_BY}, write a NetCDF file (.nc)."
        )
    readings = rain.sortby("gauge")
    gauges = pd.DataFrame({"gauge": readings["gauge"].values})
    tables = _long_tables(readings, iso_times(times_of(rain)), gauges)
    if (bounds := _unusual_bounds(rain)) is not None:
        tables = (table.join(bounds, on="time") for table in tables)
    write_tables((table[table["rainfall"].notna()] for table in tables), path)


def _unusual_bounds(rain: xr.Dataset) -> pd.DataFrame | None:
    """`start` and `end` by time, all as text, unless the times alone tell the same."""
    intervals, times = Intervals.of(rain), times_of(rain)
    if intervals is None or not isinstance(times, pd.DatetimeIndex):
        return None
    if intervals.same_as(Intervals.assumed(times, Clock())):
        return None
    ends = iso_times(intervals.start.append(intervals.end)).reshape(2, -1)
    return pd.DataFrame(ends.T, iso_times(times), ["start", "end"])


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """The first layer alone, with `x` and `y` for its points."""
    layer = next(iter(layers.values()))
    table = pd.DataFrame(layer)
    if isinstance(layer, gpd.GeoDataFrame):
        table = table.drop(columns=layer.geometry.name)
        if (layer.geom_type == "Point").all():
            table = table.assign(x=layer.geometry.x, y=layer.geometry.y)
    write_tables([table], path)


def write_tables(tables: Iterable[pd.DataFrame], path: Path) -> None:
    """Tables with the same columns, one below the other under one header."""
    with path.open("wb") as file:
        for number, table in enumerate(tables):
            if number == 0:
                file.write(_header(table))
            table = table.apply(_labelled) if len(table) else table
            for start in range(0, len(table), _ROWS_AT_ONCE):
                file.write(_lines(table.iloc[start : start + _ROWS_AT_ONCE]))


def _header(table: pd.DataFrame) -> bytes:
    return (",".join(_cell(str(name)) for name in table) + "\n").encode()


def _places(block: xr.Dataset) -> pd.DataFrame:
    first = next(iter(block.values()))
    if not is_gridded(first):
        dim = first.dims[-1]
        return pd.DataFrame({dim if dim == "catchment" else "id": block[dim].values})
    x, y = np.meshgrid(block[first.dims[-1]], block[first.dims[-2]])
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel()})


def _long_tables(
    block: xr.Dataset, times: np.ndarray, places: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """A row per step and place, in tables of bounded size. `times` labels the block's steps."""
    names = [*(n for n in _ORDER if n in block), *(n for n in block if n not in _ORDER)]
    values = {name: block[name].values.reshape(-1) for name in names}
    places = places.apply(_labelled)
    labels, about = pd.Categorical(times), step_labels(time_axis(block))
    for start in range(0, len(times) * len(places), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(times) * len(places)))
        step, place = np.divmod(rows, len(places))
        yield pd.DataFrame(
            {"time": labels[step]}
            | {name: column.array[place] for name, column in places.items()}
            | {name: column[rows] for name, column in values.items()}
            | {name: column[step] for name, column in about.items()}
        )


def _labelled(column: pd.Series) -> pd.Series:
    """Numbers as they are, and all else as categories, so that each is formatted once."""
    if column.dtype.kind in "fiu" or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    codes, distinct = column.factorize()
    text = iso_times(distinct) if column.dtype.kind == "M" else np.array([str(v) for v in distinct])
    merged, labels = pd.factorize(text)
    return pd.Series(pd.Categorical.from_codes(np.append(merged, -1)[codes], labels), column.index)


def _lines(table: pd.DataFrame) -> pa.Buffer:
    cells = [pc.fill_null(_text(column), "") for _, column in table.items()]
    rows = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, ","), "", "\n")
    return pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "")[0].as_buffer()


def _text(column: pd.Series) -> pa.Array:
    """Numbers take the fewest digits that read back exactly."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return pc.cast(pa.array(column, from_pandas=True), pa.string())
    labels = pa.array([_cell(str(label)) for label in column.cat.categories], pa.string())
    codes = column.cat.codes.to_numpy()
    return labels.take(pa.array(codes, mask=codes < 0))


def _cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    if any(mark in text for mark in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
