"""Letting GDAL read a remote file through the cache."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import rasterio

from landfactor.sources.remote.ranges import RemoteFile

_NAME = "remote.tif"
_GHOST_BYTES = 4  # that a COG has before and after each block; with them, neighbours touch


class _Stream(io.RawIOBase):
    """An exception can't pass through GDAL, so it is put aside for the caller."""

    def __init__(self, remote: RemoteFile, failures: list[BaseException]) -> None:
        self.remote = remote
        self.failures = failures
        self.size = remote.size
        self.position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def tell(self) -> int:
        return self.position

    def read(self, size: int | None = -1) -> bytes:
        stop = self.size if size is None or size < 0 else min(self.size, self.position + size)
        try:
            content = b"" if self.failures else self.remote.read(self.position, stop)
        except BaseException as error:
            self.failures.append(error)
            return b""
        self.position += len(content)
        return content


@contextmanager
def opened(remote: RemoteFile, **options: Any) -> Iterator[rasterio.DatasetReader]:
    failures: list[BaseException] = []
    remote.read(0, 1)  # a file that is out of reach fails here, with its own message

    def opener(name: str, mode: str = "rb") -> _Stream:
        if name != _NAME:  # GDAL looks for side files
            raise FileNotFoundError(name)
        return _Stream(remote, failures)

    try:
        with rasterio.open(_NAME, opener=opener, **options) as file:
            yield file
    finally:
        if failures:
            raise failures[0] from None


def fetch_blocks(
    remote: RemoteFile, file: rasterio.DatasetReader, band: int, blocks: Iterable[tuple[int, int]]
) -> None:
    """`blocks` are rows and columns among the file's tiles or strips."""
    spans = []
    for row, column in blocks:
        offset, size = (file.get_tag_item(f"BLOCK_{tag}_{column}_{row}", "TIFF", band) for tag in ("OFFSET", "SIZE"))
        if offset and size:  # a sparse file leaves empty blocks out
            spans.append((int(offset) - _GHOST_BYTES, int(offset) + int(size) + _GHOST_BYTES))
    remote.fetch(spans)


def blocks_in(file: rasterio.DatasetReader, rows: slice, columns: slice) -> Iterable[tuple[int, int]]:
    down, across = (
        range(cells.start // size, -(-cells.stop // size)) for cells, size in zip((rows, columns), file.block_shapes[0])
    )
    return ((row, column) for row in down for column in across)
