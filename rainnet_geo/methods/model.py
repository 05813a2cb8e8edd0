"""The model: all that `fit` learns from a record."""

import os
from dataclasses import dataclass, field
from typing import Any

import pyproj

from rainnet_geo.errors import ModelError
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.auto.fit import AutoFit
from rainnet_geo.methods.bastin_fit import BastinFit
from rainnet_geo.methods.model_file import read_model, write_model


@dataclass(frozen=True)
class Learnt:
    """The private part of a model.

    `crs` is the plane that its angles and sites are in, as WKT. `flat` and `terrain` are `auto`
    without and with elevation; at least one is there.
    """

    crs: str
    step_seconds: float | None
    correlated: bool
    bastin: BastinFit
    flat: AutoFit | None
    terrain: AutoFit | None

    def __post_init__(self) -> None:
        if self.flat is None and self.terrain is None:
            raise ValueError("it has no estimator")
        try:
            pyproj.CRS.from_wkt(self.crs)
        except pyproj.exceptions.CRSError:
            raise ValueError("its CRS cannot be read") from None


@dataclass(frozen=True)
class RainModel:
    """What `fit` learns. With it any method estimates new steps without refitting.

    `variogram` is the climatological one, in mm² for a typical wet step. `indicator` and
    `conditional` are Seo's correlograms, of the occurrence of rain and of its amount, as
    variograms that level off at 1. `summary` says in words what was chosen and how it validates.
    """

    variogram: Variogram
    indicator: Variogram
    conditional: Variogram
    summary: str = field(repr=False)
    _learnt: Learnt = field(repr=False)

    def __str__(self) -> str:
        return self.summary

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON."""
        write_model(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "RainModel":
        """Read a model that this or any earlier release saved. Nothing in the file is run."""
        return read_model(cls, path)


def as_model(model: Any) -> RainModel:
    """A model from itself or from its file."""
    if isinstance(model, str | os.PathLike):
        return RainModel.load(model)
    if not isinstance(model, RainModel):
        raise ModelError(
            f"A {type(model).__name__} is not a model. Give the result of fit, or its saved file; "
            "a variogram goes in variogram=."
        )
    return model


def plane_of(model: RainModel | None) -> pyproj.CRS | None:
    return None if model is None else pyproj.CRS.from_wkt(model._learnt.crs)
