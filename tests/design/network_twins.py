"""Random networks, and slow, literal kriging of their catchments to check the design against."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from rainnet_geo.design.search.site_errors import SiteErrors
from rainnet_geo.design.search.subsets import BlockKriging
from rainnet_geo.geostat.covariance import Block, Stationary, block_terms
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.polygons import quadrature

CRS = "EPSG:32632"
CORNER = np.array([450_000.0, 5_000_000.0])
SIDE = 100_000.0
POINTS = 400
VARIOGRAMS = (
    rg.Variogram("exponential", sill=900, range=40_000, nugget=100),
    rg.Variogram("spherical", sill=50, range=70_000),
    rg.Variogram("power", sill=0.01, exponent=0.8, nugget=2),
    rg.Variogram("gaussian", sill=30, range=35_000, nugget=1),
)
OUTLINES = shapely.transform(
    [shapely.box(0.1, 0.1, 0.55, 0.7), shapely.Polygon([(0.6, 0.3), (0.95, 0.4), (0.7, 0.9)])],
    lambda xy: CORNER + SIDE * xy,
)


def scatter(count, seed):
    return CORNER + SIDE * np.random.default_rng(seed).random((count, 2))


def layer(xy, prefix="g", **columns):
    ids = [f"{prefix}{number}" for number in range(len(xy))]
    return gpd.GeoDataFrame({"id": ids, **columns}, geometry=shapely.points(xy), crs=CRS)


def catchments():
    columns = {"name": ["west", "east"], "people": [1000, 9000]}
    return gpd.GeoDataFrame(columns, geometry=OUTLINES, crs=CRS)


def places(table):
    return table.get_coordinates().to_numpy()


def sites(xy):
    return np.column_stack([xy, np.zeros(len(xy))])


@dataclass
class Twin:
    """Bastin's eq. 9 and 12 as printed, in variograms, solved anew for every set of gauges.

    By default the catchments are the points of `quadrature`, as in the product.
    """

    variogram: rg.Variogram
    points: int = POINTS

    @cached_property
    def areas(self):
        return [quadrature(outline, self.points) for outline in OUTLINES]

    @cached_property
    def shares(self):
        return shapely.area(OUTLINES) / shapely.area(OUTLINES).sum()

    @cached_property
    def within(self):
        return np.array([w @ self._with_area(xy, xy, w) for xy, w in self.areas])

    def _with_area(self, xy, points, weights):
        # An area has no two points in one place, so the nugget always counts.
        return np.maximum(self.variogram(cdist(xy, points)), self.variogram.nugget) @ weights

    def kriging(self, xy):
        """A function from some of these gauges to their weights and the catchments' variances."""
        among = self.variogram(cdist(xy, xy))
        with_areas = np.column_stack([self._with_area(xy, *area) for area in self.areas])

        def solve(used):
            used = list(used)
            matrix = np.pad(among[np.ix_(used, used)], (0, 1), constant_values=1.0)
            matrix[-1, -1] = 0.0
            sides = np.vstack([with_areas[used], np.ones(len(self.areas))])
            solution = np.linalg.solve(matrix, sides)
            return solution[:-1], (solution * sides).sum(axis=0) - self.within

        return solve

    def error(self, xy, shares=None):
        """A function from some of these gauges to the catchments' mean error variance."""
        solve = self.kriging(xy)
        return lambda used: solve(used)[1] @ (self.shares if shares is None else shares)

    def fast(self, xy):
        """The product's own terms for the same case."""
        system = KrigingSystem(Stationary(self.variogram), sites(xy))
        blocks = [Block(sites(points), weights) for points, weights in self.areas]
        kriging = BlockKriging(
            system, *block_terms(system.covariance, system.sites, blocks), self.shares
        )
        return kriging, SiteErrors(system, blocks, kriging)


def simulated_errors(variogram, gauges, fields=10_000):
    """Each catchment's mean squared error over Gaussian fields, with the product's weights.

    The true means are taken on a plain grid, which owes nothing to the product's quadrature.
    """
    axis = np.arange(1250, SIDE, 2500)
    grid = CORNER + np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    inside = np.array([shapely.contains_xy(outline, *grid.T) for outline in OUTLINES])
    grid, inside = grid[inside.any(axis=0)], inside[:, inside.any(axis=0)]
    xy = np.vstack([places(gauges), grid])
    covariance = variogram.sill + variogram.nugget - variogram(cdist(xy, xy))
    noise = np.random.default_rng(0).standard_normal((len(xy), fields))
    readings, rain = np.split(np.linalg.cholesky(covariance) @ noise, [len(gauges)])
    table = rg.gauge_importance(gauges, catchments(), variogram=variogram, by_catchment=True)
    weights = table.pivot(index="catchment", columns="id", values="weight")
    estimates = weights.loc[["west", "east"], gauges["id"]].to_numpy() @ readings
    return ((estimates - inside @ rain / inside.sum(axis=1, keepdims=True)) ** 2).mean(axis=1)
