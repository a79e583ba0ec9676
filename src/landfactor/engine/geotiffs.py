"""A GeoTIFF for each indicator, from the chunks of its bands. The work follows the tiles, not the rectangle."""

import errno
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.checkpoints import KeptWork
from landfactor.engine.job import Job
from landfactor.engine.maps import Chunks
from landfactor.engine.scheduler import Executor
from landfactor.errors import LandfactorError
from landfactor.files import atomic
from landfactor.geo import cog
from landfactor.geo.cog import Pyramid, TiffBlock
from landfactor.indicators.protocol import Layer

SPARSE_BELOW = 0.2  # share of a map that lies in tiles with land
LEVELS_IN_A_TASK = 2  # so that one task encodes up to 4 x 4 blocks of the map, and their overviews


class GeoTiff(NamedTuple):
    name: str
    bands: Mapping[str, Layer]  # by variable
    nodata: float
    metadata: Mapping[str, str]


def nodata_below(lowest: float) -> float:
    """A nodata value below `lowest`.

    It is neither zero, NaN nor a huge float, and outside the data (UNEP-SETAC standard for regionalised methods).
    """
    for nines in (-9999.0, -999999.0, -9999999.0):
        if nines < lowest - 1:
            return nines
    return float(np.float32(2 * lowest))


def _pyramid(job: Job, geotiff: GeoTiff) -> Pyramid:
    return Pyramid(job.layout.extent.height, job.layout.extent.width, len(geotiff.bands))


def _tiles_by_block(job: Job, side: int) -> dict[TiffBlock, list[int]]:
    """The tiles that each block of the map overlaps."""
    extent = job.layout.extent
    tiles: dict[TiffBlock, list[int]] = {}
    for number, tile in enumerate(job.tiles):
        top = tile.row - extent.row
        left = tile.column - extent.column
        rows = range(top // side, (top + tile.height - 1) // side + 1)
        columns = range(left // side, (left + tile.width - 1) // side + 1)
        for row, column in product(rows, columns):
            tiles.setdefault(TiffBlock(0, row, column), []).append(number)
    return tiles


def _read(chunks: Chunks, geotiff: GeoTiff, side: int, block: TiffBlock, tiles: Sequence[int]) -> Array:
    """A block of the map, as (bands, rows, columns)."""
    extent = chunks.job.layout.extent
    values = np.full((len(geotiff.bands), side, side), np.nan, np.float32)
    for tile, (band, variable) in product(tiles, enumerate(geotiff.bands)):
        if (chunk := chunks.read(variable, tile)) is not None:
            top = chunks.job.tiles[tile].row - extent.row - block.row * side
            left = chunks.job.tiles[tile].column - extent.column - block.column * side
            inside = chunk[max(0, -top) : side - top, max(0, -left) : side - left]
            values[band, max(0, top) :, max(0, left) :][: inside.shape[0], : inside.shape[1]] = inside
    return values


@dataclass
class _Encoded:
    """Where some blocks' bytes wait in the scratch folder, and the top blocks at half their size."""

    places: dict[TiffBlock, tuple[Path, int, int]] = field(default_factory=dict)  # a file, a start and a size
    halves: dict[TiffBlock, Array] = field(default_factory=dict)

    def add(self, block: TiffBlock, values: Array, nodata: float, file: BinaryIO) -> None:
        content = cog.encoded(values, nodata)
        self.places[block] = (Path(file.name), file.tell(), len(content))
        file.write(content)
        self.halves[block] = cog.halved(values)

    def add_overview(self, level: int, nodata: float, file: BinaryIO) -> None:
        """Makes the blocks of a level from the halves of the level before."""
        halves, self.halves = self.halves, {}
        by_parent: dict[TiffBlock, list[TiffBlock]] = {}
        for child in halves:
            by_parent.setdefault(TiffBlock(level, child.row // 2, child.column // 2), []).append(child)
        for parent, children in by_parent.items():
            bands, half, _ = halves[children[0]].shape
            quarters = np.full((bands, 2, half, 2, half), np.nan, np.float32)
            for child in children:
                quarters[:, child.row % 2, :, child.column % 2] = halves.pop(child)
            self.add(parent, quarters.reshape(bands, 2 * half, 2 * half), nodata, file)


class _Branch(NamedTuple):
    """The blocks of one map that lie under one block of an overview, each with its tiles."""

    geotiff: GeoTiff
    tiles_by_block: dict[TiffBlock, list[int]]


def _scratch(work: KeptWork) -> Path:
    return work.checkpoints.folder / "blocks"


def _encode(work: KeptWork, branch: _Branch) -> _Encoded:
    geotiff = branch.geotiff
    chunks = Chunks(work.job, work.checkpoints.folder)
    pyramid = _pyramid(work.job, geotiff)
    first = min(branch.tiles_by_block)
    encoded = _Encoded()
    with (_scratch(work) / f"{geotiff.name}-{first.row}-{first.column}").open("wb") as file:
        for block, tiles in branch.tiles_by_block.items():
            encoded.add(block, _read(chunks, geotiff, pyramid.side, block, tiles), geotiff.nodata, file)
        for level in range(1, min(LEVELS_IN_A_TASK, pyramid.top) + 1):
            encoded.add_overview(level, geotiff.nodata, file)
    return encoded


def _branches(job: Job, geotiff: GeoTiff) -> list[_Branch]:
    branches: dict[tuple[int, int], _Branch] = {}
    for block, tiles in _tiles_by_block(job, _pyramid(job, geotiff).side).items():
        root = (block.row >> LEVELS_IN_A_TASK, block.column >> LEVELS_IN_A_TASK)
        branches.setdefault(root, _Branch(geotiff, {})).tiles_by_block[block] = tiles
    return list(branches.values())


def _empty_blocks(job: Job, pyramid: Pyramid) -> Iterator[TiffBlock]:
    """Every block, since some readers need them; but none for a map that is mostly sea, such as Fiji's."""
    in_tiles = sum(tile.height * tile.width for tile in job.tiles)
    if in_tiles >= SPARSE_BELOW * pyramid.height * pyramid.width:
        for level in range(pyramid.top + 1):
            yield from (TiffBlock(level, *place) for place in np.ndindex(pyramid.blocks(level)))


def _describing_tags(job: Job, geotiff: GeoTiff) -> cog.Tags:
    from rasterio import Affine

    west, _, _, north = job.grid.bounds(job.layout.extent)
    transform = Affine(job.grid.resolution, 0, west, 0, -job.grid.resolution, north)
    return cog.describing_tags(job.grid.crs, transform, geotiff.nodata, list(geotiff.bands.values()), geotiff.metadata)


def _assemble(work: KeptWork, geotiff: GeoTiff, encoded: _Encoded, path: Path) -> None:
    pyramid = _pyramid(work.job, geotiff)
    with (_scratch(work) / geotiff.name).open("wb") as file:
        for level in range(LEVELS_IN_A_TASK + 1, pyramid.top + 1):
            encoded.add_overview(level, geotiff.nodata, file)
    sizes = {block: size for block, (_, _, size) in encoded.places.items()}
    empty = b""
    if lacking := set(_empty_blocks(work.job, pyramid)) - sizes.keys():
        empty = cog.encoded(np.full((pyramid.bands, pyramid.side, pyramid.side), np.nan, np.float32), geotiff.nodata)
        sizes |= dict.fromkeys(lacking, len(empty))
    with atomic(path) as temporary, temporary.open("wb") as file:
        cog.write_header(file, pyramid, _describing_tags(work.job, geotiff), sizes)
        blocks_left = Counter(scratch for scratch, _, _ in encoded.places.values())
        for block in cog.in_file_order(sizes):
            if block not in encoded.places:
                file.write(empty)
                continue
            scratch, start, size = encoded.places[block]
            file.write(_bytes_at(scratch, start, size))
            blocks_left[scratch] -= 1
            if not blocks_left[scratch]:  # so that the disk never holds the whole map twice
                scratch.unlink()


def _bytes_at(path: Path, start: int, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        content = file.read(size)
    if len(content) < size:
        raise LandfactorError(f"{path}: was cut short while the maps were written. Run again.")
    return content


def _write_all(work: KeptWork, executor: Executor, folder: Path, geotiffs: Sequence[GeoTiff]) -> None:
    shutil.rmtree(_scratch(work), ignore_errors=True)
    _scratch(work).mkdir()
    branches = [branch for geotiff in geotiffs for branch in _branches(work.job, geotiff)]
    last_of_map = {branch.geotiff.name: branch for branch in branches}
    whole = _Encoded()
    for branch, encoded in zip(branches, executor.map("Writing maps", _encode, branches, work), strict=True):
        whole.places |= encoded.places
        whole.halves |= encoded.halves
        if branch is last_of_map[branch.geotiff.name]:
            _assemble(work, branch.geotiff, whole, folder / f"{branch.geotiff.name}.tif")
            whole = _Encoded()


def write_geotiffs(work: KeptWork, executor: Executor, folder: Path, geotiffs: Sequence[GeoTiff]) -> None:
    try:
        _write_all(work, executor, folder, geotiffs)
    except OSError as error:
        if error.errno != errno.EFBIG:
            raise
        raise LandfactorError(
            "A GeoTIFF could not be written whole: it is larger than a file may be here. Any earlier result is "
            "untouched. Raise the limit on file size, or choose another disk with --out."
        ) from None
