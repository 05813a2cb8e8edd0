"""What an installation holds: its dependencies, and what it does without one."""

import ast
import re
import runpy
import sys
import tomllib
import zlib
from pathlib import Path

import xarray as xr

from rainnet_geo.io.write import deflate, netcdf
from tests.io.write.written import axis, field

ROOT = Path(__file__).parent.parent


def imported():
    """The top-level names that the package imports, inside functions too."""
    for path in (ROOT / "rainnet_geo").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_the_dependencies_are_just_what_the_package_imports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in project["dependencies"]}
    used = {"tzdata" if name == "zoneinfo" else name for name in imported()}
    # Dask and hecdss are extras, and are imported only by the jobs that ask for them.
    assert used - sys.stdlib_module_names - {"rainnet_geo", "dask", "hecdss"} == declared


def test_a_netcdf_file_holds_the_same_rain_without_isal(tmp_path, monkeypatch):
    rain = field()
    netcdf.write_field([rain], tmp_path / "with.nc", axis())
    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    without = runpy.run_path(deflate.__file__)
    assert without["compress"] is zlib.compress
    monkeypatch.setattr(netcdf, "deflate", without["deflate"])
    netcdf.write_field([rain], tmp_path / "without.nc", axis())
    found = xr.load_dataset(tmp_path / "without.nc")
    xr.testing.assert_equal(found, xr.load_dataset(tmp_path / "with.nc"))
    assert found["rainfall"].max() == rain["rainfall"].max() > 0
