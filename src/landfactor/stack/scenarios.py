"""From a stack, as it is now, back to a pipeline."""

import json
from collections.abc import Mapping
from typing import Any

import dask
import xarray as xr

from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.indicators.calculation import Request
from landfactor.indicators.pm25.canopy.new_forest import NEW_FOREST
from landfactor.pipeline.requests import read_requests
from landfactor.pipeline.settings import load
from landfactor.sources.inputs import LAND_CLASS, Input
from landfactor.sources.legends import zone_codes
from landfactor.stack import history, origins, products
from landfactor.stack.maps import MANAGEMENT_CLASS
from landfactor.stack.tree import (
    INPUTS,
    arrays_of,
    arrays_under,
    declared_indicator,
    is_part_of_its_region,
    key_of,
    region_of,
    settings_of,
)

LOST_LAND = 1e-3  # of the mapped land; less is rounding
ROUNDING = 1e-6  # of a pixel


def _array_entry(name: str, array: xr.DataArray, at_first: dict[str, Any] | None) -> dict[str, Any]:
    """A pipeline's input entry for one of the stack's arrays.

    `at_first` is what the stack's pipeline said of the input, unless it has been added since.
    """
    at_first = at_first or {}
    units = at_first.get("units")
    if units and "units" not in array.attrs and not at_first["has_codes"]:
        raise LandfactorError(
            f'The stack\'s "{name}" has lost its unit. If it is unchanged, add .assign_attrs(units="{units}").'
        )
    if MANAGEMENT_CLASS in array.dims:
        array = array.rename({MANAGEMENT_CLASS: LAND_CLASS})
    entry = {
        "data": array.rename(array.attrs.get("original_name", name)),
        "fill": 0,
        "generated": array.attrs.get("source") == "generated",
        # A scenario may be unusual. The mean only has to reveal a wrong unit, and the stack's own is known to be right.
        "check_mean": units is None or array.attrs.get("units") != units,
        "height": array.attrs.get("height", at_first.get("height")),
        "licence": at_first.get("licence"),
        "citation": at_first.get("citation"),
    }
    if zone_codes(name) and LAND_CLASS not in array.dims:
        entry["classes"] = zone_codes(name)
    return entry


def _untouched(arrays: dict[str, xr.DataArray], at_first: dict[str, Any]) -> dict[str, Input]:
    """The inputs that can be read from their own sources again, which is quicker and keeps their provenance."""
    sources = {name: origins.origin_of(array) for name, array in arrays.items()}
    untouched = {name: source for name, source in sources.items() if source and source.name == name}
    if "forest_management" in at_first and "forest_management" not in arrays:
        untouched.pop("land_use", None)  # whose source has the forest undivided
    return untouched


def _without_what_is_applied(
    stack: xr.DataTree, arrays: dict[str, xr.DataArray], untouched: dict[str, Input]
) -> dict[str, xr.DataArray]:
    """The arrays, but for those that another one has been made from."""
    kept = dict(arrays)
    if "slope" in arrays and "elevation" in arrays and not origins.is_changed(stack, "slope", arrays["slope"]):
        if origins.origin_of(arrays["slope"]) is untouched.get("elevation", False):
            del kept["slope"]
        elif origins.is_changed(stack, "elevation", arrays["elevation"]):
            warn("elevation has been changed and slope has not. Indicators use slope, so change that.")
    # The stack's forest is divided already, and dividing it again would undo a scenario's own forest classes.
    is_divided = "forest_management" in arrays and "land_use" not in untouched
    if is_divided and not origins.is_changed(stack, "forest_management", arrays["forest_management"]):
        del kept["forest_management"]
    return kept


def _new_forest(stack: xr.DataTree, land_use: xr.DataArray) -> dict[str, Any]:
    """An input with the forest that has been added, for which the maps seldom have a height or a leaf area."""
    before = origins.as_opened(stack, origins.FOREST)
    if before is None or LAND_CLASS not in land_use.dims:
        return {}
    gain = origins.forest_share(land_use) - before.reset_coords(drop=True)
    added = gain.where(gain > ROUNDING, 0).clip(max=1).drop_attrs(deep=False).rename(NEW_FOREST)
    return {NEW_FOREST: {"data": added, "units": "1", "check_mean": False}}


def pipeline_of(stack: xr.DataTree) -> dict[str, Any]:
    """The pipeline whose inputs are the stack's arrays as they are now."""
    settings = settings_of(stack)
    at_first = json.loads(stack.attrs.get(INPUTS, "{}"))
    arrays = arrays_of(stack)
    untouched = _untouched(arrays, at_first)
    inputs = {
        name: {"data": untouched[name]} if name in untouched else _array_entry(name, array, at_first.get(name))
        for name, array in _without_what_is_applied(stack, arrays, untouched).items()
    }
    if "land_use" in arrays and "land_use" not in untouched:
        inputs = _new_forest(stack, arrays["land_use"]) | inputs
    region = region_of(stack)
    rows = [row for row in settings.pop("regeneration", []) if row["location"] in ("", *region.ids)]
    return settings | {"region": region, "inputs": inputs, "regeneration": rows or None} | history.history_key(stack)


def _warn_of_lost_land(stack: xr.DataTree) -> None:
    shares = stack["maps"]["land_use"]
    before = origins.as_opened(stack, origins.MAPPED)
    if before is None or LAND_CLASS not in shares.dims:
        return
    now, then = dask.compute(shares.sum(), before.sum())
    lost = 1 - float(now / then) if then else 0
    if lost > LOST_LAND:
        warn(
            f"inputs.land_use: {lost:.1%} of the land that was mapped is in no class now. xarray drops a class that "
            f"the stack's {LAND_CLASS} lacks, so add it to the whole node first, with reindex."
        )


def warn_of_another_reference(stack: xr.DataTree, requests: Mapping[str, Request]) -> None:
    removal = requests.get("pm25_removal")
    if removal and getattr(removal.options, "reference", None) is None and is_part_of_its_region(stack):
        warn(
            "pm25_removal: the reference is taken from the forest of the picked locations alone, so the factors can "
            "differ from those in the whole region. To keep its reference, set the option reference to a run of it."
        )


def _requests(pipeline: dict[str, Any]) -> dict[str, Request]:
    ignored = Problems()  # the run reports them
    return read_requests(load(pipeline, None, ignored), ignored, {})


def scenario_of(stack: xr.DataTree, region: Any) -> dict[str, Any]:
    """The pipeline for a run of the stack, whose entries say which inputs are changed."""
    pipeline = pipeline_of(stack)
    if region is not None:
        raise LandfactorError(
            f"A stack holds its inputs only for its own region ({listing(pipeline['region'].ids, 3)}). Leave region "
            "out; to run a part of it, give stack.sel(location=[...])."
        )
    pipeline["indicators"] = {
        declared_indicator(stack, name): options for name, options in pipeline["indicators"].items()
    }
    inputs = pipeline["inputs"]
    arrays = arrays_of(stack)
    for name in inputs.keys() & arrays.keys():
        if not isinstance(inputs[name]["data"], Input):
            inputs[name]["changed"] = origins.is_changed(stack, name, arrays[name])
    for node, array in arrays_under(stack, history.NODE):
        if origins.is_changed(stack, key_of(node), array):
            year = node.path.split("/")[2]
            pipeline["history"][year]["changed"] = True
    for node, array in arrays_under(stack, products.NODE):
        name, entry = products.product_entry(node, array)
        entry["changed"] = origins.is_changed(stack, key_of(node), array)
        pipeline.setdefault("products", {})[name] = entry

    has_other_land_use = inputs.get("land_use", {}).get("changed")
    if has_other_land_use:
        _warn_of_lost_land(stack)
    requests = _requests(pipeline)
    warn_of_another_reference(stack, requests)
    uses_new_forest = any(NEW_FOREST in request.uses for request in requests.values())
    if NEW_FOREST not in arrays and not (has_other_land_use and uses_new_forest):
        inputs.pop(NEW_FOREST, None)
    return pipeline
