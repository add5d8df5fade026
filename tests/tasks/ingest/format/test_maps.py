"""Regions and locators as CBS and PDOK publish them."""

import gzip
import json
import shutil
import socket

import geopandas
import pytest
import shapely
from shapely.geometry import mapping

from uitstoot.schemas.inputs import Source
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.regions import read_regions

SQUARES = [shapely.box(x, 400_000, x + 1000, 401_000) for x in (100_000, 101_000, 105_000)]
TOWNS = {
    "gemeentecode": ["GM9001", "GM9001", "GM9002"],
    "gemeentenaam": ["Súdwâld", "Súdwâld", "Beeveen"],
    "water": ["JA", "NEE", "NEE"],
    "aantal_inwoners": [-99997, 600, 400],
}


def towns(crs="EPSG:28992", names=None):
    return geopandas.GeoDataFrame(TOWNS, geometry=SQUARES, crs="EPSG:28992").to_crs(crs).rename(columns=names or {})


def collection(*properties, **members):
    features = [{"type": "Feature", "properties": one, "geometry": mapping(SQUARES[0])} for one in properties]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


@pytest.fixture
def shapefile(tmp_path):
    (folder := tmp_path / "kaart").mkdir()
    names = {"gemeentecode": "GM_CODE", "gemeentenaam": "GM_NAAM", "aantal_inwoners": "AANT_INW"}
    towns(names=names).to_file(folder / "gem.shp", encoding="latin1")
    (folder / "toelichting.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    return folder / "gem.shp"


@pytest.mark.parametrize(
    ("form", "crs"),
    [("gpkg", "EPSG:28992"), ("gpkg", "EPSG:4258"), ("geojson", "EPSG:3857"), ("shp", None), ("zip", None)],
)
def test_each_form_gives_the_joined_shapes_and_their_locator(check, tmp_path, shapefile, form, crs):
    if crs:
        towns(crs).to_file(file := tmp_path / f"kaart.{form}")
    else:
        file = shapefile if form == "shp" else tmp_path / shutil.make_archive("kaart", "zip", tmp_path, "kaart")
    read = read_regions(Source("regions", file), ReadOptions())
    assert read.shapes.select("code", "name").rows() == [("GM9001", "Súdwâld"), ("GM9002", "Beeveen")]
    on_grid = geopandas.GeoSeries.from_wkb(read.shapes["geometry"].to_list(), crs=read.crs).to_crs("EPSG:28992")
    assert list(on_grid.area) == pytest.approx([2e6, 1e6], rel=1e-4)
    assert check("locators", file).rows.select("region", "value").rows() == [("GM9001", 600), ("GM9002", 400)]


def test_one_of_several_layers_is_chosen(check, tmp_path):
    file = tmp_path / "indelingen.gpkg"
    towns().to_file(file, layer="gemeente")
    towns().set_geometry(towns().centroid).to_file(file, layer="labelpoint")
    assert check("regions", file).rows.height == 2
    geopandas.GeoDataFrame({"statcode": ["PV20"]}, geometry=SQUARES[:1], crs=28992).to_file(file, layer="provincie")
    assert "the layers gemeente, provincie.\nChoose one, as in --layer 'gemeente'" in check("regions", file).err
    assert check("regions", file, "--layer", "provincie").rows["code"].item() == "PV20"
    assert "no layer 'wijk'" in check("regions", file, "--layer", "wijk").err


def test_topojson_with_its_transform(tmp_path):
    shape = {"type": "Polygon", "arcs": [[0]], "id": "GM9001"}
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.1, 0.1], "translate": [4, 52]},
        "objects": {"gemeenten": {"type": "GeometryCollection", "geometries": [shape]}},
        "arcs": [[[0, 0], [1, 0], [0, 2], [-1, -2]]],
    }
    (file := tmp_path / "topo.json.gz").write_bytes(gzip.compress(json.dumps(topology).encode("utf-16")))
    code, _, geometry = read_regions(Source("regions", file), ReadOptions()).shapes.row(0)
    assert (code, shapely.from_wkb(geometry).bounds) == ("GM9001", pytest.approx((4, 52, 4.1, 52.2)))


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ([{"gemeentecode": "GM9001", "gemeentenaam": "A", "buurtcode": f"BU9001000{at}"} for at in "12"], "BU90010001"),
        ([{"wijkCode": f"90010{at}"} for at in "12"], "WK900101"),
        ([{"GM_CODE": 14}, {"GM_CODE": 34}], "GM0014"),
        ([{"postcode": 1011 + at, "gemeentecode": "GM0363"} for at in (0, 1)], "PC1011"),
        ([{"GID_0": "NLD", "GID_1": f"NLD.{at}_1"} for at in "12"], "NLD.1_1"),
        ([{"name": name, "prov_code": 26} for name in ("Utrecht", "Zeist")], "Utrecht"),
        ([{"code": 24 + at, "identificatie": f"PV{24 + at}"} for at in (0, 1)], "PV24"),
        ([{"id": 7}, {"id": 8}], "7"),
    ],
)
def test_a_feature_has_its_finest_code(check, properties, expected):
    rows = check("regions", collection(*properties)).rows
    assert (rows.height, *map(str, rows.row(0))) == (2, expected, expected)


def test_a_feature_that_is_no_shape_is_rejected_alone(check):
    document = json.loads(collection({"code": "A"}, {"code": "B"}, {"code": "C"}, {}))
    document["features"][1]["geometry"] = {"type": "Polygon", "coordinates": "none"}
    document["features"][2]["geometry"] = {"type": "Point", "coordinates": [4, 52]}
    assert (
        "4 rows read: 1 accepted, 0 repeated, 0 out of scope, 3 rejected" in check("regions", json.dumps(document)).err
    )


def test_a_map_cannot_point_at_other_files_or_addresses(check, tmp_path, shapefile):
    with socket.create_server(("127.0.0.1", 0)) as own:
        own.setblocking(False)
        link = {"type": "link", "properties": {"href": f"http://127.0.0.1:{own.getsockname()[1]}/crs"}}
        assert check("regions", collection({"code": "A"}, crs=link)).rows.height == 1
        with pytest.raises(BlockingIOError):
            own.accept()
    virtual = f"<OGRVRTDataSource><OGRVRTLayer name='gem'><SrcDataSource>{shapefile}</SrcDataSource></OGRVRTLayer>"
    assert "this is no map" in check("regions", f"{virtual}</OGRVRTDataSource>").err
    assert check("regions", collection({"code": "A", "note": virtual})).rows["code"].item() == "A"


def test_a_damaged_or_misplaced_map_is_a_clear_error(check, tmp_path, shapefile):
    towns().to_file(file := tmp_path / "kaart.gpkg")
    assert "serves as regions or locators only" in check("traffic", file).err
    assert "damaged or cut off" in check("regions", file.read_bytes()[:9000]).err
    shapefile.with_suffix(".dbf").unlink()
    assert "lacks its .dbf" in check("regions", shapefile).err


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Gemeentecode,Gemeentenaam,Aantal inwoners\n0014,A,6\n34,B,4\n", ["GM0014", "GM0034"]),
        (
            "gemeentenaam,buurtcode,aantal_inwoners\nA,BU90010000,6\nA,90010001,4\nA,BU90010002,-99999999\n",
            ["BU90010000", "BU90010001"],
        ),
        ("PC6,INWONER\n1011AB,6\n1011 ac,4\n", ["PC1011AB", "PC1011AC"]),
        ("name;Inwonertal\nAaland  ;6\nBeeland;4\n", ["Aaland", "Beeland"]),
        ("gm_code,water,a_inw\nGM0001,NEE,6\nGM0001,JA,0\nGM0002,NEE,4\n", ["GM0001", "GM0002"]),
    ],
)
def test_cbs_headers_and_codes_of_locators(check, content, expected):
    assert check("locators", content).rows.select("region", "value").rows() == [*zip(expected, (6, 4), strict=True)]
