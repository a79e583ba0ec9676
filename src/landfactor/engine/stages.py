"""The passes over all tiles. Each hands a tile function to the executor, and merges what comes back."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from landfactor.arrays import Array
from landfactor.engine import districts, maps
from landfactor.engine.align import Counts, Tally, add_counts, align_tile, judge
from landfactor.engine.assess import TileFactors
from landfactor.engine.averaging import Averaging
from landfactor.engine.checkpoints import AlignedLand, KeptWork, Key, Work
from landfactor.engine.gaps import report_gaps
from landfactor.engine.job import Job
from landfactor.engine.means import means_of
from landfactor.engine.scheduler import Executor
from landfactor.engine.simulate import judged_series, simulate_tile
from landfactor.engine.sums import Sums, sum_tile
from landfactor.engine.tables import Tables, missing_table
from landfactor.engine.weights import Areas, tile_areas, weights_by_indicator
from landfactor.errors import LandfactorError, about
from landfactor.indicators.method import Land, Simulated

MOST_PROBLEMS = 10  # aligning stops after this many
SQUARE_SIDE = 8  # tiles
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass
class Census:
    """What the passes before assessing add up. A run takes it as it aligns each tile, and so reads no tile for it."""

    tiles: list[int] = field(default_factory=list)  # that have land
    tally: Tally = field(default_factory=Tally)
    surveys: dict[str, dict[Hashable, Array]] = field(default_factory=dict)  # by indicator
    areas: dict[str, Areas] = field(default_factory=dict)  # likewise; none where a method first has to split land

    def add(self, other: "Census") -> None:
        self.tiles += other.tiles
        self.tally.add(other.tally)
        for name, sums in other.surveys.items():
            totals = self.surveys.setdefault(name, {})
            totals |= {key: np.add(totals.get(key, 0), value) for key, value in sums.items()}
        for name, areas in other.areas.items():
            self.areas.setdefault(name, Areas()).add(areas)


@dataclass(frozen=True)
class TileCensus(Key[Census]):
    tile: int


@dataclass
class TileSums:
    sums: dict[str, Sums] = field(default_factory=dict)  # by indicator
    series: dict[str, Counts] = field(default_factory=dict)  # by indicator that was simulated on the way
    chunks: dict[str, str] = field(default_factory=dict)  # the checksum of each map chunk that was written


@dataclass(frozen=True)
class SummedTile(Key[TileSums]):
    first_indicator: str
    tile: int


@dataclass
class Results:
    """By indicator, but for the counts, which are by input, what aligning found, and the maps' chunks."""

    averagings: dict[str, Averaging]
    sums: dict[str, Sums] = field(default_factory=dict)
    tables: dict[str, Tables] = field(default_factory=dict)
    counts: Counts = field(default_factory=dict)
    aligned: Tally = field(default_factory=Tally)
    chunks: dict[str, dict[str, str]] = field(default_factory=dict)  # each one's checksum, by variable and name


def _surveys(job: Job, land: Land) -> dict[str, dict[Hashable, Array]]:
    return {name: steps.survey(land) for name, steps in job.steps.items() if steps.survey}


def _splits_land(job: Job) -> bool:
    return any(steps.part_shares for steps in job.steps.values())


def _align(work: KeptWork, tile: int) -> Census:
    if work.checkpoints.has(TileCensus(tile)):
        return work.checkpoints.load(TileCensus(tile))
    job = work.job
    land, tally = align_tile(job, job.tiles[tile])
    if tally.problems:
        return Census(tally=tally)
    census = Census(tally=tally)
    if land is not None:
        census = Census([tile], tally, _surveys(job, land), {} if _splits_land(job) else tile_areas(job, land))
    work.checkpoints.save(AlignedLand(tile), land)
    work.checkpoints.save(TileCensus(tile), census)
    return census


def _in_mixed_squares(job: Job) -> list[int]:
    """The tiles, a square of them at a time, since neighbours need the same chunks of the inputs.

    Each row's halves take turns, so that two workers do not decode one chunk at the same moment. The squares are evenly
    mixed, so that any stretch is a fair sample, and the time left can be told from it.
    """
    squares: dict[tuple[int, int], list[tuple[int, int, int]]] = {}
    for number, tile in enumerate(job.tiles):
        row, column = job.place_of(tile)
        turn = row, column % (SQUARE_SIDE // 2), number
        squares.setdefault((row // SQUARE_SIDE, column // SQUARE_SIDE), []).append(turn)
    mixed = sorted(enumerate(squares.values()), key=lambda square: square[0] * GOLDEN_RATIO % 1)
    return [number for _, turns in mixed for *_, number in sorted(turns)]


def align(work: KeptWork, executor: Executor) -> Census:
    """The census of all tiles. Each tile's land is kept."""
    total = Census()
    for census in executor.map("Aligning maps", _align, _in_mixed_squares(work.job), work):
        total.add(census)
        if len(total.tally.problems) >= MOST_PROBLEMS:
            break
    judge(work.job, total.tally)
    if not total.tiles:
        raise LandfactorError("region: covers no pixel. Check its shapes and the grid's crs.")
    return total


def settle(job: Job, census: Census) -> Job:
    """The job in which each method that depends on the whole region is settled."""
    settled = {}
    for name, steps in job.steps.items():
        if steps.settled:
            with about(f"indicators.{name}"):
                settled[name] = steps.settled(census.surveys.get(name, {}))
    return job.with_methods(settled) if settled else job


def _survey(work: Work, tile: int) -> Census:
    land = work.land(tile)
    return Census() if land is None else Census(surveys=_surveys(work.job, land))


def survey(work: Work, executor: Executor, tiles: list[int]) -> Job:
    """The settled job, for work that has no census yet."""
    total = Census()
    is_needed = any(steps.survey for steps in work.job.steps.values())
    for census in executor.map("Surveying", _survey, tiles if is_needed else [], work):
        total.add(census)
    return settle(work.job, total)


def _areas(work: Work, tile: int) -> Census:
    land = work.land(tile)
    return Census() if land is None else Census(areas=tile_areas(work.job, land))


def choose_land(
    work: Work, executor: Executor, tiles: list[int], known: Mapping[str, Areas] | None = None
) -> dict[str, Averaging]:
    """Which land each flow is averaged over in each location. The areas are measured, unless they are `known`."""
    job = work.job
    total = Census(areas={name: Areas({None: np.zeros(len(job.region.locations))}) for name in job.calculations})
    for census in [Census(areas=dict(known))] if known else executor.map("Measuring land uses", _areas, tiles, work):
        total.add(census)
    return {name: Averaging.of(job, name, areas) for name, areas in total.areas.items()}


def simulate(work: KeptWork, executor: Executor, tiles: list[int], results: Results) -> None:
    """Runs the simulations that keep checkpoints. The others run when their tile is assessed."""
    for name, calculation in work.job.calculations.items():
        if calculation.simulation and calculation.simulation.keeps_checkpoints:
            series_counts = districts.simulate(work, executor, name, tiles)
            add_counts(results.counts, judged_series(work.job, calculation.simulation, series_counts))


def simulator(work: Work, tile: int, land: Land, counts: dict[str, Counts]) -> Callable[[str], Simulated | None]:
    """Gives an indicator's finished simulation in a tile. For one that it runs itself, it adds to `counts`."""

    def simulated(name: str) -> Simulated | None:
        simulation = work.job.calculations[name].simulation
        assert simulation is not None
        if isinstance(work, KeptWork) and simulation.keeps_checkpoints:
            return districts.final_state(work, name, tile)
        result, counts[name] = simulate_tile(work.job, simulation, land)
        return result

    return simulated


def _sum_and_map(work: Work, averagings: Mapping[str, Averaging], tile: int, chunks: maps.Chunks | None) -> TileSums:
    job = work.job
    tile_sums = TileSums()
    land = work.land(tile)
    if land is None:
        return tile_sums
    writer = maps.TileWriter(chunks, tile, land, tile_sums.chunks) if chunks else None
    if writer and next(iter(job.calculations)) in averagings:
        writer.write_inputs()
    tile_factors = TileFactors(job, land, simulator(work, tile, land, tile_sums.series))
    for name, weights in weights_by_indicator(job, land, averagings).items():
        factors = tile_factors.of(name)
        with about(f"indicators.{name}"):
            sums, bands = sum_tile(job, name, land, factors, weights, averagings[name])
            if writer:
                sums.lowest = writer.write_indicator(name, averagings[name], factors, weights, bands)
        tile_sums.sums[name] = sums
    return tile_sums


def _sum(work: Work, averagings: Mapping[str, Averaging], tile: int) -> TileSums:
    if not isinstance(work, KeptWork):
        return _sum_and_map(work, averagings, tile, None)
    key = SummedTile(next(iter(averagings)), tile)
    chunks = maps.Chunks(work.job, work.checkpoints.folder)
    if work.checkpoints.has(key):
        earlier = work.checkpoints.load(key)
        if chunks.are_whole(tile, earlier.chunks):
            return earlier
    tile_sums = _sum_and_map(work, averagings, tile, chunks)
    work.checkpoints.save(key, tile_sums)
    if not waiting(work.job):  # this was the last pass
        work.checkpoints.discard(AlignedLand(tile))
    return tile_sums


def average(work: Work, executor: Executor, tiles: list[int], names: list[str], results: Results) -> None:
    """Assesses some indicators, and adds their sums and tables to the results. Kept work also writes their maps."""
    job = work.job
    averagings = {name: results.averagings[name] for name in names}
    results.sums |= {name: Sums() for name in names}
    series: dict[str, Counts] = {}
    stage = f"Averaging {', '.join(names)}"[:60]
    for tile, tile_sums in zip(tiles, executor.map(stage, _sum, tiles, work, averagings), strict=True):
        for variable, checksum in tile_sums.chunks.items():
            results.chunks.setdefault(variable, {})[maps.chunk_name(job, tile)] = checksum
        for name, sums in tile_sums.sums.items():
            results.sums[name].add(sums)
        for name, counts in tile_sums.series.items():
            add_counts(series.setdefault(name, {}), counts)
    for name in names:
        calculation = job.calculations[name]
        if calculation.simulation and name in series:
            add_counts(results.counts, judged_series(job, calculation.simulation, series[name]))
        earlier = {base: base_tables.means for base, base_tables in results.tables.items()}
        means = means_of(job, name, averagings[name], results.sums[name], earlier)
        tables = results.tables[name] = Tables.of(job, name, averagings[name], means)
        report_gaps(job, name, results.sums[name], tables.leading, missing_table(job, name, averagings[name], tables))


def waiting(job: Job) -> list[str]:
    """The indicators that need their bases' tables before they can be assessed."""
    return [name for name, steps in job.steps.items() if steps.learned]


def learn(job: Job, tables: Mapping[str, Tables]) -> Job:
    occupation = {name: indicator_tables.occupation for name, indicator_tables in tables.items()}
    methods = {}
    for name, steps in job.steps.items():
        if steps.learned:
            with about(f"indicators.{name}"):
                methods[name] = steps.learned(occupation)
    return job.with_methods(methods)
