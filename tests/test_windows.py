"""What Windows does differently. On other systems its behaviour is simulated."""

import io
import os
import pickle
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.main import main
from rainnet_geo.io.read.bytes.stores import open_lazily
from rainnet_geo.io.read.rasters import read_template
from tests.io.read.grids.made import radar
from tests.io.write.written import GRID, NAMES, field, means, record

IDW = ("--method", "idw")


class AsciiOnly(netCDF4.Dataset):
    """The NetCDF library as it is on Windows."""

    def __init__(self, name, *arguments, **options):
        if options.get("memory") is None and not str(Path(name).absolute()).isascii():
            raise PermissionError(13, "Permission denied", name)
        super().__init__(name, *arguments, **options)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder, and the temporary folder in it, with letters of no one code page."""
    folder = tmp_path / "Zoë Dvořák 雨"
    (folder / "Temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "Temp"))
    monkeypatch.chdir(folder)
    if sys.platform != "win32":
        monkeypatch.setattr(netCDF4, "Dataset", AsciiOnly)
    return folder


@pytest.fixture
def hold(monkeypatch):
    """Open a file as QGIS would, so that it can be neither renamed nor replaced."""
    held = set()

    def refusing(rename):
        def guarded(source, target):
            if held & {Path(source), Path(target)}:
                error = PermissionError(13, "The file is being used by another process")
                error.winerror = 32
                raise error
            return rename(source, target)

        return guarded

    if sys.platform == "win32":
        with ExitStack() as files:
            yield lambda path: files.enter_context(path.open("rb"))
    else:
        for name in ("rename", "replace"):
            monkeypatch.setattr(os, name, refusing(getattr(os, name)))
        yield held.add


@pytest.fixture
def given(tmp_path):
    """The arguments for a small record, and for its catchments."""
    record().fillna(0).rainnet.to_netcdf(tmp_path / "rain.nc")
    means().isel(time=0).rainnet.to_geodataframe()[["catchment", "geometry"]].to_file(
        tmp_path / "basins.gpkg"
    )
    return tmp_path / "rain.nc", "--catchments", tmp_path / "basins.gpkg"


@pytest.mark.parametrize("relative", [False, True])
def test_netcdf_is_written_and_read_in_a_folder_with_any_letters(relative, home):
    folder = Path() if relative else home
    record().rainnet.to_netcdf(folder / "déšť.nc")
    np.testing.assert_array_equal(rg.read_rainfall(folder / "déšť.nc").sel(gauge=NAMES), record())
    for _ in range(2):  # a template that was read can be replaced
        field().rainnet.to_netcdf(folder / "map.nc")
        assert read_template(folder / "map.nc") == GRID


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_grid_in_such_a_folder_is_read_lazily_even_by_a_worker(kind, home, tmp_path):
    heights = xr.DataArray(np.arange(12.0).reshape(3, 4), dims=("y", "x"), name="dem")
    heights.to_netcdf(tmp_path / "dem.nc", format=kind, engine="netcdf4")
    with open_lazily((tmp_path / "dem.nc").rename(home / "dem.nc"), "netcdf4") as opened:
        sent = pickle.dumps(opened["dem"])
    assert heights.values.tobytes() not in sent
    np.testing.assert_array_equal(pickle.loads(sent)[1:], heights[1:])


@pytest.mark.parametrize(
    ("command", "output", "open_file"),
    [
        ("map", "map.tif", "map.tif"),
        ("map", "map.tif", "map_std.tif"),
        ("areal", "means.gpkg", "means.gpkg"),
        ("importance", "gauges.gpkg", "gauges.gpkg"),
        ("longterm", "years.csv", "years.csv"),
        ("run", "", "total_upper.tif"),
    ],
)
def test_a_file_that_is_open_is_found_out_before_the_readings_are_read(
    command, output, open_file, given, hold, rainnet, tmp_path
):
    (tmp_path / open_file).write_text("earlier")
    hold(tmp_path / open_file)
    said = rainnet(command, *given, "-o", tmp_path / output, status=2).stderr
    assert said.startswith(f"Error: {tmp_path / open_file} cannot be replaced, since another")


@pytest.mark.parametrize(
    ("command", "output", "open_file"),
    [("map", "map.tif", "map.tif"), ("areal", "means.nc", "means.nc"), ("run", "", "total.tif")],
)
def test_a_file_that_is_opened_during_the_work_costs_no_result(
    command, output, open_file, given, hold, rainnet, tmp_path, monkeypatch
):
    out, calm = tmp_path / "out", tmp_path / "calm"
    rainnet(command, *given, *IDW, "-o", calm / output)
    out.mkdir()
    (out / open_file).write_text("earlier")
    monkeypatch.setattr(Console, "progress", lambda *_: hold(out / open_file))
    said = rainnet(command, *given, *IDW, "-o", out / output, status=2).stderr
    kept = out / "rainnet-new-1"
    assert f"The new results are kept in {kept}." in said
    assert sorted(out.iterdir()) == sorted([kept, out / open_file])
    assert (out / open_file).read_text() == "earlier"
    assert {path.name for path in kept.iterdir()} == {path.name for path in calm.iterdir()}
    assert (kept / open_file).read_bytes() == (calm / open_file).read_bytes()


@pytest.mark.parametrize("page", ["cp1250", "cp1251", "cp1252"])
def test_redirected_output_survives_any_code_page(page, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), page))
    monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), page))
    for name in main.list_commands(None):
        main([name, "--help"], standalone_mode=False)
    print("Łódź: 5 km², 雨", flush=True)
    Console("none").say("Łódź: 5 km², 雨")
    expected = {
        "cp1250": r"Łódź: 5 km2, \u96e8",
        "cp1251": r"\u0141odz: 5 km2, \u96e8",
        "cp1252": r"\u0141ódz: 5 km², \u96e8",
    }
    for stream in (sys.stdout, sys.stderr):
        assert stream.buffer.getvalue().decode(page).splitlines()[-1] == expected[page]


def test_a_grid_is_read_from_a_folder_with_any_letters(home):
    rg.read_grid(radar()).to_dataset().rainnet.to_netcdf("radar.nc")
    np.testing.assert_array_equal(rg.read_grid("radar.nc"), radar())
