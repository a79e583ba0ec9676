"""Rebuild data/provinces.geojson.gz, and the columns of data/ecoinvent_locations.csv that describe shapes.

pip install --no-deps constructive_geometries==1.0 pycountry
python tools/build_provinces.py

The package's provinces are simplified together, so that neighbours keep one border, and then cut to our countries.
Land that only our outline has goes to the nearest province, so a country's provinces fill it exactly.
"""

import gzip
import importlib.util
import json
import re
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pycountry
import pyproj
import shapely

DATA = Path(__file__).parents[1] / "src/landfactor/data"
TOLERANCE = 0.02  # degrees, which is about the detail of our countries
DECIMALS = 7  # a centimetre
NEARLY_ALL = 0.99

# ecoinvent's code -> ISO's, where they differ. Each was matched by where its faces lie.
ISO = {
    "CA-NF": "CA-NL",
    "CA-YK": "CA-YT",
    "CN-HA": "CN-HI",
    "CN-HB": "CN-HE",
    "CN-HE": "CN-HA",
    "CN-HU": "CN-HB",
    "CN-SA": "CN-SN",
    "IN-CT": "IN-CG",
    "IN-OR": "IN-OD",
    "IN-TG": "IN-TS",
    "IN-UT": "IN-UK",
}
RUSSIA = ["Russia (Asia)", "Russia (Europe)"]  # no provinces, but Europe and Asia are made of them
NAMES = {
    "RAF": "Africa",
    "RAS": "Asia",
    "RER": "Europe",
    "RLA": "Latin America and the Caribbean",
    "RME": "Middle East",
    "RNA": "Northern America",
}


def read_package() -> tuple[dict[str, set[int]], geopandas.GeoSeries]:
    """Each location's faces, and their shapes. The package is not imported, since that fails under pandas 3."""
    folder = Path(importlib.util.find_spec("constructive_geometries").origin).parent / "data"
    listed = json.loads((folder / "faces.json").read_text(encoding="utf-8"))["data"]
    faces = geopandas.read_file(folder / "faces.gpkg").set_index("id").geometry
    return {code: set(numbers) for code, numbers in listed}, faces


def read_countries() -> dict[str, shapely.Geometry]:
    features = json.loads(gzip.decompress((DATA / "countries.geojson.gz").read_bytes()))["features"]
    return {feature["properties"]["iso2"]: shapely.geometry.shape(feature["geometry"]) for feature in features}


def polygons(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.area > 0])


def cut_to(country: shapely.Geometry, provinces: dict[str, shapely.Geometry]) -> dict[str, shapely.Geometry]:
    """The provinces, filling the country and no more. One that lies outside it is left out."""
    simple = shapely.make_valid(shapely.coverage_simplify(list(provinces.values()), TOLERANCE))
    rest = country - shapely.union_all(simple)
    points, owners = shapely.get_coordinates(shapely.segmentize(simple, 5 * TOLERANCE), return_index=True)
    points = pd.DataFrame(points).assign(owner=owners).drop_duplicates([0, 1], keep=False)
    # Points in a straight line upset the triangulation.
    shaken = points[[0, 1]].to_numpy() + np.random.default_rng(0).uniform(-1e-4, 1e-4, (len(points), 2))
    cells = shapely.voronoi_polygons(shapely.multipoints(shaken), extend_to=country, ordered=True)
    cells = shapely.make_valid(shapely.get_parts(cells))
    cut = {}
    for number, code in enumerate(provinces):
        nearest = shapely.union_all(cells[points.owner == number])
        shape = shapely.union(polygons(simple[number] & country), polygons(nearest & rest), grid_size=10**-DECIMALS)
        # Joining leaves needles and vertices in the middle of straight lines.
        shape = polygons(shapely.simplify(polygons(shape), 2 * 10**-DECIMALS))
        parts = [
            shapely.Polygon(part.exterior, [ring for ring in part.interiors if shapely.Polygon(ring).area > 1e-6])
            for part in shape.geoms
            if part.area > 1e-7
        ]
        if parts:
            cut[code] = polygons(shapely.make_valid(shapely.MultiPolygon(parts)))
    return cut


def parts_of(own: set[int], countries: list[str], pieces: dict[str, dict[str, set[int]]], area: pd.Series) -> list[str]:
    """The countries and provinces that make up a place, or none if it cuts through them.

    `pieces` has the faces of each country's provinces, or else of the country itself.
    """
    parts = []
    for country, faces in pieces.items():
        shares = {code: area[list(own & held)].sum() / area[list(held)].sum() for code, held in faces.items()}
        if country in faces:
            if country in countries and shares[country] < 0.5:
                return []
            parts += [country] * (country in countries)
        elif any(1 - NEARLY_ALL < share < NEARLY_ALL for share in shares.values()):
            return []
        else:
            inside = [code for code, share in shares.items() if share >= NEARLY_ALL]
            parts += [country] if len(inside) == len(faces) else inside
    return parts


def province_name(iso: str) -> str:
    name = pycountry.subdivisions.get(code=iso).name
    name = re.sub(r" (Sheng|Shi|(Zhuangzu |Huizi |Huizu |Uygur )?Zizhiqu)$", "", name)
    return name.translate(str.maketrans("āīṭ", "ait"))


def write_shapes(shapes: dict[str, shapely.Geometry]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"location": code},
            "geometry": shapely.geometry.mapping(shapely.transform(shape, lambda points: points.round(DECIMALS))),
        }
        for code, shape in sorted(shapes.items())
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    (DATA / "provinces.geojson.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def main() -> None:
    faces_of, faces = read_package()
    faces_of["UN-SASIA"] = faces_of["SAS"]  # the package gives it only some islands
    countries = read_countries()
    table = pd.read_csv(DATA / "ecoinvent_locations.csv", keep_default_na=False).set_index("location")
    provinces = [code for code in table.index if pycountry.subdivisions.get(code=ISO.get(code, code))]
    shapes = {}
    pieces = {code: {code: faces_of[code]} for code in countries if code in faces_of}
    for country, codes in table.loc[provinces + RUSSIA].groupby("countries").groups.items():
        whole = {code: shapely.union_all(faces[list(faces_of[code])].to_numpy()) for code in codes}
        shapes |= cut_to(countries[country], whole)
        pieces[country] = {code: faces_of[code] for code in codes if code in shapes}
    area = pd.Series(shapely.area(faces.to_numpy()), faces.index)
    earth = pyproj.Geod(ellps="WGS84")
    table[["name", "iso", "parts", "km2"]] = ""
    for code, row in table.iterrows():
        if code in provinces:
            table.loc[code, ["name", "iso"]] = province_name(ISO.get(code, code)), ISO.get(code, code)
        elif code in NAMES:
            table.loc[code, "name"] = NAMES[code]
        if code in countries:
            m2, _ = earth.geometry_area_perimeter(shapely.orient_polygons(countries[code]))
            table.loc[code, ["parts", "km2"]] = code, f"{m2 / 1e6:.0f}"
        elif code in faces_of:
            table.loc[code, "parts"] = ";".join(parts_of(faces_of[code], row.countries.split(), pieces, area))
    write_shapes(shapes)
    table[["countries", "name", "iso", "parts", "km2", "source", "status"]].to_csv(
        DATA / "ecoinvent_locations.csv", lineterminator="\n"
    )


if __name__ == "__main__":
    main()
