"""The bytes of a cloud-optimised GeoTIFF, put together from blocks that were encoded apart.

GDAL's COG driver needs a whole file to copy from, runs over every block of the rectangle, and can't share the work
between tasks. So GDAL only says how a map is placed and described, and the blocks and their index are written here.
"""

import struct
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib
from numba import njit

from landfactor.arrays import Array

LARGEST_BLOCK = 512  # pixels along a side
LARGEST_CLASSIC_BYTES = 4_000_000_000  # beyond this, offsets need BigTIFF
FRAME_BYTES = 8  # round each block: its size before it, and its last four bytes again after it
# From this text, GDAL knows that all directories come first, and then the blocks of the smallest overview.
_STRUCTURE = (
    "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST = f"GDAL_STRUCTURAL_METADATA_SIZE={len(_STRUCTURE):06} bytes\n{_STRUCTURE}".encode()

# TIFF's numbers for the types of values, and for tags
_TYPES = {2: "S1", 3: "<u2", 4: "<u4", 12: "<f8", 16: "<u8"}
_TYPE_NUMBERS = {np.dtype(dtype): number for number, dtype in _TYPES.items()}
_FIRST_GEO_TAG = 33550
_NODATA_TAG = 42113
_OFFSETS_TAG = 324
_DEFLATE = 8
_FLOAT = 3  # as the format of a sample, and as a predictor

Tags = dict[int, Array]


class TiffBlock(NamedTuple):
    level: int  # 0 is the map, and each overview halves the one before
    row: int
    column: int


@dataclass(frozen=True)
class Pyramid:
    """The sizes of a map and of its overviews."""

    height: int
    width: int
    bands: int

    @property
    def side(self) -> int:
        """The side of a block. TIFF asks for a multiple of 16."""
        return min(LARGEST_BLOCK, 16 * -(-max(self.height, self.width) // 16))

    @property
    def top(self) -> int:
        """The first level that fits in one block."""
        return ((max(self.height, self.width) - 1) // self.side).bit_length()

    def shape(self, level: int) -> tuple[int, int]:
        return -(-self.height >> level), -(-self.width >> level)

    def blocks(self, level: int) -> tuple[int, int]:
        """How many rows and columns of them a level has."""
        height, width = self.shape(level)
        return -(-height // self.side), -(-width // self.side)


@njit(cache=True, nogil=True, error_model="numpy")
def halved(values: Array) -> Array:
    """For float32 of (bands, rows, columns), the mean of each square of four pixels that have a value."""
    bands, height, width = values.shape
    means = np.empty((bands, height // 2, width // 2), np.float32)
    for band, row in np.ndindex(bands, height // 2):
        for column in range(width // 2):
            total = known = np.float32(0)
            for down in range(2):
                for across in range(2):
                    value = values[band, 2 * row + down, 2 * column + across]
                    total += np.float32(0) if np.isnan(value) else value
                    known += np.float32(not np.isnan(value))
            means[band, row, column] = total / known
    return means


@njit(cache=True, nogil=True)
def _predicted(values: Array, nodata: float) -> Array:
    """TIFF's predictor for floats: a row has its samples' highest bytes first, each as a step from the pixel before."""
    bands, height, width = values.shape
    samples = np.empty(width * bands, np.float32)
    words = samples.view(np.uint32)
    planes = np.zeros(bands + 4 * len(samples), np.uint8)  # the first pixel steps from 0
    steps = np.empty((height, 4 * len(samples)), np.uint8)
    for row in range(height):
        for band in range(bands):
            for column in range(width):
                value = values[band, row, column]
                samples[np.uint32(column * bands + band)] = nodata if np.isnan(value) else value
        for plane in range(4):
            own_bytes = planes[bands + plane * len(words) :]
            for sample in range(len(words)):
                own_bytes[sample] = words[sample] >> np.uint32(24 - 8 * plane)
        later = planes[bands:]
        for place in range(len(later)):
            steps[row, place] = later[place] - planes[place]
    return steps


def encoded(values: Array, nodata: float) -> bytes:
    """One block of float32 (bands, rows, columns), deflated after TIFF's predictor for floats, in its frame."""
    packed = isal_zlib.compress(_predicted(values, float(nodata)).data, 1)
    return struct.pack("<I", len(packed)) + packed + packed[-4:]


def describing_tags(
    crs: str, transform: Any, nodata: float, bands: Sequence[tuple[str, str]], metadata: Mapping[str, str]
) -> Tags:
    """The tags in which GDAL places and describes a map. `bands` has each one's description and unit."""
    import rasterio

    layout = {"width": 1, "height": 1, "count": len(bands), "dtype": "float32", "endianness": "little"}
    # rasterio doubts a grid of whole degrees that starts at 0, 0, but GeoTIFF keeps it.
    unwarned = warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning)
    with unwarned, rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs, transform=transform, nodata=nodata, **layout) as file:
            file.update_tags(**metadata)
            file.descriptions, file.units = zip(*bands)
        content = memory.read()
    (start,) = struct.unpack_from("<I", content, 4)
    (entries,) = struct.unpack_from("<H", content, start)
    tags = {}
    for entry in range(start + 2, start + 2 + 12 * entries, 12):
        tag, kind, count, place = struct.unpack_from("<HHII", content, entry)
        if tag >= _FIRST_GEO_TAG:
            is_inline = count * np.dtype(_TYPES[kind]).itemsize <= 4
            tags[tag] = np.frombuffer(content, _TYPES[kind], count, entry + 8 if is_inline else place)
    return tags


def _layout_tags(pyramid: Pyramid, level: int, sizes: Array, offset_type: str) -> Tags:
    """The offsets are still 0."""
    height, width = pyramid.shape(level)
    bands = pyramid.bands
    longs = {254: [level > 0], 256: [width], 257: [height], 325: np.maximum(0, sizes - FRAME_BYTES)}
    shorts = {258: [32] * bands, 259: [_DEFLATE], 262: [1], 277: [bands], 284: [1], 317: [_FLOAT]}
    shorts |= {322: [pyramid.side], 323: [pyramid.side], 338: [0] * (bands - 1), 339: [_FLOAT] * bands}
    tags = {tag: np.array(values, "<u4") for tag, values in longs.items()}
    tags |= {tag: np.array(values, "<u2") for tag, values in shorts.items() if values}
    return tags | {_OFFSETS_TAG: np.zeros(len(sizes), offset_type)}


def _header(directories: Sequence[Tags], is_big: bool) -> bytes:
    """All that comes before the blocks: each level's directory, and then the values that don't fit in one."""
    pointer, counter = ("Q", "Q") if is_big else ("I", "H")
    room = struct.calcsize(pointer)
    signature = b"II+\0\x08\0\0\0" if is_big else b"II*\0"
    ghost = _GHOST + bytes(len(_GHOST) % 2)
    lengths = [struct.calcsize(counter) + len(tags) * (4 + 2 * room) + room for tags in directories]
    *starts, values_start = np.cumsum([len(signature) + room + len(ghost), *lengths]).tolist()
    head = bytearray(signature + struct.pack(f"<{pointer}", starts[0]) + ghost)
    tail = bytearray()
    for tags, next_start in zip(directories, [*starts[1:], 0]):
        head += struct.pack(f"<{counter}", len(tags))
        for tag, values in sorted(tags.items()):
            content = values.tobytes()
            if len(content) > room:
                place = struct.pack(f"<{pointer}", values_start + len(tail))
                tail += content + bytes(len(content) % 2)
                content = place
            head += struct.pack(f"<HH{pointer}", tag, _TYPE_NUMBERS[values.dtype], len(values)) + content.ljust(
                room, b"\0"
            )
        head += struct.pack(f"<{pointer}", next_start)
    return bytes(head + tail)


def in_file_order(blocks: Iterable[TiffBlock]) -> list[TiffBlock]:
    return sorted(blocks, key=lambda block: (-block.level, block.row, block.column))


def write_header(file: BinaryIO, pyramid: Pyramid, described: Tags, sizes: Mapping[TiffBlock, int]) -> None:
    """`sizes` are those of the encoded blocks, which must follow `in_file_order`. An absent block has no data."""
    by_level = [np.zeros(pyramid.blocks(level), np.int64) for level in range(pyramid.top + 1)]
    for block, size in sizes.items():
        by_level[block.level][block.row, block.column] = size
    is_big = sum(sizes.values()) > LARGEST_CLASSIC_BYTES
    directories = [
        _layout_tags(pyramid, level, block_sizes.ravel(), "<u8" if is_big else "<u4")
        | (described if level == 0 else {_NODATA_TAG: described[_NODATA_TAG]})
        for level, block_sizes in enumerate(by_level)
    ]
    place = len(_header(directories, is_big))
    for tags, block_sizes in zip(reversed(directories), reversed(by_level)):
        ends = place + block_sizes.cumsum()
        tags[_OFFSETS_TAG][:] = np.where(block_sizes.ravel() > 0, ends - block_sizes.ravel() + FRAME_BYTES // 2, 0)
        place = ends[-1]
    file.write(_header(directories, is_big))
