"""Run in the synthetic sample's folder: it makes the logger and satellite files to try."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

TIP = 0.2  # mm


def write_loggers() -> None:
    """A file for each gauge, with each hour's tips spread evenly. An outage leaves no trace."""
    Path("loggers").mkdir(exist_ok=True)
    for gauge, rain in pd.read_csv("rain.csv", index_col=0, parse_dates=True).items():
        tips = (rain.fillna(0) / TIP).round().astype(int)
        hours = np.concatenate([(np.arange(count) + 0.5) / count for count in tips])
        times = tips.index.repeat(tips) - pd.to_timedelta(hours, "h").round("s")
        pd.DataFrame({"time": times.sort_values()}).to_csv(f"loggers/{gauge}.csv", index=False)


def write_satellite() -> None:
    """The radar's days, on cells of 10 km."""
    with xr.open_dataset("radar.nc", decode_coords="all") as radar:
        days = radar["rainfall"].resample(time="1D", closed="right", label="left").sum()
        days.coarsen(x=10, y=10).mean().to_netcdf("satellite.nc")


if __name__ == "__main__":
    write_loggers()
    write_satellite()
