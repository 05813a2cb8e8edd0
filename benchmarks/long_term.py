"""Whether the error of a long-term mean is honest, on real networks.

python -m benchmarks.long_term

Each trial splits a network into two halves that share no gauge and no year. If their errors are
right, the two estimates of a catchment differ by less than the root of their summed squared
margins in 90% of cases.
"""

import warnings

import numpy as np
import pandas as pd

import rainnet_geo as rg
from benchmarks.networks import folder, record

TRIALS = 10
CASES = {"colorado": True, "front_range": True, "ceara": False}  # whether it has a DEM


def halves(rain, random):
    """Alternate runs of five years keep most persistence within a half."""
    years = rain["time"].dt.year.values
    first_years = (years + random.integers(10)) % 10 < 5
    first_gauges = random.permutation(rain.sizes["gauge"]) % 2 == 0
    return rain[first_years, first_gauges], rain[~first_years, ~first_gauges]


def compared(rain, catchments, **options):
    random = np.random.default_rng(0)
    for _ in range(TRIALS):
        first, second = (
            rg.long_term_mean(half, catchments, **options).catchments
            for half in halves(rain, random)
        )
        margins = [half["upper"] - half["rainfall"] for half in (first, second)]
        apart = first["rainfall"] - second["rainfall"]
        yield pd.DataFrame(
            {
                "apart": apart,
                "stated": np.hypot(first["std"], second["std"]),
                "held": apart.abs() < np.hypot(*margins),
            }
        )


def main():
    warnings.simplefilter("ignore", rg.RainnetWarning)
    print("| Network | Mean | Cases | RMS difference, mm | Stated, mm | Within the 90% margin |")
    print("|---|---|---|---|---|---|")
    for name, has_dem in CASES.items():
        rain = record(name)
        catchments = next(
            p for p in folder(name).glob("catchments.*") if p.suffix in (".shp", ".gpkg")
        )
        ways = {"uniform": {"levels": None}, "default": {}}
        if has_dem:
            ways["with a DEM"] = {"dem": folder(name) / "dem.tif"}
        for way, options in ways.items():
            cases = pd.concat(compared(rain, catchments, **options))
            apart, stated = np.sqrt((cases[["apart", "stated"]] ** 2).mean())
            print(
                f"| {name} | {way} | {len(cases)} | {apart:.0f} | {stated:.0f} | "
                f"{cases['held'].mean():.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
