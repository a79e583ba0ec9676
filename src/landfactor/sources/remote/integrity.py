"""Telling whether a whole file in the cache is still as it was written. The seals are a stored format."""

import hashlib
import os
import struct
import zipfile
from functools import lru_cache
from pathlib import Path

import rasterio
from isal.isal_zlib import crc32

from landfactor.files import atomic
from landfactor.sources.cache import cache_folder

BLOCK = 1 << 16  # bytes
# A larger file is only sampled, or every check of a daily series would read hundreds of GB.
LARGEST_READ_WHOLE = 200_000_000  # bytes
LARGEST_MEMBER_READ_WHOLE = 16_000_000  # bytes; one archive can hold many
SAMPLED_BLOCKS = 64


def write_whole(path: Path, content: bytes) -> None:
    """Write a file, which gets its name only once it is complete."""
    with atomic(path) as arriving, arriving.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def state_of(status: os.stat_result) -> tuple[int, ...]:
    """What changes whenever a file is written to."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _seal_path(path: Path) -> Path:
    name = path.relative_to(cache_folder()).as_posix()
    return cache_folder() / "seals" / hashlib.sha256(name.encode()).hexdigest()[:24]


@lru_cache(maxsize=50_000)
def _seal_text(path: Path, state: tuple[int, ...]) -> bytes:
    size = state[0]
    is_member = path.is_relative_to(cache_folder() / "unpacked")
    is_read_whole = size <= (LARGEST_MEMBER_READ_WHOLE if is_member else LARGEST_READ_WHOLE)
    stride = BLOCK if is_read_whole else size // SAMPLED_BLOCKS
    checksum = 0
    with path.open("rb") as file:
        for start in range(0, size, stride):
            file.seek(start)
            checksum = crc32(file.read(BLOCK), checksum)
    return f"{size} {checksum:08x}".encode()


def seal(path: Path) -> None:
    """Note the size and checksum of a file that was just written, unless it lies outside the cache."""
    if path.is_relative_to(cache_folder()):
        write_whole(_seal_path(path), _seal_text(path, state_of(path.stat())))


def unseal(path: Path) -> None:
    """Remove the seal before a file is replaced, so that the new one is never held to it."""
    if path.is_relative_to(cache_folder()):
        _seal_path(path).unlink(missing_ok=True)


def is_sealed(path: Path) -> bool:
    return _seal_path(path).is_file()


def _is_whole_tiff(path: Path, size: int) -> bool:
    try:
        with rasterio.open(path) as file:
            rows, columns = file.block_shapes[0]
            last_block = f"{(file.width - 1) // columns}_{(file.height - 1) // rows}"
            tags = [file.get_tag_item(f"BLOCK_{tag}_{last_block}", "TIFF", 1) for tag in ("OFFSET", "SIZE")]
    except rasterio.errors.RasterioIOError:
        return False
    return sum(int(tag or 0) for tag in tags) <= size


def _hdf5_size(head: bytes) -> int:
    """The file's size as its superblock states it, by the HDF5 file format specification."""
    place = {0: 40, 1: 44}.get(head[8], 28)
    return struct.unpack_from("<Q", head, place)[0]


@lru_cache(maxsize=50_000)
def _looks_whole(path: Path, state: tuple[int, ...]) -> bool:
    """Whether a file without a seal, as earlier releases left them, is not blank and as long as its format says."""
    size = state[0]
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(b"PK\x03\x04"):
        return zipfile.is_zipfile(path)
    if head.startswith(b"\x89HDF"):
        return len(head) >= 52 and _hdf5_size(head) <= size
    if path.suffix in (".tif", ".tiff") and head.startswith((b"II", b"MM")):
        return _is_whole_tiff(path, size)
    return any(head)


def intact(path: Path) -> bool:
    """Whether the file is there, and undamaged as far as can be told. A user's own file is taken as it is."""
    if not path.is_file() or not path.is_relative_to(cache_folder()):
        return path.is_file()
    state = state_of(path.stat())
    try:
        return _seal_path(path).read_bytes() == _seal_text(path, state)
    except FileNotFoundError:
        return _looks_whole(path, state)
