"""Zarr stores and GRIB files."""

import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, listing, suggestion, warn
from landfactor.sources.entry import Entry
from landfactor.sources.formats import cf, chunk_cache
from landfactor.sources.piece import LONG_CHUNK, Piece, Read, Reader
from landfactor.sources.remote import client
from landfactor.sources.remote.addresses import is_web

VALUES_IN_A_READ = 4_000_000  # of short chunks, which the library then reads side by side


def _store(path: str) -> Any:
    if is_web(path):
        from landfactor.sources.remote.zarr_store import CachedStore

        return CachedStore(path)
    if is_url(path):
        client.refuse_if_offline(path)
    return path


def _open(path: str, grib_variable: str | None) -> Any:
    import xarray

    if grib_variable is None:
        return xarray.open_dataset(
            _store(path),
            engine="zarr",
            decode_cf=False,
            create_default_indexes=False,
            consolidated=None if is_url(path) else False,
        )
    options = {"indexpath": "", "filter_by_keys": {"cfVarName": grib_variable}}
    return xarray.open_dataset(path, engine="cfgrib", decode_cf=False, backend_kwargs=options)


@dataclass(frozen=True)
class _GribReader:
    path: str
    name: str
    selection: cf.Selection
    chunks: tuple[int, int, int]

    @contextmanager
    def open(self) -> Iterator[Read]:
        array = _open(self.path, self.name)[self.name].variable
        yield lambda *window: self.selection.arrange(np.asarray(array[self.selection.key(*window)]))


def _is_plain_zlib(array: Any) -> bool:
    metadata = array.metadata
    if metadata.zarr_format != 2 or metadata.filters or metadata.order != "C":
        return False
    return getattr(metadata.compressor, "codec_id", None) == "zlib"


def _zarr_chunk(array: Any, corner: tuple[int, ...]) -> Array:
    """The chunk that starts at `corner`. ISA-L inflates one several times as fast as the library's own zlib."""
    from zarr.core.sync import sync

    if _is_plain_zlib(array):
        key = array.metadata.encode_chunk_key(tuple(start // size for start, size in zip(corner, array.chunks)))
        if (packed := sync((array.store_path / key).get())) is not None:
            size = math.prod(array.chunks) * array.dtype.itemsize
            unpacked = isal_zlib.decompress(packed.as_numpy_array().data, bufsize=size + 1)
            return np.frombuffer(unpacked, array.dtype).reshape(array.chunks)
    return np.asarray(array[tuple(slice(start, start + size) for start, size in zip(corner, array.chunks))])


@dataclass(frozen=True)
class _ZarrReader:
    path: str
    name: str
    selection: cf.Selection
    chunks: tuple[int, int, int]
    stored_chunks: tuple[int, ...]
    fill_is_missing: bool
    # A store has no quick sign of change, so its decoded chunks serve only this reader.
    identity: uuid.UUID = field(default_factory=uuid.uuid4, compare=False, repr=False)

    def _read(self, array: Callable[[], Any], *window: slice) -> Array:
        key = self.selection.key(*window)
        corner = chunk_cache.corner_of(key, self.stored_chunks)
        if any(part.stop > start + size for part, start, size in zip(key, corner, self.stored_chunks)):
            return self.selection.arrange(np.asarray(array()[key]))
        chunk = chunk_cache.decoded((self.identity, corner), lambda: _zarr_chunk(array(), corner))
        return self.selection.arrange(chunk_cache.part_of(chunk, corner, key))

    @contextmanager
    def open(self) -> Iterator[Read]:
        import zarr

        store = _store(self.path)
        array = cache(lambda: zarr.open_array(store, path=self.name, mode="r"))
        yield partial(self._read, array)
        if getattr(store, "absent_chunks", None) and not self.fill_is_missing:
            fill = array().fill_value or 0
            if fill == fill:  # NaN is missing anyway
                warn(
                    f"{self.path}: the server lacks chunks of {self.name}, which are read as {fill}. That is right if "
                    f"the store leaves such chunks out; if not, set nodata: {fill}."
                )


def _describe(path: str, entry: Entry, is_grib: bool) -> list[Piece]:
    with _open(path, entry.variable if is_grib else None) as dataset:

        def reader(name: str, selection: cf.Selection) -> Reader:
            stored_chunks = tuple(dataset[name].encoding.get("chunks") or dataset[name].shape)
            records, rows, columns = selection.sizes(stored_chunks)
            together = 1 if records >= LONG_CHUNK else max(1, VALUES_IN_A_READ // (records * rows * columns))
            chunks = (records * together, rows, columns)
            if is_grib:
                return _GribReader(path, name, selection, chunks)
            # In Zarr 2, xarray takes the value of an absent chunk for the code of no data.
            is_masked = "_FillValue" in dataset[name].attrs and "fill_value" not in dataset[name].encoding
            fill = dataset[name].encoding.get("fill_value") or 0
            is_masked |= fill in (*(entry.nodata or ()), dataset[name].attrs.get("_FillValue"))
            return _ZarrReader(path, name, selection, chunks, stored_chunks, is_masked)

        variables = {
            name: cf.Variable(
                variable.dims, variable.shape, variable.dtype, variable.attrs, partial(np.asarray, variable)
            )
            for name, variable in dataset.variables.items()
        }
        return cf.pieces(path, variables, dataset.attrs, entry, reader)


def describe_zarr(path: str, entry: Entry) -> list[Piece]:
    if not is_url(path) and not any(Path(path, name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise LandfactorError(f'is a folder. Name a file in it, or several, as in "{Path(path).name}/*.tif".')
    return _describe(path, entry, is_grib=False)


def describe_grib(path: str, entry: Entry) -> list[Piece]:
    try:
        import cfgrib
    except (ImportError, RuntimeError):
        raise LandfactorError("is GRIB, which needs cfgrib. Run pip install cfgrib eccodes.") from None
    messages = cfgrib.FileStream(path).items()
    levels = {(message["cfVarName"], message["typeOfLevel"], message["level"]) for _, message in messages}
    names = sorted({name for name, _, _ in levels})
    if entry.variable is None and len(names) > 1:
        raise LandfactorError(f"has the variables {listing(names)}. Choose one with variable.")
    if entry.variable not in (None, *names):
        raise cf.NoSuchVariableError(f'has no variable "{entry.variable}". {suggestion(entry.variable, names)}')
    chosen = entry.variable or names[0]
    its_levels = sorted((kind, level) for name, kind, level in levels if name == chosen)
    if len(its_levels) > 1:
        listed = listing(f"{kind} {level}" for kind, level in its_levels)
        first_kind, first_level = its_levels[0]
        raise LandfactorError(
            f'is GRIB with "{chosen}" on several levels: {listed}. Copy one '
            f"to a file of its own, as in grib_copy -w typeOfLevel={first_kind},level={first_level} IN.grib OUT.grib."
        )
    return _describe(path, entry.model_copy(update={"variable": chosen}), is_grib=True)
