"""Today's network and the catchments, integrated once for every question of design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import picked, report
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import Record, check_record, gauge_layer
from rainnet_geo.design.options import StudyOptions
from rainnet_geo.design.search.site_errors import SiteErrors
from rainnet_geo.design.search.subsets import BlockKriging
from rainnet_geo.design.today import gauges_at, todays_gauges
from rainnet_geo.errors import InputError, ModelError, listing, warn
from rainnet_geo.estimate.inputs import read_covariates, read_options
from rainnet_geo.estimate.weights import design_covariance
from rainnet_geo.geostat.covariance import Block, Covariance, block_terms
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.methods.auto.levels import Levels, weighed
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.model import fit_model, plane_of
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.methods.terrain import Terrain


def read_study(given: Mapping[str, Any]) -> Study:
    """`given` holds the arguments by name. A command gives `read_rain` for a record."""
    source, crs, options = given.get("gauges"), given.get("crs"), read_options(given)
    to_fit, record = options.model is None and options.variogram is None, None
    if "read_rain" in given or isinstance(source, xr.DataArray | xr.Dataset):
        rain = given["read_rain"]() if "read_rain" in given else check_record(source)
        gauges, table = Points.of_record(rain), gauge_layer(rain)
        record = Record.of(rain) if to_fit else None
    elif to_fit:
        raise ModelError(
            "The gauges' places alone do not tell how rainfall varies. Give their readings, "
            "a model (model=, --model) or a variogram (variogram=, --variogram)."
        )
    else:
        gauges, table = read_point_layer(source, crs=crs)
    naming = {name: given.get(name) for name in ("name_field", "layer")}
    areas = read_catchments(given["catchments"], crs=crs, gauges_crs=gauges.crs, **naming)
    covariates = read_covariates(given, gauges.crs)
    return Study.of(gauges, table, areas, picked(StudyOptions, given), covariates, options, record)


@dataclass(frozen=True, eq=False)
class Study:
    """What importance, selection and placement share. `rule` says which gauges count.

    The error of a network is the catchments' kriging variances, in mm² for a typical wet step,
    averaged with `shares`. Its root is the error in mm.

    The fit to the `record`, if one is needed, and the integrals wait until they are first used.
    So a request that the network cannot meet is refused at once.
    """

    network: Network
    catchments: Catchments
    shares: NDArray
    rule: str
    left_out: NDArray
    covariates: Covariates
    options: MethodOptions
    record: Record | None

    @classmethod
    def of(
        cls,
        gauges: Points,
        table: pd.DataFrame,
        catchments: Catchments,
        counting: StudyOptions,
        covariates: Covariates,
        options: MethodOptions,
        record: Record | None = None,
    ) -> Study:
        """From checked values. The gauges' `table` tells which of them are still open."""
        counted, rule = todays_gauges(gauges.ids, table, counting.active_since)
        plane = None if options.variogram else plane_of(options.model)
        network = Network.of(gauges.take(counted), plane if record is None else record.network.crs)
        if record is not None:
            catchments.on_plane_of(network)  # refuses far catchments before the fit
        shares = _shares(catchments, counting.weight_by, network)
        left_out = gauges.ids[~counted]
        return cls(network, catchments, shares, rule, left_out, covariates, options, record)

    @cached_property
    def _fitted(self) -> tuple[Covariance, Terrain, Levels | None]:
        """Where `auto` knows the gauges' levels, what is left to measure is the rain over them."""
        options = self.options
        if self.record is not None:
            model = fit_model(Inputs(self.record, self.covariates, options))
            options = replace(options, model=model)
        covariance, terrain, fit = design_covariance(self.network, options, self.covariates)
        # Levels without `noise` are an older model's, whose designs stay as they were.
        if fit and fit.levels and fit.levels.noise:
            return weighed(fit.relative, fit.levels), terrain, fit.levels
        return covariance, terrain, None

    @property
    def terrain(self) -> Terrain:
        return self._fitted[1]

    @property
    def levels(self) -> Levels | None:
        return self._fitted[2]

    @cached_property
    def blocks(self) -> list[Block]:
        """The wetter parts of a catchment have more of its rain, and so count for more."""
        blocks, levels = (
            self.terrain.blocks(self.catchments, threads=self.options.threads),
            self.levels,
        )
        if levels is None:
            return blocks
        rain = (each.weights * levels.at(each.sites, self.options.threads)[0] for each in blocks)
        return [Block(each.sites, own / own.sum()) for each, own in zip(blocks, rain, strict=True)]

    @cached_property
    def system(self) -> KrigingSystem:
        system = KrigingSystem(self._fitted[0], self.terrain.sites)
        if system.added_nugget:
            warn(
                "The variogram is so smooth that these gauges seem to leave no error at all, and "
                "the answer is then largely rounding. Give it a nugget."
            )
        return system

    @cached_property
    def kriging(self) -> BlockKriging:
        effort = Effort(self.options.threads, self.advance("Integrating catchments"))
        cross, own = block_terms(self._fitted[0], self.terrain.sites, self.blocks, effort)
        return BlockKriging(self.system, cross, own, self.shares)

    @cached_property
    def variance(self) -> float:
        """Today's error variance."""
        return self.kriging.error()

    @cached_property
    def site_errors(self) -> SiteErrors:
        return SiteErrors(self.system, self.blocks, self.kriging, self.options.threads)

    def advance(self, task: str) -> Callable[[float], None]:
        return partial(report, self.options.progress, task)

    def gauge_table(self, places: NDArray, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
        """A row for each of these places of the network. Merged gauges share one."""
        network = self.network
        table = point_table(gauges_at(network, places), columns)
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

    def hardest_hit(self, after: NDArray) -> tuple[str, float]:
        """The catchment whose error grows most to the variances `after`, and by what factor."""
        today = self.kriging.variances()
        ratios = np.sqrt(np.divide(after, today, out=np.ones_like(today), where=today > 0))
        return self.catchments.names[ratios.argmax()], float(ratios.max())

    def described(
        self, table: gpd.GeoDataFrame, summary: str, after: NDArray | None = None, **more: Any
    ) -> gpd.GeoDataFrame:
        """The table with its `attrs`. `after` is each catchment's variance under the answer."""
        by_catchment = {"catchment_variance": self.kriging.variances()}
        if after is not None:
            by_catchment["catchment_variance_after"] = after
        table.attrs = {"summary": summary, "network": self.rule, "variance": self.variance, **more}
        for name, variances in by_catchment.items():
            table.attrs[name] = dict(zip(self.catchments.names, variances.tolist(), strict=True))
        return table

    def catchment_table(self, after: Mapping[str, float] | None = None) -> gpd.GeoDataFrame:
        """The catchments with their share and today's error, and the variances `after` if given."""
        today = self.kriging.variances()
        columns = {"share": self.shares, "variance": today, "std": np.sqrt(today)}
        if after is not None:
            columns |= self.errors_left(np.array(list(after.values())), today)
        table = self.catchments.to_geodataframe()
        return table.assign(**columns)[["catchment", *columns, "geometry"]]


def point_table(places: Points, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """`id`, then the columns, then what else is known of the places."""
    table = places.to_geodataframe()
    return table.assign(**columns)[["id", *columns, *table.columns[1:]]]


def _shares(catchments: Catchments, weight_by: str, network: Network) -> NDArray:
    """How much each catchment counts."""
    option = "weight_by=, --weight-by"
    if isinstance(weight_by, str) and weight_by in ("area", "equal"):
        areas = shapely.area(catchments.in_crs(network.crs))
        return areas / areas.sum() if weight_by == "area" else np.ones(len(areas)) / len(areas)
    weights = amounts(catchments.attributes, weight_by, catchments.names, "catchments", option)
    if not weights.any():
        raise InputError(
            f"Every catchment has 0 in the column {weight_by!r}. Give some a weight above 0, or "
            f"weight them by 'area' or 'equal' ({option})."
        )
    return weights / weights.sum()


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
