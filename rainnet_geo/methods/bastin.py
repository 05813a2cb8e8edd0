"""Bastin's own model (Bastin et al. 1984, section 3): γ = α·h^β, and two rules for α."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.covariance import Stationary
from rainnet_geo.geostat.kriging import stable_variogram
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.base import Fit, Inputs, Method
from rainnet_geo.methods.climatology import mean_scale, scaled, step_scales
from rainnet_geo.methods.kriging import Kriging
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import Training

_READINGS = 600_000  # that the scales are fitted to, which bounds the time
_FEWEST_STEPS = 5  # for a month, a season or a class of intensity to have a value of its own
_CLASSES = 8  # of intensity at most: enough points for a straight line


@dataclass(frozen=True)
class BastinFit(Fit):
    """Scales are factors on `variogram`, which is that of a typical wet step.

    `by_month` starts with the scale of a step without a date. `chart` has a row for such steps,
    and then one for each season from December to February on: Figure 9's straight line, as the
    scale at a mean of 1 mm and the power of the mean that it grows with.
    """

    variogram: Annotated[Variogram, "learnt.bastin.variogram"]
    by_month: Annotated[tuple[float, ...], "learnt.bastin.by_month"]
    chart: Annotated[tuple[tuple[float, ...], ...], "learnt.bastin.chart"]

    def __post_init__(self) -> None:
        if len(self.by_month) != 13 or [len(line) for line in self.chart] != [2] * 5:
            raise ValueError("Bastin's scales have the wrong shape")

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        training = inputs.training
        shape = Variogram("power", exponent=0.7 if training.is_scant else _exponent(training))
        steps = training.sample(_READINGS)
        scales = step_scales(Stationary(shape), training.sites, steps.values)
        typical = mean_scale(scales, Stationary(shape), training)
        variogram, scales = scaled(shape, typical), scales / typical
        known = np.isfinite(scales)
        scales, months = scales[known], steps.months[known]
        intensity = np.nanmean(steps.values[known], axis=1)
        by_month = [scales[months == month] for month in range(13)]
        whole = _line(intensity, scales)
        seasons = [_season(months) == season for season in range(5)]
        return cls(
            variogram,
            tuple(float(part.mean()) if len(part) >= _FEWEST_STEPS else 1.0 for part in by_month),
            tuple(
                _line(intensity[part], scales[part]) if part.sum() >= 3 * _FEWEST_STEPS else whole
                for part in seasons
            ),
        )


def _season(months: NDArray) -> NDArray:
    return np.where(months > 0, months % 12 // 3 + 1, 0)


def _exponent(training: Training) -> float:
    found = training.experimental
    exponents = np.linspace(0.05, 1.8, 176)
    curves = (found.distance / found.distance.max()) ** exponents[:, None]
    weights = found.pairs / found.distance
    explained = (curves @ (weights * found.semivariance)) ** 2 / (curves**2 @ weights)
    return float(exponents[explained.argmax()])


def _line(intensity: NDArray, scales: NDArray) -> tuple[float, float]:
    """Through the mean scales of classes of intensity, on logarithmic axes."""
    if not scales.any():
        return 1.0 / (float(intensity.mean()) if len(intensity) else 1.0), 1.0
    count = int(np.clip(len(scales) // _FEWEST_STEPS, 1, _CLASSES))
    classes = np.array_split(np.argsort(intensity, kind="stable"), count)
    points = np.log([(intensity[c].mean(), scales[c].mean()) for c in classes if scales[c].any()])
    spread = len(points) > 2 and np.ptp(points[:, 0]) > 0.1
    power = (
        float(np.clip(np.polyfit(points[:, 0], points[:, 1], 1)[0], 0.2, 2.5)) if spread else 1.0
    )
    return float(scales.sum() / (intensity**power).sum()), power


@dataclass(frozen=True, eq=False)
class BastinChart(Kriging):
    """The scale is read off the chart of Figure 9, by season and by the mean reading."""

    fit: BastinFit

    takes = ()
    needs = (BastinFit,)

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        fit = inputs.fit(BastinFit)
        variogram = stable_variogram(fit.variogram, inputs.flat.sites)
        return cls(inputs.flat.sites, Stationary(variogram), False, fit), inputs.flat

    def scales(self, months: NDArray, mean: NDArray, energy: NDArray, count: NDArray) -> NDArray:
        factor, power = np.array(self.fit.chart)[_season(months)].T[..., None]
        return factor * mean**power


class BastinMonthly(BastinChart):
    """Every wet step has the scale of its calendar month."""

    def scales(self, months: NDArray, mean: NDArray, energy: NDArray, count: NDArray) -> NDArray:
        return np.array(self.fit.by_month)[months, None]
