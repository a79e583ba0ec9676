"""The stack's `maps` node: every map input on the run's grid."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from landfactor.arrays import Array
from landfactor.engine.align import align_land_use, align_layer
from landfactor.engine.job import Job
from landfactor.engine.maps import cf_unit, slug
from landfactor.errors import LandfactorError
from landfactor.indicators.zones import look_up
from landfactor.sources.inputs import LAND_CLASS, Input
from landfactor.sources.legends import zone_codes
from landfactor.sources.probe import TOLERATED_OUT_OF_RANGE
from landfactor.sources.quantities import OF_LAND_CLASSES, QUANTITIES
from landfactor.stack.tiles import LazyTiles, TileValues, on_grid

MANAGEMENT_CLASS = "management_class"  # the dimension of forest_management
_SLOPE_COMMENT = "Indicators use slope, which was taken on this map's own cells. For a scenario, change slope."


def is_map(source: Input) -> bool:
    return source.quantity.kind != "series" and not (source.quantity.kind == "seasonal" and source.varies_in_time)


def refuse_implausible(source: Input, counts: Counter[str], values: float) -> None:
    """A lazy result can't count what it leaves out, so it may leave out next to nothing."""
    if counts["out_of_range"] > TOLERATED_OUT_OF_RANGE * values:
        least, most = source.quantity.valid
        raise LandfactorError(
            f"{source.label}: {counts['out_of_range']:,.0f} of a tile's {values:,.0f} values lie outside {least:g} to "
            f"{most:g} {source.quantity.unit}. Check its units, or clip it."
        )
    if counts["shares_above_one"] > TOLERATED_OUT_OF_RANGE * values:
        raise LandfactorError(
            f"{source.label}: the shares add up to more than 1 in {counts['shares_above_one']:,} of a tile's "
            f"{values:,.0f} pixels. Give each piece of land one class: take from one what you add to another."
        )


def _align(name: str, source: Input, job: Job, tile: int) -> TileValues | None:
    cover = job.layout.cover(job.tiles[tile])
    if cover is None:
        return None
    counts: Counter[str] = Counter()
    maps: dict[Hashable, Array]
    if name == "land_use":
        shares, is_mapped = align_land_use(job, cover.pixels, {name: counts})
        maps = {
            land_class: np.where(is_mapped, shares.get(land_class, 0.0), np.nan) for land_class in job.mapped_classes
        }
    elif name in OF_LAND_CLASSES:
        shares, is_mapped = source.class_shares(cover.pixels, counts)
        maps = {land_class: np.where(is_mapped, shares.get(land_class, 0.0), np.nan) for land_class in source.classes}
    elif codes := zone_codes(name):
        maps = {name: look_up(list(codes), align_layer(source, cover.pixels, counts))}
    else:
        maps = {name: align_layer(source, cover.pixels, counts)}
    refuse_implausible(source, counts, len(cover.pixels))
    return TileValues(cover.pixels, maps)


def described(source: Input) -> dict[str, Any]:
    attributes = {"long_name": source.quantity.description, "units": cf_unit(source.quantity.unit)}
    if source.quantity.may_be_gradient:
        attributes["units"] = "degree"
    if source.is_generated:
        attributes["source"] = "generated"
    return attributes


def _with_slope_apart(inputs: dict[str, Input]) -> dict[str, Input]:
    """An elevation map stands in the stack as it is, and its slope beside it."""
    apart = dict(inputs)
    for name, source in inputs.items():
        if source.quantity.gives_slope:
            apart[name] = replace(source, quantity=replace(source.quantity, gives_slope=False))
            apart.setdefault("slope", source)
    return apart


def _read_for(name: str, source: Input) -> list[str]:
    return list(OF_LAND_CLASSES) if name == "land_use" else [source.name]


def maps_node(job: Job) -> xr.Dataset:
    inputs = _with_slope_apart({name: source for name, source in job.inputs.items() if is_map(source)})
    variables: dict[str, Any] = {}
    coordinates = {}
    for name, source in inputs.items():
        tiles = LazyTiles(job.with_inputs(_read_for(name, source)), partial(_align, name, source))
        attributes = described(source)
        if name in OF_LAND_CLASSES:
            dimension, classes = (
                (LAND_CLASS, job.mapped_classes) if name == "land_use" else (MANAGEMENT_CLASS, source.classes)
            )
            coordinates[dimension] = classes
            attributes["long_name"] = "Share of the pixel in each land class"
            variables[name] = ((dimension, "y", "x"), tiles.stacked(classes), attributes)
            continue
        if codes := zone_codes(name):
            attributes |= {"flag_values": list(codes), "flag_meanings": " ".join(map(slug, codes.values()))}
        elif source.quantity.gives_slope:
            attributes |= {"long_name": "Slope", "units": QUANTITIES["slope"].unit}
        elif job.inputs[name].quantity.gives_slope:
            attributes["comment"] = _SLOPE_COMMENT
        variables[name] = (("y", "x"), tiles.map(name), attributes)
    return on_grid(job, variables, **coordinates)
