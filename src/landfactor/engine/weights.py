"""Which land each flow is averaged over in each location, and the weights of that land."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.scheduler import Executor
from landfactor.flows import family, land_classes, lineage
from landfactor.indicators.protocol import Choice, Indicator, Land

# Land that is less than both does not count as occurring.
LEAST_KM2, LEAST_SHARE = 100.0, 0.001


class Weights:
    """A tile's parts, followed by one for each pixel in the location that stands for all."""

    def __init__(self, job: Job, land: Land, part_shares: dict[str, Array] | None) -> None:
        self.cover, self.part_shares, self.has_overall = land.cover, part_shares, bool(job.region.overall)
        self.shares = (
            land.shares
            if part_shares is None
            else {name: self.cover.by_pixel(share) for name, share in part_shares.items()}
        )
        self.overall, self._of = len(job.region.ids), dict[str | None, Array]()

    def _joined(self, of_parts: Array, of_pixels: Array) -> Array:
        return np.concatenate([of_parts, of_pixels]) if self.has_overall else of_parts

    @cached_property
    def location(self) -> Array:
        return self._joined(self.cover.location, np.full(len(self.cover.pixels), self.overall, np.int32))

    @cached_property
    def pixel(self) -> Array:
        return self._joined(self.cover.pixel, np.arange(len(self.cover.pixels), dtype=np.int32))

    def share(self, land: str) -> Array:
        """Of each pixel, for a class with its descendants."""
        return sum(
            (self.shares[name] for name in family(land) if name in self.shares), np.zeros(len(self.cover.pixels))
        )

    def of(self, land: str | None) -> Array:
        """km2 of each part; None is all land."""
        if land not in self._of:
            cover = self.cover
            of_pixels = self.share(land) if land else np.ones(len(cover.pixels))
            of_parts = of_pixels[cover.pixel]
            if land and self.part_shares:
                of_parts = sum(
                    (self.part_shares[name] for name in family(land) if name in self.part_shares), 0 * of_parts
                )
            self._of[land] = self._joined(cover.area * of_parts, cover.pixel_area * of_pixels)
        return self._of[land]


def weights_by_indicator(job: Job, land: Land, names: list[str]) -> dict[str, Weights]:
    """Indicators that take the map's shares as they are use the same weights."""
    plain = Weights(job, land, None)
    own = {name: job.indicators[name].part_shares(land) for name in names}
    return {name: plain if shares is None else Weights(job, land, shares) for name, shares in own.items()}


@dataclass(frozen=True)
class Averaging:
    """For one indicator: the areas, and for each flow and choice the locations that make it."""

    area_km2: dict[str | None, Array]  # of each location, for each class with its descendants, and in all
    mapped: list[str]
    choices: dict[str, dict[Choice, Array]]

    @cached_property
    def wanted(self) -> dict[tuple[str, str | None], Array]:
        """Each distinct pair of variant and land, with the locations that need it."""
        wanted: dict[tuple[str, str | None], Array] = defaultdict(lambda: np.zeros(len(self.area_km2[None]), bool))
        for choices in self.choices.values():
            for choice, locations in choices.items():
                for land in {choice.land, choice.coverage_land or choice.land}:
                    wanted[choice.variant, land] |= locations
        return dict(wanted)


def _tile_areas(work: Work, number: int) -> dict[str, dict[str | None, Array]]:
    job, land = work.job, work.pieces.load(f"land-{number}")
    size, areas, known = len(job.region.locations), {}, {}
    for name, weights in weights_by_indicator(job, land, list(job.indicators)).items():
        if weights not in known:
            lands = {None, *(ancestor for mapped in weights.shares for ancestor in lineage(mapped))}
            known[weights] = {land: np.bincount(weights.location, weights.of(land), size) for land in lands}
            known[weights] |= {f"={name}": np.array(share.sum()) for name, share in weights.shares.items()}
        areas[name] = known[weights]
    return areas


def _averaging(indicator: Indicator, sums: dict[str | None, Array], by_region: bool) -> Averaging:
    total = sums[None]
    area = {land: sums.get(land, 0 * total) for land in (None, *land_classes())}
    choices: dict[str, dict[Choice, Array]] = {}
    for flow in indicator.flows:
        # The margin keeps land of exactly a limit's size on one side of it, however it was added up.
        occurs = np.array(
            [
                (area[land] > 0) & (area[land] * (1 + 1e-9) >= np.minimum(LEAST_KM2, LEAST_SHARE * total))
                for land in lineage(flow)
            ]
        )
        patterns, of_location = np.unique(occurs, axis=1, return_inverse=True)
        choices[flow] = {}
        for number, pattern in enumerate(patterns.T):
            if choice := indicator.choose(flow, dict(zip(lineage(flow), pattern)).__getitem__, by_region):
                choices[flow][choice] = choices[flow].get(choice, False) | (of_location.ravel() == number)
    return Averaging(area, [name for name in land_classes() if sums.get(f"={name}", 0) > 0], choices)


def decide(work: Work, executor: Executor, tiles: list[int]) -> dict[str, Averaging]:
    totals: dict[str, dict[str | None, Array]] = {name: {} for name in work.job.indicators}
    for found in executor.map("Surveying", _tile_areas, tiles, work):
        for name, areas in found.items():
            totals[name] |= {land: totals[name].get(land, 0) + area for land, area in areas.items()}
    by_region = work.job.pipeline.weighting == "region"
    return {name: _averaging(indicator, totals[name], by_region) for name, indicator in work.job.indicators.items()}
