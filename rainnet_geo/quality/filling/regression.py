"""What each gauge is expected to read, from the other gauges and from its own history with them.

Arrays are `(gauges, steps)`. No reading has a part in its own expected value, but through the
gauge's long-term ratios, so the errors at the readings are like those in the gaps.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps, months_of
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.auto.model import fit_for
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.kriging import Kriging
from rainnet_geo.methods.patches import within_bounds
from rainnet_geo.quality.neighbours import nearest_gauges
from rainnet_geo.quality.series import DAY, TimeAxis

# These were chosen on the networks of benchmarks/filling.py. Half or twice any of them moves the
# RMSE by under 1%.
_PREDICTORS, _LAGGED = 16, 4  # nearest gauges in the regression; and in the steps before and after
_RIDGE = 300  # steps' worth of evidence that a neighbour adds nothing to kriging
_MONTHLY_PRIOR = 7  # wet months' worth of evidence that a month has the whole year's ratio
# Observers and sites change, so other years count less: by a factor e in so many, down to a least.
_MEMORY_YEARS, _LEAST_WEIGHT = 3.0, 0.1
_OUTLIER = 2.0  # times the RMS error, beyond which a reading counts less: it may be a fault
_BLOCKS = (8, 32)  # the fewest and most parts, of about a year, that a series is cut into
_NEAREST = 4  # gauges whose disagreement shows how patchy a step's rain is
_DRIZZLE = 0.02  # of the mean wet reading: the rain that the error of a dry step is reckoned from
_VALUES_AT_ONCE = 2_000_000  # that are kriged together, which bounds the memory
_YEAR = 365.25 * DAY


@dataclass(frozen=True, eq=False)
class History:
    """The `readings`, and each one `kriged` from the other gauges, with kriging's `std`.

    `unseen` `(gauges, 13)` is, for each month, the factor that takes a gauge's own level out of
    its kriged values. `typical` is the network's mean wet reading in mm.
    """

    readings: NDArray
    kriged: NDArray
    std: NDArray
    unseen: NDArray
    nearest: NDArray
    months: NDArray
    time: TimeAxis
    typical: float

    @classmethod
    def of(cls, inputs: Inputs, effort: Effort) -> History:
        """Rain is kriged as a multiple of `auto`'s long-term levels, with its covariance."""
        record, place_of = inputs.record, inputs.record.network.place_of
        fit, terrain = fit_for(
            replace(inputs, covariates=replace(inputs.covariates, own_elevations=True))
        )
        sites, months = terrain.sites[place_of], months_of(record.times, len(record.table))
        levels = unseen = np.ones((13, len(sites)))
        if fit.levels is not None:
            levels = fit.levels.at(terrain.sites)[:13, place_of]
            unseen = fit.levels.without_own(terrain.sites)[:13, place_of] / levels
        # Gauges at one place are set a metre apart, since each is the best guide to the other.
        sites[:, 0] += np.argsort(np.argsort(place_of, kind="stable")) - np.searchsorted(
            np.sort(place_of), place_of
        )
        method = within_bounds(Kriging(sites, fit.relative, fixed=True))
        kriged, std = np.empty((2, len(sites), len(months)), np.float32)
        quiet = Effort(effort.threads)
        for rows in slices(len(months), max(_VALUES_AT_ONCE // len(sites), 1)):
            level = levels[months[rows]]
            steps = Steps(record.table[rows] / level, months[rows])
            read, unread = (
                method.left_out(steps, quiet),
                method.at_points(steps, sites, ["std"], quiet),
            )
            for name, table, factor in (("rainfall", kriged, level), ("std", std, 1)):
                table[:, rows] = (np.where(steps.values >= 0, read[name], unread[name]) * factor).T
            effort.advance(rows.stop / len(months))
        readings = np.array(record.table.T, np.float32, order="C")
        typical = float(np.mean(readings, where=readings > 0)) if (readings > 0).any() else 1.0
        nearest, time = nearest_gauges(sites[:, :2]), TimeAxis.of(record.times)
        return cls(readings, kriged, std, unseen.T, nearest, months, time, typical)

    def expected(self, gauge: int, rows: slice, summed: NDArray) -> tuple[NDArray, NDArray]:
        """The gauge's rain in these steps, and roughly the size of its error.

        `summed` is the rain of its accumulations, and what was kriged for their steps.
        """
        own, kriged = self.readings[gauge, rows], self.kriged[gauge, rows].astype(float)
        known = (own >= 0) & (kriged >= 0)
        ratio = (own[known].sum() + summed[0] + self.typical) / (
            kriged[known].sum() + summed[1] + self.typical
        )
        base = kriged * ratio
        base *= self._monthly_ratios(own, base, self.months[rows])
        departures = self._departures(gauge, rows, base)
        # The root lets the gauge have more or less of the light rain than of the heavy.
        predictors = [departures, np.nan_to_num(np.sqrt(base * self.typical) - base)]
        if self.time.step is not None and self.time.step <= DAY:
            # The steps before and after tell at what hour the gauge is read, or how storms move.
            for lag in (-1, 1):
                other = self.time.offset(lag)[rows] - rows.start
                beside = np.vstack([base, departures[:_LAGGED]]).take(other, axis=1, mode="clip")
                beside[0] -= base
                predictors.append(np.nan_to_num(beside) * ((other >= 0) & (other < len(base))))
        expected = self._regressed(own, base, np.vstack(predictors), self.time.seconds[rows])
        patchiness = np.abs(departures[:_NEAREST]).sum(axis=0) / _NEAREST
        rain = (expected + patchiness) / 2 / self.typical + _DRIZZLE
        return expected, self.std[gauge, rows] * np.sqrt(rain)

    def _monthly_ratios(self, own: NDArray, base: NDArray, months: NDArray) -> NDArray:
        """For each step, the gauge's rain over `base` in that month and the two beside it."""
        known = (own >= 0) & (base >= 0)
        sums = np.array([np.bincount(months[known] % 12, each[known], 12) for each in (own, base)])
        sums = sums + (np.roll(sums, 1, axis=1) + np.roll(sums, -1, axis=1)) / 2
        steps_in_month = max(_YEAR / 12 / (self.time.step or _YEAR), 1)
        sums += _MONTHLY_PRIOR * self.typical * steps_in_month**0.5
        return (sums[0] / sums[1])[months % 12]

    def _departures(self, gauge: int, rows: slice, base: NDArray) -> NDArray:
        """How far the nearest gauges, brought to this one's level, are from `base`; 0 in a gap.

        Only those serve that have reported both beside the gauge and in its gaps.
        """
        theirs, gaps = (
            self.readings[self.nearest[gauge], rows],
            np.isnan(self.readings[gauge, rows]),
        )
        both = (theirs >= 0) & (base >= 0)
        serving = (both & ~gaps).any(axis=1) & ((both & gaps).any(axis=1) | ~gaps.any())
        chosen = np.flatnonzero(serving)[:_PREDICTORS]
        both = both[chosen]
        theirs, bases = np.where(both, theirs[chosen], 0), np.where(both, base, 0)
        ratios = (bases.sum(axis=1) + self.typical) / (theirs.sum(axis=1) + self.typical)
        return theirs * ratios[:, None] - bases

    def _regressed(
        self, own: NDArray, base: NDArray, predictors: NDArray, seconds: NDArray
    ) -> NDArray:
        """`base` and a ridge regression of its errors, for each block of steps in turn.

        A block's gaps are predicted from all the readings, and its readings from the other blocks.
        """
        years = (seconds - seconds[0]) / _YEAR
        blocks = np.array_split(
            np.arange(len(own)), min(np.clip(round(years[-1]), *_BLOCKS), len(own))
        )
        known = (own >= 0) & (base >= 0)
        table = np.vstack([predictors, np.where(known, own - base, 0)])
        weights = np.where(known, 1 / (base + self.typical), 0)  # heavy rain scatters more
        informative = known & table.any(axis=0)
        squares = weights * table[-1] ** 2
        limit = _OUTLIER**2 * squares.sum() / max(np.count_nonzero(squares), 1) or 1.0
        weights /= np.sqrt(np.maximum(squares / limit, 1))  # Huber's weights
        parts = [slice(block[0], block[-1] + 1) for block in blocks]
        products = np.array([(table[:, at] * weights[at]) @ table[:, at].T for at in parts])
        counts = np.array([informative[at].sum() for at in parts])
        middles = np.array([years[at].mean() for at in parts])
        nearness = np.exp(-np.abs(middles - middles[:, None]) / _MEMORY_YEARS)
        shares = _LEAST_WEIGHT + (1 - _LEAST_WEIGHT) * nearness
        expected = np.empty((2, len(own)))
        for fitted, share in zip(expected, (shares - np.eye(len(parts)), shares), strict=True):
            sums = np.tensordot(share, products, 1)
            ridge = _RIDGE / np.maximum(share @ counts, 1)[:, None] * np.einsum("bii->bi", sums)
            system = sums + (ridge + 1e-9)[:, None] * np.eye(len(table))
            slopes = np.linalg.solve(system[:, :-1, :-1], sums[:, :-1, -1:])[..., 0]
            for at, slope in zip(parts, slopes, strict=True):
                fitted[at] = np.maximum(base[at] + slope @ predictors[:, at], 0)
            # Cutting at zero adds rain, and the gauge's level may drift.
            totals = [[each[at][known[at]].sum() for at in parts] for each in (own, fitted)]
            read, found = np.array(totals) @ share.T + self.typical
            fitted *= np.repeat(read / found, [len(block) for block in blocks])
        return np.where(known, expected[0], expected[1])
