"""The user's own places, such as farms and sites, from a table or a vector file."""

import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.flows import plain
from landfactor.geo.crs import LONLAT, reproject
from landfactor.geo.regions import Region, lie_elsewhere
from landfactor.sources.formats import DAMAGED_ZIP, format_of
from landfactor.sources.vector_files import (
    FOLDER,
    VectorOptions,
    is_vector,
    layer_with_column,
    only_layer,
    shapes_and_crs,
)
from landfactor.tables.coordinates import STATED_COUNTRY
from landfactor.tables.reader import Table, TableOptions
from landfactor.tables.shapes import read_place_table, read_shapes
from landfactor.tables.sheets import EXACT_WHOLE_NUMBERS, Cell, cell_text, table_members

MAX_LOCATIONS = 50_000
MAX_SITE_ROWS = 200_000
MAX_SITES = 100_000  # to sample
LOOP_GAP = 0.05  # of a line's length: ends that are this near make it a boundary

_SITE_NAME = ("site", "id", "name", "location", "production_place", "farm", "plot", "parcel")
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?[eE]\+\d\d|\d{15}0+")  # a spreadsheet keeps 15 digits
_MISTAKES = {
    "Are latitude and longitude swapped?": lambda xy: xy[:, ::-1],
    "Is the sign of its latitude wrong?": lambda xy: xy * (1, -1),
    "Is the sign of its longitude wrong?": lambda xy: xy * (-1, 1),
    "Are the signs of both coordinates wrong?": lambda xy: -xy,
}


def _is_table(source: Any) -> bool:
    """Whether places come as a table, rather than as a vector file or a GeoDataFrame."""
    if not isinstance(source, str | Path):
        return isinstance(source, pd.DataFrame) and not is_vector(source)
    kind = format_of(str(source))
    if kind == "zip" and zipfile.is_zipfile(source):
        with suppress(*DAMAGED_ZIP), zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            is_workbook = "[Content_Types].xml" in names
            return is_workbook or (bool(table_members(archive)) and not any(".gdb/" in name for name in names))
    return kind == "table"


def _as_id(value: Any) -> str:
    """A column's value as a name, with all its digits."""
    if not isinstance(value, float):
        return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()
    if abs(value) >= EXACT_WHOLE_NUMBERS:
        raise LandfactorError(
            f"the id {value:.0f} is stored as a decimal number, which loses its end. Store it as text."
        )
    return "" if np.isnan(value) else cell_text(value)


def _enclosed(shape: shapely.Geometry) -> shapely.Geometry | None:
    """The area inside a line that ends about where it starts, as a walk round a field does."""
    corners = shapely.get_coordinates(shape)
    is_one_line = shapely.get_num_geometries(shape) == 1 and len(corners) > 3
    if not is_one_line or not np.hypot(*(corners[-1] - corners[0])) <= LOOP_GAP * shape.length:
        return None
    return shapely.Polygon(corners)


def _placed_shapes(shapes: Array, crs: str, names: Sequence[str]) -> Array:
    """Valid points and polygons in longitude and latitude."""
    placed = np.array(shapes, object)
    is_point = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~shapely.is_empty(shapes)
    is_ready = is_point & (crs == LONLAT) & (np.abs(shapely.bounds(shapes)[:, :2]) < (180, 90)).all(axis=1)
    loops = []
    for number in np.flatnonzero(~is_ready):
        shape = shapes[number]
        with about(f'feature "{names[number]}"'):
            if shapely.get_dimensions(shape) == 1 and (shape := _enclosed(shape)):
                loops.append(names[number])
            if shape is None or shape.is_empty:
                raise LandfactorError("is empty or a line. Give a polygon or a point.")
            placed[number] = reproject(shape, crs, LONLAT)
            if placed[number].is_empty:
                raise LandfactorError("has no area. Give a polygon or a point.")
    if loops:
        warn(f"The lines {listing(loops, 5)} end where they start, and are taken for the land inside them.")
    return placed


def _attributes(frame: Any, path: Path, wanted: Sequence[str]) -> Table:
    """Those of a layer's columns that are `wanted`, with each feature's number as its line."""
    headings = [heading for heading in frame.columns if plain(heading) in map(plain, wanted)]
    rows: list[list[Cell]] = [[_as_id(value) for value in row] for row in frame[headings].astype(object).to_numpy()]
    return Table(path, list(map(str, headings)), rows, list(range(1, len(frame) + 1)), None, TableOptions())


def _check_countries(shapes: Array, names: Sequence[str], countries: Sequence[str]) -> None:
    """Refuse a place that only a slip puts outside its stated country, and warn of others that lie outside."""
    far = np.flatnonzero(lie_elsewhere(shapes, countries)) if any(countries) else np.zeros(0, int)
    stated = [countries[number] for number in far]
    for question, undo in _MISTAKES.items():
        if len(slips := far[~lie_elsewhere(shapely.transform(shapes[far], undo), stated)]):
            more = f" So it is with {listing((names[number] for number in slips[1:]), 5)}." * (len(slips) > 1)
            raise LandfactorError(f'feature "{names[slips[0]]}": is not in {countries[slips[0]]}. {question}{more}')
    if len(far):
        places = listing((f"{names[number]} ({countries[number]})" for number in far), 5)
        warn(f"{len(far):,} places lie outside the country that their file states: {places}. Check them, and the CRS.")


def _question_repeats(ids: Sequence[str], folders: Sequence[str]) -> None:
    """Refuse or warn of ids that seem to repeat by accident.

    Features with one id become one location, which must not happen by accident.
    """
    for name, count in Counter(ids).items():
        if count > 1 and _ROUNDED_ID.fullmatch(name) and not name.isdigit():
            raise LandfactorError(
                f'{count} features have the id "{name}", which a spreadsheet has rounded. Export the ids as text.'
            )
        if count > 1 and _ROUNDED_ID.fullmatch(name):
            warn(f'{count} features have the id "{name}", and are one location. A spreadsheet may have cut its end.')
    in_folders = Counter(name for name, _ in set(zip(ids, folders)))
    if shared := sorted(name for name, count in in_folders.items() if count > 1):
        warn(f"{listing(shared, 5)}: each of these names is in several folders, and makes one location of all.")


def read_region(source: Any, options: VectorOptions) -> Region:
    """The locations in a file, a DataFrame or a GeoDataFrame. Features with the same id are one location."""
    if _is_table(source):
        if options.column is None:
            raise LandfactorError("needs the column that names each site. Set id.")
        stated = TableOptions(encoding=options.encoding, sheet=options.layer, decimal=options.decimal)
        table = read_place_table(source, [options.column], stated, MAX_SITE_ROWS)
        shapes, crs = read_shapes(table, options.crs)
        ids = table.text(options.column)
    else:
        frame, column = layer_with_column(source, options, "id")
        shapes, crs = shapes_and_crs(frame, options.crs)
        ids = [_as_id(value) for value in frame[column]]
        table = _attributes(frame, Path("its attributes"), [*STATED_COUNTRY, FOLDER])
    for number, name in enumerate(ids, start=1):
        if not name or name == "ALL":
            raise LandfactorError(f'feature {number} has the id "{name}"; ids can\'t be empty or ALL. Rename it.')
    if not 0 < len(set(ids)) <= MAX_LOCATIONS:
        raise LandfactorError(f"has {len(set(ids)):,} locations; a run takes 1 to {MAX_LOCATIONS:,}. Split the file.")
    shapes = _placed_shapes(shapes, crs, ids)
    _check_countries(shapes, ids, table.text_or_blank(STATED_COUNTRY))
    _question_repeats(ids, table.text_or_blank(FOLDER))
    members: dict[str, list[shapely.Geometry]] = {}
    for name, shape in zip(ids, shapes):
        members.setdefault(name, []).append(shape)
    for name, parts in members.items():
        if len(set(shapely.get_dimensions(parts))) > 1:
            raise LandfactorError(f'"{name}" has both points and polygons. Give them different ids.')
    names = tuple(sorted(members))
    return Region(names, names, np.array([shapely.union_all(members[name]) for name in names], object))


class Sites(NamedTuple):
    names: list[str]
    shapes: Array  # each one point or an area, in longitude and latitude
    table: Table


def _site_names(table: Table) -> list[str]:
    """The first name that each site has, since GIS formats bring empty columns of their own; or else its number."""
    columns = [table.text(heading) for heading in table.headings(_SITE_NAME)]
    return [next((cells[row] for cells in columns if cells[row]), str(row + 1)) for row in range(len(table))]


def read_sites(source: Any, layer: str | None, options: TableOptions, further: Sequence[str]) -> Sites:
    """Each row or feature as a site of its own. The table has the `further` columns that the source has."""
    is_file = isinstance(source, str | Path)
    label = str(source) if is_file else "sites"
    if is_vector(source) or (
        is_file and Path(source).exists() and format_of(label) in ("vector", "zip") and not _is_table(source)
    ):
        with about(label):
            frame = only_layer(label if is_file else source, VectorOptions("id", None, layer, options.encoding))
            if not 0 < len(frame) <= MAX_SITES:
                raise LandfactorError(f"has {len(frame):,} features. Give 1 to {MAX_SITES:,}.")
            table = _attributes(frame, Path(label), [*_SITE_NAME, *STATED_COUNTRY, *further])
            shapes, crs = shapes_and_crs(frame, None)
    else:
        table = read_place_table(source, [], options, MAX_SITES)
        shapes, crs = read_shapes(table, None)
    names = _site_names(table)
    with about(str(table.path)):
        shapes = _placed_shapes(shapes, crs, names)
        _check_countries(shapes, names, table.text_or_blank(STATED_COUNTRY))
    are_several = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) > 1)
    table.refuse(are_several, lambda row: f'"{names[row]}" has several points. Make each a feature of its own.')
    return Sites(names, shapes, table)
