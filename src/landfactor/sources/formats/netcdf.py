"""NetCDF files. Compressed chunks are decoded outside the library, which allows only one thread."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import h5py
import netCDF4
import numpy as np
from cachetools import LRUCache
from isal import isal_zlib
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.entry import Entry
from landfactor.sources.formats import cf
from landfactor.sources.formats.classic import needed_bytes
from landfactor.sources.formats.netcdf_files import open_netcdf
from landfactor.sources.raster.piece import Piece, Read


class _LibraryLock:
    """The library allows one thread. A lazy DataArray may be reading through xarray, so its lock is taken too."""

    def __init__(self) -> None:
        self._own = threading.RLock()
        self._held: list[Any] = []

    def __enter__(self) -> None:
        self._own.acquire()
        xarray_locks = None if self._held else sys.modules.get("xarray.backends.locks")
        lock = getattr(xarray_locks, "NETCDFC_LOCK", None)
        if lock is not None:
            lock.acquire()
        self._held.append(lock)

    def __exit__(self, *_: object) -> None:
        lock = self._held.pop()
        if lock is not None:
            lock.release()
        self._own.release()


LIBRARY_LOCK = _LibraryLock()
CACHE_BYTES = 160_000_000
_cache: LRUCache[tuple[Any, ...], Array] = LRUCache(CACHE_BYTES, lambda chunk: min(CACHE_BYTES, chunk.nbytes + 1000))
_cache_lock = threading.Lock()
# The only lists of HDF5 filters that `decode_chunk` undoes; the library reads all others.
_DECODED_DIRECTLY = ([h5py.h5z.FILTER_DEFLATE], [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE])


@njit(cache=True, nogil=True)
def _unshuffle(planes: Array, words: Array) -> None:
    """Put shuffled bytes together again in `words`.

    HDF5's shuffle filter stores all first bytes, then all second bytes.
    """
    if len(planes) == 2:
        for at in range(len(words)):
            words[at] = np.uint16(planes[0, at]) | np.uint16(planes[1, at]) << np.uint16(8)
    else:
        for at in range(len(words)):
            low = np.uint32(planes[0, at]) | np.uint32(planes[1, at]) << np.uint32(8)
            words[at] = low | np.uint32(planes[2, at]) << np.uint32(16) | np.uint32(planes[3, at]) << np.uint32(24)


def decode_chunk(packed: bytes, dtype: np.dtype, shape: tuple[int, ...], shuffled: bool) -> Array:
    size = dtype.itemsize
    expected = math.prod(shape) * size
    raw = np.frombuffer(isal_zlib.decompress(packed, bufsize=expected + 1), np.uint8)
    if len(raw) != expected:
        raise ValueError(f"a chunk holds {len(raw):,} bytes, not {expected:,}")
    if shuffled and size in (2, 4):
        words = np.empty(len(raw) // size, f"<u{size}")
        _unshuffle(raw.reshape(size, -1), words)
        return words.view(dtype).reshape(shape)
    return (raw.reshape(size, -1).T.copy() if shuffled else raw).reshape(-1).view(dtype).reshape(shape)


def _remember(key: tuple[Any, ...], chunk: Array) -> None:
    with _cache_lock:
        _cache[key] = chunk


class Storage(NamedTuple):
    """How HDF5 holds a variable, which the NetCDF library does not tell."""

    name: str
    shape: tuple[int, ...]  # less than the dimensions' where an unlimited one has outgrown the variable
    is_deflated: bool


@dataclass(frozen=True)
class NetcdfReader:
    path: str
    name: str
    selection: cf.Selection
    chunks: tuple[int, int, int]
    storage: Storage
    is_unsigned: bool

    def _from_chunk(self, dataset: h5py.Dataset, identity: tuple[Any, ...], key: tuple[slice, ...]) -> Array:
        corner = tuple(part.start - part.start % size for part, size in zip(key, dataset.chunks))
        with _cache_lock:
            chunk = _cache.get((*identity, corner))
        if chunk is None:
            try:
                skipped_filters, packed = dataset.id.read_direct_chunk(corner)
            except (RuntimeError, OSError):  # never written, so all fill values
                return dataset[key]
            if skipped_filters:
                return dataset[key]
            chunk = decode_chunk(packed, dataset.dtype, dataset.chunks, dataset.shuffle)
            if self._may_be_needed_again(key):
                _remember((*identity, corner), chunk)
        return chunk[tuple(slice(part.start - start, part.stop - start) for part, start in zip(key, corner))]

    def _may_be_needed_again(self, key: tuple[slice, ...]) -> bool:
        """Whether a later read may need the chunk at `key`.

        Another tile may need a map's chunk, and the next block of time the rest or the end of a series' chunk.
        """
        if "t" not in self.selection.roles:
            return True
        axis = self.selection.roles.index("t")
        stop = key[axis].stop
        return self.chunks[0] > 1 and (stop % self.chunks[0] > 0 or stop == self.storage.shape[axis])

    def _from_library(self, variable: netCDF4.Variable, key: tuple[slice, ...]) -> Array:
        with LIBRARY_LOCK:
            return np.asarray(variable[key])

    def _signed_as_stated(self, values: Array) -> Array:
        return values.view(values.dtype.str.replace("i", "u")) if self.is_unsigned else values

    def _read(self, read_stored: Callable[[tuple[slice, ...]], Array], *window: slice) -> Array:
        """The values in a window. What lies beyond the variable's own end was never written, and is missing."""
        key = self.selection.key(*window)
        written = tuple(slice(part.start, min(part.stop, size)) for part, size in zip(key, self.storage.shape))
        if written == key:
            return self.selection.arrange(self._signed_as_stated(read_stored(key)))
        shape = [part.stop - part.start for part in key]
        if any(part.stop <= part.start for part in written):
            return self.selection.arrange(np.full(shape, np.nan))
        stored = self._signed_as_stated(read_stored(written))
        padded = np.full(shape, np.nan, stored.dtype if stored.dtype.kind == "f" else float)
        padded[tuple(slice(size) for size in stored.shape)] = stored
        return self.selection.arrange(padded)

    @contextmanager
    def open(self) -> Iterator[Read]:
        if self.storage.is_deflated:
            state = os.stat(self.path)
            with h5py.File(self.path, locking=False) as file:
                identity = (self.path, self.name, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
                yield partial(self._read, partial(self._from_chunk, file[self.storage.name], identity))
            return
        with LIBRARY_LOCK:
            dataset = open_netcdf(self.path)
            dataset.set_auto_maskandscale(False)
        try:
            yield partial(self._read, partial(self._from_library, dataset[self.name]))
        finally:
            with LIBRARY_LOCK:
                dataset.close()


def _storage(path: str, variable: netCDF4.Variable) -> Storage:
    if not isinstance(variable.chunking(), list):  # without chunks, there are no filters and nothing can grow
        return Storage(variable.name, variable.shape, is_deflated=False)
    with h5py.File(path, locking=False) as file:
        # NetCDF renames a variable that has a dimension's name and is not its coordinate.
        name = next(name for name in (f"_nc4_non_coord_{variable.name}", variable.name) if name in file)
        dataset = file[name]
        properties = dataset.id.get_create_plist()
        filters = [properties.get_filter(number)[0] for number in range(properties.get_nfilters())]
        return Storage(name, dataset.shape, filters in _DECODED_DIRECTLY and dataset.dtype.kind in "iuf")


def _reader(path: str, dataset: netCDF4.Dataset, name: str, selection: cf.Selection) -> NetcdfReader:
    variable = dataset[name]
    storage = _storage(path, variable)
    is_compressed = storage.is_deflated or any((variable.filters() or {}).values())
    if is_compressed:
        chunks = selection.sizes(tuple(variable.chunking()))
    else:
        _, height, width = selection.sizes(variable.shape)
        chunks = (max(1, 4_000_000 // (min(height, 2048) * min(width, 2048))), 2048, 2048)
    is_unsigned = str(getattr(variable, "_Unsigned", "")).lower() == "true"
    return NetcdfReader(path, name, selection, chunks, storage, is_unsigned)


def _attributes(variable: netCDF4.Variable) -> dict[str, Any]:
    """A variable's attributes, with the library's default for what was never written.

    Bytes have no default, since they may need every value.
    """
    dtype = variable.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "iu" and dtype.itemsize > 1:
        return {"_FillValue": netCDF4.default_fillvals[dtype.str[1:]]} | variable.__dict__
    return variable.__dict__


def _refuse_if_cut_short(path: str, dataset: netCDF4.Dataset) -> None:
    if dataset.data_model.startswith("NETCDF3") and os.path.getsize(path) < needed_bytes(path):
        raise LandfactorError("is cut short. Download or copy it again.")


def describe(path: str, entry: Entry) -> list[Piece]:
    with LIBRARY_LOCK, open_netcdf(path) as dataset:
        dataset.set_auto_maskandscale(False)
        _refuse_if_cut_short(path, dataset)
        variables = {
            name: cf.Variable(
                stored.dimensions, stored.shape, stored.dtype, _attributes(stored), partial(stored.__getitem__, ...)
            )
            for name, stored in dataset.variables.items()
        }
        return cf.pieces(path, variables, dataset.__dict__, entry, partial(_reader, path, dataset))
