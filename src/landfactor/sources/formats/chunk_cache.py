"""The chunks that were decoded last. Neighbouring tiles need many of the same, and so do neighbouring months."""

import os
import threading
from collections.abc import Callable, Hashable

from cachetools import LRUCache

from landfactor.arrays import Array

CACHE_BYTES = 200_000_000
_chunks: LRUCache[Hashable, Array] = LRUCache(CACHE_BYTES, lambda chunk: min(CACHE_BYTES, chunk.nbytes + 1000))
_lock = threading.Lock()


def file_identity(path: str) -> Hashable:
    """What names a local file's content: it changes when the file does."""
    state = os.stat(path)
    return path, state.st_size, state.st_mtime_ns, state.st_ctime_ns


def decoded(key: Hashable, decode: Callable[[], Array], is_worth_keeping: bool = True) -> Array:
    """The chunk under `key`, which is decoded only if it is not at hand. Others may get the same array."""
    with _lock:
        chunk = _chunks.get(key)
    if chunk is None:
        chunk = decode()
        if is_worth_keeping:
            with _lock:
                _chunks[key] = chunk
    return chunk


def corner_of(window: tuple[slice, ...], chunk_shape: tuple[int, ...]) -> tuple[int, ...]:
    """Where the chunk starts that holds the window's first value."""
    return tuple(part.start - part.start % size for part, size in zip(window, chunk_shape))


def part_of(chunk: Array, corner: tuple[int, ...], window: tuple[slice, ...]) -> Array:
    """The values in a window that lies within the chunk."""
    return chunk[tuple(slice(part.start - start, part.stop - start) for part, start in zip(window, corner))]
