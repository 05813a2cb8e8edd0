"""What the methods know of the rain: from a saved model, or learnt from the record on demand."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from rainnet_geo.data.dem import Dem
from rainnet_geo.data.network import Network
from rainnet_geo.data.progress import Progress, report
from rainnet_geo.data.readings import Readings
from rainnet_geo.errors import ModelError, warn
from rainnet_geo.geostat.neighbours import median_spacing
from rainnet_geo.geostat.parallel import serial_blas
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.auto.fit import AutoFit, fit_auto
from rainnet_geo.methods.bastin_fit import BastinFit, fit_bastin
from rainnet_geo.methods.climatology import Climatology, fit_climatology
from rainnet_geo.methods.model import RainModel, plane_of
from rainnet_geo.methods.seo.correlograms import fit_correlograms
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import Training

_LEAST_RELIEF = 1.0  # metres between the lowest and the highest gauge
_FEW_STEPS = 10


class Knowledge(Protocol):
    @property
    def climatology(self) -> Climatology: ...

    @property
    def correlograms(self) -> tuple[Variogram, Variogram]: ...

    @property
    def bastin(self) -> BastinFit: ...

    def auto(self, targets_have_elevation: bool) -> tuple[AutoFit, Terrain]:
        """The fit, with elevation if a DEM or the targets give it, and the sites to use it at."""


@dataclass(frozen=True, eq=False)
class Remembered:
    model: RainModel
    network: Network
    dem: Dem | None

    @property
    def climatology(self) -> Climatology:
        return Climatology(self.model.variogram, self.model._learnt.correlated)

    @property
    def correlograms(self) -> tuple[Variogram, Variogram]:
        return self.model.indicator, self.model.conditional

    @property
    def bastin(self) -> BastinFit:
        return self.model._learnt.bastin

    def auto(self, targets_have_elevation: bool) -> tuple[AutoFit, Terrain]:
        learnt = self.model._learnt
        offered = self.dem is not None or targets_have_elevation
        if learnt.terrain and offered and (terrain := Terrain.of(self.network, self.dem)):
            return self._placed(learnt.terrain), terrain
        if learnt.terrain and offered:
            lack = "Too many gauges have no elevation"
            if self.dem is not None:
                lack += " and lie outside the DEM"
            if learnt.flat is None:
                raise ModelError(
                    f"{lack}, but the model needs it. Give the gauges' elevations or a DEM that "
                    "covers them (dem=, --dem), or fit a model without a DEM."
                )
            warn(f"{lack}, so elevation is not used.")
        elif learnt.flat is None:
            raise ModelError(
                "The model was fitted with a DEM, and needs the elevation of the gauges and of "
                "every target. Give the DEM (dem=, --dem), or fit a model without one."
            )
        elif self.dem is not None:
            warn("The model does without elevation, so the DEM is not used.")
        return self._placed(learnt.flat), Terrain.flat(self.network)

    def _placed(self, fit: AutoFit) -> AutoFit:
        """Levels belong to places, and mean nothing to a network on another plane."""
        return fit if self.network.crs == plane_of(self.model) else replace(fit, levels=None)


@dataclass(frozen=True, eq=False)
class Learner:
    """Fits only what it is asked for, so that no method waits for another's model.

    BLAS is kept to one thread, since its rounding depends on their number and a model must not.
    """

    readings: Readings
    dem: Dem | None
    threads: int | None
    progress: Progress | None
    kind: str | None = None

    @cached_property
    def training(self) -> Training:
        training = Training.of(self.readings)
        if caveat := caveat_of(training):
            warn(caveat)
        return training

    @cached_property
    @serial_blas()
    def climatology(self) -> Climatology:
        return fit_climatology(self.training, self.kind, self.threads)

    @cached_property
    @serial_blas()
    def correlograms(self) -> tuple[Variogram, Variogram]:
        return fit_correlograms(self.training.steps.values, self.training.xy)

    @cached_property
    @serial_blas()
    def bastin(self) -> BastinFit:
        return fit_bastin(self.training)

    @cached_property
    def relief(self) -> Terrain | None:
        """The gauges with their elevations, if these are known and differ."""
        terrain = Terrain.of(self.readings.network, self.dem)
        if terrain is not None and np.ptp(terrain.sites[self.training.places, 2]) >= _LEAST_RELIEF:
            return terrain
        if self.dem is not None:
            why = "misses too many of the gauges" if terrain is None else "is flat at the gauges"
            warn(f"{self.dem.name} {why}, so the fit does without elevation.")
        return None

    def auto(self, targets_have_elevation: bool) -> tuple[AutoFit, Terrain]:
        offered = self.dem is not None or targets_have_elevation
        return self._fitted(self.relief) if offered and self.relief else self.flat()

    def flat(self) -> tuple[AutoFit, Terrain]:
        return self._fitted(Terrain.flat(self.readings.network))

    @serial_blas()
    def _fitted(self, terrain: Terrain) -> tuple[AutoFit, Terrain]:
        task = "Fitting with elevation" if terrain.with_elevation else "Fitting"
        report(self.progress, task, 0.0)
        fit = fit_auto(
            self.training,
            terrain.sites[self.training.places],
            with_elevation=terrain.with_elevation,
            threads=self.threads,
            advance=partial(report, self.progress, task),
        )
        return fit, terrain


def caveat_of(training: Training) -> str | None:
    """What the user should know of a record that is too small to learn much from."""
    gauges, steps = len(training.xy), len(training.steps)
    if training.is_scant:
        return (
            f"There are too few gauges or wet readings to fit a model (gauges: {gauges}, wet "
            f"steps: {steps}), so it falls back on a usual shape for their spacing, and errors "
            "are rough. Add gauges or steps, or give a model or a variogram."
        )
    if 1 < steps < _FEW_STEPS:
        return (
            f"The record has only {steps} wet steps, so the fit falls back in part on usual "
            "values, without seasons or long-term levels. A longer record would give a better one."
        )
    return None


def warn_if_uncorrelated(correlated: bool) -> None:
    if not correlated:
        warn(
            "The readings show no spatial correlation: a gauge's neighbours predict it no better "
            "than the mean of all does. So the map is nearly flat. Check the gauges' coordinates; "
            "if they are right, the gauges are too far apart for this rain."
        )


def warn_of_short_range(variogram: Variogram, network: Network) -> None:
    """A range in kilometres or degrees leaves every gauge unrelated to every place."""
    if variogram.range is None or not variogram.sill or len(network) < 2:
        return
    spacing = median_spacing(network.xy)
    if variogram.range < spacing / 20:
        warn(
            f"The variogram's range is {variogram.range:g} m, but the gauges are about "
            f"{spacing:,.0f} m apart, so each says nothing of its surroundings. The range is in "
            "metres, not kilometres or degrees."
        )
