"""Where new gauges would lower the catchments' error most."""

import math
from dataclasses import dataclass, replace
from itertools import count as counting
from itertools import islice
from typing import Any

import geopandas as gpd
import numpy as np

from rainnet_geo.data.network import same_place
from rainnet_geo.data.options import Progress
from rainnet_geo.design import targets
from rainnet_geo.design.candidates import SPACING, Candidates, Siting
from rainnet_geo.design.options import positive, whole
from rainnet_geo.design.search.prospects import Prospects, Taken
from rainnet_geo.design.search.site_errors import SiteErrors
from rainnet_geo.design.search.siting import Limits, best_sites, fill
from rainnet_geo.design.search.subsets import Optimum, fewest
from rainnet_geo.design.study import Outset, Study, point_table
from rainnet_geo.design.targets import Target
from rainnet_geo.design.wording import counted, millimetres, money, search_name, search_sentence
from rainnet_geo.errors import InputError, warn
from rainnet_geo.geostat.parallel import serial_blas

_ADD = "add=, --add"
_BUDGET = "budget=, --budget"
_MOST_ADDED = 1000


def place_gauges(
    gauges: Any,
    catchments: Any,
    *,
    add: int | None = None,
    target_error: float | str | None = None,
    candidates: Any = None,
    within: Any = None,
    spacing: float = 0.0,
    cost: str | float | None = None,
    budget: float | None = None,
    resolution: float | None = None,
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
    """Sites for `add` new gauges, the fewest that reach `target_error`, or what `budget` buys.

    Sites are among the points `candidates` and inside the polygons `within`. Without candidates
    they are on a lattice, `resolution` metres apart, in `within` or else in the catchments. Each
    is at least `spacing` metres from every other gauge. `cost` is a column of the candidates, or
    one number for all. The target is as in `select_gauges`, and the other options are those of
    `gauge_importance`.

    The rows are in stepwise order, each with the error left once the sites so far have gauges:
    `variance_after`, `std_after` in mm, and `relative_error` over today's. `search` is "exact" or
    "heuristic". `attrs` holds a `summary` and each `catchment_variance_after`.
    """
    siting = Siting.checked(
        candidates=candidates,
        within=within,
        spacing=spacing,
        cost=cost,
        resolution=resolution,
        crs=crs,
    )
    placement = Placement.checked(siting, add=add, target_error=target_error, budget=budget)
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
        vet=placement.vet,
    )
    return placement.answer(study)


def best_next_site(study: Study) -> gpd.GeoDataFrame:
    """The best place in the catchments for one more gauge, as `place_gauges` gives it."""
    return Placement(Siting(), add=1).answer(study)


@dataclass(frozen=True)
class Placement:
    """A request, checked as far as it can be before any long work."""

    siting: Siting
    add: int | None = None
    target: Target | None = None
    budget: float = math.inf

    @classmethod
    def checked(cls, siting: Siting, *, add: Any, target_error: Any, budget: Any) -> "Placement":
        if (add is None) == (target_error is None) and (add is not None or budget is None):
            raise InputError(
                f"Give either the number of gauges to add ({_ADD}) or the error to reach "
                f"({targets.OPTION}). A budget ({_BUDGET}) can limit either, or stand alone."
            )
        return cls(
            siting,
            None if add is None else whole(add, _ADD, most=_MOST_ADDED),
            None if target_error is None else Target.read(target_error),
            math.inf if budget is None else positive(budget, _BUDGET, or_zero=True),
        )

    def vet(self, study: Outset | Study) -> tuple[Candidates, bool, Limits]:
        """Refuse what the sites cannot give. Else give them, whether priced, and their limits."""
        candidates, priced = self.siting.allowed(study, budgeted=math.isfinite(self.budget))
        spacing = max(self.siting.spacing, same_place(np.vstack([study.network.xy, candidates.xy])))
        limits = Limits(candidates.xy, spacing, candidates.costs, self.budget)
        self._check_possible(limits)
        return candidates, priced, limits

    def answer(self, study: Study) -> gpd.GeoDataFrame:
        """The table of `place_gauges`."""
        candidates, priced, limits = self.vet(study)
        sites = study.terrain.sites_at(candidates.xy, candidates.points.elevation)
        prospects = Prospects(
            study.site_errors, sites, study.threads, study.advance("Trying sites")
        )
        with serial_blas():
            found = self._search(study, prospects, limits)
            ordered = _in_stepwise_order(found.choice, limits)
        study.advance("Placing gauges")(1.0)
        chosen = candidates.take(np.array(ordered.sites, dtype=int))
        return self._table(study, chosen, ordered, priced, found.exact)

    def _check_possible(self, limits: Limits) -> None:
        if not limits.most_affordable():
            raise InputError(
                f"The budget of {money(self.budget)} is below the cost of the cheapest site, "
                f"{money(limits.costs.min())}. Raise it ({_BUDGET})."
            )
        if self.add is not None and self.add > len(limits.xy):
            remedy = "a finer resolution" if self.siting.candidates is None else "more candidates"
            raise InputError(
                f"{self.add:,} gauges cannot be added with only "
                f"{counted(len(limits.xy), 'allowed site')}. Add fewer ({_ADD}), or give {remedy}."
            )

    def _search(self, study: Study, prospects: Prospects, limits: Limits) -> Optimum:
        def search(count: int) -> Optimum:
            taken, exact = best_sites(prospects, limits, count, study.advance("Placing gauges"))
            return Optimum(taken, max(study.variance - taken.removed, 0.0), exact)

        if self.target is None:
            found = search(self.add or _MOST_ADDED)
            self._check_all_placed(len(found.choice))
            return found
        target = self.target.variance(study.variance)
        if target >= study.variance:
            return Optimum(Taken(prospects), study.variance, True)
        start = fill(Taken(prospects), limits, _MOST_ADDED, enough=study.variance - target)
        bound = Optimum(start, max(study.variance - start.removed, 0.0), False)
        if bound.variance > target and len(start) < min(len(prospects), _MOST_ADDED):
            # The limits stopped the stepwise search, and a better use of them may do.
            bound = search(_MOST_ADDED if math.isfinite(self.budget) else len(start))
        if bound.variance > target:
            raise InputError(
                f"An error of {millimetres(target)} is out of reach: the best that was found "
                f"within the limits, with {counted(len(bound.choice), 'new gauge')}, leaves "
                f"{millimetres(bound.variance)}. Raise the target ({targets.OPTION}), or allow "
                "more sites, less spacing or a larger budget."
            )
        found = fewest(search, target, 1, len(bound.choice))
        return found if found.variance <= target else bound

    def _check_all_placed(self, placed: int) -> None:
        if self.add is None:
            if placed == _MOST_ADDED:
                warn(f"The budget may buy more, but at most {_MOST_ADDED:,} gauges are placed.")
        elif placed < self.add and math.isfinite(self.budget):
            warn(
                f"The best use of the budget of {money(self.budget)} is {placed:,} of the "
                f"{self.add:,} gauges that were asked for."
            )
        elif placed < self.add:
            apart = f"{self.siting.spacing:,.0f} m apart" if self.siting.spacing else "distinct"
            raise InputError(
                f"Room was found for only {placed:,} of {self.add:,} gauges at sites that are "
                f"{apart}. Add fewer ({_ADD}), allow more sites, or lower the spacing ({SPACING})."
            )

    def _table(
        self, study: Study, chosen: Candidates, taken: Taken, priced: bool, exact: bool
    ) -> gpd.GeoDataFrame:
        variances = np.maximum(study.variance - (taken.falls**2).sum(axis=1).cumsum(), 0.0)
        columns: dict[str, Any] = {"rank": np.arange(1, len(chosen) + 1)}
        columns |= study.errors_left(variances)
        if priced:
            columns |= {"cost": chosen.costs, "total_cost": chosen.costs.cumsum()}
        points = chosen.points
        if self.siting.candidates is None:
            in_use = {*study.network.gauges.ids, *study.left_out}
            names = (name for n in counting(1) if (name := f"new{n}") not in in_use)
            points = replace(points, ids=np.array(list(islice(names, len(chosen))), dtype=object))
        table = point_table(points, columns | {"search": search_name(exact)})
        today = millimetres(study.variance)
        if len(chosen):
            price = f" for {money(chosen.costs.sum())}" if priced else ""
            summary = (
                f"Adding {counted(len(chosen), 'gauge')}{price} to today's {len(study.network):,} "
                f"leaves an error of {millimetres(variances[-1])} in a typical wet step, "
                f"{table['relative_error'].iloc[-1]:.1%} of today's {today}. "
                f"{search_sentence(exact)}"
            )
        else:
            summary = f"No gauge need be added: today's error of {today} meets the target."
        after = _catchment_variances(study, taken.prospects.sites[taken.sites])
        return study.described(table, summary, after, search=search_name(exact))


def _in_stepwise_order(taken: Taken, limits: Limits) -> Taken:
    """The same sites, with the most useful first."""
    others = np.ones(len(taken.prospects))
    others[taken.sites] = 0.0
    only_these = Limits(limits.xy, limits.spacing, others, budget=0.0)
    return fill(Taken(taken.prospects), only_these, len(taken))


def _catchment_variances(study: Study, sites: np.ndarray) -> np.ndarray:
    """Each catchment's variance with gauges at these sites too, also if its share is 0."""
    today = study.terms.variances()
    if not len(sites):
        return today
    unweighted = replace(study.terms, shares=np.ones(len(today)))
    prospects = Prospects(SiteErrors(study.system, study.blocks, unweighted), sites, study.threads)
    return np.maximum(today - (Taken(prospects, range(len(sites))).falls ** 2).sum(axis=0), 0.0)
