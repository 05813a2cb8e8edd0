"""Cross-validation, and what it shows of the default and its intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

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
    storms,
)


@pytest.mark.parametrize(
    "how", [*({"method": m} for m in METHODS), *({"neighbors": n} for n in (1, 6, 38))], ids=str
)
def test_leave_one_out_equals_really_leaving_each_gauge_out(how, showers, model):
    assert model._learnt["flat"]["levels"] is None  # which would know of the withheld gauge
    rain, how = showers[:25].copy(), {"model": model, **how}
    rain[0], rain[1, 1:], rain[2, 3:], rain[3, 1:] = 0, 0, np.nan, 4
    rain[:4, 0] = 9  # alone in the wet, among few gauges, and among equal readings
    found = rg.cross_validate(rain, **how).predictions
    for gauge in (0, 17, 39):
        slow = rg.interpolate(rain.drop_isel(gauge=gauge), at=points(places(rain)[[gauge]]), **how)
        read = rain[:, gauge].notnull().values
        for name in slow:
            np.testing.assert_allclose(found[name][read, gauge], slow[name][read, 0], 1e-3, 2e-3)


def test_scores_are_those_of_the_predictions(showers, model):
    scores, found = rg.cross_validate(showers, model=model)
    by_idw = rg.cross_validate(showers, method="idw").predictions
    error, idw_error = (p["rainfall"] - p["observed"] for p in (found, by_idw))
    read = found["observed"].astype("float32")
    expected = {
        "n": showers.count(),
        "bias": error.mean(),
        "mae": abs(error).mean(),
        "rmse": np.sqrt((error**2).mean()),
        "priame": 100 * (1 - abs(error.mean() / idw_error.mean())),
        "prirmse": 100 * (1 - np.sqrt((error**2).mean() / (idw_error**2).mean())),
        "coverage": ((found["lower"] <= read) & (read <= found["upper"])).sum() / showers.count(),
        "brier": ((found["probability"] - (read > 0)) ** 2).mean(),
    }
    for name, value in expected.items():
        assert scores[name][0] == pytest.approx(float(value), rel=1e-4), name
    auto = scores[scores["method"] == "auto"]
    assert set(auto.groupby("by")["n"].sum()) == {int(showers.count())}
    by_gauge = auto[auto["by"] == "gauge"]
    np.testing.assert_allclose(by_gauge["bias"], error.mean("time"), atol=1e-6)


def test_distance_is_to_the_nearest_gauge_that_reported():
    rain = record([[1, 2, 3], [1, np.nan, 3]], [(0, 0), (1200, 0), (9000, 0)])
    scores = rg.cross_validate(rain, method="idw").scores
    by_distance = scores[scores["by"] == "distance"]
    assert by_distance["n"].tolist() == [2, 3]


def test_folds_refit_without_the_withheld_gauges(showers):
    scores, found = rg.cross_validate(showers[:120], folds=4)
    assert scores["prirmse"][0] > 5
    changed = showers[:120].copy()
    changed[:, 6] = changed[:, 6] * 3 + 1
    again = rg.cross_validate(changed, folds=4).predictions
    np.testing.assert_array_equal(again["rainfall"][:, 6], found["rainfall"][:, 6])


def test_as_many_folds_as_gauges_is_leave_one_out():
    rain = network(12)
    once, by_folds = (rg.cross_validate(rain, variogram=EXPONENTIAL, folds=n) for n in (None, 12))
    pd.testing.assert_frame_equal(once.scores, by_folds.scores, rtol=1e-3, atol=1e-3)


@pytest.fixture(scope="module")
def unseen():
    """Fifty gauges, and the default's estimates on a lattice where the truth is known."""
    generator = np.random.default_rng(11)
    axis = np.arange(21_500, 80e3, 3000)
    lattice = np.column_stack([a.ravel() for a in np.meshgrid(axis, axis)])
    xy = generator.uniform(0, SIDE, (50, 2))
    values = storms(np.vstack([xy, lattice]), 500, generator, dryness=0.3)
    rain = record(values[:, :50], xy)
    model = rg.fit(rain)
    return (
        rain,
        model,
        lattice,
        values[:, 50:],
        rg.interpolate(rain, at=points(lattice), model=model),
    )


def test_the_default_beats_idw_and_conserves_the_total(unseen):
    rain, _, lattice, truth, field = unseen
    by_idw = rg.interpolate(rain, at=points(lattice), method="idw")["rainfall"]
    assert ((field["rainfall"] - truth) ** 2).mean() < 0.8 * ((by_idw - truth) ** 2).mean()
    # Thiessen polygons share the luck of where the gauges stand, and lose nothing.
    by_thiessen = rg.interpolate(rain, at=points(lattice), method="thiessen")["rainfall"]
    assert float(field["rainfall"].sum() / by_thiessen.sum()) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("level", [0.8, 0.9])
def test_intervals_hold_their_level_in_heavy_rain_too(level, unseen):
    rain, model, lattice, truth, _ = unseen
    field = rg.interpolate(rain, at=points(lattice), model=model, level=level)
    estimate, lower, upper = (field[name].values for name in ("rainfall", "lower", "upper"))
    inside = (lower <= truth) & (truth <= upper)
    assert ((lower >= 0) & (lower <= estimate) & (estimate <= upper)).all()
    for least in (0.1, np.quantile(estimate[estimate > 0.1], 0.9)):
        assert inside[estimate > least].mean() == pytest.approx(level, abs=0.07)


def test_a_catchments_interval_holds_the_truth_and_is_skewed(unseen):
    rain, model, lattice, truth, _ = unseen
    corners = [(x, y, x + 30e3, y + 30e3) for x in (20e3, 50e3) for y in (20e3, 50e3)]
    within = [((lattice > box[:2]) & (lattice < box[2:])).all(axis=1) for box in corners]
    true = np.column_stack([truth[:, cells].mean(axis=1) for cells in within])
    means = rg.areal_mean(rain, boxes(*corners), model=model)
    wet = means["rainfall"].values > 0.1
    assert 0.84 < ((means["lower"] <= true) & (true <= means["upper"])).values[wet].mean() < 0.97
    assert (means["upper"] + means["lower"] - 2 * means["rainfall"]).values[wet].mean() > 0


def test_the_chance_of_rain_is_reliable(unseen):
    *_, truth, field = unseen
    chance = field["probability"].values
    for low in (0, 0.25, 0.5, 0.75):
        band = (chance >= low) & (chance <= low + 0.25)
        assert (truth[band] > 0).mean() == pytest.approx(chance[band].mean(), abs=0.08)


def test_rain_is_never_certain_between_gauges_that_are_often_wrong_about_it():
    rain = network(30, 400, dryness=-0.8)
    rain = rain.where(rain.isnull() | (np.random.default_rng(0).random(rain.shape) > 0.04), 0)
    chance = rg.interpolate(rain, resolution=7000)["probability"]
    assert 0.9 < chance.max() < 0.995


def test_dry_areas_stay_free_of_drizzle(unseen):
    rain, _, lattice, _, field = unseen
    nearest = cdist(lattice, places(rain)).argsort(axis=1)[:, :10]
    amid_dry = (rain.values[:, nearest] == 0).all(axis=2) & (rain > 0).any("gauge").values[:, None]
    assert amid_dry.sum() > 1000
    assert (field["rainfall"].values[amid_dry] == 0).mean() > 0.9


@pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")
def test_the_default_meets_its_figures_on_real_daily_rain(networks):
    folder = networks / "front_range"
    rain = rg.read_rainfall(folder / "rain.csv.gz", gauges=folder / "gauges.csv")
    scores = rg.cross_validate(rain, dem=folder / "dem.tif").scores
    auto, idw = scores.iloc[0], scores.iloc[1]
    assert auto["prirmse"] >= 4
    assert auto["mae"] <= idw["mae"]
    assert abs(auto["bias"]) <= 0.02 * auto["mean"]
    assert auto["coverage"] >= 0.85
