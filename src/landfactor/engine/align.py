"""Bringing the map inputs onto one tile's pixels, and judging what they lacked."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.history import ChangeTally, tile_changes
from landfactor.engine.job import Job
from landfactor.engine.seeing import seen_in
from landfactor.errors import Problems, listing, warn
from landfactor.geo.cover import Cover
from landfactor.geo.grid import Pixels, Window
from landfactor.indicators.method import Land
from landfactor.indicators.zones import look_up
from landfactor.sources.alignment import majority
from landfactor.sources.inputs import Input
from landfactor.sources.land_use import divided_forest
from landfactor.sources.legends import zone_names
from landfactor.sources.monthly import Monthly, monthly_means
from landfactor.sources.nearest import Distances
from landfactor.sources.probe import TOLERATED_OUT_OF_RANGE
from landfactor.sources.products import density
from landfactor.sources.seen import Seen

Counts = dict[str, Counter[str]]  # for each input: how many pixels or values were missing, filled and so on
NOTABLE_LOSS = 0.05  # of the pixels or the area; less is only counted


def add_counts(total: Counts, more: Mapping[str, Mapping[str, float]]) -> None:
    for name, counts in more.items():
        total.setdefault(name, Counter()).update(counts)


@dataclass
class Tally:
    """What aligning found in some tiles."""

    counts: Counts = field(default_factory=dict)
    land_km2: Counter[str] = field(default_factory=Counter)  # by location
    unmapped_km2: Counter[str] = field(default_factory=Counter)  # of which the land-use map says nothing
    zone_km2: Counter[tuple[str, str, str]] = field(default_factory=Counter)  # by location, input and zone
    distances: dict[str, Distances] = field(default_factory=dict)  # for each input from stations
    problems: list[str] = field(default_factory=list)
    seen: dict[str, Seen] = field(default_factory=dict)  # the values of each map
    changes: ChangeTally = field(default_factory=ChangeTally)

    def add(self, other: "Tally") -> None:
        add_counts(self.counts, other.counts)
        self.land_km2.update(other.land_km2)
        self.unmapped_km2.update(other.unmapped_km2)
        self.zone_km2.update(other.zone_km2)
        self.changes.add(other.changes)
        for name, distances in other.distances.items():
            self.distances.setdefault(name, Distances()).add(distances)
        for name, seen in other.seen.items():
            self.seen.setdefault(name, Seen()).add(seen)
        self.problems += [problem for problem in other.problems if problem not in self.problems]


def _km2_by_location(job: Job, cover: Cover, of_part: Array) -> Counter[str]:
    first_parts = np.flatnonzero(np.diff(cover.location, prepend=-1))
    totals = zip(cover.location[first_parts], np.add.reduceat(of_part, first_parts))
    return Counter({job.region.ids[place]: km2 for place, km2 in totals if km2})


def align_layer(source: Input, pixels: Pixels, counts: Counter[str]) -> Array:
    """A map of numbers as its mean over each pixel, and a class map as each pixel's largest class.

    A named zone is given as its place, or -1. Any other class is given as its code, or NaN.
    """
    if source.quantity.kind != "classes":
        return source.mean(pixels, counts)
    shares, _ = source.class_shares(pixels, counts)
    if zones := zone_names(source.name):
        return majority(shares, zones, len(pixels))
    codes = sorted(shares, key=float)
    return look_up(codes, majority(shares, codes, len(pixels)))


def align_land_use(job: Job, pixels: Pixels, counts: Counts) -> tuple[dict[str, Array], Array]:
    """Each class's share of each pixel, and the pixels of which the land-use map says anything."""
    shares, is_mapped = job.inputs["land_use"].class_shares(pixels, counts.setdefault("land_use", Counter()))
    if "forest_management" in job.inputs:
        counts["forest_management"] = Counter(pixels=len(pixels))
        shares = divided_forest(shares, job.inputs["forest_management"], pixels, counts["forest_management"])
    return shares, is_mapped


def _km2_by_zone(job: Job, cover: Cover, layers: Mapping[str, Array]) -> Counter[tuple[str, str, str]]:
    totals: Counter[tuple[str, str, str]] = Counter()
    for name, zones in layers.items():
        if names := zone_names(name):
            slots = len(names) + 1  # the first is for no zone
            km2 = np.bincount(cover.location * slots + zones.take(cover.pixel) + 1, cover.area)
            for location, slot in zip(*np.divmod(np.flatnonzero(km2), slots)):
                if slot:
                    totals[job.region.ids[location], name, names[slot - 1]] = km2[location * slots + slot]
    return totals


def align_tile(job: Job, tile: Window) -> tuple[Land | None, Tally]:
    """The land is None where the region covers no pixel, and incomplete where the tally has problems."""
    tally = Tally()
    cover = job.layout.cover(tile)
    if cover is None:
        return None, tally
    problems = Problems()
    layers: dict[str, Array] = {}
    shares: dict[str, Array] = {}
    months: dict[str, Monthly] = {}
    for name, source in job.inputs.items():
        if source.network:
            tally.distances[name] = source.network.chains(cover.pixels).distances
        if name == "forest_management" or (source.quantity.kind == "series" and name not in job.monthly):
            continue
        counts = tally.counts[name] = Counter(pixels=len(cover.pixels))
        with problems.collect():
            if name == "land_use":
                shares, is_mapped = align_land_use(job, cover.pixels, tally.counts)
                tally.land_km2 = _km2_by_location(job, cover, cover.area)
                tally.unmapped_km2 = _km2_by_location(job, cover, cover.area * ~is_mapped.take(cover.pixel))
            elif name in job.monthly:
                assert job.rules.period is not None
                months[name] = monthly_means(source, cover.pixels, job.rules.period, counts)
                # Where no indicator uses the layer, it only tells which pixels have a value.
                is_unused = name in job.only_monthly or source.quantity.kind == "series"
                layers[name] = months[name].january if is_unused else align_layer(source, cover.pixels, Counter())
            else:
                layers[name] = align_layer(source, cover.pixels, counts)
    changes = None
    if job.history:
        with problems.collect():
            changes, tally.changes, of_maps = tile_changes(job.history, job.region, cover)
            tally.counts |= of_maps
    densities = {}
    for product in job.products:
        counts = tally.counts[product.land] = Counter(pixels=len(cover.pixels))
        with problems.collect():
            densities[product.land] = density(product.amounts, cover.pixels, counts)
    tally.zone_km2 = _km2_by_zone(job, cover, layers)
    tally.problems = problems.found
    land = Land(cover, layers, shares, months, changes=changes, densities=densities)
    tally.seen = seen_in(job.inputs, land)
    return land, tally


def _warn_of_unmapped_land(job: Job, tally: Tally) -> None:
    shares = {name: km2 / tally.land_km2[name] for name, km2 in tally.unmapped_km2.most_common()}
    notable = [f"{share:.0%} of {name}" for name, share in shares.items() if share > NOTABLE_LOSS]
    if notable:
        warn(
            f"{job.inputs['land_use'].label}: says nothing about {listing(notable)}. The factors hold for the rest, "
            "and their coverage does not show this. Check for missing tiles; on a coast, set fill."
        )


def _judge_input(source: Input, counts: Counter[str], is_needed: bool, problems: Problems) -> None:
    label = source.label
    pixels = counts["pixels"]
    if counts["missing"] == pixels and is_needed and not source.quantity.may_be_empty:
        remedy = "Check classes and the file" if source.classes else "Check the file and nodata"
        problems.add(f"{label}: has no value anywhere in the region. {remedy}; on a coast, set fill.")
    elif counts["out_of_range"]:
        warn(f"{label}: implausible values in {counts['out_of_range']:,} of {pixels:,} pixels count as missing.")
    if counts["lacking_records"] > NOTABLE_LOSS * pixels:
        warn(
            f"{label}: {counts['lacking_records']:,} of {pixels:,} pixels lack values for over 5% of the time. "
            "Their mean is over the rest, which may leave a season out."
        )
    if counts["months_kept"] > NOTABLE_LOSS * pixels:
        warn(
            f"{label}: {counts['months_kept']:,} of {pixels:,} pixels have months without a value, which keep the last."
        )
    if counts["overlapping"]:
        warn(f"{label}: polygons of different classes overlap in {counts['overlapping']:,} pixels, and share them.")
    if counts["shares_above_one"] > TOLERATED_OUT_OF_RANGE * pixels:
        problems.add(
            f"{label}: the shares add up to more than 1 in {counts['shares_above_one']:,} pixels. Give "
            "each piece of land one class."
        )


def _judge_legend(land_use: Input, counts: Counter[str], problems: Problems) -> None:
    if counts["missing"] == counts["pixels"] and counts["ignored"]:
        problems.add(
            f"{land_use.label}: its legend gives a land class to no cell of the region, so all are ignored. Under "
            "classes, use the codes that the cells hold, not their category names or colours."
        )


def _judge_distances(source: Input, distances: Distances, problems: Problems) -> None:
    assert source.network is not None
    beyond = f"no station within {source.network.stations.max_km:g} km"
    if distances.out_of_reach == distances.pixels:
        problems.add(f"{source.label}: has {beyond} of the region. Check their coordinates, or raise max_distance.")
    elif distances.out_of_reach:
        warn(
            f"{source.label}: {distances.out_of_reach:,} of {distances.pixels:,} pixels have {beyond}, and so no value."
        )


def judge(job: Job, tally: Tally) -> None:
    """Raise or warn for the tally of all tiles."""
    problems = Problems()
    problems.add(*tally.problems)
    problems.raise_any()
    for name, distances in tally.distances.items():
        _judge_distances(job.inputs[name], distances, problems)
    problems.raise_any()
    needed = {used for name in job.calculations for used in job.inputs_of(name)}
    for name, counts in tally.counts.items():
        _judge_input(job.sources[name], counts, name in needed, problems)
    for product in job.products:
        if product.land in tally.counts and not tally.counts[product.land]["with_amount"]:
            problems.add(
                f"{product.amounts.label}: has no amount above 0 anywhere in the region. Check the file, its crs and "
                "nodata, or remove the product."
            )
    if "land_use" in tally.counts:
        _judge_legend(job.inputs["land_use"], tally.counts["land_use"], problems)
    problems.raise_any()
    _warn_of_unmapped_land(job, tally)
