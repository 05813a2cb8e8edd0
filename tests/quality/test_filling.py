"""Gaps filled, and totals of several steps spread."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.crs import LOCAL
from rainnet_geo.data.record import make_record

pytestmark = pytest.mark.filterwarnings("ignore:(There are too few gauges or wet|The filled steps)")
GAP = slice(400, 1100)


def showers(steps=1500, gauges=7, freq="D"):
    """Patchy rain. The first gauge stands on a hill, and gets twice that of the others."""
    random = np.random.default_rng(0)
    xy = random.uniform(0, 20_000, (gauges, 2))
    covariance = np.exp(-np.hypot(*(xy[:, None] - xy).T) / 150_000)
    field = random.multivariate_normal(np.zeros(gauges), covariance, steps)
    values = 9 * np.maximum(field - 0.4, 0) ** 1.4 * random.lognormal(0, 0.15, field.shape)
    values[:, 0] *= 2
    times = pd.date_range("2001-01-01", periods=steps, freq=freq)
    ids = [f"{number:02}" for number in range(gauges)]
    return make_record(values.round(1), ids=ids, times=times, xy=xy, crs=LOCAL)


def without(rain, *cells):
    rain = rain.copy()
    for where in cells:
        rain.values[where] = np.nan
    return rain


@pytest.fixture(scope="module")
def truth():
    return showers()


@pytest.fixture(scope="module")
def model(truth):
    return rg.fit(without(truth, (GAP, 0)))


@pytest.fixture(scope="module")
def gappy(truth):
    """Besides the long gap, one gauge opens late and another closes early."""
    return without(truth, (GAP, 0), (slice(100), 1), (slice(1400, None), 2))


@pytest.fixture(scope="module")
def filled(gappy, model):
    return rg.fill_gaps(gappy, model=model)


def test_readings_stay_as_they_are_and_only_the_gap_is_marked(gappy, filled):
    for name in ("rainfall", "lower", "upper"):
        np.testing.assert_array_equal(filled[name].where(~filled["filled"]), gappy)
    assert filled["std"].where(gappy.notnull()).max() == 0
    assert filled["filled"][GAP, 0].all()
    assert filled["filled"].sum() == 700


def test_a_wet_gauge_is_filled_at_its_own_level_with_its_share_of_dry_days(truth, filled):
    found, read = filled["rainfall"][GAP, 0], truth[GAP, 0]
    assert float(found.sum()) == pytest.approx(float(read.sum()), rel=0.06)
    assert (found > 0).sum() == pytest.approx(int((read > 0).sum()), rel=0.1)
    assert ((found - read) ** 2).mean() < 0.5 * ((truth[GAP, 1:].mean("gauge") - read) ** 2).mean()


@pytest.mark.parametrize("level", [0.6, 0.9])
def test_intervals_hold_their_share_of_the_wet_days(truth, gappy, model, level):
    gap = rg.fill_gaps(gappy, model=model, level=level).isel(time=GAP, gauge=0)
    read, wet = truth[GAP, 0], gap["rainfall"] > 2
    assert ((gap["lower"] <= read) & (read <= gap["upper"]))[wet].mean() == pytest.approx(
        level, abs=0.08
    )
    assert ((gap["lower"] <= gap["rainfall"]) & (gap["rainfall"] <= gap["upper"])).all()
    assert np.linalg.norm(gap["rainfall"] - read) / np.linalg.norm(gap["std"]) == pytest.approx(
        1, abs=0.3
    )


def test_the_years_before_and_after_a_gauge_are_filled_only_if_asked(truth, gappy, model, filled):
    assert filled["rainfall"].isnull().sum() == 200
    whole = gappy.rainnet.fill_gaps(model=model, extend=True)
    assert whole["rainfall"].notnull().all()
    assert float(whole["rainfall"][:100, 1].sum()) == pytest.approx(
        float(truth[:100, 1].sum()), rel=0.2
    )


def test_an_observer_who_books_the_rain_a_day_later_is_filled_so(truth, model):
    late = truth.copy()
    late.values[:, 0] = np.roll(truth.values[:, 0], 1)
    found = rg.fill_gaps(without(late, (GAP, 0)), model=model)["rainfall"]
    assert np.corrcoef(found[GAP, 0], late[GAP, 0])[0, 1] > 0.85


def test_two_gauges_fill_each_other_but_not_a_step_that_both_lack(truth):
    pair = without(truth[:, :2], (GAP, 0), (slice(500, 503), 1), (slice(20, 50), 1))
    with pytest.warns(rg.RainnetWarning, match="6 values stay missing"):
        found = rg.fill_gaps(pair, unbiased=True)
    assert float(found["rainfall"][GAP, 0].sum()) == pytest.approx(
        float(truth[GAP, 0].sum()), rel=0.1
    )
    assert found["filled"].sum("time").values.tolist() == [697, 30]


def test_a_gauge_at_the_same_place_is_the_best_guide(truth, model):
    twin = truth[:, [0]].assign_coords(gauge=["twin"])
    with pytest.warns(rg.RainnetWarning, match="one place"):
        found = rg.fill_gaps(xr.concat([without(truth, (GAP, 0)), twin], "gauge"), model=model)
    assert np.corrcoef(found["rainfall"][GAP, 0], truth[GAP, 0])[0, 1] > 0.99


def test_where_showers_are_local_dry_days_cost_rain_unless_it_is_to_be_unbiased(truth, model):
    random = np.random.default_rng(1)
    local = truth.copy(data=truth.values * (random.random(truth.shape) < 0.4))
    with pytest.warns(rg.RainnetWarning, match="less rain than is expected"):
        usual = rg.fill_gaps(without(local, (GAP, 0)), model=model)["rainfall"][GAP, 0]
    full = rg.fill_gaps(without(local, (GAP, 0)), model=model, unbiased=True)["rainfall"][GAP, 0]
    assert float(full.sum()) == pytest.approx(float(local[GAP, 0].sum()), rel=0.15)
    assert usual.sum() < 0.95 * full.sum()
    np.testing.assert_array_equal(usual > 0, full > 0)


def test_the_form_of_the_record_changes_nothing(gappy, model, filled):
    turned = gappy[::-1, ::-1].astype("float32").chunk(time=500).T
    found = rg.fill_gaps(turned, model=model).sel(gauge=gappy["gauge"])
    np.testing.assert_allclose(found["rainfall"], filled["rainfall"], atol=0.01)


def test_a_dry_record_is_filled_dry(truth, model):
    with pytest.warns(rg.RainnetWarning, match="intervals are rough"):
        found = rg.fill_gaps(without(truth[:30] * 0, (5, 0)), model=model)
    assert found["rainfall"].values.tolist() == np.zeros((30, 7)).tolist()


@pytest.mark.parametrize("part", [np.s_[3], np.s_[:, :1]])
def test_one_event_or_one_gauge_is_refused(truth, part):
    with pytest.raises(rg.InputError, match="two gauges and two steps"):
        rg.fill_gaps(truth[part])


def weekends_on_monday(rain, meanwhile):
    rain, mondays = rain.copy(), np.arange(7, len(rain) - 1, 7)
    rain.values[mondays, 0] += rain.values[mondays - 1, 0] + rain.values[mondays - 2, 0]
    rain.values[mondays - 1, 0] = rain.values[mondays - 2, 0] = meanwhile
    return rain


def test_weekends_booked_on_monday_are_warned_of_and_spread_once_flagged(truth, model):
    rain = weekends_on_monday(truth, np.nan)
    with pytest.warns(rg.RainnetWarning, match="At 00 the readings after short gaps"):
        twice = rg.fill_gaps(rain, model=model)["rainfall"][:, 0].sum() / truth[:, 0].sum()
    flags = rg.check(rain).query("flag == 'accumulated'")
    once = rg.fill_gaps(rg.drop_flagged(rain, flags), model=model)["rainfall"][:, 0]
    assert twice > 1.2
    assert float(once.sum()) == pytest.approx(float(truth[:, 0].sum()), rel=0.1)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Ten days of hours, and a folder in which the first gauge is read only at 09:00."""
    hours = showers(240, 5, "h")
    hours["time"] = hours.get_index("time") + pd.Timedelta(hours=10)
    table = hours.to_pandas()
    table["00"] = table["00"].rolling(24).sum().round(1).where(table.index.hour == 9)
    folder = tmp_path_factory.mktemp("mixed")
    table.stack().dropna().rename("rain").to_csv(folder / "rain.csv")
    places = {"id": hours["gauge"], "x": hours["x"], "y": hours["y"]}
    pd.DataFrame(places).to_csv(folder / "gauges.csv", index=False)
    return hours, folder


def read_hours(folder, **options):
    with pytest.warns(rg.RainnetWarning, match="fill_gaps"):
        return rg.read_rainfall(
            folder / "rain.csv",
            gauges=folder / "gauges.csv",
            crs="local",
            step="1h",
            label="end",
            **options,
        )


def days(series):
    return np.reshape(np.asarray(series), (-1, 24)).sum(axis=1)


def test_a_daily_gauge_among_hourly_ones_is_spread_in_their_pattern_and_conserved(mixed):
    hours, folder = mixed
    found = rg.fill_gaps(read_hours(folder)).sel(gauge="00")
    np.testing.assert_allclose(days(found["rainfall"]), days(hours[:, 0]), atol=1e-9)
    assert found["filled"].all()
    assert np.corrcoef(found["rainfall"], hours[:, 0])[0, 1] > 0.85
    assert (found["rainfall"][(hours[:, 1:] == 0).all("gauge").values] == 0).all()
    assert (found["upper"] <= np.repeat(days(hours[:, 0]), 24) + 1e-3).all()


def test_one_hourly_gauge_is_enough_and_a_total_that_is_cut_off_is_not_spread(mixed):
    hours, folder = mixed
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = rg.fill_gaps(read_hours(folder)[12:, :2])["rainfall"][:, 0]
    assert any("1 totals of several steps at 00 were not spread" in str(w.message) for w in said)
    np.testing.assert_allclose(days(found[12:]), days(hours[24:, 0]), atol=1e-9)
    # Its first half day is filled at the level that its totals show.
    ratio = hours[24:, 0].sum() / hours[24:, 1].sum()
    assert float(found[:12].sum()) == pytest.approx(float(ratio * hours[12:24, 1].sum()), rel=0.1)


def test_rain_that_no_neighbour_saw_is_spread_evenly_with_a_wide_interval(mixed):
    hours, folder = mixed
    rain = read_hours(folder)
    rain.values[:24, 1:] = 0
    first, total = rg.fill_gaps(rain).isel(time=slice(24), gauge=0), days(hours[:, 0])[0]
    np.testing.assert_allclose(first["rainfall"], total / 24)
    assert (first["lower"] == 0).all()
    assert (first["upper"] > total / 6).all()


def test_totals_that_end_within_a_step_are_conserved_together(mixed):
    hours, folder = mixed
    read = read_hours(folder)
    with pytest.warns(rg.RainnetWarning, match="2 values stay missing"):
        found = rg.fill_gaps(rg.aggregate(read, "2h"))["rainfall"][:, 0]
    # The steps from 08:00 to 10:00 are shared by two days, so only those are in doubt.
    inside, shared = found[13:-13].sum(), found[12] + found[-13]
    assert inside - 1e-9 <= hours[24:-24, 0].sum() <= inside + shared + 1e-9


@pytest.mark.parametrize("name", ["filled.csv", "filled.nc"])
def test_the_command_spreads_a_converted_record_and_writes_one(mixed, rainnet, tmp_path, name):
    hours, folder = mixed
    places = ("--gauges", folder / "gauges.csv", "--crs", "local")
    convert = ("convert", folder / "rain.csv", *places, "--step", "1h", "--label", "end", "-o")
    assert "A CSV does not keep" in rainnet(*convert, tmp_path / "hours.csv").stderr
    rainnet(*convert, tmp_path / "hours.nc")
    said = rainnet("fill", tmp_path / "hours.nc", "-o", tmp_path / name).stderr
    assert "Filled 240 of 1,200 values, at 1 gauge." in said
    again = rg.read_rainfall(tmp_path / name)
    np.testing.assert_allclose(days(again.sel(gauge="00")), days(hours[:, 0]), atol=1e-9)
    np.testing.assert_array_equal(again[:, 1:], hours[:, 1:])
    assert "accumulations" not in again.attrs
    if name.endswith(".csv"):
        written = pd.read_csv(tmp_path / name)
        assert ",".join(written) == "time,gauge,rainfall,std,lower,upper,filled"
    else:
        written = xr.load_dataset(tmp_path / name)
    assert written["filled"].sum() == 240
