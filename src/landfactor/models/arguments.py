"""Turning what callers give the public models into plain, plausible arrays."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, listing
from landfactor.units import convert

Arguments = ParamSpec("Arguments")

# Name -> the least and the most that can be meant, and the remedy. Sensors drift a little below zero.
_WEATHER_RANGES = {
    "wind_speed": (0, 150, "Give m/s"),
    "temperature": (150, 400, "Give kelvin: add 273.15 to degrees Celsius"),
    "solar_radiation": (-100, 3000, "Give W/m2"),
    "cloud_cover": (-0.5, 1.5, "Give fractions: divide percent by 100"),
    "relative_humidity": (-0.5, 1.5, "Give fractions: divide percent by 100"),
    "precipitation": (-5, 2000, "Give mm/h"),
    "pm25": (-50, 1e5, "Give ug/m3"),
}


def as_numbers(values: ArrayLike) -> Array:
    """The values as floats, with NaN for masked ones."""
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def within(name: str, values: ArrayLike, least: float, most: float, remedy: str) -> Array:
    numbers = as_numbers(values)
    if (wrong := numbers[(numbers < least) | (numbers > most)]).size:
        raise LandfactorError(f"{name}: {wrong[0]:g} is impossible. {remedy}, and NaN for a missing value.")
    return numbers


def checked_weather(name: str, values: ArrayLike) -> Array:
    return within(name, values, *_WEATHER_RANGES[name])


def _in_unit(name: str, array: Any, unit: str | None) -> Any:
    """The DataArray in `unit`. One that states another unit is converted, since its numbers would else be misread."""
    stated = array.attrs.get("units")
    if unit is None or stated in (None, unit):
        return array
    with about(name):
        return convert(array, str(stated), unit)


def _applied_to_labelled(
    function: Callable[..., Any], given: dict[str, Any], results: list[str], units: dict[str, str]
) -> Any:
    xarray = sys.modules["xarray"]
    arrays = {name: value for name, value in given.items() if isinstance(value, xarray.DataArray | np.ndarray | list)}
    for name, value in arrays.items():
        arrays[name] = _in_unit(name, value, units.get(name)) if hasattr(value, "attrs") else np.asarray(value)
    others = {name: value for name, value in given.items() if name not in arrays}
    try:
        outputs = xarray.apply_ufunc(
            lambda *blocks: function(**dict(zip(arrays, blocks)), **others),
            *arrays.values(),
            dask="parallelized",
            output_core_dims=[()] * len(results),
            output_dtypes=[float if unit else "U1" for unit in results],
            keep_attrs="drop_conflicts",
        )
    except ValueError as error:
        raise LandfactorError(f"{listing(arrays)}: don't fit together ({error}). Put them on one grid.") from None
    labelled = []
    for array, unit in zip(outputs if len(results) > 1 else [outputs], results):
        array.attrs = {"units": unit} if unit else {}
        labelled.append(array.rename(None))
    return tuple(labelled) if len(results) > 1 else labelled[0]


def elementwise(*results: str, **units: str) -> Callable[[Callable[Arguments, Any]], Callable[Arguments, Any]]:
    """Lets a function of plain arrays keep a DataArray a DataArray, and lazy.

    `results` has each result's unit, or "" for a letter. `units` has the arguments' units.
    """

    def decorate(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
        @wraps(function)
        def wrapper(*values: Arguments.args, **named: Arguments.kwargs) -> Any:
            xarray = sys.modules.get("xarray")  # no DataArray can exist before it is imported
            if xarray and any(isinstance(value, xarray.DataArray) for value in (*values, *named.values())):
                given = inspect.signature(function).bind(*values, **named).arguments
                return _applied_to_labelled(function, dict(given), list(results), units)
            return function(*values, **named)

        return wrapper

    return decorate
