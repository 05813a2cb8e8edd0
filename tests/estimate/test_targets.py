"""One target never changes another's result, and scores say which model they are of."""

import numpy as np
import pytest

import rainnet_geo as rg
from tests.estimate.made import SIDE, network, places, points, raster, record


def height(x, y):
    return 1000 + 800 * np.sin(x / 6000) * np.cos(y / 9000)


@pytest.fixture(scope="module")
def hills():
    rain = network(40, 60, missing=0.1, dryness=-1.5)
    heights = height(*places(rain).T)
    return record(rain.values * heights / 1000, places(rain), elevation=heights)


@pytest.fixture(scope="module")
def hill_model(hills):
    return rg.fit(hills)


def test_a_point_without_elevation_does_not_change_its_neighbour(hills, hill_model):
    at = points([(3e4, 5e4), (6e4, 2e4), (7e4, 7e4)], elevation=[1750, np.nan, 300])
    with pytest.warns(rg.RainnetWarning, match="1 of the 3 points have no elevation"):
        together = rg.interpolate(hills, at=at, model=hill_model)
    for index in range(3):
        alone = rg.interpolate(hills, at=at.iloc[[index]], model=hill_model)
        for name in alone:
            np.testing.assert_allclose(together[name][:, index], alone[name][:, 0], 1e-4, 1e-4)
    level = rg.interpolate(hills, at=at.drop(columns="elevation"), model=hill_model)
    assert together["rainfall"][:, 0].sum() > 1.2 * level["rainfall"][:, 0].sum()


@pytest.mark.filterwarnings("ignore:.*does not cover")
def test_a_point_beyond_the_dem_is_the_same_in_any_company(hills, hill_model):
    at = points([(SIDE + 3000, 5e4), (SIDE - 500, 5e4), (SIDE - 900, 5.1e4)])
    how = {"model": hill_model, "dem": raster(height)}
    alone, together = (rg.interpolate(hills, at=some, **how) for some in (at[:1], at))
    np.testing.assert_allclose(together["rainfall"][:, 0], alone["rainfall"][:, 0], 1e-4, 1e-4)


@pytest.mark.parametrize("folds", [None, 2])
def test_scores_as_a_map_are_those_without_the_gauges_elevations(hills, folds):
    usual, as_map = (rg.cross_validate(hills, folds=folds, as_map=flag) for flag in (False, True))
    level = rg.cross_validate(hills.drop_vars("elevation"), folds=folds)
    assert as_map.scores.equals(level.scores)
    assert (usual.scores["model"][0], as_map.scores["model"][0]) == (
        "with elevation",
        "without elevation",
    )
    assert usual.scores["rmse"][0] < 0.85 * as_map.scores["rmse"][0]
