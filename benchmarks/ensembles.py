"""How members and chances fare at withheld gauges, and their speed, as tables in Markdown.

python -m benchmarks.ensembles [withheld] [catchments] [speed] [NETWORK ...]
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import norm

import rainnet_geo as rg
from benchmarks.accuracy import heaviest, show
from benchmarks.networks import folder, record
from benchmarks.speed.library import standard_job
from benchmarks.speed.peers import VARIOGRAM

MEMBERS, FOLDS = 50, 5
# The part of each record, the length of its totals, and the amounts in mm whose chances are scored.
NETWORKS = {
    "front_range": ({}, "month", (1, 5, 10, 20, 50)),
    "ceara": ({"start": "2010", "end": "2019"}, "month", (1, 5, 10, 20, 50)),
    "emilia": ({}, "day", (0.5, 1, 2, 5, 10)),
}
_FEWEST_CASES = 200  # in a tenth of chance; with fewer, its frequency is mostly luck


def at_withheld(name):
    """For each fold: its readings, and the estimates and members from a fit to the other gauges."""
    period, _, above = NETWORKS[name]
    rain = record(name, **period).dropna("gauge", how="all")
    places = np.unique(np.column_stack([rain["x"], rain["y"]]), axis=0, return_inverse=True)[1]
    fold_of = np.random.default_rng(0).permutation(places.max() + 1)[places] % FOLDS
    for fold in range(FOLDS):
        kept, out = rain[:, fold_of != fold], rain[:, fold_of == fold]
        how = {"model": rg.fit(kept), "at": out.rainnet.gauges()}
        members = rg.ensemble(kept, members=MEMBERS, **how)["rainfall"]
        found = rg.interpolate(kept, above=above, **how).assign(members=members)
        found["observed"] = ("time", "point"), out.values.astype("float32")
        yield found.where(found["observed"].notnull() & found["rainfall"].notnull())


def held(truth, members):
    """The share inside the 5 to 95% range. NumPy's usual rule would make it too narrow."""
    low, high = np.quantile(members, [0.05, 0.95], axis=0, method="weibull")
    return f"{np.mean((low <= truth) & (truth <= high)):.1%}"


def crps_of_members(truth, members):
    """As the members themselves give it, with no allowance for their small number."""
    ranks = (2 * np.arange(len(members), dtype="float32") + 1) / len(members) - 1
    spread = ranks @ np.sort(members, axis=0) / len(members)
    return np.mean(np.abs(members - truth).mean(axis=0) - spread)


def crps_of_normal(truth, mean, std):
    z = (truth - mean) / np.maximum(std, 1e-9)
    return np.mean((truth - mean) * (2 * norm.cdf(z) - 1) + std * (2 * norm.pdf(z) - np.pi**-0.5))


def worst_tenth(chances, happened):
    """The largest difference between chance and frequency, with its sign."""
    tenth = np.minimum(10 * chances.ravel(), 9).astype(int)
    cases = np.bincount(tenth)
    excess = np.bincount(tenth, (chances - happened).ravel())[cases >= _FEWEST_CASES]
    return f"{max(excess / cases[cases >= _FEWEST_CASES], key=abs):+.3f}"


def by_period(found, rule, how):
    """`how` over each gauge's periods that lack at most a tenth of the record's steps."""
    steps = xr.ones_like(found["time"], int).resample(time=rule).sum()
    complete = (found["observed"].resample(time=rule).count() >= 0.9 * steps).values
    periods = getattr(found[["observed", "rainfall", "members"]].resample(time=rule), how)()
    return [periods[name].transpose(..., "time", "point").values[..., complete] for name in periods]


def withheld(name):
    found = xr.concat(list(at_withheld(name)), "point")
    _, total, above = NETWORKS[name]
    known = found["observed"].notnull().values
    names = ("observed", "rainfall", "std", "members", "exceedance")
    truth, estimate, std, members, chances = (found[n].values[..., known] for n in names)

    def counts(amount):
        return " / ".join(
            f"{np.mean(v > amount) / np.mean(truth > amount):.2f}" for v in (members, estimate)
        )

    rows = {
        "Wet steps over the observed: members / estimate": counts(0),
        "… steps above the 99th percentile": counts(np.quantile(truth, 0.99)),
        "… above that of the wet steps": counts(np.quantile(truth[truth > 0], 0.99)),
    }
    if total == "month":
        read, smooth, rough = (v.mean() for v in by_period(found, "YS", "max"))
        rows["… mean annual maximum"] = f"{rough / read:.2f} / {smooth / read:.2f}"
    crps, heavy = crps_of_members(truth, members), heaviest(estimate, 0.1)
    normal = crps_of_normal(truth, estimate, std)
    sums, _, summed = by_period(found, {"month": "MS", "day": "D"}[total], "sum")
    # Gauges round, so a reading of just the amount stands for rain on either side of it.
    side = np.sign(truth - np.float32(above)[:, None])
    happened = (1 + side) / 2
    return rows | {
        "CRPS below the estimate's MAE": f"{1 - crps / np.abs(estimate - truth).mean():.1%}",
        "CRPS below a normal's with our `std`": f"{1 - crps / normal:.1%}",
        "5 to 95% holds, of the heaviest tenth of estimates": held(truth[heavy], members[:, heavy]),
        "… of wet totals": f"{held(sums[sums > 0], summed[:, sums > 0])}, by {total}",
        "Amounts to exceed, mm": ", ".join(map(str, above)),
        "Chance minus frequency in the worst tenth": worst_tenth(chances, happened),
        "… for each amount alone": ", ".join(map(worst_tenth, chances, happened, strict=True)),
        "… with a reading of just the amount as not above": worst_tenth(chances, side > 0),
    }


def catchments():
    place, rain = folder("gothenburg_truth"), record("gothenburg_truth")
    how = {"catchments": place / "catchments.gpkg", "model": rg.fit(rain)}
    members, means = rg.ensemble(rain, members=MEMBERS, **how), rg.areal_mean(rain, **how)
    hours = pd.read_csv(place / "truth.csv", index_col="time", parse_dates=True)
    truth = hours.loc[members["time"].values, members["catchment"].values].to_numpy()
    members, estimate = members["rainfall"].values, means["rainfall"].values
    wet, expected, above = truth > 0.1, estimate > 0.1, np.array([0.2, 0.5, 1, 2])
    chances = rg.areal_mean(rain, above=above, **how)["exceedance"].values
    spread = np.sqrt(members.var(axis=0, ddof=1).sum() / ((estimate - truth) ** 2).sum())
    return {
        "5 to 95% holds, of true means above 0.1 mm": held(truth[wet], members[:, wet]),
        "… of estimates above 0.1 mm": held(truth[expected], members[:, expected]),
        "Members' spread over the RMS error": f"{spread:.2f}",
        "Chance minus frequency in the worst tenth": worst_tenth(
            chances, truth > above[:, None, None]
        ),
    }


def speed(steps=32):
    """Processor time on one core. GSTools keeps its kriging from one member to the next."""
    import gstools

    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    job, gstools.config.NUM_THREADS = standard_job(quick=False), 1
    rain, rows = job.record[:steps], {}
    model = gstools.Exponential(
        dim=2, var=VARIOGRAM.sill, len_scale=VARIOGRAM.range, nugget=VARIOGRAM.nugget
    )
    gauges, readings = job.reported(0)
    field = gstools.CondSRF(gstools.krige.Ordinary(model, gauges.T, readings, pseudo_inv=False))
    field.set_pos(job.cells.T)
    first, *later = (seconds(partial(field, seed=seed)) for seed in range(4))
    theirs = (first + (MEMBERS - 1) * min(later)) / MEMBERS
    rows[f"GSTools {gstools.__version__}"] = {"ms for each member and step": f"{1000 * theirs:.0f}"}
    for label, how in {
        "kriging": {"variogram": VARIOGRAM},
        "auto": {"model": rg.fit(rain)},
    }.items():
        work = partial(rg.ensemble, rain, members=MEMBERS, threads=1, **job.grid, **how)
        ours = min(seconds(work) for _ in range(2)) / (MEMBERS * steps)
        rows[label] = {
            "ms for each member and step": f"{1000 * ours:.1f}",
            "Times as fast": f"{theirs / ours:.0f}",
        }
    return rows


def main(words):
    warnings.simplefilter("ignore", rg.RainnetWarning)
    names = [word for word in words if word in NETWORKS] or NETWORKS
    parts = {
        "withheld": lambda: {name: withheld(name) for name in names},
        "catchments": lambda: {"gothenburg_truth": catchments()},
        "speed": speed,
    }
    for part in [word for word in words if word in parts] or parts:
        show(part, parts[part]())


if __name__ == "__main__":
    main(sys.argv[1:])
