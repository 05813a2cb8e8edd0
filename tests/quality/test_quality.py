from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from benchmarks import quality as benchmark
from rainnet_geo.data.crs import LOCAL
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import make_record
from rainnet_geo.quality.flags import flag_readings
from rainnet_geo.quality.reference import _cross_fitted
from rainnet_geo.quality.shifts import _forward_backward, _transitions

COLUMNS = ["time", "gauge", "rainfall", "flag", "reason"]


def showers(steps=730, gauges=16, freq="D", seed=0):
    """Rain that all gauges share, in amounts that differ by about a quarter."""
    random = np.random.default_rng(seed)
    storm = random.gamma(1.2, 8, (steps, 1)) * (random.random((steps, 1)) < 0.35)
    values = (storm * random.lognormal(0, 0.25, (steps, gauges))).round(1)
    return make_record(
        values,
        ids=[f"{number:03}" for number in range(gauges)],
        times=pd.date_range("2001-01-01", periods=steps, freq=freq),
        xy=random.uniform(0, 30_000, (gauges, 2)),
        crs=LOCAL,
    )


def flagged_steps(rain, flag, gauge="003"):
    """The steps flagged, which must all be at this gauge and of this kind."""
    flags = rg.check(rain)
    assert set(zip(flags["gauge"], flags["flag"], strict=True)) == {(gauge, flag)}
    return rain.get_index("time").get_indexer(flags["time"])


@pytest.mark.parametrize("freq", ["h", "D", "MS"])
def test_sound_readings_are_not_flagged(freq):
    flags = rg.check(showers(freq=freq))
    assert list(flags.columns) == COLUMNS
    assert flags.empty


@pytest.mark.parametrize("amount", [2500, -3, np.inf])
def test_an_amount_that_cannot_fall_in_a_day_is_impossible(amount):
    rain = showers()
    rain[100, 3] = amount
    assert list(flagged_steps(rain, "impossible")) == [100]


def test_what_is_impossible_in_an_hour_is_possible_in_a_month():
    for freq, expected in (("h", 16), ("MS", 0)):
        rain = showers(steps=60, freq=freq)
        rain[30] = np.linspace(600, 700, 16)
        assert (rg.check(rain)["flag"] == "impossible").sum() == expected


def test_a_downpour_at_one_gauge_alone_is_a_spike():
    rain = showers()
    dry = int(np.flatnonzero(rain.sum("gauge") == 0)[50])
    rain[dry, 3] = 120
    assert list(flagged_steps(rain, "spike")) == [dry]


def test_a_downpour_that_the_neighbours_share_is_kept():
    rain = showers()
    rain[100] = np.linspace(180, 260, 16)
    assert rg.check(rain).empty


def test_zeros_through_the_neighbours_rain_are_false():
    rain = showers()
    lost = 200 + np.flatnonzero(rain[200:260, 3] > 0)
    rain[200:260, 3] = 0
    assert list(flagged_steps(rain, "false_zeros")) == list(range(lost[0], lost[-1] + 1))


def test_a_drought_at_every_gauge_is_not_a_fault():
    rain = showers()
    rain[200:400] = 0
    assert rg.check(rain).empty


def test_one_amount_day_after_day_is_stuck():
    rain = showers()
    rain[300:310, 3] = 7.3
    assert list(flagged_steps(rain, "stuck")) == list(range(300, 310))


def test_hours_of_even_drizzle_are_not_stuck():
    rain = showers(freq="h")
    rain[300:310] = 0.2
    assert rg.check(rain).empty


@pytest.mark.parametrize(("meanwhile", "expected"), [(0, [400, 401, 402, 403]), (np.nan, [403])])
def test_four_days_booked_on_the_last_are_accumulated(meanwhile, expected):
    rain = showers()
    rain[399:404] = np.outer([5, 14, 20, 11, 4], np.linspace(0.9, 1.1, 16))
    rain[403, 3] = rain[400:404, 3].sum()
    rain[400:403, 3] = meanwhile
    assert list(flagged_steps(rain, "accumulated")) == expected


@pytest.mark.parametrize(("days", "word"), [(1, "late"), (-1, "early")])
@pytest.mark.parametrize("stretch", [slice(100, 250), slice(0, 730)])
def test_a_series_booked_on_the_wrong_day_is_shifted(days, word, stretch):
    right = showers()
    rain = right.copy()
    rain[stretch, 3] = np.roll(right.values[stretch, 3], days)
    wrong = np.flatnonzero(rain[:, 3] != right[:, 3])
    steps = flagged_steps(rain, "shifted")
    assert np.isin(wrong, steps).mean() > 0.95
    assert stretch.start - 5 <= steps.min() <= steps.max() < stretch.stop + 5
    assert rg.check(rain)["reason"].str.contains(f"one day {word}").all()


def read_at_other_hours(seed=0):
    """Half of the gauges book most of each day's rain on the next, as morning observers do."""
    rain = showers(1500, seed=seed)
    later = np.random.default_rng(seed).beta(2, 1, (1500, 1)) * rain.values[:, 8:]
    rain[:, 8:] = (rain.values[:, 8:] - later + np.roll(later, 1, axis=0)).round(1)
    return rain


def test_observers_who_read_at_different_hours_are_not_flagged():
    assert rg.check(read_at_other_hours()).empty


@pytest.mark.parametrize(("gauge", "days"), [(3, 1), (3, -1), (12, 1), (12, -1)])
def test_a_shift_is_found_though_it_looks_like_other_observers_hours(gauge, days):
    rain = read_at_other_hours()
    rain[700:800, gauge] = np.roll(rain.values[700:800, gauge], days)
    steps = flagged_steps(rain, "shifted", f"{gauge:03}")
    assert (steps.min(), steps.max()) == pytest.approx((700, 800), abs=10)


def test_an_observer_who_reads_at_another_hour_for_years_is_not_shifted():
    rain = read_at_other_hours()
    rain[400:1100, 3] = (rain.values[400:1100, 12] * 1.1).round(1)
    assert "shifted" not in set(rg.check(rain)["flag"])


def test_a_heavy_day_after_a_gap_is_kept_if_the_neighbours_share_it():
    rain = showers()
    rain[399:404] = np.outer([5, 3, 0, 2, 40], np.linspace(0.9, 1.1, 16))
    rain[400:403, 3] = np.nan
    assert rg.check(rain).empty


def test_hourly_readings_are_compared_with_the_same_hour_a_day_away():
    rain = showers(freq="h")
    rain[:, 3] = np.roll(rain.values[:, 3], 24)
    assert len(flagged_steps(rain, "shifted")) > 400


def test_one_event_is_checked_against_its_neighbours():
    event = showers().isel(time=0, drop=True).copy(data=np.linspace(8, 14, 16))
    assert rg.check(event).empty
    event[3] = 400
    assert rg.check(event)[["gauge", "flag"]].values.tolist() == [["003", "spike"]]
    assert list(np.flatnonzero(rg.drop_flagged(event).isnull())) == [3]


def test_three_gauges_are_enough_to_compare():
    rain = showers(gauges=3)
    rain[200:260, 1] = 0
    assert len(flagged_steps(rain, "false_zeros", "001")) > 40


@pytest.mark.parametrize(
    ("rain", "cause"),
    [
        (showers(gauges=2), "too few gauges"),
        (showers().drop_vars(["x", "y", "spatial_ref"]), "no coordinates"),
    ],
)
def test_without_neighbours_only_the_amounts_are_checked_and_it_says_so(rain, cause):
    rain[5, 1] = 5000
    with pytest.warns(rg.RainnetWarning, match=cause):
        assert list(flagged_steps(rain, "impossible", "001")) == [5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("steps", [1, 2, 40])
@pytest.mark.parametrize("amount", [0.0, np.nan])
def test_a_dry_or_empty_record_has_no_flags(steps, amount):
    assert rg.check(xr.full_like(showers(steps), amount)).empty


@pytest.mark.parametrize(
    "change",
    [
        lambda rain: rain.isel(time=slice(None, None, -1)),
        lambda rain: rain.isel(gauge=slice(None, None, -1)),
        lambda rain: rain.T,
        lambda rain: rain.chunk(time=100),
        lambda rain: rain.to_dataset(),
        lambda rain: rain.assign_coords(time=rain.get_index("time").tz_localize("Etc/GMT-2")),
        lambda rain: rain.convert_calendar("noleap"),
        lambda rain: rain.drop_vars("time"),
    ],
)
def test_the_form_of_the_record_does_not_change_what_is_dropped(change):
    rain = showers()
    rain[300:310, 3] = 7.3
    rain[500, 5] = 300
    cleaned = rg.drop_flagged(change(rain))
    assert int(cleaned.isnull().sum()) == 11
    assert float(cleaned.sum()) == pytest.approx(float(rain.sum()) - 373)


def test_a_checked_record_gets_the_same_flags_though_two_gauges_share_a_place():
    rain = showers()
    rain["x"].values[4], rain["y"].values[4] = rain["x"].values[3], rain["y"].values[3]
    rain[200:260, 3] = 0
    with pytest.warns(rg.RainnetWarning, match="one place"):
        network = Network.of(Points.of_record(rain))
    flags = flag_readings(rain, network)
    assert set(flags["gauge"]) == {"003"}
    pd.testing.assert_frame_equal(flags, rg.check(rain))


def test_only_the_rows_given_are_dropped_and_the_record_is_untouched():
    rain = showers()
    rain[300:310, 3] = 7.3
    rain[500, 5] = 3000
    before = rain.copy()
    cleaned = rg.drop_flagged(rain, rg.check(rain).query("flag == 'impossible'"))
    assert np.argwhere(cleaned.isnull().values).tolist() == [[500, 5]]
    xr.testing.assert_identical(rain, before)


def test_flags_of_another_record_are_refused():
    flags = pd.DataFrame({"time": [pd.Timestamp("2001-01-05")], "gauge": ["elsewhere"]})
    with pytest.raises(rg.InputError, match="elsewhere"):
        rg.drop_flagged(showers(), flags)


def test_each_block_is_predicted_by_a_weighted_ridge_fit_to_the_others():
    random = np.random.default_rng(1)
    table = random.normal(size=(5, 40, 4)).astype(np.float32)
    table[..., -1] += table[..., :-1] @ np.float32([1, -2, 0.5])
    table[random.random((5, 40)) < 0.2, -1] = np.nan
    rows, block = table.reshape(-1, 4), np.repeat(np.arange(5), 40)
    penalty = np.sqrt(15 * np.nanmean(rows[:, -1] ** 2)) * np.eye(3, 4)
    slow = []
    for own in range(5):
        used = (block != own) & np.isfinite(rows[:, -1])
        weight = 0.03 + 0.97 * np.exp(-(abs(block[used] - own) - 1) / 3)
        stacked = np.vstack([np.sqrt(weight)[:, None] * rows[used], penalty])
        slow += list(table[own, :, :-1] @ np.linalg.lstsq(stacked[:, :-1], stacked[:, -1])[0])
    np.testing.assert_allclose(_cross_fitted(table), slow, atol=1e-4)


def test_the_chances_of_a_shift_are_sums_over_every_sequence_of_states():
    likelihoods = np.exp(np.random.default_rng(2).normal(0, 8, (5, 5)))
    transitions, slow = _transitions(1, 1e-4), np.zeros((5, 5))
    for states in product(range(5), repeat=5):
        chance = transitions[(0, *states), (*states, 0)].prod()
        slow[range(5), states] += chance * likelihoods[range(5), states].prod()
    fast = _forward_backward(likelihoods, transitions)
    np.testing.assert_allclose(fast, slow / slow.sum(axis=1, keepdims=True), rtol=1e-6)


@pytest.fixture
def with_negative(tmp_path):
    """A file of hours in which one reads -3.5, and the arguments that check and clean it."""
    rain = showers(48, freq="h")
    rain[30, 3] = -3.5
    rain.to_pandas().to_csv(tmp_path / "rain.csv")
    outputs = ["-o", tmp_path / "flags.csv", "--cleaned", tmp_path / "cleaned.csv"]
    return rain, ["check", tmp_path / "rain.csv", "--label", "start", *outputs]


@pytest.mark.parametrize("name", ["rain.csv", "rain.nc"])
def test_the_command_flags_and_removes_a_negative_reading(rainnet, with_negative, tmp_path, name):
    rain, arguments = with_negative
    rain.to_netcdf(tmp_path / "rain.nc")
    arguments[1] = tmp_path / name
    rainnet(*arguments)
    assert (tmp_path / "flags.csv").read_text().splitlines()[1:] == [
        "2001-01-02T06:00:00,003,-3.5,impossible,rainfall cannot be negative"
    ]
    cleaned = rg.read_rainfall(tmp_path / "cleaned.csv")
    np.testing.assert_allclose(cleaned, rain.where(rain >= 0))
    refused = rainnet("convert", arguments[1], "-o", tmp_path / "other.nc", status=2)
    assert "rainnet check" in refused.stderr


def test_a_negative_hour_is_never_summed_into_its_day(rainnet, with_negative, tmp_path):
    assert "negative reading was left out" in rainnet(*with_negative[1], "--step", "1D").stderr
    days = with_negative[0].where(with_negative[0] >= 0).resample(time="1D").sum(skipna=False)
    np.testing.assert_allclose(rg.read_rainfall(tmp_path / "cleaned.csv"), days, rtol=1e-6)


def test_a_negative_code_for_a_trace_is_not_flagged(rainnet, with_negative, tmp_path):
    rainnet(*with_negative[1], "--zero", "-3.5")
    assert pd.read_csv(tmp_path / "flags.csv").empty


def test_the_command_writes_flags_and_a_cleaned_record(rainnet, tmp_path):
    rain = showers(120)
    rain[50, 3] = 2500
    rain.to_pandas().to_csv(tmp_path / "rain.csv")
    gauges = pd.DataFrame({"id": rain["gauge"], "x": rain["x"], "y": rain["y"]})
    gauges.to_csv(tmp_path / "gauges.csv", index=False)
    inputs = [tmp_path / "rain.csv", "--gauges", tmp_path / "gauges.csv", "--crs", "local"]
    flags, cleaned = tmp_path / "flags.csv", tmp_path / "cleaned.csv"

    said = rainnet("check", *inputs, "-o", flags, "--cleaned", cleaned).stderr
    header, row = flags.read_text().splitlines()
    assert header == ",".join(COLUMNS)
    assert row.startswith("2001-02-20,003,2500,impossible,")
    assert "1 of 1,920 readings looks wrong" in said
    assert pd.read_csv(cleaned)["rainfall"].sum() == pytest.approx(float(rain.sum()) - 2500)
    assert rg.drop_flagged(rain, pd.read_csv(flags, dtype={"gauge": str}))[50, 3].isnull()

    refused = rainnet("check", *inputs, "-o", flags, "--cleaned", inputs[0], status=2)
    assert "overwrite an input" in refused.stderr


def test_cleaning_amsterdam_halves_the_error_against_radar(networks):
    rain = benchmark.record("amsterdam")
    flags = rg.check(rain)
    assert flags["rainfall"].max() == pytest.approx(2180, abs=1)
    raw, cleaned = benchmark.radar_errors(rain, flags, "idw")
    assert cleaned < raw / 2


def test_faults_planted_in_front_range_are_found_and_few_sound_readings_flagged(networks):
    rain = benchmark.record("front_range")
    tables, alarms = zip(*(benchmark.trial(rain, seed) for seed in benchmark.SEEDS), strict=True)
    faults = pd.concat(tables).groupby("kind")
    assert faults["found"].mean().min() >= 0.8
    assert faults["found"].mean()["accumulated"] >= 0.85
    assert faults["named"].any().all()
    assert np.mean(alarms) < 0.00368
