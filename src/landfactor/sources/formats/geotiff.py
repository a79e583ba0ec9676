"""GeoTIFF and whatever else GDAL reads; remote files are read by window."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.sources.entry import Entry
from landfactor.sources.formats import attributes, chunk_cache
from landfactor.sources.piece import Packing, Piece, Read, Reader, Segment
from landfactor.sources.remote import client, tiff
from landfactor.sources.remote.addresses import is_web
from landfactor.sources.remote.ranges import RemoteFile
from landfactor.sources.time.climatology import stamps_of_months

TIFF_STARTS = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")
GDAL_CACHE_BYTES = 64_000_000
LEAST_KEPT_BLOCK = 256 * 256  # cells; smaller blocks are quicker to read many at a time
_REMOTE = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_HTTP_MAX_RETRY": 4,
    "GDAL_HTTP_RETRY_DELAY": 1,
    "GDAL_HTTP_TIMEOUT": 120,
}


def _in_cache(path: str) -> RemoteFile | None:
    """The cached file of a TIFF on the web, or else None.

    Other formats may point to further files, which only GDAL can follow.
    """
    remote = RemoteFile(path) if is_web(path) else None
    return remote if remote and remote.read(0, 4) in TIFF_STARTS else None


@contextmanager
def _opened_at(path: str, remote: RemoteFile | None, **options: int) -> Iterator[rasterio.DatasetReader]:
    if remote:
        with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES), tiff.opened(remote, driver="GTiff", **options) as file:
            yield file
        return
    if is_url(path):
        client.refuse_if_offline(path := client.mirrored(path) if is_web(path) else path)
    # A local VRT can name remote files too.
    network = _REMOTE if is_url(path) else {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"} if client.is_offline() else {}
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES, **network), rasterio.open(path, **options) as file:
        yield file


@contextmanager
def opened(
    path: str, overview: int | None = None, remote: RemoteFile | None = None
) -> Iterator[rasterio.DatasetReader]:
    """The open file, or one of its overviews.

    `remote` is the path's place in the cache, for a caller that has it already.
    """
    remote = remote or _in_cache(path)
    with _opened_at(path, remote) as file:
        if overview is None:
            yield file
            return
        factors = file.overviews(1)
    if overview not in factors:
        raise LandfactorError(f"has no overview of {overview}, but {listing(factors) or 'none'}. Change overview.")
    with _opened_at(path, remote, overview_level=factors.index(overview)) as file:
        yield file


class _UnplacedFile(rasterio.DatasetReader):
    """A file that is opened only for its values. Working out a projection such as MODIS's is most of an opening."""

    def read_crs(self) -> None:
        return None


@dataclass(frozen=True)
class _BandReader:
    path: str
    band: int
    chunks: tuple[int, int, int]
    has_mask: bool
    alpha: int | None  # a band; GDAL makes a mask of it only for 8 and 16 unsigned bits
    overview: int | None

    @contextmanager
    def open(self) -> Iterator[Read]:
        remote = _in_cache(self.path)
        with opened(self.path, self.overview, remote) as file:

            def read(_: slice, rows: slice, columns: slice) -> Array:
                window = Window.from_slices(rows, columns)
                if remote:
                    tiff.fetch_blocks(remote, file, self.band, tiff.blocks_in(file, rows, columns))
                values = file.read([self.band], window=window)
                if not (self.alpha or self.has_mask):
                    return values
                shown = (
                    file.read(self.alpha, window=window) if self.alpha else file.read_masks(self.band, window=window)
                )
                return np.where(shown > 0, values, np.nan)

            yield read


@dataclass(frozen=True)
class _BlockReader:
    """Reads a plain local GeoTIFF by whole blocks, which neighbouring tiles then share."""

    path: str
    band: int
    chunks: tuple[int, int, int]

    def _block(self, file: Callable[[], rasterio.DatasetReader], row: int, column: int) -> Array:
        with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES):
            return file().read(self.band, window=Window(column, row, self.chunks[2], self.chunks[1]))

    @contextmanager
    def open(self) -> Iterator[Read]:
        identity = chunk_cache.file_identity(self.path)
        with ExitStack() as stack:
            # The file is opened only once a block is not at hand.
            file = cache(lambda: stack.enter_context(closing(_UnplacedFile(self.path, driver="GTiff"))))

            def read(_: slice, *window: slice) -> Array:
                corner = chunk_cache.corner_of(window, self.chunks[1:])
                block = chunk_cache.decoded((identity, self.band, corner), lambda: self._block(file, *corner))
                return chunk_cache.part_of(block, corner, window)[None]

            yield read


def _reader(path: str, file: rasterio.DatasetReader, band: int, overview: int | None) -> Reader:
    block_shape = file.block_shapes[band - 1]
    flags = file.mask_flag_enums[band - 1]
    has_mask = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
    alpha = _alpha_band(file, band)
    is_tiled = block_shape[1] != file.width
    is_plain = file.driver == "GTiff" and os.path.isfile(path) and not (has_mask or alpha or overview)
    if is_plain and is_tiled and block_shape[0] * block_shape[1] >= LEAST_KEPT_BLOCK:
        return _BlockReader(path, band, (1, block_shape[0], block_shape[1]))
    rows, columns = (size * max(1, 1024 // size) for size in block_shape)
    if is_url(path) and is_tiled:  # a larger window would take in blocks that were not fetched
        rows, columns = block_shape
    return _BandReader(path, band, (1, rows, columns), has_mask, alpha, overview)


def band_of(file: rasterio.DatasetReader, wanted: str | None) -> int:
    names = [description or str(number) for number, description in enumerate(file.descriptions, start=1)]
    if wanted is None:
        if file.count > 1 and file.colorinterp[1:] != (ColorInterp.alpha,):
            otherwise = "; or, if they are the months, set convention: climatology" if file.count == 12 else ""
            raise LandfactorError(f"has the bands {listing(names)}. Choose one with variable{otherwise}.")
        return 1
    if wanted in names:
        return names.index(wanted) + 1
    if wanted.isdigit() and 1 <= int(wanted) <= file.count:
        return int(wanted)
    if file.count == 1 and not file.descriptions[0]:
        return 1
    raise LandfactorError(f'has no band "{wanted}". {suggestion(wanted, names)}')


def _alpha_band(file: rasterio.DatasetReader, band: int) -> int | None:
    if file.colorinterp[-1] != ColorInterp.alpha or band == file.count:
        return None
    if file.count == 4 and file.dtypes[0] == "uint8":  # GDAL calls any four such bands RGBA, a stack of shares too
        sample = file.read(4, out_shape=(min(file.height, 1024), min(file.width, 1024)))
        if file.nodata is not None or not np.isin(sample, (0, 255)).all() or not sample.any():
            return None
    return file.count


def _packing(file: rasterio.DatasetReader, band: int, tags: dict[str, str]) -> Packing:
    """The band's own scale and code. A conversion from HDF or NetCDF keeps what was invalid there as tags."""
    at = band - 1
    if file.dtypes[at].startswith("float"):  # its limits may be left over from a packed original
        tags = {key: value for key, value in tags.items() if key not in attributes.LIMITS}
    tags = {
        key: value for key, value in tags.items() if key not in ("_Unsigned", "NODATA_VALUES")
    }  # GDAL applies those
    packing = attributes.packing_of(tags, file.dtypes[at], (file.scales[at] or 1.0, file.offsets[at]))
    band_codes = [] if file.nodatavals[at] is None else [file.nodatavals[at]]
    return replace(packing, nodata=tuple(dict.fromkeys([*band_codes, *packing.nodata])))


def _companions(file: rasterio.DatasetReader) -> tuple[str, ...]:
    """The further files that GDAL reads: side files, world files, and a VRT's members with theirs."""
    companions = dict.fromkeys(file.files[1:])
    pending = file.files[1:] if file.driver == "VRT" else []
    while pending:
        if os.path.isfile(name := pending.pop()):
            with suppress(rasterio.errors.RasterioIOError), rasterio.open(name) as member:
                further = [other for other in member.files[1:] if other not in companions]
                companions |= dict.fromkeys(further)
                pending += further if member.driver == "VRT" else []
    return tuple(filter(os.path.isfile, companions))


def _piece(path: str, file: rasterio.DatasetReader, band: int, entry: Entry) -> Piece:
    at = band - 1
    grid = file.transform
    tags = {**file.tags(), **file.tags(band), "stored_as": file.dtypes[at]}
    return Piece(
        path=path,
        variable=file.descriptions[at] or f"band {band}",
        reader=_reader(path, file, band, entry.overview),
        x=(Segment(0, file.width, grid.c + grid.a / 2, grid.a),),
        y=(Segment(0, file.height, grid.f + grid.e / 2, grid.e),),
        crs=file.crs.to_wkt() if file.crs else None,
        units=file.units[at] or attributes.units_of(file.tags(band)) or tags.get("units") or None,
        packing=_packing(file, band, tags),
        is_in_rows=file.block_shapes[at][1] == file.width,
        companions=() if is_url(path) else _companions(file),
        attributes={key: value[:300] for key, value in tags.items()},
        flags=attributes.flag_codes(tags),
        doubtful_scaling=attributes.doubtful_scaling(tags, file.dtypes[at]),
    )


def describe(path: str, entry: Entry) -> list[Piece]:
    try:
        return _described(path, entry)
    except CPLE_BaseError as error:  # rasterio lets some of GDAL's errors through as they are
        raise OSError(str(error)) from error


def _described(path: str, entry: Entry) -> list[Piece]:
    with (
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
        opened(path, entry.overview) as file,
    ):
        grid = file.transform
        has_cells = np.isfinite(grid[:6]).all() and abs(grid.a * grid.e) > 0
        if grid.is_identity or not has_cells or max(abs(grid.b), abs(grid.d)) > 1e-9 * abs(grid.a):
            raise LandfactorError("has no georeference, or a rotated one. Warp it with gdalwarp first.")
        if file.count == 12 and entry.variable is None and str(entry.convention).lower() == "climatology":
            return [
                replace(
                    _piece(path, file, month + 1, entry), variable="months", stamps=stamps_of_months(np.array([month]))
                )
                for month in range(12)
            ]
        if file.dtypes[0].startswith("complex"):
            raise LandfactorError("holds complex numbers. Give a map of real ones.")
        return [_piece(path, file, band_of(file, entry.variable), entry)]
