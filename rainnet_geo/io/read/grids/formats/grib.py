"""GRIB, editions 1 and 2, through GDAL: the fields of weather models, and NOAA's radar."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rainnet_geo.data.timing.step import Step
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids import gdal
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Stack, stated_intervals

# GDAL's names for the whole of the rain: first the amounts, then the rates.
_RAIN = (re.compile(r"APCP|TP|TPRATE|.*QPE.*"), re.compile(r"PRATE|PrecipRate"))
# Where the kind of statistic stands among the values of WMO's product templates 4.8, 4.11 and
# 4.12. Two places on come the unit of its period (code table 4.4), and then its length.
_STATISTIC_AT = {"8": 23, "11": 26, "12": 25}
_ACCUMULATION = 1  # of code table 4.10
_PERIODS = {0: "minutes", 1: "hours", 2: "days", 3: "months", 4: "years", 13: "seconds"}
_HOURS = {10: 3, 11: 6, 12: 12}  # the other units of that table
_MRMS = "209"  # the discipline of NOAA's radar mosaics, whose names tell their periods
_MRMS_RATE = "2min"  # between two mosaics of rates, by NOAA's table of the products


@dataclass(frozen=True)
class _Message:
    band: int
    element: str
    units: str
    time: pd.Timestamp  # at which it is valid: the end of its period
    start: pd.Timestamp | None
    is_forecast: bool
    definition: tuple | None  # equal in two messages only if they are of one member and period


def recognises(source: Source) -> bool:
    return re.search(rb"GRIB...[\x01\x02]", source.opening, re.S) is not None


def read(source: Source, options: GridOptions) -> Stack:
    with gdal.opened(source, "GRIB") as file:
        messages = [_message(band, file.tags(band)) for band in range(1, file.count + 1)]
        element = _choose([message.element for message in messages], source.origin, options)
        messages = _shortest([message for message in messages if message.element == element])
        times, starts = pd.DatetimeIndex([m.time for m in messages]), [m.start for m in messages]
        radar = file.tags(messages[0].band).get("GRIB_DISCIPLINE", "").startswith(_MRMS)
        return Stack(
            source.origin,
            f"GRIB, {element}",
            gdal.values_in(file, source, [message.band for message in messages]),
            file.transform,
            gdal.crs_in(file),
            units=messages[0].units.strip("-") or None,
            times=times.as_unit("ns"),
            intervals=None if None in starts else stated_intervals(starts, times),
            step=_mrms_step(element) if radar else None,
            label="end" if radar or any(message.is_forecast for message in messages) else None,
        )


def _message(band: int, tags: dict[str, str]) -> _Message:
    made, valid = (
        pd.Timestamp(int(tags[f"GRIB_{key}_TIME"].split()[0]), unit="s") for key in ("REF", "VALID")
    )
    element, units, start = tags["GRIB_ELEMENT"], tags.get("GRIB_UNIT", "").strip("[]"), None
    if (at := _STATISTIC_AT.get(tags.get("GRIB_PDS_PDTN", ""))) is not None:
        values = tags["GRIB_PDS_TEMPLATE_ASSEMBLED_VALUES"].split()
        statistic, _, unit, length = map(int, values[at : at + 4])
        period: Any = (
            {"hours": length * _HOURS[unit]} if unit in _HOURS else {_PERIODS[unit]: length}
        )
        start = valid - pd.DateOffset(**period)
        element = re.sub(r"\d\d+[a-z]?$", "", element)  # GDAL adds the period, as in APCP06
        if statistic == _ACCUMULATION:  # a rate that was summed over time is a depth
            units = re.sub(r"^kg/\(m\^2\W*s\)$", "kg/(m^2)", units)
    definition = None if start is None else (made, *values)
    return _Message(band, element, units, valid, start, valid > made, definition)


def _choose(elements: list[str], origin: str, options: GridOptions) -> str:
    names = list(dict.fromkeys(elements))
    if options.variable is not None:
        best = [name for name in names if name.lower() == str(options.variable).lower()]
    else:
        ranked = ([name for name in names if form.fullmatch(name)] for form in _RAIN)
        best = next(filter(None, ranked), names)
    if len(best) != 1:
        problem = "several fields" if best else f"no field {options.variable!r}"
        raise InputError(
            f"{origin} has {problem}. Name the one of rainfall ({flag('variable')}): "
            f"{listing(best or names, 20)}."
        )
    return best[0]


def _shortest(messages: list[_Message]) -> list[_Message]:
    """NOAA's models give the rain of the last hours, and again that since the run began."""
    latest: dict[pd.Timestamp, pd.Timestamp] = {}
    for message in messages:
        if message.start is not None:
            latest[message.time] = max(message.start, latest.get(message.time, message.start))
    kept = [message for message in messages if message.start == latest.get(message.time)]
    return list({message.definition or message.band: message for message in kept}.values())


def _mrms_step(element: str) -> Step | None:
    if period := re.search(r"QPE_?(\d\d)([HM])", element):
        return Step.named(f"{int(period[1])}{'h' if period[2] == 'H' else 'min'}")
    return Step.named(_MRMS_RATE) if element == "PrecipRate" else None
