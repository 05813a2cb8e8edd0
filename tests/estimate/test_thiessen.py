"""Thiessen polygons hold the ground that is nearest to each gauge."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import rainnet_geo as rg
from tests.estimate.made import boxes, network, record

GLOBE = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize(
    ("xy", "weights"),
    [
        ([(9e3, 9e3)], [1]),
        ([(0, 500), (2000, 500), (6000, 500), (9e4, 500)], [0.25, 0.75]),
        ([(1000, 0), (3000, 0), (1000, 1000), (3000, 1000)], [0.25] * 4),
    ],
)
def test_a_lone_gauge_a_row_and_a_square_share_out_the_catchment(xy, weights):
    polygons = rg.thiessen_polygons(record(np.ones(len(xy)), xy), boxes((0, 0, 4000, 1000)))
    assert polygons["id"].tolist() == [f"g{number}" for number in range(len(weights))]
    assert polygons["weight"].tolist() == pytest.approx(weights)
    assert polygons["area"].tolist() == pytest.approx(polygons.area.tolist())


@pytest.mark.parametrize(("west", "crs"), [(10, 4326), (10, 3857), (10, 3034), (179, 4326)])
def test_areas_and_weights_are_those_on_the_globe(west, crs):
    random = np.random.default_rng(0)
    east, north = random.uniform((west, 63), (west + 2, 64), (8, 2)).T
    gauges = gpd.GeoDataFrame(
        geometry=gpd.points_from_xy((east + 180) % 360 - 180, north), crs=4326
    )
    outline = shapely.box(west, 63, west + 2, 64).segmentize(0.05)
    catchment = gpd.GeoDataFrame(geometry=[outline], crs=4326)
    polygons = rg.thiessen_polygons(gauges.to_crs(crs), catchment.to_crs(crs))
    x, y = (part.ravel() for part in np.mgrid[west + 0.01 : west + 2 : 0.02, 63.005:64:0.01])
    far = [GLOBE.inv(x, y, 0 * x + e, 0 * y + n)[2] for e, n in zip(east, north, strict=True)]
    nearest = np.bincount(np.argmin(far, axis=0), np.cos(np.radians(y)))
    assert polygons["weight"].to_numpy() == pytest.approx(nearest / nearest.sum(), abs=0.002)
    true = [abs(GLOBE.geometry_area_perimeter(part)[0]) for part in polygons.to_crs(4326).geometry]
    assert polygons["area"].tolist() == pytest.approx(true, rel=0.002)
    assert polygons.crs == crs
    assert shapely.area(polygons.geometry.values).sum() == pytest.approx(
        shapely.area(catchment.to_crs(crs).geometry[0]), rel=1e-3
    )


def test_the_weights_give_the_thiessen_mean_of_the_gauges_that_reported():
    rain, areas = network(), boxes((2e4, 2e4, 7e4, 6e4), (3e4, 3e4, 4e4, 4e4))
    polygons = rg.thiessen_polygons(rain[0], areas)
    depths = polygons["weight"] * rain[0].sel(gauge=polygons["id"].to_numpy()).values
    expected = rg.areal_mean(rain, areas, method="thiessen")["rainfall"].values[0]
    assert depths.groupby(polygons["catchment"]).sum().values == pytest.approx(expected, rel=0.002)
    with pytest.warns(rg.RainnetWarning, match="these weights do not hold there"):
        rg.thiessen_polygons(rain, areas)


def test_the_command_needs_no_readings(rainnet, sample_folder, tmp_path):
    gauges, catchments = sample_folder / "gauges.csv", sample_folder / "catchments.shp"
    rainnet("thiessen", "--gauges", gauges, "--catchments", catchments, "-o", tmp_path / "w.csv")
    table = pd.read_csv(tmp_path / "w.csv")
    assert list(table) == ["id", "catchment", "area", "weight"]
    assert table.groupby("catchment")["weight"].sum().tolist() == pytest.approx([1] * 10)
    refused = rainnet("thiessen", "--catchments", catchments, "-o", tmp_path / "w.csv", status=2)
    assert "There are no gauges" in refused.stderr
