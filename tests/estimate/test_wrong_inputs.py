"""A column or a raster that was chosen by mistake does not pass in silence."""

import warnings

import numpy as np
import pytest

import rainnet_geo as rg
from rainnet_geo.data.record import gauge_layer


@pytest.fixture(scope="module")
def sample():
    return rg.sample()


@pytest.fixture(scope="module")
def gauges(sample):
    july = sample.rain.sel(time="1997-07-01").dropna("gauge")
    return gauge_layer(july)[["id", "elevation", "geometry"]].assign(july=july.values)


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("elevation", "elevations"),
        ("ALT_M", "elevations"),
        ("Latitude", "coordinates"),
        ("easting", "coordinates"),
        ("station_id", "ids"),
        ("year", "dates"),
        ("tmax", "another variable"),
    ],
)
def test_a_column_that_is_named_as_something_else_is_doubted(gauges, name, held):
    layer = gauges[["id", "geometry"]].assign(**{name: np.arange(len(gauges)) / 10})
    assert f"its name suggests {held}" in warned(rg.from_geodataframe, layer, value=name)


@pytest.mark.parametrize("metres", [1, 0.3048])
@pytest.mark.parametrize("by_dem", [False, True])
def test_elevations_under_any_name_are_doubted(sample, gauges, metres, by_dem):
    layer = gauges.assign(field_7=gauges["elevation"] / metres)
    rain = rg.from_geodataframe(layer.drop(columns=["elevation"] * by_dem), value="field_7")
    how = {"method": "auto", "dem": sample.dem} if by_dem else {"method": "thiessen"}
    assert "same numbers as the gauges' elevations" in warned(
        rg.interpolate, rain, resolution=200_000, **how
    )


def test_rainfall_that_rises_with_height_is_not_doubted(gauges):
    layer = gauges.assign(annual=0.3 * gauges["elevation"])
    for name in ("july", "annual"):
        assert not warned(rg.from_geodataframe, layer, value=name)
        rain = rg.from_geodataframe(layer, value=name)
        assert not warned(rg.interpolate, rain, method="thiessen", resolution=200_000)


def test_a_map_of_rainfall_is_doubted_as_a_dem(gauges, tmp_path):
    rain = rg.from_geodataframe(gauges, value="july")
    field = rg.interpolate(rain, method="thiessen", resolution=100_000)
    (path,) = field.rainnet.to_geotiff(tmp_path / "rain.tif")
    assert "holds rainfall, but is used as the DEM" in warned(rg.fit, rain, dem=path)
