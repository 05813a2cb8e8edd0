"""`areal_weights`, and the covariance of a typical wet step that network design shares with it."""

from typing import Any

import numpy as np
import xarray as xr

from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record
from rainnet_geo.errors import ModelError, warn
from rainnet_geo.estimate.inputs import (
    read_covariates,
    read_inputs,
    read_options,
    warn_of_short_range,
)
from rainnet_geo.geostat.covariance import Covariance, Stationary, block_terms
from rainnet_geo.geostat.kriging import KrigingSystem, stable_variogram
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_points
from rainnet_geo.methods.auto.model import AutoFits, fit_for
from rainnet_geo.methods.merging.merged import GridFits
from rainnet_geo.methods.model import plane_of
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.methods.terrain import Terrain


def areal_weights(
    gauges: Any,
    catchments: Any,
    *,
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    name_field: str | None = None,
) -> xr.DataArray:
    """Each gauge's block-kriging weight in each catchment's mean, when all of them report.

    With a `variogram`, the weights times the readings are the means of `areal_mean`. With a model
    they are those of the kriging that auto starts from. Gauges at one place share its weight.

    Parameters
    ----------
    gauges : path, geopandas.GeoDataFrame or xarray.DataArray
        A point layer, or a record, to which a model is fitted if none is given.
    catchments : path, geopandas.GeoDataFrame or polygons
        The outlines, in any CRS.
    model : RainModel or path, optional
        From `fit`.
    variogram : Variogram or str, optional
        In mm² and metres, in place of a model.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres.
    name_field : str, optional
        The column that names the catchments.

    Returns
    -------
    xarray.DataArray
        `(catchment, gauge)`. Each catchment's weights sum to 1.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> sample = rg.sample()
    >>> variogram = "exponential:sill=900,range=60000,nugget=100"
    >>> weights = rg.areal_weights(sample.rain, sample.catchments, variogram=variogram)
    >>> round(float(weights[0].sum()), 6)
    1.0
    """
    is_record = isinstance(gauges, xr.DataArray | xr.Dataset)
    covariance: Covariance
    if model is None and variogram is None:
        if not is_record:
            raise ModelError("Weights need a model, a variogram or the gauges' readings. Give one.")
        fit, terrain = fit_for(read_inputs({"rain": gauges, "dem": dem}))
        covariance = fit.covariance
    else:
        listed = Points.of_record(check_record(gauges)) if is_record else read_points(gauges)
        options = read_options({"model": model, "variogram": variogram})
        network = Network.of(listed, plane_of(options.model))
        covariates = read_covariates({"dem": dem}, listed.crs)
        covariance, terrain = design_covariance(network, options, covariates)
    listed, place_of = terrain.network.gauges, terrain.network.place_of
    areas = read_catchments(catchments, name_field=name_field, gauges_crs=listed.crs)
    system = KrigingSystem(covariance, terrain.sites)
    weights = system.solve(*block_terms(covariance, terrain.sites, terrain.blocks(areas)))[0]
    shared = weights[place_of].T / np.bincount(place_of)[place_of]
    coords = {"catchment": areas.names, "gauge": listed.ids}
    return xr.DataArray(shared, coords, tuple(coords), name="weight")


def design_covariance(
    network: Network, options: MethodOptions, covariates: Covariates
) -> tuple[Covariance, Terrain]:
    """A variogram's as it is, or what a model's `auto` has learnt; and the gauges as its sites."""
    if options.variogram is not None:
        if covariates.dem is not None:
            warn("A variogram takes no account of elevation, so the DEM is not used.")
        warn_of_short_range(options.variogram, network)
        return Stationary(stable_variogram(options.variogram, network.xy)), Terrain.flat(network)
    if options.model._holds(GridFits):
        warn("Weights and network design take no account of the background: they are the gauges'.")
    fit, terrain = options.model._fit(AutoFits).choose(network, covariates)
    return fit.covariance, terrain
