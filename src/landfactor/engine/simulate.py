"""Running a simulation through time, one block of steps after another."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from landfactor.engine.align import Counts, add_counts
from landfactor.engine.job import Job
from landfactor.errors import about
from landfactor.geo.grid import Pixels
from landfactor.indicators.method import Land, Simulated, Simulation
from landfactor.sources.probe import judge_series, warn_of_gaps
from landfactor.sources.series import Footprint, read_blocks
from landfactor.sources.timeline import DAY

BLOCK_VALUES = 64_000_000  # of all series together, in one block of time


def needed_pixels(simulation: Simulation, land: Land) -> Pixels:
    return land.cover.pixels.take(simulation.needed(land))


def footprints_of(job: Job, simulation: Simulation, pixels: Pixels) -> dict[str, Footprint]:
    """The source cells that the pixels need. Series on one grid share theirs."""
    footprints = {}
    by_layout: dict[object, Footprint] = {}
    for series in simulation.series:
        source = job.inputs[series]
        layout = (source.raster.lattice, source.raster.fill, source.quantity.is_averaged, source.network and series)
        if layout not in by_layout:
            by_layout[layout] = Footprint.of(source, pixels)
        footprints[series] = by_layout[layout]
    return footprints


def _values_per_step(job: Job, simulation: Simulation, footprints: Mapping[str, Footprint]) -> float:
    values = 1.0
    for name, footprint in footprints.items():
        source = job.inputs[name]
        if source.raster.timeline is not None:
            records_per_step = simulation.clock.step / source.raster.timeline.step
            values += footprint.width * (records_per_step if source.quantity.adds_up else min(1, records_per_step))
    return values


def block_edges(
    job: Job, simulation: Simulation, footprints: Mapping[str, Footprint], most_values: int = BLOCK_VALUES
) -> list[int]:
    """The edges of the blocks of time: calendar months, cut further until a block's values fit in memory."""
    clock = simulation.clock
    longest = job.rules.block_steps or max(1, int(most_values / _values_per_step(job, simulation, footprints)))
    edges = []
    for start, stop in pairwise([0, *clock.month_starts().tolist(), clock.size]):
        blocks = math.ceil((stop - start) / longest)
        edges += np.linspace(start, stop, blocks + 1)[:-1].round().astype(int).tolist()
    return [*edges, clock.size]


def simulate_tile(job: Job, simulation: Simulation, land: Land) -> tuple[Simulated | None, Counts]:
    """The whole period for one tile, in memory; also gives what each series lacked or had filled."""
    counts: Counts = {}
    pixels = needed_pixels(simulation, land)
    if not len(pixels):
        return None, counts
    footprints = footprints_of(job, simulation, pixels)
    simulated = simulation.start(land, {name: footprint.of_pixel for name, footprint in footprints.items()})
    # Each worker holds a block of its own here.
    edges = block_edges(job, simulation, footprints, BLOCK_VALUES // 4)
    series = {name: read_blocks(job.inputs[name], cells, simulation.clock, edges) for name, cells in footprints.items()}
    for start, stop in pairwise(edges):
        blocks = {name: next(reader) for name, reader in series.items()}
        simulation.advance(simulated, blocks, slice(start, stop))
        add_counts(counts, {name: block.counts for name, block in blocks.items()})
    return simulated, counts


def judged_series(job: Job, simulation: Simulation, counts: Counts) -> Counts:
    """The counts to record. A series whose values over the whole run are implausible is refused."""
    days = simulation.clock.size * simulation.clock.step / DAY
    for series, series_counts in counts.items():
        with about(job.inputs[series].label):
            judge_series(job.inputs[series].raster, series_counts, days)
        warn_of_gaps(job.inputs[series], series_counts.pop("gaps", 0), series_counts.pop("in_reach", 0))
        del series_counts["sum"]
    return counts
