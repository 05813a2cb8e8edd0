"""Known records, written in many ways and read back."""

import contextlib
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xlwt

import rainnet_geo as rg
from rainnet_geo.io.read.points import read_points
from tests.io.read.dialects import WORDS, Dialect, random_rain

pytestmark = pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")


def assert_reads_back(seed):
    random = np.random.default_rng(seed)
    written, dialect = random_rain(random), Dialect.random(random)
    read = rg.read_rainfall(io.BytesIO(dialect.write(written))).to_pandas().dropna(how="all")
    written = written.dropna(how="all")
    assert (sorted(read), list(read.index)) == (sorted(written), list(written.index)), dialect
    np.testing.assert_array_equal(read[list(written)], written, str(dialect))


@pytest.mark.parametrize("seed", range(80))
def test_a_random_record_in_a_random_dialect_reads_back(seed):
    assert_reads_back(seed)


def damage(content, random):
    at, length = random.integers(len(content)), random.integers(1, 40)
    junk = random.choice(
        [b'"', b",", b"\n", b";", b"-", b" ", b"9" * 30, b"\xe9", random.bytes(length)]
    )
    harms = [
        content[:at],
        content[at:],
        content[:at] + content[at + length :],
        content[:at] + junk + content[at:],
        content[:at] + junk + content[at + len(junk) :],
    ]
    return harms[random.integers(len(harms))]


def packed(rain, kind):
    stream = io.BytesIO()
    if kind == "nc":
        return bytes(xr.DataArray(rain, dims=("time", "id"), name="rain").to_netcdf(engine="scipy"))
    if kind == "xlsx":
        rain.to_excel(stream)
    elif kind == "parquet":
        rain.to_parquet(stream)
    else:
        rain.to_csv(stream, compression=kind)
    return stream.getvalue()


def read_damaged(seed):
    random = np.random.default_rng(seed)
    rain = random_rain(random)
    kind = random.choice(["text"] * 8 + ["nc", "xlsx", "parquet", "zip", "gzip"])
    content = Dialect.random(random).write(rain) if kind == "text" else packed(rain, str(kind))
    for _ in range(random.integers(1, 4)):
        content = damage(content or b" ", random)
    with contextlib.suppress(rg.RainnetError):
        return rg.read_rainfall(io.BytesIO(content))


def test_a_damaged_file_gives_a_record_or_our_own_error():
    records = [rain for seed in range(120) if (rain := read_damaged(seed)) is not None]
    assert 10 < len(records) < 110
    assert not any((rain < 0).any() or np.isinf(rain).any() for rain in records)


def test_a_damaged_gauge_table_gives_places_or_our_own_error(sample_folder):
    random, refused = np.random.default_rng(0), 0
    content = (sample_folder / "gauges.csv").read_bytes()[:400].rpartition(b"\n")[0]
    for _ in range(80):
        try:
            assert np.isfinite(read_points(io.BytesIO(damage(content, random))).xy).all()
        except rg.RainnetError:
            refused += 1
    assert 10 < refused < 70


@pytest.fixture(scope="module")
def sample(sample_folder):
    """Three years of the sample, as pandas reads them."""
    rain = pd.read_csv(sample_folder / "rain.csv", index_col="time", parse_dates=True)
    return rain.loc["1990":"1992"].iloc[:, ::6].astype(float)


@pytest.fixture(scope="module")
def assert_is_sample(sample, sample_folder):
    gauges = sample_folder / "gauges.csv"
    clean = rg.read_rainfall(sample_folder / "rain.csv", gauges=gauges, start=1990, end=1992)
    clean = clean.sel(gauge=list(sample))
    np.testing.assert_array_equal(clean, sample)

    def check(source, gauges=gauges):
        xr.testing.assert_identical(rg.read_rainfall(source, gauges=gauges), clean)

    return check


@pytest.mark.parametrize(
    "form",
    [
        {"layout": "long", "shuffled": True},
        {"layout": "split long", "words": WORDS[2], "encoding": "cp1252"},
        {"layout": "split wide", "case": str.upper},
        {"layout": "gauge-per-row", "date": "%b %Y"},
        {"encoding": "utf-16", "separator": "\t", "line_end": "\r\n"},
        {"encoding": "utf-8-sig", "separator": ";", "decimal": ",", "unit": ("cm", 10)},
        {"separator": " ", "missing": "---"},
        {"above": [["Colorado"], []], "below": "total", "empty_row": True, "padding": " "},
        {"date": "%d/%m/%Y"},
        {"date": "%m/%d/%Y"},
        {"date": "serial", "missing": "-999"},
        {"date": "%Y%m", "unit": ("tenths of a mm", 0.1)},
        {"date": "%Y-%m-%dT02:00+02:00", "unit": ("inches", 25.4)},
    ],
    ids=str,
)
def test_the_sample_saved_as_other_text_is_identical(sample, assert_is_sample, form):
    assert_is_sample(io.BytesIO(Dialect(**form).write(sample)))


@pytest.mark.parametrize("kind", ["nc", "xlsx", "parquet", "zip", "gzip"])
def test_the_sample_saved_in_another_format_is_identical(sample, assert_is_sample, kind):
    assert_is_sample(io.BytesIO(packed(sample, kind)))


def test_the_sample_in_an_old_workbook_that_lost_its_zeros_is_identical(
    sample, assert_is_sample, tmp_path
):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("rain"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for column, (id, series) in enumerate(sample.items(), 1):
        sheet.write(0, column, int(id) if id.isdecimal() else id)
        for row in np.flatnonzero(series.notna()).tolist():
            sheet.write(row + 1, column, series.iloc[row])
    for row, time in enumerate(sample.index, 1):
        sheet.write(row, 0, time.to_pydatetime(), dated)
    book.save(tmp_path / "rain.xls")
    assert_is_sample(tmp_path / "rain.xls")


def test_the_sample_as_a_zip_of_a_year_per_row_for_each_gauge_is_identical(
    sample, assert_is_sample
):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for id, series in sample.items():
            months = sample.index[:12].strftime("%b")
            table = pd.DataFrame(series.to_numpy().reshape(3, 12), [1990, 1991, 1992], months)
            archive.writestr(f"rain_{id}.csv", table.to_csv(index_label="Year"))
    assert_is_sample(io.BytesIO(stream.getvalue()))


def test_the_samples_gauges_saved_by_a_spreadsheet_are_identical(
    sample, sample_folder, assert_is_sample
):
    gauges = pd.read_csv(sample_folder / "gauges.csv", dtype={"id": str})
    gauges["id"] = [int(id) if id.isdecimal() else id for id in gauges["id"]]
    gauges.columns = ["Stationsnummer", "Name", "Breite", "Länge", "Höhe (m)"]  # swapped, too
    text = "Stationsliste\n\n" + gauges.to_csv(sep=";", decimal=",", index=False)
    assert_is_sample(sample, io.BytesIO(text.encode("cp1252")))
