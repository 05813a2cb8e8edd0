"""Gauges' weights in catchments, by kriging or Thiessen, and the covariance that design shares."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.crs import true_areas
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record
from rainnet_geo.errors import InputError, ModelError, warn
from rainnet_geo.estimate.inputs import (
    read_covariates,
    read_inputs,
    read_options,
    warn_of_short_range,
)
from rainnet_geo.estimate.targets import catchments_in
from rainnet_geo.geostat.covariance import Covariance, Stationary, block_terms
from rainnet_geo.geostat.kriging import KrigingSystem, stable_variogram
from rainnet_geo.geostat.polygons import areas_only, voronoi_cells
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_points
from rainnet_geo.methods.auto.fit import AutoFit
from rainnet_geo.methods.auto.model import AutoFits, fit_for
from rainnet_geo.methods.merging.merged import GridFits
from rainnet_geo.methods.model import plane_of
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.methods.terrain import Terrain

_SLIVER = 1e-12  # of a catchment: what rounding leaves where a cell's edge lies on its outline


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
        covariance, terrain, _ = design_covariance(network, options, covariates)
    listed, place_of = terrain.network.gauges, terrain.network.place_of
    areas = read_catchments(catchments, name_field=name_field, gauges_crs=listed.crs)
    system = KrigingSystem(covariance, terrain.sites)
    weights = system.solve(*block_terms(covariance, terrain.sites, terrain.blocks(areas)))[0]
    shared = weights[place_of].T / np.bincount(place_of)[place_of]
    coords = {"catchment": areas.names, "gauge": listed.ids}
    return xr.DataArray(shared, coords, tuple(coords), name="weight")


def thiessen_polygons(
    gauges: Any, catchments: Any, *, name_field: str | None = None, crs: Any = None
) -> gpd.GeoDataFrame:
    """The part of each catchment that is nearest to each gauge, with its area and weight.

    Distances and areas are those on the ground, in any CRS. Gauges at one place count as one,
    under the first of their ids.

    Parameters
    ----------
    gauges : path, geopandas.GeoDataFrame or xarray.DataArray
        A point layer or table; or a record or one event, whose gauges count if they have a reading.
    catchments : path, geopandas.GeoDataFrame or polygons
        The outlines, in any CRS.
    name_field : str, optional
        The column that names the catchments.
    crs : str, int or CRS, optional
        The CRS of tables and layers that carry none.

    Returns
    -------
    GeoDataFrame
        A row for each gauge's part of a catchment, in the catchments' CRS: the gauge's `id`, the
        `catchment`, the `area` in m², and the `weight`. Each catchment's weights sum to 1.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, _ = rg.sample()
    >>> polygons = rg.thiessen_polygons(rain.sel(time="1997-07"), catchments[:1])
    >>> list(polygons), round(float(polygons["weight"].sum()), 6)
    (['id', 'catchment', 'area', 'weight', 'geometry'], 1.0)
    """
    return read_thiessen(locals())


def read_thiessen(given: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """`thiessen_polygons`, from its arguments or the command's by name."""
    source, crs, reported = given["gauges"], given.get("crs"), None
    if isinstance(source, xr.DataArray | xr.Dataset):
        rain = check_record(source)
        reported = np.atleast_2d(rain.notnull().values)
        if not len(counted := np.flatnonzero(reported.any(axis=0))):
            raise InputError("No gauge has a reading. Give another period, or the gauges alone.")
        listed, reported = Points.of_record(rain).take(counted), reported[:, counted]
    else:
        listed = read_points(source, crs=crs)
    network = Network.of(listed)
    catchments = catchments_in(given, network)
    if catchments is None:
        raise InputError("Thiessen polygons need catchments to cut. Give their outlines.")
    outlines = catchments.on_plane_of(network)
    cells = voronoi_cells(network.xy, outlines)
    pairs = shapely.STRtree(cells).query(outlines, "intersects")
    owner, place = pairs[:, np.lexsort(pairs[::-1])]
    parts = areas_only(shapely.intersection(outlines[owner], cells[place]))
    kept = shapely.area(parts) > _SLIVER * shapely.area(outlines)[owner]
    owner, place, parts = owner[kept], place[kept], parts[kept]
    if reported is not None:
        _warn_of_gaps(np.isfinite(network.merge(np.where(reported, 0, np.nan))), np.unique(place))
    area = true_areas(parts, network.crs)
    columns = {"id": network.ids[place], "catchment": catchments.names[owner], "area": area}
    columns["weight"] = area / np.bincount(owner, area)[owner]
    geometry = catchments.parts_from(parts, network.crs, owner)
    return gpd.GeoDataFrame(columns, geometry=geometry, crs=catchments.crs)


def _warn_of_gaps(reported: NDArray, weighted: NDArray) -> None:
    if (lacking := ~reported[:, weighted].all(axis=1)).any():
        warn(
            f"In {lacking.sum():,} of {len(reported):,} steps a gauge that has a weight has no "
            "reading, and these weights do not hold there. For a series, use areal_mean or "
            "`rainnet areal` with the method thiessen, which draws the polygons anew in each step."
        )


def design_covariance(
    network: Network, options: MethodOptions, covariates: Covariates
) -> tuple[Covariance, Terrain, AutoFit | None]:
    """A variogram's as it is, or that of a model's fit; the gauges as its sites; and that fit."""
    if options.variogram is not None:
        if covariates.dem is not None:
            warn("A variogram takes no account of elevation, so the DEM is not used.")
        warn_of_short_range(options.variogram, network)
        stable = stable_variogram(options.variogram, network.xy)
        return Stationary(stable), Terrain.flat(network), None
    if options.model._holds(GridFits):
        warn("Weights and network design take no account of the background: they are the gauges'.")
    fit, terrain = options.model._fit(AutoFits).choose(network, covariates)
    return fit.covariance, terrain, fit
