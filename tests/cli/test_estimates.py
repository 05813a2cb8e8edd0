"""The commands fit, map, areal and validate, and map on a cluster."""

import json
import os
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.estimate import plan

pytestmark = pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")
VARIOGRAM = "exponential:sill=900,range=60000,nugget=100"


@pytest.fixture(scope="module")
def given(sample_folder):
    """Two years of the sample, as arguments and as a record."""
    rain, gauges = sample_folder / "rain.csv", sample_folder / "gauges.csv"
    words = (rain, "--gauges", gauges, "--start", "1990", "--end", "1991")
    return words, rg.read_rainfall(rain, gauges=gauges, start="1990", end="1991")


@pytest.fixture(scope="module")
def model(given, rainnet, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "model.json"
    assert "inverse distance" in rainnet("fit", *given[0], "-o", path).stdout
    return path


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".zarr"])
def test_a_streamed_map_equals_the_librarys(suffix, given, model, rainnet, tmp_path, monkeypatch):
    expected = rg.interpolate(given[1], resolution=20_000, model=model)
    monkeypatch.setattr(plan, "VALUES_AT_ONCE", 7 * expected["rainfall"][0].size)
    path = tmp_path / f"map{suffix}"
    rainnet("map", *given[0], "--model", model, "--resolution", 20_000, "-o", path)
    for name in ("rainfall", "std", "probability"):
        if suffix == ".tif":
            with rasterio.open(
                path if name == "rainfall" else path.with_stem(f"map_{name}")
            ) as tif:
                found = tif.read()
                assert tif.descriptions[1].startswith("1990-02-01")
        else:
            with xr.open_dataset(path) as stored:
                found = stored[name].values
        np.testing.assert_allclose(found, expected[name], 1e-4, 2e-3)


@pytest.mark.parametrize("method", ["auto", "idw"])
def test_points_come_out_as_a_table(method, given, model, rainnet, tmp_path):
    (tmp_path / "at.csv").write_text("id,lon,lat\n007,-105.2,39.7\n=B,-106,38\n")
    rainnet(
        "map",
        *given[0],
        "--model",
        model,
        "--method",
        method,
        "--at",
        tmp_path / "at.csv",
        "-o",
        tmp_path / "p.csv",
    )
    table = pd.read_csv(tmp_path / "p.csv", dtype={"id": str})
    assert ",".join(table) == "time,id,rainfall,std,lower,upper,probability"
    assert table["std"].isna().all() == (method == "idw")
    assert (len(table), table["id"][0]) == (48, "007")


def test_a_masked_yearly_total(given, rainnet, tmp_path, sample_folder):
    basins = sample_folder / "catchments.shp"
    how = ("--variogram", VARIOGRAM, "--total", "year", "--catchments", basins, "--mask")
    rainnet("map", *given[0], *how, "--resolution", 5000, "-o", tmp_path / "years.tif")
    with rasterio.open(tmp_path / "years.tif") as written:
        assert (written.count, written.crs) == (2, gpd.read_file(basins).crs)
        area = np.isfinite(written.read(1)).sum() * 5000**2
    assert 1 < area / gpd.read_file(basins).area.sum() < 1.15


def test_areal_gives_the_librarys_means(given, model, rainnet, tmp_path, sample_folder):
    basins = sample_folder / "catchments.shp"
    rainnet("areal", *given[0], "--model", model, "--catchments", basins, "-o", tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert ",".join(table) == "time,catchment,rainfall,std,lower,upper,n_gauges"
    expected = given[1].rainnet.areal_mean(basins, model=model).rainnet.to_geodataframe()
    np.testing.assert_allclose(table.iloc[:, 2:], expected[list(table)[2:]].astype(float), 1e-4)


def test_validate_writes_scores_and_predictions(given, rainnet, tmp_path):
    outputs = ("-o", tmp_path / "s.csv", "--predictions", tmp_path / "p.csv")
    result = rainnet("validate", *given[0], "--method", "doe", *outputs, "--progress", "json")
    scores, predictions = pd.read_csv(tmp_path / "s.csv"), pd.read_csv(tmp_path / "p.csv")
    error = predictions["rainfall"] - predictions["observed"]
    assert len(predictions) == given[1].count()
    assert scores["rmse"][0] == pytest.approx(np.sqrt((error**2).mean()), rel=1e-4)
    assert "progress" in {json.loads(line)["event"] for line in result.stderr.splitlines()}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--variogram", "cubic:sill=1"), "no 'cubic' variogram"),
        (("--resolution", "1"), "limit"),
        (("--variables", "rain"), "gives rainfall"),
        (("--scheduler", "nonsense://", "--variogram", VARIOGRAM), "No Dask scheduler"),
    ],
)
def test_bad_options_get_a_message_and_leave_no_file(options, words, given, rainnet, tmp_path):
    result = rainnet("map", *given[0], *options, "-o", tmp_path / "map.nc", status=2)
    assert words in result.stderr
    assert not list(tmp_path.iterdir())


def test_help_loads_none_of_the_scientific_stack():
    code = (
        "import sys; from rainnet_geo.cli.main import main\n"
        "main(['--help'], standalone_mode=False)\n"
        "sys.exit(bool({'numpy', 'xarray', 'pandas', 'numba'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.fixture(scope="module")
def cluster():
    from distributed import Client, LocalCluster

    how = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**how) as made, Client(made, set_as_default=False) as client:
        yield client


def test_a_cluster_gives_the_same_results(
    cluster, given, model, rainnet, tmp_path, sample_folder, monkeypatch
):
    monkeypatch.setattr(plan, "VALUES_AT_ONCE", 200_000)
    how = (*given[0], "--model", model, "--scheduler", cluster.scheduler.address)
    basins = sample_folder / "catchments.shp"
    rainnet("map", *how, "--resolution", 5000, "-o", tmp_path / "map.nc")
    rainnet("areal", *how, "--catchments", basins, "-o", tmp_path / "means.nc")
    lazy = rg.interpolate(given[1], resolution=5000, model=model, chunks=9)
    for name, expected in (
        ("map.nc", lazy.compute(scheduler=cluster)),
        ("means.nc", rg.areal_mean(given[1], basins, model=model)),
    ):
        with xr.open_dataset(tmp_path / name) as found:
            for variable in expected:
                np.testing.assert_allclose(found[variable], expected[variable], 1e-3, 2e-3)


def test_a_worker_killed_in_mid_run_loses_nothing(cluster, given, rainnet, tmp_path, monkeypatch):
    from rainnet_geo.cli.console import Console

    monkeypatch.setattr(plan, "VALUES_AT_ONCE", 1)
    victims = list(cluster.run(os.getpid).values())[:1]

    def kill_one(self, task, done):
        if task == "Mapping" and done > 0.2 and victims:
            os.kill(victims.pop(), 9)

    monkeypatch.setattr(Console, "progress", kill_one)
    how = (
        "--variogram",
        VARIOGRAM,
        "--resolution",
        10_000,
        "--scheduler",
        cluster.scheduler.address,
    )
    rainnet("map", *given[0], *how, "-o", tmp_path / "map.zarr")
    expected = rg.interpolate(given[1], resolution=10_000, variogram=VARIOGRAM)
    assert not victims
    with xr.open_zarr(tmp_path / "map.zarr") as found:
        for name in expected:
            np.testing.assert_allclose(found[name], expected[name], 1e-4, 2e-3)
        ends = expected.get_index("time").shift(1, "MS")
        np.testing.assert_array_equal(found["time_bnds"], np.column_stack([expected["time"], ends]))
