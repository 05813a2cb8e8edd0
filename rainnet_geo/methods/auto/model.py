"""`auto` in a model: its fits without and with elevation, which of them serves, and in words."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
import pyproj

from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.network import Network
from rainnet_geo.errors import ModelError, warn
from rainnet_geo.methods.auto.blend import Blend
from rainnet_geo.methods.auto.fit import AutoFit, fit_auto
from rainnet_geo.methods.base import Fit, Inputs
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import warn_if_uncorrelated

_LEAST_RELIEF = 1.0  # metres between the lowest and the highest gauge; less is rounding
_DIRECTIONS = (
    "north to south",
    "north-east to south-west",
    "east to west",
    "north-west to south-east",
)


@dataclass(frozen=True)
class AutoFits(Fit):
    """At least one fit is there. `crs` is the plane that their angles and sites are in, as WKT."""

    flat: Annotated[AutoFit | None, "learnt.flat"]
    terrain: Annotated[AutoFit | None, "learnt.terrain"]
    crs: Annotated[str, "learnt.crs"]

    def __post_init__(self) -> None:
        if self.flat is None and self.terrain is None:
            raise ValueError("it has no estimator")

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        """With a DEM, only the fit with elevation."""
        relief = _relief(inputs)
        terrain = fit_auto(inputs, relief) if relief else None
        flat = None if terrain and inputs.covariates.dem else fit_auto(inputs, inputs.flat)
        fits = cls(flat, terrain, inputs.record.network.crs.to_wkt())
        warn_if_uncorrelated(fits.main.correlated)
        return fits

    @property
    def main(self) -> AutoFit:
        return next(fit for fit in (self.flat, self.terrain) if fit)

    def choose(self, network: Network, covariates: Covariates) -> tuple[AutoFit, Terrain]:
        """The fit, with elevation if a DEM or the targets give it, and the sites to use it at."""
        dem, wanted = covariates.dem, self.terrain and covariates.give_elevation
        if self.terrain and wanted and (terrain := Terrain.of(network, dem)):
            return self._placed(self.terrain, network), terrain
        if wanted:
            lack = f"Too many gauges have no elevation{' and lie outside the DEM' if dem else ''}"
            if self.flat is None:
                raise ModelError(
                    f"{lack}, but the model needs it. Give the gauges' elevations or a DEM that "
                    "covers them (dem=, --dem), or fit a model without a DEM."
                )
            warn(f"{lack}, so elevation is not used.")
        elif self.flat is None:
            raise ModelError(
                "The model was fitted with a DEM, and needs the elevation of the gauges and of "
                "every target. Give the DEM (dem=, --dem), or fit a model without one."
            )
        elif dem is not None:
            warn("The model does without elevation, so the DEM is not used.")
        return self._placed(self.flat, network), Terrain.flat(network)

    def describe(self) -> list[str]:
        lines = [_shape(self.main), _parts(self.main), _skill(self.main)]
        if self.flat and self.terrain and self.terrain.rmse:
            lines.append(
                "Where a DEM or the targets give elevation it is used, and the RMSE is "
                f"{self.terrain.rmse:.3g} mm."
            )
        return [line for line in lines if line]

    def _placed(self, fit: AutoFit, network: Network) -> AutoFit:
        """Levels belong to places, and mean nothing to a network on another plane."""
        return fit if network.crs == pyproj.CRS.from_wkt(self.crs) else replace(fit, levels=None)


def fit_for(inputs: Inputs) -> tuple[AutoFit, Terrain]:
    """The model's fit for these targets; or without a model, only that one fitted."""
    if inputs.options.model is not None:
        return inputs.fit(AutoFits).choose(inputs.record.network, inputs.covariates)
    terrain = (_relief(inputs) if inputs.covariates.give_elevation else None) or inputs.flat
    return fit_auto(inputs, terrain), terrain


def _relief(inputs: Inputs) -> Terrain | None:
    """The gauges with their elevations, if these are known and differ."""
    dem = inputs.covariates.dem
    terrain = Terrain.of(inputs.record.network, dem)
    if terrain is not None and np.ptp(terrain.sites[inputs.training.places, 2]) >= _LEAST_RELIEF:
        return terrain
    if dem is not None:
        why = "misses too many of the gauges" if terrain is None else "is flat at the gauges"
        warn(f"{dem.name} {why}, so the fit does without elevation.")
    return None


def _shape(fit: AutoFit) -> str:
    if not fit.correlated:
        return "The readings show no spatial correlation, so maps are nearly flat."
    covariance = fit.covariance
    short, long = sorted((covariance.short_range / 1000, covariance.long_range / 1000))
    words = f"Rain varies on two scales, of about {_rounded(short)} and {_rounded(long)} km"
    if covariance.ratio < 0.8:
        direction = _DIRECTIONS[round(covariance.angle / 45) % 4]
        words += f", and its patterns are {1 / covariance.ratio:.1f} times as long from {direction}"
    return words + "."


def _parts(fit: AutoFit) -> str | None:
    used = {
        "elevation": fit.covariance.uses_elevation,
        "each place's long-term level by season": fit.levels is not None,
        "the steps before and after, along the storms' motion": fit.motion is not None,
        "a square-root component and rain occurrence": fit.blend.mixture != Blend().mixture,
        "intervals calibrated on withheld gauges": bool(fit.errors.amounts),
    }
    parts = [words for words, is_used in used.items() if is_used]
    return f"The default method, auto, uses {'; '.join(parts)}." if parts else None


def _skill(fit: AutoFit) -> str | None:
    if fit.rmse is None or not fit.idw_rmse:
        return None
    gain = 1 - fit.rmse / fit.idw_rmse
    return (
        f"With each gauge left out in turn, the RMSE in wet steps is {fit.rmse:.3g} mm: "
        f"{abs(gain):.1%} {'below' if gain >= 0 else 'above'} that of inverse distance weighting."
    )


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
