"""Farms and sites as people save them, read as a region."""

import json
import sys
import zipfile

import geopandas
import pandas as pd
import pytest
import shapely
from expected_warnings import expecting

from landfactor import LandfactorError
from landfactor.errors import recording_warnings
from landfactor.sources.vector import VectorOptions, read_region

pytestmark = expecting(
    "each of these names is in several folders",
    "end where they start",
    "places lie outside the country that their file states",
)

A, B = shapely.box(10.2, 49.2, 10.22, 49.22), shapely.box(10.3, 49.2, 10.34, 49.22)
FARMS = geopandas.GeoDataFrame({"name": ["A", "B"]}, geometry=[A, B], crs=4326)


@pytest.fixture
def read(tmp_path):
    def read(name, text=None, column="name", warning=None, **options):
        """The shapes by id. There must be no warning but the one that is named."""
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        with recording_warnings() as warnings:
            region = read_region(str(tmp_path / name), VectorOptions(column, **options))
        assert [warning in told for told in warnings] == [True] if warning else not warnings
        return dict(zip(region.ids, region.shapes))

    return read


def are_the_farms(shapes):
    return list(shapes) == ["A", "B"] and all((shapes[name] ^ farm).area < 1e-9 for name, farm in zip("AB", (A, B)))


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature"} | one for one in features]})


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat;lon", "-12,505;-55,705"),
        ("lat;N/S;lon;E/W", "12.505;S;55.705;W"),
        ("lat;;lon;;note", "12.505;S;55.705;W;"),
        ("lat;hemisphere;lon;hemisphere", "12.505;South;-55.705;West"),
        ("GPSLatitudeRef;lat;lon;GPSLongitudeRef", "S;12.505;55.705;W"),
        ("LATITUDE N/S;LONGITUDE E/W", "12.505000S;055.705000W"),
        ("geo;Country", "{'type': 'Point', 'coordinates': [-55.705, -12.505]};BRA"),
        ("lat (N/S);lon (E/W)", "-12.505;-55.705"),
        ("lat;lon", "12°30'18.0\"S;55°42'18.0\"W"),
        ("lat;lon", "12 deg 30' 18.00\" S;55 deg 42' 18.00\" W"),
        ("lat;lon", "S 12° 30.3′;W055° 42,3′"),
        ("lat;lon", "-12º30’18’’;−55:42:18"),
        ("lat;lon", "12.505° S;55.705W"),
        ("lat;lon", "12 30 18 S;55 42 18 W"),
        ("lat_deg;lat_min;lat_sec;lat_dir;lon_deg;lon_min;lon_sec;lon_dir", "12;30;18;S;55;42;18;W"),
        ("decimalLatitude;decimalLongitude;region;aspect", "-12.505;-55.705;North;E"),
        ("X;Y", "-55.7050;-12.5050"),
        ("geometry", "POINT Z (-55.705 -12.505 300)"),
    ],
)
def test_ways_to_write_a_point(read, headings, cells):
    point = read("sites.csv", f"name;{headings}\nA;{cells}")["A"]
    assert (point.x, point.y) == pytest.approx((-55.705, -12.505))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat;lon\nA;55°42'W;12°30'S", "swapped"),
        ("lat;lon\nA;12°30'S;55°42'O", "Write E or W"),
        ("lat;lon\nA;12°75'S;55°42'W", "under 60"),
        ("lat;N/S;lon\nA;-12.5;N;55", "both north and south"),
        ("x;y\nA;4321000;3210000", "Set crs"),
        ("wkt\nA;POLYGON ((10 49, 11 49, 11", "no whole shape"),
        ("lat;lon\n2,021E+15;1;1\n2,021E+15;2;2", "a spreadsheet has rounded"),
    ],
)
def test_a_place_that_could_be_misread_is_refused(read, text, message):
    with pytest.raises(LandfactorError, match=message):
        read("sites.csv", f"name;{text}")


def test_projected_coordinates_take_the_stated_crs(read):
    point = read("sites.csv", "name,easting,northing\nA,4321000,3210000", crs="EPSG:3035")["A"]
    assert (point.x, point.y) == pytest.approx((10, 52))  # that projection's origin


@pytest.mark.parametrize(
    "columns",
    [
        {"WKT": [A.wkt, B.wkt]},
        {"WKT": [A.segmentize(5e-6).wkt, B.wkt]},
        {".geo": shapely.to_geojson([A, B])},
        {"geom": "SRID=3035;" + FARMS.to_crs(3035).geometry.to_wkt()},
        {"the_geom": shapely.to_wkb(shapely.set_srid([A, B], 4326), hex=True, include_srid=True)},
    ],
)
def test_a_column_of_shapes(read, columns):
    assert are_the_farms(read("farms.csv", pd.DataFrame({"name": ["A", "B"]} | columns).to_csv()))


def test_a_shapefile_in_a_zips_folder(read, tmp_path):
    FARMS.to_crs(3035).to_file(tmp_path / "farms.shp")
    with zipfile.ZipFile(tmp_path / "farms.zip", "w") as archive:
        archive.writestr("__MACOSX/my farms/._farms.shp", b"\0")
        for file in tmp_path.glob("farms.[sdp]??"):
            archive.write(file, f"my farms/{file.name}")
    assert are_the_farms(read("farms.zip"))
    with zipfile.ZipFile(tmp_path / "farms.zip", "a") as archive:
        for file in tmp_path.glob("farms.[sdp]??"):
            archive.write(file, f"old/roads{file.suffix}")
    with pytest.raises(LandfactorError, match=r"\(farms, roads\).*Choose one with layer"):
        read("farms.zip")
    assert are_the_farms(read("farms.zip", layer="farms"))


def test_a_zip_with_a_damaged_directory_gets_an_error(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "name,lat,lon")
    (tmp_path / "a.zip").write_bytes((tmp_path / "a.zip").read_bytes().replace(b"PK\1\2", b"XX\1\2"))
    with pytest.raises(LandfactorError, match="can't be read"):
        read("a.zip")


def kml(*farms):
    folders = "".join(
        f"<Folder><name>of {number}</name><Placemark><name>{name}</name><Polygon><outerBoundaryIs><LinearRing>"
        f"<coordinates>{' '.join(f'{x},{y},0' for x, y in shape.exterior.coords)}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark></Folder>"
        for number, (name, shape) in enumerate(farms)
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'


def test_google_earths_folders_are_one_layer(read, tmp_path):
    assert are_the_farms(read("farms.kml", kml(("A", A), ("B", B))))
    assert list(read("farms.kml", layer="of 1")) == ["B"]
    assert list(read("farms.kml", column="folder")) == ["of 0", "of 1"]
    with zipfile.ZipFile(tmp_path / "farms.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(("A", A), ("A", B)))
    assert read("farms.kmz", warning="in several folders")["A"].area == pytest.approx(A.area + B.area)


def test_a_walk_round_a_field_is_its_boundary(read):
    def gpx(corners):
        points = "".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in corners)
        return f'<?xml version="1.0"?><gpx version="1.1"><trk><name>A</name><trkseg>{points}</trkseg></trk></gpx>'

    corners = A.segmentize(0.002).exterior.coords
    assert read("walk.gpx", gpx(corners[:-1]), warning="land inside")["A"].area == pytest.approx(A.area)
    with pytest.raises(LandfactorError, match="a line"):
        read("walk.gpx", gpx(corners[:30]))


def test_an_open_ring_is_closed(read):
    ring = {"type": "Polygon", "coordinates": [A.exterior.coords[:-1]]}
    shapes = read("a.geojson", geojson({"properties": {"name": "A"}, "geometry": ring}), warning="first corner")
    assert shapes["A"].equals(A)


def test_ids_beside_the_columns(read, tmp_path):
    features = [{"id": 17, "properties": {}, "geometry": shape.__geo_interface__} for shape in (A, B)]
    assert read("a.geojson", geojson(*features), "id")["17"].area == pytest.approx(A.area + B.area)
    with pytest.raises(LandfactorError, match='no column "id"'):
        read("a.geojson", FARMS.to_json(drop_id=True), "id")
    FARMS.assign(fid=[17, 23]).to_file(tmp_path / "a.gpkg")
    assert read("a.gpkg", column="fid")["23"].equals(B)


def test_long_ids_stay_whole(read, tmp_path):
    FARMS.assign(name=[2021000000000101.0, 2021000000000102.0]).to_file(tmp_path / "a.gpkg")
    assert list(read("a.gpkg")) == ["2021000000000101", "2021000000000102"]
    ids = [202100000000000101, 202100000000000102]
    assert read_region(pd.DataFrame({"id": ids, "lat": 1.5, "lon": 2}), VectorOptions("id")).ids == tuple(map(str, ids))
    with pytest.raises(LandfactorError, match="Store it as text"):
        read_region(FARMS.assign(name=[float(name) for name in ids]), VectorOptions("name"))


@pytest.mark.parametrize(
    ("country", "point", "question"),
    [("DE", (49.2, 10.2), "swapped"), ("Brazil", (55.7, 12.5), "signs of both"), ("GHA", (2.8, 6), "its longitude")],
)
def test_a_place_is_checked_against_its_country(read, country, point, question):
    plot = {"properties": {"name": "A", "ProducerCountry": country}, "geometry": shapely.Point(point).__geo_interface__}
    with pytest.raises(LandfactorError, match=f"not in {country}.*{question}"):
        read("a.geojson", geojson(plot))


def test_a_country_that_no_slip_explains_is_named(read):
    assert are_the_farms(read("a.geojson", FARMS.assign(country=["Germany", "JP"]).to_json(), warning="B (JP)"))


def test_geoparquet(read, tmp_path):
    pytest.importorskip("pyarrow")
    FARMS.to_crs(3035).to_parquet(tmp_path / "farms.parquet")
    assert are_the_farms(read("farms.parquet"))
    pd.DataFrame({"name": ["A"], "lat": 50.5, "lon": 10.5}).to_parquet(tmp_path / "sites.parquet")
    assert read("sites.parquet")["A"].equals(shapely.Point(10.5, 50.5))


def test_parquet_without_pyarrow_says_what_to_install(read, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    for footer, kind in ((b'"primary_column"', "GeoParquet"), (b"x", "a Parquet table")):
        (tmp_path / "a.parquet").write_bytes(b"PAR1\x15" + footer + len(footer).to_bytes(4, "little") + b"PAR1")
        with pytest.raises(LandfactorError, match=f"is {kind}, which needs pyarrow"):
            read("a.parquet")
