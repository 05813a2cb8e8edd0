import shutil
import warnings
import zipfile

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

from rainnet_geo import CRSError, InputError, RainnetError, RainnetWarning
from rainnet_geo.data.crs import LOCAL, WGS84
from rainnet_geo.io.read.catchments import read_catchments

UTM = pyproj.CRS.from_epsg(32632)
X, Y = 500_000, 5_000_000
NAMES = ["Löwenbach", "長江"]


def square(east=0, side=1000):
    return box(X + east, Y, X + east + side, Y + side)


def layer(shapes=None, crs=UTM, **columns):
    shapes = [square(), square(1000, 2000)] if shapes is None else shapes
    return gpd.GeoDataFrame(columns or None, geometry=shapes, crs=crs)


def areas(catchments, crs=UTM):
    return list(shapely.area(catchments.in_crs(crs)))


@pytest.fixture(autouse=True)
def _no_warning_goes_unnoticed():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RainnetWarning)
        yield


def assert_is_the_layer(catchments):
    assert list(catchments.names) == NAMES
    assert areas(catchments) == pytest.approx([1e6, 4e6], rel=1e-4)


@pytest.mark.parametrize(
    "name", ["c.shp", "c.gpkg", "c.geojson", "c.fgb", "c.kml", "c.gml", "c.parquet", "c.shp.zip"]
)
def test_every_usual_format_gives_the_same_catchments(name, tmp_path):
    table, path = layer(name=NAMES), tmp_path / name
    if name.endswith("parquet"):
        table.to_parquet(path)
    else:
        # The index of a FlatGeobuf would sort the rows.
        options = {".fgb": {"SPATIAL_INDEX": "NO"}, ".kml": {"driver": "KML"}}
        table.to_file(path, **options.get(path.suffix, {}))
    assert path.is_file()
    assert_is_the_layer(read_catchments(path))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:4979", "EPSG:31467"])
def test_the_area_is_the_same_from_any_crs(crs):
    assert_is_the_layer(read_catchments(layer(name=NAMES).to_crs(crs)))


@pytest.mark.parametrize("folder", ["", "data/basins/"])
def test_a_zipped_shapefile_is_found_among_other_files(folder, tmp_path):
    layer(name=NAMES).to_file(tmp_path / "c.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("c.*"):
            archive.write(part, folder + part.name)
        archive.writestr(f"__MACOSX/{folder}._c.shp", "resource fork")
        archive.writestr("metadata.json", '{"licence": "CC0"}')
    assert_is_the_layer(read_catchments(tmp_path / "all.zip"))


def test_a_zipped_file_geodatabase_is_read(tmp_path):
    layer(name=NAMES).to_file(tmp_path / "c.gdb", driver="OpenFileGDB")
    archive = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "c.gdb")
    assert_is_the_layer(read_catchments(archive))


def test_a_shapefile_is_read_by_its_folder_or_in_capitals(tmp_path):
    layer(name=NAMES).to_file(tmp_path / "c.shp")
    assert_is_the_layer(read_catchments(tmp_path))
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    assert_is_the_layer(read_catchments(tmp_path / "C.SHP"))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_names_keep_their_accents_without_a_cpg_file(encoding, tmp_path):
    layer(name=["Löwenbach", "Isère"]).to_file(tmp_path / "c.shp", encoding=encoding)
    (tmp_path / "c.cpg").unlink()
    assert list(read_catchments(tmp_path / "c.shp").names) == ["Löwenbach", "Isère"]


def test_a_shapefile_without_its_prj_asks_for_the_crs(tmp_path):
    layer(name=NAMES).to_file(tmp_path / "c.shp")
    (tmp_path / "c.prj").unlink()
    with pytest.raises(CRSError, match=r"\.prj.*--crs"):
        read_catchments(tmp_path / "c.shp", gauges_crs=WGS84)
    assert_is_the_layer(read_catchments(tmp_path / "c.shp", crs="EPSG:32632"))
    assert read_catchments(tmp_path / "c.shp", gauges_crs=LOCAL).crs == LOCAL


def test_a_layer_keeps_its_own_crs_when_another_is_given_for_the_gauges():
    assert read_catchments(layer(), crs="EPSG:4326").crs == UTM


def test_metres_declared_as_degrees_are_refused_unless_the_crs_is_given():
    with pytest.raises(CRSError, match="cannot be in the CRS"):
        read_catchments(layer(crs=WGS84))
    assert read_catchments(layer(crs=WGS84), crs=UTM).crs == UTM


def test_the_one_polygon_layer_of_a_geopackage_is_found_and_of_two_one_is_asked_for(tmp_path):
    path = tmp_path / "c.gpkg"
    layer([shapely.Point(X, Y)]).to_file(path, layer="gauges")
    layer(name=NAMES).to_file(path, layer="basins")
    assert_is_the_layer(read_catchments(path))
    layer([square()]).to_file(path, layer="lakes")
    with pytest.raises(InputError, match=r"basins.*lakes.*--layer"):
        read_catchments(path)
    assert_is_the_layer(read_catchments(path, layer="Basins"))
    with pytest.raises(InputError, match="named 'rivers'"):
        read_catchments(path, layer="rivers")


def test_a_bow_tie_is_repaired_and_keeps_both_halves():
    tie = shapely.Polygon([(X, Y), (X + 100, Y + 100), (X + 100, Y), (X, Y + 100)])
    with pytest.warns(RainnetWarning, match="repaired: tie"):
        assert areas(read_catchments(layer([tie], name=["tie"]))) == [5000]


def test_parts_that_overlap_count_once():
    parts = shapely.MultiPolygon([square(), square(500)])
    with pytest.warns(RainnetWarning, match="repaired"):
        assert areas(read_catchments(layer([parts]))) == [1.5e6]


def test_overlapping_nested_and_holed_catchments_each_keep_their_own_area():
    shapes = [square(), square(500), square(0, 100), square() - square(0, 100)]
    assert areas(read_catchments(layer(shapes))) == [1e6, 1e6, 1e4, 0.99e6]


def test_heights_and_stray_lines_are_dropped():
    line = shapely.LineString([(X, Y), (X - 50, Y)])
    shapes = [shapely.force_3d(square(), 800), shapely.GeometryCollection([square(), line])]
    catchments = read_catchments(layer(shapes))
    assert shapely.equals(catchments.polygons, square()).all()
    assert not shapely.has_z(catchments.polygons).any()


def test_features_without_area_are_left_out_by_name():
    shapes = [None, square(), shapely.Polygon(), shapely.Point(X, Y)]
    with pytest.warns(RainnetWarning, match="left out: a, c, d"):
        catchments = read_catchments(layer(shapes, name=list("abcd"), km=[1, 2, 3, 4]))
    assert list(catchments.names) == ["b"]
    assert list(catchments.attributes["km"]) == [2]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (layer([shapely.Point(X, Y)]), "Point"),
        (layer([]), "no features"),
        (layer([None]), "nothing"),
        ({"a": 1}, "no geometry"),
        ("nowhere.shp", "does not exist"),
    ],
)
def test_what_holds_no_polygon_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        read_catchments(source)


def test_repeated_and_missing_names_become_distinct():
    table = layer([square()] * 5, name=["Aa", "Aa", None, " ", "Aa (2)"])
    with pytest.warns(RainnetWarning, match="missing or repeated"):
        names = read_catchments(table).names
    assert list(names) == ["Aa", "Aa (3)", "catchment 3", "catchment 4", "Aa (2)"]


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"id": [1, 2], "NOM": ["a", "b"]}, ["a", "b"]),
        ({"area": [1.5, 2.5], "HYBAS_ID": [6120000010.0, 7.0]}, ["6120000010", "7"]),
        ({"name": [None, None], "code": ["007", "008"]}, ["007", "008"]),
        ({"kind": ["x", "x"], "river": ["a", "b"]}, ["a", "b"]),
        ({"area": [1.5, 2.5]}, ["1", "2"]),
    ],
)
def test_the_names_come_from_the_likeliest_column(columns, names):
    assert list(read_catchments(layer(**columns)).names) == names


def test_the_column_of_names_can_be_chosen():
    table = layer(name=["a", "b"], CODE=[7, 8])
    assert list(read_catchments(table, name_field="code").names) == ["7", "8"]
    with pytest.raises(InputError, match="The columns are: name, CODE"):
        read_catchments(table, name_field="river")


def test_polygons_may_be_given_without_a_table():
    series = gpd.GeoSeries(layer().geometry.values, index=NAMES)
    assert_is_the_layer(read_catchments(series))
    assert areas(read_catchments(square(), crs=UTM)) == [1e6]


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon([(179.5, -17), (-179.5, -17), (-179.5, -16), (179.5, -16)]),
        shapely.MultiPolygon([box(179.5, -17, 180, -16), box(-180, -17, -179.5, -16)]),
        box(179.5, -17, 180.5, -16),
    ],
)
def test_a_catchment_across_the_date_line_keeps_its_area(shape):
    true = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box(-0.5, -17, 0.5, -16))[0]
    catchments = read_catchments(layer([shape], crs=WGS84))
    equal_area = pyproj.CRS(proj="laea", lon_0=180, lat_0=-16)
    assert areas(catchments, equal_area) == pytest.approx([true], rel=1e-3)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    for name in ("c.shp", "c.gpkg", "c.geojson", "z.shp.zip"):
        layer(name=NAMES).to_file(folder / name)
    return folder


@pytest.mark.parametrize(
    "name", ["c.shp", "c.shx", "c.dbf", "c.prj", "c.cpg", "c.gpkg", "c.geojson", "z.shp.zip"]
)
@given(seed=st.integers(0, 10_000), cut=st.booleans())
def test_a_damaged_file_is_read_or_gets_our_own_error(name, seed, cut, saved, tmp_path):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    random = np.random.default_rng(seed)
    content = np.frombuffer((saved / name).read_bytes(), np.uint8).copy()
    content[random.integers(len(content), size=4)] = random.integers(256, size=4)
    (tmp_path / name).write_bytes(content[: random.integers(len(content)) if cut else None])
    is_part = name.endswith(("shx", "dbf", "prj", "cpg"))
    warnings.simplefilter("ignore")
    try:
        catchments = read_catchments(tmp_path / ("c.shp" if is_part else name))
    except RainnetError as error:
        assert str(tmp_path) in str(error)
    else:
        assert shapely.is_valid(catchments.polygons).all()


@pytest.mark.parametrize(("column", "separator"), [("geometry", ","), ("WKT", ";"), ("geom", "\t")])
def test_a_table_may_hold_its_outlines_as_wkt(column, separator, tmp_path):
    path = tmp_path / "c.csv"
    layer(id=["007", "NA"]).to_wkt().rename(columns={"geometry": column}).to_csv(
        path, sep=separator
    )
    catchments = read_catchments(path, crs=UTM)
    assert list(catchments.names) == ["007", "NA"]
    assert areas(catchments) == pytest.approx([1e6, 4e6])
    with pytest.raises(CRSError, match="--crs"):
        read_catchments(path)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"), [(180, -17, 3857), (20, -89.95, 4326), (0, 90, 4326)]
)
def test_a_catchment_keeps_its_area_across_the_edge_of_a_world_map(lon, lat, crs):
    plane = pyproj.CRS(proj="laea", lon_0=lon, lat_0=lat, datum="WGS84")
    disc = shapely.Point(100, 200).buffer(20_000, 64)
    catchments = read_catchments(layer([disc], plane).to_crs(crs))
    assert areas(catchments, plane) == pytest.approx([disc.area], rel=1e-3)
