import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.crs import crs_of
from rainnet_geo.io.read.points import read_point_layer, read_points
from tests.io.read.spelled import spelled

RAIN = "time,007,012\n1990-01-13,1,2\n"
READ = "007 1990-01-13=1; 012 1990-01-13=2"
GAUGES = "id,lon,lat\n007,10,45\n012,11,46\n"


@pytest.mark.parametrize(
    "cells",
    [
        "-39.51;-7.26",
        "−39,51;−7,26",
        "39°30'36\"W;7°15'36\"S",
        "39º 30′ 36,0″ O;07º 15′ 36,0″ S",
        "W 39 30 36;S 7 15 36",
        "-39:30:36;-7:15:36",
        "-39d30m36s;-7d15m36s",
        "39°30.6'W;7°15.6'S",
        "39.51 W;7.26°S",
        "0393036W;071536S",
        "7°15'36\"S;39°30'36\"W",
    ],
)
@pytest.mark.filterwarnings("ignore:.*swapped")
def test_degrees_minutes_and_seconds_are_read(write, cells):
    points = read_points(write(f"id;longitude;latitude\nA;{cells}\nB;{cells}\n"))
    np.testing.assert_allclose(points.xy, [[-39.51, -7.26]] * 2)


def test_points_may_be_well_known_text(write):
    points = read_points(write("WKT,id\nPOINT (10 45),a\nPOINT (11 46),b\n"), crs=4326)
    assert points.xy.tolist() == [[10, 45], [11, 46]]


@pytest.mark.parametrize(
    "notes",
    [
        "Latitude,7.26 S\nLongitude,39.51 West\n",
        "Latitude (S),7.26\nLongitude (W),39.51\n",
        "Site at Lat -7.26 Lon -39.51\n",
        "lat,lon\n-7.26,-39.51\n",
    ],
)
def test_the_notes_of_a_file_may_place_its_gauge(read, notes):
    rain = read(notes + "\ndate,rain\n1990-01-13,1\n1990-01-14,2\n")
    assert (rain["x"].item(), rain["y"].item()) == (-39.51, -7.26)


def test_the_sign_of_zero_degrees_counts(write):
    points = read_points(write("id,lon,lat\nA,-0 30 00,51 30 00\n"))
    assert points.xy.tolist() == [[-0.5, 51.5]]


def test_minutes_may_have_columns_of_their_own(write):
    text = "id,lat_deg,lat_min,lat_hem,lon_deg,lon_min,lon_hem\nA,7,15,S,39,30,W\n"
    assert read_points(write(text)).xy.tolist() == [[-39.5, -7.25]]


def test_swapped_coordinates_are_put_right_and_said_so(write):
    with pytest.warns(rg.RainnetWarning, match="swapped"):
        points = read_points(write("id,lon,lat\nA,39,-105\nB,40,-104\n"))
    assert points.xy.tolist() == [[-105, 39], [-104, 40]]


def test_one_swapped_gauge_is_brought_back_among_the_others(write):
    rows = "".join(f"G{n},{10 + n / 10},{45 + n % 3 / 10}\n" for n in range(9))
    with pytest.warns(rg.RainnetWarning, match="swapped for stray"):
        points = read_points(write(f"id,lon,lat\n{rows}stray,45.1,10.3\n"))
    assert points.xy[-1].tolist() == [10.3, 45.1]


@pytest.mark.parametrize(
    ("text", "crs", "message"),
    [
        ("id,x,y\nA,500000,12073405\n", "EPSG:4326", "12,073,405 cannot be in the CRS"),
        ("id,lon,lat\nA,500000,12073405\n", None, "cannot be in the CRS"),
        ("id,lon,lat\nA,10,45\nB,11,460\n", None, "cannot be in the CRS"),
        ("id,x,y\nA,10,45\n", None, "no CRS.*--crs"),
        ("id,x,y\nA,10,45\nB,11,46\n", "EPSG:32632", "look like degrees"),
        ("id,lon,lat\nA,10,45\nB,ten,46\n", None, "line 3: 'ten'"),
        ("id,lon,lat\nA,10°75'E,45\n", None, "line 2"),
        ("id,lon,lat\nA,10°30'O,45\n", None, "east or west"),
        ("id,lon,lat\nA,10,45\nB,,\n", None, "no coordinates: B"),
        ("id,lon,lat\nA,10,45\nA,11,45\n", None, "line 2 and line 3 both have the id A"),
        ("id,lon,lat\nA,10,45\n,11,45\n", None, "line 3 has no id"),
        ("id,a,b\nA,10,45\n", None, "--x-column"),
    ],
)
def test_a_faulty_gauge_table_is_refused_with_its_cause(write, text, crs, message):
    with pytest.raises(rg.InputError, match=message):
        read_points(write(text), crs=crs)


@pytest.mark.parametrize(
    ("rain", "gauges"),
    [
        (RAIN, GAUGES.replace("007", "7").replace("012", "12")),
        (RAIN, GAUGES.replace("007", "7.0").replace("012", "12.0")),
        ("time,7,12\n1990-01-13,1,2\n", GAUGES),
        ("time,rain_012,rain_007\n1990-01-13,2,1\n", GAUGES),
        ("time,ALPHA,beta\n1990-01-13,1,2\n", "id,name,lon,lat\n007,Alpha,10,45\n012,Beta,11,46\n"),
        (RAIN, "id,wmo,lon,lat\n1,007,10,45\n2,012,11,46\n"),
        (RAIN, "Stationsliste\n\nStations_ID;Länge;Breite\n007;10,0;45\n012;11;46\nStand: 2024\n"),
        (RAIN, "Clave,Latitud,Longitud\n007,45,10\n012,46,11\n"),
        (RAIN, GAUGES + "007,10,45\n099,12,47\n100,,\n"),
    ],
)
def test_readings_find_their_gauges(read, rain, gauges):
    record = read(rain, gauges=gauges)
    assert spelled(record) == READ
    assert (record["x"].values.tolist(), record["y"].values.tolist()) == ([10, 11], [45, 46])


def test_ids_that_differ_only_by_zeros_stay_apart(read):
    text = "time,7,007\n1990-01-13,1,2\n"
    assert read(text, gauges=GAUGES + "7,12,47\n").sel(gauge="7")["x"] == 12
    with pytest.raises(rg.InputError, match="not in the gauge table: 7"):
        read(text, gauges=GAUGES)


def test_a_gauge_that_is_not_listed_is_named_or_left_out_on_request(read):
    gauges = GAUGES.replace("012", "021")
    with pytest.raises(rg.InputError, match=r"table: 012.*021.*--skip-unplaced"):
        read(RAIN, gauges=gauges)
    assert spelled(read(RAIN, gauges=gauges, skip_unplaced=True)) == "007 1990-01-13=1"


def test_options_name_the_gauge_tables_columns(read):
    names = {"id_column": "a", "x_column": "c", "y_column": "b", "elevation_column": "d"}
    rain = read(RAIN, gauges="a,b,c,d\n007,45,10,5\n012,46,11,6\n", crs=4326, **names)
    assert [rain[name].values.tolist() for name in ("x", "y", "elevation")] == [
        [10, 11],
        [45, 46],
        [5, 6],
    ]


@pytest.mark.parametrize(
    ("header", "cells", "metres"),
    [
        ("Elevation (ft)", ("1000", "-999"), [304.8, np.nan]),
        ("Höhe", ("1.580", "950"), [1580, 950]),
        ("alt", ("1,580", "2,010 m"), [1580, 2010]),
        ("alt", ("12,5", "NA"), [12.5, np.nan]),
        ("alt", ("2.125", "310.125"), [2.125, 310.125]),
    ],
)
def test_elevation_is_in_metres(write, header, cells, metres):
    points = read_points(write(f"id;lon;lat;{header}\nA;1;2;{cells[0]}\nB;2;3;{cells[1]}\n"))
    np.testing.assert_allclose(points.elevation, metres)


def test_a_tables_other_columns_keep_their_kinds(write):
    text = "id;lon;lat;cost;opened;owner\nA;1;2;1,5;1990-01-13;us\nB;2;3;;1991-01-13;them\n"
    rest = read_point_layer(write(text))[1]
    assert rest.iloc[0].tolist() == [1.5, pd.Timestamp("1990-01-13"), "us"]
    assert np.isnan(rest["cost"][1])


@pytest.fixture
def corners():
    places = gpd.points_from_xy(
        500_000 + 1000 * np.array([0, 2, 0, 2, 1]), 5e6 + 1000 * np.array([0, 0, 2, 2, 1])
    )
    return gpd.GeoDataFrame(
        {"id": list("abcde"), "mm": [10, 10, 10, 10, None]}, geometry=places, crs=32632
    )


@pytest.mark.filterwarnings("ignore:These gauges have no readings")
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet", "shp.zip"])
def test_null_in_a_point_layer_is_missing_and_never_zero(corners, tmp_path, suffix):
    path = tmp_path / f"event.{suffix}"
    corners.to_parquet(path) if suffix == "parquet" else corners.to_file(path)
    rain = rg.read_rainfall(path)
    assert spelled(rain) == "a =10; b =10; c =10; d =10; e"
    assert crs_of(rain).to_epsg() == 32632
    xr.testing.assert_equal(rain, rg.from_geodataframe(corners, value="mm"))
    np.testing.assert_allclose(
        rg.interpolate(rain, resolution=500, method="idw")["rainfall"], 10, rtol=1e-6
    )


def test_a_layer_without_ids_takes_its_index(corners):
    rain = rg.from_geodataframe(corners.drop(columns="id").iloc[[1, 3]], value="mm")
    assert spelled(rain) == "1 =10; 3 =10"


def test_a_layer_with_several_rows_for_a_gauge_is_a_series(corners):
    layer = pd.concat(
        [corners[:2].assign(date=pd.Timestamp(1990, 1, day), mm=day) for day in (13, 14)]
    )
    assert spelled(rg.from_geodataframe(layer, value="mm")) == (
        "a 1990-01-13=13 1990-01-14=14; b 1990-01-13=13 1990-01-14=14"
    )


def test_a_given_crs_counts_where_a_layers_own_is_impossible_or_a_placeholder(corners):
    mislabelled = corners.set_crs(4326, allow_override=True)
    with pytest.raises(rg.CRSError, match="cannot be in the CRS"):
        read_points(mislabelled)
    with pytest.warns(rg.RainnetWarning, match="claims to be in degrees"):
        assert read_points(mislabelled, crs=32632).crs == corners.crs
    undefined = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
    assert (
        read_points(corners.set_crs(undefined, allow_override=True), crs=32632).crs == corners.crs
    )
    assert read_points(corners, crs=32633).crs == corners.crs


def test_polygons_are_not_gauges(corners):
    with pytest.raises(rg.InputError, match="row 1 is a Polygon"):
        rg.from_geodataframe(corners.set_geometry(corners.buffer(9)), value="mm")


@pytest.mark.parametrize("key", ["ogc_fid", "OBJECTID", "pk"])
def test_a_geopackages_key_is_never_taken_for_rain(key, corners, tmp_path):
    path = tmp_path / "places.gpkg"
    pyogrio.write_dataframe(corners.drop(columns="mm"), path, layer_options={"FID": key})
    with pytest.raises(rg.InputError, match=r"places\.gpkg"):
        rg.read_rainfall(path)


def test_a_geopackage_with_an_undefined_crs_takes_the_one_that_is_given(corners, tmp_path):
    path = tmp_path / "event.gpkg"
    pyogrio.write_dataframe(corners, path, layer_options={"SRID": "0"})
    assert pyogrio.read_info(path)["crs"] != "EPSG:32632"
    assert rg.read_rainfall(path, crs=32632).rainnet.gauges().crs == 32632


def test_one_geopackage_may_hold_the_readings_and_gauges_that_are_known_by_their_key(
    corners, tmp_path
):
    path = tmp_path / "network.gpkg"
    stations = corners[:2].drop(columns="mm").assign(id=[7, 12])
    pyogrio.write_dataframe(stations, path, layer="stations", layer_options={"FID": "id"})
    days = pd.to_datetime(["1990-01-13", "1990-01-13", "1990-01-14"])
    readings = pd.DataFrame(
        {"time": days, "gauge": [12, 7, 7], "rain": pd.array([2, 1, None], "Int64")}
    )
    pyogrio.write_dataframe(readings, path, layer="readings")
    corners.set_geometry(corners.buffer(9)).to_file(path, layer="basins")
    for options in (
        {},
        {"gauges": path},
        {"gauges": path, "sheet": "readings", "gauge_sheet": "stations"},
    ):
        rain = rg.read_rainfall(path, **options)
        assert spelled(rain) == "7 1990-01-13=1; 12 1990-01-13=2"
        assert rain["x"].values.tolist() == [500_000, 502_000]
