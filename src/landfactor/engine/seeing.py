"""Summing up a tile's aligned maps, so that a run can say what it understood of each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.indicators.method import Land
from landfactor.sources.inputs import Input
from landfactor.sources.legends import show_code, zone_names
from landfactor.sources.monthly import Monthly
from landfactor.sources.seen import Seen


def _km2_by_zone(name: str, layer: Array, km2: Array) -> dict[str, float]:
    if zones := zone_names(name):
        return dict(zip(zones, np.bincount(layer + 1, km2, len(zones) + 1)[1:].tolist()))
    is_known = np.isfinite(layer)  # it holds bare codes
    place, codes = pd.factorize(layer[is_known])
    return dict(zip((show_code(float(code)) for code in codes), np.bincount(place, km2[is_known]).tolist()))


def _of_months(months: Monthly, km2: Array) -> Seen:
    return Seen.of_numbers(months.values, np.bincount(months.column, km2, months.values.shape[1]))


def seen_in(inputs: Mapping[str, Input], land: Land) -> dict[str, Seen]:
    """A summary of each map in the tile. Series are not aligned, and have none."""
    km2 = land.cover.pixel_area
    summaries = {}
    for name, values in land.layers.items():
        source = inputs[name]
        if source.quantity.kind == "classes":
            summaries[name] = Seen.of_classes(_km2_by_zone(name, values, km2), float(km2.sum()))
        elif source.quantity.kind != "series":
            is_by_month = name in land.months and source.varies_in_time
            summaries[name] = _of_months(land.months[name], km2) if is_by_month else Seen.of_numbers(values, km2)
    if "land_use" in inputs:
        of_class = {name: float(np.einsum("i,i", share, km2)) for name, share in land.shares.items()}
        summaries["land_use"] = Seen.of_classes(of_class, float(km2.sum()))
    return summaries
