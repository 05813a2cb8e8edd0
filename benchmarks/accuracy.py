"""The accuracy of `auto` and of its intervals on real networks, as tables in Markdown.

python -m benchmarks.accuracy [withheld] [methods] [folds] [sic97] [catchments] [NETWORK ...]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import rainnet_geo as rg
from benchmarks.networks import folder, record

NETWORKS = ("colorado", "front_range", "emilia", "ceara")
RIVALS = ("kriging", "soe", "doe", "bastin", "thiessen")


def dem_of(name):
    path = folder(name) / "dem.tif"
    return path if path.exists() else None


def held(truth, found, among):
    inside = (found["lower"] <= truth) & (truth <= found["upper"])
    return f"{np.asarray(inside)[np.asarray(among)].mean():.1%}"


def heaviest(estimate, share):
    """The heaviest `share` of the estimates above 0.1 mm."""
    return estimate >= np.quantile(np.asarray(estimate)[np.asarray(estimate > 0.1)], 1 - share)


def withheld(name):
    rain, start = record(name), time.perf_counter()
    model = rg.fit(rain, dem=dem_of(name))
    seconds = time.perf_counter() - start
    scores, found = rg.cross_validate(rain, model=model, dem=dem_of(name))
    auto, idw = scores.iloc[0], scores.iloc[1]
    truth, estimate = found["observed"].astype("float32"), found["rainfall"]
    return {
        "RMSE, mm": f"{auto['rmse']:.4g}",
        "RMSE below IDW's": f"{auto['prirmse']:.1f}%",
        "MAE below IDW's": f"{1 - auto['mae'] / idw['mae']:.1%}",
        "Bias": f"{auto['bias'] / auto['mean']:+.1%}",
        "90% intervals hold, of all readings": held(truth, found, estimate.notnull()),
        "… of estimates above 0.1 mm": held(truth, found, estimate > 0.1),
        "… of the heaviest tenth of those": held(truth, found, heaviest(estimate, 0.1)),
        "Time to fit, s": f"{seconds:.0f}",
    }


def methods(name):
    rain = record(name)
    model = rg.fit(rain, dem=dem_of(name))
    gains = {m: rg.cross_validate(rain, method=m, model=model).scores["prirmse"][0] for m in RIVALS}
    return {f"RMSE below IDW's, {method}": f"{gain:.1f}%" for method, gain in gains.items()}


def folds(name):
    gain = rg.cross_validate(record(name), folds=5, dem=dem_of(name)).scores["prirmse"][0]
    return {"RMSE below IDW's, five folds refitted": f"{gain:.1f}%"}


def sic97():
    rain = rg.read_rainfall(folder("sic97") / "train.csv", crs="local")
    truth = pd.read_csv(folder("sic97") / "test.csv")["rainfall"].to_numpy()
    rows = {}
    for method in ("auto", "kriging", "idw"):
        found = rg.interpolate(rain, at=folder("sic97") / "test.csv", method=method)
        rmse = np.sqrt(np.mean((found["rainfall"].values - truth) ** 2))
        inside = held(truth, found, truth >= 0) if "lower" in found else ""
        rows[method] = {"RMSE, mm": f"{rmse:.2f}", "90% intervals hold": inside}
    return rows


def catchments():
    place, rain = folder("gothenburg_truth"), record("gothenburg_truth")
    truth = pd.read_csv(place / "truth.csv", index_col="time", parse_dates=True)
    rows = {}
    for method in ("auto", "kriging", "idw", "thiessen"):
        means = rg.areal_mean(rain, place / "catchments.gpkg", method=method)
        true = truth.loc[means["time"].values, means["catchment"].values].to_numpy()
        estimate = means["rainfall"].values
        rows[method] = {"RMSE, mm": f"{np.sqrt(np.nanmean((estimate - true) ** 2)):.4f}"}
        if means["std"].notnull().any():
            rows[method] |= {
                "90% intervals hold, of estimates above 0.1 mm": held(true, means, estimate > 0.1),
                "… of the heaviest fifth of those": held(true, means, heaviest(estimate, 0.2)),
            }
    return rows


def show(title, columns):
    table = pd.DataFrame(columns).fillna("")
    print(f"| {title} | " + " | ".join(f"`{name}`" for name in table) + " |")
    print("|---" * (len(table.columns) + 1) + "|")
    for label, row in table.iterrows():
        print(f"| {label} | " + " | ".join(row) + " |")
    print(flush=True)


def main(words):
    warnings.simplefilter("ignore", rg.RainnetWarning)
    by_network = {"withheld": withheld, "folds": folds, "methods": methods}
    alone = {"sic97": sic97, "catchments": catchments}
    parts = [word for word in words if word in by_network | alone] or [*by_network, *alone]
    names = [word for word in words if word not in parts] or NETWORKS
    if chosen := [by_network[part] for part in parts if part in by_network]:
        show("", {n: {k: v for part in chosen for k, v in part(n).items()} for n in names})
    for part in parts:
        if part in alone:
            show(part, alone[part]())


if __name__ == "__main__":
    main(sys.argv[1:])
