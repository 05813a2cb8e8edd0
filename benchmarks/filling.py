"""How well `fill_gaps` fills withheld readings and spreads totals, and `double_mass` finds breaks.

python -m benchmarks.filling [years] [few] [totals] [breaks] [speed]
"""

import sys
import time
import warnings
from itertools import chain

import numpy as np
import pandas as pd
import pyproj
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from benchmarks.networks import record
from rainnet_geo.data.accumulations import accumulation_table, with_accumulations
from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import make_record
from rainnet_geo.data.timing.spacing import seconds_in
from rainnet_geo.geostat.local_methods import inverse_distance
from rainnet_geo.quality.neighbours import nearest_gauges

TRIALS = {"colorado": 20, "front_range": 10, "ceara": 3}


def places(rain):
    network = Network.of(Points.of_record(rain))
    return network.xy[network.place_of]


def a_year_at_a_fifth(rain, random):
    """Which readings to withhold: a nearly whole year, neither a gauge's first nor its last."""
    years, read = rain["time"].dt.year.values, rain.notnull().values
    whole = pd.DataFrame(read).groupby(years).mean() > 0.9
    eligible = np.flatnonzero(whole.sum() >= 5)
    withheld = np.zeros(rain.shape, bool)
    for gauge in random.choice(eligible, max(rain.sizes["gauge"] // 5, 1), replace=False):
        withheld[:, gauge] = years == random.choice(whole.index[whole[gauge]][1:-1])
    return withheld & read


def normal_ratio(values, gauge, nearest, steps):
    """The mean of the three nearest readings, each times the ratio of the two gauges' totals."""
    theirs, own = values[:, nearest], values[:, [gauge]]
    both = (theirs >= 0) & (own >= 0)
    ratios = np.sum(own * both, 0, where=both) / np.sum(theirs, 0, where=both)
    scaled = theirs[steps] * np.where(both.sum(axis=0) >= 0.2 * (own >= 0).sum(), ratios, np.nan)
    used = np.isfinite(scaled) & (np.isfinite(scaled).cumsum(axis=1) <= 3)
    return np.sum(scaled, 1, where=used) / used.sum(axis=1)


def withheld_steps(rain, withheld, **options):
    """A row for each withheld reading, with what each method puts in its place."""
    gappy, xy = rain.where(~withheld), places(rain)
    filled, nearest = rg.fill_gaps(gappy, threads=1, **options), nearest_gauges(xy)
    tables = []
    for gauge in np.flatnonzero(withheld.any(axis=0)):
        steps = withheld[:, gauge]
        table = {name: values.values[steps, gauge] for name, values in filled.items()}
        table["read"] = rain.values[steps, gauge]
        table["idw"] = inverse_distance(gappy.values[steps], xy, xy[[gauge]])[:, 0]
        table["ratio"] = normal_ratio(gappy.values, gauge, nearest[gauge], steps)
        tables.append(pd.DataFrame(table).dropna())
    return tables


def held(table):
    return table["read"].between(table["lower"], table["upper"]).mean()


def print_scores(name, gaps):
    steps, totals = pd.concat(gaps), pd.DataFrame([gap.sum() for gap in gaps])

    def gain(table, method):
        errors = table[[method, "idw"]].sub(table["read"], axis=0).pow(2).mean() ** 0.5
        return f"{1 - errors[method] / errors['idw']:.1%}"

    wet = [(steps["rainfall"] > mm).sum() / (steps["read"] > mm).sum() - 1 for mm in (0, 0.999)]
    cells = (
        f"{gain(steps, 'rainfall')} ({gain(steps, 'ratio')})",
        f"{gain(totals, 'rainfall')} ({gain(totals, 'ratio')})",
        f"{steps['rainfall'].sum() / steps['read'].sum() - 1:+.1%}",
        f"{wet[0]:+.0%}, {wet[1]:+.0%}",
        f"{held(steps):.0%}",
        *(f"{held(steps.nlargest(len(steps) // 10, by)):.0%}" for by in ("rainfall", "read")),
        f"{np.linalg.norm(steps['rainfall'] - steps['read']) / np.linalg.norm(steps['std']):.2f}",
    )
    print("|", name, "|", " | ".join(cells), "|", flush=True)


def print_heading(title):
    print(
        f"\n{title}\n| Network | RMSE below IDW's (normal ratio's) | of totals | Rain "
        "| Steps over 0, and of 1 mm or more | 90% intervals hold "
        "| of the heaviest tenth as filled | as read | RMSE over std |\n" + "|---" * 9 + "|"
    )


def years():
    print_heading("A year withheld at a fifth of the gauges. The model never sees those years.")
    for name, trials in TRIALS.items():
        rain = record(name)
        masks = [a_year_at_a_fifth(rain, np.random.default_rng(100 + n)) for n in range(trials)]
        model = rg.fit(rain.where(~np.any(masks, axis=0)), threads=1)
        for unbiased in (False, True)[: 1 + (name != "colorado")]:
            gaps = [withheld_steps(rain, mask, model=model, unbiased=unbiased) for mask in masks]
            print_scores(f"`{name}`{', unbiased' * unbiased}", list(chain(*gaps)))


def few():
    print_heading("A year withheld at one of a few neighbours, in 30 places.")
    for name in ("colorado", "front_range"):
        rain = record(name)
        rain = rain[:, rain.notnull().mean("time") > 0.8]
        nearest, random = nearest_gauges(places(rain)), np.random.default_rng(0)
        for count in (2, 5):
            centres = random.choice(len(nearest), 30, replace=False)
            sets = [rain[:, [centre, *nearest[centre, : count - 1]]] for centre in centres]
            gaps = [withheld_steps(each, a_year_at_a_fifth(each, random)) for each in sets]
            print_scores(f"`{name}`, {count} gauges", list(chain(*gaps)))


def totals():
    print(
        "\n| Totals at a fifth of the gauges | RMSE below that of even shares | of IDW's shares "
        "| Steps over 0 | 90% intervals hold | of the heaviest tenth | Largest loss |\n"
        + "|---" * 7
        + "|"
    )
    for name, title, steps, every in (
        ("gothenburg_truth", "6 hours", 6, 6),
        ("emilia", "days of quarter hours", 96, 96),
        ("front_range", "three days in seven", 3, 7),
    ):
        rain = record(name).dropna("gauge", how="all")
        intervals, xy, values = Intervals.of(rain), places(rain), rain.values
        rows = np.arange(0, len(rain) - steps + 1, every)[:, None] + np.arange(steps)
        start, end = seconds_in(intervals.start[rows[:, 0]]), seconds_in(intervals.end[rows[:, -1]])
        unbroken = end - start == np.min(end - start)
        gappy, tables, summed = rain.copy(), [], {}
        for gauge in range(0, len(xy), 5):
            sums = values[rows, gauge].sum(axis=1)
            kept, name_of = unbroken & (sums >= 0), rain["gauge"].values[gauge]
            tables.append(accumulation_table(name_of, start[kept], end[kept], sums[kept]))
            gappy.values[rows[kept], gauge], summed[gauge] = np.nan, rows[kept & (sums > 0)]
        filled, found, loss = rg.fill_gaps(with_accumulations(gappy, tables), threads=1), [], 0
        for gauge, at in summed.items():
            table = {key: each.values[at, gauge] for key, each in filled.items()}
            total = values[at, gauge].sum(axis=1, keepdims=True)
            idw = inverse_distance(gappy.values, xy, xy[[gauge]])[at, 0] + 1e-9
            table |= {"read": values[at, gauge], "even": total / steps + 0 * idw}
            table["idw"] = total * idw / idw.sum(axis=1, keepdims=True)
            loss = np.abs(table["rainfall"].sum(axis=1) - total[:, 0]).max(initial=loss)
            found.append(pd.DataFrame({key: each.ravel() for key, each in table.items()}))
        found = pd.concat(found)
        rmse = found[["rainfall", "even", "idw"]].sub(found["read"], axis=0).pow(2).mean() ** 0.5
        print(
            f"| `{name}`, {title} | {1 - rmse['rainfall'] / rmse['even']:.0%} "
            f"| {1 - rmse['rainfall'] / rmse['idw']:.0%} "
            f"| {(found['rainfall'] > 0).sum() / (found['read'] > 0).sum() - 1:+.0%} "
            f"| {held(found):.0%} | {held(found.nlargest(len(found) // 10, 'rainfall')):.0%} "
            f"| {loss:.0e} mm |"
        )


def synthetic(random, gauges=40, years=20, scatter=0.2, memory=0.0):
    """Monthly rain with seasons, relief and gaps, at a gauge for each 400 km².

    `scatter` is each gauge's own, as a share, and `memory` its correlation from month to month.
    """
    xy, months = random.uniform(0, 20_000 * gauges**0.5, (gauges, 2)), np.arange(12 * years)
    shared = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 300_000))
    noise = random.normal(size=(2, len(months), gauges))
    noise[1] = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise[1], axis=0)
    level = random.lognormal(4, 0.25, gauges) * (1 + 0.5 * np.cos(months * np.pi / 6))[:, None]
    values = level * np.exp(0.55 * noise[0] @ shared.T + scatter * noise[1])
    values[random.random(values.shape) < 0.05] = np.nan
    times = pd.date_range("1971", periods=len(months), freq="MS")
    ids = [f"G{gauge}" for gauge in range(gauges)]
    return make_record(values.round(1), ids=ids, times=times, xy=xy + 4e5, crs=pyproj.CRS(32632))


def planted_breaks(rain, random):
    """At a tenth of the gauges, 20% more or less, with ten years of readings on each side."""
    times, read = rain.get_index("time"), rain.notnull().values
    before, ten_years = read.cumsum(axis=0), 10 * len(times) / times.year.nunique()
    possible = np.minimum(before, before[-1] - before) >= 0.9 * ten_years
    eligible = np.flatnonzero(possible.any(axis=0))
    chosen = random.choice(eligible, max(len(eligible) // 10, 1), replace=False)
    changed, planted = rain.copy(), []
    for gauge in chosen:
        step, factor = random.choice(np.flatnonzero(possible[:, gauge])), random.choice([0.8, 1.2])
        changed.values[step:, gauge] *= factor
        planted.append((rain["gauge"].values[gauge], times[step], factor))
    found, as_it_is = rg.double_mass(changed), rg.double_mass(rain)
    rows = []
    for gauge, date, factor in planted:
        own = found[(found["gauge"] == gauge) & ((found["factor"] > 1) == (factor > 1))]
        apart = (own["time"] - date).abs().dt.days / 365.25
        error = abs(own["factor"][apart.idxmin()] / factor - 1) if apart.min() <= 1 else np.nan
        rows.append((apart.min() <= 1.003, apart.min() <= 3, error))
    others = rain["gauge"].drop_isel(gauge=chosen)
    flagged = [others.isin(table["gauge"]).mean().item() for table in (as_it_is, found)]
    return [(*row, *flagged) for row in rows]


def print_breaks(name, records):
    random = np.random.default_rng(1)
    rows = np.vstack([planted_breaks(rain, random) for rain in records])
    shares = " | ".join(f"{share:.1%}" for share in np.nanmean(rows, axis=0))
    print(f"| {name} | {len(rows)} | {shares} |", flush=True)


def breaks():
    print(
        "\n| Network | Planted | Found within a year | within three | Error of the factor "
        "| Other gauges flagged, before planting | after |\n" + "|---" * 7 + "|"
    )
    random = np.random.default_rng(0)
    for gauges, scatter, trials in ((40, 0.1, 40), (40, 0.2, 40), (40, 0.3, 40), (4, 0.1, 150)):
        made = (synthetic(random, gauges, scatter=scatter) for _ in range(trials))
        print_breaks(f"Synthetic, {gauges} gauges, scatter {scatter:.0%}", made)
    for name, trials in (("colorado", 6), ("front_range", 20), ("ceara", 2)):
        print_breaks(f"`{name}`", [record(name)] * trials)


def speed():
    print(
        "\n| Network | Gauges | Steps | `fit` | `fill_gaps` | `double_mass` |\n" + "|---" * 6 + "|"
    )
    made = synthetic(np.random.default_rng(0), 3000)
    rg.double_mass(made[:, :9]), rg.fill_gaps(made[:, :9])  # loads the compiled kernels
    for name, rain in (
        ("`colorado`", record("colorado")),
        ("`ceara`", record("ceara")),
        ("Synthetic", made),
    ):
        clock = [time.process_time()]
        model = rg.fit(rain, threads=1)
        clock.append(time.process_time())
        rg.fill_gaps(rain, model=model, threads=1)
        clock.append(time.process_time())
        rg.double_mass(rain)
        seconds = " | ".join(f"{each:.0f} s" for each in np.diff([*clock, time.process_time()]))
        print(f"| {name} | {rain.sizes['gauge']:,} | {len(rain):,} | {seconds} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("years", "few", "totals", "breaks", "speed"):
        globals()[part]()
