"""Totals, masks, blocks, Dask and large networks."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from rainnet_geo.estimate import plan
from rainnet_geo.methods import patches
from tests.estimate.made import EXPONENTIAL, METHODS, SIDE, boxes, network, places, points


@pytest.mark.parametrize("method", METHODS)
def test_a_lazy_result_equals_the_eager_one(method, showers, model):
    rain, how = showers[:40], {"model": model, "method": method}
    for estimate in (
        lambda r, **more: rg.interpolate(r, resolution=5000, **how, **more),
        lambda r, **more: rg.areal_mean(r, boxes((2e4, 2e4, 5e4, 5e4)), **how, **more),
    ):
        eager = estimate(rain)
        for lazy in (estimate(rain.chunk(time=15, gauge=7)), estimate(rain, chunks=15)):
            assert lazy.chunks["time"] == (15, 15, 10)
            xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-3, atol=1e-3)


def test_a_lazy_result_computes_nothing_and_has_a_small_graph(showers, model):
    import dask

    def refuse(*_, **__):
        raise AssertionError("something was computed")

    rain = showers.copy(data=showers.chunk(time=73).data)
    with dask.config.set(scheduler=refuse):
        field = rg.interpolate(rain, resolution=500, model=model)
    assert len(field.__dask_graph__()) <= 7 * 10


def test_one_event_can_be_lazy():
    rain, how = network()[0], {"resolution": 5000, "variogram": EXPONENTIAL}
    xr.testing.assert_allclose(
        rg.interpolate(rain, chunks="auto", **how), rg.interpolate(rain, **how)
    )


@pytest.mark.parametrize("chunks", [None, 5])
def test_totals_are_the_sums_of_the_steps(chunks, showers, model, monkeypatch):
    monkeypatch.setattr(plan, "VALUES_AT_ONCE", 2000)
    how = {"resolution": 10_000, "model": model}
    steps = rg.interpolate(showers, **how)["rainfall"]
    for total, expected in (
        ("month", steps.resample(time="MS").sum()),
        ("year", steps.resample(time="YS").sum()),
        ("all", steps.sum("time")),
    ):
        found = rg.interpolate(showers[::-1], total=total, chunks=chunks, **how)
        xr.testing.assert_allclose(found["rainfall"], expected, rtol=1e-4)


def test_a_total_never_counts_a_gap_as_zero(showers, model):
    rain = showers[:70].copy()
    rain[3] = np.nan
    with pytest.warns(rg.RainnetWarning, match=r"lacks some steps.*2001-03"):
        totals = rg.interpolate(rain, resolution=10_000, model=model, total="month")["rainfall"]
    assert totals.isnull().all(("y", "x")).values.tolist() == [True, False, False]


def test_cells_outside_the_catchments_can_be_masked():
    rain, how = network(), {"resolution": 1000, "variogram": EXPONENTIAL}
    areas = boxes((10_200, 10_200, 29_800, 29_800), (60_200, 60_200, 69_800, 69_800))
    masked, whole = (rg.interpolate(rain, catchments=areas, mask=m, **how) for m in (True, False))
    assert masked["std"][0].count() == 20 * 20 + 10 * 10
    xr.testing.assert_allclose(masked, whole.where(masked.notnull()), atol=1e-4)


def test_cells_far_from_every_gauge_that_reported_can_be_masked():
    rain = network(missing=0.5)
    field = rg.interpolate(rain, resolution=1500, max_distance=12_000, variogram=EXPONENTIAL)
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(field["x"], field["y"])])
    for step, values in enumerate(rain.values):
        near = cdist(cells, places(rain)[np.isfinite(values)]).min(axis=1) <= 12_000
        np.testing.assert_array_equal(field["rainfall"][step].notnull().values.ravel(), near)


def test_slight_estimates_can_be_set_to_zero(showers, model):
    how = {"resolution": 5000, "model": model, "method": "doe"}
    plain, cut = (rg.interpolate(showers[:9], dry_below=mm, **how)["rainfall"] for mm in (0, 0.25))
    assert ((plain > 0) & (plain < 0.25)).any()
    xr.testing.assert_equal(cut, plain.where(plain >= 0.25, 0))


def test_a_result_too_large_for_memory_is_refused_at_once():
    rain = network(10, 90_000, missing=0)
    with pytest.raises(rg.InputError, match=r"more than this machine's memory.*chunks="):
        rg.interpolate(rain, resolution=40, variogram=EXPONENTIAL)


@pytest.mark.parametrize("method", ["kriging", "auto"])
def test_patches_of_a_large_network_leave_no_seam(method, model, monkeypatch):
    rain = network(700, 3, missing=0.1, dryness=-1.5)
    how = {"variogram": EXPONENTIAL} if method == "kriging" else {"model": model}
    line = points(np.linspace((0, 0.1 * SIDE), (SIDE, 0.9 * SIDE), 3000))
    area = boxes((3e4, 3e4, 7e4, 6e4))

    def results():
        return (
            rg.interpolate(rain, at=line, **how),
            rg.areal_mean(rain, area, **how),
            rg.cross_validate(rain, **how).predictions,
        )

    whole = results()
    monkeypatch.setattr(patches, "MOST_GAUGES_IN_ONE_SYSTEM", 600)
    in_patches = results()
    for one, other in zip(whole, in_patches, strict=True):
        assert 0 < abs(one["rainfall"] - other["rainfall"]).max() < 0.02 * rain.max()
        assert float((other["std"] / one["std"]).median()) == pytest.approx(1, abs=0.25)
    difference = whole[0]["rainfall"] - in_patches[0]["rainfall"]
    assert abs(difference.diff("point")).max() < 1e-3 * rain.max()


def test_a_catchment_whose_gauges_are_silent_takes_its_error_from_further_ones(monkeypatch):
    rain = network(700, 2, missing=0, dryness=-1.5)
    rain[1, rain["x"] < 0.7 * SIDE] = np.nan
    how = {"catchments": boxes((0, 4e4, 1e4, 5e4)), "variogram": EXPONENTIAL}
    whole = rg.areal_mean(rain, **how)
    monkeypatch.setattr(patches, "MOST_GAUGES_IN_ONE_SYSTEM", 600)
    np.testing.assert_allclose(rg.areal_mean(rain, **how)["std"], whole["std"], 0.02)
