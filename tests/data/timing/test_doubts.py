"""Plain amounts are not doubted, however they are picked. The loggers' tests have the others."""

import warnings

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.timing.doubts import doubt_about


@pytest.mark.parametrize("name", ["amsterdam", "ceara", "colorado", "emilia", "front_range"])
def test_real_networks_and_events_picked_from_them_are_not_doubted(networks, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rg.RainnetWarning)
        rain = rg.read_rainfall(next((networks / name).glob("rain.csv*")), missing="none")
    wettest = np.argsort(-rain.fillna(0).mean("gauge").values)
    scattered = np.random.default_rng(0).permutation(len(rain))
    summers = rain["time"].dt.month.isin([6, 7, 8]).values
    around = slice(max(0, wettest[0] - 6), wettest[0] + 6)
    for rows in (slice(None), wettest[:5], wettest[:60], scattered[:40], summers, around):
        assert doubt_about(rain[rows]) is None


def test_one_daily_gauge_is_found_among_many_hourly_ones():
    times = pd.date_range("2020-01-01", periods=9000, freq="h")
    values = np.random.default_rng(0).integers(0, 2, (len(times), 300)).astype(float)
    values[times.hour != 9, 217] = np.nan
    rain = xr.DataArray(values, {"time": times, "gauge": np.arange(300)}, ("time", "gauge"))
    assert "217 in steps of 1 day" in doubt_about(rain).sign


def test_a_lazy_record_is_judged_by_its_times_and_not_loaded():
    unloadable = dask.array.from_delayed(dask.delayed(pytest.fail)("loaded"), (4, 2), float)
    times = pd.date_range("2020-01-01", periods=4, freq="h")
    rain = xr.DataArray(unloadable, {"time": times, "gauge": ["A", "B"]}, ("time", "gauge"))
    assert doubt_about(rain) is None
    assert doubt_about(rain.assign_coords(time=times + pd.to_timedelta([0, 7, 3, 1], unit="s")))
