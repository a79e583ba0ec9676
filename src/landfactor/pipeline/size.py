"""How big a job is, and the limits on that."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from landfactor.engine.job import Job
from landfactor.engine.maps import BANDS
from landfactor.engine.simulate import BLOCK_VALUES
from landfactor.errors import LandfactorError
from landfactor.geo.cover import Layout
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Simulation
from landfactor.pipeline.settings import Limits

MOST_IN_RECTANGLE = 1e12  # pixels; a GeoTIFF's index grows with them, and this holds the world at 30 m
BASE_MEMORY_GB = 0.5

# Rough sizes, from measured runs
COVER_BYTES = 40  # for each pixel: its place, location and area
GEOTIFF_BYTES = 12  # for each pixel and indicator: three compressed bands with overviews, and a copy on its way
SERIES_BYTES = 60.0  # for each pixel and step, where the weather is as fine as the grid
FINER_SOURCE_BYTES = 60_000_000  # while a worker averages a finer map
WORKING_COPIES = 3  # of a tile's arrays
BLOCKS_IN_MEMORY = 2.5  # one is read while another is used
PACKED_SHARE = 0.15  # that aligned tiles and maps keep of their size, as many values repeat
ROW_MEMORY_BYTES = 400  # for each location and flow
ROW_DISK_BYTES = 600  # likewise: three rows of factors.csv, and one of qualities.csv
LOCATION_BYTES = 7000  # its shape and names in memory
USUALLY_MAPPED = 8  # flows, each of which has a map of its own


@dataclass(frozen=True)
class Size:
    """Estimates for a job; memory is for the given number of workers."""

    locations: int
    pixels: int
    tiles: int
    time_steps: int
    memory_gb: float
    disk_gb: float
    understood: dict[str, str] = field(default_factory=dict, compare=False, repr=False)  # a line for each input


def _refuse(amount: float, what: str, limits: Limits, key: str, remedy: str) -> None:
    if amount > getattr(limits, key):
        raise LandfactorError(
            f"the job has about {amount:.2g} {what}, and the limit is {getattr(limits, key):.2g}. {remedy}; "
            f"or, if you mean it, add limits: {{{key}: {1.5 * amount:.1e}}} to the pipeline."
        )


def refuse_too_many_pixels(layout: Layout, limits: Limits) -> None:
    _refuse(layout.pixel_count, "pixels", limits, "pixels", "Check the resolution")
    rectangle = float(layout.extent.height) * layout.extent.width
    if rectangle > MOST_IN_RECTANGLE:
        raise LandfactorError(
            f"the maps' rectangle would have {rectangle:.2g} pixels, and the limit is {MOST_IN_RECTANGLE:.2g}. Take a "
            "coarser resolution, or run far-apart places one by one."
        )


def _simulations(job: Job) -> list[Simulation]:
    return [calculation.simulation for calculation in job.calculations.values() if calculation.simulation]


def _steps(job: Job) -> int:
    return max((simulation.clock.size for simulation in _simulations(job)), default=0)


def refuse_too_much_work(job: Job, limits: Limits) -> None:
    pixels = float(job.layout.pixel_count)
    _refuse(pixels * _steps(job), "pixel-steps", limits, "pixel_steps", "Check the period and the resolution")
    for name, source in job.sources.items():
        cells = pixels * source.cells_per_pixel
        _refuse(cells, f"cells of {name} to read", limits, "source_cells", "Use a coarser source")


def _variants(calculation: Calculation) -> int:
    return len({calculation.variant(flow) for flow in calculation.flows})


def _land_bytes_per_pixel(job: Job) -> int:
    return COVER_BYTES + 8 * (len(job.inputs) + len(job.mapped_classes)) + 12 * 4 * len(job.monthly)


def _kept_bytes_per_pixel(job: Job) -> int:
    """The bytes that a tile's land and its simulations keep for each pixel."""
    return _land_bytes_per_pixel(job) + sum(simulation.bytes_per_pixel for simulation in _simulations(job))


def _table_rows(job: Job) -> int:
    return len(job.region.locations) * sum(len(calculation.flows) for calculation in job.calculations.values())


def _memory_gb(job: Job, workers: int) -> float:
    pixels = job.layout.pixel_count
    factor_maps = max(map(_variants, job.calculations.values()), default=0)
    of_tile = min(pixels, job.tile_size**2) * (WORKING_COPIES * _kept_bytes_per_pixel(job) + 8 * factor_maps)
    if any(source.cells_per_pixel > 1 for source in job.inputs.values()):
        of_tile += FINER_SOURCE_BYTES
    of_series = min(BLOCKS_IN_MEMORY * 4 * BLOCK_VALUES, SERIES_BYTES * pixels * _steps(job))
    districts = max(1, workers // 4)
    of_tables = ROW_MEMORY_BYTES * _table_rows(job) + LOCATION_BYTES * len(job.region.ids)
    return BASE_MEMORY_GB + (min(workers, len(job.tiles)) * of_tile + districts * of_series + of_tables) / 1e9


def _disk_gb(job: Job) -> float:
    maps = len(job.mapped_classes)
    for calculation in job.calculations.values():
        of_flows = max(_variants(calculation), min(USUALLY_MAPPED, len(calculation.flows)))
        maps += len(BANDS) + len(calculation.indicator.layers) + of_flows * job.rules.has_flow_maps
    states = sum(simulation.bytes_per_pixel for simulation in _simulations(job) if simulation.keeps_checkpoints)
    packed = (_land_bytes_per_pixel(job) + 4 * maps) * PACKED_SHARE
    per_pixel = packed + states + GEOTIFF_BYTES * len(job.calculations)
    return (job.layout.pixel_count * per_pixel + ROW_DISK_BYTES * _table_rows(job)) / 1e9


def estimate(job: Job, workers: int) -> Size:
    return Size(
        locations=len(job.region.ids),
        pixels=job.layout.pixel_count,
        tiles=len(job.tiles),
        time_steps=_steps(job),
        memory_gb=round(_memory_gb(job, workers), 1),
        disk_gb=float(f"{_disk_gb(job) + 0.005:.2g}"),
    )


def refuse_without_room(needed_gb: float, folder: Path) -> None:
    free = shutil.disk_usage(folder).free / 1e9
    if free < needed_gb / 2:  # the estimate is good to a factor of 2
        raise LandfactorError(
            f"{folder}: has {free:.2g} GB free, and the run needs about {needed_gb:.2g}. Free some space."
        )
