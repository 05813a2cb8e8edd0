"""Compiling the library's kernels during the set-up, so that no tool is slow on its first use."""

from __future__ import annotations

from pathlib import Path

from . import child
from .command import Feedback

# Numba compiles a kernel when it is first called, and keeps it. Small jobs call them all.
_JOBS = (
    "run --catchments=catchments.shp --dem=dem.tif --resolution=20000 -o {}/run",
    "map --method=kriging --resolution=20000 --total=all -o {}/kriging.tif",
    "map --method=doe --resolution=20000 -o {}/doe.tif",
    "select --catchments=catchments.shp --model={0}/run/model.json --keep=2 -o {0}/kept.csv",
)
_SCRIPT = """
import os, sys
from rainnet_geo.cli.main import main
from rainnet_geo.io.read.sample import sample_folder
folder = os.getcwd()
os.chdir(sample_folder())
for job in sys.argv[1:]:
    words = [word.format(folder) for word in job.split()]
    main([*words, "rain.csv", "--gauges=gauges.csv", "--start=1995"], standalone_mode=False)
    print("compiled")
"""


def compile_kernels(python: Path, feedback: Feedback) -> None:
    """This takes the second half of the progress bar. If it fails, the tools compile their own."""
    feedback.setProgressText("Compiling the library for this computer")
    done, errors = [], [""]

    def listen(line: str) -> None:
        if line == "compiled":
            done.append(line)
            feedback.setProgress(50 + 50 * len(done) / len(_JOBS))

    command = [python, "-c", _SCRIPT, *_JOBS]
    if child.run(command, on_output=listen, on_error=errors.append, cancelled=feedback.isCanceled):
        feedback.pushWarning(
            f"The library could not be compiled beforehand ({errors[-1]}), so each tool will be "
            "slower on its first use."
        )
