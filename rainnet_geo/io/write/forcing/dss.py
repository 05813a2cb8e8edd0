"""HEC-DSS 7, for HEC-HMS and HEC-RAS, through the Hydrologic Engineering Center's `hecdss`.

Each station is a regular series of the type PER-CUM, whose times name the ends of their intervals.
"""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rainnet_geo.errors import InputError, OutputError
from rainnet_geo.io.write.forcing.stations import station_names
from rainnet_geo.io.write.forcing.steps import RegularSteps

TITLE, USUAL_NAME = "HEC-DSS", "rain.dss"
MISSING = "They are marked as missing."
_LONGEST_NAME = 64  # characters in a part of a pathname, by HEC's manual
_VERSION = "RAINNET"  # the F part of our pathnames
_UNDEFINED = float(np.finfo(np.float32).min)  # the library's missing value
# The E parts from a minute up, by the length of a step as `RegularSteps` words it.
_INTERVALS = {
    **{f"{n} minutes": f"{n}Minute" for n in (2, 3, 4, 5, 6, 10, 12, 15, 20, 30)},
    **{f"{n} hours": f"{n}Hour" for n in (2, 3, 4, 6, 8, 12)},
    **{f"1 {unit.lower()}": f"1{unit}" for unit in ("Minute", "Hour", "Day", "Month")},
    "7 days": "1Week",
    "12 months": "1Year",
}


def main_file(path: Path) -> Path:
    if path.suffix.lower() != ".dss":
        raise OutputError(f"{path}: HEC's programs open only names that end with .dss. Give one.")
    _library()
    if path.is_file() and _holds_other_records(path):
        raise OutputError(
            f"{path} holds records that rainnet-geo did not write, which would be lost. Give the "
            "output another name: a model can read from several DSS files."
        )
    return path


def check(steps: RegularSteps) -> None:
    if str(steps) not in _INTERVALS or not steps.in_whole_minutes:
        raise InputError(
            "HEC-DSS takes 1, 2, 3, 4, 5, 6, 10, 12, 15, 20 or 30 minutes, 1, 2, 3, 4, 6, 8 or 12 "
            "hours, days, weeks, months or years, that begin on whole minutes. These steps are of "
            f"{steps} from {steps.edges[0]}. Bring them to one of those (step=, --step)."
        )


def names(catchments: Iterable[object]) -> list[str]:
    return station_names(catchments, TITLE, _LONGEST_NAME, blank=" ")


def files(stations: list[str], path: Path) -> list[str]:
    return [path.name]


def write(rain: xr.DataArray, steps: RegularSteps, drafts: list[Path]) -> None:
    hecdss, first_end = _library(), steps.edges[1].to_pydatetime()
    with _opened(drafts[0]) as file:
        for station, values in zip(rain["station"].values, rain.values.T, strict=True):
            series = hecdss.RegularTimeSeries.create(
                np.nan_to_num(steps.spread(values), nan=_UNDEFINED),
                times=[first_end],
                units="MM",
                data_type="PER-CUM",
                path=f"//{station}/PRECIP-INC//{_INTERVALS[str(steps)]}/{_VERSION}/",
            )
            if status := file.put(series):
                raise OSError(f"HEC's library gave the error {status} for {station}")


def _library() -> Any:
    try:
        import hecdss

        hecdss.HecDss.set_global_debug_level(0)  # or it prints
    except ImportError:
        raise OutputError(
            "HEC-DSS files need HEC's library: pip install hecdss, or install rainnet-geo[dss]."
        ) from None
    except OSError:
        raise OutputError(
            "hecdss is installed, but its library does not load here. HEC ships it for Windows "
            "and Linux on x64. Write the file on one of those, or import a CSV with HEC-DSSVue."
        ) from None
    return hecdss


def _opened(path: Path) -> Any:
    hecdss = _library()
    try:
        return hecdss.HecDss(str(path))
    except Exception as error:  # it raises nothing narrower
        raise OSError("HEC's library could not open it") from error


def _holds_other_records(path: Path) -> bool:
    """A project's DSS file holds its flows and results too. Opening it writes, so open a copy."""
    try:
        with path.open("rb") as start:
            if start.read(4) != b"ZDSS":
                return False
        with tempfile.TemporaryDirectory() as folder:
            copy = shutil.copyfile(path, Path(folder, USUAL_NAME))
            with _opened(copy) as file:
                pathnames = [str(pathname) for pathname in file.get_catalog()]
    except OSError:
        return True
    return not all(name.endswith(f"/{_VERSION}/") for name in pathnames)
