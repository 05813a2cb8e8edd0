"""What an installation holds: its dependencies and its licences."""

import runpy
import sys
import zlib

import xarray as xr

from rainnet_geo.io.write import netcdf
from tests.io.write.written import axis, field


def test_a_netcdf_file_holds_the_same_rain_without_isal(tmp_path, monkeypatch):
    rain = field()
    netcdf.write_field([rain], tmp_path / "with.nc", axis())
    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    without = runpy.run_path(netcdf.__file__)
    assert without["compress"] is zlib.compress
    without["write_field"]([rain], tmp_path / "without.nc", axis())
    found = xr.load_dataset(tmp_path / "without.nc")
    xr.testing.assert_equal(found, xr.load_dataset(tmp_path / "with.nc"))
    assert found["rainfall"].max() == rain["rainfall"].max() > 0
