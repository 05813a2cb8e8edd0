"""`fit`: everything that the methods and network design can learn from a record."""

from typing import Any

import numpy as np
import xarray as xr

from rainnet_geo.data.crs import transform
from rainnet_geo.data.network import Network
from rainnet_geo.data.progress import Progress
from rainnet_geo.data.readings import Readings
from rainnet_geo.data.steps import step_seconds
from rainnet_geo.errors import ModelError
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.io.read.rasters import read_dem, read_radar
from rainnet_geo.methods.auto.summary import summary_of
from rainnet_geo.methods.knowledge import Learner, warn_if_uncorrelated
from rainnet_geo.methods.model import Learnt, RainModel
from rainnet_geo.methods.seo.correlograms import fit_correlograms


def fit(
    rain: xr.DataArray,
    *,
    dem: Any = None,
    kind: str | None = None,
    radar: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> RainModel:
    """Fit a model to a record or to one event. `print(model)` says what was chosen.

    With `dem`, a raster of elevation, the model needs elevation wherever `auto` uses it. Without,
    it needs none, but still uses the gauges' own elevations for targets that have one.
    `kind` fixes the family of the climatological variogram. `radar`, a grid of rainfall, gives
    Seo's correlograms in place of the gauges.
    """
    readings = Readings.of(rain)
    if not readings.rain.notnull().any():
        raise ModelError("The record has no readings to fit to. Check the period and the gauges.")
    network = readings.network
    surface = None if dem is None else read_dem(dem, gauges_crs=network.gauges.crs)
    learner = Learner(readings, surface, threads, progress, kind)
    climatology = learner.climatology
    correlograms = learner.correlograms if radar is None else _from_radar(radar, network)
    terrain = learner.auto(True)[0] if learner.relief else None
    flat = None if terrain and surface else learner.flat()[0]
    main = flat or terrain
    assert main is not None
    warn_if_uncorrelated(main.correlated)
    learnt = Learnt(
        network.crs.to_wkt(),
        step_seconds(readings.times),
        climatology.correlated,
        learner.bastin,
        flat,
        terrain,
    )
    summary = summary_of(learner.training, climatology.variogram, learnt)
    return RainModel(climatology.variogram, *correlograms, summary, learnt)


def _from_radar(radar: Any, network: Network) -> tuple[Variogram, Variogram]:
    values, xy, crs = read_radar(radar)
    if not (values > 0).any():
        raise ModelError("The radar grid shows no rain. Give one of a storm, or leave it out.")
    xy = transform(xy, crs, network.crs)
    placed = np.isfinite(xy).all(axis=1)
    return fit_correlograms(values[:, placed], xy[placed])
