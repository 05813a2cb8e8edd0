"""Damaged files for the parsers that we wrote. Each must give a record or an `InputError`.

    python -m benchmarks.fuzz PARSER [--minutes 10] [--seed 0]
    python -m benchmarks.fuzz PARSER --only NUMBER      # one input again, with its traceback

Inputs are the reading cases of the tests, with a few random changes to bytes, cells, lines and
options. A warning that is not ours, and an input that passes the caps, are faults too.
"""

import argparse
import io
import itertools
import json
import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import rainnet_geo as rg

CASES = Path(__file__).parents[1] / "tests" / "files" / "cases"
MOST_SECONDS = 5  # of CPU time for one input, of which nearly all need under 0.1
MOST_BYTES = 1 << 30  # by which one input may raise the peak of memory
STATIONS = (
    b"USC00990417  38.4120  -92.7750  251.0 MO MILL CREEK 2 NE                    HCN      \n"
    b"USC00990533  38.5000 -102.1000 -999.9    OLD TOLL                       GSN     72999\n"
    b"ASN00099001 -31.2000  149.0000   12.0    FAR AWAY\n"
)
MORE_SEEDS = {
    "aligned": [
        b"Oxford\nLocation: Lat 51.761 Lon -1.262, 63 metres amsl\n   yyyy  mm   tmax    rain\n"
        b"              degC      mm\n   1853   1    8.4    62.8\n   1853   2    ---    29.3*\n"
        b"   1853   3    7.7    25.9  Provisional\n",
        b"date        Old Mill  Toll\n13.01.1990       1,5     2\n14.01.1990               4\n",
        b"Start: 1990-01-01\nStep: 1 month\nEnd: 1990-03-01\nrain\n1,5\nNA\n3\n",
    ],
    "delimited": [
        b"// Status: 1 = Real, 3 = Duvidoso, 4 = Acumulado\nData;Chuva;Status\n"
        b"13/01/1990;1,5;1\n14/01/1990;2;3\n15/01/1990;7;4\n",
        b'STATION,DATE,PRCP (in),PRCP_ATTRIBUTES\nA,1990-01-13,0.1,"T,,7,"\n'
        b'A,1990-01-14,2,",O,7,"\n',
        b"Year,Jan,Feb,Mar,Total\n1990,1,2,3,6\n1991,4,T,-99.9,4\n",
        b"id,lon,lat,rain\nA,10 30 00 E,45.1,3\nB,10.2,45.2,0\nC,10.4,45.3,<0.1\n",
        b"id,x,y,1990-01-13,1990-01-14\nA,0,0,1.5,0\nB,900,0,2,4\n",
        b",Rain (mm),,Temperature\ndate,A,B,C\n13-Jan-90 9:00 AM,1,2,7\n13-Jan-90 10:00 AM,0,4,8\n",
    ],
    "pcp": [
        b"Title\n\n\n\n200400100:00001.50\n200400112:00002.00\n2004002     000.0\n",
        b"made up\nnbyr tstep lat lon elev\n1 720 36.2 -94.3 355\n"
        b"2004 1 1 1 1 1.5\n2004 1 1 1 2 2\n",
    ],
}
WORDS = """
    0 -0 -1 1 13 24 31 60 366 1440 2400 999 -9999 1e308 1e-320 nan inf NA T M A . - , ; " ' # ( ] %
    0001-01-01 1677-09-21 1678-01-01 2261-12-31T24:00 9999-12-31 30.02.2020 01/02/03 24:00 25:61
    2021-03-28T02:30 2021-10-31T02:30+02:00 12:00Z UTC+99 99999999999999999999 1,234 1.234,5 ² ٣ ½
    date time year month day hour minute doy station name rain lon lat elevation flag unit total
    start end tz PRCP mm mm/h 0.1mm rr3 Step: Start: 降水量 ß İ １
"""
CELLS = [*WORDS.split(), *" \t\0\r\n\xa0\ufeff\u2028", "", "9" * 5000, "a " * 2000]
OPTIONS = {
    "units": ["mm", "in", "0.1mm", "mm/h", "mm/", ""],
    "layout": ["wide", "long", "event", "gauge-per-row", "year-per-row", "day-per-row"],
    "time_column": ["1", "2", "1,2", "2,3,4", "1,1", "date", ",", "0"],
    "gauge_column": ["1", "2", "name"],
    "value_column": ["1", "2", "3", "99"],
    "date_format": ["day-first", "month-first", "%Y-%m-%d", "%d/%m/%Y %H:%M", "%", "%j"],
    "timezone": ["Europe/Rome", "+05:45", "Pacific/Apia", "x"],
    "separator": [",", ";", "space", "tab"],
    "decimal": [".", ","],
    "encoding": ["cp1252", "utf-16", "cp932", "hex"],
    "missing": ["none", "0", "999,888", ""],
    "start": ["1990", "2021-03", "9999"],
    "crs": ["local", 32632, 4326],
}
TIME_OPTIONS = {
    "step": ["1s", "1min", "7min", "1h", "5h", "1D", "3D", "1MS", "month", "0h", "-1h", "9999999D"],
    "readings": ["amounts", "tips", "wet-only", "counter"],
    "tip": [0.2, 0.254, 0, -1, 1e308, float("nan")],
    "label": ["start", "end"],
    "day_start": ["09:00", "00:00", "02:30", "23:59", "24:00", "9", "x"],
    "timezone": OPTIONS["timezone"],
}
PARSERS = ("delimited", "aligned", "dly", "stations", "pcp", "times")


def seeds(parser):
    """Files as `(name, content, options)`. With `source` in the options, it is a gauge table."""
    if parser == "stations":
        readings = (CASES / "ghcn-dly" / "USC00990417.dly").read_bytes()
        return [("ghcnd-stations.txt", STATIONS, {"source": readings})]
    found = [(f"more.{parser}", content, {}) for content in MORE_SEEDS.get(parser, [])]
    for path in sorted(CASES.glob("*/case.json")):
        runs = json.loads(path.read_text("utf-8"))
        for run in runs if isinstance(runs, list) else [runs]:
            name, *flags = (word for word in run["args"] if word != "--skip-unplaced")
            options = {k[2:].replace("-", "_"): v for k, v in zip(*[iter(flags)] * 2, strict=True)}
            if "tip" in options:
                options["tip"] = float(options["tip"])
            if "gauges" in options:
                name, options = options["gauges"], {"source": (path.parent / name).read_bytes()}
            file = path.parent / name
            if file.suffix in (".csv", ".txt", ".dat", ".dly", ".pcp"):
                content = file.read_bytes()
                found += [(name, content, options)] * (_parser(name, content, options) == parser)
    return found


def _parser(name, content, options):
    if name.endswith((".dly", ".pcp")):
        return name[-3:]
    if options.keys() & TIME_OPTIONS.keys():
        return "times"
    return "delimited" if re.search(rb"[,;\t]", content) else "aligned"


def changed(content, rng):
    lines = content.split(b"\n")
    line, at = rng.randrange(len(lines)), rng.randrange(len(content) + 1)
    cell = rng.choice(CELLS).encode()
    pieces = re.split(rb"([,;\t \n]+)", content)
    piece = 2 * rng.randrange(len(pieces) // 2 + 1)
    digits = [found.start() for found in re.finditer(rb"\d", content)] or [0]
    digit = rng.choice(digits)
    match rng.randrange(14):
        case 0:
            return content[:at] + rng.randbytes(1) + content[at + 1 :]
        case 1:
            return content[:at] + content[at + rng.choice([1, 2, 8, 40, len(content)]) :]
        case 2:
            return content[:at] + cell + content[at:]
        case 3:  # in place, which keeps the cells of fixed formats where they are
            return content[:at] + cell[:8] + content[at + len(cell[:8]) :]
        case 4 | 5:
            return content[:digit] + b"%d" % rng.randrange(10) + content[digit + 1 :]
        case 6 | 7:
            return b"".join([*pieces[:piece], cell, *pieces[piece + 1 :]])
        case 8:
            return b"".join(cell if other == pieces[piece] else other for other in pieces)
        case 9:
            return content.replace(rng.choice([b",", b";", b" ", b"-", b":", b"."]), cell[:3])
        case 10:
            lines[line : line + 1] = [lines[line]] * rng.choice([0, 0, 2, 2, 30])
        case 11:
            lines.insert(rng.randrange(len(lines)), lines.pop(line))
        case 12:
            lines = lines[: line + 1] if rng.random() < 0.5 else lines[line:]
        case _:
            lines.insert(line, rng.choice([b",", b" ", b": "]).join([cell, rng.choice(pieces)]))
    return b"\n".join(lines)


def make_input(parser, files, seed, number):
    rng = random.Random(f"{parser} {seed} {number}")
    name, content, options = rng.choice(files)
    for _ in range(rng.choice([0, 1, 1, 2] if parser == "times" else [1, 1, 2, 3, 6])):
        content = changed(content, rng)[:200_000]
    choices = TIME_OPTIONS if parser == "times" else OPTIONS
    keys = rng.sample(
        sorted(choices), rng.choice([0, 1, 2, 3] if parser == "times" else [0, 0, 1, 2])
    )
    return name, content, options | {key: rng.choice(choices[key]) for key in keys}


def outcome(name, content, options):
    """Either "record" or "refused". Anything else is raised."""
    file = io.BytesIO(content)
    file.name = name
    arguments = {"source": file} | options
    if "source" in options:
        arguments |= {"source": io.BytesIO(options["source"]), "gauges": file}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", rg.RainnetWarning)
        try:
            rain = rg.read_rainfall(**arguments)
        except rg.InputError:
            return "refused"
    assert not ((rain.values < 0) | np.isinf(rain.values)).any(), "impossible rain"
    times = rain["time"].values if "time" in rain.dims else np.zeros(1)
    assert (times[1:] > times[:-1]).all(), "times out of order"
    return "record"


def capped(*given):
    def stop(*_):
        raise TimeoutError(f"over {MOST_SECONDS} s")

    def peak():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10 * (sys.platform != "darwin")

    before, handler = peak(), signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
    try:
        result = outcome(*given)
    finally:
        left, _ = signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
    assert left > 0, "over the cap on time"
    assert peak() - before < MOST_BYTES, "over the cap on memory"
    return result


def fuzz(parser, numbers, seed=0):
    """How many inputs had each outcome, and the first input's number for each place of a fault."""
    files, counts, faults = seeds(parser), Counter(), {}
    for number in numbers:
        try:
            counts[capped(*make_input(parser, files, seed, number))] += 1
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "rainnet_geo" in frame.filename] or frames
            place = f"{type(error).__name__} at {Path(last[-1].filename).name}:{last[-1].lineno}"
            faults.setdefault(place, (number, str(error)[:100]))
            counts["faults"] += 1
    return counts, faults


def main():
    command = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    command.add_argument("parser", choices=PARSERS)
    command.add_argument("--minutes", type=float, default=10)
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("--only", type=int, metavar="NUMBER")
    given = command.parse_args()
    # So that an input that would fill the memory raises an error instead.
    resource.setrlimit(resource.RLIMIT_DATA, (4 * MOST_BYTES, resource.RLIM_INFINITY))
    if given.only is not None:
        made = make_input(given.parser, seeds(given.parser), given.seed, given.only)
        print(*(str(part)[:1500] for part in made), sep="\n")
        print(capped(*made))
        return 0
    began = time.monotonic()
    numbers = itertools.takewhile(
        lambda _: time.monotonic() - began < 60 * given.minutes, itertools.count()
    )
    counts, faults = fuzz(given.parser, numbers, given.seed)
    for place, (number, message) in faults.items():
        print(f"--only {number}: {place}: {message}")
    print(
        f"{given.parser}, seed {given.seed}: {counts.total():,} inputs in "
        f"{time.monotonic() - began:.0f} s ({time.process_time():.0f} s of CPU): {dict(counts)}"
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
