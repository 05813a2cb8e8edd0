import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import rainnet_geo as rg

VARIOGRAM = rg.Variogram("exponential", sill=0.9, range=15_000, nugget=0.1)
# Shapes made of 10 km squares, which serve as their strata.
SHAPES = {
    "square": [(0, 0), (0, 1), (1, 0), (1, 1)],
    "valley": [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0)],
    "ring": [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
    "islands": [(0, 0), (1, 0), (5, 3)],
}


def simulated_factors(corners, layout, trials=8000):
    """The mean squared errors of gauges put down at random in fields drawn on a fine lattice."""
    random = np.random.default_rng(1)
    cell = np.stack(np.meshgrid(*2 * [np.arange(500, 10_000, 1000)]), axis=-1).reshape(-1, 2)
    points = (corners[:, None] + cell).reshape(-1, 2)
    root = np.linalg.cholesky(0.9 * np.exp(-cdist(points, points) / 15_000))
    fields = random.standard_normal((trials, len(points))) @ root.T
    size = (trials, len(corners))
    strata = np.arange(len(corners))
    if layout == "random":
        strata = random.choice(strata, size)
    sites = strata * len(cell) + random.integers(len(cell), size=size)
    readings = np.take_along_axis(fields, sites, 1) + random.normal(0, np.sqrt(0.1), size)
    means = readings.mean(axis=1)
    return {"long_term": np.mean(means**2), "event": np.mean((means - fields.mean(axis=1)) ** 2)}


@pytest.mark.parametrize("layout", ["random", "stratified"])
@pytest.mark.parametrize("shape", SHAPES)
def test_simulated_fields_have_the_predicted_variance(shape, layout):
    corners = 10_000.0 * np.array(SHAPES[shape])
    polygon = shapely.union_all(shapely.box(*corners.T, *(corners + 10_000).T))
    for target, simulated in simulated_factors(corners, layout).items():
        predicted = rg.reduction_factor(
            polygon, VARIOGRAM, len(corners), layout=layout, target=target
        )
        assert predicted == pytest.approx(simulated, rel=0.05)


def test_strata_in_a_narrow_valley_are_as_long_as_they_must_be():
    valley, half = shapely.box(0, 0, 80_000, 1000), shapely.box(0, 0, 40_000, 1000)
    two = rg.reduction_factor(valley, VARIOGRAM, 2, layout="stratified", target="event")
    assert two == pytest.approx(rg.reduction_factor(half, VARIOGRAM, 1, target="event") / 2, 0.01)


def test_rain_that_is_alike_along_a_valley_needs_fewer_gauges_there():
    valley, squeezed = shapely.box(0, 0, 40_000, 10_000), shapely.box(0, 0, 40_000, 40_000)
    along = rg.Variogram("exponential", range=20_000, angle=90, ratio=0.25)
    plain = rg.Variogram("exponential", range=20_000)
    assert rg.reduction_factor(valley, along, 5) == pytest.approx(
        rg.reduction_factor(squeezed, plain, 5), rel=0.002
    )


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2232"])
def test_a_basin_has_one_factor_in_any_crs(sample_folder, crs):
    basin = gpd.read_file(sample_folder / "catchments.shp").iloc[[1]]
    assert rg.reduction_factor(basin.to_crs(crs), VARIOGRAM, 4) == pytest.approx(
        rg.reduction_factor(basin, VARIOGRAM, 4), rel=0.005
    )


def test_a_bare_polygon_in_degrees_is_pointed_out():
    with pytest.warns(rg.RainnetWarning, match="look like degrees"):
        rg.reduction_factor(shapely.box(-106, 39, -105, 40), VARIOGRAM, 4)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"variogram": "power:sill=1,exponent=1"}, "unbounded"),
        ({"n_gauges": 0}, "whole number"),
        ({"n_gauges": 2.5}, "whole number"),
        ({"area": -1}, "above 0"),
        ({"area": [shapely.box(0, 0, 1, 1)] * 2}, "CRS"),
        ({"layout": "grid"}, "stratified, random"),
        ({"target": "flood"}, "long_term, event"),
    ],
)
def test_an_impossible_request_says_why(change, why):
    with pytest.raises(rg.InputError, match=why):
        rg.reduction_factor(**{"area": 1e9, "variogram": VARIOGRAM, "n_gauges": 3, **change})
