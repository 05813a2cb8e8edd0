"""The standard job through the Python interface, beside the peers."""

import os
import time
from functools import cache, partial
from unittest.mock import patch

import numpy as np

import rainnet_geo as rg
from benchmarks.speed import peers
from benchmarks.speed.peers import VARIOGRAM
from benchmarks.speed.table import Failure, Row, Unavailable, best_of, seconds, timed, times
from benchmarks.synthetic import make_job
from rainnet_geo.geostat.kernels.lanes import empty_lanes
from rainnet_geo.methods.seo.estimators import Workspace

NEIGHBORS = 15
REPEATS = 3
FEW_STEPS = 30
POLYGONS = 12
POINT_TOLERANCE, POLYGON_TOLERANCE = 1e-4, 0.015  # of the step's largest reading


@cache
def standard_job(quick, wet_share=1.0):
    steps, side = (100, 100) if quick else (3650, 200)
    return make_job(steps, 200, side, wet_share=wet_share)


def mapping(job, steps=None, **options):
    """Work that maps the job's first `steps`, with `rainfall` and `std`."""
    rain = job.record[:steps]
    return partial(rg.interpolate, rain, variables=("rainfall", "std"), **job.grid, **options)


def time_mapping(job, repeats=REPEATS, **options):
    mapping(job, FEW_STEPS, **options)()  # compiles
    return best_of(repeats, mapping(job, **options))


def time_floor(job):
    """Allocating and filling the two outputs, and one float32 product of their shape."""
    readings = np.nan_to_num(job.values).astype(np.float32)
    weights = np.ones((len(job.gauges), job.side**2), np.float32)

    def least_work():
        outputs = [np.full((len(readings), job.side**2), 1, np.float32) for _ in range(2)]
        np.matmul(readings, weights, out=outputs[0])

    return best_of(REPEATS, least_work)


def beside(peer, label, job, expected, ours, tolerance=POINT_TOLERANCE, **leads):
    """Rows for a peer that must give the `expected` first step, against each of `ours`.

    `ours` holds seconds by name, and `leads` how many times as fast some of them should be.
    """
    try:
        timing = peer()
    except Unavailable as reason:
        yield Row(label, f"not run: {reason}")
        return
    difference = np.maximum(timing.estimates, 0) - np.ravel(expected)[: len(timing.estimates)]
    if not np.abs(difference).max() <= tolerance * np.nanmax(job.values[0]):
        raise Failure(f"{timing.name} gave other estimates, so its time is not comparable.")
    ratios = {name: timing.seconds / taken for name, taken in ours.items()}
    yield Row(
        f"{label}: {timing.name}",
        f"{seconds(timing.seconds)}, scaled from {timing.sample}",
        ", ".join(f"{times(ratio)} our {name}" for name, ratio in ratios.items()),
        ", ".join(f"{lead}× our {name}" for name, lead in leads.items()) or "we lead",
        all(ratio >= leads.get(name, 1) for name, ratio in ratios.items()),
    )


def sampled_steps(quick):
    return 2 if quick else 3


def kriging(quick):
    job, steps = standard_job(quick), sampled_steps(quick)
    ours, floor = time_mapping(job, variogram=VARIOGRAM), time_floor(job)
    yield Row("The floor: two outputs and one product", seconds(floor))
    compared = f"{times(ours / floor)} the floor"
    yield Row("Kriging", seconds(ours), compared, "within 1.5×", ours <= 1.5 * floor)
    expected = mapping(job, FEW_STEPS, variogram=VARIOGRAM)()["rainfall"][0]
    rows = partial(beside, label="All gauges", job=job, expected=expected, ours={"kriging": ours})
    yield from rows(partial(peers.pykrige, job, steps), kriging=1000)
    yield from rows(partial(peers.pykrige, job, steps, backend="vectorized"))
    for peer in (peers.gstools, peers.wradlib, peers.gstat):
        yield from rows(partial(peer, job, steps))


def auto(quick):
    job = standard_job(quick)
    rg.fit(job.record[:FEW_STEPS])  # compiles
    fitting, model = timed(rg.fit, job.record)
    yield Row("`fit`", seconds(fitting))
    plain, ours = (time_mapping(job, method=name, model=model) for name in ("kriging", "auto"))
    yield Row("Kriging with that model", seconds(plain))
    compared = f"{times(ours / plain)} kriging"
    yield Row("`auto` with that model", seconds(ours), compared, "within 3×", ours <= 3 * plain)


def seo(quick):
    job, steps = standard_job(quick, wet_share=1 / 3), sampled_steps(quick)
    model, nearest = rg.fit(job.record), {"variogram": VARIOGRAM, "neighbors": NEIGHBORS}
    ours = {
        "SOE": time_mapping(job, 2, method="soe", model=model),
        "DOE": time_mapping(job, 2, method="doe", model=model),
        "kriging": time_mapping(job, 1, **nearest),
    }
    label = f"{NEIGHBORS} neighbours"
    for name, taken in ours.items():
        yield Row(f"{label}, rain over a third: {name}", seconds(taken))
    expected = mapping(job, FEW_STEPS, **nearest)()["rainfall"][0]
    rows = partial(beside, label=label, job=job, expected=expected, ours=ours)
    yield from rows(partial(peers.pykrige, job, steps, NEIGHBORS), SOE=40, DOE=75)
    for peer in (peers.wradlib, peers.gstat):
        yield from rows(partial(peer, job, steps, NEIGHBORS))
    yield two_threads(job, model)
    yield without_unrolling(job, model)


def without_unrolling(job, model):
    """DOE's system written out for 15 neighbours, beside the loops that solve any other size."""
    steps, usual = len(job.values) // 10, Workspace.of

    def widened(*arguments):  # the unrolled code takes only vectors of its own width
        return usual(*arguments)._replace(single_vectors=empty_lanes(3, NEIGHBORS + 2, dtype="f4"))

    def cpu_time(workspace):
        with patch.object(Workspace, "of", workspace):
            started = time.process_time()
            mapping(job, steps, method="doe", model=model, threads=1)()
            return time.process_time() - started

    unrolled, looped = np.min([[cpu_time(usual), cpu_time(widened)] for _ in range(4)], axis=0)
    measured = f"{seconds(unrolled)} of CPU unrolled, {seconds(looped)} with loops"
    return Row(f"DOE, {steps} steps", measured, times(looped / unrolled))


def two_threads(job, model):
    if os.cpu_count() < 2:
        raise Unavailable("two threads need two cores")
    steps = len(job.values) // 4
    # In turns, so that a slow spell of the machine falls on both.
    runs = [mapping(job, steps, method="doe", model=model, threads=count) for count in (1, 2)]
    one, two = np.min([[best_of(1, run) for run in runs] for _ in range(4)], axis=0)
    measured = f"{seconds(one)} on one thread, {seconds(two)} on two"
    return Row(f"DOE, {steps} steps", measured, times(one / two), "1.7×", one >= 1.7 * two)


def polygons(quick):
    job = standard_job(quick)
    catchments = job.catchments(POLYGONS)
    means = partial(rg.areal_mean, catchments=catchments, variogram=VARIOGRAM)
    expected = means(job.record[:FEW_STEPS])["rainfall"][0]
    ours = best_of(REPEATS, partial(means, job.record))
    label = f"Means of {POLYGONS} polygons"
    yield Row(label, seconds(ours))
    peer = partial(peers.gstat, job, sampled_steps(quick), polygons=catchments)
    yield from beside(peer, label, job, expected, {"means": ours}, POLYGON_TOLERANCE)
