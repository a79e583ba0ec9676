"""Adding one tile's factor maps up by location and by zone, in a form that can be merged across tiles."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.assess import as_mapped, mapped_shares
from landfactor.engine.averaging import Average, Averaging
from landfactor.engine.job import Job
from landfactor.engine.scales import on_pixels
from landfactor.engine.weights import Weights
from landfactor.geo.parts import Parts
from landfactor.geo.statistics import Summary
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import OWN_TO, Factors, Land
from landfactor.sources.products import PREFIX as OF_PRODUCT

MERGE_EVERY = 16  # tiles


def _gather(own: dict[Any, list[Summary]], more: dict[Any, list[Summary]]) -> None:
    for key, summaries in more.items():
        held = own.get(key, []) + summaries
        own[key] = [Summary.merged(held)] if len(held) >= MERGE_EVERY else held


@dataclass
class Sums:
    """What one indicator adds up to over some tiles."""

    by_location: dict[int, list[Summary]] = field(default_factory=dict)  # by `Averaging.places`
    by_zone: dict[tuple[str, str], list[Summary]] = field(default_factory=dict)  # by layer and land class
    pixels: Counter[str] = field(default_factory=Counter)  # how many, and why some have no value
    cautions: Counter[str] = field(default_factory=Counter)  # the pixels that each warning is about
    lowest: float = 0.0  # of the GeoTIFF's bands

    def add(self, other: "Sums") -> None:
        _gather(self.by_location, other.by_location)
        _gather(self.by_zone, other.by_zone)
        self.pixels.update(other.pixels)
        self.cautions.update(other.cautions)
        self.lowest = min(self.lowest, other.lowest)


def companion_names(average: Average, shares: Iterable[str]) -> list[str]:
    """What is averaged beside the factor. `shares` are the indicator's."""
    names = ["reference", *sorted(shares)]
    if isinstance(average.scale, tuple):
        names += ["scale", "plain"]
    if average.over and average.over.startswith(OF_PRODUCT):
        names.append("km2_per_amount")
    return names


def _summary(land: Land, factors: Factors, weights: Weights, average: Average, locations: Array) -> Summary:
    """One average's summary in a tile, for the flagged locations.

    Its companions are those that `companion_names` lists, and then any error terms.
    """
    assessment = factors.assessment
    variant = average.variant
    held = weights.held(average.over, factors.sites_of(variant))
    values = factors.own_to(variant) if average.scale is OWN_TO else factors.of(variant)
    companions = {name: factors.on_pixels(share(variant)) for name, share in assessment.shares.items()}
    companions["reference"] = factors.reference_of(variant)
    if average.over and average.over in land.densities:
        density = land.densities[average.over]
        companions["km2_per_amount"] = np.divide(1, density, out=np.zeros(len(land)), where=density > 0)
    for_errors = held
    if isinstance(average.scale, tuple):
        scale = on_pixels(average.scale, land)
        companions |= {"reference": companions["reference"] * scale, "scale": scale, "plain": values}
        values = values * scale
        for_errors = held._replace(km2=held.km2 * scale.take(held.pixel))
    names = companion_names(average, assessment.shares)
    summary = Summary.of(held, locations, values, [companions[name] for name in names])
    if average.scale is OWN_TO:
        return summary
    if assessment.error_terms:
        return summary.with_companions(assessment.error_terms(variant, for_errors.known(values, summary.groups)))
    if assessment.range:
        reaches = [for_errors.totals(reach, where_known=values)[summary.groups] for reach in factors.reaches(variant)]
        return summary.with_companions(np.column_stack(reaches))
    return summary


def _summaries(land: Land, factors: Factors, weights: Weights, average: Average, locations: Array) -> list[Summary]:
    """One average's summaries for the flagged locations.

    The overall one is merged from the others, so that no pixel is summed twice.
    """
    if weights.makes_overall is None or weights.overall is None or not locations[weights.overall]:
        return [_summary(land, factors, weights, average, locations)]
    of_each = _summary(land, factors, weights, average, locations | weights.makes_overall)
    return [of_each.only(locations), of_each.only(weights.makes_overall).as_one(weights.overall)]


def _by_location(land: Land, factors: Factors, weights: Weights, averaging: Averaging) -> dict[int, list[Summary]]:
    """A fallback is summed only where what comes before it has no data in this tile.

    That is enough: a fallback is used only if that holds in every tile, and then every tile has summed it.
    """
    nowhere = np.zeros(len(averaging.total_km2), bool)
    is_present = nowhere.copy()
    is_present[weights.locations_present] = True
    is_present[-1] = True  # the whole region
    summaries: dict[int, list[Summary]] = {}
    is_summed: dict[Average, Array] = {}
    has_data: dict[Average, Array] = {}
    waiting = [(chain, locations & is_present) for chain, locations in averaging.chains.items()]
    while waiting:
        wanted: dict[Average, Array] = {}
        for (average, *_), locations in waiting:
            wanted[average] = wanted.get(average, nowhere) | (locations & ~is_summed.get(average, nowhere))
        for average, locations in wanted.items():
            known = has_data.setdefault(average, nowhere.copy())
            if locations.any():
                is_summed[average] = is_summed.get(average, nowhere) | locations
                for summary in _summaries(land, factors, weights, average, locations):
                    summaries.setdefault(averaging.places[average], []).append(summary)
                    known[summary.groups[summary.weight > 0]] = True
        waiting = [(chain[1:], locations & ~has_data[chain[0]]) for chain, locations in waiting if len(chain) > 1]
    return summaries


def _by_zone(
    calculation: Calculation, factors: Factors, weights: Weights, shares: Mapping[str, Array]
) -> dict[tuple[str, str], list[Summary]]:
    def summary(parts: Parts, values: Array) -> list[Summary]:
        return [Summary.of(parts, np.ones(parts.rows, bool), values)]

    summaries = {}
    for flow, share in shares.items():
        variant = calculation.variant(flow)
        parts = weights.held_by_zone(("as mapped", flow), share, factors.sites_of(variant))
        summaries["factor", flow] = summary(parts, factors.of(variant))
    for spread in calculation.indicator.spreads:
        for land_class in spread.classes:
            parts = weights.held_by_zone(("with descendants", land_class), weights.share(land_class))
            values = factors.on_pixels(factors.assessment.layers[spread.layer])
            summaries[spread.layer, land_class] = summary(parts, values)
    return summaries


def _count_pixels(job: Job, name: str, land: Land, factors: Factors, wanted: Array, lost: Array) -> Counter[str]:
    """The counts of pixels that are wanted, and that lack a value.

    Each pixel without a value counts under the first reason that applies to it.
    """
    counts = Counter(pixels=int(np.count_nonzero(wanted)), without_value=int(np.count_nonzero(lost)))
    if not counts["without_value"]:
        return +counts
    reasons = {}
    for used in filter(land.__contains__, job.inputs_of(name)):
        if job.inputs[used].quantity.may_be_empty:
            continue
        reasons[f"no_{used}"] = np.isnan(land[used])
    for reason, applies in {**reasons, **factors.assessment.reasons, "no_parameter": lost}.items():
        counts[reason] = int(np.count_nonzero(lost & applies))
        lost = lost & ~applies
    return +counts


def sum_tile(
    job: Job, name: str, land: Land, factors: Factors, weights: Weights, averaging: Averaging
) -> tuple[Sums, dict[str, Array]]:
    """A tile's sums, and the factor, the reference and the current quality of the land use as mapped."""
    calculation = job.calculations[name]
    shares = mapped_shares(job, calculation, weights, len(land))
    mapped = as_mapped(calculation, factors.of, shares, len(land))
    has_a_flow = np.any([np.zeros(len(land), bool), *(share > 0 for share in shares.values())], axis=0)
    sums = Sums(
        by_location=_by_location(land, factors, weights, averaging),
        by_zone=_by_zone(calculation, factors, weights, shares),
        pixels=_count_pixels(job, name, land, factors, has_a_flow, has_a_flow & np.isnan(mapped)),
        cautions=Counter({text: int(applies.sum()) for text, applies in factors.assessment.cautions.items()}),
    )
    reference = factors.reference
    if factors.assessment.reference_of:
        of_flows = as_mapped(calculation, factors.reference_of, shares, len(land))
        reference = np.where(np.isnan(of_flows), reference, of_flows)
    return sums, {"factor": mapped, "reference": reference, "current": reference - factors.sign * mapped}
