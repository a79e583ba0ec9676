"""Running an indicator's simulation through time.

Neighbouring tiles form a district, whose series are read once for each block of time. Each tile then
advances from its checkpoint. A task that is run twice, as after a lost worker, finds its work done.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from landfactor.engine.align import Counts, add_counts
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.scheduler import Executor, Task
from landfactor.errors import about
from landfactor.geo.grid import Pixels
from landfactor.indicators.protocol import Simulation
from landfactor.pipeline.size import BLOCK_VALUES
from landfactor.sources.probe import judge_series
from landfactor.sources.series import AVERAGED, Block, Footprint, read_block
from landfactor.sources.time.timeline import DAY

DISTRICT_SIDE = 4  # tiles
DISTRICT_PIXELS = 1_200_000
BLOCKS_IN_A_WAVE = 24


@dataclass(frozen=True)
class District:
    indicator: str
    number: int
    tiles: tuple[int, ...]

    def piece(self, what: str) -> str:
        return f"{self.indicator}-district-{self.number}-{what}"


def tile_piece(indicator: str, what: str, tile: int) -> str:
    return f"{indicator}-{what}-{tile}"


def _simulation(work: Work, name: str) -> Simulation:
    simulation = work.job.indicators[name].simulation
    assert simulation is not None
    return simulation


def _needed_pixels(work: Work, name: str, tile: int) -> int:
    land = work.pieces.load(f"land-{tile}")
    needed, pixels = _simulation(work, name).needed(land), land.cover.pixels
    work.pieces.save(tile_piece(name, "needed", tile), (pixels.rows[needed], pixels.columns[needed]))
    return int(needed.sum())


def _districts(job: Job, name: str, pixels: dict[int, int]) -> list[District]:
    finest = max(
        [1.0, *(found.cells_per_pixel for key, found in job.inputs.items() if key in AVERAGED and found.varies_in_time)]
    )
    side, extent = job.tile_size * max(DISTRICT_SIDE, 64 // job.tile_size), job.layout.extent

    def square(tile: int) -> tuple[int, int]:
        return (job.tiles[tile].row - extent.row) // side, (job.tiles[tile].column - extent.column) // side

    groups: list[list[int]] = []
    for _, members in groupby(sorted((tile for tile in pixels if pixels[tile]), key=square), square):
        held = math.inf
        for tile in members:
            if held + pixels[tile] > DISTRICT_PIXELS / max(1, finest / 3):
                groups, held = [*groups, []], 0
            groups[-1].append(tile)
            held += pixels[tile]
    return [District(name, number, tuple(group)) for number, group in enumerate(groups)]


def _block_edges(job: Job, simulation: Simulation, footprints: dict[str, Footprint]) -> list[int]:
    """Calendar months, cut further until a block's values fit in memory."""
    clock, per_step = simulation.clock, 1.0
    for name, footprint in footprints.items():
        timeline = job.inputs[name].raster.timeline
        rate = clock.step / timeline.step if timeline else 0
        per_step += footprint.width * (rate if name == "precipitation" else min(1, rate))
    longest = job.pipeline.chunks.steps or max(1, int(BLOCK_VALUES / per_step))
    edges = []
    for start, stop in pairwise([0, *clock.month_starts().tolist(), clock.size]):
        edges += np.linspace(start, stop, math.ceil((stop - start) / longest) + 1)[:-1].round().astype(int).tolist()
    return [*edges, clock.size]


def _lay_out(work: Work, district: District) -> list[int]:
    """Find the cells that the district needs; returns the edges of its blocks of time."""
    job, pieces, name = work.job, work.pieces, district.indicator
    if not pieces.has(district.piece("edges")):
        needed = [pieces.load(tile_piece(name, "needed", tile)) for tile in district.tiles]
        pixels = Pixels(job.grid, *map(np.concatenate, zip(*needed)))
        simulation, footprints, by_layout = _simulation(work, name), {}, {}
        for series in simulation.series:
            found = job.inputs[series]
            layout = (found.raster.lattice, found.raster.fill, series in AVERAGED)
            if layout not in by_layout:
                by_layout[layout] = Footprint.of(found, pixels)
            footprints[series] = by_layout[layout]
            pieces.save(district.piece(series), footprints[series].without_pixels())
        starts = np.cumsum([0, *(len(rows) for rows, _ in needed)])
        for tile, (start, stop) in zip(district.tiles, pairwise(starts)):
            columns = {series: footprint.of_pixel[start:stop] for series, footprint in footprints.items()}
            pieces.save(tile_piece(name, "columns", tile), columns)
        pieces.save(district.piece("edges"), _block_edges(job, simulation, footprints))
    return pieces.load(district.piece("edges"))


def _start_tile(work: Work, name: str, tile: int) -> None:
    pieces = work.pieces
    if not pieces.has(tile_piece(name, "lanes", tile)):
        lanes, state = _simulation(work, name).start(
            pieces.load(f"land-{tile}"), pieces.load(tile_piece(name, "columns", tile))
        )
        pieces.save(tile_piece(name, "state", tile), (0, state))
        pieces.save(tile_piece(name, "lanes", tile), lanes)


def _read(work: Work, district: District, series: str, steps: slice) -> Block | None:
    if work.pieces.has(district.piece(f"done-{steps.start}")):
        return None
    footprint, clock = work.pieces.load(district.piece(series)), _simulation(work, district.indicator).clock
    return read_block(work.job.inputs[series], footprint, clock, steps)


def _advance(work: Work, name: str, tile: int, steps: slice, blocks: dict[str, Block]) -> None:
    reached, state = work.pieces.load(tile_piece(name, "state", tile))
    if reached < steps.stop:
        assert reached == steps.start
        _simulation(work, name).advance(state, work.pieces.load(tile_piece(name, "lanes", tile)), blocks, steps)
        work.pieces.save(tile_piece(name, "state", tile), (steps.stop, state))


def _finish(work: Work, district: District, steps: slice, blocks: dict[str, Block]) -> None:
    if not work.pieces.has(district.piece(f"done-{steps.start}")):
        work.pieces.save(district.piece(f"done-{steps.start}"), {name: block.counts for name, block in blocks.items()})


def _chain(work: Work, district: District, blocks: list[slice]) -> Task:
    """Reading runs one block ahead of the kernels and no more, which bounds the memory."""
    finished: list[Task] = []
    for steps in blocks:
        read = {
            series: Task(_read, work, district, series, steps, after=finished[-2:-1])
            for series in _simulation(work, district.indicator).series
        }
        advanced = [
            Task(_advance, work, district.indicator, tile, steps, after=finished[-1:], needs=read)
            for tile in district.tiles
        ]
        finished.append(Task(_finish, work, district, steps, after=advanced, needs=read))
    return finished[-1]


def simulate(work: Work, executor: Executor, name: str, tiles: list[int]) -> Counts:
    """Leaves each tile's final state among the pieces; returns what each series lacked or had filled."""
    job, pieces, stage = work.job, work.pieces, f"Simulating {name}"
    districts = _districts(job, name, dict(zip(tiles, executor.map("Laying out", _needed_pixels, tiles, work, name))))
    blocks = [
        [slice(*pair) for pair in pairwise(edges)] for edges in executor.map("Laying out", _lay_out, districts, work)
    ]
    list(
        executor.map("Laying out", _start_tile, [tile for district in districts for tile in district.tiles], work, name)
    )
    left = [
        [steps for steps in own if not pieces.has(district.piece(f"done-{steps.start}"))]
        for district, own in zip(districts, blocks)
    ]
    total, together = sum(map(len, blocks)), max(1, executor.workers // 4)
    while waiting := [number for number, own in enumerate(left) if own][:together]:
        done, wave = total - sum(map(len, left)), {number: left[number][:BLOCKS_IN_A_WAVE] for number in waiting}
        count = sum(map(len, wave.values()))
        executor.progress(stage, done, total)
        chains = [_chain(work, districts[number], own) for number, own in wave.items()]
        executor.compute(chains, partial(executor.report, stage, done, count, total))
        for number in waiting:
            del left[number][:BLOCKS_IN_A_WAVE]
    counts: Counts = {}
    for district, own in zip(districts, blocks):
        for steps in own:
            add_counts(
                counts,
                {key: Counter(found) for key, found in pieces.load(district.piece(f"done-{steps.start}")).items()},
            )
    clock = _simulation(work, name).clock
    for series, found in counts.items():
        with about(job.inputs[series].label):
            judge_series(job.inputs[series].raster, found, clock.size * clock.step / DAY)
        del found["sum"]
    return counts
