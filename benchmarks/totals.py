"""How well the errors of totals hold, and what they cost, as tables in Markdown.

python -m benchmarks.totals [withheld] [folds] [catchments] [storms] [cost] [NETWORK ...]
"""

import sys
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import rainnet_geo as rg
from benchmarks.accuracy import dem_of, heaviest, held, show
from benchmarks.networks import folder, record

# From a storm to a year, where the record allows.
LENGTHS = {
    "colorado": ("90D", "nov-mar", "year"),
    "front_range": ("3D", "month", "apr-oct"),
    "emilia": ("3h", "day", "all"),
    "ceara": ("5D", "month", "year"),
}


def periods(rain, length):
    """A period of the calendar as it is, and any other length as a table of events."""
    if not length[0].isdigit():
        return length
    times = rain.get_index("time")
    starts = pd.date_range(times[0].normalize(), times[-1], freq=length)
    length = pd.Timedelta(length) - pd.Timedelta("1s")  # since an end at midnight names a whole day
    return pd.DataFrame({"start": starts, "end": starts + length})


def error_over_std(truth, found, among):
    error, std = (np.asarray(v, float)[among] for v in (found["rainfall"] - truth, found["std"]))
    return f"{np.sqrt((error**2).sum() / (std**2).sum()):.2f}"


def withheld(name, **how):
    rain, dem = record(name), dem_of(name)
    score = partial(rg.cross_validate, rain, dem=dem, **(how or {"model": rg.fit(rain, dem=dem)}))
    found, rows = score().predictions, {}
    estimate = found["rainfall"].values
    light, heavy = np.quantile(estimate[estimate > 0], [0.4, 0.99])
    for label, (low, high) in {
        "lightest 40%": (0, light),
        "middling": (light, heavy),
        "heaviest 1%": (heavy, np.inf),
    }.items():
        among = (estimate > low) & (estimate <= high)
        rows[f"RMS error over RMS `std`, {label} of wet steps"] = error_over_std(
            found["observed"], found, among
        )
    for label, length in zip(("Short", "Middle", "Long"), LENGTHS[name], strict=True):
        found = score(total=periods(rain, length)).predictions
        truth, estimate = found["observed"].astype("float32"), found["rainfall"]
        rows |= {
            f"{label} totals": length,
            f"{label}: held, of estimates above 0.1 mm": held(truth, found, estimate > 0.1),
            f"{label}: held, of wet gauges": held(truth, found, (truth > 0) & (estimate >= 0)),
            f"{label}: held, of the heaviest fifth": held(truth, found, heaviest(estimate, 0.2)),
        }
    return rows


def catchments():
    place, rain = folder("gothenburg_truth"), record("gothenburg_truth")
    hours = pd.read_csv(place / "truth.csv", index_col="time", parse_dates=True)
    model, rows = rg.fit(rain), {}
    for length in ("6h", "24h"):
        how = {"model": model, "total": periods(rain, length)}
        found = rg.areal_mean(rain, place / "catchments.gpkg", **how)
        sums = hours.resample(length, closed="right", label="left").sum()
        truth = sums.loc[found["time"].values, found["catchment"].values].to_numpy()
        estimate = found["rainfall"].values
        rows[length] = {
            "Held, of estimates above 0.1 mm": held(truth, found, estimate > 0.1),
            "Held, of the heaviest fifth": held(truth, found, heaviest(estimate, 0.2)),
            "RMS error over RMS `std`": error_over_std(truth, found, estimate > 0.1),
        }
    return rows


def storms(count=12, days=8):
    """Totals of `front_range`'s wettest spells in five folds, by the two ways of fitting."""
    rain, rows = record("front_range"), []
    wetness = rain.mean("gauge").to_series().rolling(f"{days}D").sum()
    peaks = wetness[wetness == wetness.rolling(f"{4 * days}D", center=True).max()]
    ends = peaks.nlargest(count).index
    for fold in range(5):
        out = np.arange(rain.sizes["gauge"]) % 5 == fold
        at, model = rain[:, out].rainnet.gauges()[["id", "geometry"]], rg.fit(rain[:, ~out])
        ways = {"whole record": {"model": model}, "period only": {}, "idw": {"method": "idw"}}
        for end, (way, how) in product(ends, ways.items()):
            spell = rain.sel(time=slice(end - pd.Timedelta(days=days - 1), end))
            found = rg.interpolate(spell[:, ~out], at=at, total="all", **how)
            table = pd.DataFrame({name: values.values for name, values in found.items()})
            read = spell[:, out].sum("time", skipna=False).values
            rows.append(table.assign(end=end, way=way, read=read).dropna(subset="read"))

    def scores(table):
        rmse = np.sqrt(np.mean((table["rainfall"] - table["read"]) ** 2))
        known = table["lower"].notna()
        return f"{rmse:.1f}" + (f"; {held(table['read'], table, known)}" if known.any() else "")

    return {
        way: {
            f"{count} storms: RMSE, mm; held": scores(table),
            f"The largest, to {ends[0]:%Y-%m-%d}": scores(table[table["end"] == ends[0]]),
        }
        for way, table in pd.concat(rows).groupby("way", sort=False)
    }


def cost():
    """The time of totals with their errors over that of their steps, the best of three each."""
    rain = record("ceara", start="2020")
    how = {"model": rg.fit(rain)}
    jobs = {
        "maps": partial(rg.interpolate, rain, resolution=4000, variables=["rainfall", "std"]),
        "catchments": partial(rg.areal_mean, rain, next(folder("ceara").glob("*.gpkg"))),
    }

    def seconds(job, total):
        start = time.perf_counter()
        job(total=total, **how)
        return time.perf_counter() - start

    rows = {}
    for name, job in jobs.items():
        totals = (None, "month", "all")
        steps, *others = np.min([[seconds(job, t) for t in totals] for _ in range(3)], axis=0)
        ratios = zip(totals[1:], others, strict=True)
        rows[name] = {f"`{total}` over the steps": f"{s / steps:.2f}" for total, s in ratios}
    return rows


def main(words):
    warnings.simplefilter("ignore", rg.RainnetWarning)
    names = [word for word in words if word in LENGTHS] or LENGTHS
    parts = {
        "withheld": lambda: {name: withheld(name) for name in names},
        "folds": lambda: {name: withheld(name, folds=5) for name in names},
        "catchments": catchments,
        "storms": storms,
        "cost": cost,
    }
    for part in [word for word in words if word in parts] or ("withheld", "catchments", "cost"):
        show(part, parts[part]())


if __name__ == "__main__":
    main(sys.argv[1:])
