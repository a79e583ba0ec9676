"""From qualities to factor maps and their sums, tile by tile. Nothing here knows an indicator by name."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.maps import ChunkWriter, MapNames, slug
from landfactor.engine.scheduler import Executor
from landfactor.engine.simulate import tile_piece
from landfactor.engine.weights import Averaging, Weights, weights_by_indicator
from landfactor.geo.statistics import Summary
from landfactor.indicators.parameter_tables import look_up, zone_names
from landfactor.indicators.protocol import Assessment, Indicator, Land

MERGE_EVERY = 16  # tiles
Key = tuple[str, str | None]


@dataclass
class Sums:
    """What one indicator adds up to over some tiles."""

    by_location: dict[Key, list[Summary]] = field(default_factory=dict)  # by variant and land
    by_zone: dict[Key, list[Summary]] = field(default_factory=dict)  # by layer and land
    pixels: Counter[str] = field(default_factory=Counter)
    lowest: float = 0.0

    def add(self, other: "Sums") -> None:
        for own, more in ((self.by_location, other.by_location), (self.by_zone, other.by_zone)):
            for key, summaries in more.items():
                held = own.get(key, []) + summaries
                own[key] = [Summary.merged(held)] if len(held) >= MERGE_EVERY else held
        self.pixels.update(other.pixels)
        self.lowest = min(self.lowest, other.lowest)


def zoning(job: Job) -> str | None:
    """The input by whose zones distributions are reported."""
    return next((name for name in ("ecozone", "climate_zone") if name in job.inputs), None)


def _count_drops(
    job: Job, indicator: Indicator, land: Land, assessment: Assessment, wanted: Array, lost: Array
) -> Counter[str]:
    counts = Counter(pixels=int(wanted.sum()), without_value=int(lost.sum()))
    layers = {name: land.layers[name] for name in job.inputs_of(indicator) if name in land.layers}
    reasons = {
        f"no_{name}": np.isnan(layer) if layer.dtype.kind == "f" else layer < 0 for name, layer in layers.items()
    }
    for reason, applies in (reasons | assessment.reasons | {"no_parameter": lost}).items():
        counts[reason], lost = int((lost & applies).sum()), lost & ~applies
    return +counts


def _assess(
    job: Job, indicator: Indicator, averaging: Averaging, land: Land, weights: Weights, chunks: ChunkWriter
) -> Sums:
    assessment, names, sums = indicator.assess(land), MapNames.of(indicator, averaging), Sums()
    factor = cache(lambda variant: indicator.factor(assessment, variant))
    for (variant, over), locations in averaging.wanted.items():
        if locations[weights.location[np.flatnonzero(np.diff(weights.location, prepend=-1))]].any():
            companions = [assessment.reference, *([assessment.half_width(variant)] if assessment.half_width else [])]
            summary = Summary.of(
                weights.location, weights.pixel, weights.of(over), locations, factor(variant), companions
            )
            sums.by_location[variant, over] = [summary]
    for variable, flow in {variable: flow for flow, variable in names.flows.items()}.items():
        values = factor(indicator.variant(flow))
        chunks.write(
            variable, np.where(weights.share(flow) > 0, values, np.nan) if indicator.is_observed(flow) else values
        )
    for layer, variable in names.layers.items():
        chunks.write(variable, assessment.layers[layer])

    size = len(land.cover.pixels)
    shares = {name: share for name, share in weights.shares.items() if name in indicator.flows}
    if "land_use" not in job.inputs:  # nothing is mapped, so the map shows the run's first flow
        shares = {indicator.flows[0]: np.ones(size)}
    total, known = np.zeros((2, size))
    for name, share in shares.items():
        values = factor(indicator.variant(name))
        total, known = total + share * np.nan_to_num(values), known + share * np.isfinite(values)
    mapped = total / np.where(known > 0, known, np.nan)
    current = assessment.reference + (mapped if indicator.more_is_worse else -mapped)
    bands = {"factor": mapped, "reference": assessment.reference, "current": current}
    for band, variable in names.bands.items():
        chunks.write(variable, bands[band])
        sums.lowest = min(sums.lowest, float(np.nanmin(bands[band], initial=0)))
    wanted = sum(shares.values(), np.zeros(size)) > 0
    sums.pixels = _count_drops(job, indicator, land, assessment, wanted, wanted & (known == 0))

    zone = land.layers[str(zoning(job))] + 1 if zoning(job) else np.zeros(size, np.int32)
    order, every = np.argsort(zone, kind="stable"), np.ones(int(zone.max()) + 1, bool)
    spread = {("factor", name): (factor(indicator.variant(name)), share) for name, share in shares.items()}
    spread |= {
        (layer, name): (assessment.layers[layer], weights.share(name))
        for layer, lands in indicator.compared.items()
        for name in lands
    }
    for key, (values, share) in spread.items():
        sums.by_zone[key] = [Summary.of(zone[order], order, (land.cover.pixel_area * share)[order], every, values)]
    return sums


def common_variables(job: Job) -> dict[str, tuple[str, str]]:
    mapped = job.inputs["land_use"].classes if "land_use" in job.inputs else []
    variables = {f"share__{slug(name)}": (f"Share of the pixel mapped as {name}", "1") for name in mapped}
    return variables | ({"ecozone": ("FAO Global Ecological Zone", "1")} if "ecozone" in job.inputs else {})


def _assess_tile(work: Work, averagings: dict[str, Averaging], tile: int) -> dict[str, Sums]:
    job, pieces, piece = work.job, work.pieces, f"assessed-{next(iter(averagings))}-{tile}"
    if not pieces.has(piece):
        land = pieces.load(f"land-{tile}")
        for name in job.indicators:
            if pieces.has(tile_piece(name, "lanes", tile)):
                land.simulated[name] = (
                    pieces.load(tile_piece(name, "lanes", tile)),
                    pieces.load(tile_piece(name, "state", tile))[1],
                )
        chunks, weights = ChunkWriter(work, tile, land.cover.pixels), weights_by_indicator(job, land, list(averagings))
        if next(iter(job.indicators)) in averagings:
            for name in job.inputs["land_use"].classes if "land_use" in job.inputs else ():
                chunks.write(f"share__{slug(name)}", land.shares.get(name, np.zeros(len(land.cover.pixels))))
            if "ecozone" in land.layers:
                chunks.write("ecozone", look_up(zone_names("ecozone"), land.layers["ecozone"]))
        pieces.save(
            piece,
            {
                name: _assess(job, job.indicators[name], found, land, weights[name], chunks)
                for name, found in averagings.items()
            },
        )
    return pieces.load(piece)


def assess(work: Work, executor: Executor, tiles: list[int], averagings: dict[str, Averaging]) -> dict[str, Sums]:
    totals = {name: Sums() for name in averagings}
    for found in executor.map(f"Averaging {', '.join(averagings)}"[:60], _assess_tile, tiles, work, averagings):
        for name, sums in found.items():
            totals[name].add(sums)
    return totals
