import json

import numpy as np
import pandas as pd
import pytest
import skgstat
import xarray as xr
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from rainnet_geo.geostat.variogram import as_variogram, isotropic
from tests.estimate.made import METHODS, SIDE, boxes, network, places, points, record, storms


def gaussian_rain(variogram, steps, gauges=80, scales=1.0):
    generator = np.random.default_rng(5)
    xy = generator.uniform(0, SIDE, (gauges, 2))
    plane = isotropic(xy, variogram.angle, variogram.ratio)
    covariance = variogram.sill + variogram.nugget - variogram(cdist(plane, plane))
    fields = generator.multivariate_normal(np.zeros(gauges), covariance, steps)
    return record(200 + fields * np.sqrt(scales), xy)


def test_the_variogram_of_simulated_rain_is_recovered():
    true = rg.Variogram("exponential", sill=30, range=20_000, nugget=5)
    fitted = rg.fit(gaussian_rain(true, 300), kind="exponential").variogram
    distances = [4000, 10_000, 30_000]
    np.testing.assert_allclose(fitted(distances), true(distances), rtol=0.12)


def test_anisotropy_is_recovered():
    true = rg.Variogram("spherical", sill=30, range=70_000, nugget=1, angle=60, ratio=0.4)
    fitted = rg.fit(gaussian_rain(true, 200)).variogram
    assert fitted.angle == pytest.approx(60, abs=8)
    assert fitted.ratio == pytest.approx(0.4, abs=0.1)


def test_each_step_gets_the_error_of_its_own_scale():
    scales = np.tile([[1.0], [16.0]], (50, 1))
    rain = gaussian_rain(rg.Variogram("exponential", 10, 20_000, 1), 100, scales=scales)
    for options in ({}, {"neighbors": 12}):
        std = rg.interpolate(rain, at=points([(5e4, 5e4)]), method="kriging", **options)["std"]
        assert float(std[1::2].mean() / std[::2].mean()) == pytest.approx(4, rel=0.1)


def test_the_same_readings_give_the_same_model_in_any_order(showers, model):
    shuffled = showers.isel(
        gauge=np.random.default_rng(0).permutation(40), time=slice(None, None, -1)
    )
    assert rg.fit(shuffled, threads=1) == model


@pytest.mark.parametrize(("gauges", "steps"), [(5, 200), (40, 3)])
def test_a_small_record_falls_back_on_something_sound_and_says_so(gauges, steps):
    rain = network(gauges, steps, missing=0)
    with pytest.warns(rg.RainnetWarning, match="falls back"):
        model = rg.fit(rain)
    assert "falls back" in model.summary
    assert rg.cross_validate(rain, model=model).scores["prirmse"][0] > -5


def test_a_few_wild_readings_do_not_wreck_the_fit(showers, model):
    spoilt = showers.copy()
    for step, gauge in ((5, 3), (90, 11), (400, 3)):
        spoilt[step, gauge] = 2180
    clean, wild = (
        rg.cross_validate(showers, model=m).scores.iloc[0] for m in (model, rg.fit(spoilt))
    )
    assert wild["rmse"] < 1.01 * clean["rmse"]
    assert wild["coverage"] == pytest.approx(clean["coverage"], abs=0.01)


def test_closed_gauges_still_tell_of_a_wet_place():
    generator = np.random.default_rng(2)
    xy = generator.uniform(0, SIDE, (70, 2))
    xy[:8] = generator.normal(SIDE / 2, 4000, (8, 2))
    level = 1 + 1.5 * np.exp(-((np.hypot(*(xy - SIDE / 2).T) / 9000) ** 2))
    truth = (storms(xy, 240, generator, dryness=-2.5, reach=60_000) * level).round(1)
    values = truth.copy()
    values[120:, level > 1.2] = np.nan
    found = rg.interpolate(record(values, xy, freq="MS"), at=points(xy[:8] + 50))["rainfall"]
    assert found[120:].sum() / truth[120:, :8].sum() == pytest.approx(1, abs=0.15)


def test_bastins_scale_follows_the_month_and_his_chart_the_intensity():
    summer = np.isin(pd.date_range("2001-01-01", periods=730).month, (6, 7, 8))
    true = rg.Variogram("exponential", 10, 40_000)
    rain = gaussian_rain(true, 730, gauges=30, scales=np.where(summer, 9.0, 1.0)[:, None])
    model, area = rg.fit(rain), boxes((2e4, 2e4, 8e4, 8e4))
    for method in ("bastin", "bastin_monthly"):
        july, january = (
            rg.areal_mean(rain.sel(time=[day]), area, model=model, method=method)["std"].item()
            for day in ("2002-07-15", "2002-01-15")
        )
        assert july / january == pytest.approx(3, rel=0.15)


def test_a_step_picked_out_of_a_record_keeps_its_date(showers, model, tmp_path):
    how = {"model": model, "method": "bastin_monthly"}
    area = boxes((2e4, 2e4, 8e4, 8e4))
    for estimate in (
        lambda rain: rg.interpolate(rain, resolution=20_000, **how),
        lambda rain: rg.areal_mean(rain, area, **how),
    ):
        alone = estimate(showers[200])
        xr.testing.assert_allclose(alone, estimate(showers[195:205]).isel(time=5), 1e-4)
        alone.rainnet.to_csv(tmp_path / "step.csv")
        assert pd.read_csv(tmp_path / "step.csv")["time"][0].startswith("2001-07-20")


def test_the_accessor_serves_a_dataset_and_a_single_variable(showers, model):
    stored = showers[:3].to_dataset(name="rainfall")
    means = stored.rainnet.areal_mean(boxes((2e4, 2e4, 8e4, 8e4)), model=model)
    layer = means["rainfall"].rainnet.to_geodataframe()
    assert (layer["rainfall"].tolist(), layer.area[0]) == (
        means["rainfall"][:, 0].values.tolist(),
        36e8,
    )


def test_correlograms_can_come_from_radar():
    x = np.arange(1000.0, SIDE, 4000)
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(x, x[::-1])])
    ranges = []
    for reach in (4000, 15_000):
        values = storms(cells, 30, np.random.default_rng(0), reach=reach).reshape(30, len(x), -1)
        coords = {"time": pd.date_range("2001", periods=30, freq="h"), "y": x[::-1], "x": x}
        radar = xr.DataArray(values, coords, attrs={"crs": "local"})
        ranges.append(rg.fit(network(20, 12), radar=radar).indicator.range)
    assert ranges[1] > 2 * ranges[0]


@pytest.mark.parametrize("family", ["spherical", "exponential", "gaussian"])
def test_a_scikit_gstat_variogram_keeps_its_curve(family):
    rain = network(60, 1, missing=0)[0]
    theirs = skgstat.Variogram(places(rain), rain.values, model=family, use_nugget=True)
    distances = np.array([500.0, 8000, 30_000, 90_000])
    np.testing.assert_allclose(as_variogram(theirs)(distances), theirs.fitted_model(distances))
    assert rg.interpolate(rain, resolution=10_000, variogram=theirs)["std"].max() > 0


def peer_variogram(kind=skgstat.Variogram, **options):
    rain = network(60, 1, missing=0)[0]
    return kind(**{"coordinates": places(rain), "values": rain.values, **options})


@pytest.mark.parametrize("use_nugget", [False, True])
def test_a_scikit_gstat_variogram_keeps_a_nugget_that_was_set_by_hand(use_nugget):
    by_hand = {"fit_range": 40_000, "fit_sill": 80, "fit_nugget": 15}
    theirs = peer_variogram(fit_method="manual", use_nugget=use_nugget, **by_hand)
    distances = np.array([500.0, 8000, 30_000, 90_000])
    assert as_variogram(theirs).nugget == 15
    np.testing.assert_allclose(as_variogram(theirs)(distances), theirs.fitted_model(distances))


@pytest.mark.parametrize("azimuth", [0, 30, -60])
def test_a_variogram_of_one_direction_is_refused_with_the_angle_of_its_pairs(azimuth):
    theirs = peer_variogram(skgstat.DirectionalVariogram, azimuth=azimuth, tolerance=20)
    with pytest.raises(rg.InputError, match="one direction only") as refusal:
        as_variogram(theirs)
    offered = as_variogram(str(refusal.value).split("'")[1].replace("=R", "=0.5"))
    first, second = np.triu_indices(60, 1)
    east, north = (theirs.coordinates[first] - theirs.coordinates[second]).T
    bearings = np.degrees(np.arctan2(east, north))[theirs.lag_groups() >= 0] % 180
    assert np.abs(bearings - offered.angle).max() <= 10


def test_a_scikit_gstat_variogram_of_other_distances_is_not_taken_silently():
    with pytest.raises(rg.InputError, match="Euclidean"):
        as_variogram(peer_variogram(dist_func="cityblock"))
    with pytest.raises(rg.InputError, match="one variable"):
        as_variogram(
            peer_variogram(values=np.random.default_rng(0).gamma(2, size=(60, 1)) * [1, 2])
        )
    degrees = np.random.default_rng(0).uniform((9, 45), (10, 46), (60, 2))
    with pytest.warns(rg.RainnetWarning, match="degrees or km"):
        as_variogram(peer_variogram(coordinates=degrees))


def test_a_saved_model_loads_back_and_estimates_a_new_step(showers, model, tmp_path):
    model.save(tmp_path / "model.json")
    assert rg.RainModel.load(tmp_path / "model.json") == model
    for method in METHODS:
        how = {"at": points([(3e4, 6e4)]), "method": method}
        alone = rg.interpolate(showers[[3]], model=tmp_path / "model.json", **how)
        xr.testing.assert_allclose(
            alone, rg.interpolate(showers[:9], model=model, **how).isel(time=[3])
        )


def test_a_model_for_other_steps_is_pointed_out(showers, model):
    hourly = showers[:30].assign_coords(time=pd.date_range("2001", periods=30, freq="h"))
    with pytest.warns(rg.RainnetWarning, match="fitted to steps of 1 day"):
        rg.interpolate(hourly, resolution=20_000, model=model)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "[]", "not a model"),
        (
            lambda text: text.replace('"format_version": 2', '"format_version": 99'),
            "newer.*Upgrade",
        ),
        (lambda text: text.replace('"sill"', '"sil"'), "variogram.sill is missing"),
        (lambda text: text.replace('"short": ', '"short": -'), "out of range"),
        (
            lambda text: json.dumps(json.loads(text) | {"variogram": "__import__('os')"}),
            "cannot be",
        ),
    ],
)
def test_a_damaged_or_newer_model_gets_a_clear_message(spoil, words, model, tmp_path):
    path = tmp_path / "model.json"
    model.save(path)
    path.write_text(spoil(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(rg.ModelError, match=f"model.json.*{words}"):
        rg.RainModel.load(path)
