"""Totals over periods, with their errors. Only three sums are kept as the steps go by."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.intervals import squared_normal_interval
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.parallel import in_parallel
from rainnet_geo.methods.base import Arrays, Inputs, Method, with_exceedance
from rainnet_geo.methods.persistence import Persistence

_COLUMNS_AT_ONCE = 1024  # targets whose sums stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Summation:
    """The `persistence` of errors at each set of `columns`. Without any, a total has no error."""

    persistence: list[Persistence]
    columns: list[NDArray | slice]
    level: float
    above: tuple[float, ...] = ()

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        methods: list[Method],
        columns: list[Any],
        above: tuple[float, ...] = (),
    ) -> Self:
        known = [method.persistence(inputs) for method in methods]
        return cls(known, columns, inputs.options.level, above)

    def except_at(self, columns: NDArray, persistence: Persistence) -> Self:
        return replace(
            self, persistence=[*self.persistence, persistence], columns=[*self.columns, columns]
        )

    def totals(
        self,
        blocks: Iterable[tuple[NDArray, Arrays]],
        periods: NDArray,
        threads: int | None,
    ) -> Arrays:
        """Sum `blocks` of rows and their results, over `periods` as `Periods.table` gives them."""
        sums = None
        for rows, found in blocks:
            sums = self.added(sums, found, np.searchsorted(rows, periods[:2]), threads)
        assert sums is not None
        return self.finished(sums, periods, found["rainfall"].dtype, threads)

    def added(
        self, sums: NDArray | None, found: Arrays, ends: NDArray, threads: int | None
    ) -> NDArray:
        """The sums so far, and for each period the rows of `found` between its `ends`."""
        rain = found["rainfall"]
        if sums is None:
            sums = np.zeros((ends.shape[1], 3 if self.persistence else 1, rain.shape[1]))
        add = partial(_add, rain, found["std"] if self.persistence else rain, *ends, sums)
        in_parallel(add, range(0, rain.shape[1], _COLUMNS_AT_ONCE), threads)
        return sums

    def finished(self, sums: NDArray, periods: NDArray, dtype: Any, threads: int | None) -> Arrays:
        first, stop, month = periods
        results = {"rainfall": sums[:, 0].astype(dtype)}
        if not self.persistence:
            return results
        std = results["std"] = np.empty_like(results["rainfall"])
        for persistence, columns in zip(self.persistence, self.columns, strict=True):
            shared = persistence.within(stop - first, month)[:, None]
            squares, plain = sums[:, 1, columns], sums[:, 2, columns]
            std[:, columns] = np.sqrt((1 - shared) * squares + shared * plain**2)
        lower, upper = squared_normal_interval(results["rainfall"], std, self.level)
        return with_exceedance(results, self.above, threads) | {"lower": lower, "upper": upper}


@inner_kernel
def _add(
    rain: NDArray, std: NDArray, first: NDArray, stop: NDArray, sums: NDArray, left: int
) -> None:
    """Add to each period's sums of rain, and of std² and std if it has room for them."""
    right = left + _COLUMNS_AT_ONCE
    for period in range(len(sums)):
        for step in range(first[period], stop[period]):
            total, amounts = sums[period, 0, left:right], rain[step, left:right]
            for t in range(len(total)):
                total[t] += amounts[t]
            if sums.shape[1] > 1:
                squares, plain = sums[period, 1, left:right], sums[period, 2, left:right]
                errors = std[step, left:right]
                for t in range(len(total)):
                    squares[t] += errors[t] * errors[t]
                    plain[t] += errors[t]
