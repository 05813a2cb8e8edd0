import os
import re
import shlex
import shutil
import sys
from collections import Counter
from html.parser import HTMLParser

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import rainnet_geo as rg
from rainnet_geo.cli import whole_job
from rainnet_geo.errors import OutputError

NAMES = ["</svg><script>$x^$ & co", "長江 نهر"]
GAUGE = "<i>Saint-Léon</i>"
VARIOGRAM = "exponential:sill=900,range=30000,nugget=100"
ALWAYS = {"areal.csv", "flags.csv", "model.json", "network.gpkg", "placement.tif", "report.html"}
ALWAYS |= {"total.tif", "total.csv"}
MAPS = {"rainfall.tif", "rainfall_std.tif", "rainfall_probability.tif"}
MAPS |= {"total_std.tif", "total_lower.tif", "total_upper.tif"}


class Page(HTMLParser):
    """The report as a browser reads it: each kind of element's texts, and the tables' rows."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.attributes, self.rows, self.texts = [], [], [], {}
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.brief = " ".join(self.texts["dd"])

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        if text.strip():
            self.texts.setdefault(self.tags[-1], []).append(text)
            if self.tags[-1] in ("td", "bdi"):
                self.rows[-1].append(text)

    def row(self, first):
        return next(row for row in self.rows if row[:1] == [first])


def numbers(text):
    return [float(word.replace(",", "")) for word in re.findall(r"\d[\d,]*\.?\d*", text)]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Three years of months at sixteen gauges, one of them impossible, in an awkward folder."""
    folder = tmp_path_factory.mktemp("it's $HOME & more")
    random = np.random.default_rng(1)
    xy = random.uniform(0, 50_000, (16, 2))
    covariance = np.exp(-np.hypot(*(xy[:, None] - xy).T) / 40_000)
    values = 60 * np.exp(0.4 * random.multivariate_normal(np.zeros(16), covariance, 36))
    values[20, 3] = 9500
    ids = [f"0{number}" for number in range(16)]
    months = pd.date_range("2001", periods=36, freq="MS", name="time")
    pd.DataFrame(values.round(1), months, ids).to_csv(folder / "rain.csv")
    gauges = pd.DataFrame({"id": ids, "name": GAUGE, "x": xy[:, 0] + 5e5, "y": xy[:, 1] + 5e6})
    gauges.to_csv(folder / "gauges.csv", index=False)
    boxes = [shapely.box(west, 5.01e6, west + 20_000, 5.04e6) for west in (505e3, 525e3)]
    gpd.GeoDataFrame({"name": NAMES}, geometry=boxes, crs=32632).to_file(folder / "basins.gpkg")
    return folder


@pytest.fixture(scope="module")
def run(rainnet, inputs):
    def run(output, *more, rain=inputs / "rain.csv", status=0):
        where = ("--gauges", inputs / "gauges.csv", "--crs", "EPSG:32632", "--resolution", 5000)
        catchments = ("--catchments", inputs / "basins.gpkg")
        return rainnet("run", rain, *where, *catchments, "-o", output, *more, status=status)

    return run


@pytest.fixture(scope="module")
def done(run, inputs):
    run(inputs / "out")
    return inputs / "out"


@pytest.fixture
def no_figures(monkeypatch):
    """For the sake of time, where only the words or the files matter."""
    monkeypatch.setattr("rainnet_geo.report.page.figures", lambda outcome: [])


def test_a_run_writes_every_output(done):
    assert {path.name for path in done.iterdir()} == ALWAYS | MAPS
    assert set(gpd.list_layers(done / "network.gpkg")["name"]) == {"gauges", "catchments"}
    with rasterio.open(done / "rainfall.tif") as maps:
        assert (maps.count, maps.crs.to_epsg()) == (36, 32632)


def test_the_report_names_a_break(run, inputs, tmp_path, no_figures):
    table = pd.read_csv(inputs / "rain.csv", index_col=0)
    table.iloc[18:, 5] *= 3
    table.to_csv(tmp_path / "moved.csv")
    run(tmp_path / "out", rain=tmp_path / "moved.csv")
    rows = Page(tmp_path / "out").rows
    gauge, month, factor, _ = next(row for row in rows if len(row) == 4 and "2002" in row[1])
    assert gauge.endswith("(05)")
    assert month in ("June 2002", "July 2002", "August 2002")
    assert float(factor) == pytest.approx(3, rel=0.2)


def test_the_report_gives_a_mean_year_with_the_error_of_the_total(done):
    means, page = pd.read_csv(done / "areal.csv"), Page(done)
    totals = pd.read_csv(done / "total.csv", index_col="catchment")
    wettest = means.groupby("time")["rainfall"].sum().idxmax()
    for name, own in means.groupby("catchment"):
        year, error, interval, step, area, _ = page.row(name)[1:]
        total = totals.loc[name, ["rainfall", "lower", "upper", "std"]]
        assert area == "600"
        assert total["rainfall"] == pytest.approx(own["rainfall"].sum(), rel=1e-4)
        assert np.linalg.norm(own["std"]) * 0.999 <= total["std"] < own["std"].sum()
        assert numbers(f"{year} {interval} {error}")[:4] == pytest.approx(list(total / 3), abs=0.5)
        assert numbers(step) == pytest.approx([own.set_index("time")["rainfall"][wettest]], abs=0.5)


def test_a_run_maps_neither_beyond_the_gauges_nor_outside_the_catchments_unless_asked(
    rainnet, inputs, tmp_path, no_figures
):
    corners = [shapely.box(5e5, 5e6, 5.1e5, 5.01e6), shapely.box(5.8e5, 5.08e6, 5.9e5, 5.09e6)]
    gauges = pd.read_csv(inputs / "gauges.csv")
    shift = np.array([5e5, 5e6]) - gauges[["x", "y"]].min().to_numpy()
    gauges[["x", "y"]] += shift
    gauges.to_csv(tmp_path / "gauges.csv", index=False)
    gpd.GeoSeries(corners, crs=32632).to_file(tmp_path / "corners.gpkg")

    def mapped(*more):
        places = ("--gauges", tmp_path / "gauges.csv", "--catchments", tmp_path / "corners.gpkg")
        how = ("--crs", 32632, "--resolution", 5000, "--variogram", VARIOGRAM, "-o", tmp_path)
        rainnet("run", inputs / "rain.csv", *places, *how, *more)
        with (
            rasterio.open(tmp_path / "total.tif") as total,
            rasterio.open(tmp_path / "rainfall.tif") as steps,
        ):
            np.testing.assert_allclose(total.read(1), steps.read().sum(axis=0), 1e-4)
            spots = [(5.85e5, 5.085e6), (5.25e5, 5.025e6), (5.85e5, 5.005e6)]
            return [bool(np.isfinite(value[0])) for value in total.sample(spots)]

    assert mapped() == [True, True, False]
    assert mapped("--mask") == [True, False, False]
    assert mapped("--max-distance", "inf") == [True, True, True]


def test_the_totals_of_a_run_are_those_of_the_map_command(rainnet, inputs, tmp_path, no_figures):
    readings = pd.read_csv(inputs / "rain.csv", index_col=0)
    readings.iloc[5] = readings.iloc[:20, 0] = readings.iloc[:, 1] = np.nan
    readings.to_csv(tmp_path / "rain.csv")
    given = (tmp_path / "rain.csv", "--gauges", inputs / "gauges.csv", "--crs", 32632)
    given += ("--variogram", VARIOGRAM, "--max-distance", 9000)
    areas = ("--catchments", inputs / "basins.gpkg")
    rainnet("run", *given, *areas, "--resolution", 5000, "-o", tmp_path)
    readings.dropna(how="all").to_csv(tmp_path / "rain.csv")
    like = ("--like", tmp_path / "total.tif")
    rainnet("map", *given, *like, "--total", "all", "-o", tmp_path / "map.tif")
    for part in (".tif", "_std.tif", "_upper.tif"):
        with (
            rasterio.open(tmp_path / f"total{part}") as run,
            rasterio.open(tmp_path / f"map{part}") as alone,
        ):
            assert 0 < np.isnan(alone.read()).mean() < 1
            np.testing.assert_allclose(run.read(), alone.read(), 1e-5)


def test_the_report_validates_as_the_validate_command_does(done, rainnet, inputs, tmp_path):
    record = (inputs / "rain.csv", "--gauges", inputs / "gauges.csv", "--crs", "EPSG:32632")
    rainnet("validate", *record, "--model", done / "model.json", "-o", tmp_path / "scores.csv")
    scores, page = pd.read_csv(tmp_path / "scores.csv").query("by == 'all'"), Page(done)
    for score in scores.itertuples():
        assert numbers(page.row(score.method)[1]) == pytest.approx([score.rmse], rel=0.006)
    assert f"intervals held {scores['coverage'].iloc[0]:.0%}" in page.brief
    assert ("smaller than" in page.brief) == (scores["prirmse"].iloc[0] >= 0.5)


def test_the_report_measures_the_error_of_totals_at_withheld_gauges(done, inputs):
    rain = rg.read_rainfall(inputs / "rain.csv", gauges=inputs / "gauges.csv", crs=32632)
    totals = rg.cross_validate(rain, model=done / "model.json").predictions.sum("time")
    missed = ((totals["rainfall"] - totals["observed"]) ** 2).mean() ** 0.5 / totals[
        "observed"
    ].mean()
    assert f"the total was typically off by {missed.item():.0%}" in Page(done).brief


def test_the_report_names_the_gauge_that_would_be_missed_most(done):
    gauges = gpd.read_file(done / "network.gpkg", layer="gauges")
    assert f"gauges {GAUGE} ({gauges['id'][gauges['importance'].idxmax()]})," in Page(done).brief


def test_the_report_says_when_the_wettest_step_rests_on_a_wrong_reading(done):
    page = Page(done)
    assert "The wettest month has 1 of them" in page.brief
    assert any(
        row[0] == f"{GAUGE} (03)" and "September 2002" in row[-1] for row in page.rows if row
    )


def test_names_show_as_typed_in_tables_and_figures(done):
    page = Page(done)
    assert set(NAMES) <= set(page.texts["bdi"]) & set(page.texts["text"])
    assert not {"script", "i"} & set(page.tags)


def test_the_report_needs_no_other_file(done):
    page = Page(done)
    ids = [value for name, value in page.attributes if name == "id"]
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    links += re.findall(r"url\((.*?)\)", (done / "report.html").read_text(encoding="utf-8"))
    assert page.tags.count("svg") >= 10
    assert len(ids) == len(set(ids))
    assert {link[1:] for link in links if not link.startswith("data:")} <= set(ids)


@pytest.mark.skipif(os.name == "nt", reason="reads the command as a POSIX shell does")
def test_the_reports_command_repeats_the_run(run, rainnet, tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    options = ("--variogram", VARIOGRAM, "--start", "2003", "--missing", "-999", "--level", 0.8)
    run("a folder", *options)
    means = tmp_path / "a folder" / "areal.csv"
    first, words = means.read_bytes(), shlex.split(Page(means.parent).texts["code"][0])
    means.unlink()
    monkeypatch.chdir(means.parent)
    rainnet(*words[1:])
    assert means.read_bytes() == first
    assert "80% intervals" in Page(means.parent).brief


def test_idw_claims_no_error_and_totals_still_show_a_step(run, done, tmp_path):
    run(tmp_path, "--method", "idw", "--model", done / "model.json", "--total", "year")
    page = Page(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == ALWAYS | {
        "rainfall.tif",
        "areal_totals.csv",
    }
    assert "idw cannot say how sure" in page.brief
    assert "interval" not in " ".join(page.texts["th"] + page.texts["text"] + [page.brief])
    assert any("Rainfall in the wettest month" in title for title in page.texts["b"])


@pytest.mark.parametrize(
    ("readings", "words"),
    [
        ([12, 20], "With only 2 readings to test on"),
        ([12], "could not be tested"),
        ([0, 0, 0], "0 mm fell on each catchment"),
    ],
)
def test_one_event_at_a_few_gauges_is_reported_with_its_limits(run, tmp_path, readings, words):
    table = pd.DataFrame([readings], columns=["00", "01", "02"][: len(readings)])
    table.assign(time="2020-05-01").set_index("time").to_csv(tmp_path / "event.csv")
    run(tmp_path / "out", rain=tmp_path / "event.csv")
    page = Page(tmp_path / "out")
    assert words in page.brief
    assert any("too few gauges" in warning for warning in page.texts["li"])
    assert not re.search(r"\b(nan|inf|None)\b", " ".join([page.brief, *page.texts["td"]]))


def test_a_run_that_fails_at_the_last_leaves_things_as_they_were(run, done, tmp_path, monkeypatch):
    def fail(*arguments):
        raise OutputError("The disk is full.")

    monkeypatch.setattr(whole_job, "write_report", fail)
    before = {path: path.read_bytes() for path in done.iterdir()}
    for output in (done, tmp_path / "new" / "out"):
        result = run(output, "--model", done / "model.json", "--end", 2001, status=2)
        assert "disk is full" in result.stderr
    assert {path: path.read_bytes() for path in done.iterdir()} == before
    assert not (tmp_path / "new").exists()


def test_the_demo_leaves_its_inputs_beside_a_report_on_every_basin(
    rainnet, sample_folder, tmp_path, monkeypatch, no_figures
):
    short = shutil.copytree(sample_folder, tmp_path / "short")
    pd.read_csv(short / "rain.csv").iloc[-1:, :60].to_csv(short / "rain.csv", index=False)
    monkeypatch.setattr("rainnet_geo.cli.demo.sample_folder", lambda: short)
    rainnet("demo", "-o", tmp_path / "demo")
    page = Page(tmp_path / "demo")
    assert {path.name for path in (tmp_path / "demo").iterdir()} == ALWAYS | MAPS | {"sample"}
    assert set(gpd.read_file(short / "catchments.shp")["name"]) <= set(page.texts["bdi"])
    assert page.row("RAIN")[1] == str(tmp_path / "demo" / "sample" / "rain.csv")
    assert "GNU GENERAL PUBLIC" in (tmp_path / "demo/sample/LICENSE.txt").read_text()


def test_a_run_reads_and_checks_each_input_once(rainnet, sample_folder, tmp_path):
    doors = {
        "read_record": "rainfall.py",
        "check_record": "record.py",
        "checked_readings": "record.py",
        "_open": "rasters.py",
        "_read_file": "rasters.py",
        "read_polygon_layer": "polygon_layers.py",
    }
    calls = Counter()

    def count(frame, event, _):
        code = frame.f_code
        if event == "call" and code.co_filename.endswith(doors.get(code.co_name, "?")):
            calls[code.co_name] += 1

    names = {"gauges": "gauges.csv", "catchments": "catchments.shp", "dem": "dem.tif"}
    inputs = [f"--{flag}={sample_folder / name}" for flag, name in names.items()]
    how = ["--start", "1997-10", "--resolution", 40_000, "-o", tmp_path]
    pd.read_csv(sample_folder / "rain.csv").iloc[-5:].to_csv(tmp_path / "rain.csv", index=False)
    sys.setprofile(count)
    try:
        rainnet("run", tmp_path / "rain.csv", *inputs, *how)
    finally:
        sys.setprofile(None)
    assert calls == dict.fromkeys(doors, 1)
