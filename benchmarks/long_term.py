"""Whether the error of a long-term mean is honest, on real networks.

python -m benchmarks.long_term [NETWORK ...]

Each trial splits a network into two halves that share no gauge and no year. If their errors are
right, the two estimates of a catchment differ by less than the root of their summed squared
margins in 90% of cases. The years alternate, or else one half comes first and lacks the high
gauges: most of colorado's opened around 1980, and front_range's highest third are taken out.
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

import rainnet_geo as rg
from benchmarks.networks import folder, record
from rainnet_geo.long_term.yearly import period_totals

TRIALS = 5
WAYS = {"uniform": {"levels": None}, "default": {}}


def alternate(totals, random):
    """Alternate runs of five years keep most persistence within a half."""
    first_years = (totals["year"].values + random.integers(10)) % 10 < 5
    first_gauges = random.permutation(totals.sizes["gauge"]) % 2 == 0
    return totals[first_years, first_gauges], totals[~first_years, ~first_gauges]


def early_and_late(totals, random):
    first_gauges = random.permutation(totals.sizes["gauge"]) % 2 == 0
    return totals[: len(totals) // 2, first_gauges], totals[len(totals) // 2 :, ~first_gauges]


def high_gauges_late(totals, random):
    early, late = early_and_late(totals, random)
    return early[:, early["elevation"] < np.nanquantile(totals["elevation"], 2 / 3)], late


SPLITS = {
    "colorado": (alternate, early_and_late),
    "front_range": (alternate, high_gauges_late),
    "ceara": (alternate,),
}


def compared(totals, catchments, halves, **options):
    random = np.random.default_rng(0)
    for _ in range(TRIALS):
        first, second = (
            rg.long_term_mean(half, catchments, **options).catchments
            for half in halves(totals, random)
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


def main(names):
    warnings.simplefilter("ignore", rg.RainnetWarning)
    print("| Network | Halves | Mean | Cases | RMS difference, mm | Stated, mm | Within 90% |")
    print("|---" * 7 + "|")
    for name in names:
        totals, dem = period_totals(record(name), None, 0.9), folder(name) / "dem.tif"
        catchments = next(
            p for p in folder(name).glob("catchments.*") if p.suffix in (".shp", ".gpkg")
        )
        ways = WAYS | ({"with a DEM": {"dem": dem}} if dem.exists() else {})
        for halves, way in product(SPLITS[name], ways):
            if way == "uniform" and halves is not alternate:
                continue
            cases = pd.concat(compared(totals, catchments, halves, **ways[way]))
            apart, stated = np.sqrt((cases[["apart", "stated"]] ** 2).mean())
            print(
                f"| {name} | {halves.__name__.replace('_', ' ')} | {way} | {len(cases)} | "
                f"{apart:.0f} | {stated:.0f} | {cases['held'].mean():.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or SPLITS)
