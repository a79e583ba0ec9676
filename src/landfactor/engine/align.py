"""The passes over the tiles that come before any model runs: aligning the maps, and surveying them."""

from collections import Counter, defaultdict

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.scheduler import Executor
from landfactor.errors import LandfactorError, Problems, about, listing, warn
from landfactor.indicators.parameter_tables import zone_names
from landfactor.indicators.protocol import Land
from landfactor.sources.alignment import majority
from landfactor.sources.probe import TOLERATED_OUT_OF_RANGE

Counts = dict[str, Counter[str]]  # by input
_LAND, _UNMAPPED = "km2", "km2 without land use"  # among the counts, by location
NOTABLE_LOSS = 0.05  # of the pixels or the area; less is only counted


def align_tile(job: Job, number: int) -> tuple[Land | None, Counts, list[str]]:
    cover, problems = job.layout.cover(job.tiles[number]), Problems()
    counts: Counts = defaultdict(Counter)
    if cover is None:
        return None, {}, []
    land = Land(cover, {}, {})
    for name, found in job.inputs.items():
        if found.quantity.kind == "series":
            continue
        counts[name].update(pixels=len(cover.pixels))
        with problems.collect():
            if name == "land_use":
                land.shares, known = found.class_shares(cover.pixels, counts[name])
                for key, area in ((_LAND, cover.area), (_UNMAPPED, cover.area * ~known[cover.pixel])):
                    km2 = np.bincount(cover.location, area)
                    counts[key].update({job.region.ids[at]: km2[at] for at in np.flatnonzero(km2)})
            elif found.quantity.kind == "classes":
                shares, _ = found.class_shares(cover.pixels, counts[name])
                land.layers[name] = majority(shares, zone_names(name), len(cover.pixels))
            else:
                land.layers[name] = found.mean(cover.pixels, counts[name])
    return land, dict(counts), problems.found


def _prepare_tile(work: Work, number: int) -> tuple[bool, Counts, list[str]]:
    if not work.pieces.has(f"aligned-{number}"):
        land, counts, problems = align_tile(work.job, number)
        if problems:
            return False, counts, problems
        work.pieces.save(f"land-{number}", land)
        work.pieces.save(f"aligned-{number}", (land is not None, counts, []))
    return work.pieces.load(f"aligned-{number}")


def add_counts(total: Counts, more: Counts) -> None:
    for name, counts in more.items():
        total.setdefault(name, Counter()).update(counts)


def _warn_of_unmapped_land(job: Job, land: Counter[str], unmapped: Counter[str]) -> None:
    thin = [name for name, km2 in unmapped.most_common() if km2 > NOTABLE_LOSS * land[name]]
    if thin:
        parts = listing(f"{unmapped[name] / land[name]:.0%} of {name}" for name in thin)
        warn(
            f"{job.inputs['land_use'].label}: says nothing about {parts}. The factors hold for the rest, and their "
            "coverage does not show this. Check for missing tiles; on a coast, set fill."
        )


def judge_counts(job: Job, counts: Counts, problems: Problems) -> None:
    land, unmapped = counts.pop(_LAND, Counter()), counts.pop(_UNMAPPED, Counter())
    for name, found in counts.items() if not problems.found else ():
        label, pixels = job.inputs[name].label, found["pixels"]
        is_needed = any(name in indicator.uses for indicator in job.indicators.values())
        if found["missing"] == pixels and is_needed:
            remedy = "Check classes and the file" if job.inputs[name].classes else "Check the file and nodata"
            problems.add(f"{label}: has no value anywhere in the region. {remedy}; on a coast, set fill.")
        elif found["out_of_range"]:
            warn(f"{label}: implausible values in {found['out_of_range']:,} of {pixels:,} pixels count as missing.")
        if found["lacking_records"] > NOTABLE_LOSS * pixels:
            warn(
                f"{label}: {found['lacking_records']:,} of {pixels:,} pixels lack values for over 5% of the time. "
                "Their mean is over the rest, which may leave a season out."
            )
        if found["overlapping"]:
            warn(f"{label}: polygons of different classes overlap in {found['overlapping']:,} pixels, and share them.")
        if found["shares_above_one"] > TOLERATED_OUT_OF_RANGE * pixels:
            problems.add(
                f"{label}: the shares add up to more than 1 in {found['shares_above_one']:,} pixels. Give "
                "each piece of land one class."
            )
    problems.raise_any()
    _warn_of_unmapped_land(job, land, unmapped)


def prepare(work: Work, executor: Executor) -> tuple[list[int], Counts]:
    """The tiles that hold land, and how many pixels each input lacked or had filled."""
    tiles, problems = [], Problems()
    counts: Counts = {}
    numbers = range(len(work.job.tiles))
    for number, (has_land, more, found) in zip(numbers, executor.map("Aligning maps", _prepare_tile, numbers, work)):
        tiles += [number] * has_land
        add_counts(counts, more)
        problems.add(*found)
        if len(problems.found) >= 10:
            break
    judge_counts(work.job, counts, problems)
    if not tiles:
        raise LandfactorError("region: covers no pixel. Check its shapes and the grid's crs.")
    return tiles, counts


def _survey_tile(work: Work, number: int) -> dict[str, dict[str, Array]]:
    land = work.pieces.load(f"land-{number}")
    return {name: indicator.survey(land) for name, indicator in work.job.indicators.items()}


def survey(work: Work, executor: Executor, tiles: list[int]) -> None:
    totals: dict[str, dict[str, Array]] = {name: {} for name in work.job.indicators}
    for found in executor.map("Surveying", _survey_tile, tiles, work):
        for name, sums in found.items():
            totals[name] = {key: np.add(totals[name].get(key, 0), value) for key, value in sums.items()}
    for name, indicator in work.job.indicators.items():
        with about(f"indicators.{name}"):
            indicator.settle(totals[name])
