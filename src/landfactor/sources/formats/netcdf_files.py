"""Opening a NetCDF file by any path. On Windows the library can't take letters outside ASCII, as in a user's name."""

import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4

TAKES_ANY_PATH = sys.platform != "win32"
SMALL_BYTES = 1_000_000


def _is_beyond_the_library(path: str | Path) -> bool:
    return not TAKES_ANY_PATH and not os.path.abspath(path).isascii()


def open_netcdf(path: str | Path) -> netCDF4.Dataset:
    """The file, for reading."""
    if not _is_beyond_the_library(path):
        return netCDF4.Dataset(path)
    with open(path, "rb") as file:
        if os.path.getsize(path) < SMALL_BYTES:  # the library reads a classic header in steps that can pass the end
            return netCDF4.Dataset("padded.nc", memory=file.read() + bytes(SMALL_BYTES))
        # A mapped file is read only where it is used, however large it is.
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped.nc", memory=mapped)


@contextmanager
def new_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """An empty file to write, which must fit in memory."""
    if not _is_beyond_the_library(path):
        with netCDF4.Dataset(path, "w") as dataset:
            yield dataset
        return
    dataset = netCDF4.Dataset("new.nc", "w", memory=0)
    try:
        yield dataset
    finally:
        content = dataset.close()
    path.write_bytes(content)
