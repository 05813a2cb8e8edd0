"""The model: the fits of every method to one record."""

import os
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import pyproj

from rainnet_geo.data.steps import step_seconds
from rainnet_geo.errors import ModelError
from rainnet_geo.geostat.parallel import meanwhile
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods import METHODS
from rainnet_geo.methods.base import Fit, Inputs, method_class
from rainnet_geo.methods.model_file import (
    FORMAT_VERSION,
    decoded,
    encoded,
    holds,
    reading,
    write_model,
)


@dataclass(frozen=True)
class RainModel:
    """What `fit` learns. With it any method estimates new steps without refitting.

    Attributes
    ----------
    variogram : Variogram
        The climatological variogram, in mm² for a typical wet step.
    indicator, conditional : Variogram
        Seo's correlograms, of the occurrence of rain and of its amount, as variograms that level
        off at 1.
    summary : str
        What was chosen and how it validates, in words. `print(model)` shows it.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> model = rg.fit(rg.sample().rain.sel(time="1997-07"), kind="exponential")
    >>> model.variogram.kind
    'exponential'
    """

    variogram: Annotated[Variogram, "variogram"]
    indicator: Annotated[Variogram, "indicator"]
    conditional: Annotated[Variogram, "conditional"]
    summary: Annotated[str, "summary"] = field(repr=False)
    _learnt: Annotated[dict, "learnt"] = field(repr=False, hash=False)
    _version: Annotated[int, "format_version"] = field(repr=False)

    def __str__(self) -> str:
        return self.summary

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON.

        Parameters
        ----------
        path : str or path
            The file. It appears whole or not at all.

        Examples
        --------
        >>> import rainnet_geo as rg
        >>> rg.fit(rg.sample().rain.sel(time="1997-07")).save("model.json")
        """
        write_model(encoded(self, {"format_version": self._version}), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> RainModel:
        """Read a model that this or any earlier release saved. Nothing in the file is run.

        Parameters
        ----------
        path : str or path
            A file written by `save` or by `rainnet fit`.

        Returns
        -------
        RainModel

        Examples
        --------
        >>> import rainnet_geo as rg
        >>> model = rg.fit(rg.sample().rain.sel(time="1997-07"))
        >>> model.save("model.json")
        >>> rg.RainModel.load("model.json") == model
        True
        """
        with reading(path) as content:
            for kind in _kinds_of_fit(with_background=True):
                if kind is Origin or holds(content, kind):
                    decoded(kind, content)  # so that damage shows now, with the file's name
            return decoded(cls, content)

    def _holds(self, kind: type[Fit]) -> bool:
        return holds(encoded(self), kind)

    def _fit[SomeFit: Fit](self, kind: type[SomeFit]) -> SomeFit:
        if not self._holds(kind):
            raise ModelError("The model holds no fit for this method. Fit the model again.")
        return decoded(kind, encoded(self))


@dataclass(frozen=True)
class Origin(Fit):
    """Of the record that a model was fitted to: its plane as WKT, and its step."""

    crs: Annotated[str, "learnt.crs"]
    step_seconds: Annotated[float | None, "learnt.step_seconds"]

    def __post_init__(self) -> None:
        try:
            pyproj.CRS.from_wkt(self.crs)
        except pyproj.exceptions.CRSError:
            raise ValueError("its CRS cannot be read") from None

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        return cls(inputs.record.network.crs.to_wkt(), step_seconds(inputs.record.times))


def fit_model(inputs: Inputs) -> RainModel:
    if not inputs.record.rain.notnull().any():
        raise ModelError("The record has no readings to fit to. Check the period and the gauges.")
    lines, content = inputs.training.describe(), dict[str, Any](format_version=FORMAT_VERSION)
    origin, default, *others = _kinds_of_fit(with_background=False)
    inputs.fit(origin)
    with meanwhile(lambda: list(map(inputs.fit, others)), inputs.options.threads) as finish:
        inputs.fit(default)
        finish()
    for fit in map(inputs.fit, _kinds_of_fit(inputs.covariates.background is not None)):
        lines += fit.describe()
        encoded(fit, content)
    return decoded(RainModel, content | {"summary": "\n".join(lines)})


def _kinds_of_fit(with_background: bool) -> list[type[Fit]]:
    methods = [method_class(name, flag) for name in METHODS for flag in (False, with_background)]
    return [Origin, *dict.fromkeys(kind for method in methods for kind in method.needs)]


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
    return None if model is None else pyproj.CRS.from_wkt(model._fit(Origin).crs)
