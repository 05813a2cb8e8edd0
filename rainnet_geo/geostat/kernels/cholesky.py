"""Small kriging systems, one in each lane.

A system is an array of lanes. Its first `size` rows hold the lower triangle of a covariance
matrix C, and each further row holds a vector b. Factorising C = LDLᵀ leaves L below the diagonal
and D⁻¹ on it, and turns those rows into L⁻¹b on the way, so that aᵀC⁻¹b is a product of two rows.
"""

from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import LANES, Lanes, in_lane, load, maximum, repeat, store

SMALLEST_PIVOT = 1e-10  # relative to the matrix; below it too few digits are left
_ATTEMPTS = 12  # enough for the ridge to outgrow the matrix


@inner_kernel
def factorise(system: NDArray, factor: NDArray, size: int, rows: int, scale: Lanes) -> None:
    """Factorise `rows` rows of `system` into `factor`; `scale` is the size of C's entries.

    A matrix that is singular to working precision, or not positive definite, gets the smallest
    power of ten on its diagonal that mends it. The other lanes are not touched by that.
    """
    floor = SMALLEST_PIVOT * scale
    ridge = repeat(0.0)
    for _ in range(_ATTEMPTS):
        failed = 1.0 - _eliminate(system, factor, size, rows, ridge, floor)
        if not any_lane(failed):
            return
        ridge += failed * maximum(9.0 * ridge, 10.0 * floor)


@inner_kernel
def _eliminate(
    system: NDArray, factor: NDArray, size: int, rows: int, ridge: Lanes, floor: Lanes
) -> Lanes:
    """Eliminate column by column. Gives 1 where every pivot was sound."""
    sound = repeat(1.0)
    last = rows - 1
    for j in range(size):
        pivot = load(system, j, j) + ridge
        for k in range(j):
            unscaled = load(factor, j, k)
            scaled = unscaled * load(factor, k, k)
            store(factor, j, k, scaled)
            pivot -= scaled * unscaled
        sound *= pivot > floor
        store(factor, j, j, 1.0 / maximum(pivot, floor))
        # Four rows at once share the loads of row j and hide each other's latency.
        for a in range(j + 1, rows, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            at_a, at_b = load(system, a, j), load(system, b, j)
            at_c, at_d = load(system, c, j), load(system, d, j)
            for k in range(j):
                shared = load(factor, j, k)
                at_a -= shared * load(factor, a, k)
                at_b -= shared * load(factor, b, k)
                at_c -= shared * load(factor, c, k)
                at_d -= shared * load(factor, d, k)
            store(factor, a, j, at_a)
            store(factor, b, j, at_b)
            store(factor, c, j, at_c)
            store(factor, d, j, at_d)
    return sound


@inner_kernel
def row_product(factor: NDArray, first: int, second: int, size: int) -> Lanes:
    """aᵀC⁻¹b, for the vectors that were in two rows of the system."""
    total = repeat(0.0)
    for k in range(size):
        total += load(factor, first, k) * load(factor, k, k) * load(factor, second, k)
    return total


@inner_kernel
def solve(factor: NDArray, size: int, solution: NDArray) -> None:
    """Put C⁻¹b, for the first vector of the system, in the first row of `solution`."""
    for j in range(size - 1, -1, -1):
        value = load(factor, size, j) * load(factor, j, j)
        for k in range(j + 1, size):
            value -= load(factor, k, j) * load(solution, 0, k)
        store(solution, 0, j, value)


@inner_kernel
def any_lane(value: Lanes) -> bool:
    """Whether some lane is above zero."""
    found = False
    for lane in range(LANES):
        found |= in_lane(value, lane) > 0
    return found
