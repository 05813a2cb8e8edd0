"""Cutting a block of steps along the chunks of the file that it goes to."""

import itertools
from collections.abc import Iterator

from numpy.typing import NDArray


def chunk_parts(
    values: NDArray, chunks: tuple[int, ...], start: int
) -> Iterator[tuple[tuple[slice, ...], NDArray]]:
    """Each place in the file, within one chunk, with its part of `values`.

    The values lie from `start` on along the first axis, and fill the other axes.
    """
    offsets = (start, *[0] * (values.ndim - 1))
    cuts = [
        [
            slice(max(edge, at), min(edge + n, at + size))
            for edge in range(at - at % n, at + size, n)
        ]
        for at, size, n in zip(offsets, values.shape, chunks, strict=True)
    ]
    for steps, *rest in itertools.product(*cuts):
        yield (steps, *rest), values[steps.start - start : steps.stop - start, *rest]
