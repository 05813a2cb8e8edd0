import numpy as np
import pytest
import shapely

import rainnet_geo as rg
from tests.long_term.long_term_twins import layer

MILE, INCH = 1609.344, 25.4
SIDE = np.sqrt(1250) * MILE
SQUARE = shapely.box(0, 0, SIDE, SIDE)


def lattice(count):
    steps = (np.arange(count) + 0.5) * SIDE / count
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("storm", ["convective", "convective_heavy", "cyclonic"])
def test_a_dense_network_sees_the_true_mean_of_every_storm(storm):
    holed = SQUARE.difference(shapely.box(SIDE / 4, SIDE / 4, SIDE / 2, SIDE / 2))
    trial = rg.simulate_storms(lattice(100), layer(holed), storm=storm, n_storms=50)
    np.testing.assert_allclose(trial["gauge_mean"], trial["true_mean"], rtol=0.005)
    assert trial["missed"].item() == 0


def test_a_storm_clear_of_the_divide_leaves_the_volume_of_equation_14():
    large = shapely.box(0, 0, 100 * MILE, 100 * MILE)
    trial = rg.simulate_storms(lattice(2), layer(large), depth=5 * INCH, n_storms=100)
    inches_square_miles = 5 / (0.27 * np.exp(-0.67 * 5))
    assert trial["true_mean"].max() == pytest.approx(inches_square_miles / 1e4 * INCH, rel=0.001)


def test_one_gauge_misses_the_storms_that_end_before_they_reach_it():
    trial = rg.simulate_storms(lattice(1), layer(SQUARE), n_storms=8000)
    storm_area = np.log(5 / 0.1) / (0.27 * np.exp(-0.67 * 5))
    assert trial["missed"].item() == pytest.approx(1 - storm_area / 1250, abs=0.015)


def test_the_seed_fixes_the_storms():
    first, again, other = (
        rg.simulate_storms(lattice(2), layer(SQUARE), n_storms=5, seed=seed) for seed in (1, 1, 2)
    )
    assert first.identical(again)
    assert not first.equals(other)


def test_a_catchment_without_gauges_misses_every_storm():
    beside = shapely.box(SIDE, 0, 2 * SIDE, SIDE)
    with pytest.warns(rg.RainnetWarning, match="hold no gauge"):
        trial = rg.simulate_storms(lattice(2), layer(SQUARE, beside), n_storms=20)
    assert trial["missed"][1] == 1
    assert trial["gauge_mean"][1].isnull().all()
    with pytest.raises(rg.InputError, match="No gauge lies inside"):
        rg.simulate_storms(lattice(2), layer(beside))
