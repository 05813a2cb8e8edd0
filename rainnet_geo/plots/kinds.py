"""`plot`: the drawing that suits a result."""

import inspect
from annotationlib import Format
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import xarray as xr
from matplotlib.axes import Axes

from rainnet_geo.data.record import check_record
from rainnet_geo.data.results import listed_bands
from rainnet_geo.errors import InputError, listing
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.long_term.mean import LongTermMean
from rainnet_geo.long_term.trade_off import TradeOff
from rainnet_geo.methods.model import RainModel
from rainnet_geo.plots import designs, double_mass, ensembles, maps, scores, series, variograms
from rainnet_geo.plots.calendar import at_time
from rainnet_geo.quality.double_mass import Breaks, checked_breaks

Drawings = dict[str, tuple[Callable[..., None], Any]]
"""For each kind, the function and what it is given. The first is the default."""

_BY_TYPE: dict[type, dict[str, Callable[..., None]]] = {
    RainModel: {"variogram": variograms.variogram, "correlograms": variograms.correlograms},
    Variogram: {"variogram": variograms.variogram},
    Validation: {
        "amount": lambda ax, found: scores.errors(ax, found, "amount"),
        "distance": lambda ax, found: scores.errors(ax, found, "distance"),
        "coverage": scores.coverage,
        "reliability": scores.reliability,
    },
    Breaks: {"double_mass": double_mass.curves, "residual": double_mass.residuals},
    TradeOff: {"curve": designs.gauges_against_years},
    LongTermMean: {"series": series.running_mean},
}
_DESIGN_COLUMNS = {"rank", "std_after", "relative_error"}


def plot(
    result: Any,
    kind: str | None = None,
    *,
    ax: Axes | None = None,
    time: Any = None,
    catchment: Any = None,
    gauges: Any = None,
    catchments: Any = None,
    rain: Any = None,
    above: Any = None,
    cmap: Any = None,
    vmax: float | None = None,
) -> Axes:
    """Draw a result with matplotlib.

    An option that the kind of plot has no use for is an error.

    Parameters
    ----------
    result
        A record, a field, catchment means, an ensemble, a model, a variogram, a validation, the
        table of `double_mass`, or the answer of a design function.
    kind : str, optional
        By default the first of these that suits the result and the options.

        - A record: "availability", "map" of its readings, or "double_mass".
        - Breaks: their "double_mass" curves, or each curve's "residual" by date.
        - A field: "rainfall", "std", "probability", "lower", "upper" or "exceedance", as far as
          it has them.
        - Catchment means: "series" of one catchment, "intervals" of one step, "map" or
          "exceedance".
        - An ensemble: the first six "members" side by side, in the place of `ax`; and of
          catchments, the "fan" of one, or the "intervals" of one step.
        - A model: "variogram" or "correlograms".
        - A validation: error by "amount" or "distance", "coverage" of the intervals, or
          "reliability" of the chances.
        - Ranked, selected or placed gauges: "curve" of the error, or "map".
        - A placement map, a `trade_off` and a `long_term_mean` have one plot each.
    ax : matplotlib Axes, optional
        Where to draw. By default in a new figure.
    time : str, timestamp or slice, optional
        One step, or a longer period such as "1995". A map of several steps shows their mean.
    catchment : str, optional
        The catchment of a series or a fan, or of a ranking by catchment.
    gauges : DataArray, GeoDataFrame or path, optional
        Gauges to lay over a map, in any CRS. Those of a record show if they have a reading in it.
        For double-mass curves, the ids of those to draw; by default the six clearest.
    catchments : GeoDataFrame or path, optional
        Outlines to lay over a map, in any CRS.
    rain : DataArray, optional
        A record, whose experimental variogram or correlograms are drawn with a model's curves.
    above : float or sequence of float, optional
        The amounts in mm whose chances a reliability diagram shows. By default three of its own.
    cmap : str or Colormap, optional
        A map's colours.
    vmax : float, optional
        The top of a map's colour scale, in the scale's unit (mm or %).

    Returns
    -------
    matplotlib Axes
        The axes drawn on. A map's data are in the units of its CRS, so that layers can be added.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> ax = rg.plot(rain, "map", time="1995-05-01", catchments=catchments)
    >>> ax.get_title()
    'Rainfall, May 1995'
    >>> ax.figure.savefig("may.png")
    """
    options = {
        "time": time,
        "catchment": catchment,
        "gauges": gauges,
        "catchments": catchments,
        "rain": rain,
        "above": above,
        "cmap": cmap,
        "vmax": vmax,
    }
    given = {name: value for name, value in options.items() if value is not None}
    drawings = _drawings(result, given)
    kind = next(iter(drawings)) if kind is None else kind
    if not isinstance(kind, str) or kind not in drawings:
        raise InputError(f"This result has no plot {kind!r}. Its kinds are {listing(drawings)}.")
    draw, value = drawings[kind]
    takes = list(inspect.signature(draw, annotation_format=Format.FORWARDREF).parameters)[2:]
    if idle := [name for name in given if name not in takes]:
        raise InputError(
            f"The plot {kind!r} has no use for {listing(idle)}. It takes {listing(['ax', *takes])}."
        )
    if ax is not None:
        draw(ax, value, **given)
        return ax
    from matplotlib import pyplot

    figure, ax = pyplot.subplots(layout="constrained")
    try:
        draw(ax, value, **given)
    except BaseException:
        pyplot.close(figure)
        raise
    return ax


def _drawings(result: Any, given: dict[str, Any]) -> Drawings:
    if isinstance(result, xr.DataArray | xr.Dataset):
        if "gauge" in result.dims:
            return _of_record(result, given)
        if isinstance(result, xr.DataArray):
            name = result.name if result.name in maps.LOOKS else "rainfall"
            result = result.to_dataset(name=name)
        if "member" in result.dims and "rainfall" in result:
            return _of_members(result["rainfall"], given)
        if "catchment" in result.coords and "rainfall" in result:
            return _of_means(listed_bands(result, named="band" in result.dims), given)
        if names := [name for name in maps.LOOKS if name in result]:
            return {name: (maps.value_map, result[name]) for name in names}
    if isinstance(result, gpd.GeoDataFrame) and set(result) >= _DESIGN_COLUMNS:
        drawings: Drawings = {"curve": (designs.curve, result), "map": (designs.site_map, result)}
        return _first("map" if {"gauges", "catchments"} & set(given) else "curve", drawings)
    if type(result) in _BY_TYPE:
        return {kind: (draw, result) for kind, draw in _BY_TYPE[type(result)].items()}
    raise InputError(
        f"There is no plot of this {type(result).__name__}. Give a record, a field, catchment "
        "means, a model, a validation, breaks, or the answer of a design function."
    )


def _of_record(rain: Any, given: dict[str, Any]) -> Drawings:
    located = bool({"x", "lon", "longitude"} & set(rain.coords))
    rain = check_record(rain, located=located).rename("rainfall")
    drawings: Drawings = {"availability": (series.availability, rain)}
    drawings["double_mass"] = _curves_of_record, rain
    if located:
        drawings["map"] = maps.value_map, rain
    return _first("map", drawings) if located and (given or rain.ndim == 1) else drawings


def _curves_of_record(ax: Axes, rain: xr.DataArray, *, gauges: Any = None) -> None:
    double_mass.curves(ax, checked_breaks(rain), gauges=gauges)


def _of_means(means: xr.Dataset, given: dict[str, Any]) -> Drawings:
    steps = means.drop_dims("threshold", errors="ignore")
    drawings: Drawings = {
        "series": (series.series, steps),
        "intervals": (series.intervals, steps),
        "map": (maps.value_map, means["rainfall"]),
    }
    if "exceedance" in means:
        drawings["exceedance"] = maps.value_map, means["exceedance"]
    if at_time(means, given.get("time"))[0].sizes.get("time", 1) == 1:
        return _first("intervals", drawings)
    of_one = "catchment" in given or means["catchment"].size == 1
    return _first("series" if of_one else "map", drawings)


def _of_members(members: xr.DataArray, given: dict[str, Any]) -> Drawings:
    drawings: Drawings = {"members": (ensembles.side_by_side, members)}
    if "catchment" not in members.coords:
        return drawings
    drawings |= {"fan": (ensembles.fan, members), "intervals": (ensembles.intervals, members)}
    if at_time(members, given.get("time"))[0].sizes.get("time", 1) == 1:
        return _first("intervals", drawings)
    of_one = "catchment" in given or members["catchment"].size == 1
    return _first("fan" if of_one else "members", drawings)


def _first(kind: str, drawings: Drawings) -> Drawings:
    return {kind: drawings[kind]} | drawings
