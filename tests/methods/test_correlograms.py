import numpy as np
import pytest
import xarray as xr

from rainnet_geo.geostat.local_methods import inverse_distance
from rainnet_geo.geostat.variogram import correlation
from rainnet_geo.methods.seo.correlograms import experimental_correlograms, fit_correlograms
from rainnet_geo.methods.seo.estimators import double_optimal
from tests.geostat.local_twins import network, separation, showers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
RANGE = 12_000
LAGS = np.array([5_000, 10_000, 20_000])
SCATTERED = np.random.default_rng(1).uniform(0, 200_000, (250, 2))
RADAR = 3000.0 * np.indices((45, 45)).reshape(2, -1).T


def gaussian(xy, steps, seed, lag_zero=1.0):
    covariance = lag_zero * np.exp(-separation(xy[:, None], xy) / RANGE)
    np.fill_diagonal(covariance, 1.0)
    noise = np.random.default_rng(seed).standard_normal((steps, len(xy)))
    return noise @ np.linalg.cholesky(covariance).T


@pytest.mark.parametrize("xy", [SCATTERED, RADAR], ids=["gauges", "radar"])
def test_known_correlograms_are_recovered(xy):
    amounts = 10 + gaussian(xy, 300, seed=2, lag_zero=0.8)
    values = np.where(gaussian(xy, 300, seed=3) > 0, amounts, 0.0)
    values[np.random.default_rng(4).random(values.shape) < 0.2] = np.nan
    indicator, conditional = fit_correlograms(values, xy)
    latent = np.exp(-LAGS / RANGE)
    # The signs of two Gaussian values with correlation ρ have the correlation (2/π) asin ρ.
    signs = 2 / np.pi * np.arcsin(latent)
    np.testing.assert_allclose(correlation(indicator, LAGS), signs, atol=0.07)
    np.testing.assert_allclose(correlation(conditional, LAGS), 0.8 * latent, atol=0.07)


@pytest.mark.parametrize("steps", [1, 100], ids=["one event", "months"])
def test_where_it_always_rains_the_amounts_give_both_correlograms(steps):
    indicator, conditional = fit_correlograms(50 + gaussian(SCATTERED, steps, seed=5), SCATTERED)
    assert indicator == conditional
    assert RANGE / 2 < conditional.range < RANGE * 2


def test_an_absurd_reading_a_stray_gauge_and_a_doubled_gauge_hardly_move_the_fit():
    values, xy = showers(steps=200, gauges=80)
    clean = fit_correlograms(values, xy)
    values[1, 0], xy[1], xy[2] = 9999.0, (5e6, 5e6), xy[3]
    for before, after in zip(clean, fit_correlograms(values, xy), strict=True):
        np.testing.assert_allclose(correlation(after, LAGS), correlation(before, LAGS), atol=0.07)


def test_the_order_of_the_points_and_cells_without_data_do_not_matter():
    values, xy = showers(steps=10, gauges=900)
    order = np.random.default_rng(0).permutation(1800)
    padded = np.hstack([values, values * np.nan])[:, order], np.vstack([xy, xy + 100])[order]
    assert fit_correlograms(*padded) == fit_correlograms(values, xy)


@pytest.mark.parametrize("reading", [0.0, 4.2, np.nan])
@pytest.mark.parametrize(("steps", "gauges"), [(0, 20), (1, 1), (5, 2), (5, 20)])
def test_readings_that_show_nothing_give_a_range_of_three_spacings(reading, steps, gauges):
    xy = 10_000.0 * np.column_stack([np.arange(gauges), np.zeros(gauges)])
    for fitted in fit_correlograms(np.full((steps, gauges), reading), xy):
        assert (fitted.sill, fitted.range) == (0.9, 30_000)


@pytest.mark.parametrize("name", ["front_range", "emilia", "amsterdam", "gothenburg_truth"])
def test_fitted_correlograms_keep_doe_level_with_idw_on_real_networks(networks, name):
    values, xy = network(networks / name)
    fitted, each = fit_correlograms(values, xy), np.arange(len(xy))
    values = values[(values > 0).any(axis=1)][::3]
    doe = double_optimal(values, xy, xy, *fitted, exclude=each)[0]
    idw = inverse_distance(values, xy, xy, exclude=each)
    assert np.nanmean((doe - values) ** 2) < 1.03**2 * np.nanmean((idw - values) ** 2)


def test_the_fit_follows_the_correlograms_of_a_real_radar_grid(networks):
    with xr.open_dataset(networks / "emilia_radar" / "radar.nc") as radar:
        values = radar["rainfall_amount"].to_numpy().reshape(radar.sizes["time"], -1)
        lon, lat = np.meshgrid(radar["lon"], radar["lat"])
    xy = 111_195 * np.column_stack([lon.ravel() * np.cos(np.radians(44.7)), lat.ravel()])
    found, fitted = experimental_correlograms(values, xy), fit_correlograms(values, xy)
    for classes, model in zip(found, fitted, strict=True):
        assert classes.distance[0] < 1500
        near = classes.distance < 20_000
        modelled = correlation(model, classes.distance[near])
        np.testing.assert_allclose(modelled, classes.correlation[near], atol=0.15)
