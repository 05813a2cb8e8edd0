"""Ordinary kriging with its variance in other tools, timed on a sample and scaled to the job.

The gaps differ in every step, so each tool needs a new system for each. Reading, writing and
starting up are not counted.
"""

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import rainnet_geo as rg
from benchmarks.speed.table import Unavailable, timed

VARIOGRAM = rg.Variogram("exponential", sill=45, range=40_000, nugget=5)
_WRADLIB_CELLS = 400  # with all gauges; it solves the whole system again for each cell


@dataclass(frozen=True)
class Timing:
    """The `seconds` for the whole job, and the `estimates` of the first step's first targets."""

    name: str
    seconds: float
    sample: str
    estimates: np.ndarray


def _imported(name):
    try:
        return import_module(name)
    except ImportError:
        raise Unavailable(f"{name} is missing; install rainnet-geo[benchmark]") from None


def _scaled(name, job, runs, share=1.0):
    """From the seconds and estimates of some steps. The fastest step counts for them all."""
    sample = f"{len(runs)} steps" + (f" and {share:.1%} of the cells" if share < 1 else "")
    fastest = min(seconds for seconds, _ in runs)
    return Timing(name, fastest * len(job.values) / share, sample, np.ravel(runs[0][1]))


def _step_by_step(name, job, steps, krige, share=1.0):
    return _scaled(name, job, [timed(krige, *job.reported(step)) for step in range(steps)], share)


def pykrige(job, steps, neighbors=None, backend="C"):
    ordinary = _imported("pykrige").OrdinaryKriging
    _imported("pykrige.lib.cok")  # without it the C back end quietly falls back to Python
    reach = 3 * VARIOGRAM.range  # its range is the effective one
    parameters = {"psill": VARIOGRAM.sill, "range": reach, "nugget": VARIOGRAM.nugget}

    def krige(gauges, readings):
        return ordinary(*gauges.T, readings, "exponential", parameters).execute(
            "grid", job.axis, job.axis[::-1], backend=backend, n_closest_points=neighbors
        )[0]

    return _step_by_step(f"PyKrige {version('pykrige')}, {backend} back end", job, 3 * steps, krige)


def gstools(job, steps):
    tools, cells = _imported("gstools"), job.cells.T
    tools.config.NUM_THREADS = os.cpu_count()
    model = tools.Exponential(
        dim=2, var=VARIOGRAM.sill, len_scale=VARIOGRAM.range, nugget=VARIOGRAM.nugget
    )

    def krige(gauges, readings):
        system = tools.krige.Ordinary(model, gauges.T, readings, pseudo_inv=False)
        return system(cells, chunk_size=500, store=False)[0]

    return _step_by_step(f"GSTools {version('gstools')}", job, steps, krige)


def wradlib(job, steps, neighbors=None):
    ordinary = _imported("wradlib.ipol").OrdinaryKriging
    cells = job.cells if neighbors else job.cells[:_WRADLIB_CELLS]
    model = f"{VARIOGRAM.nugget} Nug(0) + {VARIOGRAM.sill} Exp({VARIOGRAM.range})"

    def krige(gauges, readings):
        return ordinary(gauges, cells, model, nnearest=neighbors or len(gauges))(readings)

    share = len(cells) / job.side**2
    with threadpool_limits(1, "blas"):  # threads only slow its many small systems
        return _step_by_step(f"wradlib {version('wradlib')}", job, steps, krige, share)


def gstat(job, steps, neighbors=None, polygons=None):
    """At the job's cells, or over `polygons` without holes."""
    name, script = f"R gstat {_gstat_version()}", Path(__file__).with_name("gstat.R")
    kind, targets = "points", job.cells
    if polygons is not None:
        kind, targets = "polygons", polygons.get_coordinates().reset_index().to_numpy()
    numbers = (neighbors or "Inf", VARIOGRAM.sill, VARIOGRAM.range, VARIOGRAM.nugget)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "gauges"), np.hstack([job.gauges, job.values[:steps].T]))
        np.savetxt(Path(folder, "targets"), targets)
        subprocess.run(["Rscript", script, kind, *map(str, numbers)], cwd=folder, check=True)
        results = np.loadtxt(Path(folder, "results"), ndmin=2)
    return _scaled(name, job, [(row[0], row[1:]) for row in results])


@cache
def _gstat_version():
    if shutil.which("Rscript"):
        command = ["Rscript", "-e", "cat(format(packageVersion('gstat')))"]
        asked = subprocess.run(command, capture_output=True, text=True, check=False)
        if asked.returncode == 0:
            return asked.stdout
    raise Unavailable("R's gstat is missing")
