"""The chunks of maps.zarr: little-endian float32, deflated. Zarr itself takes longer to import than these to read."""

from pathlib import Path

import numpy as np
from isal import isal_zlib

from landfactor.arrays import Array

CHUNK_TYPE = "<f4"
COMPRESSOR = {"id": "zlib", "level": 1}  # as Zarr names it


def packed_chunk(values: Array) -> bytes:
    return isal_zlib.compress(np.ascontiguousarray(values, CHUNK_TYPE).data, 1)


def read_chunk(path: Path, shape: tuple[int, int]) -> Array:
    unpacked = isal_zlib.decompress(path.read_bytes(), bufsize=4 * shape[0] * shape[1] + 1)
    return np.frombuffer(unpacked, CHUNK_TYPE).reshape(shape)
