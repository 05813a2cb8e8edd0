"""On short steps, `auto` follows storms from the step before and into the step after."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from rainnet_geo.geostat import advection
from rainnet_geo.geostat.nested import untuned
from rainnet_geo.methods import patches
from tests.estimate.made import SIDE, boxes, places, points, record

GENERATOR = np.random.default_rng(5)
XY = GENERATOR.uniform(0, SIDE, (90, 2))
STEPS, WIND = 48, np.array([9_000.0, 4_000.0])  # metres in a step of 15 minutes
FOLLOWS = "along the storms' motion"


@pytest.fixture(scope="module")
def showers_passing():
    """Cells of rain that keep their shape as they cross, with a dry spell and some gaps."""
    centres = GENERATOR.uniform(-STEPS * WIND, SIDE, (260, 2))
    peaks = GENERATOR.gamma(2, 2, len(centres))
    values = np.array(
        [np.exp(-((cdist(XY, centres + t * WIND) / 8_000) ** 2)) @ peaks for t in range(STEPS)]
    ).round(1)
    values[20:23] = 0
    values[GENERATOR.random(values.shape) < 0.03] = np.nan
    return record(values, XY, freq="15min")


@pytest.fixture(scope="module")
def rain(showers_passing):
    return showers_passing[:, :60]


@pytest.fixture(scope="module")
def moving(rain):
    return rg.fit(rain)


@pytest.fixture(scope="module")
def estimate(moving):
    return lambda rain, **how: rg.interpolate(rain, at=points(XY[60:]), model=moving, **how)


def daily(rain):
    return record(rain.values, places(rain))


def rmse(found, truth):
    return np.sqrt(np.nanmean((found["rainfall"].values - truth.values) ** 2))


def test_following_storms_lowers_the_error_at_gauges_never_seen(
    showers_passing, rain, moving, estimate
):
    truth, still = showers_passing[:, 60:], rg.interpolate(daily(rain), at=points(XY[60:]))
    assert FOLLOWS in str(moving)
    assert rmse(estimate(rain), truth) < 0.85 * rmse(still, truth)
    assert float(estimate(rain)["rainfall"].mean()) == pytest.approx(float(truth.mean()), rel=0.1)


def test_steps_out_of_order_show_no_motion(rain):
    shuffled = rain.copy(data=np.random.default_rng(0).permutation(rain.values))
    assert FOLLOWS not in str(rg.fit(shuffled))


def test_a_gauges_own_reading_comes_back(rain, moving):
    found, read = rg.interpolate(rain, at=points(XY[:60]), model=moving), rain.notnull().values
    np.testing.assert_allclose(found["rainfall"].values[read], rain.values[read], 1e-5, 1e-5)
    assert (found["std"].values[read] == 0).all()


def test_chunks_and_the_order_of_steps_change_nothing(rain, estimate):
    whole, mixed = estimate(rain), rain[np.random.default_rng(1).permutation(STEPS)]
    for other in (
        estimate(rain, chunks=5),
        estimate(rain.chunk(time=17)),
        estimate(mixed, chunks=20),
    ):
        xr.testing.assert_allclose(other.compute().sortby("time"), whole, rtol=1e-4, atol=1e-4)


def test_a_total_is_the_sum_of_its_steps(rain, estimate):
    events = {"start": rain["time"].values[[9]], "end": rain["time"].values[[15]]}
    total = estimate(rain, total=xr.Dataset(events).to_dataframe().reset_index(), chunks=1)
    np.testing.assert_allclose(
        total["rainfall"][0], estimate(rain)["rainfall"][10:16].sum("time"), 1e-4, 1e-4
    )


def test_chunks_change_nothing_in_patches(rain, estimate, monkeypatch):
    for name, value in (("MOST_GAUGES_IN_ONE_SYSTEM", 40), ("_CORE_GAUGES", 30), ("_AROUND", 8)):
        monkeypatch.setattr(patches, name, value)
    some = rain[:12]
    xr.testing.assert_allclose(
        estimate(some, chunks=3).compute(), estimate(some), rtol=1e-3, atol=1e-3
    )


@pytest.mark.filterwarnings("ignore:These gauges have no readings")
def test_a_silent_gauge_equals_an_absent_one(rain, estimate):
    outermost, silent = int(XY[:60, 0].argmin()), rain.copy()
    silent[:, outermost] = np.nan
    without = estimate(rain.drop_isel(gauge=outermost))
    xr.testing.assert_allclose(estimate(silent), without, rtol=1e-3, atol=1e-3)


def test_a_withheld_gauge_is_withheld_from_the_steps_around_too(rain, moving):
    changed = rain.copy()
    changed[:, 7] = rain.values[::-1, 7] * 3
    first, second = (rg.cross_validate(r, model=moving).predictions for r in (rain, changed))
    both = (first["rainfall"] + second["rainfall"]).notnull().values[:, 7]
    np.testing.assert_allclose(first["rainfall"][both, 7], second["rainfall"][both, 7], 1e-3, 1e-3)


def test_a_catchments_mean_is_the_mean_of_its_map(rain, moving):
    bounds = (20e3, 30e3, 80e3, 70e3)
    field = rg.interpolate(rain[:8], bounds=bounds, resolution=500, model=moving)
    means = rg.areal_mean(rain[:8], boxes(bounds), model=moving)["rainfall"][:, 0]
    np.testing.assert_allclose(means, field["rainfall"].mean(("y", "x")), rtol=0.01)


def test_a_saved_model_keeps_the_motion(rain, moving, estimate, tmp_path):
    moving.save(tmp_path / "model.json")
    found = rg.interpolate(rain, at=points(XY[60:]), model=tmp_path / "model.json")
    xr.testing.assert_identical(found, estimate(rain))


def test_the_lattice_moves_a_field_as_a_sum_over_gauges_does(monkeypatch):
    """The gauges stand on nodes, and the later step is the earlier one moved by three cells."""
    monkeypatch.setattr(advection, "_SHARPNESS", 1e4)
    cell, shift = 1_000.0, np.array([3_000.0, 0, 0])
    sites = cell * np.array([(x, y, 0) for x in range(14) for y in range(3)])
    covariance, duals = untuned(sites), np.zeros((3, 14, 3))
    for step in range(3):
        duals[step, 2 + 3 * step : 5 + 3 * step, 1] = (-1, 3, -2)
    duals = duals.reshape(3, 1, -1)
    lattice = advection.Lattice(sites[:, :2], cell, 5, covariance)
    fields, found = lattice.carry(duals, duals[:, 0], np.array([[0, 1, 2]])), np.zeros((1, 1, 42))
    advection.add_fields(fields, np.array([0]), *lattice.corners(sites), found)

    def field(step, at):
        taper = (1 - (cdist(sites, at) / (30 * cell)) ** 2) ** 2
        floor = covariance.between(np.zeros((1, 3)), np.array([[30 * cell, 0, 0]]))
        return duals[step, 0] @ ((covariance.between(sites, at) - floor) * taper)

    np.testing.assert_allclose(
        found[0, 0], field(0, sites - shift) + field(2, sites + shift), 0, 1e-3
    )
