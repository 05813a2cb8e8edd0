"""Which gauges carry the estimate, and where the next one should go."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, crs_label, is_local, transform
from rainnet_geo.design.wording import counted, figure
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Section, Table, in_series, isolated, percent

_NEARLY = 1.1  # times today's error: a rise that a smaller network may be worth
_HARDLY = 1.01  # times today's error: a rise too small to matter
_NAMED, _LISTED = 3, 10  # gauges in a sentence and in a table; network.gpkg has all
_SLIGHT = 0.02  # of today's error: a new gauge that removes less is said to gain little


def importance(outcome: Outcome) -> Section:
    question, ranked = "Which gauges matter most?", outcome.ranked
    names = gauge_labels(ranked)
    if len(ranked) == 1:
        return Section(question, f"All rests on one gauge, {names[0]}.", [outcome.study.rule])
    # An early rank is not enough: others may since have come to stand in for that gauge.
    needed = ranked.sort_values("importance", ascending=False, kind="stable")
    named = min(_NAMED, len(ranked) - 1)
    answer = (
        f"The catchments' rainfall rests most on the gauge{'s' * (named > 1)} "
        f"{in_series(gauge_labels(needed.head(named)))}."
    )
    enough, ample = (_gauges_within(ranked, times) for times in (_NEARLY, _HARDLY))
    if enough < len(ranked):
        answer += (
            f" With {enough:,} of today's {len(ranked):,} gauges the error would be no more than "
            f"{_NEARLY - 1:.0%} larger."
        )
    parts: list[str | Table] = [
        f"{outcome.study.rule} The error here is that of the catchments' means in a typical wet "
        "step, where larger catchments count for more. A gauge's weight is its share in the mean "
        "over all of them.",
        _table(outcome, needed.head(_LISTED), "The gauges that would be missed most."),
        "The rank says in which order to take gauges if only some can be had: each is the one "
        "that most lowers the error, given those before it. The ranking starts with "
        f"{in_series(names[:_NAMED])}, and all of it is in network.gpkg.",
    ]
    if spare := len(ranked) - ample:
        last = f"The last {spare:,} in the ranking add" if spare > 1 else f"Gauge {names[-1]} adds"
        answer += f" {last} little."
        parts += _spare(outcome, ranked.iloc[ample:], needed.index[:_LISTED])
    else:
        answer += " Every gauge adds something."
    return Section(question, answer, parts)


def next_gauge(outcome: Outcome) -> Section:
    site, study = outcome.next_site, outcome.study
    xy = _on_plane(outcome, site)
    holders = isolated(_holders(outcome, site)[0])
    distances = np.hypot(*(_on_plane(outcome, outcome.ranked) - xy).T)
    gain = max(1 - float(site["relative_error"].fillna(1).iloc[0]), 0.0)
    answer = (
        f"{f'In {holders}, at' if holders else 'At'} {_position(site)}. A gauge there would "
        f"lower the catchments' overall error by {percent(gain)}."
    )
    words = (
        f"The best site is at {_position(site)}, {figure(distances.min() / 1000)} km from today's "
        f"nearest gauge, {gauge_labels(outcome.ranked)[distances.argmin()]}."
    )
    if len(study.catchments) > 1 and study.variance:
        before, after = (
            pd.Series(site.attrs[name])
            for name in ("catchment_variance", "catchment_variance_after")
        )
        gains = (1 - np.sqrt(after / before)).fillna(0)
        helped = isolated(gains.idxmax())
        words += f" It helps {helped} most, whose error would fall by {percent(gains.max())}."
    if gain < _SLIGHT:
        words += " No one gauge changes much in this network."
    caveat = (
        "Only the rainfall's statistics went into this choice, and not access, ownership or "
        "shelter. The map below, and placement.tif, show what other sites would be worth."
    )
    return Section("Where should the next gauge go?", answer, [words, caveat])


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


def _spare(outcome: Outcome, spare: gpd.GeoDataFrame, listed: pd.Index) -> list[str | Table]:
    inside = np.array([bool(names) for names in _holders(outcome, spare)])
    outside = f" ({(~inside).sum():,} outside the catchments)" if not inside.all() else ""
    rise = outcome.ranked["relative_error"].iloc[-len(spare) - 1] - 1
    parts: list[str | Table] = [
        f"Without the last {counted(len(spare), 'gauge')} of the ranking{outside}, the error "
        f"would rise by {percent(max(rise, 1e-9))}. That alone "
        "is no reason to close one: it may serve other places, stand in when a neighbour fails, "
        "or hold a long record."
    ]
    if (unlisted := spare[inside & ~spare.index.isin(listed)]).size:
        caption = "The gauges inside the catchments that add least."
        parts.append(_table(outcome, unlisted.tail(_LISTED // 2), caption))
    return parts


def _table(outcome: Outcome, gauges: gpd.GeoDataFrame, caption: str) -> Table:
    with np.errstate(divide="ignore", invalid="ignore"):
        rises = np.sqrt(1 + gauges["importance"].to_numpy() / outcome.study.variance) - 1
    columns = (
        gauge_labels(gauges),
        [names or "outside" for names in _holders(outcome, gauges)],
        [percent(rise) if np.isfinite(rise) else "" for rise in rises],
        [f"{round(weight, 3) + 0:.1%}" for weight in gauges["weight"]],
        [f"{rank:,}" for rank in gauges["rank"]],
    )
    headings = ["Gauge", "Catchment", "Rise in error without it", "Weight", "Rank"]
    return Table(caption, headings, [list(row) for row in zip(*columns, strict=True)], (0, 1))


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
