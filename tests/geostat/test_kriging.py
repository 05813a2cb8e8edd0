import numpy as np
import pytest
import shapely
from scipy.special import k1

import rainnet_geo as rg
from rainnet_geo.geostat.covariance import Stationary
from rainnet_geo.geostat.intervals import squared_normal_interval
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.leave_one_out import loss_and_gradient
from rainnet_geo.geostat.polygons import quadrature
from rainnet_geo.geostat.record_kriging import StretchKriging, split_record
from rainnet_geo.methods.auto.tuning import _Table
from tests.estimate.made import EXPONENTIAL, network, places


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("exponential", 0.39347), ("bessel", 0.17178), ("spherical", 0.6875), ("gaussian", 0.22120)],
)
def test_each_family_at_half_its_range(kind, expected):
    variogram = rg.Variogram(kind, sill=10, range=2000, nugget=1)
    np.testing.assert_allclose(variogram([0, 1000]), [0, 1 + 10 * expected], atol=1e-4)


def test_the_bessel_family_matches_scipy():
    u = np.concatenate([np.geomspace(1e-9, 1, 5000), np.linspace(1, 60, 5000), [1e9]])
    np.testing.assert_allclose(rg.Variogram("bessel", range=1)(u), 1 - u * k1(u), 0, 1e-11)


def test_the_gradient_of_the_leave_one_out_error_matches_differences():
    rain = network(12, 9, missing=0.3)
    sites = np.column_stack([places(rain), np.zeros(12)])
    matrix = KrigingSystem(Stationary(EXPONENTIAL), sites).matrix
    (stretch,) = split_record(rain.notnull().values, np.arange(9), 0)

    def score(matrix):
        kriging = StretchKriging(KrigingSystem(_Table(matrix), stretch.gauges), stretch)
        return loss_and_gradient(kriging, kriging.take(rain.values), 3.0)

    nudge = np.random.default_rng(0).normal(size=matrix.shape) * 1e-5
    nudge += nudge.T
    change = (score(matrix + nudge)[0] - score(matrix - nudge)[0]) / 2
    assert (score(matrix)[1] * nudge).sum() == pytest.approx(change, rel=1e-4)


def test_gauges_that_open_and_close_are_split_into_stretches():
    observed = np.zeros((3000, 600), dtype=bool)
    observed[:1500, :300] = observed[1500:, 300:] = True
    observed &= np.random.default_rng(0).random(observed.shape) > 0.02
    stretches = split_record(observed, np.arange(3000), 40_000)
    assert max(len(stretch.gauges) for stretch in stretches) == 300
    assert sorted(np.concatenate([stretch.rows for stretch in stretches])) == list(range(3000))


@pytest.mark.parametrize(
    "polygon",
    [
        shapely.box(0, 0, 9e4, 5e4) - shapely.Point(3e4, 2e4).buffer(1.5e4),
        shapely.box(0, 0, 100, 100) | shapely.box(8e4, 8e4, 8.03e4, 8.01e4),
        shapely.LineString([(0, 0), (9e4, 4e4)]).buffer(5),
        shapely.box(5e5, 5e6, 5e5 + 0.5, 5e6 + 0.2),
    ],
    ids=["hole", "far parts", "sliver", "tiny"],
)
def test_a_quadrature_has_its_polygons_centroid(polygon):
    xy, weights = quadrature(polygon, 500)
    assert len(xy) < 3000
    np.testing.assert_allclose(weights @ xy, polygon.centroid.coords[0], rtol=1e-7)


def test_the_squared_normal_interval_is_that_of_a_squared_normal():
    drawn = np.random.default_rng(0).normal(3, 0.7, 400_000) ** 2
    found = squared_normal_interval(drawn.mean(), drawn.std(), 0.8)
    np.testing.assert_allclose(found, np.quantile(drawn, [0.1, 0.9]), rtol=0.01)
