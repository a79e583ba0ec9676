"""From a stack, as it is now, back to a pipeline."""

import json
from typing import Any

import xarray as xr

from landfactor.errors import LandfactorError, listing, warn
from landfactor.sources.inputs import LAND_CLASS, Input
from landfactor.sources.legends import zone_codes
from landfactor.stack import origins
from landfactor.stack.history import history_key
from landfactor.stack.maps import MANAGEMENT_CLASS
from landfactor.stack.tree import INPUTS, arrays_of, dated_arrays_of, declared_indicator, region_of, settings_of

LOST_LAND = 1e-3  # of the mapped land; less is rounding


def _array_entry(name: str, array: xr.DataArray, at_first: dict[str, Any] | None) -> dict[str, Any]:
    """`at_first` is what the stack's pipeline said of the input, unless it has been added since."""
    at_first = dict(at_first or {})
    if MANAGEMENT_CLASS in array.dims:
        array = array.rename({MANAGEMENT_CLASS: LAND_CLASS})
    entry: dict[str, Any] = {"data": array.rename(array.attrs.get("original_name", name)), "fill": 0}
    entry["generated"] = array.attrs.get("source") == "generated"
    # A scenario may be unusual. The mean only has to reveal a wrong unit, and the stack's own is known to be right.
    units = at_first.pop("units", None)
    entry["check_mean"] = units is None or array.attrs.get("units") != units
    if units and "units" not in array.attrs and not at_first.pop("has_codes", False):
        raise LandfactorError(
            f'The stack\'s "{name}" has lost its unit. If it is unchanged, add .assign_attrs(units="{units}").'
        )
    at_first.pop("has_codes", None)
    if (height := array.attrs.get("height", at_first.pop("height", None))) is not None:
        entry["height"] = height
    if zone_codes(name) and LAND_CLASS not in array.dims:
        entry["classes"] = zone_codes(name)
    return entry | at_first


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
    region = region_of(stack)
    rows = [row for row in settings.pop("regeneration", []) if row["location"] in ("", *region.ids)]
    return settings | {"region": region, "inputs": inputs, "regeneration": rows or None} | history_key(stack)


def _warn_of_lost_land(stack: xr.DataTree) -> None:
    shares = stack["maps"]["land_use"]
    then = stack.children[origins.NODE].data_vars.get("mapped_pixels") if origins.NODE in stack.children else None
    if then is None or LAND_CLASS not in shares.dims or not float(then):
        return
    lost = 1 - float(shares.sum()) / float(then)
    if lost > LOST_LAND:
        warn(
            f"inputs.land_use: {lost:.1%} of the land that was mapped is in no class now. xarray drops a class that "
            f"the stack's {LAND_CLASS} lacks, so add it to the whole node first, with reindex."
        )


def scenario_of(stack: xr.DataTree, region: Any) -> dict[str, Any]:
    """The pipeline for a run of the stack, whose entries say which inputs are changed."""
    pipeline = pipeline_of(stack)
    if region is not None:
        places = listing(pipeline["region"].ids, 3)
        raise LandfactorError(
            f"A stack holds its inputs only for its own region ({places}). Leave region out; to run a part of it, "
            "give stack.sel(location=[...])."
        )
    arrays = arrays_of(stack)
    for name, entry in pipeline["inputs"].items():
        if not isinstance(entry["data"], Input) and origins.is_changed(stack, name, arrays[name]):
            entry["changed"] = True
    for name, array in dated_arrays_of(stack).items():
        if origins.is_changed(stack, name, array):
            pipeline["history"][name.split(".")[1]]["changed"] = True
    if pipeline["inputs"].get("land_use", {}).get("changed"):
        _warn_of_lost_land(stack)
    indicators = {declared_indicator(stack, name): options for name, options in pipeline["indicators"].items()}
    return pipeline | {"indicators": indicators}
