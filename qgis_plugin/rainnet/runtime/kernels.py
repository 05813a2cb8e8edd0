"""Compiling the library's kernels during the set-up, so that no tool is slow on its first use."""

from __future__ import annotations

from pathlib import Path

from . import child
from .command import Feedback

# Numba compiles a kernel when it is first called, and keeps it. Small jobs call them all.
_FITTED = "--model=run/model.json --dem=dem.tif"
JOBS = (
    "map --method=idw --resolution=50000 -o idw.tif",
    "run --catchments=catchments.shp --dem=dem.tif --resolution=50000 -o run",
    "map --method=kriging --neighbors=8 --resolution=50000 --total=all -o kriging.tif",
    "map --method=doe --model=run/model.json --resolution=50000 -o doe.tif",
    f"map {_FITTED} --resolution=8000 --total=all -o total.tif",
    f"select --catchments=catchments.shp {_FITTED} --keep=2 -o kept.csv",
    f"fill {_FITTED} -o filled.csv",
    f"ensemble {_FITTED} --resolution=100000 --members=2 -o members.nc",
)
SCRIPT = """
import shutil, sys
import pandas as pd
from rainnet_geo.cli.main import main
from rainnet_geo.io.read.sample import sample_folder
shutil.copytree(sample_folder(), ".", dirs_exist_ok=True)
pd.read_csv("rain.csv").iloc[-36:, ::5].to_csv("part.csv", index=False)
for job in sys.argv[1:]:
    main([*job.split(), "part.csv", "--gauges=gauges.csv"], standalone_mode=False)
    print("compiled")
"""


def compile_kernels(python: Path, feedback: Feedback) -> None:
    """This takes the second half of the progress bar. If it fails, the tools compile their own."""
    feedback.setProgressText("Compiling the library for this computer")
    done, errors = [], [""]

    def listen(line: str) -> None:
        if line == "compiled":
            done.append(line)
            feedback.setProgress(50 + 50 * len(done) / len(JOBS))

    command = [python, "-c", SCRIPT, *JOBS]
    if child.run(command, on_output=listen, on_error=errors.append, cancelled=feedback.isCanceled):
        feedback.pushWarning(
            f"The library could not be compiled beforehand ({errors[-1]}), so each tool will be "
            "slower on its first use."
        )
