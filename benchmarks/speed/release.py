"""Today's code beside the first release, in turns, each run in a process of its own."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from benchmarks import networks
from benchmarks.speed.commands import ceara, run
from benchmarks.speed.table import Row, Unavailable, seconds, times

RELEASE = "fc13d21"
REPEATS = 2

_FIT = """
import sys, time, warnings
import rainnet_geo as rg
warnings.simplefilter("ignore")
rain = rg.read_rainfall(sys.argv[1], gauges=sys.argv[2])
rg.fit(rain[-100:, :100])  # compiles
started = time.perf_counter()
rg.fit(rain)
print(time.perf_counter() - started)
"""


@contextmanager
def both_trees():
    """The folders of the release and of today's code."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=networks.ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        raise Unavailable(f"this checkout lacks the commit {RELEASE}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        trees = Path(folder), networks.ROOT
        for tree in trees:  # to bytecode, as an installation is
            compileall.compile_dir(tree / "rainnet_geo", quiet=1)
        yield trees


def compared(label, trees, work, target):
    def in_tree(tree):
        with patch.dict(os.environ, PYTHONPATH=str(tree)):
            return work()

    runs = [[in_tree(tree) for tree in trees] for _ in range(REPEATS)]
    then, now = map(min, zip(*runs, strict=True))
    measured = f"{seconds(now)}; {seconds(then)} in the release"
    return Row(label, measured, f"{times(then / now)} as fast", f"{target}×", then >= target * now)


def fitting(name):
    given = (networks.readings(name).resolve(), networks.folder(name).resolve() / "gauges.csv")
    command = [sys.executable, "-P", "-c", _FIT, *given]
    return lambda: float(subprocess.run(command, capture_output=True, check=True).stdout)


def command(*words, **how):
    return lambda: run("-m", "rainnet_geo", *words, program=sys.executable, **how).seconds


def release(quick):
    basins = command("areal", *ceara(1 if quick else None), "-o", "areal.csv")
    with both_trees() as trees:
        yield compared("Ceará: 12 basins with intervals", trees, basins, 3)
        if quick:
            return
        for name in ("colorado", "ceara"):
            yield compared(f"`fit` on `{name}`", trees, fitting(name), 3)
        demo = ("demo", "-o", "demo")
        yield compared("`rainnet demo`", trees, command(*demo), 2)
        yield compared("`rainnet demo`, compiling", trees, command(*demo, compiled=False), 1.5)
