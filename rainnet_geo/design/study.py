"""Today's network and the catchments, integrated once for every question of design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data import points
from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import Progress, report
from rainnet_geo.data.record import gauges as record_gauges
from rainnet_geo.design.search.site_errors import SiteErrors
from rainnet_geo.design.search.subsets import Terms, added_nugget
from rainnet_geo.design.today import todays_gauges
from rainnet_geo.errors import InputError, ModelError, listing, warn
from rainnet_geo.estimate.inputs import read_covariates
from rainnet_geo.estimate.weights import design_covariance
from rainnet_geo.geostat.covariance import Block, block_terms
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True, eq=False)
class Outset:
    """What is known before any model is fitted, which is enough to refuse many requests."""

    network: Network
    catchments: Catchments
    rule: str
    left_out: NDArray


@dataclass(frozen=True, eq=False)
class Study:
    """What importance, selection and placement share. `rule` says which gauges count.

    The error of a network is the catchments' kriging variances, in mm² for a typical wet step,
    averaged with `terms.shares`. Its root is the error in mm.
    """

    terrain: Terrain
    catchments: Catchments
    blocks: list[Block]
    system: KrigingSystem
    terms: Terms
    rule: str
    left_out: NDArray
    threads: int | None
    progress: Progress | None

    @classmethod
    def of(
        cls,
        gauges: Any,
        catchments: Any,
        *,
        model: Any = None,
        variogram: Any = None,
        dem: Any = None,
        weight_by: str = "area",
        active_since: Any = None,
        name_field: str | None = None,
        layer: str | None = None,
        crs: Any = None,
        threads: int | None = None,
        progress: Progress | None = None,
        vet: Callable[[Outset], object] | None = None,
    ) -> "Study":
        """`gauges` is a layer, a path or a record; a record can stand in for the model too.

        `vet` may refuse the request before a model is fitted for it.
        """
        record: Any = gauges if isinstance(gauges, xr.DataArray | xr.Dataset) else None
        unmodelled = model is None and variogram is None
        if unmodelled and record is None:
            raise ModelError(
                "The gauges' places alone do not tell how rainfall varies. Give their readings, "
                "a model (model=, --model) or a variogram (variogram=, --variogram)."
            )
        listed, table = read_point_layer(
            gauges if record is None else record_gauges(record), crs=crs
        )
        counted, rule = todays_gauges(listed.ids, table, active_since)
        areas = read_catchments(
            catchments, name_field=name_field, layer=layer, crs=crs, gauges_crs=listed.crs
        )
        weights = _given_weights(areas, weight_by)
        today, left_out = listed.take(counted), listed.ids[~counted]
        covariates = read_covariates({"dem": dem}, listed.crs)
        if unmodelled:
            from rainnet_geo.estimate.rainfall import fit

            network = Network.of(today)
            areas.on_plane_of(network)  # refuses far catchments
            if vet is not None:
                vet(Outset(network, areas, rule, left_out))
            model = fit(record, dem=covariates.dem, threads=threads, progress=progress)
        covariance, terrain = design_covariance(today, model, variogram, covariates)
        blocks = terrain.blocks(areas)
        if weights is None:
            weights = shapely.area(areas.in_crs(terrain.network.crs))
        system = KrigingSystem(covariance, terrain.sites)
        if added_nugget(system):
            warn(
                "The variogram is so smooth that these gauges seem to leave no error at all, and "
                "the answer is then largely rounding. Give it a nugget."
            )
        effort = Effort(threads, partial(report, progress, "Integrating catchments"))
        cross, own = block_terms(covariance, terrain.sites, blocks, effort)
        terms = Terms.of(system, cross, own, weights / weights.sum())
        return cls(terrain, areas, blocks, system, terms, rule, left_out, threads, progress)

    @property
    def network(self) -> Network:
        return self.terrain.network

    @cached_property
    def variance(self) -> float:
        """Today's error variance."""
        return self.terms.error()

    @cached_property
    def site_errors(self) -> SiteErrors:
        return SiteErrors(self.system, self.blocks, self.terms)

    def advance(self, task: str) -> Callable[[float], None]:
        return partial(report, self.progress, task)

    def gauge_table(self, places: NDArray, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
        """A row for each of these places of the network. Merged gauges share one."""
        network = self.network
        named = pd.Index(network.gauges.ids).get_indexer(network.ids[places])
        table = point_table(network.gauges.take(named), columns)
        if len(network.gauges) > len(network):
            others = ~pd.Index(network.gauges.ids).isin(network.ids)
            merged = pd.Series(network.gauges.ids[others]).groupby(network.place_of[others])
            names = merged.agg(", ".join).reindex(places, fill_value="").to_numpy()
            table.insert(len(table.columns) - 1, "merged_with", names)
        return table

    def errors_left(self, variances: NDArray, today: Any = None) -> dict[str, NDArray]:
        """The columns that give a remaining error: in mm², in mm, and over today's."""
        today = self.variance if today is None else today
        with np.errstate(invalid="ignore", divide="ignore"):
            relative = np.sqrt(variances / today)
        return {
            "variance_after": variances,
            "std_after": np.sqrt(variances),
            "relative_error": relative,
        }

    def described(
        self, table: gpd.GeoDataFrame, summary: str, after: NDArray | None = None, **more: Any
    ) -> gpd.GeoDataFrame:
        """The table with its `attrs`. `after` is each catchment's variance under the answer."""
        by_catchment = {"catchment_variance": self.terms.variances()}
        if after is not None:
            by_catchment["catchment_variance_after"] = after
        table.attrs = {"summary": summary, "network": self.rule, "variance": self.variance, **more}
        for name, variances in by_catchment.items():
            table.attrs[name] = dict(zip(self.catchments.names, variances.tolist(), strict=True))
        return table

    def catchment_table(self, after: Mapping[str, float] | None = None) -> gpd.GeoDataFrame:
        """The catchments with their share and today's error, and the variances `after` if given."""
        today = self.terms.variances()
        columns = {"share": self.terms.shares, "variance": today, "std": np.sqrt(today)}
        if after is not None:
            columns |= self.errors_left(np.array(list(after.values())), today)
        table = self.catchments.to_geodataframe()
        return table.assign(**columns)[["catchment", *columns, "geometry"]]


def point_table(places: points.Points, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """`id`, then the columns, then what else is known of the places."""
    table = places.to_geodataframe()
    return table.assign(**columns)[["id", *columns, *table.columns[1:]]]


def _given_weights(catchments: Catchments, weight_by: str) -> NDArray | None:
    """How much each catchment counts, or None where that goes by area."""
    option = "weight_by=, --weight-by"
    if isinstance(weight_by, str) and weight_by in ("area", "equal"):
        return None if weight_by == "area" else np.ones(len(catchments))
    weights = amounts(catchments.attributes, weight_by, catchments.names, "catchments", option)
    if not weights.any():
        raise InputError(
            f"Every catchment has 0 in the column {weight_by!r}. Give some a weight above 0, or "
            f"weight them by 'area' or 'equal' ({option})."
        )
    return weights


def amounts(table: pd.DataFrame, column: Any, names: NDArray, what: str, option: str) -> NDArray:
    """A column of numbers that are not negative, such as weights or costs."""
    alike = [name for name in table if str(name).lower() == str(column).lower()]
    if not alike:
        raise InputError(
            f"The {what} have no column {column!r} ({option}). Their columns are: "
            f"{listing(table.columns, 20) or 'none'}."
        )
    given = table[column if column in alike else alike[0]]
    values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"The column {column!r} is empty, negative or not a number for these {what}: "
            f"{listing(names[wrong])}. Give each a number of 0 or more ({option})."
        )
    return values
