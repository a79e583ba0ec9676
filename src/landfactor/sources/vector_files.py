"""Opening vector files, as GIS programs, Google Earth and GPS receivers save them."""

import json
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple

import pandas as pd
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, suggestion, warn
from landfactor.geo.crs import normal_crs
from landfactor.sources.suffixes import VECTOR_SUFFIXES, ZIPPED_VECTOR_SUFFIXES
from landfactor.tables.parquet import require_pyarrow

FOLDER = "folder"  # the column that tells which of a KML file's folders a feature is in
_GPX_LAYERS = ("waypoints", "routes", "tracks")  # the others repeat these point by point


class VectorOptions(NamedTuple):
    column: str | None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None  # of a table of places


class _Layer(NamedTuple):
    path: str  # as GDAL opens it
    name: str


def is_vector(data: Any) -> bool:
    return type(data).__module__.startswith("geopandas")


def _files_in(path: str) -> dict[str, str]:
    """The vector files of a ZIP, in whichever folder, by their names there; or else the file itself."""
    if path.lower().endswith(VECTOR_SUFFIXES) or not zipfile.is_zipfile(path):
        return {"": path}
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith("._")]
    # One map often comes in several formats, of which the first counts.
    for suffix in ZIPPED_VECTOR_SUFFIXES:
        if members := [name for name in names if name.lower().endswith(suffix)]:
            return {name: f"/vsizip/{{{Path(path).resolve()}}}/{name}" for name in members}
    return {"": path}


def _list_layers(path: str) -> dict[str, _Layer]:
    """The layers with shapes, by the names that `layer` chooses among."""
    import geopandas

    layers = [
        (member, _Layer(file, name))
        for member, file in _files_in(path).items()
        for name in geopandas.list_layers(file).dropna().name
    ]
    names = pd.Series([layer.name for _, layer in layers])
    is_repeated = names.duplicated(keep=False)
    return {
        f"{member}/{layer.name}".removesuffix(f"/{PurePosixPath(member).stem}") if repeated else layer.name: layer
        for (member, layer), repeated in zip(layers, is_repeated)
    }


def _read_closed(layer: _Layer, **keywords: Any) -> Any:
    import geopandas

    try:
        return geopandas.read_file(layer.path, layer=layer.name, **keywords)
    except shapely.errors.GEOSException:
        warn(f"{Path(layer.path).name}: a ring does not end at its first corner, and is closed by a straight line.")
        return geopandas.read_file(layer.path, layer=layer.name, on_invalid="fix", **keywords)


def _read_decoded(layer: _Layer, encoding: str | None) -> Any:
    """The layer as a GeoDataFrame, with its text decoded.

    A shapefile without a .cpg is taken for Latin-1, but most are UTF-8, which text seldom is by chance.
    """
    frame = _read_closed(layer, encoding=encoding)
    if encoding is None and layer.path.lower().endswith((".shp", ".zip")):
        texts = [*frame.columns, *(text for _, column in frame.items() for text in column if isinstance(text, str))]
        joined = " ".join(texts)
        with suppress(UnicodeError):
            if joined.encode("latin-1").decode("utf-8") != joined:
                return _read_closed(layer, encoding="utf-8")
    return frame


def _feature_ids(layer: _Layer, wanted: str) -> list[Any] | None:
    """The ids that a file keeps apart from its columns, if `wanted` is their name."""
    import pyogrio

    about_layer = pyogrio.read_info(layer.path, layer=layer.name)
    if about_layer["driver"] == "GeoJSON" and wanted.lower() == "id" and Path(layer.path).is_file():
        # GDAL would make up the ids that are missing or repeated.
        content = json.loads(Path(layer.path).read_bytes(), strict=False)
        ids = [feature.get("id") for feature in content.get("features", [content]) if isinstance(feature, dict)]
        return ids if len(ids) == about_layer["features"] and any(name is not None for name in ids) else None
    if wanted.lower() == about_layer["fid_column"].lower():
        return pyogrio.read_dataframe(
            layer.path, layer=layer.name, columns=[], read_geometry=False, fid_as_index=True
        ).index.tolist()
    return None


def _read_layer(layer: _Layer, options: VectorOptions) -> Any:
    frame = _read_decoded(layer, options.encoding)
    wanted = options.column
    if wanted and wanted.lower() not in map(str.lower, frame.columns) and (ids := _feature_ids(layer, wanted)):
        frame[wanted] = pd.Series(ids, frame.index, object)
    return frame


def _read_file(path: str, options: VectorOptions) -> dict[str, Any]:
    import geopandas

    if path.lower().endswith("parquet"):
        require_pyarrow("is GeoParquet")
        return read_layers(geopandas.read_parquet(path), options)
    layers = _list_layers(path)
    if options.layer is not None:
        if options.layer not in layers:
            raise LandfactorError(f'has no layer "{options.layer}". {suggestion(options.layer, layers)}')
        return {options.layer: _read_layer(layers[options.layer], options)}
    suffixes = {Path(layer.path).suffix.lower() for layer in layers.values()}
    if suffixes == {".gpx"}:
        layers = {name: layer for name, layer in layers.items() if layer.name in _GPX_LAYERS}
    frames = {name: _read_layer(layer, options) for name, layer in layers.items()}
    frames = {name: frame for name, frame in frames.items() if len(frame)} or frames
    if len(frames) > 1 and suffixes <= {".kml", ".kmz"}:
        return {"": pd.concat([frame.assign(**{FOLDER: name}) for name, frame in frames.items()], ignore_index=True)}
    return frames


def read_layers(source: Any, options: VectorOptions) -> dict[str, Any]:
    """A file's layers, or a GeoDataFrame with its named index as one more column. A KML file's folders are one."""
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
            return _read_file(source, options)
    except (UnicodeError, LookupError) as error:
        raise LandfactorError(f"its text can't be decoded ({error}). Set encoding, as in cp1252 or utf-8.") from None
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile, shapely.errors.ShapelyError) as error:
        remedy = "Save it as a GeoPackage, or as a GeoTIFF if it is a raster"
        raise LandfactorError(f"can't be read as a vector file ({error}). {remedy}.") from None


def only_layer(source: Any, options: VectorOptions) -> Any:
    """The one layer of a file, as a GeoDataFrame."""
    layers = read_layers(source, options)
    if len(layers) != 1:
        raise LandfactorError(f"has the layers {listing(layers) or 'none'}. Choose one with layer.")
    return next(iter(layers.values()))


def layer_with_column(source: Any, options: VectorOptions, key: str) -> tuple[Any, Any]:
    """The layer that has the column, and that column's name as written. `key` is the setting that names it."""
    column = options.column
    layers = read_layers(source, options)
    columns = [(frame, name) for frame in layers.values() for name in frame.columns if name != frame.geometry.name]
    names = [str(name) for _, name in columns]
    if column is None and len(columns) != 1:
        held = f"the columns {listing(names)}" if names else "no column but its geometry"
        raise LandfactorError(f"has {held}. {'Choose one' if names else 'Add one, and name it'} with {key}.")
    matching = [(frame, name) for frame, name in columns if column in (None, str(name))]
    matching = matching or [(frame, name) for frame, name in columns if str(name).lower() == str(column).lower()]
    if not names:
        raise LandfactorError(f'has no column "{column}", nor any other but its geometry. Add it.')
    if not matching:
        raise LandfactorError(f'has no column "{column}". {suggestion(column, names)}')
    if len(matching) > 1:
        raise LandfactorError(f'several of its layers ({listing(layers)}) have "{column}". Choose one with layer.')
    return matching[0]


def shapes_and_crs(frame: Any, stated: str | None) -> tuple[Array, str]:
    """A layer's shapes without heights, and their CRS, for which the `stated` one comes first."""
    if stated is None and frame.crs is None:
        raise LandfactorError("states no CRS. Set crs, as in crs: EPSG:4326, or save it with one.")
    return shapely.force_2d(frame.geometry.to_numpy()), normal_crs(stated or frame.crs.to_wkt())
