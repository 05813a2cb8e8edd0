"""`fit`, `interpolate`, `areal_mean` and `ensemble`. Each hands its arguments to the door."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from rainnet_geo.data.options import Progress
from rainnet_geo.estimate.inputs import read_inputs
from rainnet_geo.estimate.jobs import Job
from rainnet_geo.estimate.targets import catchments_in, places_or_catchments, read_places, read_task
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.methods.model import RainModel, fit_model


def fit(
    rain: xr.DataArray,
    *,
    dem: Any = None,
    background: Any = None,
    kind: str | None = None,
    radar: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> RainModel:
    """Fit a model to a record or to one event. `print(model)` says what was chosen.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, or one event, with the gauges' places.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres. With it, the model needs elevation wherever auto is used.
        Without, it needs none, but still uses the gauges' elevations for targets that have one.
    background : path or xarray.DataArray, optional
        A grid of radar, satellite or model rain, or a climatology, as `read_grid` takes or gives
        it. auto uses it as far as withheld gauges show that it helps, and kriging as its drift.
    kind : str, optional
        The family of the climatological variogram: exponential, bessel, spherical, gaussian or
        power. By default, the one that best predicts withheld gauges.
    radar : path or xarray.DataArray, optional
        A grid of rainfall, which gives Seo's correlograms in place of the gauges.
    threads : int, optional
        The cores to use; all by default.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    RainModel
        For `model=` in the other functions, with any method.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> model = rg.fit(rg.sample().rain.sel(time="1997-07"))
    >>> print(model)
    Fitted to one wet step at ... gauges.
    ...
    """
    return fit_model(read_inputs(locals(), fitting=("kind", "radar")))


def interpolate(
    rain: xr.DataArray,
    *,
    resolution: float | None = None,
    bounds: Sequence[float] | None = None,
    bounds_crs: Any = None,
    like: Any = None,
    at: Any = None,
    catchments: Any = None,
    method: str = "auto",
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    power: float | None = None,
    dem: Any = None,
    background: Any = None,
    variables: Sequence[str] | None = None,
    level: float = 0.9,
    above: Any = None,
    dry_below: float = 0.0,
    total: Any = None,
    mask: bool = False,
    max_distance: float | None = None,
    chunks: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Rainfall for every step, on a grid or at points, from the gauges that reported in it.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, or one event, with the gauges' places.
    resolution : float, optional
        The cell size of a new grid, in metres.
    bounds : sequence of float, optional
        West, south, east and north of a new grid. By default it covers the catchments, else the
        gauges.
    bounds_crs : str or pyproj.CRS, optional
        The CRS of `bounds`, if it is not the gauges'.
    like : path or xarray object, optional
        A raster whose cells the map takes.
    at : path, table, geopandas.GeoDataFrame or pairs of x and y, optional
        Points to estimate at. A column `elevation`, in metres, is used.
    catchments : path, geopandas.GeoDataFrame or polygons, optional
        Outlines for the grid to cover, or to mask by.
    method : str, default "auto"
        auto, kriging, soe, doe, idw, thiessen, bastin or bastin_monthly. With `variogram` or
        `neighbors`, auto becomes kriging.
    model : RainModel or path, optional
        From `fit`. Without it or a variogram, what the method needs is fitted to `rain`.
    variogram : Variogram or str, optional
        In mm² and metres, taken as it is for every step.
    neighbors : int, optional
        Use only this many nearest gauges. idw, soe and doe use 15 by default.
    power : float, optional
        The power of distance in idw, 2 by default.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres, which auto uses.
    background : path or xarray.DataArray, optional
        A grid of radar, satellite or model rain, or a climatology, as `read_grid` takes or gives
        it. auto uses it as far as withheld gauges show that it helps, and kriging as its drift.
    level : float, default 0.9
        The share of true values that `lower` and `upper` should hold.
    variables : sequence of str, optional
        Some of rainfall, std, lower, upper and probability. By default all that the method has,
        but for `lower` and `upper` of single steps on a grid.
    above : float or sequence of float, optional
        Also give `exceedance (threshold, time, ...)`: the chance of more than each of these
        amounts in mm, in a step or with `total` in a total.
    dry_below : float, default 0
        Estimates under this many mm become zero.
    total : str, table or path, optional
        Sum by "day", "month", "year" or "water_year", by months such as "nov-mar", over "all"
        steps, or over events: a table with `start`, `end` and an optional `name`. A total has its
        own error and interval, is labelled by its start, and tells its `completeness`.
    mask : bool, default False
        Leave the cells outside the catchments NaN.
    max_distance : float, optional
        Leave cells NaN beyond this many metres from every gauge that reported.
    chunks : int or "auto", optional
        Steps in each chunk of a lazy result. A chunked `rain` gives a lazy result too.
    threads : int, optional
        The cores to use; all by default.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    xarray.Dataset
        `(time, y, x)` or `(time, point)`, in mm per step. `probability` is the chance of rain.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> july = rg.sample().rain.sel(time="1997-07")
    >>> field = rg.interpolate(july, resolution=20_000)
    >>> field["rainfall"].dims, list(field)
    (('time', 'y', 'x'), ['rainfall', 'std', 'probability'])
    """
    given = locals()
    options, inputs = read_task(given), read_inputs(given)
    network = inputs.record.network
    places = read_places(options, network, catchments_in(given, network))
    return Job.of("field", inputs, places, options).result(chunks)


def areal_mean(
    rain: xr.DataArray,
    catchments: Any,
    *,
    method: str = "auto",
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    power: float | None = None,
    dem: Any = None,
    background: Any = None,
    level: float = 0.9,
    total: Any = None,
    above: Any = None,
    bands: float | None = None,
    name_field: str | None = None,
    chunks: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Each catchment's mean rainfall in every step, with its error and interval.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, or one event, with the gauges' places.
    catchments : path, geopandas.GeoDataFrame or polygons
        The outlines, in any CRS.
    method : str, default "auto"
        auto, kriging, soe, doe, idw, thiessen, bastin or bastin_monthly. With `variogram` or
        `neighbors`, auto becomes kriging.
    model : RainModel or path, optional
        From `fit`. Without it or a variogram, what the method needs is fitted to `rain`.
    variogram : Variogram or str, optional
        In mm² and metres, taken as it is for every step.
    neighbors : int, optional
        Use only this many nearest gauges. idw, soe and doe use 15 by default.
    power : float, optional
        The power of distance in idw, 2 by default.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres, which auto uses.
    background : path or xarray.DataArray, optional
        A grid of radar, satellite or model rain, or a climatology, as `read_grid` takes or gives
        it. auto uses it as far as withheld gauges show that it helps, and kriging as its drift.
    level : float, default 0.9
        The share of true values that `lower` and `upper` should hold.
    total : str, table or path, optional
        Sum by "day", "month", "year" or "water_year", by months such as "nov-mar", over "all"
        steps, or over events: a table with `start`, `end` and an optional `name`. A total has its
        own error and interval, is labelled by its start, and tells its `completeness`.
    above : float or sequence of float, optional
        Also give `exceedance (threshold, time, ...)`: the chance of more than each of these
        amounts in mm, in a step or with `total` in a total.
    bands : float, optional
        Give a mean for each band of so many metres of elevation, from multiples of it. It needs
        a `dem`. The bands' mean, weighted by their `area`, is the catchment's.
    name_field : str, optional
        The column that names the catchments.
    chunks : int or "auto", optional
        Steps in each chunk of a lazy result. A chunked `rain` gives a lazy result too.
    threads : int, optional
        The cores to use; all by default.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    xarray.Dataset
        `(time, catchment)`: `rainfall`, `std`, `lower` and `upper` in mm per step, and `n_gauges`,
        the network's gauges that reported. idw and thiessen have no error, so theirs is NaN.
        If the method uses a DEM, each catchment has its mean `elevation` in metres.
        With `bands`, `(time, catchment, band)`: a band reaches from `band` to `band_top`, and has
        its mean `elevation` in metres and its `area` in m². Where that is 0, its rain is NaN.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> sample = rg.sample()
    >>> means = rg.areal_mean(sample.rain.sel(time="1997-07"), sample.catchments)
    >>> bool((means["lower"] < means["rainfall"]).all())
    True
    >>> years = rg.areal_mean(sample.rain[-15:], sample.catchments, total="water_year")
    >>> years["completeness"].values.round(2).tolist()
    [1.0, 0.25]
    """
    given = locals()
    options, inputs = read_task(given), read_inputs(given)
    crs = inputs.record.network.gauges.crs
    areas = read_catchments(catchments, name_field=name_field, gauges_crs=crs)
    return Job.of("means", inputs, areas, options).result(chunks)


def ensemble(
    rain: xr.DataArray,
    *,
    members: int = 50,
    seed: int = 0,
    resolution: float | None = None,
    bounds: Sequence[float] | None = None,
    bounds_crs: Any = None,
    like: Any = None,
    at: Any = None,
    catchments: Any = None,
    name_field: str | None = None,
    method: str = "auto",
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    dem: Any = None,
    background: Any = None,
    total: Any = None,
    mask: bool = False,
    max_distance: float | None = None,
    chunks: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Equally likely records that agree with the gauges, and are as rough as real rain.

    Use them for extremes, counts of wet steps and flood models, for which the estimate is too
    smooth. Their mean and spread are the `rainfall` and `std` of `interpolate`.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, or one event, with the gauges' places.
    members : int, default 50
        How many records, up to 10,000. They are numbered from 0.
    seed : int, default 0
        With one model, a seed and a member's number give the same rain at a place and time,
        whatever else is asked for.
    resolution : float, optional
        The cell size of a new grid, in metres.
    bounds : sequence of float, optional
        West, south, east and north of a new grid. By default it covers the catchments, else the
        gauges.
    bounds_crs : str or pyproj.CRS, optional
        The CRS of `bounds`, if it is not the gauges'.
    like : path or xarray object, optional
        A raster whose cells the map takes.
    at : path, table, geopandas.GeoDataFrame or pairs of x and y, optional
        Points to estimate at. A column `elevation`, in metres, is used.
    catchments : path, geopandas.GeoDataFrame or polygons, optional
        Outlines whose means to give. With a grid or points, outlines to cover, or to mask by.
    name_field : str, optional
        The column that names the catchments.
    method : str, default "auto"
        auto, kriging, soe, doe, bastin or bastin_monthly. With `variogram` or `neighbors`, auto
        becomes kriging.
    model : RainModel or path, optional
        From `fit`. Without it or a variogram, what the method needs is fitted to `rain`.
    variogram : Variogram or str, optional
        In mm² and metres, taken as it is for every step.
    neighbors : int, optional
        Use only this many nearest gauges. soe and doe use 15 by default.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres, which auto uses.
    background : path or xarray.DataArray, optional
        A grid of radar, satellite or model rain, or a climatology, as `read_grid` takes or gives
        it. auto uses it as far as withheld gauges show that it helps, and kriging as its drift.
    total : str, table or path, optional
        Sum each member by "day", "month", "year" or "water_year", by months such as "nov-mar",
        over "all" steps, or over events: a table with `start`, `end` and an optional `name`.
    mask : bool, default False
        Leave the cells outside the catchments NaN.
    max_distance : float, optional
        Leave cells NaN beyond this many metres from every gauge that reported.
    chunks : int or "auto", optional
        Steps in each chunk of a lazy result. A chunked `rain` gives a lazy result too.
    threads : int, optional
        The cores to use; all by default.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    xarray.Dataset
        `rainfall` in mm per step: `(member, time, y, x)`, `(member, time, point)` or
        `(member, time, catchment)`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> sample = rg.sample()
    >>> july = sample.rain.sel(time="1997-07")
    >>> members = rg.ensemble(july, catchments=sample.catchments[:3], members=20)
    >>> dict(members["rainfall"].sizes)
    {'member': 20, 'time': 1, 'catchment': 3}
    """
    given = locals()
    options, inputs = read_task(given), read_inputs(given)
    network = inputs.record.network
    targets = places_or_catchments(options, network, catchments_in(given, network))
    return Job.of("members", inputs, targets, options).result(chunks)
