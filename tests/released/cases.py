"""Small cases of every method, design question and command, each with a name and a tolerance."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

import rainnet_geo as rg
from tests.released.inputs import (
    ANISOTROPIC,
    DEM,
    DEM_MODEL,
    FILES,
    HOURLY_MODEL,
    MODEL,
    VARIOGRAM,
    YEARLY,
    basins,
    candidates,
    event,
    faulty,
    flat,
    hourly,
    large,
    monthly,
    points,
    radar,
    sample,
    valley,
)

# With a saved model or a given variogram, only float32 rounding may differ.
GIVEN = 1e-5
# A fit stops near its optimum, at a point that depends on the CPU's rounding and on SciPy.
FITTED = 2e-3
# With elevation the optimum is a flat valley, and three of OpenBLAS's kernels ended up to 1% apart.
FITTED_WITH_DEM = 2e-2


class Case(NamedTuple):
    tolerance: float
    run: Callable  # takes what runs the command, and works in an empty folder


CASES: dict[str, Case] = {}


def case(name, tolerance, function, *arguments, **options):
    """Inputs that are functions are called when the case runs, so that collecting costs nothing."""

    def made(value):
        return value() if isinstance(value, FunctionType | partial) else value

    def run(rainnet):
        return function(*map(made, arguments), **{k: made(v) for k, v in options.items()})

    assert name not in CASES
    CASES[name] = Case(tolerance, run)


def command(name, tolerance, *lines):
    """The result is the folder `out`. The words in capitals stand for the inputs below."""

    def run(rainnet):
        Path("out").mkdir()
        for line in lines:
            words = [part for word in line.split() for part in WORDS.get(word, [word])]
            for file, write in INPUTS.items():
                if file in words and not Path(file).exists():
                    write(file)
            rainnet(*words)
        return Path("out")

    CASES[f"command_{name}"] = Case(tolerance, run)


INPUTS = {
    "years.nc": lambda file: years().rainnet.to_netcdf(file),
    "faulty.nc": lambda file: faulty().rainnet.to_netcdf(file),
    "basins.gpkg": lambda file: basins().to_file(file),
    "points.gpkg": lambda file: points().to_file(file),
    "candidates.gpkg": lambda file: candidates().to_file(file),
}
WORDS = {
    "RAIN": ["years.nc", "--start", "1997-05", "--end", "1997-08"],
    "BASINS": ["--catchments", "basins.gpkg"],
    "MODEL": ["--model", MODEL],
    "DEM": ["--dem", DEM],
    "TABLES": [DEM.with_name("rain.csv"), "--gauges", DEM.with_name("gauges.csv")],
}


def years():
    return monthly("1988")


def year():
    return monthly("1996-09")


def storm():
    return hourly(6)


def later_years():
    """All of Colorado, with gauges that MODEL has never seen."""
    return sample().rain.sel(time=slice("1996", "1997"))


def flat_months():
    return flat(monthly())


def flat_year():
    return flat(year())


# Every method in every job

METHODS = {
    name: {"method": name}
    for name in ("auto", "kriging", "bastin", "bastin_monthly", "soe", "doe", "idw", "thiessen")
} | {"kriging_neighbors": {"method": "kriging", "neighbors": 8}}

for name, how in METHODS.items():
    fits = name not in ("idw", "thiessen")
    saved, by_hour = ({**how, "model": m} if fits else how for m in (MODEL, HOURLY_MODEL))
    case(f"grid_{name}", GIVEN, rg.interpolate, monthly, resolution=60_000, **saved)
    case(f"points_{name}", GIVEN, rg.interpolate, monthly, at=points, **saved)
    case(f"means_{name}", GIVEN, rg.areal_mean, monthly, basins, **saved)
    case(f"left_out_{name}", GIVEN, rg.cross_validate, flat_months, **saved)
    case(f"folds_{name}", FITTED if fits else GIVEN, rg.cross_validate, flat_year, folds=2, **how)
    case(f"hourly_grid_{name}", GIVEN, rg.interpolate, storm, resolution=12_000, **by_hour)
    case(f"hourly_means_{name}", GIVEN, rg.areal_mean, storm, valley, **by_hour)
    case(f"event_{name}", FITTED if fits else GIVEN, rg.interpolate, event, at=points, **how)

for name in ("auto", "soe", "doe"):
    how = {"method": name, "model": HOURLY_MODEL}
    case(f"hourly_left_out_{name}", GIVEN, rg.cross_validate, storm, **how)

for name in ("auto", "kriging"):
    how = {"method": name, "model": HOURLY_MODEL}
    case(f"large_grid_{name}", GIVEN, rg.interpolate, large, resolution=8000, **how)
    case(f"large_means_{name}", GIVEN, rg.areal_mean, large, valley, **how)
    case(f"large_left_out_{name}", GIVEN, rg.cross_validate, large, **how)

# Elevation

HEIGHTS = [2100.0, 3050.0, 1900.0, 2400.0, 1400.0]
SOME_HEIGHTS = [2100.0, None, 1900.0, None, 1400.0]
EVERY = ["rainfall", "std", "lower", "upper", "probability"]

for name, model in {"dem": MODEL, "dem_model": DEM_MODEL}.items():
    how = {"model": model, "dem": DEM}
    case(f"grid_{name}", GIVEN, rg.interpolate, monthly, resolution=60_000, variables=EVERY, **how)
    case(f"points_{name}", GIVEN, rg.interpolate, monthly, at=points, **how)
    case(f"means_{name}", GIVEN, rg.areal_mean, monthly, basins, **how)
    case(f"left_out_{name}", GIVEN, rg.cross_validate, monthly, **how)
for name, heights in {"elevations": HEIGHTS, "some_elevations": SOME_HEIGHTS}.items():
    at = partial(points, heights)
    case(f"points_{name}", GIVEN, rg.interpolate, monthly, at=at, model=MODEL)
case("left_out_elevations_no_dem", GIVEN, rg.cross_validate, monthly, model=MODEL)
case("folds_elevations_no_dem", FITTED, rg.cross_validate, year, folds=2)
case("folds_dem", FITTED, rg.cross_validate, year, folds=2, dem=DEM)

# The model of format 1 on years that it was not fitted to

case("model_1_grid", GIVEN, rg.interpolate, later_years, resolution=150_000, model=MODEL)
case("model_1_means", GIVEN, rg.areal_mean, later_years, lambda: sample().catchments, model=MODEL)
case("model_1_left_out", GIVEN, rg.cross_validate, lambda: flat(later_years()), model=MODEL)
case("model_1_left_out_dem", GIVEN, rg.cross_validate, later_years, model=MODEL, dem=DEM)
case("model_1_event", GIVEN, rg.areal_mean, event, basins, model=MODEL)

# The model of format 2, and totals

SECOND = FILES / "formats" / "model_2.json"  # fit(monthly("1990"))
case("model_2_grid", GIVEN, rg.interpolate, monthly, resolution=60_000, model=SECOND)
case("model_2_points", GIVEN, rg.interpolate, year, at=points, model=SECOND, total="nov-mar")
case("model_2_means", GIVEN, rg.areal_mean, year, basins, model=SECOND, total="water_year")
case("model_2_left_out", GIVEN, rg.cross_validate, year, model=SECOND, total="year")

# Members, which a seed must go on giving, and chances

case("members_points", GIVEN, rg.ensemble, monthly, at=points, model=SECOND, members=2)
case("members_means", GIVEN, rg.ensemble, monthly, catchments=basins, model=SECOND, members=2)
case("chances_points", GIVEN, rg.interpolate, monthly, at=points, model=SECOND, above=[20, 50])
case("chances_means", GIVEN, rg.areal_mean, year, basins, model=SECOND, total="year", above=400)

# A background


def background():
    return radar().assign_attrs(units="mm")


MERGED = {"model": FILES / "released" / "models" / "merged.json", "background": background}
case("merged_grid", GIVEN, rg.interpolate, storm, resolution=12_000, variables=EVERY, **MERGED)
case("merged_means", GIVEN, rg.areal_mean, storm, valley, **MERGED)
case("merged_left_out", GIVEN, rg.cross_validate, storm, **MERGED)
case("merged_drift", GIVEN, rg.areal_mean, storm, valley, method="kriging", **MERGED)

# Given variograms

for name, variogram in {
    "exponential": VARIOGRAM,
    "anisotropic": ANISOTROPIC,
    "bessel": rg.Variogram("bessel", 900, 30_000, 50),
    "spherical": rg.Variogram("spherical", 900, 120_000),
    "power": rg.Variogram("power", 4, exponent=0.5),
    "gaussian": rg.Variogram("gaussian", 900, 40_000, 100),
    "gaussian_no_nugget": rg.Variogram("gaussian", 900, 40_000),
}.items():
    case(f"points_{name}", GIVEN, rg.interpolate, monthly, at=points, variogram=variogram)
    case(f"means_{name}", GIVEN, rg.areal_mean, monthly, basins, variogram=variogram)
case("left_out_variogram", GIVEN, rg.cross_validate, monthly, variogram=VARIOGRAM, level=0.8)
for method in ("soe", "doe"):
    for name, variogram in {"variogram": VARIOGRAM, "anisotropic": ANISOTROPIC}.items():
        how = {"method": method, "variogram": variogram, "neighbors": 10}
        case(f"points_{method}_{name}", GIVEN, rg.interpolate, monthly, at=points, **how)

# Options of a map

for name, rain, how in [
    ("total_day", storm, {"total": "day"}),
    ("total_month", storm, {"total": "month"}),
    ("total_all", storm, {"total": "all"}),
    ("mask", storm, {"catchments": valley, "mask": True}),
    ("dry_below", storm, {"dry_below": 0.25}),
    ("max_distance", storm, {"max_distance": 6000}),
    ("level", storm, {"variables": ["lower", "upper"], "level": 0.5}),
    ("bounds", storm, {"bounds": (-106.1, 39.8, -105.7, 40.1), "bounds_crs": "EPSG:4326"}),
    ("chunks", storm, {"chunks": 4}),
]:
    case(f"grid_{name}", GIVEN, rg.interpolate, rain, resolution=12_000, model=HOURLY_MODEL, **how)
case("grid_total_year", GIVEN, rg.interpolate, year, resolution=60_000, model=MODEL, total="year")
case("grid_like", GIVEN, rg.interpolate, storm, like=radar, method="idw", power=3, neighbors=5)

# Fitting

case("fit_monthly", FITTED, rg.fit, years)
case("fit_dem", FITTED, rg.fit, years, dem=DEM)
case("fit_hourly", FITTED, rg.fit, hourly)
case("fit_event", FITTED, rg.fit, event)
case("fit_kind", FITTED, rg.fit, flat_year, kind="spherical")
case("fit_radar", FITTED, rg.fit, storm, radar=radar)
case("fitted_grid", FITTED, rg.interpolate, years, resolution=60_000)
case("fitted_means_dem", FITTED_WITH_DEM, rg.areal_mean, years, basins, dem=DEM)
case("fitted_means_hourly", FITTED, rg.areal_mean, hourly, valley)
case("fitted_large", FITTED, rg.interpolate, large, resolution=8000)

# Which gauges matter, and where to add more

for name, how in {
    "model": {"model": MODEL},
    "dem": {"model": DEM_MODEL, "dem": DEM},
    "variogram": {"variogram": VARIOGRAM},
}.items():
    case(f"weights_{name}", GIVEN, rg.areal_weights, year, basins, **how)
    case(f"importance_{name}", GIVEN, rg.gauge_importance, year, basins, **how)
    case(f"select_{name}", GIVEN, rg.select_gauges, year, basins, keep=3, **how)
    case(f"place_{name}", GIVEN, rg.place_gauges, year, basins, add=2, resolution=15e3, **how)
    case(f"placement_map_{name}", GIVEN, rg.placement_map, year, basins, resolution=15e3, **how)
case("importance_fitted", FITTED, rg.gauge_importance, year, basins)
for name, function, how in [
    ("importance_by_catchment", rg.gauge_importance, {"by_catchment": True}),
    ("importance_all", rg.gauge_importance, {"active_since": "all", "weight_by": "equal"}),
    ("select_many", rg.select_gauges, {"keep": 15, "must_keep": ["051017"]}),
    ("select_target", rg.select_gauges, {"target_error": "120%"}),
    ("place_budget", rg.place_gauges, {"candidates": candidates, "budget": 5000}),
    ("place_target", rg.place_gauges, {"target_error": "80%", "spacing": 8e3, "resolution": 1e4}),
]:
    case(name, GIVEN, function, years, basins, model=MODEL, **how)

# The long term, and density

KNOWN = {"variogram": YEARLY, "rho": 0.1}
PRIOR = {"prior_mean": 600, "prior_std": 50, "error_variance": 100}
COSTS = {"install_cost": 5000, "yearly_cost": 800, "max_gauges": 20, "max_years": 30}
SITES = [(0, 0), (30_000, 0), (15_000, 25_000)]


def gauges():
    return year().rainnet.gauges()


def basin():
    return basins().iloc[[0]]


def factors(area):
    return {
        f"{layout}_{target}": rg.reduction_factor(
            area, YEARLY, [1, 2, 5, 20], layout=layout, target=target
        )
        for layout in ("random", "stratified")
        for target in ("long_term", "event")
    }


case("long_term_fitted", FITTED, rg.long_term_mean, years, basins)
case("long_term_dem", FITTED, rg.long_term_mean, years, basin, dem=DEM, period="water_year", keep=3)
case("long_term_given", GIVEN, rg.long_term_mean, years, basins, levels=VARIOGRAM, **KNOWN)
case("long_term_uniform", GIVEN, rg.long_term_mean, years, levels=None, **KNOWN, **PRIOR)
case("long_term_planned", GIVEN, rg.long_term_mean, gauges, basin, years=10, keep=3, **KNOWN)
case("long_term_variance", GIVEN, rg.long_term_variance, SITES, steps=9, error_variance=99, **KNOWN)
case("trade_off", GIVEN, rg.trade_off, basin, target_error=30, levels=VARIOGRAM, **KNOWN, **COSTS)
case("trade_off_square", GIVEN, rg.trade_off, 3e10, YEARLY, layout="random")
case("reduction_basin", GIVEN, factors, basin)
case("reduction_square", GIVEN, factors, 5e8)
case("reduction_storm", GIVEN, rg.reduction_factor, 5e8, "convective", 3)
case("flood_density", GIVEN, rg.flood_density, basins, storm="convective_heavy")
case("flood_density_square", GIVEN, rg.flood_density, 3e9, variogram=VARIOGRAM, shape=0.25)
case("flood_density_fitted", FITTED, rg.flood_density, valley, rain=hourly)
case("long_term_density", GIVEN, rg.long_term_density, basins, variance_ratio=0.3)
case("long_term_density_gauges", GIVEN, rg.long_term_density, 3e9, n_gauges=4, radius=2e4)
case("long_term_density_fitted", FITTED, rg.long_term_density, basins, rain=years)
case("storms_convective", GIVEN, rg.simulate_storms, year, basins, n_storms=40)
case("storms_cyclonic", GIVEN, rg.simulate_storms, year, basin, storm="cyclonic", n_storms=40)

# Reading, checking, writing and drawing


def write(result, *names):
    for name in names:
        writer = {"csv": "csv", "nc": "netcdf", "tif": "geotiff", "zarr": "zarr"}[name]
        getattr(result.rainnet, f"to_{writer}")(f"result.{name}")
    return Path()


def grid():
    return rg.interpolate(storm(), resolution=20_000, model=HOURLY_MODEL)


def at_points():
    return rg.interpolate(monthly(), at=points(), model=MODEL)


def means():
    return rg.areal_mean(monthly(), basins(), model=MODEL)


case("sample", GIVEN, rg.sample)
case("read_rainfall", GIVEN, rg.read_rainfall, FILES / "formats" / "readings_1.nc")
case("from_geodataframe", GIVEN, rg.from_geodataframe, candidates, value="cost", units="0.1mm")
case("gauges", GIVEN, gauges)
case("check", GIVEN, rg.check, faulty)
case("drop_flagged", GIVEN, rg.drop_flagged, faulty)
case("write_record", GIVEN, write, storm, "csv", "nc")
case("write_grid", GIVEN, write, grid, "csv", "nc", "tif", "zarr")
case("write_points", GIVEN, write, at_points, "csv", "nc", "zarr")
case("write_means", GIVEN, write, means, "csv", "nc")
case("layer_of_points", GIVEN, lambda: at_points().rainnet.to_geodataframe())
case("layer_of_means", GIVEN, lambda: means().rainnet.to_geodataframe())
case("plot", GIVEN, rg.plot, means, "series", catchment="Yampa")

# The commands


def to(line, *names):
    return [f"{line} -o out/{name}" for name in names]


MAP = "map RAIN MODEL --resolution 80000"
LONG = f"longterm years.nc BASINS --variogram {YEARLY} --rho 0.1 --uniform --yearly-cost 800"
TABLES = ("catchments", "gauges", "running", "totals", "curves")
BOTH = ("result.csv", "result.gpkg")

command("convert", GIVEN, *to("convert TABLES --start 1997-12", "rain.csv", "rain.nc"))
command("check", GIVEN, "check faulty.nc -o out/flags.csv --cleaned out/cleaned.csv")
command("fit", FITTED, "fit RAIN DEM -o out/model.json")
command("map", GIVEN, *to(MAP, "map.nc", "map.tif", "map.zarr", "map.csv"))
command("map_total", GIVEN, *to(f"{MAP} DEM BASINS --total year", "map.nc", "map.tif"))
command("map_points", GIVEN, *to("map RAIN MODEL --at points.gpkg", "at.csv", "at.nc", "at.zarr"))
command("areal", GIVEN, *to("areal RAIN MODEL BASINS", *BOTH, "result.nc"))
command("validate", GIVEN, "validate RAIN MODEL DEM -o out/scores.csv --predictions out/each.csv")
command("validate_no_dem", GIVEN, "validate RAIN MODEL -o out/scores.csv")
command("importance", GIVEN, *to("importance RAIN MODEL BASINS", *BOTH))
command("select", GIVEN, *to("select RAIN MODEL BASINS --keep 3", *BOTH))
command("place", GIVEN, *to("place RAIN MODEL BASINS --candidates candidates.gpkg --add 2", *BOTH))
command("longterm", GIVEN, *(f"{LONG} --table {table} -o out/{table}.csv" for table in TABLES))
command("longterm_fitted", FITTED, "longterm years.nc BASINS -o out/result.gpkg")
command("longterm_area", GIVEN, f"longterm --area 3e10 --variogram {YEARLY} -o out/result.csv")
command("density", FITTED, *to("density years.nc BASINS --storm convective_heavy", *BOTH))
command("run", GIVEN, "run RAIN MODEL BASINS DEM --resolution 30000 -o out")
command("run_no_dem", FITTED, "run RAIN BASINS --resolution 30000 -o out")
