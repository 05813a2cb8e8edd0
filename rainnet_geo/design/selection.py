"""Which gauges to keep (Bastin et al. 1984, §5)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.data.options import Progress
from rainnet_geo.design import targets
from rainnet_geo.design.options import whole
from rainnet_geo.design.search.gauges import best_gauges
from rainnet_geo.design.search.subsets import Optimum, fewest, stepwise
from rainnet_geo.design.study import Outset, Study
from rainnet_geo.design.targets import Target
from rainnet_geo.design.wording import counted, millimetres, search_name, search_sentence
from rainnet_geo.errors import InputError, listing

_KEEP = "keep=, --keep"
_MUST_KEEP = "must_keep=, --must-keep"


def select_gauges(
    gauges: Any,
    catchments: Any,
    *,
    keep: int | None = None,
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
    """The best `keep` of today's gauges, or the fewest that reach `target_error`.

    The target is in mm for a typical wet step, or a percentage of today's error such as "120%".
    The ids in `must_keep` stay, and count among those kept. The other options are those of
    `gauge_importance`.

    The rows are in stepwise order, each with the error left by the gauges so far, so the last
    row holds the error of the whole choice. `search` is "exact" if every set was tried, and
    else "heuristic". `attrs` holds a `summary` and each `catchment_variance_after`.
    """
    selection = Selection.checked(keep=keep, target_error=target_error, must_keep=must_keep)
    study = Study.of(
        gauges,
        catchments,
        model=model,
        variogram=variogram,
        dem=dem,
        weight_by=weight_by,
        active_since=active_since,
        name_field=name_field,
        crs=crs,
        threads=threads,
        progress=progress,
        vet=selection.vet,
    )
    return selection.answer(study)


@dataclass(frozen=True)
class Selection:
    """A request, checked as far as it can be before any long work."""

    keep: int | None
    target: Target | None
    must_keep: tuple[str, ...]

    @classmethod
    def checked(cls, *, keep: Any, target_error: Any, must_keep: Any) -> "Selection":
        if (keep is None) == (target_error is None):
            raise InputError(
                f"Give either the number of gauges to keep ({_KEEP}) or the error to reach "
                f"({targets.OPTION})."
            )
        if isinstance(must_keep, gpd.GeoDataFrame) and "id" in must_keep:
            must_keep = must_keep["id"]
        if isinstance(must_keep, str) or not isinstance(must_keep, Iterable):
            must_keep = [] if must_keep is None else [must_keep]
        return cls(
            None if keep is None else whole(keep, _KEEP, most=MAX_GAUGES),
            None if target_error is None else Target.read(target_error),
            tuple(map(str, must_keep)),
        )

    def vet(self, study: Outset | Study) -> NDArray:
        """Refuse what this network cannot give. The result is the places that must stay."""
        fixed = self._fixed(study)
        if self.keep is not None:
            _check_count(study, self.keep, fixed)
        return fixed

    def answer(self, study: Study) -> gpd.GeoDataFrame:
        """The table of `select_gauges`."""
        fixed = self.vet(study)
        if self.keep is not None:
            found = _best(study, self.keep, fixed)
        else:
            found = self._fewest(study, fixed)
        study.advance("Choosing gauges")(1.0)
        kept = np.sort(found.choice)
        terms = study.terms.among(kept)
        order, variances = stepwise(terms, np.flatnonzero(np.isin(kept, fixed)))
        columns = {
            "rank": np.arange(1, len(kept) + 1),
            "weight": (terms.solution()[:-1] @ terms.shares)[order],
            **study.errors_left(variances),
            "search": search_name(found.exact),
        }
        table = study.gauge_table(kept[order], columns)
        summary = (
            f"Keeping {len(kept):,} of today's {counted(len(study.network), 'gauge')}"
            f"{'' if self.target is None else ', the fewest found to reach the target,'} leaves "
            f"an error of {millimetres(variances[-1])} in a typical wet step, "
            f"{table['relative_error'].iloc[-1]:.0%} of today's {millimetres(study.variance)}. "
            f"{search_sentence(found.exact)}"
        )
        return study.described(table, summary, terms.variances(), search=columns["search"])

    def _fixed(self, study: Outset | Study) -> NDArray:
        """The places of the gauges that must stay."""
        network, closed = study.network, set(study.left_out)
        place_of = dict(zip(network.gauges.ids, network.place_of, strict=True))
        ids = [
            name
            for entry in self.must_keep
            # An id may itself hold a comma.
            for name in ([entry] if entry in place_of else map(str.strip, entry.split(",")))
            if name
        ]
        if unknown := [name for name in ids if name not in place_of and name not in closed]:
            raise InputError(
                f"There are no gauges {listing(unknown)} ({_MUST_KEEP}). Ids are text, and those "
                f"here are {listing(network.gauges.ids, 3)}."
            )
        if gone := [name for name in ids if name in closed]:
            raise InputError(
                f"These gauges must stay, but are not in today's network: {listing(gone)}. "
                f"{study.rule} Give an earlier date, or 'all' (active_since=, --active-since)."
            )
        return np.unique(np.array([place_of[name] for name in ids], dtype=int))

    def _fewest(self, study: Study, fixed: NDArray) -> Optimum:
        assert self.target is not None
        target = self.target.variance(study.variance)
        if target < study.variance:
            raise InputError(
                f"No choice of gauges reaches an error of {millimetres(target)}: even all "
                f"{len(study.network):,} leave {millimetres(study.variance)}. Raise the target "
                f"({targets.OPTION}), or add gauges with place_gauges or `rainnet place`."
            )
        variances = stepwise(study.terms, fixed, advance=study.advance("Ranking gauges"))[1]
        least = max(1, len(fixed))
        enough = int(np.clip(1 + (variances > target).sum(), least, len(variances)))
        return fewest(lambda count: _best(study, count, fixed), target, least, enough)


def _check_count(study: Outset | Study, keep: int, fixed: NDArray) -> None:
    network = study.network
    if keep > len(network):
        merged = ", with those at one place as one" if len(network.gauges) > len(network) else ""
        rule = f" {study.rule}" if len(study.left_out) else ""
        raise InputError(
            f"{keep:,} gauges cannot be kept, since there are only {len(network):,}{merged}.{rule} "
            f"Keep fewer ({_KEEP})."
        )
    if keep < len(fixed):
        raise InputError(
            f"{len(fixed):,} gauges must stay ({_MUST_KEEP}), which is more than the {keep:,} to "
            f"keep. They count among those kept, so keep at least {len(fixed):,} ({_KEEP})."
        )


def _best(study: Study, count: int, fixed: NDArray) -> Optimum:
    return best_gauges(study.terms, count, fixed, study.advance("Choosing gauges"))
