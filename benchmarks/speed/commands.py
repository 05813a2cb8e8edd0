"""Whole jobs through the `rainnet` command, each in a process of its own."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import rainnet_geo as rg
from benchmarks import networks
from benchmarks.speed.table import Failure, Row, Unavailable, seconds, times

RAINNET = Path(sysconfig.get_path("scripts"), "rainnet")

# A child's peak memory starts from its parent's, so a small parent stands in between.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""
_BYTES_IN_RSS = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float

    def __str__(self):
        return f"{seconds(self.seconds)}, {self.gigabytes:.2f} GB"


def run(*arguments, compiled=True, program=RAINNET):
    """The cost of a command, run in an empty folder. Unless `compiled`, it compiles anew."""
    if sys.platform == "win32":
        raise Unavailable("peak memory is measured only on Linux and macOS")
    command = [sys.executable, "-c", _MEASURE, program, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({} if compiled else {"NUMBA_CACHE_DIR": folder})
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
    if done.returncode:
        raise Failure(f"rainnet {arguments[0]} failed:\n{done.stderr}")
    taken, peak = map(float, done.stdout.split())
    return Cost(taken, peak * _BYTES_IN_RSS / 1e9)


@cache
def compile_kernels():
    """Fill the cache on disk, so that the commands are timed without compilation."""
    sample = rg.sample()
    rain = sample.rain[-24:].dropna("gauge", how="all")
    model = rg.fit(rain)
    rg.areal_mean(rain, sample.catchments[:1], model=model)
    for method in ("auto", "kriging"):
        rg.interpolate(rain, resolution=20_000, method=method, model=model)


def start(quick):
    taken = min(run("--help").seconds for _ in range(3))
    yield Row("`rainnet --help`", seconds(taken), "", "under 0.5 s", taken < 0.5)
    if not quick:
        cost = run("demo", "-o", "demo", compiled=False)
        yield Row("`rainnet demo`, compiling", str(cost), "", "under 60 s", cost.seconds < 60)


def ceara(years=None):
    """The arguments for the network's basins and its last `years` up to 2023, or all of them."""
    try:
        folder = networks.folder("ceara").resolve()
    except SystemExit as reason:
        raise Unavailable(reason) from None
    compile_kernels()
    period = () if years is None else ("--start", f"{2024 - years}-01-01", "--end", "2023-12-31")
    places = ("--gauges", folder / "gauges.csv", "--catchments", folder / "catchments.gpkg")
    return (networks.readings("ceara").resolve(), *places, *period)


def basins(quick):
    cost = run("areal", *ceara(1 if quick else None), "-o", "areal.csv")
    label = f"Ceará, {'1 year' if quick else '51 years'}: 12 basins with intervals"
    yield Row(label, str(cost), "", "under 60 s", cost.seconds < 60)


def stream(quick):
    few, many = (1, 2) if quick else (2, 20)
    short, long = (
        run("map", *ceara(years), "--resolution", 4000, "-o", "map.nc") for years in (few, many)
    )
    label = "Ceará at 4 km to NetCDF, {}-year record"
    yield Row(label.format(few), str(short), "", "under 1.5 GB", short.gigabytes < 1.5)
    memory, time = long.gigabytes / short.gigabytes, long.seconds / short.seconds
    yield Row(
        label.format(many),
        str(long),
        f"{times(memory)} the memory, {times(time)} the time",
        f"under 1.5 GB, within 1.5× and {many // few}×",
        long.gigabytes < 1.5 and memory <= 1.5 and time <= many / few,
    )
