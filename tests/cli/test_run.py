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
import xarray as xr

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
        self.prose = " ".join(self.texts["p"])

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

    def row(self, first, table=0):
        return [row for row in self.rows if row[:1] == [first]][table]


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
    monkeypatch.setattr("rainnet_geo.report.page.as_svg", lambda picture, number: "")


def test_a_run_writes_every_output(done):
    assert {path.name for path in done.iterdir()} == ALWAYS | MAPS
    assert set(gpd.list_layers(done / "network.gpkg")["name"]) == {"gauges", "catchments"}
    with rasterio.open(done / "rainfall.tif") as maps:
        assert (maps.count, maps.crs.to_epsg()) == (36, 32632)


def test_a_periods_report_names_the_whole_records_breaks_and_the_periods_gauges(
    run, inputs, tmp_path, no_figures
):
    table = pd.read_csv(inputs / "rain.csv", index_col=0)
    table.iloc[18:, 5] *= 3
    table.iloc[30:, :2] = table.iloc[30:33, 2] = np.nan
    table.to_csv(tmp_path / "moved.csv")
    said = run(tmp_path / "out", "--start", "2003-07", rain=tmp_path / "moved.csv").stdout
    page = Page(tmp_path / "out")
    assert "whole record, January 2001 to December 2003 (36 months)" in page.prose
    assert "July 2003 to December 2003 · 6 months · 14 gauges" in page.prose
    assert f"lack {3 / (6 * 14):.1%} of their months. 2 further gauges had no" in page.brief
    assert "none of the period's 81 readings" in page.brief
    assert said.splitlines()[-1] in page.prose
    gauges = pd.read_csv(inputs / "gauges.csv")[2:]
    inside = gauges["x"].between(505e3, 525e3) & gauges["y"].between(5.01e6, 5.04e6)
    assert page.row(NAMES[0], 1)[2] == str(inside.sum())
    gauge, month, factor, _ = next(row for row in page.rows if len(row) == 4 and "2002" in row[1])
    assert gauge.endswith("(05)")
    assert abs(pd.Timestamp(month) - pd.Timestamp("2002-07")).days <= 62
    assert float(factor) == pytest.approx(3, rel=0.2)


def test_the_report_gives_a_mean_year_with_the_error_of_the_total(done):
    means, page = pd.read_csv(done / "areal.csv"), Page(done)
    totals = pd.read_csv(done / "total.csv", index_col="catchment")
    for name, own in means.groupby("catchment"):
        year, interval, error = page.row(name)[1:]
        area, _, most, when = page.row(name, 1)[1:]
        total = totals.loc[name, ["rainfall", "lower", "upper", "std"]]
        assert area == "600"
        assert error in page.brief
        assert total["rainfall"] == pytest.approx(own["rainfall"].sum(), rel=1e-4)
        assert np.linalg.norm(own["std"]) * 0.999 <= total["std"] < own["std"].sum()
        assert numbers(f"{year} {interval} {error}")[:4] == pytest.approx(list(total / 3), abs=0.5)
        assert numbers(most) == pytest.approx([own["rainfall"].max()], abs=0.5)
        assert when == f"{pd.Timestamp(own['time'][own['rainfall'].idxmax()]):%B %Y}"


def test_the_report_opens_with_the_map_and_the_totals(done):
    page = Page(done)
    assert page.tags.index("svg") < page.tags.index("table") < page.tags.index("h2")
    assert page.texts["b"][0] == "Figure 1. Rainfall in a mean year."
    assert [row[0] for row in page.rows[1:3]] == NAMES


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
        rainnet(
            "run", inputs / "rain.csv", *places, *how, "--start=2003-10", "--period-only", *more
        )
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
    worst = abs(totals["rainfall"] - totals["observed"]).max() / totals["observed"].mean()
    assert f"totals by {missed.item():.0%} of the mean total" in Page(done).prose
    assert f"at worst by {worst.item():.0%}" in Page(done).prose


def test_the_report_names_the_gauge_that_would_be_missed_most(done):
    gauges = gpd.read_file(done / "network.gpkg", layer="gauges")
    assert f"most: {GAUGE} ({gauges['id'][gauges['importance'].idxmax()]})," in Page(done).brief


def test_the_cost_of_fewer_gauges_is_given_for_the_catchment_that_bears_most(done, inputs):
    ranked, page = gpd.read_file(done / "network.gpkg", layer="gauges"), Page(done)

    def errors(gauges):
        gauges = gauges[["id", "geometry"]]
        found = rg.gauge_importance(gauges, inputs / "basins.gpkg", model=done / "model.json")
        return pd.Series(found.attrs["catchment_variance"]) ** 0.5

    def assert_rises(without, overall, largest, name):
        today, after = errors(ranked), errors(ranked.drop(without))
        rises = [np.linalg.norm(after) / np.linalg.norm(today) - 1, (after / today).max() - 1]
        assert [float(overall), float(largest)] == pytest.approx(100 * np.array(rises), abs=0.51)
        assert name == (after / today).idxmax() or name[1:-1] == (after / today).idxmax()

    said = r"first (\d+) of the 16 .*? by ([\d.]+)%, and that of (.*?), which .*? by ([\d.]+)%"
    kept, overall, name, largest = re.search(said, page.brief).groups()
    assert_rises(ranked.index[int(kept) :], overall, largest, name)
    most = ranked["importance"].idxmax()
    *_, overall, hit = page.row(f"{GAUGE} ({ranked['id'][most]})", -1)
    assert_rises(most, overall[:-1], *hit.split("% in "))


def test_the_report_says_when_the_wettest_step_rests_on_a_wrong_reading(done):
    page = Page(done)
    assert "The month with most rain has 1 of them" in page.brief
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
    assert page.tags.count("svg") == page.tags.count("figure") >= 10
    assert len(ids) == len(set(ids))
    assert {link[1:] for link in links if not link.startswith("data:")} <= set(ids)


@pytest.mark.skipif(os.name == "nt", reason="reads the command as a POSIX shell does")
def test_the_reports_command_repeats_the_run(run, rainnet, tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    options = ("--variogram", VARIOGRAM, "--start", "2003", "--period-only")
    options += ("--missing", "-999", "--level", 0.8)
    run("a folder", *options)
    means = tmp_path / "a folder" / "areal.csv"
    first, words = means.read_bytes(), shlex.split(Page(means.parent).texts["code"][0])
    means.unlink()
    monkeypatch.chdir(means.parent)
    rainnet(*words[1:])
    assert means.read_bytes() == first
    assert "80% intervals" in Page(means.parent).brief


@pytest.mark.parametrize("total", [(), ("--total", "year")])
def test_the_map_of_one_step_is_that_with_most_rain(run, done, tmp_path, monkeypatch, total):
    seen = []
    monkeypatch.setattr(whole_job, "write_report", lambda outcome, *_: seen.append(outcome))
    monkeypatch.setattr("rainnet_geo.estimate.plan.Plan.span_length", 2)
    run(tmp_path, "--model", done / "model.json", "--start", "2002-06", "--end", 2002, *total)
    with rasterio.open(done / "rainfall.tif") as maps:  # the 21st month has the wild reading
        np.testing.assert_allclose(seen[0].wettest_map["rainfall"], maps.read(21), 1e-4)


def test_one_step_of_a_record_is_named_as_the_month_that_it_is(run, done, tmp_path, no_figures):
    run(tmp_path, "--model", done / "model.json", "--start", "2002-02", "--end", "2002-02")
    assert "February 2002 · 16 gauges In this month," in Page(tmp_path).prose


def test_idw_claims_no_error_and_totals_still_show_a_step(run, done, tmp_path):
    run(tmp_path, "--method", "idw", "--model", done / "model.json", "--total", "year")
    page = Page(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == ALWAYS | {
        "rainfall.tif",
        "areal_totals.csv",
    }
    assert "idw cannot say how sure" in page.brief
    assert "interval" not in " ".join(page.texts["th"] + page.texts["text"] + [page.brief])
    assert "model was given" in page.prose
    assert any("One month: September 2002" in title for title in page.texts["b"])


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
    assert words in page.brief + page.prose
    assert ("only impossible and stuck values" in page.brief) == (len(readings) < 3)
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


def test_the_storm_demo_is_labelled_and_set_beside_its_truth(rainnet, tmp_path):
    rainnet("demo", "--storm", "-o", tmp_path)
    page, totals = Page(tmp_path), pd.read_csv(tmp_path / "total.csv", index_col="catchment")
    hours = pd.read_csv(tmp_path / "sample" / "truth.csv", index_col=0, parse_dates=True)
    true = hours["2021-06-10 19:00":"2021-06-12 06:00"].sum()
    members = xr.load_dataset(tmp_path / "ensemble.nc")["rainfall"].sum("time")
    assert page.texts["strong"][0] == "Synthetic data."
    assert "10 June 2021 18:00 to 12 June 2021 06:00" in page.prose
    for name, total in totals.iterrows():
        _, truth, *_, held = page.row(name, 1)
        assert float(truth) == pytest.approx(true[name], abs=0.051)
        assert (held == "yes") == (total["lower"] <= true[name] <= total["upper"])
        assert members.sel(catchment=name).mean() == pytest.approx(total["rainfall"], rel=0.1)

    readings = pd.read_csv(tmp_path / "sample" / "rain.csv", index_col=0, parse_dates=True)
    readings = readings["2021-06-10 19:00":"2021-06-12 06:00"]
    alone, grid, merged = (
        float(page.row(name)[1]) for name in ("Gauges alone", "Grid alone", "Merged (auto)")
    )
    assert f"mean reading was {np.nanmean(readings):.3g} mm" in " ".join(page.texts["caption"])
    assert merged < min(alone, grid)
    gain = re.search(r"merging takes (\d+)%", page.brief)[1]
    assert float(gain) == pytest.approx(100 * (1 - merged / alone), abs=1)
    assert page.brief.count("ignores the background grid") == 2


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

    def count(code, _):
        if not code.co_filename.endswith(doors.get(code.co_name, "?")):
            return sys.monitoring.DISABLE  # so that other functions run at full speed
        calls[code.co_name] += 1
        return None

    names = {"gauges": "gauges.csv", "catchments": "catchments.shp", "dem": "dem.tif"}
    inputs = [f"--{flag}={sample_folder / name}" for flag, name in names.items()]
    how = ["--start", "1997-10", "--resolution", 40_000, "-o", tmp_path]
    pd.read_csv(sample_folder / "rain.csv").iloc[-5:, :60].to_csv(
        tmp_path / "rain.csv", index=False
    )
    monitoring, tool = sys.monitoring, sys.monitoring.PROFILER_ID
    monitoring.use_tool_id(tool, "doors")
    monitoring.register_callback(tool, monitoring.events.PY_START, count)
    monitoring.set_events(tool, monitoring.events.PY_START)
    try:
        rainnet("run", tmp_path / "rain.csv", *inputs, *how)
    finally:
        monitoring.free_tool_id(tool)
    assert calls == dict.fromkeys(doors, 1)
