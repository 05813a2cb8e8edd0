"""Totals: which steps they hold, and their errors."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.estimate import plan
from rainnet_geo.methods.persistence import Persistence
from tests.estimate.made import METHODS, SIDE, boxes, network, places, points, record, storms

pytestmark = pytest.mark.filterwarnings("ignore:The record lacks some steps")

AREA = boxes((2e4, 2e4, 6e4, 7e4))


def steady(start, steps, freq, **clock):
    """1 mm in every step at three gauges, so that a total counts its steps."""
    rain = record(np.ones((steps, 3)), [(0, 0), (SIDE, 0), (0, SIDE)])
    times = pd.date_range(start, periods=steps, freq=freq)
    return rain.assign_coords(time=("time", times, clock))


def counted(rain, total):
    found = rg.areal_mean(rain, AREA, method="idw", total=total)
    times = Intervals.of(found).start.strftime("%Y-%m-%d %H:%M")
    return dict(zip(times, found["rainfall"].values.ravel().round(6), strict=True))


def test_the_hour_that_ends_at_midnight_is_rain_of_the_day_before():
    rain = steady("2020-01-31 01:00", 48, "h")
    assert counted(rain, "day") == {"2020-01-31 00:00": 24, "2020-02-01 00:00": 24}
    assert counted(rain, "month") == {"2020-01-01 00:00": 24, "2020-02-01 00:00": 24}
    times = rain.get_index("time")
    by_start = Intervals(times, times + pd.Timedelta("1h"), Clock()).put_on(rain)
    assert list(counted(by_start, "day").values()) == [23, 24, 1]


def test_days_follow_the_local_clock_and_their_start():
    spring = steady("2021-03-27 00:00", 71, "h", timezone="Europe/Rome")
    assert counted(spring, "day") == {
        "2021-03-26 23:00": 24,
        "2021-03-27 23:00": 23,
        "2021-03-28 22:00": 24,
    }
    autumn = steady("2021-10-30 08:00", 49, "h", timezone="Europe/Rome", day_start="09:00")
    assert counted(autumn, "day") == {"2021-10-30 07:00": 25, "2021-10-31 08:00": 24}
    zoned = spring.assign_coords(time=spring.get_index("time").tz_localize("UTC"))
    zoned = zoned.assign_coords(time=zoned.get_index("time").tz_convert("Europe/Rome"))
    assert list(counted(zoned, "day").values()) == [24, 23, 24]
    assert list(counted(zoned, "all").values()) == [71]


@pytest.mark.parametrize(
    ("total", "expected"),
    [
        ("year", {"2019-01-01 09:00": 92, "2020-01-01 09:00": 366}),
        ("water_year", {"2019-10-01 09:00": 366, "2020-10-01 09:00": 92}),
        ("nov-mar", {"2019-11-01 09:00": 152, "2020-11-01 09:00": 61}),
        ("feb", {"2020-02-01 09:00": 29}),
        ("all", {"2019-10-01 09:00": 458}),
    ],
)
def test_days_read_at_nine_are_summed_to_years_and_seasons(total, expected):
    assert counted(steady("2019-10-01 09:00", 458, "D"), total) == expected


def test_events_may_overlap_and_a_date_counts_whole(tmp_path):
    rain = steady("2020-05-01 01:00", 24 * 20, "h")
    (tmp_path / "storms.csv").write_text(
        "Name;Start;End\nlong;13/05/2020;14/05/2020\nburst;02/05/2020 06:00;02/05/2020 09:00\n"
        "both;02/05/2020;13/05/2020\nlater;20/06/2020;21/06/2020\n"
    )
    with pytest.warns(rg.RainnetWarning, match="No step of the record falls in .*later"):
        found = rg.areal_mean(rain, AREA, method="idw", total=tmp_path / "storms.csv")
    totals = dict(zip(found["name"].values, found["rainfall"].values[:, 0].round(6), strict=True))
    assert totals == {"both": 288, "burst": 3, "long": 48}
    stamps = pd.DataFrame(
        {"start": [pd.Timestamp("2020-05-02")], "end": [pd.Timestamp("2020-05-04")]}
    )
    assert counted(rain, stamps) == {"2020-05-02 00:00": 48}
    assert counted(steady("2020-05-01", 9, "D"), stamps) == {"2020-05-02 00:00": 3}


@pytest.mark.parametrize("form", ["%Y%m%d%H%M", "%Y-%m-%dT%H", "%Y-%m-%d %I %p"])
def test_an_event_that_ends_at_midnight_takes_no_more_however_that_is_written(form):
    start, end = pd.date_range("2020-05-02", periods=2).strftime(form)
    found = counted(steady("2020-05-01 01:00", 96, "h"), {"start": start, "end": end})
    assert found == {"2020-05-02 00:00": 24}


def test_an_events_last_month_or_local_day_counts_whole():
    months = {"start": pd.Period("2020-04"), "end": pd.Period("2020-05")}
    assert counted(steady("2020-03-01", 120, "D"), months) == {"2020-04-01 00:00": 61}
    days = {"start": "2020-05-03T00:00+09:00", "end": "2020-05-04T00:00+09:00"}
    rain = steady("2020-04-30 15:00", 9, "D", timezone="Asia/Tokyo")
    assert counted(rain, days) == {"2020-05-02 15:00": 2}


def test_a_workbooks_midnight_among_clock_times_is_doubted(tmp_path):
    ends = {"start": [pd.Timestamp("2020-05-02 18:00")], "end": [pd.Timestamp("2020-05-03")]}
    pd.DataFrame(ends).to_excel(tmp_path / "storms.xlsx", index=False)
    with pytest.warns(rg.RainnetWarning, match="taken as a whole day"):
        found = counted(steady("2020-05-01 01:00", 96, "h"), tmp_path / "storms.xlsx")
    assert found == {"2020-05-02 18:00": 30}


@pytest.mark.parametrize(
    ("total", "words"),
    [
        ("week", "There is no total by 'week'"),
        ("aug", "No step of the record falls in these periods"),
        ({"start": "2020-05-03", "end": "2020-05-01"}, "ends before it starts"),
        ({"start": "2020-05-03", "end": "soon"}, "'soon' is not a date"),
        ({"from": ["2020-05-03"], "end": ["2020-05-04"]}, "need the columns start and end"),
    ],
)
def test_periods_that_cannot_be_are_refused(total, words):
    with pytest.raises(rg.InputError, match=words):
        counted(steady("2020-05-01", 9, "D"), total)


def test_a_period_says_how_complete_it_is():
    rain = steady("2020-04-01", 61, "D").drop_isel(time=[3, 4, 5])
    with pytest.warns(rg.RainnetWarning, match=r"lacks some steps.*2020-04-01 \(90.0%\)\.$"):
        found = rg.areal_mean(rain, AREA, method="idw", total="month")
    assert found["completeness"].values.tolist() == [0.9, 1]


def test_empty_steps_spoil_only_the_totals_that_they_lie_within():
    rain = steady("2020-04-01", 10, "D")
    rain[[0, -1]] = np.nan
    with pytest.warns(rg.RainnetWarning, match=r"lacks some steps.*2020-04-01 \(80.0%\)"):
        assert counted(rain, "all") == {"2020-04-01 00:00": 8}
    assert counted(rain, {"start": "2020-04-02", "end": "2020-04-09"}) == {"2020-04-02 00:00": 8}
    with pytest.warns(rg.RainnetWarning, match="are empty: 2020-04-10 00:00:00. Drop"):
        found = counted(rain, {"start": "2020-04-02", "end": "2020-04-10"})
    assert np.isnan(found["2020-04-02 00:00"])


def test_months_of_an_unbroken_run_of_weeks_are_complete():
    with pytest.warns(rg.RainnetWarning, match="begin or end within a step"):
        found = rg.areal_mean(steady("2019-01-01", 26, "7D"), AREA, method="idw", total="month")
    assert found["completeness"].values.tolist() == [1] * 6


def test_a_period_that_cuts_a_step_takes_whole_steps_and_says_so():
    with pytest.warns(rg.RainnetWarning, match="begin or end within a step"):
        found = counted(steady("2020-05-01 03:00", 16, "3h", day_start="07:00"), "day")
    assert found["2020-05-01 06:00"] == 8


def test_persistence_is_the_share_of_the_variance_that_stays_in_each_season():
    random, months = np.random.default_rng(0), np.arange(720) // 30 % 12 + 1
    std, stays = random.gamma(2, 1, (720, 1500)), np.where(months <= 6, 0.4, 0.1)[:, None]
    lasting, passing = random.normal(size=1500), random.normal(size=std.shape)
    error = std * (stays**0.5 * lasting + (1 - stays) ** 0.5 * passing)
    found = Persistence.of(np.arange(720), months, error, std)
    within = found.within(np.array([2, 30, 30, 30]), np.array([3, 4, 10, 0]))
    np.testing.assert_allclose(within, [0.4, 0.4, 0.1, 0.25], atol=0.04)  # seasons blur


@pytest.fixture(scope="module")
def uneven():
    """Two years of days at gauges that each catch their own share of the rain."""
    random = np.random.default_rng(4)
    xy = random.uniform(0, SIDE, (90, 2))
    return record(storms(xy, 730, random, dryness=0.2) * random.lognormal(0, 0.2, 90), xy)


@pytest.fixture(scope="module")
def uneven_model(uneven):
    return rg.fit(uneven[:, :50])


def test_intervals_hold_the_totals_of_gauges_that_the_fit_never_saw(uneven, uneven_model):
    seen, unseen = uneven[:, :50], uneven[:, 50:]
    how = {"at": points(places(unseen)), "model": uneven_model}
    steps = rg.interpolate(seen, **how)
    for total, rule in (("month", "MS"), ("year", "YS")):
        found = rg.interpolate(seen, total=total, **how)
        truth, summed = (v.resample(time=rule).sum().values for v in (unseen, steps["rainfall"]))
        np.testing.assert_allclose(found["rainfall"], summed, 1e-5)
        assert 0.82 < ((found["lower"] <= truth) & (truth <= found["upper"])).mean() < 0.97
    independent = np.sqrt((steps["std"] ** 2).resample(time="YS").sum())
    assert (abs(summed - truth) < 1.645 * independent).mean() < 0.6


def test_a_total_at_a_gauge_is_its_own_and_certain(uneven, uneven_model):
    seen = uneven[:, :50]
    found = rg.interpolate(seen, at=points(places(seen)[:3]), model=uneven_model, total="all")
    np.testing.assert_allclose(found["rainfall"], seen[:, :3].sum("time"), 1e-4)
    assert (found["std"] < 1e-2 * found["rainfall"]).all()


def test_std_matches_the_errors_in_light_and_in_heavy_rain(uneven, uneven_model):
    found = rg.cross_validate(uneven[:, :50], model=uneven_model).predictions
    estimate, squares = found["rainfall"], (found["rainfall"] - found["observed"]) ** 2
    edges = estimate.where(estimate > 0).quantile([0, 0.4, 0.9, 0.99, 1]).values
    for low, high in pairwise(edges):
        among = (estimate > low) & (estimate <= high)
        assert 0.85 < np.sqrt((squares * among).sum() / (found["std"] ** 2 * among).sum()) < 1.15


@pytest.mark.parametrize("method", METHODS)
def test_totals_are_the_same_in_any_blocks_and_chunks(method, model, monkeypatch):
    rain = network(25, 75)
    events = {"start": ["2001-01-03", "2001-01-20", "2001-03-01"], "end": ["2001-02-10"] * 2}
    events["end"].append("2001-03-04")
    how = {"method": method, "model": model, "total": events}
    whole = rg.interpolate(rain, resolution=25_000, **how), rg.areal_mean(rain, AREA, **how)
    monkeypatch.setattr(plan, "VALUES_AT_ONCE", 200)
    lazy = rg.interpolate(rain.chunk(time=7), resolution=25_000, **how)
    xr.testing.assert_allclose(lazy, whole[0], rtol=1e-3)
    xr.testing.assert_allclose(rg.areal_mean(rain, AREA, chunks=2, **how), whole[1], rtol=1e-3)
    assert bool((whole[1]["std"] > 0).all()) == (method not in ("idw", "thiessen"))


@pytest.mark.parametrize("folds", [None, 2])
def test_totals_are_scored_where_a_gauge_has_every_step(uneven, folds):
    rain = uneven[:90, :30].copy()
    rain[40, 0] = np.nan
    steps = rg.cross_validate(rain, folds=folds).predictions
    scores, found = rg.cross_validate(rain, folds=folds, total="month")
    for name in ("observed", "rainfall"):
        expected = steps[name].resample(time="MS").sum(skipna=False)
        np.testing.assert_allclose(found[name], expected, 1e-5)
    assert scores["n"][0] == 3 * 30 - 1
    assert 0.75 < scores["coverage"][0] < 1
