"""How big a job is, and the limits on that."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from landfactor.engine.job import Job
from landfactor.errors import LandfactorError
from landfactor.geo.cover import Layout
from landfactor.pipeline.settings import Limits

EXTENT_PER_PIXEL = 100  # the maps' rectangle may have this many times the pixel limit
BASE_MEMORY_GB = 0.5
BLOCK_VALUES = 64_000_000  # of all series together, in one block of time


@dataclass(frozen=True)
class Size:
    """Estimates for a job; memory is for the given number of workers."""

    locations: int
    pixels: int
    tiles: int
    time_steps: int
    memory_gb: float
    disk_gb: float


def _refuse(amount: float, what: str, limits: Limits, key: str, remedy: str, factor: float = 1) -> None:
    if amount > getattr(limits, key) * factor:
        raise LandfactorError(
            f"the job has about {amount:.2g} {what}, and the limit is {getattr(limits, key) * factor:.2g}. {remedy}; "
            f"or, if you mean it, add limits: {{{key}: {1.5 * amount / factor:.1e}}} to the pipeline."
        )


def refuse_too_many_pixels(layout: Layout, limits: Limits) -> None:
    _refuse(layout.pixel_count, "pixels", limits, "pixels", "Check the resolution")
    rectangle = float(layout.extent.height) * layout.extent.width
    _refuse(
        rectangle,
        "pixels in its maps' rectangle",
        limits,
        "pixels",
        "Run far-apart places one by one",
        EXTENT_PER_PIXEL,
    )


def _steps(job: Job) -> int:
    return max([0, *(found.simulation.clock.size for found in job.indicators.values() if found.simulation)])


def refuse_too_much_work(job: Job) -> None:
    limits, pixels = job.pipeline.limits, float(job.layout.pixel_count)
    _refuse(pixels * _steps(job), "pixel-steps", limits, "pixel_steps", "Check the period and the resolution")
    for name, found in job.inputs.items():
        _refuse(
            pixels * found.cells_per_pixel, f"cells of {name} to read", limits, "source_cells", "Use a coarser source"
        )


def estimate(job: Job, workers: int) -> Size:
    pixels, steps = job.layout.pixel_count, _steps(job)
    variants = {name: len({found.variant(flow) for flow in found.flows}) for name, found in job.indicators.items()}
    maps = sum(
        3 + len(found.layers) + max(variants[name], min(8, len(found.flows))) for name, found in job.indicators.items()
    )
    classes = len(job.inputs["land_use"].classes) if "land_use" in job.inputs else 0
    lanes = sum(1 + variants[name] for name, found in job.indicators.items() if found.simulation)
    layers = max(
        [
            0,
            *(
                found.options.layers
                for found in job.indicators.values()
                if getattr(found.options, "model", "") == "cipam"
            ),
        ]
    )
    per_pixel = 40 + 8 * (len(job.inputs) + classes) + lanes * (120 + 24 * layers)
    tile = min(pixels, job.tile_size**2)
    working = tile * (3 * per_pixel + 8 * max(variants.values())) + 60e6 * any(
        f.cells_per_pixel > 1 for f in job.inputs.values()
    )
    blocks = min(2.5 * 4 * BLOCK_VALUES, 60.0 * pixels * steps) * max(1, workers // 4)
    memory = BASE_MEMORY_GB + (min(workers, len(job.tiles)) * working + blocks) / 1e9
    disk = pixels * (per_pixel + 4 * (maps + classes) + 28 * len(job.indicators)) / 1e9
    return Size(len(job.region.ids), pixels, len(job.tiles), steps, round(memory, 1), float(f"{disk + 0.005:.2g}"))


def refuse_without_room(needed_gb: float, folder: Path) -> None:
    free = shutil.disk_usage(folder).free / 1e9
    if free < needed_gb / 2:  # the estimate ignores compression
        raise LandfactorError(
            f"{folder}: has {free:.2g} GB free, and the run needs about {needed_gb:.2g}. Free some space."
        )
