"""The places in a table: points in two columns, or shapes written out in one."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, warn
from landfactor.geo.crs import LONLAT, normal_crs
from landfactor.tables.coordinates import LATITUDE, LONGITUDE, read_coordinates
from landfactor.tables.reader import Names, Table, TableOptions, find_table, has_header
from landfactor.tables.sheets import open_sheets

MAX_SHAPE_LETTERS = 20_000_000
SHAPE = ("wkt", "geometry", "wkt_geom", "geom", "the_geom", "geo", "geojson", "shape", "polygon", "boundary")
_EASTING = ("x", "easting", "point_x", "xcoord")
_NORTHING = ("y", "northing", "point_y", "ycoord")
_WITH_SRID = re.compile(r"(?i)SRID=(\d{1,6});")


@contextmanager
def _long_cells() -> Iterator[None]:
    """A boundary is longer than any other table's cells may be."""
    usual = csv.field_size_limit(MAX_SHAPE_LETTERS)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def read_place_table(
    source: str | Path | pd.DataFrame, columns: Sequence[Names], options: TableOptions, max_rows: int
) -> Table:
    """A table with `columns`, and with its places in any of the forms that `read_shapes` knows."""
    with _long_cells():
        path, sheets = open_sheets(source, options.encoding, options.sheet)
        forms = ([LATITUDE, LONGITUDE], [SHAPE], [_EASTING, _NORTHING])
        form = next((form for form in forms if has_header(sheets, [*columns, *form])), forms[0])
        return find_table(path, sheets, [*columns, *form], options, max_rows)


def _shape(cell: str) -> shapely.Geometry:
    """From WKT, hexadecimal WKB or GeoJSON, with the number of its CRS if it states one."""
    srid = _WITH_SRID.match(cell)
    text = cell[srid.end() :] if srid else cell
    shape = None
    # GEOS reads nested collections by recursion, which no boundary needs.
    is_shallow = text.upper().count("COLLECTION") < 9 and not re.search(r"(\[\s*){9}|(0[01]0*7[02]*){9}", text)
    with suppress(shapely.errors.ShapelyError, NotImplementedError, ValueError), np.errstate(all="ignore"):
        if is_shallow and text.startswith("{"):
            shape = shapely.set_srid(shapely.from_geojson(text.replace("'", '"')), 4326)  # as Python prints it, too
        elif is_shallow:
            shape = (shapely.from_wkb if text[:1].isdigit() else shapely.from_wkt)(text, on_invalid="fix")
    if shape is None:
        raise LandfactorError(
            f'"{cell[:30]}" begins no whole shape. Give WKT, as in POLYGON ((10 49, 11 49, 11 50, 10 49)). '
            "Excel cuts a cell at 32,767 letters, so export a long one from the GIS again."
        )
    return shapely.set_srid(shape, int(srid[1])) if srid else shape


def _crs_of(table: Table, shapes: Array, stated: str | None) -> str:
    numbers = set(shapely.get_srid(shapes).tolist()) - {0}
    if len(numbers) > 1:
        raise LandfactorError(f"{table.path}: its shapes state different CRSs. Save them in one.")
    if stated or numbers:
        return normal_crs(stated or f"EPSG:{numbers.pop()}")
    if (np.abs(shapely.get_coordinates(shapes)) > (360, 90)).any():
        raise LandfactorError(
            f"{table.path}: its coordinates are no longitude and latitude, in that order. Set crs, as in "
            "crs: EPSG:3035, or save it as a GeoPackage."
        )
    return LONLAT


def read_shapes(table: Table, crs: str | None) -> tuple[Array, str]:
    """Each row's shape, and their CRS. Latitude and longitude come first, then a column of shapes, then x and y."""
    if table.has(LATITUDE) and table.has(LONGITUDE):
        if table.has(SHAPE) and any("POLYGON" in cell[:40].upper() for cell in table.text(SHAPE)):
            warn(
                f'{table.path}: the places are its points. To use the polygons under "{table.heading(SHAPE)}", '
                "remove latitude and longitude."
            )
        if crs is None or normal_crs(crs) == LONLAT or np.abs(table.numbers(LATITUDE)).max() <= 90:
            return shapely.points(*read_coordinates(table)), LONLAT
        shapes = shapely.points(table.numbers(LONGITUDE), table.numbers(LATITUDE))
    elif table.has(SHAPE):
        shapes = np.array(table.each(table.text(SHAPE), _shape), object)
    else:
        shapes = shapely.points(table.numbers(_EASTING), table.numbers(_NORTHING))
    return shapely.force_2d(shapes), _crs_of(table, shapes, crs)
