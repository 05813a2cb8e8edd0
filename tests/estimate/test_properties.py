"""What must hold of any network and any rain."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import rainnet_geo as rg
from tests.estimate.made import (
    EXPONENTIAL,
    METHODS,
    SIDE,
    boxes,
    network,
    places,
    points,
    record,
    textbook_kriging,
)

seeds = st.integers(0, 2**32 - 1)
variograms = st.one_of(
    st.builds(
        rg.Variogram,
        st.sampled_from(["exponential", "bessel", "spherical", "gaussian"]),
        sill=st.floats(1, 100),
        range=st.floats(5_000, 80_000),
        nugget=st.floats(0.2, 20),
    ),
    st.builds(
        rg.Variogram, st.just("power"), sill=st.floats(1e-3, 1), exponent=st.floats(0.2, 1.5)
    ),
)
few = settings(max_examples=4)
SOME_POINTS = points(np.random.default_rng(1).uniform(0, SIDE, (12, 2)))


@given(seeds, variograms, st.floats(0, 0.9))
@settings(max_examples=12)
def test_a_record_with_gaps_is_kriged_as_each_step_alone_would_be(seed, variogram, missing):
    rain = network(30, 12, seed=seed, missing=missing)
    field = rg.interpolate(rain, resolution=4000, variogram=variogram)
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(field["x"], field["y"])])
    for step, values in enumerate(rain.values):
        estimate, variance = textbook_kriging(values, places(rain), cells, variogram)
        found = field.isel(time=step)
        tolerance = 1e-4 * np.nanmax(values) + 1e-12
        np.testing.assert_allclose(found["rainfall"].values.ravel(), estimate.clip(0), 0, tolerance)
        np.testing.assert_allclose(found["std"].values.ravel(), np.sqrt(variance), 2e-4)


@given(seeds, variograms)
@few
def test_weights_sum_to_one_and_give_the_mean(seed, variogram):
    rain = network(seed=seed, missing=0) + 50
    rain.attrs["crs"] = "local"
    areas = boxes((10e3, 10e3, 60e3, 40e3), (70e3, 70e3, 70.1e3, 70.1e3))
    weights = rg.areal_weights(rain.rainnet.gauges(), areas, variogram=variogram)
    np.testing.assert_allclose(weights.sum("gauge"), 1)
    means = rg.areal_mean(rain, areas, variogram=variogram)
    np.testing.assert_allclose(means["rainfall"], (rain.values @ weights.values.T).clip(0), 1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_gauges_own_reading_comes_back_with_no_error(method, showers, model):
    rain = showers.isel(time=slice(60))
    field = rg.interpolate(rain, at=points(places(rain)), model=model, method=method)
    read = rain.notnull().values
    for name in {"rainfall", "lower", "upper"} & set(field):
        np.testing.assert_allclose(field[name].values[read], rain.values[read], 1e-5, 1e-5)
    assert all((field[name].values[read] == 0).all() for name in {"std"} & set(field))
    assert all(field[name].notnull().all() for name in field)


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds)
@few
def test_the_order_of_gauges_does_not_matter(method, seed, showers, model):
    rain = showers.isel(time=slice(20))
    shuffled = rain.isel(gauge=np.random.default_rng(seed).permutation(rain.sizes["gauge"]))
    first, second = (
        rg.interpolate(r, at=SOME_POINTS, model=model, method=method) for r in (rain, shuffled)
    )
    xr.testing.assert_allclose(first, second, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@given(gauge=st.integers(0, 39))
@few
@pytest.mark.filterwarnings("ignore:These gauges have no readings")
def test_a_gap_equals_dropping_that_gauge(method, gauge, showers, model):
    rain = showers.isel(time=slice(20))
    gappy = rain.copy()
    gappy[::2, gauge] = np.nan
    with_gaps, without = (
        rg.interpolate(r, at=SOME_POINTS, model=model, method=method).isel(time=slice(0, None, 2))
        for r in (gappy, rain.drop_isel(gauge=gauge))
    )
    xr.testing.assert_allclose(with_gaps, without, rtol=1e-4, atol=1e-4)


@given(seeds, variograms)
@few
def test_adding_a_gauge_never_raises_the_variance(seed, variogram):
    rain, area = network(seed=seed), boxes((20e3, 20e3, 70e3, 60e3))
    more, fewer = rain, rain.isel(gauge=slice(1, None))
    for estimate in (
        lambda r: rg.interpolate(r, at=SOME_POINTS, variogram=variogram),
        lambda r: rg.areal_mean(r, area, variogram=variogram),
    ):
        assert (estimate(more)["std"] <= estimate(fewer)["std"] * (1 + 1e-6)).all()


@pytest.mark.parametrize("method", METHODS)
@given(cut=st.floats(25e3, 75e3))
@settings(max_examples=2)
def test_a_catchments_mean_is_the_area_weighted_mean_of_its_parts(method, cut, showers, model):
    rain = (showers.isel(time=slice(10)) + 8).assign_attrs(crs="local")
    areas = boxes((20e3, 30e3, 80e3, 70e3), (20e3, 30e3, cut, 70e3), (cut, 30e3, 80e3, 70e3))
    whole, *parts = rg.areal_mean(rain, areas, model=model, method=method)["rainfall"].values.T
    np.testing.assert_allclose(whole, np.average(parts, 0, [cut - 20e3, 80e3 - cut]), rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_catchments_mean_is_the_mean_of_its_map(method, showers, model):
    rain, bounds = showers.isel(time=slice(12)), (20e3, 30e3, 80e3, 70e3)
    rain = rain.copy(data=rain.values + 3 * (np.arange(12) % 2)[:, None])
    field = rg.interpolate(rain, bounds=bounds, resolution=400, model=model, method=method)
    means = rg.areal_mean(rain, boxes(bounds), model=model, method=method)["rainfall"][:, 0]
    mapped = field["rainfall"].mean(("y", "x"))
    is_linear = method in ("kriging", "bastin", "bastin_monthly")
    uncut = (field["rainfall"].min(("y", "x")) > 0) | (not is_linear)
    assert uncut.any()
    np.testing.assert_allclose(means[uncut], mapped[uncut], rtol=0.01, atol=1e-3)


@given(seeds)
@few
def test_a_thiessen_mean_is_that_of_the_exact_polygons(seed):
    rain, area = network(60, 4, seed=seed, missing=0.3), shapely.Point(5e4, 5e4).buffer(4e4)
    found = rg.areal_mean(rain, area, method="thiessen")["rainfall"][:, 0]
    for mean, values in zip(found.values, rain.values, strict=True):
        sites = shapely.multipoints(places(rain)[np.isfinite(values)])
        cells = shapely.voronoi_polygons(sites, extend_to=area, ordered=True).geoms
        shares = [cell.intersection(area).area / area.area for cell in cells]
        assert mean == pytest.approx(np.dot(shares, values[np.isfinite(values)]), 0.01, 1e-3)


@given(seeds, st.sampled_from([32632, 32724, 32660]))
@few
def test_degrees_and_utm_give_the_same_answer(seed, zone):
    local = network(seed=seed)
    corner = np.array([450e3, 5000e3])
    to_degrees = pyproj.Transformer.from_crs(zone, 4326, always_xy=True).transform
    xy, at = places(local) + corner, SOME_POINTS[["x", "y"]].to_numpy() + corner
    in_utm = rg.interpolate(record(local, xy, crs=zone), at=points(at), variogram=EXPONENTIAL)
    degrees, targets = (np.column_stack(to_degrees(*both.T)) for both in (xy, at))
    in_degrees = rg.interpolate(
        record(local, degrees, crs=4326), at=points(targets), variogram=EXPONENTIAL
    )
    for name in ("rainfall", "std"):
        np.testing.assert_allclose(in_utm[name], in_degrees[name], 1e-4, 1e-4)


@given(seed=seeds)
@few
@pytest.mark.filterwarnings("ignore:There are too few")
def test_a_geotiffs_peak_lies_on_the_wet_gauge(seed, tmp_path):
    generator = np.random.default_rng(seed)
    cells = np.divmod(generator.choice(40 * 25, 12, replace=False), 25)
    xy = np.column_stack(cells) * 1000.0 + (500_500, 5_000_500)
    rain = record([50] + [0] * 11, xy, crs=32632)
    rain.rainnet.interpolate(resolution=1000).rainnet.to_geotiff(tmp_path / "peak.tif")
    with rasterio.open(tmp_path / "peak.tif") as written:
        band = written.read(1)
        assert written.xy(*np.unravel_index(band.argmax(), band.shape)) == tuple(xy[0])
