"""The compiled neighbourhood methods against their slow twins."""

from functools import partial

import numpy as np
import pytest

from rainnet_geo import InputError
from rainnet_geo.geostat.local_methods import inverse_distance, local_kriging
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.seo.estimators import double_optimal, single_optimal
from tests.geostat import local_twins as twins
from tests.geostat.local_twins import CONDITIONAL, INDICATOR, assert_agree, showers

SEO = {"indicator": INDICATOR, "conditional": CONDITIONAL}
VARIOGRAM = Variogram("exponential", 30, 25_000, 3)
METHODS = {
    "idw": (lambda *given, **more: (inverse_distance(*given, **more),), twins.inverse_distance),
    "kriging": (
        partial(local_kriging, variogram=VARIOGRAM),
        partial(twins.ordinary_kriging, variogram=VARIOGRAM),
    ),
    "soe": (
        lambda *given, **more: single_optimal(*given, *SEO.values(), **more),
        partial(twins.single_optimal, **SEO),
    ),
    "doe": (
        lambda *given, **more: double_optimal(*given, *SEO.values(), **more),
        partial(twins.double_optimal, **SEO),
    ),
}
each_method = pytest.mark.parametrize(("fast", "slow"), METHODS.values(), ids=METHODS)


def grid(side, width=100_000.0):
    axis = np.linspace(0, width, side)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def compare(fast, slow, values, gauges, targets, neighbors=15, exclude=None, every=1):
    """`every` thins the targets that the twin works out, but not those of the kernel."""
    found = np.array(fast(values, gauges, targets, neighbors=neighbors, exclude=exclude))
    assert found.dtype == np.float32
    exclude = None if exclude is None else exclude[::every]
    expected = twins.each_neighbourhood(slow, values, gauges, targets[::every], neighbors, exclude)
    assert_agree(found[..., ::every], expected, values)


@each_method
def test_a_fine_map_of_showers_with_gaps_matches_the_twin(fast, slow):
    values, gauges = showers(steps=8, gauges=40)
    compare(fast, slow, values, gauges, grid(150), every=293)


@each_method
@pytest.mark.parametrize("neighbors", [1, 2, 7, 33, 1000])
def test_any_number_of_neighbours_matches_the_twin(fast, slow, neighbors):
    values, gauges = showers(steps=3, gauges=40)
    compare(fast, slow, values, gauges, grid(3), neighbors)


@each_method
@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_fewer_gauges_than_neighbours_are_all_used(fast, slow, count):
    values, gauges = showers(steps=8, gauges=count, missing=0.3)
    compare(fast, slow, values, gauges, grid(30), every=97)


@each_method
def test_a_network_that_is_mostly_closed_reaches_far_for_its_neighbours(fast, slow):
    values, gauges = showers(steps=30, gauges=900, missing=0.97)
    compare(fast, slow, values, gauges, grid(4))


@each_method
def test_a_few_far_points_in_a_dense_network_match_the_twin(fast, slow):
    values, gauges = showers(steps=3, gauges=900)
    compare(fast, slow, values, gauges, grid(5, width=150_000))


@each_method
@pytest.mark.parametrize("count", [2, 25])
def test_a_gauge_left_out_is_estimated_from_the_others(fast, slow, count):
    values, gauges = showers(steps=10, gauges=count, missing=0.3)
    compare(fast, slow, values, gauges, gauges, exclude=np.arange(count))


@each_method
def test_a_gauge_gets_its_own_reading_back_and_an_estimate_when_it_has_none(fast, slow):
    values, gauges = showers(steps=6, gauges=25)
    rainfall, *others = fast(values, gauges, gauges, neighbors=15)
    reported = ~np.isnan(values)
    np.testing.assert_array_equal(rainfall[reported], values[reported].astype(np.float32))
    assert not others or not others[0][reported].any()
    compare(fast, slow, values, gauges, gauges)


@each_method
def test_ties_on_a_lattice_go_the_same_way_in_any_order_of_gauges(fast, slow):
    values, _ = showers(steps=3, gauges=36)
    gauges, targets = grid(6), grid(11)
    compare(fast, slow, values, gauges, targets, neighbors=6)
    order = np.random.default_rng(0).permutation(36)
    np.testing.assert_array_equal(
        fast(values[:, order], gauges[order], targets, neighbors=6),
        fast(values, gauges, targets, neighbors=6),
    )


@each_method
def test_a_dry_step_is_zero_a_constant_step_constant_and_an_empty_step_missing(fast, slow):
    _, gauges = showers(steps=1, gauges=30)
    values = np.repeat([[0.0], [7.5], [np.nan]], 30, axis=1)
    outputs = np.array(fast(values, gauges, grid(9), neighbors=15))
    np.testing.assert_allclose(outputs[0], np.repeat(values[:, :1], 81, axis=1), rtol=1e-6)
    assert np.isfinite(outputs[:, :2]).all()
    assert np.isnan(outputs[:, 2]).all()


@each_method
def test_a_gap_equals_dropping_that_gauge(fast, slow):
    values, gauges = showers(steps=5, gauges=30)
    values[:, 4] = np.nan
    without = fast(np.delete(values, 4, 1), np.delete(gauges, 4, 0), grid(20), neighbors=15)
    assert_agree(fast(values, gauges, grid(20), neighbors=15), without, values)


@each_method
def test_a_long_record_on_several_threads_equals_its_parts_on_one(fast, slow):
    values, gauges = showers(steps=600, gauges=30)

    def run(part, effort):
        return fast(part, gauges, grid(12), neighbors=15, effort=effort)

    parts = [run(part, effort=Effort(1)) for part in np.array_split(values, 7)]
    assert_agree(run(values, effort=Effort(3)), np.concatenate(parts, axis=1), values)


@each_method
@pytest.mark.parametrize(("steps", "targets"), [(0, 4), (4, 0)])
def test_no_steps_or_no_targets_give_empty_results(fast, slow, steps, targets):
    values, gauges = showers(steps=steps, gauges=5)
    assert fast(values, gauges, grid(2)[:targets], neighbors=15)[0].shape == (steps, targets)


@each_method
def test_no_neighbours_is_refused(fast, slow):
    with pytest.raises(InputError, match="1 or more neighbours"):
        fast(*showers(steps=1, gauges=5), grid(2), neighbors=0)


@pytest.mark.parametrize(
    "variogram",
    [
        Variogram("spherical", 30, 40_000),
        Variogram("bessel", 30, 20_000, angle=35, ratio=0.4),
        Variogram("gaussian", 30, 30_000, 1),
        Variogram("power", 1e-5, exponent=1.4),
        Variogram("exponential", 0, 1, nugget=5),
    ],
    ids=str,
)
def test_local_kriging_matches_the_bordered_system_for_every_family(variogram):
    fast, slow = (partial(f, variogram=variogram) for f in (local_kriging, twins.ordinary_kriging))
    compare(fast, slow, *showers(steps=4, gauges=40), grid(6))


def test_a_singular_gaussian_system_still_follows_a_smooth_field():
    _, gauges = showers(steps=1, gauges=200)
    targets = 20_000 + grid(8, width=60_000)
    smooth = Variogram("gaussian", 30, 400_000)
    rainfall, std = local_kriging(gauges[None, :, 0] / 1e4, gauges, targets, smooth, neighbors=30)
    np.testing.assert_allclose(rainfall[0], targets[:, 0] / 1e4, atol=1e-3)
    assert np.isfinite(std).all()


@pytest.mark.parametrize("power", [0.0, 1.0, 3.5, 90.0])
def test_inverse_distance_takes_any_power(power):
    fast, slow = (partial(method, power=power) for method in METHODS["idw"])
    compare(fast, slow, *showers(steps=2, gauges=30), grid(5))


def test_single_precision_readings_that_cannot_be_written_to_are_accepted():
    values, gauges = showers(steps=2, gauges=20)
    values = np.asfortranarray(values, np.float32)
    values.flags.writeable = gauges.flags.writeable = False
    compare(*METHODS["idw"], values, gauges, grid(4).astype(int))
