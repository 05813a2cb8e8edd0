"""On a first run, compiling the default method in a second process while this one reads.

A thread would not do, since Numba compiles in Python and one kernel at a time. The other process
fills the cache on disk, from which this one takes whatever is ready when it needs it.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rainnet_geo.geostat.kernels.compiler import awaits_compiling
from rainnet_geo.geostat.parallel import thread_count
from rainnet_geo.methods.auto.blend import write_blended


@contextmanager
def compiling_ahead(threads: int | None) -> Iterator[None]:
    if thread_count(threads) < 2 or not sys.executable or not awaits_compiling(write_blended):
        yield
        return
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        try:
            yield
        finally:
            process.kill()  # Numba puts each file in place whole


def _small_job() -> None:
    """It calls the kernels in the order of a real one."""
    import pandas as pd

    from rainnet_geo.data.crs import LOCAL
    from rainnet_geo.data.record import make_record
    from rainnet_geo.estimate.rainfall import fit, interpolate

    random = np.random.default_rng(0)
    xy, ids = random.uniform(0, 50_000, (20, 2)), [f"G{n}" for n in range(20)]
    values = random.uniform(1, 2, (3, 20)) + xy[:, 0] / 10_000
    values[0, 0] = np.nan
    rain = make_record(values, ids=ids, times=pd.date_range("2000", periods=3), xy=xy, crs=LOCAL)
    model = fit(rain, threads=1)
    for resolution in (20_000, 500):  # few cells are kriged in double precision
        interpolate(rain, model=model, resolution=resolution, threads=1)


if __name__ == "__main__":
    _small_job()
