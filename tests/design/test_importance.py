import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import rainnet_geo as rg
from tests.design.network_twins import VARIOGRAMS, Twin, catchments, layer, scatter

pytestmark = pytest.mark.usefixtures("coarse_catchments")
VARIOGRAM = VARIOGRAMS[0]


def ranked(gauges, **options):
    return rg.gauge_importance(gauges, catchments(), **{"variogram": VARIOGRAM} | options)


def numbers(table):
    return [int(name[1:]) for name in table["id"]]


@pytest.mark.parametrize("variogram", VARIOGRAMS, ids=lambda variogram: variogram.kind)
def test_every_column_equals_kriging_solved_anew(variogram):
    xy, twin = scatter(12, seed=1), Twin(variogram)
    table = ranked(layer(xy), variogram=variogram)
    order, error = numbers(table), twin.error(xy)
    without = [error(set(order) - {gauge}) - error(order) for gauge in order]
    assert list(table["rank"]) == list(range(1, 13))
    np.testing.assert_allclose(table["weight"], twin.kriging(xy)(order)[0] @ twin.shares)
    np.testing.assert_allclose(table["importance"], without, rtol=1e-6)
    np.testing.assert_allclose(table["variance_after"], [error(order[:k]) for k in range(1, 13)])
    np.testing.assert_allclose(table["std_after"] ** 2, table["variance_after"])
    assert table["relative_error"].iloc[-1] == pytest.approx(1)


def test_each_catchment_can_have_its_own_ranking():
    gauges = layer(scatter(9, seed=2))
    table = ranked(gauges, by_catchment=True)
    for name, outline in catchments().groupby("name"):
        alone = rg.gauge_importance(gauges, outline, variogram=VARIOGRAM)
        own = table[table["catchment"] == name].drop(columns="catchment")
        pd.testing.assert_frame_equal(own.reset_index(drop=True), alone)
        assert table.attrs["catchment_variance"][name] == pytest.approx(alone.attrs["variance"])


@pytest.mark.parametrize(("weight_by", "shares"), [("equal", [0.5, 0.5]), ("people", [0.1, 0.9])])
def test_catchments_count_as_the_user_weights_them(weight_by, shares):
    xy = scatter(8, seed=3)
    table, error = ranked(layer(xy), weight_by=weight_by), Twin(VARIOGRAM).error(xy, shares)
    assert numbers(table)[0] == min(range(8), key=lambda gauge: error([gauge]))
    assert table.attrs["variance"] == pytest.approx(error(range(8)))


@pytest.mark.filterwarnings("ignore:These catchments are far")
@given(st.integers(0, 10_000), st.integers(2, 25), st.sampled_from(VARIOGRAMS))
def test_adding_a_gauge_never_raises_the_variance(seed, count, variogram):
    gauges = layer(scatter(count, seed))
    fewer, more = (ranked(some, variogram=variogram) for some in (gauges[:-1], gauges))
    assert more["weight"].sum() == pytest.approx(1)
    for name, variance in more.attrs["catchment_variance"].items():
        assert variance <= fewer.attrs["catchment_variance"][name] * (1 + 1e-9)


def test_neither_the_order_of_gauges_nor_their_crs_matters():
    gauges = layer(scatter(15, seed=4))
    plain, other = ranked(gauges), ranked(gauges[::-1].to_crs(4326))
    assert other.crs == "EPSG:4326"
    assert list(other["id"]) == list(plain["id"])
    np.testing.assert_allclose(other["importance"], plain["importance"], rtol=1e-3)


def test_a_lone_gauge_has_all_the_weight_and_cannot_be_spared():
    (row,) = ranked(layer(scatter(1, seed=5))).itertuples()
    assert (row.rank, row.weight, row.importance) == (1, pytest.approx(1), np.inf)


def test_gauges_at_one_place_share_a_row():
    xy = scatter(5, seed=6)
    with pytest.warns(rg.RainnetWarning, match="g1 and g5"):
        table = ranked(layer(np.vstack([xy, xy[1]]))).set_index("id")
    assert table["merged_with"].to_dict() == {"g0": "", "g1": "g5", "g2": "", "g3": "", "g4": ""}


def test_a_variogram_too_smooth_to_leave_an_error_is_pointed_out():
    with pytest.warns(rg.RainnetWarning, match="Give it a nugget"):
        ranked(layer(scatter(150, seed=7)), variogram="gaussian:sill=30,range=60000")


@pytest.mark.parametrize("which", range(4))
def test_weights_and_errors_match_gstat(files, sample_folder, which):
    reference = files / "reference"
    expected = pd.read_csv(reference / "expected_areal.csv")
    variogram, time = expected["variogram"].unique()[which], expected["time"].unique()[which % 3]
    expected = expected.set_index(["variogram", "time", "catchment"]).sort_index()
    expected = expected.loc[variogram, time]
    rain = pd.read_csv(reference / "rain.csv", index_col="time").loc[time].dropna()
    gauges = pd.read_csv(reference / "gauges.csv", dtype={"id": str})
    table = rg.gauge_importance(
        gauges[gauges["id"].isin(rain.index)],
        gpd.read_file(sample_folder / "catchments.shp"),
        variogram=variogram,
        crs="EPSG:26913",
        by_catchment=True,
    )
    means = (table["weight"] * table["id"].map(rain)).groupby(table["catchment"]).sum()
    errors = table.groupby("catchment")["std_after"].last()
    np.testing.assert_allclose(means[expected.index], expected["rainfall"], rtol=0.015)
    np.testing.assert_allclose(errors[expected.index], expected["std"], rtol=0.03)


@pytest.fixture
def record():
    """Five years of months. g0 closed in 2001, g1 in June 2004, and g2 never reported."""
    xy, times = scatter(8, seed=8), pd.date_range("2000-01", "2004-12", freq="MS")
    values = np.random.default_rng(8).gamma(2, 30, (len(times), 8))
    values[24:, 0] = values[54:, 1] = values[:, 2] = np.nan
    coordinates = {"time": times, "gauge": layer(xy)["id"].to_numpy()}
    coordinates |= {"x": ("gauge", xy[:, 0]), "y": ("gauge", xy[:, 1])}
    return xr.DataArray(values, coordinates, ("time", "gauge"), attrs={"crs": "EPSG:32632"})


@pytest.mark.parametrize(
    ("since", "left_out"), [(None, {0, 2}), (2001, {2}), ("2004-07", {0, 1, 2})]
)
def test_a_gauge_that_closed_long_ago_is_not_in_todays_network(record, since, left_out):
    with pytest.warns(rg.RainnetWarning, match="no readings.*g2"):
        table = ranked(record, active_since=since)
    assert set(numbers(table)) == set(range(8)) - left_out
    assert f"{8 - len(left_out)} of 8 gauges" in table.attrs["network"]


def test_every_gauge_counts_on_request(record):
    assert len(ranked(record, active_since="all")) == 8


def test_a_table_can_say_which_gauges_have_closed():
    gauges = layer(scatter(4, seed=9), last_reading=["1999-05-01", "", None, "2020-01-31"])
    assert set(ranked(gauges)["id"]) == {"g1", "g2", "g3"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variogram": None}, "places alone do not tell"),
        ({"weight_by": "sheep"}, "no column 'sheep'.*name, people"),
        ({"weight_by": "name"}, "not a number for these catchments: west, east"),
        ({"active_since": "1990"}, "carry no dates"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(options, message):
    with pytest.raises(rg.InputError, match=message):
        ranked(layer(scatter(4, seed=10)), **options)


@pytest.mark.parametrize(
    ("since", "message"), [("2030", "the last is of 2004-12-01"), ("spring", "year, month or day")]
)
def test_a_date_that_leaves_no_network_says_why(record, since, message):
    with pytest.raises(rg.InputError, match=message):
        ranked(record.drop_sel(gauge="g2"), active_since=since)
