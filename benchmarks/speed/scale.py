"""Commands on made-up networks: very large ones, and ten times as much of one thing."""

import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

import rainnet_geo as rg
from benchmarks.speed.commands import compile_kernels, run
from benchmarks.speed.table import Row, seconds, times
from benchmarks.synthetic import CELL, Job, make_job

# For each command, its own arguments and what it takes that can grow.
COMMANDS = {
    "convert": ("-o x.nc", "steps"),
    "check": ("-o x.csv", "steps"),
    "fit": ("-o x.json", "steps"),
    "validate": ("-o x.csv", "steps"),
    "fill": ("-o x.nc", "steps"),
    "doublemass": ("-o x.csv", "steps"),
    "map": ("-o x.nc", "steps cells"),
    "ensemble": ("--members 2 -o x.nc", "steps cells"),
    "areal": ("-o x.csv", "steps catchments"),
    "thiessen": ("-o x.csv", "steps catchments"),
    "importance": ("-o x.csv", "steps catchments"),
    "select": ("--keep 10 -o x.csv", "steps catchments"),
    "place": ("--add 3 -o x.csv", "steps catchments"),
    "longterm": ("-o x.csv", "steps catchments"),
    "density": ("-o x.csv", "steps catchments"),
    "run": ("-o x", "steps cells catchments"),
}


@dataclass(frozen=True)
class Files:
    """A job's files in a folder, and the arguments that name them."""

    job: Job
    folder: Path

    def readings(self, steps=None):
        path, places = self.folder / f"rain_{steps}.csv", self.folder / "gauges.csv"
        if not path.exists():
            rain = self.job.record[:steps]
            rain.to_pandas().to_csv(path, float_format="%.1f")
            table = pd.DataFrame({"id": rain["gauge"], "x": rain["x"], "y": rain["y"]})
            table.to_csv(places, index=False)
        return (path, "--gauges", places, "--crs", "local")

    def cells(self, count=None):
        width = self.job.side * CELL
        size = CELL if count is None else width / count**0.5
        return ("--resolution", size)

    def bounds(self):
        return ("--bounds", 0, 0, *[self.job.side * CELL] * 2)

    def catchments(self, count):
        path = self.folder / f"catchments_{count}.gpkg"
        if not path.exists():
            self.job.catchments(count).to_file(path)
        return ("--catchments", path)


@contextmanager
def files_of(job):
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        yield Files(job, Path(folder))


def large(quick):
    steps, gauges, side = (5, 2000, 200) if quick else (30, 5000, 1000)
    with files_of(make_job(steps, gauges, side, wet_share=1.0)) as files:
        for method in ("auto", "kriging"):
            cost = run(
                "map",
                *files.readings(),
                *files.cells(),
                *files.bounds(),
                "--method",
                method,
                "-o",
                "map.nc",
            )
            label = f"{gauges:,} gauges, {side**2:,} cells, {steps} steps: `{method}`"
            yield Row(label, str(cost), "", "under 2 GB", cost.gigabytes < 2)


def national(quick):
    """Network design beside a month of daily maps at 1 km, all from one saved model."""
    gauges, side, count = (500, 200, 20) if quick else (3000, 600, 100)
    with files_of(make_job(30, gauges, side, wet_share=0.6)) as files:
        rg.fit(files.job.record).save(model := files.folder / "model.json")
        given = (*files.readings(), "--model", model)
        maps = run("map", *given, *files.cells(), *files.bounds(), "-o", "map.nc")
        yield Row(f"{gauges:,} gauges: 30 maps of {side**2:,} cells", str(maps))
        for words in ("importance", "place --add 10"):
            cost = run(*words.split(), *given, *files.catchments(count), "-o", "x.gpkg")
            yield Row(
                f"`{words}` for them and {count} catchments",
                str(cost),
                f"{times(cost.seconds / maps.seconds)} the maps",
                "under 1×, and 2 GB",
                cost.seconds < maps.seconds and cost.gigabytes < 2,
            )


def tenfold(quick):
    """Each command with ten times the steps, cells or catchments. A row shows the worst."""
    usual = {"steps": 120 if quick else 1100, "cells": 2500, "catchments": 10}
    with files_of(make_job(10 * usual["steps"], 60, 150, wet_share=0.4)) as files:

        @cache
        def taken(command, grown=None):
            words, takes = COMMANDS[command]
            size = {name: n * (10 if name == grown else 1) for name, n in usual.items()}
            given = [*files.readings(size["steps"]), *words.split()]
            for name in takes.split()[1:]:
                given += getattr(files, name)(size[name])
            if grown is None:
                run(command, *given)  # compiles
            return run(command, *given).seconds

        for name, count in usual.items():
            commands = [command for command, (_, takes) in COMMANDS.items() if name in takes]
            ratios = {c: 1 / taken(c) * taken(c, name) for c in commands}
            worst = max(ratios, key=ratios.get)
            yield Row(
                f"{10 * count:,} {name} for {count:,}, in {len(commands)} commands",
                f"at worst {seconds(taken(worst, name))} for {seconds(taken(worst))}: `{worst}`",
                times(ratios[worst]),
                "within 11×",
                ratios[worst] <= 11,
            )
