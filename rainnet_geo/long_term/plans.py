"""`trade_off` for each row of a table of catchments."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rainnet_geo.data.progress import Progress, report
from rainnet_geo.design.wording import span
from rainnet_geo.errors import listing
from rainnet_geo.long_term.trade_off import TradeOff, trade_off

_USUAL_TARGET = 0.05  # of the long-term mean


def plan_catchments(
    table: gpd.GeoDataFrame,
    *,
    target_error: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> tuple[gpd.GeoDataFrame, pd.DataFrame, str]:
    """The table with each catchment's designs, all their curves, and the answer in words.

    Each row gives its `variogram` and `rho`, and may give `levels`, `error_variance` and
    `rainfall`, as the catchments of `long_term_mean` do.
    """
    plans: dict[str, TradeOff] = {}
    for index, row in enumerate(table.to_dict("records")):
        mean, levels = row.get("rainfall", np.nan), row.get("levels")
        usual = _USUAL_TARGET * mean if mean > 0 else None
        plans[row["catchment"]] = trade_off(
            table.iloc[[index]],
            row["variogram"],
            rho=row["rho"],
            levels=levels if isinstance(levels, str) else None,
            error_variance=row.get("error_variance", 0.0),
            target_error=usual if target_error is None else target_error,
            **options,
        )
        report(progress, "Gauges against years", (index + 1) / len(table))
    designs = pd.DataFrame([_columns(plan) for plan in plans.values()], index=table.index)
    counts = [name for name in designs if name.endswith(("_gauges", "_years"))]
    designs = designs.astype(dict.fromkeys(counts, "Int64"))
    curves = pd.concat({name: plan.curves for name, plan in plans.items()}, names=["catchment", ""])
    curves = curves.reset_index("catchment").reset_index(drop=True)
    return table.assign(**designs), curves, _in_words(plans)


def _columns(plan: TradeOff) -> dict[str, float]:
    elbow, cheapest = (design or [np.nan] * 4 for design in (plan.elbow, plan.cheapest))
    numbers = {
        "characteristic_distance": plan.characteristic_distance,
        "target_error": plan.target_error,
        "least_error": plan.errors["std"].min().item(),
        "elbow_gauges": elbow[0],
        "elbow_years": elbow[1],
        "cheapest_gauges": cheapest[0],
        "cheapest_years": cheapest[1],
        "cheapest_cost": cheapest[3],
    }
    return {name: float(number) for name, number in numbers.items()}  # type: ignore[arg-type]


def _in_words(plans: dict[str, TradeOff]) -> str:
    if len(plans) == 1:
        return f"For a new network: {next(iter(plans.values())).summary}"
    reached = [plan for plan in plans.values() if plan.elbow]
    elbows = [plan.elbow for plan in reached if plan.elbow]
    missed = [name for name, plan in plans.items() if not plan.elbow]
    sentences = []
    if elbows:
        sentences.append(
            f"A new network reaches an error of {span(plan.target_error for plan in reached)} mm "
            f"with {span(elbow.n_gauges for elbow in elbows)} gauges in "
            f"{span(elbow.years for elbow in elbows)} years, at the elbows of the curves."
        )
    if missed:
        sentences.append(f"The target is out of reach for {listing(missed)}.")
        sentences.append(f"For {missed[0]}: {plans[missed[0]].summary}")
    return "\n".join(sentences)
