"""SWAT+: a `.pcp` file for each station, and their list, `pcp.cli`.

The rules are those of the engine's `cli_pmeas.f90`, `cli_precip_control.f90` and `search.f90`. It
counts lines, so every step of every day needs one. It searches the list by bisection, so that is
sorted.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, crs_of, is_local, transform
from rainnet_geo.data.intervals import DAY
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.write.forcing.stations import remark, station_names
from rainnet_geo.io.write.forcing.steps import MINUTE, RegularSteps

TITLE, USUAL_NAME = "SWAT+", "pcp.cli"
MISSING = "They are written as -99, and SWAT+ draws those days from its weather generator."
_LONGEST_NAME = 46  # characters: the engine keeps 50 of a file's name, with its ending
_NO_READING = -99.0  # the usual code: the engine takes all from -97 down as missing


def main_file(path: Path) -> Path:
    if path.suffix.lower() == ".pcp":
        warn(f"SWAT+'s files are named after the catchments, and not {path.name}.")
        return path.with_name(USUAL_NAME)
    return path if path.suffix.lower() == ".cli" else path / USUAL_NAME


def check(steps: RegularSteps) -> None:
    first, length = steps.edges[0], steps.length
    if length is None or DAY % length or length % MINUTE:
        raise InputError(
            f"SWAT+ takes days, or equal parts of a day in whole minutes, but these steps are of "
            f"{steps}. Give daily or shorter readings (step=, --step), and no longer total."
        )
    if length < DAY and (first - first.normalize()) % length:
        raise InputError(
            f"SWAT+ counts its steps from midnight, but these of {steps} begin at {first} "
            f"{steps.clock}".rstrip()
            + ". Sum them to days (total='day', --total day), or bring them to other steps (step=, "
            "--step)."
        )


def names(catchments: Iterable[object]) -> list[str]:
    return station_names(catchments, TITLE, _LONGEST_NAME)


def files(stations: list[str], path: Path) -> list[str]:
    return [path.name, *(f"{station}.pcp" for station in stations)]


def write(rain: xr.DataArray, steps: RegularSteps, drafts: list[Path]) -> None:
    listed, *stations = drafts
    lines = ["pcp.cli: written by rainnet-geo", "filename", *sorted(p.name for p in stations)]
    listed.write_text("\n".join(lines) + "\n", encoding="utf-8")
    starts, before = _whole_days(steps)
    minutes = (steps.edges[1] - steps.edges[0]) % DAY // MINUTE
    dates = [f"{year} {day:4}" for year, day in zip(starts.year, starts.day_of_year, strict=True)]
    if minutes:
        numbers = (60 * starts.hour + starts.minute) // minutes + 1
        parts = zip(dates, starts.month, starts.day, numbers, strict=True)
        dates = [f"{date} {month:3} {day:3} {number:4}" for date, month, day, number in parts]
    years = starts[-1].year - starts[0].year + 1
    described = zip(stations, rain["catchment"].values, _places(rain), rain.values.T, strict=True)
    for path, catchment, (longitude, latitude, elevation), values in described:
        series = np.full(len(starts), _NO_READING)
        series[before + steps.rows] = np.nan_to_num(values, nan=_NO_READING)
        with path.open("w", encoding="utf-8") as file:
            file.write(f"{path.name}: mm on {remark(catchment)} {steps.clock}".rstrip() + "\n")
            file.write("nbyr tstep       lat        lon     elev\n")
            file.write(
                f"{years:4} {minutes:5} {latitude:9.5f} {longitude:10.5f} {elevation:8.1f}\n"
            )
            rows = zip(dates, series.tolist(), strict=True)
            file.writelines(f"{date} {depth:10.4f}\n" for date, depth in rows)


def _whole_days(steps: RegularSteps) -> tuple[pd.DatetimeIndex, int]:
    """The start of each line's step, and how many lines come before the first of the `steps`."""
    first, length = steps.edges[0], steps.edges[1] - steps.edges[0]
    if length == DAY:
        date = (first + DAY / 2 - MINUTE).normalize()
        if date != first:
            warn(
                f"SWAT+ knows only dates, and these days begin at {first:%H:%M}. Each has the date "
                f"that holds most of it: that from {first:%Y-%m-%d %H:%M} is {date:%Y-%m-%d}."
            )
        return pd.date_range(date, periods=len(steps), freq=DAY), 0
    starts = pd.date_range(first.floor("D"), steps.edges[-1].ceil("D"), freq=length)[:-1]
    if len(starts) > len(steps):
        warn(
            f"SWAT+ takes whole days, but the rain is from {first} to {steps.edges[-1]}. The rest "
            "of the first and last day is written as -99: simulate only the whole days."
        )
    return starts, (first - starts[0]) // length


def _places(rain: xr.DataArray) -> NDArray:
    """Each centroid's longitude and latitude, and the mean elevation. What is unknown is 0."""
    places, crs = np.zeros((rain.sizes["catchment"], 3)), crs_of(rain)
    if "elevation" in rain.coords:
        places[:, 2] = np.nan_to_num(rain["elevation"].values)
    if crs is None or is_local(crs) or "outline" not in rain.coords:
        warn(
            "The catchments' place on the globe is unknown, so their latitude and longitude are "
            "written as 0. Give each weather station its file by name, in weather-sta.cli."
        )
        return places
    centres = shapely.get_coordinates(shapely.centroid(shapely.from_wkt(rain["outline"].values)))
    places[:, :2] = transform(centres, crs, WGS84)
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    return places
