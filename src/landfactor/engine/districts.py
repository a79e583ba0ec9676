"""Long simulations, with checkpoints.

Neighbouring tiles form a district, whose series are read once for each block of time. Each tile then
advances from its checkpoint. A task that is run twice, as after a lost worker, finds its work done.
"""

from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.align import Counts, add_counts
from landfactor.engine.checkpoints import KeptWork, Key
from landfactor.engine.job import Job
from landfactor.engine.scheduler import Executor, task
from landfactor.engine.simulate import block_edges, footprints_of, needed_pixels
from landfactor.geo.grid import Pixels
from landfactor.indicators.method import Simulated, Simulation
from landfactor.sources.series import Block, Footprint, read_block

if TYPE_CHECKING:
    from dask.delayed import Delayed

DISTRICT_SIDE = 4  # tiles
DISTRICT_PIXELS = 1_200_000
BLOCKS_IN_A_WAVE = 24


class District(NamedTuple):
    indicator: str
    number: int
    tiles: tuple[int, ...]


class Reached(NamedTuple):
    step: int
    state: Array


@dataclass(frozen=True)
class _OfTile:
    indicator: str
    tile: int


@dataclass(frozen=True)
class NeededPixels(_OfTile, Key[Pixels]):
    """Those that need the series."""


@dataclass(frozen=True)
class SeriesColumns(_OfTile, Key[dict[str, Array]]):
    """Each needed pixel's column in the district's blocks."""


@dataclass(frozen=True)
class TileLanes(_OfTile, Key[Any]):
    """What a simulation made of the tile, which does not change with time."""


@dataclass(frozen=True)
class TileState(_OfTile, Key[Reached]):
    """How far the tile has come."""


@dataclass(frozen=True)
class BlockEdges(Key[list[int]]):
    indicator: str
    district: int


@dataclass(frozen=True)
class SeriesCells(Key[Footprint]):
    indicator: str
    district: int
    series: str


@dataclass(frozen=True)
class FinishedBlock(Key[dict[str, dict[str, float]]]):
    """Holds each series' counts."""

    indicator: str
    district: int
    first_step: int

    @classmethod
    def of(cls, district: District, steps: slice) -> "FinishedBlock":
        return cls(district.indicator, district.number, steps.start)


def _simulation(work: KeptWork, name: str) -> Simulation:
    simulation = work.job.calculations[name].simulation
    assert simulation is not None
    return simulation


def _count_needed(work: KeptWork, name: str, tile: int) -> int:
    pixels = needed_pixels(_simulation(work, name), work.land(tile))
    work.checkpoints.save(NeededPixels(name, tile), pixels)
    return len(pixels)


def _districts(job: Job, name: str, pixels_by_tile: dict[int, int]) -> list[District]:
    """The districts to simulate: squares of tiles, split where they hold too many pixels."""
    averaged = [source for source in job.inputs.values() if source.quantity.is_averaged and source.varies_in_time]
    finest = max([1.0, *(source.cells_per_pixel for source in averaged)])
    most_pixels = DISTRICT_PIXELS / max(1, finest / 3)
    side = job.tile_size * max(DISTRICT_SIDE, 64 // job.tile_size)
    extent = job.layout.extent

    def square(tile: int) -> tuple[int, int]:
        return (job.tiles[tile].row - extent.row) // side, (job.tiles[tile].column - extent.column) // side

    groups: list[list[int]] = []
    needing = (tile for tile, pixels in pixels_by_tile.items() if pixels)
    for _, members in groupby(sorted(needing, key=lambda tile: (square(tile), tile)), square):
        held = float("inf")  # so that each square starts a group
        for tile in members:
            if held + pixels_by_tile[tile] > most_pixels:
                groups.append([])
                held = 0
            groups[-1].append(tile)
            held += pixels_by_tile[tile]
    return [District(name, number, tuple(group)) for number, group in enumerate(groups)]


def _find_cells(work: KeptWork, district: District) -> list[int]:
    name = district.indicator
    simulation = _simulation(work, name)
    needed = [work.checkpoints.load(NeededPixels(name, tile)) for tile in district.tiles]
    rows = np.concatenate([pixels.rows for pixels in needed])
    columns = np.concatenate([pixels.columns for pixels in needed])
    footprints = footprints_of(work.job, simulation, Pixels(work.job.grid, rows, columns))
    for series, footprint in footprints.items():
        work.checkpoints.save(SeriesCells(name, district.number, series), footprint.without_pixels())
    starts = np.cumsum([0, *map(len, needed)])
    for tile, (start, stop) in zip(district.tiles, pairwise(starts)):
        places_in_footprint = {series: footprint.of_pixel[start:stop] for series, footprint in footprints.items()}
        work.checkpoints.save(SeriesColumns(name, tile), places_in_footprint)
    return block_edges(work.job, simulation, footprints)


def _lay_out(work: KeptWork, district: District) -> list[slice]:
    """The district's blocks of time. This also finds and saves the cells that it needs."""
    edges = work.checkpoints.kept(BlockEdges(district.indicator, district.number), partial(_find_cells, work, district))
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _start_tile(work: KeptWork, name: str, tile: int) -> None:
    if not work.checkpoints.has(TileLanes(name, tile)):
        columns = work.checkpoints.load(SeriesColumns(name, tile))
        lanes, state = _simulation(work, name).start(work.land(tile), columns)
        work.checkpoints.save(TileState(name, tile), Reached(0, state))
        work.checkpoints.save(TileLanes(name, tile), lanes)


def _read(work: KeptWork, district: District, series: str, steps: slice, _after: object) -> Block | None:
    if work.checkpoints.has(FinishedBlock.of(district, steps)):
        return None
    footprint = work.checkpoints.load(SeriesCells(district.indicator, district.number, series))
    return read_block(work.job.inputs[series], footprint, _simulation(work, district.indicator).clock, steps)


def _advance(work: KeptWork, name: str, tile: int, steps: slice, blocks: dict[str, Block], _after: object) -> None:
    reached = work.checkpoints.load(TileState(name, tile))
    if reached.step >= steps.stop:
        return
    if reached.step != steps.start:
        raise work.checkpoints.damaged()
    lanes = work.checkpoints.load(TileLanes(name, tile))
    _simulation(work, name).advance(Simulated(lanes, reached.state), blocks, steps)
    work.checkpoints.save(TileState(name, tile), Reached(steps.stop, reached.state))


def _finish(work: KeptWork, district: District, steps: slice, blocks: dict[str, Block], _after: object) -> None:
    key = FinishedBlock.of(district, steps)
    if not work.checkpoints.has(key):
        work.checkpoints.save(key, {name: block.counts for name, block in blocks.items()})


def _chain(work: KeptWork, district: District, blocks: list[slice]) -> "Delayed":
    """The task that finishes the last of a district's blocks.

    Reading runs one block ahead of the kernels and no more, which bounds the memory.
    """
    name = district.indicator
    finished: list[Delayed] = []
    for steps in blocks:
        before_last = finished[-2:-1]
        read = {
            series: task(_read, work, district, series, steps)(before_last) for series in _simulation(work, name).series
        }
        advanced = [task(_advance, work, name, tile, steps)(read, finished[-1:]) for tile in district.tiles]
        finished.append(task(_finish, work, district, steps)(read, advanced))
    return finished[-1]


def _run_blocks(work: KeptWork, executor: Executor, stage: str, blocks: dict[District, list[slice]]) -> None:
    left = {
        district: [steps for steps in its_blocks if not work.checkpoints.has(FinishedBlock.of(district, steps))]
        for district, its_blocks in blocks.items()
    }
    total = sum(map(len, blocks.values()))
    together = max(1, executor.workers // 4)
    while waiting := [district for district, its_blocks in left.items() if its_blocks][:together]:
        done = total - sum(map(len, left.values()))
        wave = {district: left[district][:BLOCKS_IN_A_WAVE] for district in waiting}
        executor.progress(stage, done, total)
        report = partial(executor.report, stage, done, sum(map(len, wave.values())), total)
        executor.compute([_chain(work, district, its_blocks) for district, its_blocks in wave.items()], report)
        for district in waiting:
            del left[district][:BLOCKS_IN_A_WAVE]


def simulate(work: KeptWork, executor: Executor, name: str, tiles: list[int]) -> Counts:
    """What each series lacked or had filled. This leaves each tile's final state among the checkpoints."""
    pixels_by_tile = dict(zip(tiles, executor.map("Laying out", _count_needed, tiles, work, name)))
    districts = _districts(work.job, name, pixels_by_tile)
    blocks = dict(zip(districts, executor.map("Laying out", _lay_out, districts, work)))
    needing = [tile for district in districts for tile in district.tiles]
    list(executor.map("Laying out", _start_tile, needing, work, name))
    _run_blocks(work, executor, f"Simulating {name}", blocks)
    counts: Counts = {}
    for district, its_blocks in blocks.items():
        for steps in its_blocks:
            add_counts(counts, work.checkpoints.load(FinishedBlock.of(district, steps)))
    return counts


def final_state(work: KeptWork, name: str, tile: int) -> Simulated | None:
    """A tile's finished simulation, or None where no pixel of the tile needed it."""
    if not len(work.checkpoints.load(NeededPixels(name, tile))):
        return None
    reached = work.checkpoints.load(TileState(name, tile))
    if reached.step != _simulation(work, name).clock.size:
        raise work.checkpoints.damaged()
    return Simulated(work.checkpoints.load(TileLanes(name, tile)), reached.state)
