"""EPA SWMM 5: a rain file in its "standard user-prepared" format, and the lines that use it.

The rules are those of the engine's `rain.c` and `gage.c`. A time names the start of its interval,
to the minute. A step without a line is dry, and a station without any line is an error.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from rainnet_geo.errors import InputError, OutputError
from rainnet_geo.io.write.forcing.stations import remark, station_names
from rainnet_geo.io.write.forcing.steps import MINUTE, RegularSteps

TITLE, USUAL_NAME = "SWMM", "rain.dat"
MISSING = "SWMM has no missing value, and takes them as dry."
_LONGEST_NAME = 79  # characters: rain.c describes a station's id as 80 bytes


def main_file(path: Path) -> Path:
    if path.suffix.lower() == ".inp":
        raise OutputError(f"{path} is the name of a SWMM model. End the rain file's with .dat.")
    if not path.name.isascii() or set(path.name) & set(';"'):
        raise OutputError(
            f"{path}: a SWMM model cannot refer to this name on every system. Give one without "
            "accents, semicolons and quotes."
        )
    return path


def check(steps: RegularSteps) -> None:
    if steps.length is None or not steps.in_whole_minutes:
        raise InputError(
            f"SWMM takes steps of one length that begin on whole minutes, but these are of {steps} "
            f"from {steps.edges[0]}. Give readings of minutes, hours or days (step=, --step)."
        )


def names(catchments: Iterable[object]) -> list[str]:
    return station_names(catchments, TITLE, _LONGEST_NAME)


def files(stations: list[str], path: Path) -> list[str]:
    return [path.name, f"{path.stem}_raingages.inp"]


def write(rain: xr.DataArray, steps: RegularSteps, drafts: list[Path]) -> None:
    readings, section = drafts
    stations = rain["station"].values
    with readings.open("w", encoding="ascii") as file:
        for station, values in zip(stations, rain.values.T, strict=True):
            series = steps.spread(values).round(4)
            shown = series > 0
            shown[np.flatnonzero(np.isfinite(series))[[0, -1]]] = True
            times = steps.edges[:-1][shown].strftime("%Y %m %d %H %M")
            lines = zip(times, series[shown].tolist(), strict=True)
            file.writelines(f"{station} {time} {depth:.4f}\n" for time, depth in lines)
    hours, minutes = divmod((steps.edges[1] - steps.edges[0]) // MINUTE, 60)
    source = f'VOLUME {hours}:{minutes:02} 1.0 FILE "{readings.name}"'
    text = [
        "[RAINGAGES]",
        f";;Paste these lines into the model, and keep {readings.name} in the model's folder.",
        f";;The rain is from {steps.edges[0]} to {steps.edges[-1]} {steps.clock}".rstrip(),
        ";;Name Format Interval SCF Source File Station Units",
    ]
    for station, catchment in zip(stations, rain["catchment"].values, strict=True):
        text += [f";{remark(catchment)}"] * (station != catchment)
        text.append(f"{station} {source} {station} MM")
    section.write_text("\n".join(text) + "\n", encoding="utf-8")
