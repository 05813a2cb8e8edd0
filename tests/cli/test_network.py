import json

import geopandas as gpd
import pandas as pd
import pytest

import rainnet_geo as rg
from tests.design.network_twins import CRS, catchments, layer, scatter

VARIOGRAM = "exponential:sill=900,range=40000,nugget=100"
GAUGES = layer(scatter(8, seed=1), "00")


def write_points(points, path):
    points.drop(columns="geometry").join(points.get_coordinates()).to_csv(path, index=False)


@pytest.fixture
def design(rainnet, tmp_path, monkeypatch):
    """Run a design command in a folder of gauges, catchments and candidates, without readings."""
    monkeypatch.chdir(tmp_path)
    write_points(GAUGES, "gauges.csv")
    write_points(layer(scatter(6, seed=2), "c", cost=[5, 3, 4, 8, 2, 6]), "sites.csv")
    catchments().to_file("catchments.gpkg")
    inputs = f"--gauges gauges.csv --crs {CRS} --catchments catchments.gpkg --variogram {VARIOGRAM}"

    def run(line, status=0):
        name, *rest = line.split()
        return rainnet(name, *inputs.split(), *rest, status=status)

    return run


def test_importance_writes_what_the_function_gives(design):
    printed = design("importance -o out.csv").stdout
    written = pd.read_csv("out.csv", dtype={"id": str})
    expected = rg.gauge_importance(GAUGES, catchments(), variogram=VARIOGRAM)
    columns = ["id", "rank", "weight", "importance", "variance_after"]
    assert list(written)[:5] == columns
    pd.testing.assert_frame_equal(written[columns], expected[columns], check_dtype=False, rtol=1e-4)
    assert printed.startswith(expected.attrs["summary"])


def test_a_geopackage_adds_the_catchments_with_their_error(design):
    design("select --keep 3 --must-keep 005 -o out.gpkg")
    kept, areas = (gpd.read_file("out.gpkg", layer=name) for name in ("gauges", "catchments"))
    assert kept["id"][0] == "005"
    assert len(kept) == 3
    assert list(areas["catchment"]) == ["west", "east"]
    assert (areas["std_after"] > areas["std"]).all()
    assert areas["variance_after"] @ areas["share"] == pytest.approx(kept["variance_after"][2])


def test_place_spends_a_budget_on_candidates(design):
    printed = design("place --candidates sites.csv --budget 9 -o out.csv").stdout
    written = pd.read_csv("out.csv")
    assert {"id", "x", "y", "variance_after", "std_after", "relative_error"} <= set(written)
    assert 0 < written["cost"].sum() <= 9
    assert "The search was exact" in printed


def test_a_target_met_already_writes_no_sites(design):
    printed = design("place --candidates sites.csv --target-error 150% -o out.gpkg").stdout
    assert printed.startswith("No gauge need be added")
    assert gpd.read_file("out.gpkg", layer="sites").empty


def test_gauges_chosen_by_a_fitted_model_can_be_read_back(rainnet, sample_folder, tmp_path):
    inputs = ["--catchments", sample_folder / "catchments.shp", "--threads", 1]
    readings = [sample_folder / "rain.csv", "--gauges", sample_folder / "gauges.csv"]
    kept, ranked = tmp_path / "kept.csv", tmp_path / "ranked.csv"
    rainnet("select", *readings, *inputs, "--start", 1997, "--keep", 6, "-o", kept)
    rainnet("importance", "--gauges", kept, *inputs, "--variogram", VARIOGRAM, "-o", ranked)
    places = [
        pd.read_csv(path, dtype={"id": str}).set_index("id")[["lon", "lat"]]
        for path in (ranked, sample_folder / "gauges.csv")
    ]
    assert len(places[0]) == 6
    pd.testing.assert_frame_equal(places[0], places[1].loc[places[0].index])


def test_progress_can_be_read_by_a_program(design):
    events = design("select --keep 2 -o out.csv --progress json").stderr.splitlines()
    assert {json.loads(event)["event"] for event in events} == {"progress", "info"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("select --keep 9 -o out.csv", "there are only 8"),
        ("place --candidates sites.csv --budget 1 -o out.csv", "cheapest site, 2"),
        ("importance -o out.tif", ".gpkg"),
        ("importance --start 1990 -o out.csv", "--start"),
        ("place --candidates sites.csv --add 1 -o sites.csv", "input"),
    ],
)
def test_an_impossible_request_says_why_and_writes_nothing(design, tmp_path, line, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in design(line, status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
