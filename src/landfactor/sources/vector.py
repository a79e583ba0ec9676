"""Vector files: the user's locations, and polygons as an input."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, listing, suggestion, warn
from landfactor.geo.cover import fractions
from landfactor.geo.crs import LONLAT, normal_crs, reproject, valid_area
from landfactor.geo.grid import Grid, Pixels, Window
from landfactor.geo.regions import Region
from landfactor.sources.formats import format_of
from landfactor.sources.polygon_gaps import nearest_polygons
from landfactor.tables.coordinates import LATITUDE, LONGITUDE, read_coordinates
from landfactor.tables.reader import TableOptions, read_table

MAX_LOCATIONS = 50_000
MAX_SITE_ROWS = 200_000


class VectorOptions(NamedTuple):
    column: str | None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None  # of a table of places


def is_vector(data: Any) -> bool:
    return type(data).__module__.startswith("geopandas")


def _read_layer(path: str, layer: str, encoding: str | None) -> Any:
    """A shapefile without a .cpg is taken for Latin-1, but most are UTF-8, which text seldom is by chance."""
    import geopandas

    if encoding is None and path.lower().endswith((".shp", ".zip")):
        frame = geopandas.read_file(path, layer=layer)
        texts = [*frame.columns, *(text for _, column in frame.items() for text in column if isinstance(text, str))]
        joined = " ".join(texts)
        with suppress(UnicodeError):
            if joined.encode("latin-1").decode("utf-8") != joined:
                return geopandas.read_file(path, layer=layer, encoding="utf-8")
        return frame
    return geopandas.read_file(path, layer=layer, encoding=encoding)


def _layers(source: Any, options: VectorOptions) -> dict[str, Any]:
    """A file's layers, or a GeoDataFrame with its named index as one more column."""
    import geopandas

    if isinstance(source, geopandas.GeoSeries):
        source = source.to_frame("geometry")
    if isinstance(source, geopandas.GeoDataFrame):
        if source.active_geometry_name is None:
            raise LandfactorError("has no geometry. Choose its column with set_geometry.")
        has_named_index = source.index.name is not None and source.index.name not in source.columns
        return {"": source.reset_index(drop=not has_named_index)}
    if not isinstance(source, str):
        raise LandfactorError(f"is a {type(source).__name__}. Give a GeoDataFrame, or a vector file's path.")
    try:
        with warnings.catch_warnings(action="ignore"):
            names = geopandas.list_layers(source).dropna().name.tolist()
            if options.layer not in (None, *names):
                raise LandfactorError(f'has no layer "{options.layer}". {suggestion(options.layer, names)}')
            return {
                name: _read_layer(source, name, options.encoding) for name in names if options.layer in (None, name)
            }
    except (UnicodeError, LookupError) as error:
        raise LandfactorError(f"its text can't be decoded ({error}). Set encoding, as in cp1252 or utf-8.") from None
    except (RuntimeError, OSError, ValueError) as error:
        remedy = "Save it as a GeoPackage, or as a GeoTIFF if it is a raster"
        raise LandfactorError(f"can't be read as a vector file ({error}). {remedy}.") from None


def read_features(path: str, layer: str | None, encoding: str | None) -> Any:
    """One layer of a file, as a GeoDataFrame."""
    layers = _layers(path, VectorOptions(None, layer=layer, encoding=encoding))
    if len(layers) != 1:
        raise LandfactorError(f"has the layers {listing(layers) or 'none'}. Choose one with layer.")
    return next(iter(layers.values()))


def _read(source: Any, options: VectorOptions, key: str) -> tuple[Array, Any, str]:
    """Shapes, one column's values and the CRS; `key` is the setting that names the column."""
    column, crs = options.column, options.crs
    layers = _layers(source, options)
    columns = [(frame, name) for frame in layers.values() for name in frame.columns if name != frame.geometry.name]
    names = [str(name) for _, name in columns]
    if column is None and len(columns) != 1:
        found = f"the columns {listing(names)}" if names else "no column but its geometry"
        raise LandfactorError(f"has {found}. {'Choose one' if names else 'Add one, and name it'} with {key}.")
    matching = [(frame, name) for frame, name in columns if column in (None, str(name))]
    matching = matching or [(frame, name) for frame, name in columns if str(name).lower() == str(column).lower()]
    if not matching:
        raise LandfactorError(f'has no column "{column}". {suggestion(column, names)}')
    if len(matching) > 1:
        raise LandfactorError(f'several of its layers ({listing(layers)}) have "{column}". Choose one with layer.')
    ((frame, name),) = matching
    if crs is None and frame.crs is None:
        raise LandfactorError("states no CRS. Set crs, as in crs: EPSG:4326.")
    return shapely.force_2d(frame.geometry.to_numpy()), frame[name], normal_crs(crs or frame.crs.to_wkt())


def _as_id(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def read_region(source: Any, options: VectorOptions) -> Region:
    """From a path or a GeoDataFrame. Features with the same id are one location."""
    is_table = format_of(source) == "table" if isinstance(source, str) else type(source) is pd.DataFrame
    if is_table:
        column = options.column
        if column is None:
            raise LandfactorError("needs the column that names each site. Set id.")
        table = read_table(
            source,
            [column, LATITUDE, LONGITUDE],
            TableOptions(encoding=options.encoding, sheet=options.layer, decimal=options.decimal),
            MAX_SITE_ROWS,
        )
        shapes, ids, crs = shapely.points(*read_coordinates(table)), table.text(column), LONLAT
    else:
        shapes, values, crs = _read(source, options, "id")
        ids = [_as_id(value) for value in values]
    members: dict[str, list[shapely.Geometry]] = {}
    for number, (name, shape) in enumerate(zip(ids, shapes), start=1):
        if not name or name == "ALL":
            raise LandfactorError(f'feature {number} has the id "{name}"; ids can\'t be empty or ALL. Rename it.')
        with about(f'feature "{name}"'):
            if shape is None or shape.is_empty or shapely.get_dimensions(shape) == 1:
                raise LandfactorError("is empty or a line. Give a polygon or a point.")
            placed = reproject(shape, crs, LONLAT)
            if placed.is_empty:
                raise LandfactorError("has no area. Give a polygon or a point.")
            members.setdefault(name, []).append(placed)
    if not 0 < len(members) <= MAX_LOCATIONS:
        raise LandfactorError(f"has {len(members):,} locations; a run takes 1 to {MAX_LOCATIONS:,}. Split the file.")
    for name, parts in members.items():
        if len(set(shapely.get_dimensions(parts))) > 1:
            raise LandfactorError(f'"{name}" has both points and polygons. Give them different ids.')
    names = tuple(sorted(members))
    return Region(names, names, np.array([shapely.union_all(members[name]) for name in names], object))


@dataclass(frozen=True)
class Polygons:
    """A vector input, in the grid's CRS."""

    shapes: Array
    values: Array  # numbers, or class codes
    fill_km: float = 0

    @classmethod
    def read(cls, sources: list[Any], options: VectorOptions, grid: Grid, near: shapely.Geometry) -> "Polygons":
        """`near` is a box in longitude and latitude; what lies outside it is not kept."""
        shapes, values = [], []
        for source in sources:
            found, column_values, own_crs = _read(source, options, "variable")
            usable = (shapely.get_dimensions(found) == 2) & column_values.notna().to_numpy()
            if not usable.all():
                name = source if isinstance(source, str) else "A GeoDataFrame"
                warn(f"{name}: {(~usable).sum()} features have no value or are no polygons, and are left out.")
            for shape, value in zip(found[usable], column_values[usable]):
                if own_crs == LONLAT and shape.bounds[2] <= 180 and not shapely.box(*shape.bounds).intersects(near):
                    continue
                placed = reproject(shape, own_crs, LONLAT) & near
                for part in shapely.get_parts(shapely.get_parts(placed)):
                    if part.area > 0:
                        shapes.append(valid_area(reproject(part, LONLAT, grid.crs)))
                        values.append(value)
        return cls(np.array(shapes, object), np.array(values, object))

    def shares(self, pixels: Pixels, counts: Counter[str]) -> Iterator[tuple[Any, Array, Array]]:
        """A value at a time, with pixels that it covers or fills, and its share of them."""
        is_covered = np.zeros(len(pixels), bool)
        for value, at, share in self._covered(pixels):
            is_covered[at[share > 0]] = True
            yield value, at, share
        if not self.fill_km or is_covered.all():
            return
        gaps = np.flatnonzero(~is_covered)
        nearest = nearest_polygons(self.shapes, pixels.take(gaps), self.fill_km)
        counts.update(filled=int(np.count_nonzero(nearest >= 0)))
        for number in np.unique(nearest[nearest >= 0]):
            at = gaps[nearest == number]
            yield self.values[number], at, np.ones(len(at))

    def _covered(self, pixels: Pixels) -> Iterator[tuple[Any, Array, Array]]:
        window, positions = pixels.window(), pixels.positions().ravel()
        around = Window(window.row - 1, window.column - 1, window.height + 2, window.width + 2)
        box = shapely.box(*pixels.grid.bounds(around))
        near = shapely.STRtree(self.shapes).query(box)
        by_value: dict[Any, list[int]] = {}
        for number in np.sort(near):
            by_value.setdefault(self.values[number], []).append(number)
        for value, numbers in by_value.items():
            shape = shapely.union_all(shapely.intersection(self.shapes[numbers], box))  # a duplicate counts once
            if shape.area == 0:
                continue
            flat, share = fractions(shape, pixels.grid, window)
            yield value, positions[flat][positions[flat] >= 0], share[positions[flat] >= 0]

    def at(self, pixels: Pixels) -> Array:
        """The values at those of the pixels' centres that lie in a polygon."""
        return self.values[shapely.STRtree(self.shapes).query(shapely.points(*pixels.centres()), "intersects")[1]]
