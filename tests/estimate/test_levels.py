"""Each gauge's own long-term level, in networks of every size."""

import numpy as np
import pytest

import rainnet_geo as rg
from rainnet_geo.design.study import read_study
from rainnet_geo.methods import training
from rainnet_geo.methods.auto import levels
from tests.estimate.made import SIDE, boxes, points, record, storms

pytestmark = pytest.mark.filterwarnings("ignore:There are too few gauges")
AREA = boxes((0, 0, SIDE, SIDE))


def uneven(gauges, steps=240, seed=0):
    """Places, and monthly rain whose levels have no pattern. The first gauge is the wettest."""
    generator = np.random.default_rng(seed)
    xy = generator.uniform(0, SIDE, (gauges, 2))
    level = np.append(2.0, generator.uniform(0.7, 1.3, gauges - 1))
    return xy, storms(xy, steps, generator, dryness=-3, reach=150_000) * level


def closed(xy, values, gauges=0):
    values = values.copy()
    values[len(values) // 2 :, gauges] = np.nan
    return record(values, xy, freq="MS")


@pytest.mark.parametrize("gauges", [2, 4, 10, 20])
def test_closing_the_wettest_gauge_keeps_its_total_and_the_catchments(gauges):
    xy, values = uneven(gauges)
    rain = closed(xy, values)
    at_gauge = rg.interpolate(rain, at=points(xy[:1]))["rainfall"]
    assert at_gauge[120:].sum() == pytest.approx(values[120:, 0].sum(), rel=0.06)
    after, before = (
        rg.areal_mean(readings, AREA)["rainfall"][120:].sum().item()
        for readings in (rain, record(values, xy, freq="MS"))
    )
    assert after == pytest.approx(before, rel=0.03)


def test_the_pattern_of_one_storm_is_no_long_term_level():
    xy, values = uneven(20, steps=48)
    storm, years = (rg.fit(record(values, xy, freq=freq)).summary for freq in ("15min", "MS"))
    assert "long-term level" in years and "long-term level" not in storm


def test_design_takes_no_levels_from_a_model_of_another_plane():
    xy, values = uneven(6)
    rain = record(values, xy, freq="MS")
    model, here = rg.fit(rain), {"gauges": rain.rainnet.gauges(), "catchments": AREA}
    far = {name: layer.set_crs(32633, allow_override=True) for name, layer in here.items()}
    far = {name: layer.set_geometry(layer.translate(4e5, 5e6)) for name, layer in far.items()}
    assert read_study(here | {"model": model}).levels is not None
    assert read_study(far | {"model": model}).levels is None


def test_a_saved_model_knows_its_gauges_when_they_are_projected_a_hair_away():
    xy, values = uneven(6)
    rain, shifted = closed(xy, values), closed(xy + 1e-8, values)
    how = {"model": rg.fit(rain), "at": points([xy[0], xy[1] + 3000])}
    np.testing.assert_allclose(
        *(rg.interpolate(r, **how)["rainfall"] for r in (rain, shifted)), 1e-5
    )


def test_a_closed_gauges_yearly_totals_have_the_error_that_is_stated():
    xy, values = uneven(6, steps=1200)
    found = rg.interpolate(closed(xy, values), at=points([xy[0], xy[0] + 9000]), total="year")
    error = found["rainfall"][50:, 0] - values[600:, 0].reshape(50, 12).sum(axis=1)
    own, elsewhere = np.sqrt((found["std"][50:] ** 2).mean("time")).values
    assert np.sqrt((error**2).mean()) == pytest.approx(own, rel=0.3)
    assert own / found["rainfall"][:, 0].mean() < elsewhere / found["rainfall"][:, 1].mean()


def test_design_values_the_gauge_in_the_wetter_half_of_a_catchment():
    xy = SIDE * np.array([[0.25, 0.5], [0.75, 0.5]])
    values = storms(xy, 240, np.random.default_rng(0), dryness=-3, reach=150_000) * [1, 2]
    weights = rg.gauge_importance(record(values, xy, freq="MS"), AREA).set_index("id")["weight"]
    assert weights["g1"] > 1.15 * weights["g0"]


@pytest.mark.filterwarnings("ignore:These gauges have no readings")
def test_a_step_at_a_closed_gauge_is_the_same_alone_as_among_others():
    xy, values = uneven(5)
    rain = closed(xy, values)
    how = {"model": rg.fit(rain), "at": points(xy[:1])}
    alone, among = rg.interpolate(rain[-1:], **how), rg.interpolate(rain[119:], **how)
    assert among["std"][0] == 0
    for name in alone:
        np.testing.assert_allclose(alone[name][0], among[name][-1], rtol=1e-4)


def test_gauges_beyond_those_that_are_fitted_have_their_levels_in_patches(monkeypatch):
    monkeypatch.setattr(training, "_MOST_GAUGES", 40)
    monkeypatch.setattr(levels, "MOST_GAUGES_IN_ONE_SYSTEM", 100)
    xy, values = uneven(260, steps=120)
    rain = closed(xy, values, slice(None, None, 10))
    found = rg.interpolate(rain, at=points(xy[::10]))["rainfall"]
    np.testing.assert_allclose(found[60:].sum("time"), values[60:, ::10].sum(axis=0), rtol=0.08)


def test_a_saved_model_keeps_the_levels_of_gauges_that_the_record_lacks(tmp_path):
    xy, values = uneven(4)
    rain = record(values, xy, freq="MS")
    rg.fit(rain).save(tmp_path / "model.json")
    found = rg.interpolate(rain[:, 1:], at=points(xy[:1]), model=tmp_path / "model.json")
    assert found["rainfall"].sum() == pytest.approx(values[:, 0].sum(), rel=0.03)
