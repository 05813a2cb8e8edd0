from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import rainnet_geo as rg
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.seo.correlograms import fit_correlograms
from rainnet_geo.methods.seo.estimators import double_optimal, single_optimal
from tests.estimate.made import points, record
from tests.geostat import local_twins as twins
from tests.geostat.local_twins import CONDITIONAL, INDICATOR, assert_agree, showers

TARGETS = np.random.default_rng(3).uniform(0, 100_000, (30, 2))
PAIRS = {
    "soe": (single_optimal, twins.single_optimal),
    "doe": (double_optimal, twins.double_optimal),
}
both = pytest.mark.parametrize(("fast", "slow"), PAIRS.values(), ids=PAIRS)


def compare(fast, slow, values, gauges, targets, indicator=INDICATOR, conditional=CONDITIONAL):
    slow = partial(slow, indicator=indicator, conditional=conditional)
    expected = twins.each_neighbourhood(slow, values, gauges, targets, 15, model=indicator)
    assert_agree(fast(values, gauges, targets, indicator, conditional), expected, values)


@both
@pytest.mark.parametrize("wet", [[12.0], [0.2, 0.2], [0.1, 900.0], [5.0] * 14])
def test_one_wet_gauge_or_equal_readings_follow_the_paper(fast, slow, wet):
    _, gauges = showers(steps=1, gauges=15)
    compare(fast, slow, np.pad([wet], [(0, 0), (0, 15 - len(wet))]), gauges, TARGETS)


@both
@pytest.mark.parametrize("unit", [1e-12, 1e-3, 1e4])
def test_drizzle_and_deluge_are_equally_exact(fast, slow, unit):
    values, gauges = showers(steps=3, gauges=30)
    compare(fast, slow, unit * values, gauges, TARGETS[:10])


@both
@pytest.mark.parametrize("apart", [1.0, 300.0])
def test_close_gauges_under_a_long_range_without_a_nugget_lose_no_digits(fast, slow, apart):
    values, gauges = showers(steps=4, gauges=30)
    gauges[1::2] = gauges[::2] + apart
    smooth = Variogram("exponential", 1, 500_000)
    compare(fast, slow, values, gauges, TARGETS, smooth, smooth)


@both
@pytest.mark.parametrize("name", ["front_range", "emilia", "colorado"])
def test_real_rain_under_its_fitted_correlograms_follows_the_paper(fast, slow, networks, name):
    values, gauges = twins.network(networks / name)
    wettest = np.argsort(-np.nansum(values, axis=1))[[0, 20, 100, 300]]
    targets = gauges[:30] + TARGETS / 20
    compare(fast, slow, values[wettest], gauges, targets, *fit_correlograms(values, gauges))


@both
@pytest.mark.parametrize(("angle", "ratio"), [(0, 0.5), (30, 0.4), (125, 0.1)])
def test_bands_of_rain_are_followed_along_their_axis(fast, slow, angle, ratio):
    values, gauges = showers(steps=4, gauges=60)
    banded = (replace(each, angle=angle, ratio=ratio) for each in (INDICATOR, CONDITIONAL))
    compare(fast, slow, values, gauges, np.vstack([TARGETS, gauges[:7]]), *banded)


@pytest.mark.parametrize("method", PAIRS)
def test_a_wet_gauge_reaches_further_along_the_long_axis_than_across_it(method):
    rain = record([20, 0, 0, 0, 0], [(0, 0), (3e4, 3e4), (-3e4, 3e4), (3e4, -3e4), (-3e4, -3e4)])
    variogram = "exponential:sill=50,range=20000,angle=90,ratio=0.25"
    found = rg.interpolate(
        rain, at=points([(8e3, 0), (0, 8e3)]), method=method, variogram=variogram
    )
    east, north = found["rainfall"].values
    assert east > 1.5 * north


@both
def test_correlograms_that_differ_in_anisotropy_are_refused(fast, slow):
    with pytest.raises(rg.InputError, match="differ in angle or ratio"):
        fast(*showers(steps=5, gauges=9), TARGETS, INDICATOR, replace(CONDITIONAL, ratio=0.5))


def test_the_two_estimators_agree_where_it_rains_everywhere():
    values, gauges = showers(steps=3, gauges=30)
    given = (values + 1, gauges, TARGETS, INDICATOR, CONDITIONAL)
    *double, probability = double_optimal(*given)
    assert_agree(double, single_optimal(*given), values + 1)
    assert (probability == 1).all()


def test_a_covariance_that_is_not_positive_definite_still_gives_rain_in_reason():
    values, gauges = showers(steps=20, gauges=40)
    indicator, conditional = Variogram("gaussian", 1, 30_000), Variogram("gaussian", 1, 90_000)
    nearest = np.argsort(twins.separation(gauges, TARGETS[0]))[:15]
    lowest = [
        np.linalg.eigvalsh(
            twins.conditional_covariances(z, gauges[nearest], TARGETS[0], indicator, conditional)[0]
        )[0]
        for z in np.nan_to_num(values[:, nearest])
        if z.any()
    ]
    assert min(lowest) < 0
    outputs = np.array(double_optimal(values, gauges, TARGETS, indicator, conditional))
    assert np.isfinite(outputs).all()
    assert outputs.min() >= 0
    assert outputs[2].max() <= 1


@both
def test_an_unbounded_variogram_is_refused(fast, slow):
    with pytest.raises(rg.InputError, match="unbounded"):
        fast(*showers(steps=5, gauges=9), TARGETS, INDICATOR, Variogram("power", exponent=1))
