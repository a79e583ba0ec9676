"""NetCDF files. Compressed chunks are decoded outside the library, which allows only one thread."""

import math
import os
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.entry import Entry
from landfactor.sources.formats import cf, chunk_cache
from landfactor.sources.formats.classic import needed_bytes
from landfactor.sources.formats.netcdf_files import open_netcdf
from landfactor.sources.piece import Piece, Read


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


class Storage(NamedTuple):
    """How HDF5 holds a variable, which the NetCDF library does not tell."""

    name: str
    shape: tuple[int, ...]  # less than the dimensions' where an unlimited one has outgrown the variable
    deflated_chunks: tuple[int, ...] = ()  # their shape, if `decode_chunk` can decode them


@dataclass(frozen=True)
class NetcdfReader:
    path: str
    name: str
    selection: cf.Selection
    chunks: tuple[int, int, int]
    storage: Storage
    is_unsigned: bool

    def _decoded(self, dataset: h5py.Dataset, corner: tuple[int, ...]) -> Array:
        with suppress(RuntimeError, OSError):  # a chunk that was never written has only fill values
            skipped_filters, packed = dataset.id.read_direct_chunk(corner)
            if not skipped_filters:
                return decode_chunk(packed, dataset.dtype, dataset.chunks, dataset.shuffle)
        return dataset[tuple(slice(start, start + size) for start, size in zip(corner, dataset.chunks))]

    def _from_chunk(self, dataset: Callable[[], h5py.Dataset], identity: Hashable, key: tuple[slice, ...]) -> Array:
        corner = chunk_cache.corner_of(key, self.storage.deflated_chunks)
        chunk = chunk_cache.decoded(
            (identity, self.name, corner), lambda: self._decoded(dataset(), corner), self._may_be_needed_again(key)
        )
        return chunk_cache.part_of(chunk, corner, key)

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
        if self.storage.deflated_chunks:
            with ExitStack() as stack:
                # The file is opened only once a chunk is not at hand.
                stored = cache(lambda: stack.enter_context(h5py.File(self.path, locking=False))[self.storage.name])
                yield partial(self._read, partial(self._from_chunk, stored, chunk_cache.file_identity(self.path)))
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
        return Storage(variable.name, variable.shape)
    with h5py.File(path, locking=False) as file:
        # NetCDF renames a variable that has a dimension's name and is not its coordinate.
        name = next(name for name in (f"_nc4_non_coord_{variable.name}", variable.name) if name in file)
        dataset = file[name]
        properties = dataset.id.get_create_plist()
        filters = [properties.get_filter(number)[0] for number in range(properties.get_nfilters())]
        is_deflated = filters in _DECODED_DIRECTLY and dataset.dtype.kind in "iuf"
        return Storage(name, dataset.shape, dataset.chunks if is_deflated else ())


def _reader(path: str, dataset: netCDF4.Dataset, name: str, selection: cf.Selection) -> NetcdfReader:
    variable = dataset[name]
    storage = _storage(path, variable)
    is_compressed = storage.deflated_chunks or any((variable.filters() or {}).values())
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
