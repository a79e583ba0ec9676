"""What an occupation factor is multiplied by to give `to`: half of the regeneration time, as a rule."""

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.flows import transformation_scale
from landfactor.flows.placed import ANY
from landfactor.indicators.method import OWN_TO, Factors, Land, Scale
from landfactor.sources.legends import zone_names


def _scale(job: Job, name: str, flow: str, location: str) -> Scale:
    indicator = job.averaged_as(name).indicator
    if indicator.gives_own_to:
        return OWN_TO
    if "occupation" not in indicator.kinds:
        return 1.0
    regeneration = job.rules.regeneration
    zones = [*zone_names("ecozone"), ANY] if regeneration.depends_on_ecozone and "ecozone" in job.inputs else [ANY]
    years = [regeneration.years(location, flow, indicator.name, zone) for zone in zones]
    scales = tuple(float(transformation_scale("to", duration, job.rules.is_permanent)) for duration in years)
    return scales[0] if len(set(scales)) == 1 else scales


def scales_by_location(job: Job, name: str, flow: str) -> dict[Scale, Array]:
    """Each distinct scale of one flow, with a flag for each location that has it."""
    locations = job.region.locations
    general = _scale(job, name, flow, ANY)
    scales = {general: np.ones(len(locations), bool)}
    with_own_rows = job.rules.regeneration.locations
    for place, location in enumerate(locations if with_own_rows else ()):
        if location in with_own_rows:
            scales[general][place] = False
            scales.setdefault(_scale(job, name, flow, location), np.zeros(len(locations), bool))[place] = True
    return scales


def on_pixels(scale: float | tuple[float, ...], land: Land) -> Array:
    """One number for each pixel, or one for all."""
    if isinstance(scale, float):
        return np.array(scale)
    return np.array(scale).take(land.zones("ecozone"))  # no zone is -1, and so takes the last


def pixel_to(job: Job, name: str, land: Land, factors: Factors, flow: str) -> Array:
    """Each pixel's `to`, with the regeneration time of the location that holds most of it."""
    variant = job.calculations[name].variant(flow)
    to = None
    for scale, locations in scales_by_location(job, name, flow).items():
        if scale is OWN_TO:
            return factors.own_to(variant)
        scaled = factors.of(variant) * on_pixels(scale, land)
        # The first scale is the general one, and each further one is that of some locations.
        to = scaled if to is None else np.where(locations[land.cover.owner], scaled, to)
    assert to is not None
    return to
