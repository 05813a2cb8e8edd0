"""Rodríguez-Iturbe and Mejía (1973)."""

from functools import cache

import numpy as np
import shapely

import rainnet_geo as rg
from benchmarks.papers.comparison import MILE, Comparison, table

LAYOUTS = ("random", "stratified")
VENEZUELA = 30_000e6
BESSEL = rg.Variogram("bessel", range=1000 / 0.0234)
EXPONENTIAL = rg.Variogram("exponential", range=1000 / 0.0156)
STORM_COLUMNS = [f"{layout}, {inches} in" for layout in LAYOUTS for inches in (5, 2, 0.75)]


@cache
def mean_distances():
    def regular(sides):
        angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        return shapely.Polygon(1000 * np.column_stack([np.cos(angles), np.sin(angles)]))

    shapes = {
        "circle": (regular(360), 0.5108),
        "hexagon": (regular(6), 0.5126),
        "square": (regular(4), 0.5214),
        "equilateral triangle": (regular(3), 0.5544),
        "rectangle 2:1": (shapely.box(0, 0, 2000, 1000), 0.5691),
        "rectangle 4:1": (shapely.box(0, 0, 4000, 1000), 0.7137),
        "rectangle 16:1": (shapely.box(0, 0, 16000, 1000), 1.3426),
    }
    ours = [
        [rg.trade_off(shape, BESSEL, max_gauges=1).characteristic_distance / np.sqrt(shape.area)]
        for shape, _ in shapes.values()
    ]
    printed = {name: [distance] for name, (_, distance) in shapes.items()}
    return Comparison(table("Shape of area 1", ["mean distance"], printed), ours, 4)


@cache
def table_2():
    rows = {
        1: [1.00, 1.00, 1.00, 1.00],
        2: [0.66, 0.60, 0.65, 0.60],
        3: [0.55, 0.48, 0.54, 0.48],
        5: [0.46, 0.40, 0.43, 0.39],
        10: [0.40, 0.36, 0.37, 0.34],
        20: [0.37, 0.34, 0.33, 0.31],
        100: [0.34, 0.32, 0.31, 0.29],
    }
    columns = [f"{kind}, {layout}" for kind in ("Bessel", "exponential") for layout in LAYOUTS]
    ours = [
        rg.reduction_factor(VENEZUELA, variogram, list(rows), layout=layout)
        for variogram in (BESSEL, EXPONENTIAL)
        for layout in LAYOUTS
    ]
    return Comparison(table("N", columns, rows), np.transpose(ours), 3)


@cache
def table_3():
    years = [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100]
    printed = [1, 0.5, 0.333, 0.2, 0.14, 0.1, 0.067, 0.05, 0.033, 0.02, 0.013, 0.01]
    factor = rg.trade_off(VENEZUELA, BESSEL, max_years=100).errors["time_factor"]
    return Comparison(table("T", years, {"F1": printed}), [factor.sel(years=years).values], 3)


@cache
def table_4():
    rows = {
        1: [0.500, 0.200, 0.100],
        2: [0.320, 0.132, 0.066],
        3: [0.275, 0.110, 0.055],
        5: [0.230, 0.092, 0.046],
        10: [0.200, 0.080, 0.040],
        20: [0.185, 0.074, 0.037],
        100: [0.170, 0.068, 0.034],
    }
    std = rg.trade_off(VENEZUELA, BESSEL, layout="random").errors["std"]
    ours = std.sel(n_gauges=list(rows), years=[2, 5, 10]).values ** 2
    return Comparison(table("N", ["T = 2", "T = 5", "T = 10"], rows), ours, 3)


@cache
def table_7():
    printed = {1: 1.00, 2: 0.76, 3: 0.69, 5: 0.62, 10: 0.56, 20: 0.54, 100: 0.53}
    ours = [
        rg.reduction_factor(1250 * MILE**2, rg.Variogram(kind, range=MILE / decay), list(printed))
        for kind, decay in (("bessel", 0.0684), ("exponential", 0.037))
    ]
    rows = {count: [factor, factor] for count, factor in printed.items()}
    return Comparison(table("N", ["Bessel", "exponential"], rows), np.transpose(ours), 3)


@cache
def table_8():
    rows = {
        1500: [0.240, 0.320, 0.320, 0.180, 0.280, 0.320],
        500: [0.175, 0.280, 0.320, 0.110, 0.230, 0.310],
        50: [0.055, 0.160, 0.260, 0.025, 0.094, 0.210],
    }
    storms = ("convective_heavy", "convective", "convective_light")
    return Comparison(table("mi²", STORM_COLUMNS, rows), _three_gauges(rows, storms), 3)


@cache
def table_9():
    rows = {
        1500: [0.250, 0.310, 0.320, 0.190, 0.280, 0.320],
        500: [0.190, 0.280, 0.320, 0.140, 0.230, 0.310],
        50: [0.082, 0.165, 0.260, 0.050, 0.110, 0.210],
    }
    storms = [rg.Variogram("exponential", range=MILE / h) for h in (0.080, 0.200, 0.533)]
    return Comparison(table("mi²", STORM_COLUMNS, rows), _three_gauges(rows, storms), 3)


@cache
def cyclonic():
    columns = [f"{layout}, {kind}" for layout in LAYOUTS for kind in ("exponential", "Bessel")]
    rows = {1500: [0.054, 0.032, 0.032, 0.014]}
    storms = (rg.Variogram("exponential", range=MILE / 0.009), "cyclonic")
    return Comparison(table("mi²", columns, rows), _three_gauges(rows, storms), 4)


def _three_gauges(square_miles, storms):
    return [
        [
            rg.reduction_factor(area * MILE**2, storm, 3, layout=layout, target="event")
            for layout in LAYOUTS
            for storm in storms
        ]
        for area in square_miles
    ]
