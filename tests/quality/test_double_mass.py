"""Breaks in double-mass curves."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import rainnet_geo as rg
from rainnet_geo.data.crs import LOCAL
from rainnet_geo.data.record import make_record
from rainnet_geo.quality.breaks import _scores

COLUMNS = ["gauge", "time", "factor", "p_value"]


def months(gauges=8, years=30, seed=1):
    """Rain that all gauges share, each at its own level and with a scatter of a tenth."""
    random = np.random.default_rng(seed)
    shared = random.gamma(3, 20, (12 * years, 1))
    values = (
        shared * random.uniform(0.6, 1.6, gauges) * random.lognormal(0, 0.1, (12 * years, gauges))
    )
    times, ids = pd.date_range("1971", periods=12 * years, freq="MS"), list(map(str, range(gauges)))
    return make_record(
        values, ids=ids, times=times, xy=random.uniform(0, 3e4, (gauges, 2)), crs=LOCAL
    )


def broken(rain, *breaks):
    rain = rain.copy()
    for gauge, year, factor in breaks:
        rain.loc[year:, gauge] *= factor
    return rain


def assert_found(rain, *breaks):
    found = rg.double_mass(rain)
    assert list(found) == COLUMNS
    assert found["gauge"].tolist() == [gauge for gauge, _, _ in breaks]
    dates = pd.to_datetime([year for _, year, _ in breaks])
    assert (abs(found["time"] - dates) <= pd.Timedelta(days=366)).all()
    assert found["factor"].tolist() == pytest.approx([factor for *_, factor in breaks], rel=0.05)
    assert (found["p_value"] < 1e-4).all()


@pytest.mark.parametrize("gauges", [3, 8])
def test_a_break_has_its_date_and_factor_and_is_not_blamed_on_the_neighbours(gauges):
    rain = broken(months(gauges), ("1", "1985", 0.8))
    untouched = rain.copy()
    assert_found(rain, ("1", "1985", 0.8))
    assert rain.identical(untouched)


def test_a_gauge_may_have_several_breaks_and_two_gauges_one_in_the_same_year():
    breaks = ("0", "1981", 1.3), ("0", "1990", 0.75), ("4", "1981", 1.3), ("5", "1994", 2.5)
    assert_found(broken(months(), *breaks), *breaks)


def test_of_two_gauges_that_agree_closely_only_the_one_that_changed_is_named():
    rain = months()
    rain[:, 1] = rain[:, 0].values * np.random.default_rng(0).lognormal(0, 0.01, len(rain))
    assert_found(broken(rain, ("1", "1985", 1.2)), ("1", "1985", 1.2))


def test_wet_and_dry_neighbours_that_open_and_close_make_no_break():
    rain = months() * np.array([1, 3, 3, 0.3, 0.3, 1, 1, 1])
    rain[200:, 1:3] = rain[:150, 3:5] = rain[100:130, 5] = rain[::7, 0] = np.nan
    assert_found(broken(rain, ("6", "1990", 1.25)), ("6", "1990", 1.25))


def test_few_gauges_of_a_homogeneous_network_are_flagged():
    assert rg.double_mass(months(120, 20))["gauge"].nunique() <= 0.05 * 120


def test_years_and_gauges_without_places_will_do():
    rain = broken(months(5), ("2", "1985", 1.2))
    assert_found(rg.aggregate(rain, "year"), ("2", "1985", 1.2))
    assert_found(rain.reset_coords(drop=True)[::-1], ("2", "1985", 1.2))


def test_days_that_a_gauge_misses_from_some_year_on_are_no_break():
    random, times = np.random.default_rng(2), pd.date_range("1971", "1982-12-31")
    values = random.gamma(0.3, 10, (len(times), 1)) * random.lognormal(0, 0.3, (len(times), 5))
    values[2000::5, 0] = np.nan
    rain = make_record(values, ids=list("01234"), times=times)
    assert_found(broken(rain, ("3", "1977", 0.8)), ("3", "1977", 0.8))


def test_a_gauge_that_dies_has_a_break_and_spoils_no_other():
    found = rg.double_mass(broken(months(), ("2", "1990", 0)))
    assert found[["gauge", "factor"]].values.tolist() == [["2", pytest.approx(0, abs=0.01)]]


def test_two_gauges_cannot_tell_whose_break_it_is():
    with pytest.warns(rg.RainnetWarning, match=r"may be a neighbour's.*1 \(times 1.[23]"):
        assert rg.double_mass(broken(months(2), ("1", "1985", 1.3))).empty


@pytest.mark.parametrize("rain", [months(years=1), months(3) * 0])
def test_a_short_or_dry_record_says_that_it_was_not_tested(rain):
    with pytest.warns(rg.RainnetWarning, match="too few months"):
        assert list(rg.double_mass(rain)) == COLUMNS
    with pytest.raises(rg.InputError, match="two gauges"):
        rg.double_mass(rain[0])


def test_a_score_is_the_difference_of_two_means_in_standard_errors():
    series = np.random.default_rng(0).normal(size=30)
    sums = np.cumsum([np.r_[0, series], np.r_[0, np.ones(30)], np.r_[0, np.ones(30)]], axis=1)
    expected = [
        abs(series[cut:].mean() - series[4:cut].mean()) / np.sqrt(1 / (cut - 4) + 1 / (30 - cut))
        for cut in range(7, 28)
    ]
    np.testing.assert_allclose(_scores(sums, 4, 30, 3), expected)


def test_the_curve_follows_the_diagonal_until_its_break():
    rain = broken(months(), ("1", "1985", 1.5))
    breaks = rain.rainnet.double_mass()
    curve, dot = rg.plot(breaks[breaks["factor"] > 1], ax=Figure().subplots()).lines[:2]
    (x, y), (last_x, last_y) = dot.get_xydata()[0], curve.get_xydata()[-1]
    assert x == pytest.approx(y) == rain.loc[:, "1"][rain["time"] < breaks["time"][0]].sum()
    assert (last_y - y) / (last_x - x) == pytest.approx(1.5, rel=0.05)
    residual = rg.plot(breaks, "residual", gauges=["1", "2"], ax=Figure().subplots())
    assert residual.lines[0].get_ydata()[-1] == pytest.approx(last_y - last_x)
    legend = rg.plot(rain, "double_mass", gauges="2", ax=Figure().subplots()).get_legend()
    assert legend.get_texts()[0].get_text() == "2: no break"
    with pytest.raises(rg.InputError, match="ids of gauges"):
        rg.plot(breaks, gauges="absent", ax=Figure().subplots())


def test_the_command_writes_the_breaks_and_their_curves(rainnet, tmp_path):
    broken(months(3), ("1", "1985", 0.7)).rainnet.to_netcdf(tmp_path / "rain.nc")
    outputs = ("-o", tmp_path / "breaks.csv", "--plot", tmp_path / "curves.svg")
    assert (
        "Found 1 break at 1 gauge" in rainnet("doublemass", tmp_path / "rain.nc", *outputs).stderr
    )
    assert pd.read_csv(tmp_path / "breaks.csv")[COLUMNS]["gauge"].tolist() == [1]
    assert (tmp_path / "curves.svg").read_text(encoding="utf-8").count(": no break") == 2
