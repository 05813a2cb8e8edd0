"""One variogram shape for all steps, with a scale for each (Bastin et al. 1984, section 3)."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.covariance import Covariance, Stationary
from rainnet_geo.geostat.experimental import (
    fit_curve,
    pooled_variogram,
)
from rainnet_geo.geostat.leave_one_out import clearly_lower, leave_one_out
from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.record_kriging import stretches_of
from rainnet_geo.geostat.variogram import BOUNDED_FAMILIES, Variogram
from rainnet_geo.methods.base import Fit, Inputs
from rainnet_geo.methods.training import READINGS_FOR_SHAPE, Training

# Readings that each part of the fit samples, which bounds its time on a long record.
_READINGS_FOR_CHOICE, _READINGS_FOR_SCALE = 40_000, 400_000
_FEWEST_FOR_ANISOTROPY = 30  # gauges; fewer leave too few pairs in each direction


@dataclass(frozen=True)
class Climatology(Fit):
    """The variogram of a typical wet step, and whether the readings are correlated at all."""

    variogram: Annotated[Variogram, "variogram"]
    correlated: Annotated[bool, "learnt.correlated"]

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        """Each family by least squares; of those, the one that best predicts withheld gauges."""
        training, kind = inputs.training, inputs.options.kind
        shape, correlated = _default_shape(training, kind, nugget=0.1), True
        if not training.is_scant:
            kinds = [kind] if kind else list(BOUNDED_FAMILIES)
            shape = _best_shape(training, kinds)
            correlated = training.shows_correlation(Stationary(shape), training.sites)
        if not correlated:
            shape = _default_shape(training, kind, nugget=0.9)
        return cls(scaled(shape, typical_scale(Stationary(shape), training)), correlated)

    def describe(self) -> list[str]:
        return [f"The kriging method uses the variogram {self.variogram}"]


def scaled(variogram: Variogram, factor: float) -> Variogram:
    return replace(variogram, sill=variogram.sill * factor, nugget=variogram.nugget * factor)


def step_scales(covariance: Covariance, sites: NDArray, values: NDArray) -> NDArray:
    """The factor on the covariance that each step's readings call for; NaN with fewer than two."""
    counts = np.isfinite(values).sum(axis=1)
    scales = np.full(len(values), np.nan)
    for kriging in stretches_of(covariance, sites, values, np.flatnonzero(counts > 1)):
        scales[kriging.rows] = kriging.quadratic_form(kriging.take(values))
    return scales / np.maximum(counts - 1, 1)


def typical_scale(
    covariance: Covariance, training: Training, sites: NDArray | None = None
) -> float:
    """The `mean_scale` of a sample of the wet steps."""
    values = training.sample(_READINGS_FOR_SCALE).values
    scales = step_scales(covariance, training.sites if sites is None else sites, values)
    return mean_scale(scales, covariance, training)


def mean_scale(scales: NDArray, covariance: Covariance, training: Training) -> float:
    """Where no step varies, that of a spread of half the mean reading."""
    if (scales > 0).any():
        return float(np.nanmean(scales))
    values = training.steps.values
    origin, far = np.zeros((1, 3)), np.array([[3 * mean_spacing(training.xy), 0.0, 0.0]])
    semivariance = covariance.at(origin) + covariance.nugget - covariance.between(origin, far)
    return float(0.25 * (np.nanmean(values**2) if len(values) else 1.0) / semivariance.item())


def _default_shape(training: Training, kind: str | None, *, nugget: float) -> Variogram:
    reach = 3 * mean_spacing(training.xy)
    if kind == "power":
        return Variogram(kind, (1 - nugget) / reach**0.7, nugget=nugget, exponent=0.7)
    return Variogram(kind or "exponential", 1 - nugget, reach, nugget)


def _best_shape(training: Training, kinds: list[str]) -> Variogram:
    values = training.sample(_READINGS_FOR_CHOICE, training.telling).values

    def squared_errors(variogram: Variogram) -> NDArray:
        found = leave_one_out(Stationary(variogram), training.sites, [values])
        return np.nansum((found.estimates[0] - values) ** 2, axis=0)

    found = training.experimental
    curves = [fit_curve(found, kind) for kind in kinds]
    errors = [squared_errors(curve) for curve in curves]
    best = int(np.argmin([error.sum() for error in errors]))
    if len(training.xy) < _FEWEST_FOR_ANISOTROPY:
        return curves[best]
    many = training.sample(READINGS_FOR_SHAPE, training.telling).values
    by_direction = pooled_variogram(training.xy, many, directional=True)
    turned = fit_curve(by_direction, kinds[best], anisotropic=True)
    return turned if clearly_lower(squared_errors(turned), errors[best]) else curves[best]


def step_scale(energy: NDArray, readings: NDArray) -> NDArray:
    """A step's factor on the covariance. Under four readings it leans on the typical step's, 1."""
    prior = np.maximum(4 - readings, 0)
    return (energy + prior) / (readings - 1 + prior)
