"""Which of a DataArray's attributes still hold. xarray keeps them through arithmetic, but drops its `encoding`."""

from typing import Any

import numpy as np
import xarray as xr

from landfactor.arrays import Array
from landfactor.errors import warn
from landfactor.sources.formats import attributes as stated

SAMPLE_SIDE = 64  # cells
_HALF_STEPS = {"valid_min": [-0.5], "valid_max": [0.5], "valid_range": [-0.5, 0.5]}
_CRS_COORDINATES = ("epsg", "proj:epsg", "proj:code")
_ON_AN_EDGE = 0.01  # of a cell


def without_pint(array: xr.DataArray) -> xr.DataArray:
    """The array with plain numbers, and the unit of a pint quantity as its attribute."""
    content = array.variable._data  # `data` would load a lazy file
    if not hasattr(content, "magnitude"):
        return array
    return array.copy(deep=False, data=content.magnitude).assign_attrs(units=f"{content.units:D}")  # type: ignore[union-attr]


def is_as_opened(array: xr.DataArray) -> bool:
    return "dtype" in array.encoding


def _some_values(array: xr.DataArray) -> Array:
    """A sample of finite values from the middle of the array."""
    longest = sorted(array.dims, key=array.sizes.__getitem__)[-2:]
    window = {}
    for dim, size in array.sizes.items():
        side = SAMPLE_SIDE if dim in longest else 1
        start = max(0, (size - side) // 2)
        window[dim] = slice(start, start + side)
    values = np.asarray(array.variable.isel(window).compute(scheduler="synchronous"), float)
    return values[np.isfinite(values)]


def _are_whole(values: Array) -> bool:
    return bool(np.allclose(values, values.round(), rtol=3e-7, atol=1e-6))


def _with_unpacked_limits(attributes: dict[str, Any], scale: float, offset: float) -> dict[str, Any]:
    """The attributes with their limits unpacked. Limits in whole numbers are those of the packed values."""
    unpacked = dict(attributes)
    for key, half_step in _HALF_STEPS.items():
        limits = stated.numbers_in(attributes.get(key))
        if len(limits) == len(half_step) and not stated.are_decimals(attributes[key]):
            unpacked[key] = np.sort((np.array(limits) + half_step) * scale + offset)
    return unpacked


def _as_scaled_by_hand(array: xr.DataArray, scale: float, offset: float) -> dict[str, Any]:
    """The attributes without their scale. Codes for no data went through the same arithmetic as the values."""
    attributes = {key: value for key, value in array.attrs.items() if key not in (*stated.SCALES, *stated.OFFSETS)}
    for key, value in stated.no_data_attributes(attributes).items():
        codes = np.array(stated.numbers_in(value))
        with np.errstate(over="ignore"):
            attributes[key] = np.append(codes * scale + offset, codes.astype(np.float32) * scale + offset)
    return _with_unpacked_limits(attributes, scale, offset)


def _with_scale_judged(array: xr.DataArray, label: str) -> dict[str, Any]:
    """The attributes of floats with a scale, which is dropped if it has plainly been applied.

    The floats may be packed values that were masked, or have been scaled since.
    """
    scale, offset = stated.scaling_of(array.attrs)
    was_stored_as_floats = is_as_opened(array) and np.dtype(array.encoding["dtype"]).kind == "f"
    if was_stored_as_floats and "rasterio_dtype" not in array.encoding:
        return dict(array.attrs)
    values = _some_values(array)
    if not _are_whole(values) and _are_whole((values - offset) / scale) and not was_stored_as_floats:
        return _as_scaled_by_hand(array, scale, offset)
    if not (is_as_opened(array) and (was_stored_as_floats or _are_whole(values))):
        warn(
            f"{label}: has been through arithmetic, and its scale_factor {scale:g} and add_offset {offset:g} are "
            "applied to the result. If you have scaled it yourself, delete those attributes. To be sure, open its "
            "file with mask_and_scale=True."
        )
    return dict(array.attrs)


def _warn_of_a_changed_code(array: xr.DataArray, label: str) -> None:
    """Warn of a value that seems to be a code for no data, changed by arithmetic.

    That happens to a code for whole numbers on floats, unless it was masked first.
    """
    of_whole_numbers = [
        value for value in stated.no_data_attributes(array.attrs).values() if not stated.are_decimals(value)
    ]
    codes = [code for value in of_whole_numbers for code in stated.numbers_in(value) if code]
    if not codes:
        return
    distinct = np.unique(_some_values(array) * np.sign(codes[0]))
    stands_apart = len(distinct) > 2 and distinct[-1] - distinct[-2] > distinct[-2] - distinct[0]
    if stands_apart and distinct[-1] != abs(codes[0]):
        extreme = distinct[-1] * np.sign(codes[0])
        warn(
            f"{label}: states {codes[0]:g} for no data, but {extreme:.7g} stands apart from its other values. If "
            f"arithmetic made that of the code, mask it first, as in array.where(array != {codes[0]:g})."
        )


def attributes_in_force(array: xr.DataArray, label: str) -> dict[str, Any]:
    """The attributes as a file with the array's present values would have them."""
    attributes = dict(array.attrs)
    if "scale_factor" in array.encoding or "add_offset" in array.encoding:
        # xarray moves what it has decoded to `encoding`, but leaves the limits of the packed values behind.
        attributes = _with_unpacked_limits(attributes, *stated.scaling_of(array.encoding))
    elif array.dtype.kind == "f" and stated.scaling_of(attributes) != (1, 0):
        attributes = _with_scale_judged(array, label)
    elif array.dtype.kind == "f" and not is_as_opened(array):
        _warn_of_a_changed_code(array, label)
    if "grid_mapping" in array.encoding:
        attributes.setdefault("grid_mapping", array.encoding["grid_mapping"])
    for name in _CRS_COORDINATES:
        if name in array.coords and array[name].size == 1:
            attributes.setdefault(name, array[name].item())
    return attributes


def _are_edges(coordinate: xr.DataArray, corner: float, step: float) -> bool:
    """Whether a coordinate labels neighbouring cells of a transform by their edges."""
    if coordinate.ndim != 1 or coordinate.dtype.kind not in "iuf" or not step:
        return False
    cells = (coordinate.to_numpy() - corner) / step
    is_consecutive = np.allclose(np.abs(np.diff(cells)), 1, rtol=0, atol=_ON_AN_EDGE)
    return bool(is_consecutive and np.allclose(cells, cells.round(), rtol=0, atol=_ON_AN_EDGE))


def with_centres(array: xr.DataArray, label: str) -> xr.DataArray:
    """The array with x and y at its cells' centres. stackstac gives their corners, as its `transform` shows."""
    transform = stated.numbers_in(array.attrs.get("transform"))
    if len(transform) not in (6, 9) or not {"x", "y"} <= set(array.coords):
        return array
    width, _, west, _, height, north = transform[:6]
    if not (_are_edges(array["x"], west, width) and _are_edges(array["y"], north, height)):
        return array
    if "epsg" not in array.coords and "spec" not in array.attrs:  # not stackstac's, so the transform may be stale
        warn(
            f"{label}: its x and y lie on the cells' corners by its attribute transform, and are taken as centres. If "
            "they are corners, move them by half a cell. If it has been regridded, delete that attribute."
        )
        return array
    x = array["x"].variable
    y = array["y"].variable
    return array.assign_coords(x=("x", x.values + width / 2, x.attrs), y=("y", y.values + height / 2, y.attrs))
