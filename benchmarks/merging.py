"""Merging a grid with the gauges, beside wradlib and mergeplg, as tables in Markdown.

python -m benchmarks.merging [withheld] [peers] [speed] [SET ...]

Gauges are withheld in five folds, by their row's number modulo 5, and every fit is made anew.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import xarray as xr

import rainnet_geo as rg
from benchmarks.accuracy import heaviest, held, show
from benchmarks.networks import folder, record
from benchmarks.synthetic import make_job
from rainnet_geo.data.crs import crs_of, metric_crs, transform

SETS = {
    "germany_radar": "grid.nc",
    "emilia_radar": "radar.nc",
    "gothenburg_radar": "grid.nc",
    "cuenca": "grid.nc",
}


def rmse(estimate, truth):
    return f"{np.sqrt(np.nanmean((np.asarray(estimate) - np.asarray(truth)) ** 2)):.3f}"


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
    heavy = heaviest(merged["rainfall"].values, 0.1) & np.isfinite(truth)
    return rows | {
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


def speed():
    """A year of maps. The grid is a map from twice as many gauges."""
    from wradlib import adjust

    job = make_job(365, 768, 200, wet_share=0.5)
    rain = job.record[:, :384]
    grid = rg.interpolate(job.record, method="idw", **job.grid)["rainfall"]
    model = rg.fit(rain, background=grid)

    def seconds(work):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    jobs = [
        partial(rg.interpolate, rain, model=model, background=b, **job.grid) for b in (None, grid)
    ]
    alone, merged = np.min([[seconds(work) for work in jobs] for _ in range(3)], axis=0)
    adjuster = adjust.AdjustAdd(job.gauges[:384], job.cells)
    steps = [partial(adjuster, rain.values[step], grid.values[step].ravel()) for step in range(20)]
    theirs = np.median([seconds(step) for step in steps]) * len(rain)
    return {
        "384 gauges": {
            "Merging over `auto`": f"{merged / alone:.2f}",
            "wradlib's additive adjustment over merging": f"{theirs / merged:.1f}",
        }
    }


def main(words):
    warnings.simplefilter("ignore")
    parts = [word for word in words if word not in SETS] or ("withheld", "peers", "speed")
    chosen = [part for part in (withheld, peers) if part.__name__ in parts]
    names = [word for word in words if word in SETS] or SETS
    if chosen:
        show("mm", {n: {k: v for part in chosen for k, v in part(n).items()} for n in names})
    if "speed" in parts:
        show("Time", speed())


if __name__ == "__main__":
    main(sys.argv[1:])
