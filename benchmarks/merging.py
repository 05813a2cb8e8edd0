"""Merging a grid with the gauges, beside wradlib and mergeplg, as tables in Markdown.

python -m benchmarks.merging [withheld] [peers] [catchments] [speed] [memory] [SET ...]

Gauges are withheld in five folds, by their row's number modulo 5, and every fit is made anew.
"""

import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import ndimage

import rainnet_geo as rg
from benchmarks.accuracy import heaviest, held, show
from benchmarks.networks import folder, record
from benchmarks.speed import commands
from benchmarks.speed.library import FEW_STEPS, POLYGONS, mapping
from benchmarks.speed.peers import VARIOGRAM
from benchmarks.synthetic import make_job
from rainnet_geo.data.crs import crs_of, metric_crs, transform
from rainnet_geo.data.record import make_record

SETS = {
    "germany_radar": "grid.nc",
    "emilia_radar": "radar.nc",
    "gothenburg_radar": "grid.nc",
    "cuenca": "grid.nc",
}


def rmse(estimate, truth):
    return f"{np.sqrt(np.nanmean((np.asarray(estimate) - np.asarray(truth)) ** 2)):.3f}"


def over_std(error, std):
    known = np.isfinite(error)
    return f"{np.linalg.norm(error[known]) / np.linalg.norm(np.asarray(std)[known]):.2f}"


def inputs(name):
    rain = record(name).drop_vars("elevation", errors="ignore")
    return rain, rg.read_grid(folder(name) / SETS[name]).load(), np.arange(rain.shape[1]) % 5


def withheld(name):
    rain, grid, fold_of = inputs(name)
    noise = np.random.default_rng(0).permutation(np.nan_to_num(grid.values).ravel())
    useless = {"Merged with noise": grid.copy(data=noise.reshape(grid.shape))}
    if len(grid) > 1:
        shuffled = np.random.default_rng(0).permutation(grid.values)
        useless["Merged with shuffled steps"] = grid.copy(data=shuffled)
    ways = {"Gauges alone": {}, "Merged": {"background": grid}}
    ways |= {"`kriging` with the drift": {"background": grid, "method": "kriging"}}
    ways |= {label: {"background": other} for label, other in useless.items()}
    found = {label: [] for label in ways}
    for fold in range(5):
        seen, at = rain[:, fold_of != fold], rain[:, fold_of == fold].rainnet.gauges()
        model = rg.fit(seen)  # each background is then fitted to the same gauges when it is used
        for label, how in ways.items():
            found[label].append(rg.interpolate(seen, at=at, model=model, **how))
    found = {
        label: xr.concat(parts, "point", data_vars="minimal").sel(point=rain["gauge"].values)
        for label, parts in found.items()
    }
    rows = {f"RMSE: {label}": rmse(result["rainfall"], rain) for label, result in found.items()}
    merged, truth = found["Merged"], rain.values.astype("float32")
    error = merged["rainfall"].values - truth
    heavy = heaviest(merged["rainfall"].values, 0.1) & np.isfinite(truth)
    return rows | {
        "Bias, merged": f"{np.nanmean(error) / np.nanmean(truth):+.1%}",
        "RMSE over RMS `std`, merged": over_std(error, merged["std"]),
        "Wet readings": f"{int((rain > 0).sum()):,}",
        "90% intervals hold, of the heaviest tenth": held(truth, merged, heavy),
    }


def by_wradlib(kind, xy, grid, seen, readings):
    from wradlib import adjust

    return getattr(adjust, kind)(xy[seen], xy, nnear_raws=1, mingages=3)(readings[seen], grid)


def by_mergeplg(kind, xy, grid, seen, readings):
    from mergeplg import merge

    places = {"x_grid": xy[:, 0], "y_grid": xy[:, 1], "lon": xy[:, 0], "lat": xy[:, 1]}
    coords = {name: (("y", "x"), values[None]) for name, values in places.items()}
    radar = xr.DataArray(grid[None], coords | {"time": np.datetime64("2020")}, ("y", "x"))
    coords = {name[:-5] or name: ("id", values[seen]) for name, values in places.items()}
    coords |= {"id": np.flatnonzero(seen), "time": radar["time"]}
    gauges = xr.DataArray(readings[seen], coords, "id")
    how = {}
    if "Kriging" in kind:
        how["variogram_parameters"] = {"sill": 0.9, "range": 30_000, "nugget": 0.1}
    merger = getattr(merge, kind)(radar.to_dataset(name="R"), ds_gauges=gauges, **how)
    return merger(radar, da_gauges=gauges)["rainfall"].values.ravel()


PEERS = {
    "wradlib, additive": partial(by_wradlib, "AdjustAdd"),
    "wradlib, mixed": partial(by_wradlib, "AdjustMixed"),
    "mergeplg, additive": partial(by_mergeplg, "MergeDifferenceIDW"),
    "mergeplg, external drift": partial(by_mergeplg, "MergeKrigingExternalDrift"),
}


def peers(name):
    """They are given only the gauges' cells as their grid, which is all that the score needs."""
    rain, grid, fold_of = inputs(name)
    degrees = np.column_stack([rain["x"], rain["y"]])
    x, y = transform(degrees, crs_of(rain), crs_of(grid)).T
    xy = transform(degrees, crs_of(rain), metric_crs(crs_of(rain), degrees))
    cells = grid.sel(
        time=rain["time"], x=xr.Variable("g", x), y=xr.Variable("g", y), method="nearest"
    )
    readings, cells = rain.values, np.nan_to_num(cells.values).astype(float)
    rows = {"RMSE: Grid alone": rmse(cells, readings)}
    for label, peer in PEERS.items():
        found = cells.copy()
        for step in np.flatnonzero((readings > 0).any(axis=1) | (cells > 0.01).any(axis=1)):
            for fold in range(5):
                out = fold_of == fold
                seen = ~out & np.isfinite(readings[step])
                estimate = peer(xy, cells[step], seen, readings[step])[out]
                found[step, out] = np.where(
                    np.isfinite(estimate), estimate.clip(0), cells[step, out]
                )
        rows[f"RMSE: {label}"] = rmse(found, readings)
    return rows


def degraded(truth, cells):
    """A radar that sees 70% of the rain, a cell away, with errors that are alike over `cells`."""
    noise = np.random.default_rng(1).normal(size=truth.shape)
    noise = ndimage.gaussian_filter(noise, (0, cells, cells), mode="wrap")
    seen = ndimage.uniform_filter(truth.roll(x=1).values, (1, 3, 3)).clip(0)
    return truth.copy(data=0.7 * seen * np.exp(0.5 * noise / noise.std()))


def catchments():
    """A real radar is the truth, read at random cells as if by gauges and averaged over squares."""
    columns = {}
    for name, count, sides in (("gothenburg_radar", 40, (4, 12)), ("emilia_radar", 250, (10, 40))):
        truth = rg.read_grid(folder(name) / SETS[name]).load().fillna(0)
        random, crs, (height, width) = np.random.default_rng(0), crs_of(truth), truth.shape[1:]
        x, y = truth["x"].values, truth["y"].values
        i, j = np.divmod(random.choice(height * width, count, replace=False), width)
        ids, xy = [f"G{n}" for n in range(count)], np.column_stack([x[j], y[i]])
        times = truth.get_index("time")
        rain = make_record(truth.values[:, i, j].round(2), ids=ids, times=times, xy=xy, crs=crs)
        side = np.repeat(sides, 15)
        i, j = (random.integers(3, size - side - 3) for size in (height, width))
        squares = [
            truth.values[:, a : a + n, b : b + n] for a, b, n in zip(i, j, side, strict=True)
        ]
        true = np.column_stack([square.mean(axis=(1, 2)) for square in squares])
        x, y = x - (x[1] - x[0]) / 2, y - (y[1] - y[0]) / 2
        areas = gpd.GeoDataFrame(
            geometry=shapely.box(x[j], y[i + side], x[j + side], y[i]), crs=crs
        )
        model, rows = rg.fit(rain), columns.setdefault(name, {})
        for label, grid in {
            "Gauges alone": None,
            "Errors alike over 2 cells": degraded(truth, 2),
            "Errors alike over 10 cells": degraded(truth, 10),
        }.items():
            means = rg.areal_mean(rain, areas, model=model, background=grid)
            estimate = means["rainfall"].values
            wet, heavy = (held(true, means, a) for a in (estimate > 0.1, heaviest(estimate, 0.2)))
            ratio = over_std(estimate - true, means["std"])
            rows[label] = f"{rmse(estimate, true)}; {ratio}; {wet}; {heavy}"
    show("RMSE; over RMS `std`; intervals hold above 0.1 mm; of the heaviest fifth", columns)


@cache
def standard_job():
    """With a grid that was kriged from twice as many other gauges, and a model fitted to both."""
    every = make_job(3650, 600, 200, wet_share=1.0)
    job = replace(every, values=every.values[:, :200], gauges=every.gauges[:200])
    how = {"variogram": VARIOGRAM, "variables": ["rainfall"], **job.grid}
    grid = rg.interpolate(every.record[:, 200:], **how)["rainfall"]
    return job, grid, rg.fit(job.record, background=grid)


def times_of(*works):
    """The least wall-clock and CPU seconds of each, in turns, so that a slow spell falls on all."""

    def taken(work):
        started = np.array([time.perf_counter(), time.process_time()])
        work()
        return np.array([time.perf_counter(), time.process_time()]) - started

    return np.min([[taken(work) for work in works] for _ in range(3)], axis=0)


def speed():
    """wradlib's time is scaled from a few steps, and leaves out making its adjuster."""
    from wradlib import adjust

    job, grid, model = standard_job()
    mapping(job, FEW_STEPS, model=model, background=grid)()  # compiles
    adjuster = adjust.AdjustAdd(job.gauges, job.cells)
    alone, merged, fit_alone, fit_merged, theirs = times_of(
        *(mapping(job, model=model, background=given) for given in (None, grid)),
        *(partial(rg.fit, job.record, background=given) for given in (None, grid)),
        lambda: [adjuster(job.values[i], grid.values[i].ravel()) for i in range(FEW_STEPS)],
    )
    rows = {
        "`auto`, s": alone,
        "Merging, s": merged,
        "Merging over `auto`": merged / alone,
        "The same for `fit`": fit_merged / fit_alone,
        "wradlib's additive adjustment over merging": theirs * len(grid) / FEW_STEPS / merged,
    }
    table = pd.DataFrame(rows, ["wall clock", "CPU"]).T
    show("The standard job", table.map("{:.2f}".format))


_IN_PYTHON = """
import sys, rainnet_geo as rg
readings, gauges, model, grid = sys.argv[1:]
rain = rg.read_rainfall(readings, gauges=gauges, crs="local")
rg.interpolate(rain, model=model, background=grid, resolution=1000, total="all")
"""


def memory():
    """Peak GB of a new process, for a third of the standard job and for all of it."""
    job, grid, model = standard_job()
    columns = {}
    for steps in (len(grid) // 3, len(grid)):
        with tempfile.TemporaryDirectory() as place:
            names = ("rain.csv", "gauges.csv", "model.json", "areas.gpkg", "grid.nc", "grids")
            readings, gauges, stored, areas, file, files = (Path(place, name) for name in names)
            job.record[:steps].to_pandas().to_csv(readings, float_format="%.1f")
            job.record["gauge"].to_dataframe()[["x", "y"]].to_csv(gauges, index_label="id")
            model.save(stored)
            job.catchments(POLYGONS).to_file(areas)
            by_step = {"encoding": {"rainfall": {"chunksizes": (1, *grid.shape[1:])}}}
            grid[:steps].to_netcdf(file, **by_step)
            files.mkdir()
            for month, part in grid[:steps].resample(time="MS"):
                part.to_netcdf(files / f"{str(month)[:7]}.nc", **by_step)
            given = (readings, "--gauges", gauges, "--crs", "local", "--model", stored)
            maps = ("map", *given, "--resolution", 1000, "-o", "map.nc", "--background")
            means = ("areal", *given, "--catchments", areas, "-o", "means.csv", "--background")
            python = ("-c", _IN_PYTHON, readings, gauges, stored, files)
            costs = {
                "`rainnet map`, one NetCDF file": commands.run(*maps, file),
                "`rainnet areal`, a file for each month": commands.run(*means, files),
                "`interpolate(total=)`, the same": commands.run(*python, program=sys.executable),
            }
        columns[f"{steps:,} steps"] = {job: f"{cost.gigabytes:.2f}" for job, cost in costs.items()}
    show("Peak memory, GB", columns)


def main(words):
    warnings.simplefilter("ignore")
    by_set, others = (withheld, peers), (catchments, speed, memory)
    parts = [word for word in words if word not in SETS] or [p.__name__ for p in by_set + others]
    names = [word for word in words if word in SETS] or SETS
    if chosen := [part for part in by_set if part.__name__ in parts]:
        show("mm", {n: {k: v for part in chosen for k, v in part(n).items()} for n in names})
    for part in others:
        if part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
