"""The report's figures, with their captions."""

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from rasterio.features import geometry_mask

from rainnet_geo.data.crs import transform
from rainnet_geo.data.grid import Grid
from rainnet_geo.methods.training import Training
from rainnet_geo.plots import designs, double_mass, maps, scores, series, variograms
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.svg import Gallery, Picture

_MOST_SERIES = 4  # catchments with a series of their own: two rows of the page
_STEPS_IN_SERIES = 60  # as many as can be told apart in a figure


def figures(outcome: Outcome) -> list[Picture]:
    """In an order that puts each map beside its companion, where the page has two columns."""
    gallery = Gallery()
    first = (_step, _catchments) if outcome.calendar.is_event else (_total, _catchments, _step)
    for add in (*first, _series, _placement, _ranking, _validation, _structure, _availability):
        add(gallery, outcome)
    _double_mass(gallery, outcome)
    return gallery.pictures


def _wettest(outcome: Outcome) -> str:
    return "the event" if outcome.calendar.is_event else f"the wettest {outcome.calendar.step}"


def _total(gallery: Gallery, outcome: Outcome) -> None:
    title, caption = "Total rainfall", f"{outcome.calendar.period}."
    total = outcome.total_map["rainfall"]
    if outcome.years:
        title, total = f"Rainfall in a mean {outcome.years.period}", total / outcome.years.number
    with gallery.map(title, f"{caption} Dots are gauges.", outcome.grid) as ax:
        _field_map(ax, outcome, total, outcome.record.rain)


def _step(gallery: Gallery, outcome: Outcome) -> None:
    field, rain, which = outcome.wettest_map, outcome.record.rain, _wettest(outcome)
    when = f"{outcome.wettest_time}. " if outcome.wettest_time else ""
    reported = rain.isel(time=outcome.wettest, missing_dims="ignore")
    captions = {
        "rainfall": (f"Rainfall in {which}", f"{when}Dots are the gauges that reported."),
        "std": (f"Error in {which}", "The standard error of the rainfall at each point."),
    }
    for name in (name for name in captions if name in field):
        with gallery.map(*captions[name], outcome.grid) as ax:
            _field_map(ax, outcome, field[name], reported)


def _field_map(ax: Axes, outcome: Outcome, values: xr.DataArray, rain: xr.DataArray) -> None:
    """The catchments set the scale, and not the sea or a far corner of the grid."""
    grid, catchments = outcome.grid, outcome.study.catchments
    gauges = maps.reporting_gauges(rain)
    outside = geometry_mask(catchments.in_crs(grid.crs), grid.shape, grid.affine, all_touched=True)
    top = float(np.fmax.reduce(values.values[~outside], initial=0))
    maps.value_map(ax, values, gauges=gauges, catchments=catchments, vmax=top or None)


def _catchments(gallery: Gallery, outcome: Outcome) -> None:
    if len(outcome.polygons) > 1:
        caption = "Each catchment's mean" + (", with its interval." if outcome.has_error else ".")
        with gallery.figure(f"The catchments in {_wettest(outcome)}", caption, height=4) as ax:
            series.intervals(ax, outcome.means.isel(time=outcome.wettest, missing_dims="ignore"))


def _series(gallery: Gallery, outcome: Outcome) -> None:
    """Of the largest catchments, and of no more steps than can be told apart."""
    calendar = outcome.calendar
    if calendar.is_event:
        return
    steps = outcome.unbroken_steps(_STEPS_IN_SERIES)
    if steps.stop - steps.start < 2:
        steps = slice(None)
    means = outcome.means.isel(time=steps)
    shown = calendar.count(means.sizes["time"])
    whole = means.sizes["time"] == len(outcome.estimated)
    caption = f"All {shown}." if whole else f"The {shown} around the wettest."
    if len(outcome.polygons) > _MOST_SERIES:
        caption += f" One of the {_MOST_SERIES} largest catchments; all are in areal.csv."
    for index in np.argsort(-shapely.area(outcome.polygons), kind="stable")[:_MOST_SERIES]:
        with gallery.figure(str(outcome.study.catchments.names[index]), caption, height=2.5) as ax:
            series.series(ax, means.isel(catchment=index))


def _placement(gallery: Gallery, outcome: Outcome) -> None:
    site, crs = outcome.next_site, outcome.grid.crs
    caption = (
        "The share of the catchments' error variance (the square of the error) that one more "
        "gauge would remove. The star is the best site in them, and dots are today's gauges."
    )
    with gallery.map("Where a new gauge would help", caption, outcome.grid) as ax:
        maps.value_map(ax, outcome.placement)
        maps.overlay(ax, crs, outcome.ranked, outcome.study.catchments, named=False)
        designs.new_sites(ax, transform(site.get_coordinates().values, site.crs, crs))


def _ranking(gallery: Gallery, outcome: Outcome) -> None:
    ranked, grid = outcome.ranked, outcome.grid
    if len(ranked) == 1:
        return
    caption = "In and around the catchments. The first in the ranking are dark and numbered."
    with gallery.map("Gauges by rank", caption, outcome.grid) as ax:
        designs.site_map(ax, ranked.to_crs(grid.crs), catchments=outcome.study.catchments)
        _around_catchments(ax, grid)
    caption = "The catchments' standard error in a typical wet step, taking gauges by rank."
    with gallery.figure("What each further gauge adds", caption) as ax:
        designs.curve(ax, ranked)


def _around_catchments(ax: Axes, grid: Grid) -> None:
    margin = 0.08 * max(grid.shape) * grid.width
    ax.set_xlim(grid.x[0] - margin, grid.x[-1] + margin)
    ax.set_ylim(grid.y[-1] - margin, grid.y[0] + margin)


def _validation(gallery: Gallery, outcome: Outcome) -> None:
    if (validation := outcome.validation) is None:
        return
    captions = {
        "amount": "At withheld gauges, by what the gauge read. Shorter bars are better.",
        "distance": "At withheld gauges, by the distance to the nearest other that reported.",
    }
    for by, caption in captions.items():
        with gallery.figure(f"Error by {by}", caption) as ax:
            scores.errors(ax, validation, by)
    if outcome.has_error:
        caption = "Left of the line intervals are too narrow, and right of it wider than need be."
        with gallery.figure("How often the intervals held", caption) as ax:
            scores.coverage(ax, validation)


def _structure(gallery: Gallery, outcome: Outcome) -> None:
    options, training = outcome.options, Training.of(outcome.record)
    if training.is_scant or options.model is None:
        return
    caption = "How much two gauges differ in a typical wet step, by their distance. The curve is "
    if options.variogram:
        caption += "the variogram that was given."
    else:
        caption += (
            "the method kriging's: its shape is fitted to the points, and its height to the errors "
            "of estimation. The method auto fits a more detailed one."
        )
    with gallery.figure("Variogram", caption) as ax:
        variograms.variogram(ax, options.variogram or options.model, rain=training)
    caption = "How alike two gauges are: the readings as points, and the curves of soe and doe."
    with gallery.figure("Correlograms", caption) as ax:
        variograms.correlograms(ax, options.model, rain=training)


def _availability(gallery: Gallery, outcome: Outcome) -> None:
    if not outcome.calendar.is_event:
        with gallery.figure(
            "Which readings there are", "A row for each gauge; gaps are pale."
        ) as ax:
            series.availability(ax, outcome.record.rain)


def _double_mass(gallery: Gallery, outcome: Outcome) -> None:
    if outcome.breaks is not None and len(outcome.breaks):
        caption = (
            "Of the gauges with the clearest breaks, which are dots. A sound one stays straight."
        )
        with gallery.figure("Double-mass curves", caption) as ax:
            double_mass.curves(ax, outcome.breaks)
