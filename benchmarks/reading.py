"""Time and memory of reading `ceara` as a long table, and ten million tips, beside pandas.

    python -m benchmarks.reading [table] [tips]

Each is read at three sizes, in a process of its own.
Memory is the peak above that after the imports.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks import networks
from rainnet_geo.io.read.rainfall import read_rainfall

SHARES = (0.25, 0.5, 1)
TIPS, BUCKETS, TIP = 10_000_000, 100, 0.2  # 20 years of 1,000 mm at each
MOST_GROWTH = 1.5  # of the cost per row, from the smallest size to the largest


def ours(path):
    return read_rainfall(path, gauges=networks.folder("ceara") / "gauges.csv").to_pandas()


def peer(path):
    """The least that a script must do, with no checks and with the dialect known."""
    table = pd.read_csv(path, dtype={"gauge": str}, parse_dates=["time"])
    return table.pivot(index="time", columns="gauge", values="rainfall")


def write_long(path, share):
    wide = pd.read_csv(networks.readings("ceara"), index_col="time")
    long = wide.melt(ignore_index=False, var_name="gauge", value_name="rainfall").dropna()
    rows = int(share * len(long))
    long.iloc[:rows].to_csv(path)
    return rows


def our_tips(path):
    return read_rainfall(path, readings="tips", tip=TIP, step="1h").to_pandas()


def peer_tips(path):
    table = pd.read_csv(path, dtype={"gauge": str}, parse_dates=["time"])
    counts = table.groupby([table["time"].dt.ceil("h"), "gauge"]).size().unstack(fill_value=0)
    return TIP * counts.asfreq("h", fill_value=0)


def write_tips(path, share):
    """Showers of 50 tips, stamped to the second, so that nearly every row has its own time."""
    random, rows = np.random.default_rng(0), int(share * TIPS)
    showers = random.uniform(0, share * 20 * 365 * 86_400, (BUCKETS, rows // BUCKETS // 50, 1))
    seconds = showers + random.exponential(120, (*showers.shape[:2], 50)).cumsum(axis=2)
    times = np.datetime64("2000-01-01", "s") + np.sort(seconds.reshape(BUCKETS, -1)).astype(int)
    gauges = np.repeat([f"G{number:03}" for number in range(BUCKETS)], times.shape[1])
    table = pa.table({"time": times.ravel(), "gauge": gauges})
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return rows


JOBS = {"table": (write_long, ours, peer), "tips": (write_tips, our_tips, peer_tips)}


def peak_megabytes():
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(read, path):
    before, wall, processor = peak_megabytes(), time.perf_counter(), time.process_time()
    table = read(path)
    cost = time.perf_counter() - wall, time.process_time() - processor, peak_megabytes() - before
    return cost, table.sum().sort_index()


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(write, read, read_by_peer):
    print("     rows  file MB  seconds  CPU s  peak MB  time / pandas  memory / pandas")
    per_row = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for share in SHARES:
            rows = apart(write, path, share)
            (wall, processor, memory), totals = apart(measure, read, path)
            (_, peer_processor, peer_memory), expected = apart(measure, read_by_peer, path)
            np.testing.assert_allclose(totals, expected)
            per_row.append(np.array([processor, memory]) / rows)
            print(
                f"{rows:9,} {path.stat().st_size / 1e6:8.0f} {wall:8.1f} {processor:6.1f} "
                f"{memory:8.0f} {processor / peer_processor:14.2f} {memory / peer_memory:16.2f}"
            )
    growth = per_row[-1] / per_row[0]
    print(f"Cost per row, largest over smallest: time {growth[0]:.2f}, memory {growth[1]:.2f}")
    if growth.max() > MOST_GROWTH:
        raise SystemExit("Reading grows faster than the file.")


if __name__ == "__main__":
    for name in sys.argv[1:] or JOBS:
        print(name)
        compare(*JOBS[name])
