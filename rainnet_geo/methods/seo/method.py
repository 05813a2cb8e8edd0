"""Seo's (1998) estimators for rain that covers only part of the area."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.crs import transform
from rainnet_geo.errors import InputError, ModelError
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.base import Fit, Inputs, Method
from rainnet_geo.methods.climatology import Climatology, scaled
from rainnet_geo.methods.kriging import LocalWithError, variogram_of
from rainnet_geo.methods.local import NEIGHBORS
from rainnet_geo.methods.seo.correlograms import fit_correlograms
from rainnet_geo.methods.seo.estimators import double_optimal, single_optimal
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True)
class Correlograms(Fit):
    """Of the occurrence of rain and of its amount: from a radar grid if given, else the gauges."""

    indicator: Annotated[Variogram, "indicator"]
    conditional: Annotated[Variogram, "conditional"]

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        if inputs.covariates.radar is None:
            return cls(*fit_correlograms(inputs.training.steps.values, inputs.training.xy))
        values, xy, crs = inputs.covariates.radar
        if not (values > 0).any():
            raise ModelError("The radar grid shows no rain. Give one of a storm, or leave it out.")
        xy = transform(xy, crs, inputs.record.network.crs)
        placed = np.isfinite(xy).all(axis=1)
        return cls(*fit_correlograms(values[:, placed], xy[placed]))


@dataclass(frozen=True, eq=False)
class SingleOptimal(LocalWithError):
    """A user's variogram gives its shape to both correlograms."""

    fit: Correlograms

    takes = ("variogram", "neighbors")
    needs = (Climatology, Correlograms)
    estimator: ClassVar[Callable[..., tuple[NDArray, ...]]] = staticmethod(single_optimal)

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        given = inputs.options.variogram
        if given is None:
            fit = inputs.fit(Correlograms)
        elif given.kind == "power":
            raise InputError(
                "A power variogram is unbounded, and Seo's estimators need a correlation. "
                "Give a bounded variogram, or none."
            )
        else:
            fit = Correlograms(*[scaled(given, 1 / (given.sill + given.nugget))] * 2)
        neighbors = inputs.options.neighbors or NEIGHBORS
        return cls(inputs.flat.sites, neighbors, *variogram_of(inputs), fit), inputs.flat

    def estimate(
        self, values: NDArray, targets: NDArray, exclude: NDArray | None, effort: Effort
    ) -> tuple[NDArray, ...]:
        arrays = (values, self.xy, targets, self.fit.indicator, self.fit.conditional)
        return type(self).estimator(
            *arrays, neighbors=self.neighbors, exclude=exclude, effort=effort
        )


class DoubleOptimal(SingleOptimal):
    gives = ("rainfall", "std", "probability")
    estimator = staticmethod(double_optimal)
