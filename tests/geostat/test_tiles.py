"""Maps of long records, which are kriged in compact tiles from fewer gauges."""

import numpy as np
import pytest

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.covariance import Stationary
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.tiles import fewer_gauges, in_tile_order, tile_width
from rainnet_geo.methods.kriging import Kriging
from tests.geostat.local_twins import separation, showers
from tests.geostat.test_gaps import VARIOGRAMS, solved


def cells(columns, rows, spacing):
    return spacing * (np.indices((rows, columns)).reshape(2, -1).T[:, ::-1] + 0.5)


@pytest.mark.parametrize("variogram", VARIOGRAMS, ids=lambda variogram: variogram.kind)
def test_a_small_tile_needs_few_gauges_for_the_weights_of_all(variogram):
    _, gauges = showers(steps=1, gauges=150)
    weights, _ = KrigingSystem(Stationary(variogram), gauges).at_points(40_000 + cells(20, 20, 300))
    kept, shares = fewer_gauges(weights, 5e-5)
    assert len(kept) < 100
    assert np.abs(shares @ weights[kept] - weights).sum(axis=0).max() < 5e-5


@pytest.mark.parametrize("columns", [96, 97], ids=["whole runs", "some left over"])
def test_tiles_are_compact_and_each_result_returns_to_its_cell(columns):
    targets, steps, spans = cells(columns, 91, 1.0), np.arange(80)[:, None], []

    def estimate(sorted_targets):
        tiles = np.split(sorted_targets, np.arange(1, 17) * tile_width(len(targets)))
        spans.extend(np.ptp(tile, axis=0).max() for tile in tiles)
        return {n: (steps * sorted_targets[:, i]).astype("f4") for i, n in enumerate("xy")}

    found = in_tile_order(estimate, targets, np.arange(1, 80), threads=2)
    np.testing.assert_array_equal([found["x"], found["y"]], steps * targets.T[:, None])
    assert np.median(spans) < columns / 2


@pytest.mark.parametrize("variogram", VARIOGRAMS, ids=lambda variogram: variogram.kind)
def test_a_long_record_maps_as_its_steps_do_from_their_own_systems(variogram):
    values, gauges = showers(steps=300, gauges=80, missing=0.1)
    targets = np.vstack([cells(95, 90, 1050), gauges[:1]])
    method = Kriging(gauges, Stationary(variogram), fixed=True)
    found = method.at_points(Steps(values, np.zeros(len(values), int)), targets, ["std"], Effort(1))
    for step in (0, 151, 299):
        known = ~np.isnan(values[step])
        sites, readings = gauges[known], values[step, known]
        matrix = np.pad(variogram(separation(sites[:, None], sites)), (0, 1), constant_values=1.0)
        matrix[-1, -1] = 0.0
        dual = np.linalg.solve(matrix, [*readings, 0.0])
        rain = np.maximum(variogram(separation(targets[:, None], sites)) @ dual[:-1] + dual[-1], 0)
        np.testing.assert_allclose(found["rainfall"][step], rain, atol=1e-5 * readings.max())
        variance = solved(variogram, sites, targets)
        np.testing.assert_allclose(found["std"][step, :-1] ** 2, variance[:-1], rtol=1e-4)
    assert not found["rainfall"][values[:, 0] == 0, -1].any()


def test_a_step_maps_alike_in_a_long_block_and_a_short_one_on_any_threads():
    values, gauges = showers(steps=300, gauges=80, missing=0.1)
    method, targets = Kriging(gauges, Stationary(VARIOGRAMS[0]), fixed=True), cells(95, 90, 1050)
    steps = Steps(values, np.zeros(len(values), int))
    whole, threaded = (method.at_points(steps, targets, ["std"], Effort(n)) for n in (1, 2))
    np.testing.assert_equal(whole, threaded)
    short = method.at_points(steps[:20], targets, ["std"], Effort(1))
    np.testing.assert_allclose(short["std"], whole["std"][:20], rtol=2e-6)
    error = np.abs(short["rainfall"] - whole["rainfall"][:20]).max(axis=1)
    assert (error <= 5e-6 * np.nanmax(values[:20], axis=1)).all()
