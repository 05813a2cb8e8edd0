"""Eagleson's (1967) correlation radius, where the correlation is 0.5, for each catchment."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record
from rainnet_geo.data.steps import step_seconds, times_of
from rainnet_geo.design.quantities import bounded, per_catchment
from rainnet_geo.errors import InputError, ModelError, listing, warn
from rainnet_geo.long_term.climate import fit_climate, in_and_around, storm_correlation
from rainnet_geo.long_term.distances import Distances
from rainnet_geo.long_term.presets import Storm
from rainnet_geo.long_term.space_time import correlation_radius
from rainnet_geo.long_term.survey import Survey

_DAY = 86_400
_THUNDERSTORM = 3 * 3600  # seconds; a longer step may hold several
_FEWEST_GAUGES = 5


def given_radius(areas: Catchments, radius: Any, variogram: Any, rain: Any) -> Any:
    """The radius in metres if a number or a variogram states it, else None."""
    if sum(source is not None for source in (radius, variogram, rain)) > 1:
        raise InputError(
            "Give only one of a radius, a variogram and readings: each sets the radius."
        )
    if variogram is not None:
        return correlation_radius(bounded(variogram))
    return None if radius is None else per_catchment(radius, "radius=, --radius", areas)


def shows_storms(rain: xr.DataArray) -> bool:
    return (step_seconds(times_of(rain)) or np.inf) <= _DAY


def storm_radii(rain: Any, areas: Catchments, storm: Storm) -> NDArray:
    """From the wet steps, and the `storm`'s own where they do not tell."""
    rain = check_record(rain)
    if not shows_storms(rain):
        raise InputError(
            "Only a record of daily or shorter steps shows how large storms are. "
            "Give their radius instead (radius=, --radius)."
        )
    if storm.convective and (step_seconds(times_of(rain)) or 0) > _THUNDERSTORM:
        warn(
            "Steps this long merge several thunderstorms, so the radius fitted to them is large "
            f"and the gauges for floods are few. A single storm has about {storm.radius:,.0f} m "
            "(radius=, --radius)."
        )
    network = Network.of(Points.of_record(rain))
    readings = network.merge(rain.values)
    reporting = np.flatnonzero(np.isfinite(readings).any(axis=0))
    radii = np.zeros(len(areas))
    for index, polygon in enumerate(areas.on_plane_of(network)):
        near = reporting[in_and_around(polygon, network.xy[reporting])[0]]
        fitted = storm_correlation(readings[:, near], network.xy[near])
        radii[index] = 0.0 if fitted is None else correlation_radius(fitted)
    if not radii.all():
        warn(
            f"The gauges are too few or too far apart to show the size of storms over "
            f"{listing(areas.names[radii == 0])}. A radius of {storm.radius / 1000:.3g} km was "
            "used there: choose the storm (storm=, --storm) or give a radius (radius=, --radius)."
        )
    return np.where(radii > 0, radii, storm.radius)


def long_term_radii(rain: Any, areas: Catchments) -> NDArray:
    """From the gauges' means about the catchment's own, as in the paper's Example 2."""
    survey = Survey.of(check_record(rain), areas)
    if len(survey.sites) < _FEWEST_GAUGES:
        raise ModelError(
            f"A long-term radius needs {_FEWEST_GAUGES} gauges with a complete year, and the "
            f"record has {len(survey.sites)}. Give a radius (radius=, --long-term-radius)."
        )
    radii = []
    for name, polygon in zip(areas.names, survey.polygons, strict=True):
        near = in_and_around(polygon, survey.sites)[0]
        totals, sites = survey.values[:, near], survey.sites[near]
        levels = fit_climate(totals, sites, name).levels_of(totals, sites, survey.errors[near])
        assert levels is not None
        shared = Distances.in_polygon(polygon, 600).mean_correlation(levels.variogram)
        radii.append(correlation_radius(levels.variogram, shared))
    return np.array(radii)
