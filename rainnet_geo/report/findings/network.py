"""Which gauges carry the estimate, and where the next one should go."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, crs_label, is_local, transform
from rainnet_geo.design.wording import counted, figure
from rainnet_geo.plots import designs, maps
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Part, Picture, Section, Table, in_series, isolated, percent

_NEARLY = 1.1  # times today's error: a rise that a smaller network may be worth
_HARDLY = 1.01  # times today's error: a rise too small to matter
_NAMED, _LISTED = 3, 10  # gauges in a sentence and in a table; network.gpkg has all
_RANKED = "In and around the catchments. The first in the ranking are dark and numbered."


def importance(outcome: Outcome) -> Section:
    question, ranked = "Which gauges matter most?", outcome.ranked
    names = gauge_labels(ranked)
    if len(ranked) == 1:
        return Section(question, f"The network has one gauge, {names[0]}.", [_basis(outcome)])
    # An early rank is not enough: others may since have come to stand in for that gauge.
    needed = ranked.sort_values("importance", ascending=False, kind="stable")
    named = gauge_labels(needed.head(min(_NAMED, len(ranked) - 1)))
    answer = f"The gauge{'s' * (len(named) > 1)} that would be missed most: {in_series(named)}."
    enough, ample = (_gauges_within(ranked, times) for times in (_NEARLY, _HARDLY))
    if enough < len(ranked):
        answer += (
            f" With only the first {enough:,} of the {len(ranked):,} in the ranking, "
            f"{_cost(outcome, enough)}."
        )
    parts: list[Part] = [
        _basis(outcome),
        _table(outcome, needed.head(_LISTED)),
        "The rank says in which order to take gauges if only some can be had: each is the one "
        "that most lowers the overall error, given those before it. The ranking starts with "
        f"{in_series(names[:_NAMED])}, and all of it is in network.gpkg.",
    ]
    if ample < len(ranked):
        parts.append(_spare(outcome, ample))
    caption = "The overall error, taking gauges by rank."
    pictures = [
        Picture("Gauges by rank", _RANKED, partial(_ranking_map, outcome), outcome.grid),
        Picture("What each further gauge adds", caption, partial(designs.curve, table=ranked)),
    ]
    return Section(question, answer + _without_grid(outcome), [*parts, pictures])


def next_gauge(outcome: Outcome) -> Section:
    site, study = outcome.next_site, outcome.study
    holders = isolated(_holders(outcome, site)[0])
    distances = np.hypot(*(_on_plane(outcome, outcome.ranked) - _on_plane(outcome, site)).T)
    gain = max(1 - float(site["relative_error"].fillna(1).iloc[0]), 0.0)
    answer = (
        f"{f'In {holders}, at' if holders else 'At'} {_position(site)}. A gauge there would lower "
        f"the overall error in a wet {outcome.calendar.step} by {percent(gain)}"
    )
    if len(study.catchments) > 1 and study.variance:
        before, after = (
            pd.Series(site.attrs[name])
            for name in ("catchment_variance", "catchment_variance_after")
        )
        gains = (1 - np.sqrt(after / before)).fillna(0)
        answer += (
            f", and that of {isolated(gains.idxmax())}, which gains most, by {percent(gains.max())}"
        )
    words = (
        f"The site is {figure(distances.min() / 1000)} km from the nearest gauge of the network, "
        f"{gauge_labels(outcome.ranked)[distances.argmin()]}. Only sites in the catchments were "
        "tried, and only the rainfall's statistics went into the choice: not access, ownership or "
        "shelter. The map, which is also placement.tif, shows what other sites would be worth."
    )
    caption = (
        "The share of the overall error's square that one more gauge would remove; the error "
        "itself falls by less. The star is the chosen site, and dots are the network."
    )
    picture = Picture(
        "Where a new gauge would help", caption, partial(_placement_map, outcome), outcome.grid
    )
    answer += f".{_without_grid(outcome)}"
    return Section("Where should the next gauge go?", answer, [words, [picture]])


def _basis(outcome: Outcome) -> str:
    """Which gauges count, and which error is meant."""
    words = outcome.study.rule + " Readings outside the period do not count." * outcome.is_part
    model = "fitted model" if outcome.options.variogram is None else "given variogram"
    return (
        f"{words} The errors here are not those of the totals above. They are the standard errors "
        f"that the {model} expects of a catchment's mean in one typical wet "
        f"{outcome.calendar.step}, if every gauge reports. The overall error is their root mean "
        "square, in which larger catchments count for more."
    )


def _without_grid(outcome: Outcome) -> str:
    has_grid = outcome.inputs.covariates.background is not None
    return " This ignores the background grid." * has_grid


def _cost(outcome: Outcome, kept: int) -> str:
    """Of keeping only the first gauges. An overall figure alone would hide who bears it."""
    study, ranked = outcome.study, outcome.ranked
    overall = percent(max(ranked["relative_error"].fillna(1).iloc[kept - 1] - 1, 1e-9))
    words = f"the overall error in a wet {outcome.calendar.step} would rise by {overall}"
    if len(study.catchments) == 1:
        return words
    after = study.kriging.among(_places(outcome, ranked.head(kept))).variances()
    name, rise = _hardest_hit(outcome, after)
    return f"{words}, and that of {name}, which loses most, by {rise}"


def _hardest_hit(outcome: Outcome, after: NDArray) -> tuple[str, str]:
    """The catchment whose error rises by the largest share to the variances `after`, and that."""
    name, ratio = outcome.study.hardest_hit(after)
    return isolated(name), percent(max(ratio - 1, 1e-9))


def _places(outcome: Outcome, gauges: pd.DataFrame) -> NDArray:
    return pd.Index(outcome.study.network.ids).get_indexer(gauges["id"])


def _gauges_within(ranked: pd.DataFrame, times: float) -> int:
    """How many of the first gauges leave no more than so many times today's error."""
    return min(1 + int((ranked["relative_error"] > times).sum()), len(ranked))


def gauge_labels(gauges: pd.DataFrame) -> list[str]:
    """Each gauge's name with its id, or its id alone."""
    names = gauges["name"].fillna("") if "name" in gauges else gauges["id"]
    return [
        f"{isolated(name)} ({isolated(gauge)})" if name not in ("", gauge) else isolated(gauge)
        for gauge, name in zip(gauges["id"], names, strict=True)
    ]


def _spare(outcome: Outcome, kept: int) -> str:
    spare = outcome.ranked.iloc[kept:]
    outside = _holders(outcome, spare).count("")
    return (
        f"Without the last {counted(len(spare), 'gauge')} of the ranking"
        f"{f' ({outside:,} outside the catchments)' * bool(outside)}, {_cost(outcome, kept)}. "
        "A small rise is no reason to close a gauge: it may serve other places, stand in when a "
        "neighbour fails, or hold a long record."
    )


def _table(outcome: Outcome, gauges: gpd.GeoDataFrame) -> Table:
    study = outcome.study
    with np.errstate(divide="ignore", invalid="ignore"):
        rises = np.sqrt(1 + gauges["importance"].to_numpy() / study.variance) - 1
    columns = {
        "Gauge": gauge_labels(gauges),
        "Lies in": [name or "none" for name in _holders(outcome, gauges)],
        "Rank": [f"{rank:,}" for rank in gauges["rank"]],
        "Rise in overall error": [percent(rise) if np.isfinite(rise) else "" for rise in rises],
    }
    if len(study.catchments) > 1:
        after = study.kriging.variances() + study.kriging.rises()[_places(outcome, gauges)]
        hit = (_hardest_hit(outcome, variances) for variances in after)
        columns["Largest rise in one catchment"] = [f"{rise} in {name}" for name, rise in hit]
    caption = "The gauges that would be missed most, each if it alone were lost."
    return Table.of(caption, columns, (0, 1, 4))


def _ranking_map(outcome: Outcome, ax: Axes) -> None:
    grid = outcome.grid
    designs.site_map(ax, outcome.ranked.to_crs(grid.crs), catchments=outcome.study.catchments)
    margin = 0.08 * max(grid.shape) * grid.width
    ax.set_xlim(grid.x[0] - margin, grid.x[-1] + margin)
    ax.set_ylim(grid.y[-1] - margin, grid.y[0] + margin)


def _placement_map(outcome: Outcome, ax: Axes) -> None:
    site, crs = outcome.next_site, outcome.grid.crs
    maps.value_map(ax, outcome.placement)
    maps.overlay(ax, crs, outcome.ranked, outcome.study.catchments, named=False)
    designs.new_sites(ax, transform(site.get_coordinates().values, site.crs, crs))


def _on_plane(outcome: Outcome, points: gpd.GeoDataFrame) -> NDArray:
    return transform(points.get_coordinates().to_numpy(), points.crs, outcome.study.network.crs)


def _holders(outcome: Outcome, points: gpd.GeoDataFrame) -> list[str]:
    """For each point the smallest catchment that holds it, or nothing."""
    order = np.argsort(shapely.area(outcome.polygons))
    polygons, names = outcome.polygons[order], outcome.study.catchments.names[order]
    shapely.prepare(polygons)
    held = shapely.intersects_xy(polygons[:, None], *_on_plane(outcome, points).T)
    return [str(names[column.argmax()]) if column.any() else "" for column in held.T]


def _position(site: gpd.GeoDataFrame) -> str:
    xy = site.get_coordinates().to_numpy()
    if is_local(site.crs):
        return f"x = {xy[0, 0]:,.0f} m, y = {xy[0, 1]:,.0f} m"
    east, north = transform(xy, site.crs, WGS84)[0]
    degrees = f"{abs(north):.3f}° {'NS'[int(north < 0)]}, {abs(east):.3f}° {'EW'[int(east < 0)]}"
    if site.crs.is_geographic:
        return degrees
    return f"{degrees} (x = {xy[0, 0]:,.0f}, y = {xy[0, 1]:,.0f} in {crs_label(site.crs)})"
