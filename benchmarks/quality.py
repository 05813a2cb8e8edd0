"""How well `check` finds faults: against radar, on planted faults, and on the other networks.

python -m benchmarks.quality [radar] [planted] [further] [networks]
"""

import sys
import time

import numpy as np
import pandas as pd

import rainnet_geo as rg
from benchmarks.networks import folder, record

NETWORKS = ("colorado", "front_range", "ceara", "emilia", "gothenburg_truth", "amsterdam")
FAULTS_OF_A_KIND = 8  # in each of the trials
SEEDS, FURTHER_SEEDS = range(20, 30), range(1000, 1025)


def radar_errors(rain, flags, method):
    """The RMSE at the radar points, of the record as read and without its flagged readings."""
    places = pd.read_csv(folder("amsterdam") / "radar_points_xy.csv", dtype={"ID": str})
    places = places.rename(columns={"ID": "id"})
    radar = pd.read_csv(folder("amsterdam") / "radar_points.csv.gz", index_col=0, parse_dates=True)
    radar = radar.set_axis(radar.index + pd.Timedelta(hours=1))
    radar = radar.reindex(index=rain.get_index("time"), columns=places["id"]).to_numpy()
    errors = np.array(
        [
            rg.interpolate(readings, at=places, method=method)["rainfall"].values - radar
            for readings in (rain, rg.drop_flagged(rain, flags))
        ]
    )
    return np.sqrt(np.mean(errors[:, np.isfinite(errors).all(axis=0)] ** 2, axis=1))


def against_radar():
    rain = record("amsterdam")
    flags = rg.check(rain)
    print("\namsterdam, the largest flagged reading:", *flags.loc[flags["rainfall"].idxmax()])
    print("| Method | RMSE against radar, as read | cleaned |\n|---|---|---|")
    for method in ("idw", "kriging", "auto"):
        raw, cleaned = radar_errors(rain, flags, method)
        print(f"| {method} | {raw:.3f} mm | {cleaned:.3f} mm |")


def impossible(series, random):
    return [random.uniform(2000, 9000)]


def spike(series, random):
    return [series[0] + random.uniform(80, 200)]


def false_zeros(series, random):
    return np.zeros(random.integers(30, 91))


def stuck(series, random):
    return np.full(random.integers(5, 16), round(random.uniform(1, 20), 1))


def accumulated(series, random):
    """Three to seven days' rain on the last, with zeros or gaps before, if that moves 15 mm."""
    days = series[: random.integers(3, 8)]
    if days[:-1].sum() < 15 or np.count_nonzero(days[:-1]) < 2:
        return None
    return [*np.full(len(days) - 1, random.choice([0, np.nan])), days.sum()]


def shifted(series, random):
    return np.roll(series[: random.integers(60, 181)], random.choice([-1, 1]))


FAULTS = (impossible, spike, false_zeros, stuck, accumulated, shifted)


def plant(values, days, random):
    """Put faults in at random, each within one season. Gives their kinds and places."""
    touched = np.zeros(values.shape, bool)
    planted = []
    for fault in np.repeat(FAULTS, FAULTS_OF_A_KIND):
        while True:
            start, gauge = random.integers(len(values) - 200), random.integers(values.shape[1])
            wrong = fault(values[start:, gauge], random)
            if wrong is None:
                continue
            place = slice(start, start + len(wrong)), gauge
            unbroken = days[place[0].stop - 1] - days[start] == len(wrong) - 1
            if unbroken and np.isfinite(values[place]).all() and not touched[place].any():
                break
        changed = (values[place] != wrong) & np.isfinite(wrong)
        values[place], touched[place] = wrong, True
        planted.append((fault.__name__, start + np.flatnonzero(changed), gauge))
    return planted, touched


def trial(rain, seed):
    """Which planted faults are found, and the share of untouched readings that is flagged.

    A fault is found when at least half of the readings that it changed are flagged.
    """
    days = rain["time"].values.astype("datetime64[D]").astype(int)
    values = rain.values.copy()
    planted, touched = plant(values, days, np.random.default_rng(seed))
    flags = rg.check(rain.copy(data=values))
    given = np.full(values.shape, "", dtype=object)
    steps = rain.get_index("time").get_indexer(flags["time"])
    given[steps, rain.get_index("gauge").get_indexer(flags["gauge"])] = flags["flag"]
    rows = [
        (
            kind,
            np.mean(given[steps, gauge] != "") >= 0.5,
            np.mean(given[steps, gauge] == kind) >= 0.5,
        )
        for kind, steps, gauge in planted
        if len(steps)
    ]
    false_alarms = np.mean(given[~touched & np.isfinite(values)] != "")
    return pd.DataFrame(rows, columns=["kind", "found", "named"]), false_alarms


def planted_faults():
    rain = record("front_range")
    tables, false_alarms = zip(*(trial(rain, seed) for seed in SEEDS), strict=True)
    print("\n| Planted in front_range | Faults | Found | Named rightly |\n|---|---|---|---|")
    for kind, of in pd.concat(tables).groupby("kind", sort=False):
        print(f"| {kind} | {len(of)} | {of['found'].mean():.0%} | {of['named'].mean():.0%} |")
    print(
        f"Untouched readings flagged: {np.mean(false_alarms):.2%}, at most {max(false_alarms):.2%}"
    )


def further_records():
    """Other seeds, and other parts of the networks, with the gauges that are half full or more."""
    front_range, ceara = record("front_range"), record("ceara")
    north = ceara["y"].values > np.quantile(ceara["y"].values, 0.7)
    records = {
        "front_range": front_range,
        "front_range, every third gauge, 2008-2019": front_range[:, 1::3].loc["2008":"2019"],
        "ceara, the north, 2012-2023": ceara[:, north].loc["2012":"2023"],
        "ceara, 1980-1991": ceara.loc["1980":"1991"],
    }
    print("\n| Planted in | Gauges | accumulated | shifted | Untouched readings flagged |")
    print("|---" * 5 + "|")
    for name, rain in records.items():
        rain = rain[:, rain.notnull().mean("time").values > 0.5]
        tables, alarms = zip(*(trial(rain, seed) for seed in FURTHER_SEEDS), strict=True)
        found = pd.concat(tables).groupby("kind")["found"].mean()
        shares = f"{found['accumulated']:.0%} | {found['shifted']:.0%} | {np.mean(alarms):.2%}"
        print(f"| {name} | {rain.sizes['gauge']} | {shares} |")


def share_flagged():
    kinds = [fault.__name__ for fault in FAULTS]
    print(f"\n| Network | Readings | Flagged | {' | '.join(kinds)} | CPU s |\n" + "|---" * 10 + "|")
    for name in NETWORKS:
        rain = record(name)
        rg.check(rain[:50])  # loads the kernels
        start = time.process_time()
        flags = rg.check(rain)
        seconds, total = time.process_time() - start, int(rain.count())
        counts = " | ".join(f"{(flags['flag'] == kind).sum():,}" for kind in kinds)
        print(f"| {name} | {total:,} | {len(flags) / total:.2%} | {counts} | {seconds:.1f} |")


if __name__ == "__main__":
    PARTS = {
        "radar": against_radar,
        "planted": planted_faults,
        "further": further_records,
        "networks": share_flagged,
    }
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
