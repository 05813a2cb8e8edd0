"""`rainnet longterm` and `rainnet density`."""

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import rainnet_geo as rg

VENEZUELA = ("--area", 3e10, "--variogram", "bessel:sill=54400,range=42735")
YEARLY = "exponential:sill=9000,range=200000,nugget=1000"


@pytest.fixture(scope="module")
def basins(sample_folder, tmp_path_factory):
    path = tmp_path_factory.mktemp("basins") / "basins.gpkg"
    gpd.read_file(sample_folder / "catchments.shp").iloc[[0, 1]].to_file(path)
    return path


@pytest.fixture(scope="module")
def inputs(sample_folder, basins):
    rain, gauges = sample_folder / "rain.csv", sample_folder / "gauges.csv"
    return rain, "--gauges", gauges, "--catchments", basins


def test_longterm_writes_what_the_function_finds(rainnet, inputs, basins, tmp_path):
    output = tmp_path / "long.gpkg"
    result = rainnet("longterm", *inputs, "--period", "water_year", "--keep", 4, "-o", output)
    found = rg.long_term_mean(rg.sample().rain, basins, period="water_year", keep=4)
    layers = set(pyogrio.list_layers(output)[:, 0])
    assert layers == {"catchments", "gauges", "running", "totals", "curves"}
    written = gpd.read_file(output, layer="catchments")
    assert written["rainfall"].tolist() == pytest.approx(found.catchments["rainfall"].tolist())
    assert result.stdout.startswith(found.summary)
    assert "October to September" in result.stdout
    assert f"Keep for Yampa: {found.gauges['id'][0]}" in result.stdout


def test_a_design_needs_no_readings(rainnet, tmp_path):
    output = tmp_path / "curves.csv"
    result = rainnet(
        "longterm", *VENEZUELA, "--yearly-cost", 100, "--table", "curves", "-o", output
    )
    assert "3 gauges for 10 years" in result.stdout
    assert "The cheapest design is 1 gauge for 20 years, which costs 2,000." in result.stdout
    assert list(pd.read_csv(output)) == ["catchment", "std", "n_gauges", "years"]


def test_gauges_put_down_at_random_need_longer_than_those_spread_evenly(rainnet):
    options = (*VENEZUELA, "--years", 10, "--spread")
    assert "4 gauges for 10 years" in rainnet("longterm", *options, "random").stdout
    assert "3 gauges for 10 years" in rainnet("longterm", *options, "stratified").stdout


def test_a_target_out_of_reach_is_an_answer_and_no_error(rainnet):
    assert "No number of gauges can reach" in rainnet("longterm", *VENEZUELA, "--years", 5).stdout


def test_each_gauge_of_a_planned_network_has_its_own_error(rainnet, tmp_path):
    gauges, output = tmp_path / "gauges.csv", tmp_path / "out.csv"
    gauges.write_text("id,x,y,noise\na,0,0,0\nb,9000000,0,10000\n")
    planned = ("--gauges", gauges, "--crs", "local", "--variogram", YEARLY, "--years", 4)
    rainnet("longterm", *planned, "--error-field", "noise", "-o", output)
    assert pd.read_csv(output)["std"][0] ** 2 == pytest.approx(1 / (4 / 10_000 + 4 / 20_000))


def test_density_counts_gauges_and_tries_the_network(rainnet, inputs, tmp_path):
    output = tmp_path / "density.csv"
    result = rainnet("density", *inputs, "--storm", "convective", "-o", output)
    table = pd.read_csv(output)
    assert "over 4 storm radii" in result.stderr
    assert result.stdout.startswith("Gauges needed in each catchment")
    assert table["n_gauges"].tolist() == [8, 3]
    assert (table["flood_gauges"] > table["n_gauges"]).all()
    assert (table["missed"] > 0.5).all()


def test_density_says_what_it_rests_on(rainnet, tmp_path):
    said = rainnet("density", "--area", 1e8, "-o", tmp_path / "density.csv").stdout
    assert "rests on a usual day of heavy rain" in said
    row = pd.read_csv(tmp_path / "density.csv").iloc[0]
    assert row["flood_gauges"] > row["for_smooth_storms"] == 1
    assert row["long_term_gauges"] == 4  # at his β, eq. 59 gives 0.53 for 3 and 0.46 for 4


def test_density_repeats_eaglesons_first_example(rainnet):
    result = rainnet("density", "--area", 1.4e9, "--shape", 1, "--radius", 13_229)
    assert result.stdout.startswith("Gauges needed: 4 for peak flow within 10%")


def test_a_model_stands_in_for_a_variogram(rainnet, tmp_path):
    path, area = tmp_path / "model.json", ("--area", 1e9)
    rain = rg.sample().rain[-12:].dropna("gauge")[:, :12].drop_vars("elevation")
    model = rg.fit(rain)
    model.save(path)
    for command in ("longterm", "density"):
        from_model = rainnet(command, *area, "--model", path)
        assert from_model.stdout == rainnet(command, *area, "--variogram", model.variogram).stdout
        assert "step" in from_model.stderr


def test_an_area_that_was_meant_as_square_kilometres_is_pointed_out(rainnet):
    assert "0.03 km²" in rainnet("density", "--area", 30_000).stderr


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (("longterm",), "Name the readings"),
        (("longterm", *VENEZUELA, "--rho", 1), "strictly between -1 and 1"),
        (("longterm", *VENEZUELA, "--keep", 3), "--keep needs RAIN or --gauges"),
        (("longterm", *VENEZUELA, "--table", "totals"), "without RAIN"),
        (("longterm", "--area", 1e9, "--variogram", "power:sill=1,exponent=1"), "unbounded"),
        (("density",), "Give the catchments"),
        (("density", "--area", 1e9, "--peak-error", 0), "--peak-error"),
        (("density", "--area", "nan"), "area"),
    ],
)
def test_an_impossible_request_says_why_and_writes_nothing(rainnet, tmp_path, arguments, why):
    assert why in rainnet(*arguments, "-o", tmp_path / "out.csv", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_more_gauges_than_exist_cannot_be_kept(rainnet, inputs):
    result = rainnet("longterm", *inputs[1:], "--variogram", YEARLY, "--keep", 400, status=2)
    assert "the network has only 366" in result.stderr
