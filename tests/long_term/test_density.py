import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from rainnet_geo.data.crs import LOCAL
from rainnet_geo.data.record import make_record
from tests.long_term.long_term_twins import (
    SIDE,
    SQUARE,
    covariance,
    deviations,
    layer,
    scattered,
    yearly_record,
)

VALLEY = layer(shapely.affinity.rotate(shapely.box(0, 0, 40_000, 10_000), 30))


def test_length_and_shape_come_from_the_polygon_unless_given():
    def measures(**given):
        table = rg.flood_density(VALLEY.assign(stream=50_000), **given)
        return table[["length", "shape"]].iloc[0].tolist()

    assert measures() == pytest.approx([40_000, 0.125])
    assert measures(length="stream") == pytest.approx([50_000, 0.08])
    assert measures(shape=0.5) == pytest.approx([20_000, 0.5])


@pytest.mark.parametrize("beta", [1, 3])
def test_convective_storms_follow_the_spectrum_of_their_cone(beta):
    """Eq. 28, 23 and 6 by a plain sum, and eq. 54 and 55."""
    x = np.linspace(-1, 1, 4001) / 0.72 / beta
    cone = np.maximum(1 - 0.72 * beta * np.abs(x), 0) ** (5 / 3)
    table = rg.flood_density(1e9, storm="convective", shape=1, radius=np.sqrt(5e8) / beta)
    cutoff = np.pi * np.sqrt(table["exact"][0] / max(beta / 2, 1) / 2)
    spectrum = cone @ np.cos(cutoff * x) / cone.sum()
    assert spectrum / cutoff == pytest.approx(np.pi * 0.1 / 2, rel=1e-4)


def test_a_catchment_of_many_storm_radii_is_warned_of():
    with pytest.warns(rg.RainnetWarning, match="over 4 storm radii"):
        rg.flood_density(VALLEY, storm="convective")


def test_a_variogram_gives_the_radius_where_its_correlation_is_a_half():
    table = rg.flood_density(VALLEY, variogram="exponential:sill=80,nugget=20,range=50000")
    assert table["radius"][0] == pytest.approx(50_000 * np.log(0.8 / 0.5))


def test_the_size_of_storms_is_recovered_from_readings():
    """Storms exp(−r² / s²) have the autocorrelation exp(−r² / 2s²)."""
    xy, scale = scattered(60), 25_000
    centres = np.random.default_rng(0).uniform(-SIDE, 2 * SIDE, (3000, 2))
    depths = np.round(40 * np.exp(-((cdist(centres, xy) / scale) ** 2)), 1)
    times = pd.date_range("2000", periods=len(depths), freq="D")
    rain = make_record(depths, ids=np.arange(60).astype(str), times=times, xy=xy, crs=LOCAL)
    radius = rg.flood_density(layer(shapely.box(0, 0, 5e4, 5e4)), rain=rain)["radius"][0]
    assert radius == pytest.approx(scale * np.sqrt(2 * np.log(2)), rel=0.2)
    with pytest.warns(rg.RainnetWarning, match="merge several thunderstorms"):
        rg.flood_density(VALLEY, rain=rain, storm="convective")


def test_the_count_from_a_record_gives_its_storms_means_within_the_error():
    """Patchy rain is read at 60 places, and then at one in each of so many equal squares."""
    random, xy = np.random.default_rng(0), scattered(60)
    side = np.arange(0.5, 24) * SIDE / 24
    cells = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    spatial = covariance(np.vstack([xy, cells]), 0.3, 20_000, 0)
    depths = 20 * np.exp(deviations(random, spatial, 1000, 0)[0])
    times = pd.date_range("2000", periods=len(depths), freq="D")
    rain = make_record(depths[:, :60], ids=np.arange(60).astype(str), times=times, xy=xy, crs=LOCAL)
    fields = depths[np.argsort(-depths[:, 60:].mean(axis=1))[:20], 60:]
    squares = fields.reshape(20, 4, 6, 4, 6)
    error = np.sqrt(squares.var(axis=(2, 4)).mean() / 16 / np.mean(fields.mean(axis=1) ** 2))
    found = rg.flood_density(layer(SQUARE), rain=rain, peak_error=error).iloc[0]
    assert found["exact"] == pytest.approx(16, rel=0.25)
    assert found["for_smooth_storms"] < 4


def test_a_steady_rise_across_a_catchment_has_a_longer_radius_than_patches():
    random, xy = np.random.default_rng(0), scattered(60)
    years = 900 + deviations(random, covariance(xy), 30, 0)[0]
    patches = deviations(random, covariance(xy, 10_000, 4000, 0), 1, 0)[0]
    rise, patchy = (
        rg.long_term_density(layer(SQUARE), rain=yearly_record(years + levels, xy))["radius"][0]
        for levels in (400 * xy[:, 0] / SIDE, patches)
    )
    assert patchy < 0.07 * SIDE < 0.15 * SIDE < rise < 0.4 * SIDE


@pytest.mark.parametrize("wanted", [0.7, 0.3, 0.1])
def test_the_long_term_count_is_the_fewest_that_is_enough(wanted):
    count = rg.long_term_density(4e9, variance_ratio=wanted)["n_gauges"][0]
    fewer, enough = (
        rg.long_term_density(4e9, n_gauges=n)["variance_ratio"][0] for n in (count - 1, count)
    )
    assert enough <= wanted < fewer


def test_gauges_beyond_twice_the_radius_are_independent():
    assert rg.long_term_density(1e10, n_gauges=4, radius=20_000)["variance_ratio"][0] == 0.25


@pytest.mark.parametrize(
    ("function", "options", "why"),
    [
        ("flood_density", {"peak_error": 10}, "such as 0.1 for 10%"),
        ("flood_density", {"storm": "hail"}, "cyclonic"),
        ("flood_density", {"length": "river"}, "a column of the catchments"),
        ("flood_density", {"variogram": "power:sill=1,exponent=1"}, "unbounded"),
        ("flood_density", {"variogram": "bessel:sill=1,nugget=2,range=9"}, "nugget is half"),
        ("flood_density", {"radius": 9, "variogram": "bessel:range=9"}, "only one"),
        ("long_term_density", {"variance_ratio": 0.5, "n_gauges": 2}, "not both"),
        ("long_term_density", {"variance_ratio": 1e-6}, "Even 1,000,000 gauges"),
    ],
)
def test_an_impossible_request_says_why(function, options, why):
    with pytest.raises(rg.InputError, match=why):
        getattr(rg, function)(VALLEY, **options)
