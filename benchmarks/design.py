"""Network design on real networks: `python -m benchmarks.design [selection|heuristic|speed]`.

selection  Do the ten gauges that `select_gauges` keeps reproduce a basin's series?
heuristic  How far from the best set does the search by exchanges end?
speed      How long do ranking and placing take on a large network?
"""

import sys
import time
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import rainnet_geo as rg
from benchmarks import networks
from rainnet_geo.design.search.gauges import best_by_exchanges, best_of_all
from rainnet_geo.design.search.subsets import stepwise
from rainnet_geo.design.study import read_study

KEEP, NEARBY, RANDOM_SETS = 10, 20, 1000
LEAST_SHARE = 0.95  # of a decade's months, for a gauge to report through it


def colorado(first_year):
    """The gauges that report through a decade, the basins, and two models."""
    rain = networks.record("colorado", start=str(first_year), end=str(first_year + 9))
    rain = rain.isel(gauge=(rain.notnull().mean("time") >= LEAST_SHARE).values)
    folder = networks.folder("colorado")
    dem = folder / "dem.tif"
    models = {
        "without DEM": {"model": rg.fit(rain)},
        "with DEM": {"model": rg.fit(rain, dem=dem), "dem": dem},
    }
    return rain, gpd.read_file(folder / "catchments.shp"), models


def selection():
    """Chosen and random sets alike are kriged as multiples of the levels, as `auto` does."""
    print("RMSE in mm against the series from all the gauges, and the random sets beaten")
    tables = []
    for first_year in (1951, 1961, 1971, 1981):
        rain, basins, models = colorado(first_year)
        for name, model in models.items():
            rows = [against_chance(rain, basins.iloc[[row]], model) for row in range(len(basins))]
            print(f"\n{first_year} to {first_year + 9}, {rain.sizes['gauge']} gauges, {name}")
            print(pd.DataFrame(rows).round(2).to_string(index=False), flush=True)
            tables.append(pd.DataFrame(rows).assign(model=name))
    for name, cases in pd.concat(tables).groupby("model"):
        print(f"{name}: 95% are beaten in {(cases['beaten, %'] >= 95).sum()} of {len(cases)} cases")


def against_chance(rain, basin, model):
    """The chosen ten beside random tens of the gauges in or nearest the basin, kriged alike."""
    gauges = rain.rainnet.gauges()
    study = read_study({"gauges": gauges, "catchments": basin, "active_since": "all", **model})
    ids, (block,) = study.network.ids, study.terrain.blocks(study.catchments)
    months, levels = rain["time"].dt.month.values, study.levels
    readings = study.network.merge(rain.values) / levels.at(study.terrain.sites)[months]
    level = (levels.at(block.sites) @ block.weights)[months]
    full = series(study.kriging, readings, np.arange(len(ids)))

    def rmse(used):
        return np.sqrt(np.mean((level * (series(study.kriging, readings, used) - full)) ** 2))

    outline = study.catchments.in_crs(study.network.crs)[0]
    distance = shapely.distance(outline, shapely.points(study.network.xy))
    nearby = np.flatnonzero(distance <= np.sort(distance)[NEARBY - 1])
    random = np.random.default_rng(0)
    chance = np.array([rmse(random.choice(nearby, KEEP, False)) for _ in range(RANDOM_SETS)])
    kept = rg.select_gauges(gauges, basin, keep=KEEP, active_since="all", **model)
    chosen = rmse(np.flatnonzero(np.isin(ids, kept["id"])))
    return {
        "basin": study.catchments.names[0],
        "selected": chosen,
        "median random": np.median(chance),
        "beaten, %": 100 * np.mean(chance > chosen),
    }


def series(kriging, readings, used):
    """The basin's kriged means from these gauges. A gauge with a gap gets the equation λ = 0."""
    reported = np.pad(np.isfinite(readings[:, used]), ((0, 0), (0, 1)), constant_values=True)
    matrix = np.pad(kriging.matrix[np.ix_(used, used)], (0, 1), constant_values=1.0)
    matrix[-1, -1] = 0.0
    matrices = np.where(reported[:, :, None], matrix, np.eye(len(matrix)))
    sides = np.append(kriging.cross[used, 0], 1.0) * reported
    weights = np.linalg.solve(matrices, sides[:, :, None])[:, :-1, 0]
    return np.nansum(weights * readings[:, used], axis=1)


def heuristic(cases=60):
    rain, basins, models = colorado(1981)
    gauges, random, none = rain.rainnet.gauges(), np.random.default_rng(0), np.array([], dtype=int)
    given = {"gauges": gauges, "catchments": basins}
    studies = [read_study(given | model).kriging for model in models.values()]
    excess = []
    for case in range(cases):
        size, keep = [(24, 10), (35, 6), (60, 4)][case % 3]
        kriging = studies[case % 2].among(random.choice(len(studies[0]), size, replace=False))
        if case % 4 < 2:
            kriging = kriging.for_catchment(random.integers(len(basins)))
        found = stepwise(kriging, count=keep)[0], best_by_exchanges(kriging, keep, none)
        least = kriging.among(best_of_all(kriging, keep, none)).error()
        excess.append([kriging.among(kept).error() / least - 1 for kept in found])
    print(f"Variance above the exact least, in {cases} random subnetworks of colorado:")
    for name, above in zip(("stepwise", "with exchanges"), np.transpose(excess), strict=True):
        print(f"  {name}: worst {above.max():.2%}, exact in {np.mean(above < 1e-9):.1%}")


def speed():
    rain = networks.record("ceara")
    basins = gpd.read_file(networks.folder("ceara") / "catchments.gpkg")
    gauges, options = rain.rainnet.gauges(), {"model": rg.fit(rain), "active_since": "all"}
    sites = gpd.GeoSeries([basins.union_all()], crs=basins.crs).sample_points(10_000, rng=0)
    candidates = gpd.GeoDataFrame(geometry=sites.explode(ignore_index=True))
    candidates["id"] = candidates.index.astype(str)
    jobs = {
        "rank all gauges (target 5 s)": (rg.gauge_importance, {}),
        "keep 100": (rg.select_gauges, {"keep": 100}),
        "place 10 among 10,000 (target 10 s)": (
            rg.place_gauges,
            {"add": 10, "candidates": candidates},
        ),
        "placement map at 2 km": (rg.placement_map, {"resolution": 2000}),
    }
    print(f"ceara: {len(gauges)} gauges, {len(basins)} basins, a fitted model")
    for name, (function, more) in jobs.items():
        wall, cpu = time.perf_counter(), time.process_time()
        function(gauges, basins, **options, **more)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"  {name}: {wall:.1f} s ({cpu:.1f} s of CPU)")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rg.RainnetWarning)
    parts = {"selection": selection, "heuristic": heuristic, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
