"""Smooth variograms get a nugget where they would overshoot, and only there."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.geostat.kriging import stable_variogram
from tests.estimate.made import boxes, points, record
from tests.geostat.local_twins import ordinary_kriging, showers

LATTICE = 10_000.0 * np.indices((4, 4)).reshape(2, -1).T
GAUGES = np.vstack([LATTICE, LATTICE[5] + [30, 40]])
READINGS = np.array([20.0] * 16 + [30.0])  # the last gauge is 50 m from one that disagrees
TARGETS = 700 + 2400.0 * np.indices((13, 13)).reshape(2, -1).T
SMOOTH = [
    rg.Variogram("gaussian", 50, 15_000),
    rg.Variogram("gaussian", 50, 15_000, nugget=1e-4),
    rg.Variogram("gaussian", 50, 15_000, angle=40, ratio=0.5),
    rg.Variogram("bessel", 50, 15_000),
    rg.Variogram("power", 1e-6, exponent=1.9),
]


def highest(variogram):
    return max(ordinary_kriging(READINGS, GAUGES, target, variogram)[0] for target in TARGETS)


@pytest.mark.parametrize("variogram", SMOOTH, ids=str)
def test_close_gauges_that_disagree_no_longer_throw_the_map_out(variogram):
    with pytest.warns(rg.RainnetWarning, match="too smooth") as caught:
        stable = stable_variogram(variogram, GAUGES)
    assert highest(variogram) > 50
    assert highest(stable) < 32
    added = float(re.search(r"So (\S+) was added", str(caught[0].message))[1])
    assert added == pytest.approx(stable.nugget - variogram.nugget, rel=0.01)
    assert stable_variogram(stable, GAUGES) is stable


@pytest.mark.parametrize(
    ("variogram", "gauges"),
    [
        (rg.Variogram("exponential", 50, 500_000), GAUGES),
        (rg.Variogram("power", exponent=1), GAUGES),
        (rg.Variogram("gaussian", 50, 15_000, nugget=2), GAUGES),
        (rg.Variogram("gaussian", 0, 15_000, nugget=2), GAUGES),
        *((variogram, LATTICE) for variogram in SMOOTH),
        (SMOOTH[0], GAUGES[:1]),
    ],
)
def test_a_variogram_that_suits_its_gauges_is_left_alone(variogram, gauges):
    with warnings.catch_warnings(action="error"):
        assert stable_variogram(variogram, gauges) is variogram


def test_two_close_gauges_on_their_own_are_enough_to_need_a_nugget():
    with pytest.warns(rg.RainnetWarning, match="too smooth"):
        assert stable_variogram(SMOOTH[0], GAUGES[[5, -1]]).nugget > 0


def test_one_close_pair_is_found_among_thousands_of_gauges():
    lattice = 10_000.0 * np.indices((70, 70)).reshape(2, -1).T
    variogram = rg.Variogram("gaussian", 50, 10_000)
    assert stable_variogram(variogram, lattice) is variogram
    with pytest.warns(rg.RainnetWarning, match="too smooth"):
        stable_variogram(variogram, np.vstack([lattice, lattice[2345] + 50]))


@pytest.mark.filterwarnings("ignore:The variogram")
def test_the_nugget_follows_the_sill_and_not_the_order_of_the_gauges():
    _, gauges = showers(steps=1, gauges=90)
    first = stable_variogram(rg.Variogram("gaussian", 1, 30_000), gauges)
    second = stable_variogram(rg.Variogram("gaussian", 700, 30_000), gauges[::-1])
    assert second.nugget == pytest.approx(700 * first.nugget)
    assert 0 < first.nugget < 0.2


@pytest.mark.parametrize(
    "how", [{}, {"neighbors": 8}, {"method": "soe"}, {"method": "doe"}], ids=str
)
def test_a_map_under_a_gaussian_variogram_without_a_nugget_stays_near_the_readings(how):
    with pytest.warns(rg.RainnetWarning, match="added to its nugget"):
        field = rg.interpolate(
            record(READINGS, GAUGES), at=points(TARGETS), variogram=SMOOTH[0], **how
        )
    assert 15 < field["rainfall"].min() < field["rainfall"].max() < 32


def test_means_and_weights_get_the_same_nugget():
    rain, area = record(READINGS, GAUGES), boxes((11e3, 11e3, 18e3, 18e3))
    with pytest.warns(rg.RainnetWarning, match="added to its nugget"):
        mean = rg.areal_mean(rain, area, variogram=SMOOTH[0])["rainfall"].item()
    with pytest.warns(rg.RainnetWarning, match="added to its nugget"):
        weights = rg.areal_weights(rain, area, variogram=SMOOTH[0])
    assert 20 < mean < 30
    assert (weights.values @ READINGS).item() == pytest.approx(mean)


@pytest.mark.parametrize("method", ["kriging", "bastin"])
def test_a_variogram_fitted_to_smooth_rain_survives_a_day_when_close_gauges_disagree(method):
    slopes = np.random.default_rng(0).normal(0, 1e-4, (30, 2))
    days = xr.concat([record(20 + GAUGES @ slope, GAUGES) for slope in slopes], "time")
    model = rg.fit(days.assign_coords(time=pd.date_range("2000", periods=30)), kind="power")
    with pytest.warns(rg.RainnetWarning, match="added to its nugget"):
        field = rg.interpolate(
            record(READINGS, GAUGES), at=points(TARGETS), model=model, method=method
        )
    assert 15 < field["rainfall"].min() < field["rainfall"].max() < 32
