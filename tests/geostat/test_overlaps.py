import numpy as np
import pytest

from rainnet_geo.geostat.overlaps import measure_levels

MONTHS = np.arange(360) % 12 + 1
LINE = np.column_stack([np.arange(40) * 1e4, np.zeros(40)])


def rain(levels, seed=0, scatter=0.3):
    generator = np.random.default_rng(seed)
    own = generator.lognormal(0, scatter, (360, np.shape(levels)[-1]))
    return generator.gamma(3, 20, (360, 1)) * own * levels


def test_two_gauges_have_the_normal_ratio_of_the_steps_that_they_share():
    values = rain([1, 2])
    values[:100, 0] = values[250:, 1] = np.nan
    logs = measure_levels(values, MONTHS, LINE[:2]).logs[0]
    assert np.exp(logs[1] - logs[0]) == pytest.approx(np.divide(*values[100:250].sum(0)[::-1]))


def test_gauges_that_never_ran_together_are_joined_by_one_between_them():
    values = rain([1, 3, 1.5], scatter=0.05)
    values[180:] *= 2  # the later gauge ran in wet years
    values[180:, 0] = values[:180, 2] = np.nan
    logs = measure_levels(values, MONTHS, LINE[:3]).logs[0]
    assert np.exp(logs - logs[0]) == pytest.approx([1, 3, 1.5], rel=0.03)


def test_a_gauge_that_ran_only_in_its_regions_wet_years_does_not_seem_wet():
    values = rain(np.ones(40), scatter=0.05)
    values[:60, :15] *= 2
    values[60:, 3] = np.nan
    logs = measure_levels(values, MONTHS, LINE).logs[0]
    assert logs[3] == pytest.approx(logs[2], abs=0.04)


def test_a_gauge_that_shares_no_period_has_no_level():
    values = rain([1, 2, 3])
    values[200:, :2] = values[:200, 2] = np.nan
    assert measure_levels(values, MONTHS, LINE[:3]).gauges.tolist() == [0, 1]
    assert not len(measure_levels(values[:, 1:], MONTHS, LINE[:2]).gauges)


def test_a_gauge_that_is_wet_only_in_winter_has_that_level_only_then():
    winter = np.isin(MONTHS, (11, 12, 1, 2, 3))
    values = rain(np.column_stack([np.ones(360), 1 + winter]), scatter=0.05)
    ratios = np.exp(np.diff(measure_levels(values, MONTHS, LINE[:2]).logs))[:, 0]
    assert ratios[[1, 7]] == pytest.approx([2, 1], abs=0.15)


def test_the_noise_is_the_scatter_of_levels_where_all_are_truly_the_same():
    found = [measure_levels(rain(np.ones(40), seed), MONTHS, LINE) for seed in range(5)]
    scatter = np.mean([one.logs[0].var() for one in found])
    assert np.mean([one.noise for one in found]) == pytest.approx(scatter, rel=0.25)
