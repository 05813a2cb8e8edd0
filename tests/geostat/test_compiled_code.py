"""How the kernels are compiled, cached and shared between threads."""

import os
import platform
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest

import rainnet_geo
from rainnet_geo.geostat.kernels.lanes import LANES, empty_lanes, load, store
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.seo.estimators import double_optimal
from rainnet_geo.methods.seo.unrolled import SIZE, unrolled_products
from tests.geostat.local_twins import CONDITIONAL, INDICATOR, showers

HALFWAY = """
import numpy as np
from rainnet_geo.geostat import local_methods as module
gauges = np.array([[0.0, 0.0], [2.0, 0.0]])
rain = module.inverse_distance(np.array([[2.0, 4.0]]), gauges, np.array([[1.0, 0.0]]))
print(rain.item(), len(module._means.stats.cache_hits), module.__file__)
"""


def in_new_process(folder, **environment):
    """Rain halfway between two gauges, whether its kernel was cached, and the module's path."""
    command, environment = [sys.executable, "-c", HALFWAY], os.environ | environment
    output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    rain, hits, path = output.strip().split(maxsplit=2)
    return float(rain), int(hits) > 0, Path(path)


def test_a_second_process_does_not_compile_again(tmp_path):
    in_new_process(tmp_path)
    assert in_new_process(tmp_path)[:2] == (3.0, True)


@pytest.fixture
def copy(tmp_path):
    """The package's source in `tmp_path`, with nothing compiled."""
    source, ignore = Path(rainnet_geo.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, tmp_path / "rainnet_geo", ignore=ignore)


def test_a_kernel_is_compiled_again_when_a_module_that_it_uses_changes(copy):
    compiled = "from rainnet_geo.geostat.kernels.compiler import kernel\n{}\n@kernel\ndef {}"
    modules = {
        "bucket": "TIP = 2",
        "logger": compiled.format("from rainnet_geo.bucket import TIP", "depth(n): return n * TIP"),
        "gauge": compiled.format(
            "from rainnet_geo import logger", "rain(): return logger.depth(3)"
        ),
    }
    script = "from rainnet_geo.gauge import rain; print(rain(), len(rain.stats.cache_hits))"

    def rain_and_cache_hits(**changed):
        for name, text in changed.items():
            (copy / f"{name}.py").write_text(text)
        environment = os.environ | {"PYTHONPATH": str(copy.parent)}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=copy.parent, env=environment).split()

    assert rain_and_cache_hits(**modules) == [b"6", b"0"]
    assert rain_and_cache_hits(unrelated="TIP = 5") == [b"6", b"1"]
    assert rain_and_cache_hits(bucket="TIP = 10") == [b"30", b"0"]


def test_a_first_run_says_why_it_pauses_and_a_second_does_not(copy):
    gauge = "from rainnet_geo.geostat.kernels.compiler import kernel\n@kernel\ndef rain(): return 1"
    (copy / "gauge.py").write_text(gauge)
    script = """
import logging, sys
from rainnet_geo.gauge import rain
from rainnet_geo.geostat.kernels.compiler import awaits_compiling
logging.basicConfig(level=logging.INFO, stream=sys.stdout)
print(awaits_compiling(rain), flush=True), rain()
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], cwd=copy.parent, text=True)
        for _ in range(2)
    )
    assert first.startswith("True") and "Compiling for this computer" in first
    assert second.strip() == "False"


def test_an_install_with_nowhere_to_cache_still_works(tmp_path, copy):
    # A file in the way of each folder stops even an administrator from writing there.
    for module in list(copy.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    blocked = copy / "__pycache__"
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    rain, cached, path = in_new_process(tmp_path, PYTHONPATH=str(tmp_path), **homes)
    assert (rain, cached) == (3.0, False)
    assert path.is_relative_to(copy)
    assert not list(tmp_path.rglob("*.nbi"))


def test_many_threads_calling_at_once_get_what_one_gets():
    values, gauges = showers(steps=64, gauges=40)
    targets = np.random.default_rng(0).uniform(0, 100_000, (1500, 2))

    def estimate(part):
        return double_optimal(part, gauges, targets, INDICATOR, CONDITIONAL, effort=Effort(2))

    parts = np.split(values, 8)
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(list(pool.map(estimate, parts)), list(map(estimate, parts)))


@numba.njit(fastmath={"contract"})
def products(pairs, vectors, c, results):
    mixed, square, _ = unrolled_products(pairs, vectors, load(c, 0, 0))
    store(results, 0, 0, mixed)
    store(results, 0, 1, square)


@pytest.fixture(scope="module")
def solved():
    """A different system in each lane, and the unrolled code's two products for each."""
    random = np.random.default_rng(0)
    pairs, vectors = (random.random((rows, SIZE, LANES), "f4") for rows in (SIZE + 1, 3))
    pairs[np.diag_indices(SIZE)] += 3 * SIZE
    c, results = random.random((1, 1, LANES)), empty_lanes(1, 2)
    products(pairs, vectors, c, results)
    return pairs, vectors, c[0, 0], results[0]


@pytest.mark.parametrize("lane", range(LANES))
def test_each_lane_solves_its_own_system(solved, lane):
    pairs, (r, a, b), c, found = (array[..., lane].astype(float) for array in solved)
    lower = np.tril(pairs[:-1].T + pairs[1:] * (r[:, None] + r) - c * np.outer(r, r))
    weights = np.linalg.solve(lower + np.tril(lower, -1).T, a)
    np.testing.assert_allclose(found, [weights @ b, weights @ a], rtol=1e-6)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_the_assembly_does_its_arithmetic_on_vectors_alone(solved):
    assembly = products.inspect_asm(products.signatures[0])
    kinds = re.findall(r"^\tv?(?:fn?m)?(?:add|sub|mul|div)\d*([ps])s\b", assembly, re.MULTILINE)
    assert set(kinds) == {"p"}
    assert len(kinds) > SIZE**3 / 6
