"""Which gauges to keep, or to close (Bastin et al. 1984, §5)."""

from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.options import Progress, picked
from rainnet_geo.design.options import CLOSE, KEEP, MUST_KEEP, TARGET, SelectionOptions, Target
from rainnet_geo.design.search.gauges import best_gauges
from rainnet_geo.design.search.subsets import Optimum, closing_order, fewest, stepwise
from rainnet_geo.design.study import Study, read_study
from rainnet_geo.design.wording import counted, millimetres, search_name, search_sentence
from rainnet_geo.errors import InputError, listing


def select_gauges(
    gauges: Any,
    catchments: Any,
    *,
    keep: int | None = None,
    close: int | None = None,
    target_error: float | str | None = None,
    must_keep: Iterable[str] | str = (),
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    weight_by: str = "area",
    active_since: Any = None,
    name_field: str | None = None,
    crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """The best so many of today's gauges, the fewest that reach a target error, or those to close.

    The error is that of `gauge_importance`. Give one of `keep`, `close` and `target_error`.

    Parameters
    ----------
    gauges : DataArray, GeoDataFrame or path
        A record in mm per step, or a layer or table of points.
    catchments : GeoDataFrame, path or polygons
        The outlines, in any CRS.
    keep : int, optional
        How many gauges to keep.
    close : int, optional
        How many gauges to close. The result then holds those, in place of the gauges kept.
    target_error : float or str, optional
        In mm for a typical wet step, or a percentage of today's error such as "120%".
    must_keep : str or iterable of str, optional
        The ids of gauges that stay. They count among those kept, and come first.
    model : RainModel or path, optional
        From `fit`. Without it or a `variogram`, `gauges` must be a record, to which one is fitted.
    variogram : Variogram or str, optional
        In mm² and metres, in place of a model.
    dem : path or DataArray, optional
        Elevation in metres. A model that was fitted with a DEM needs it.
    weight_by : str, default "area"
        How the catchments' error variances are averaged: "area", "equal", or a column's name.
    active_since : str or int, optional
        Gauges with a reading since this year, month or day are today's network, and "all" counts
        every gauge. By default those with a reading in the record's last 12 months count.
    name_field : str, optional
        The column that names the catchments.
    crs : str, int or CRS, optional
        The CRS of tables and layers that carry none.
    threads : int, optional
        How many cores to use. By default all.
    progress : callable, optional
        Called with a task's name and the share of it that is done.

    Returns
    -------
    GeoDataFrame
        The gauges to keep in stepwise order, with `id`, `rank` and kriging `weight`. The error
        left by the gauges so far is `variance_after` in mm², `std_after` in mm and, over today's,
        `relative_error`, so the last row holds that of the whole choice. `search` is "exact" if
        every set was tried, and else "heuristic". `attrs` holds what `gauge_importance` gives,
        and each `catchment_variance_after`.
        With `close`, the gauges to close, each in turn the one missed least. `weight` is today's,
        the errors are those once it and the gauges above it have closed, and what it adds to them
        is `variance_rise` in mm² and `std_rise` in mm.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> monthly = "exponential:sill=900,range=60000,nugget=100"
    >>> kept = rg.select_gauges(rain, catchments[:1], keep=2, variogram=monthly)
    >>> kept[["id", "search"]].values.tolist()
    [['051932', 'exact'], ['057936', 'exact']]
    """
    options = picked(SelectionOptions, locals()).checked()
    return best_selection(read_study(locals()), options)


def best_selection(study: Study, options: SelectionOptions) -> gpd.GeoDataFrame:
    """The table of `select_gauges`. What the network cannot give is refused before any fit."""
    fixed = _fixed(study, options.must_keep)
    if options.close is not None:
        return _closures(study, options.close, fixed)
    if options.keep is None:
        found = _fewest(study, options.target_error, fixed)
    else:
        _check_count(study, options.keep, fixed)
        found = best_gauges(study.kriging, options.keep, fixed, study.advance("Choosing gauges"))
    study.advance("Choosing gauges")(1.0)
    kept = np.sort(found.choice)
    kriging = study.kriging.among(kept)
    order, variances = stepwise(kriging, np.flatnonzero(np.isin(kept, fixed)))
    columns = {
        "rank": np.arange(1, len(kept) + 1),
        "weight": (kriging.solution()[:-1] @ kriging.shares)[order],
        **study.errors_left(variances),
        "search": search_name(found.exact),
    }
    table = study.gauge_table(kept[order], columns)
    summary = (
        f"Keeping {len(kept):,} of today's {counted(len(study.network), 'gauge')}"
        f"{'' if options.keep else ', the fewest found to reach the target,'} leaves "
        f"an error of {millimetres(variances[-1])} in a typical wet step, "
        f"{table['relative_error'].iloc[-1]:.0%} of today's {millimetres(study.variance)}. "
        f"{_worst_hit(study, kriging.variances())}{search_sentence(found.exact)}"
    )
    return study.described(table, summary, kriging.variances(), search=columns["search"])


def _worst_hit(study: Study, after: NDArray) -> str:
    """A sentence on the catchment that the overall error hides, if there are several."""
    if len(after) < 2:
        return ""
    name, ratio = study.hardest_hit(after)
    return f"The error of {name} rises most, to {ratio:.0%} of today's. "


def _closures(study: Study, count: int, fixed: NDArray) -> gpd.GeoDataFrame:
    """The gauges that the best choice of the others leaves out."""
    total = len(study.network)
    if count > (most := total - max(len(fixed), 1)):
        stay = f"{len(fixed):,} must stay ({MUST_KEEP})" if len(fixed) else "one must stay"
        rule = f" {study.rule}" if len(study.left_out) else ""
        raise InputError(
            f"{counted(count, 'gauge')} cannot be closed, since there are only {total:,} and "
            f"{stay}.{rule} Close at most {most:,} ({CLOSE})."
        )
    kriging, advance = study.kriging, study.advance("Choosing gauges")
    found = best_gauges(kriging, total - count, fixed, advance)
    advance(1.0)
    order, rises = closing_order(kriging, np.delete(np.arange(total), found.choice))
    variances = study.variance + rises.cumsum()
    columns = {
        "rank": np.arange(1, count + 1),
        "weight": (kriging.solution()[:-1] @ kriging.shares)[order],
        **study.errors_left(variances),
        "search": search_name(found.exact),
        "variance_rise": rises,
        "std_rise": np.diff(np.sqrt(variances), prepend=np.sqrt(study.variance)),
    }
    table = study.gauge_table(order, columns)
    after = kriging.among(np.sort(found.choice)).variances()
    summary = (
        f"Closing {count:,} of today's {counted(total, 'gauge')} raises the error in a typical wet "
        f"step by {table['relative_error'].iloc[-1] - 1:.1%}, from {millimetres(study.variance)} "
        f"to {millimetres(variances[-1])}. {_worst_hit(study, after)}{search_sentence(found.exact)}"
    )
    return study.described(table, summary, after, search=columns["search"])


def _fixed(study: Study, must_keep: tuple[str, ...]) -> NDArray:
    """The places of the gauges that must stay."""
    network, closed = study.network, set(study.left_out)
    place_of = dict(zip(network.gauges.ids, network.place_of, strict=True))
    ids = [
        name
        for entry in must_keep
        # An id may itself hold a comma.
        for name in ([entry] if entry in place_of else map(str.strip, entry.split(",")))
        if name
    ]
    if unknown := [name for name in ids if name not in place_of and name not in closed]:
        raise InputError(
            f"There are no gauges {listing(unknown)} ({MUST_KEEP}). Ids are text, and those "
            f"here are {listing(network.gauges.ids, 3)}."
        )
    if gone := [name for name in ids if name in closed]:
        raise InputError(
            f"These gauges must stay, but are not in today's network: {listing(gone)}. "
            f"{study.rule} Give an earlier date, or 'all' (active_since=, --active-since)."
        )
    return np.unique(np.array([place_of[name] for name in ids], dtype=int))


def _check_count(study: Study, keep: int, fixed: NDArray) -> None:
    network = study.network
    if keep > len(network):
        merged = ", with those at one place as one" if len(network.gauges) > len(network) else ""
        rule = f" {study.rule}" if len(study.left_out) else ""
        raise InputError(
            f"{keep:,} gauges cannot be kept, since there are only {len(network):,}{merged}.{rule} "
            f"Keep fewer ({KEEP})."
        )
    if keep < len(fixed):
        raise InputError(
            f"{len(fixed):,} gauges must stay ({MUST_KEEP}), which is more than the {keep:,} to "
            f"keep. They count among those kept, so keep at least {len(fixed):,} ({KEEP})."
        )


def _fewest(study: Study, wanted: Target, fixed: NDArray) -> Optimum:
    target = wanted.variance(study.variance)
    if target < study.variance:
        raise InputError(
            f"No choice of gauges reaches an error of {millimetres(target)}: even all "
            f"{len(study.network):,} leave {millimetres(study.variance)}. Raise the target "
            f"({TARGET}), or add gauges with place_gauges or `rainnet place`."
        )
    variances = stepwise(study.kriging, fixed, advance=study.advance("Ranking gauges"))[1]
    least = max(1, len(fixed))
    enough = int(np.clip(1 + (variances > target).sum(), least, len(variances)))
    advance = study.advance("Choosing gauges")
    return fewest(
        lambda count: best_gauges(study.kriging, count, fixed, advance), target, least, enough
    )
