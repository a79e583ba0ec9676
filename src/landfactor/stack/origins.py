"""Telling whether an array of a stack is still what `open_inputs` made."""

import hashlib
from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize

from landfactor.arrays import Array
from landfactor.flows import find_class, lineage
from landfactor.sources.inputs import LAND_CLASS, Input

NODE = "as_opened"
MAPPED = "mapped_share"
FOREST = "forest_share"
_MEANING = ("units", "height", "max_distance_km")  # the attributes that change what values mean
_ODD = np.int64(0x1E3779B97F4A7C15)  # with no pattern in its bits

# An array's graph holds the input that it reads, so an entry lasts as long as the array does.
_inputs: WeakValueDictionary[str, Input] = WeakValueDictionary()


def frame_of(array: xr.DataArray) -> str:
    """A digest of the array's coordinates and unit, which a trip to disk leaves as it is."""
    parts: list[Any] = [str(array.attrs.get(key)) for key in _MEANING]
    for name in sorted(array.coords, key=str):
        values = array[name].to_numpy()
        if values.ndim:
            parts += [str(name), (values.astype("datetime64[s]") if values.dtype.kind == "M" else values).tolist()]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _key(array: xr.DataArray) -> str:
    return tokenize(array.data.name, frame_of(array), array.attrs)


def remember(array: xr.DataArray, source: Input) -> None:
    _inputs[_key(array)] = source


def origin_of(array: xr.DataArray) -> Input | None:
    """The input that a lazy array reads, if nothing has been done to the array."""
    return _inputs.get(_key(array)) if array.chunks is not None else None


def _checksum_of_block(values: Array, block_info: dict[Any, Any]) -> Array:
    """Each value's bits, mixed with its place in the whole array, so that the sum does not depend on the chunks."""
    places: Any = np.int64(1)
    for (start, stop), size in zip(block_info[0]["array-location"], block_info[0]["shape"]):
        places = np.add.outer(places * size, np.arange(start, stop))
    bits = np.where(np.isnan(values), np.inf, values.astype(float) + 0.0).view(np.int64)
    with np.errstate(over="ignore"):  # sums and products wrap around
        mixed = (bits ^ (bits >> 32) ^ places) * _ODD
        return np.sum((mixed ^ (mixed >> 29)) * (2 * places + 1), keepdims=True)


def checksum_of(array: xr.DataArray) -> dask.array.Array:
    """A lazy number that changes with any of the array's values."""
    ordered = array.variable.transpose(*sorted(array.dims, key=str)).set_dims(["one", *sorted(array.dims, key=str)])
    values = ordered.data if ordered.chunks else ordered.chunk("auto").data
    chunks = tuple((1,) * count for count in values.numblocks)
    return values.map_blocks(_checksum_of_block, chunks=chunks, meta=np.empty((0,) * values.ndim, np.int64)).sum()


def forest_share(land_use: xr.DataArray) -> xr.DataArray:
    classes = [find_class(str(name), with_management=True) for name in land_use[LAND_CLASS].values]
    is_forest = ["forest" in lineage(name) for name in classes]
    return land_use.isel({LAND_CLASS: is_forest}).sum(LAND_CLASS)


def node_of(arrays: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """What tells later how the arrays were changed. It is as lazy as they are, and is loaded or saved with them."""
    variables: dict[str, Any] = {
        name: ((), checksum_of(array), {"long_name": "Checksum", "frame": frame_of(array), "lazy": array.data.name})
        for name, array in arrays.items()
    }
    if "land_use" in arrays:
        shares = {MAPPED: arrays["land_use"].sum(LAND_CLASS), FOREST: forest_share(arrays["land_use"])}
        variables |= {name: share.drop_attrs(deep=False).assign_attrs(units="1") for name, share in shares.items()}
    return xr.Dataset(variables, attrs={"comment": "Of the inputs as they were opened. Leave it as it is."})


def as_opened(stack: xr.DataTree, name: str) -> xr.DataArray | None:
    return stack.children[NODE].data_vars.get(name) if NODE in stack.children else None


def is_changed(stack: xr.DataTree, name: str, array: xr.DataArray) -> bool:
    """Whether an input differs from what `open_inputs` gave. That computes both, unless the array is untouched."""
    at_first = as_opened(stack, name)
    if at_first is None or at_first.attrs.get("frame") != frame_of(array):
        return True
    if array.chunks is not None and array.data.name == at_first.attrs.get("lazy"):
        return False
    now, then = dask.compute(checksum_of(array), at_first.data)
    return bool(now != then)
