"""One known storm, as loggers of every kind write it down."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import rainnet_geo as rg

START, HOURS, TIP = pd.Timestamp("2022-06-01"), 48, 0.2
SECONDS = np.arange(HOURS * 3600 + 1)
CATCHMENT = gpd.GeoDataFrame(geometry=[shapely.box(1e3, 1e3, 9e3, 9e3)])
KINDS = {
    "tips": {"readings": "tips"},
    "tip times": {"readings": "tips", "tip": TIP},
    "counters": {"readings": "counter"},
    "since midnight": {"readings": "counter"},
    "wet-only": {"readings": "wet-only"},
    "jitter": {},
    "drift": {},
    "mixed": {},
}


class Storm:
    """Three bursts that cross six gauges. `fallen` is each gauge's total up to every second."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        xy = random.uniform(0, 1e4, (6, 2))
        self.gauges = pd.DataFrame({"id": list("ABCDEF"), "x": xy[:, 0], "y": xy[:, 1]})
        peaks = 3600 * (np.array([9, 23.5, 37]) + random.uniform(-1, 1, 3))
        self.fallen = {}
        for id, x in zip(self.gauges["id"], xy[:, 0], strict=True):
            away = (SECONDS[:, None] - peaks - x / 10) / random.uniform(5000, 9000, 3)
            total = np.cumsum((1 - away**2).clip(0).sum(axis=1) ** 2)
            self.fallen[id] = total / total[-1] * random.uniform(30, 50)

    def tipped(self, id, seconds):
        return np.floor(self.fallen[id][np.clip(seconds, 0, SECONDS[-1])] / TIP) * TIP

    def rows(self, kind, id, number):
        every = 600 if kind != "mixed" else (300, 600, 900, 1800, 3600, 1200)[number]
        seconds = SECONDS[::every]
        if kind.startswith("tip"):  # stamped to the minute
            tips = np.flatnonzero(np.diff(self.tipped(id, SECONDS)) > 0)
            return tips // 60 * 60, np.full(len(tips), TIP if kind == "tips" else 1)
        if kind == "counters":
            return seconds, (self.tipped(id, seconds) + 970 + 3 * number).round(1) % 1000
        if kind == "since midnight":
            midnight = (seconds - 1).clip(0) // 86_400 * 86_400
            return seconds, self.tipped(id, seconds) - self.tipped(id, midnight)
        if kind == "jitter":
            seconds = seconds + self.random.integers(-9, 10, len(seconds))
        elif kind == "drift":
            seconds = (seconds * (1 + 0.002 * number)).astype(int) + 47 * number
        elif kind == "mixed":
            seconds = seconds + 300 * (number % 2)
        amounts = np.diff(self.tipped(id, seconds)).round(1)
        kept = amounts > 0 if kind == "wet-only" else slice(None)
        return seconds[1:][kept], amounts[kept]

    def table(self, kind):
        tables = []
        for number, id in enumerate(self.fallen):
            seconds, values = self.rows(kind, id, number)
            times = START + pd.to_timedelta(seconds, unit="s")
            tables.append(pd.DataFrame({"time": times, "gauge": id, "rain": values.round(1)}))
        table = pd.concat(tables, ignore_index=True)
        return table.drop(columns="rain") if kind == "tip times" else table

    def read(self, source, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rg.RainnetWarning)
            return rg.read_rainfall(source, gauges=self.gauges, crs="local", **options)


def catchment_total(rain):
    rain = rain.dropna("time", how="all")
    catchment = CATCHMENT.set_crs(rain.rainnet.gauges().crs)
    return float(rg.areal_mean(rain, catchment, method="idw")["rainfall"].sum())


@pytest.fixture(scope="module", params=[0, 1, 2])
def storm(request):
    return Storm(request.param)


@pytest.mark.parametrize("kind", KINDS)
def test_every_logger_gives_the_storm_back(storm, kind):
    rain = storm.read(storm.table(kind), step="1h", **KINDS[kind])
    true = pd.DataFrame({id: np.diff(fallen[::3600]) for id, fallen in storm.fallen.items()})
    np.testing.assert_allclose(rain.sum("time"), true.sum(), atol=TIP, rtol=0)
    true.insert(0, "time", START + pd.to_timedelta(true.index + 1, unit="h"))
    true = storm.read(true)
    assert catchment_total(rain) == pytest.approx(catchment_total(true), rel=0.02)
    if kind != "mixed":  # where an hour's rain may be shared between two
        assert abs(rain - true).max() < 3 * TIP


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("jitter", "tip times")])
def test_without_its_options_a_logger_gets_a_warning_and_no_estimate(storm, kind, tmp_path):
    option = "--readings" if KINDS[kind] else "--step"
    with pytest.warns(rg.RainnetWarning) as warned:
        rain = rg.read_rainfall(storm.table(kind), gauges=storm.gauges, crs="local")
    assert any(option in str(w.message) and "plain amounts" in str(w.message) for w in warned)
    rain.rainnet.to_netcdf(tmp_path / "converted.nc")
    by_hand = xr.DataArray(rain.values, rain.coords)
    for record in (rain, by_hand, storm.read(tmp_path / "converted.nc")):
        with pytest.raises(rg.InputError, match=option):
            catchment_total(record)


@pytest.mark.parametrize("kind", ["counters", "wet-only", "drift", "mixed"])
def test_a_record_that_was_read_without_its_options_can_be_read_again_with_them(storm, kind):
    table, options = storm.table(kind), {"step": "1h", **KINDS[kind]}
    xr.testing.assert_allclose(
        storm.read(storm.read(table), **options), storm.read(table, **options)
    )


@pytest.mark.parametrize("kind", ["tips", "counters", "since midnight"])
def test_a_step_alone_does_not_sum_tips_or_totals_as_amounts(storm, kind):
    with pytest.raises(rg.InputError, match=f"--readings {KINDS[kind]['readings']}"):
        storm.read(storm.table(kind), step="1h")


def test_jitter_is_snapped_with_a_warning(storm):
    with pytest.warns(rg.RainnetWarning, match="up to 9 s off"):
        rain = rg.read_rainfall(storm.table("jitter"))
    assert rain.shape == (6 * HOURS, 6)
    assert rain.notnull().all()


@pytest.mark.parametrize(
    "estimate",
    [rg.fit, rg.interpolate, rg.cross_validate, rg.long_term_mean, lambda r: rg.aggregate(r, "1D")],
)
def test_every_estimate_refuses_running_totals(estimate):
    storm = Storm(0)
    with pytest.raises(rg.InputError, match="running totals"):
        estimate(storm.read(storm.table("counters")))


def test_the_word_that_they_are_amounts_lasts_through_a_selection_and_a_file(tmp_path):
    storm = Storm(0)
    rain = storm.read(storm.table("since midnight"), readings="amounts")
    rain[1:].rainnet.to_netcdf(tmp_path / "vouched.nc")
    again = rg.read_rainfall(tmp_path / "vouched.nc")
    assert rg.aggregate(again, "1D").sum() == pytest.approx(float(rain[1:].sum()))
