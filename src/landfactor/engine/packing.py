"""Making a checkpoint's arrays small, without loss.

A map that came from bytes has few distinct values, whatever its type now. It is kept as a byte for each pixel again,
with a table of those values, which leaves an eighth to compress.
"""

from typing import NamedTuple

import numpy as np
from isal import isal_zlib
from numba import njit

from landfactor.arrays import Array

MOST_DISTINCT = 256
LEAST_SIZE = 4096  # values; a table does not pay for fewer
SAMPLE_BYTES = 32_768
NOISY = 0.5  # of its size, that a sample keeps when compressed
_SLOT_BITS = 12
_MIXER = 0x9E3779B97F4A7C15  # Fibonacci hashing


@njit(cache=True, nogil=True)
def _tabulated(words: Array, codes: Array) -> Array:
    """The distinct words, and in `codes` each word's place among them. Empty if there are too many."""
    table = np.empty(MOST_DISTINCT, words.dtype)
    code_of_slot = np.full(1 << _SLOT_BITS, -1, np.int32)
    count = 0
    for place, word in enumerate(words):
        slot = np.uint64(word) * np.uint64(_MIXER) >> np.uint64(64 - _SLOT_BITS)
        while code_of_slot[slot] >= 0 and table[np.uint32(code_of_slot[slot])] != word:
            slot = (slot + np.uint64(1)) & np.uint64(len(code_of_slot) - 1)
        if code_of_slot[slot] < 0:
            if count == MOST_DISTINCT:
                return table[:0]
            table[count] = word
            code_of_slot[slot] = count
            count += 1
        codes[place] = code_of_slot[slot]
    return table[:count]


@njit(cache=True, nogil=True)
def _looked_up(table: Array, codes: Array) -> Array:
    words = np.empty(len(codes), table.dtype)
    for place, code in enumerate(codes):
        words[place] = table[code]
    return words


def _deflated(values: Array) -> Array:
    """The values' bytes, compressed unless they are noise. Compressed ones are fewer, which tells the two apart."""
    plain = values.view(np.uint8)
    sample = plain[len(plain) // 2 :][:SAMPLE_BYTES]
    if len(isal_zlib.compress(sample.data, 1)) > NOISY * len(sample):
        return plain
    compressed = np.frombuffer(isal_zlib.compress(plain.data, 1), np.uint8)
    return compressed if len(compressed) < len(plain) else plain


def _inflated(content: Array, dtype: np.dtype | type, size: int) -> Array:
    expected = size * np.dtype(dtype).itemsize
    if len(content) == expected:
        return content.view(dtype)
    plain = isal_zlib.decompress(content.data, bufsize=expected + 1)
    if len(plain) != expected:
        raise ValueError("an array has the wrong size")
    return np.frombuffer(plain, dtype).copy()  # so that it can be written to


def _as_codes(values: Array) -> tuple[Array, Array]:
    """The bytes of the values' table, which is empty if they are too many; and each one's code."""
    codes = np.empty(len(values), np.uint8)
    table = _tabulated(np.require(values.view(f"u{values.itemsize}"), requirements="W"), codes)
    return table.view(np.uint8), codes


class Packed(NamedTuple):
    """Bytes. At most one of the tables has any, and then `content` holds codes."""

    of_values: Array
    of_steps: Array  # from one value to the next, which is how indices have few
    content: Array


def packed(array: Array) -> Packed:
    values = array.reshape(-1)
    no_table = np.zeros(0, np.uint8)
    if values.itemsize in (4, 8) and len(values) >= LEAST_SIZE:
        table, codes = _as_codes(values)
        if len(table):
            return Packed(table, no_table, _deflated(codes))
        if values.dtype.kind == "i":
            table, codes = _as_codes(np.diff(values, prepend=values.dtype.type(0)))
            if len(table):
                return Packed(no_table, table, _deflated(codes))
    return Packed(no_table, no_table, _deflated(values))


def unpacked(stored: Packed, dtype: np.dtype, size: int) -> Array:
    """The flat array that `packed` was given."""
    table = stored.of_values if len(stored.of_values) else stored.of_steps
    if not len(table):
        return _inflated(stored.content, dtype, size)
    # The compiled loop checks no bounds, so the table has a place for every byte.
    words = np.resize(table.view(f"u{dtype.itemsize}"), MOST_DISTINCT)
    values = _looked_up(words, _inflated(stored.content, np.uint8, size)).view(dtype)
    return values if len(stored.of_values) else values.cumsum(dtype=dtype)
