"""Making sense of dimensions, coordinates and attributes in NetCDF, Zarr and GRIB."""

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import pyproj

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.geo.crs import LONLAT
from landfactor.sources.raster.piece import Packing, Piece, Reader, Segment
from landfactor.sources.time.climatology import stamps_of_months

_AXIS_NAMES = {
    "x": ("lon", "longitude", "long", "x", "easting", "degrees_east", "projection_x_coordinate"),
    "y": ("lat", "latitude", "y", "northing", "degrees_north", "projection_y_coordinate"),
}
_MONTHS_ONLY = "has_months_only"
_SECONDS = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86400,
}


class NoSuchVariableError(LandfactorError):
    """In an archive, another member may have it."""


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: Any
    attributes: Mapping[str, Any]
    load: Callable[[], Array]


@dataclass(frozen=True)
class Selection:
    """For each stored dimension "t", "y", "x" or a fixed index."""

    roles: tuple[str | int, ...]

    def key(self, records: slice, rows: slice, columns: slice) -> tuple[slice, ...]:
        parts = {"t": records, "y": rows, "x": columns}
        return tuple(parts[role] if isinstance(role, str) else slice(role, role + 1) for role in self.roles)

    def arrange(self, values: Array) -> Array:
        """Values read with `key`, as (records, rows, columns)."""
        values = values[tuple(slice(None) if isinstance(role, str) else 0 for role in self.roles)]
        named = [role for role in self.roles if isinstance(role, str)]
        values = values.transpose([named.index(role) for role in "tyx" if role in named])
        return values if "t" in named else values[None]

    def sizes(self, stored: tuple[int, ...]) -> tuple[int, int, int]:
        by_role = dict(zip(self.roles, stored))
        return by_role.get("t", 1), by_role["y"], by_role["x"]


def _coordinate(variables: Mapping[str, Variable], data: Variable, axis: str) -> str | None:
    for name, variable in variables.items():
        if len(variable.dims) == 1 and variable.dims[0] in data.dims and variable is not data:
            hints = (name, *(variable.attributes.get(key, "") for key in ("units", "standard_name", "axis")))
            if any(str(hint).lower() in _AXIS_NAMES[axis] for hint in hints):
                return name
    return None


def _choose(variables: Mapping[str, Variable], wanted: str | None) -> str:
    maps = [
        name
        for name, variable in variables.items()
        if len(variable.dims) >= 2 and all(_coordinate(variables, variable, axis) for axis in "xy")
    ]
    if not maps:
        dimensions = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
        raise NoSuchVariableError(
            "has no variable on one-dimensional x and y (or longitude and latitude) coordinates; its dimensions are "
            f"{listing(dimensions) or 'none'}. Give it such coordinates, or regrid it to a regular grid."
        )
    if wanted is None and len(maps) > 1:
        raise LandfactorError(f"has the variables {listing(maps)}. Choose one with variable.")
    matching = [name for name in maps if name == wanted] or [n for n in maps if n.lower() == (wanted or n).lower()]
    if not matching:
        raise NoSuchVariableError(f'has no variable "{wanted}". {suggestion(wanted, maps)}')
    return matching[0]


def _size_of_lone_cell(variables: Mapping[str, Variable], coordinate: Variable, axis: str) -> float:
    if bounds := variables.get(str(coordinate.attributes.get("bounds"))):
        return float(np.ptp(bounds.load()))
    for variable in variables.values():
        corner = str(variable.attributes.get("GeoTransform", "")).split()
        if len(corner) == 6:
            return abs(float(corner[1 if axis == "x" else 5]))
    return np.nan


def _segments(variables: Mapping[str, Variable], name: str, axis: str, is_longitude: bool) -> tuple[Segment, ...]:
    coordinate = variables[name]
    centres = np.asarray(coordinate.load(), float) * (1000 if coordinate.attributes.get("units") == "km" else 1)
    if len(centres) == 1:
        return (Segment(0, 1, float(centres[0]), _size_of_lone_cell(variables, coordinate, axis)),)
    steps = np.diff(centres)
    step = float(np.median(steps[:: max(1, len(steps) // 99)])) if len(steps) > 2 else steps[np.argmin(np.abs(steps))]
    # A cut-out astride the seam of its longitude range jumps, and so does a selection of two areas.
    jumps = np.flatnonzero(~(np.abs(steps - step) < 0.6 * abs(step))) + 1
    if len(jumps) > 2 or (len(jumps) and not is_longitude):
        if not ((steps > 0).all() or (steps < 0).all()):
            raise LandfactorError(f'its coordinate "{name}" is not in order. Sort the file along it.')
        has_gaps = (np.abs(steps / step - np.round(steps / step).clip(1)) < 0.05).all()  # not uneven cells
        jumps = jumps if has_gaps else jumps[:0]
    segments = []
    for first, part in zip((0, *jumps), np.split(centres, jumps)):
        own_step = float(part[-1] - part[0]) / (len(part) - 1) if len(part) > 1 else step
        noise = 0.02 * abs(own_step) + 2.4e-7 * np.abs(part).max()
        is_even = np.abs(part - part[0] - own_step * np.arange(len(part))).max() < noise
        segments.append(Segment(int(first), len(part), float(part[0]), own_step, None if is_even else tuple(part)))
    return tuple(segments)


def _crs(variables: Mapping[str, Variable], data: Variable, x_name: str) -> str | None:
    mapping = variables.get(str(data.attributes.get("grid_mapping", "spatial_ref"))) or variables.get("crs")
    attributes = dict(mapping.attributes) if mapping else {}
    stated = data.attributes.get("_CRS")
    x = variables[x_name].attributes
    if x.get("standard_name") != "grid_longitude" and (
        x_name.lower().startswith("lon") or "east" in str(x.get("units"))
    ):
        return LONLAT
    for text in (
        *map(attributes.get, ("crs_wkt", "spatial_ref", "proj4")),
        isinstance(stated, dict) and stated.get("wkt"),
    ):
        if text:
            return str(text)
    try:
        return pyproj.CRS.from_cf(attributes).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def _decode_times(numbers: Array, attributes: Mapping[str, Any]) -> Array:
    if numbers.dtype.kind == "M":
        return numbers.astype("datetime64[s]")
    units, calendar = str(attributes.get("units")), str(attributes.get("calendar", "standard")).lower()
    unit, _, origin = units.partition(" since ")
    unit = unit.lower().removesuffix("s")
    try:
        start = cftime.num2date(0, f"days since {origin}", calendar)
        if unit in ("month", "year"):
            months = np.floor(numbers * (12 if unit == "year" else 1) + 1e-6).astype(int)
            return (np.datetime64(start.isoformat()[:7]) + months).astype("datetime64[s]")
        seconds = np.round(numbers.astype(float) * _SECONDS[unit]).astype(np.int64)
        if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
            dates = cftime.num2date(seconds, f"seconds since {origin}", calendar)
            return np.array([date.isoformat() for date in dates.flat], "datetime64[s]").reshape(numbers.shape)
        first = cftime.num2date(int(seconds.flat[0]), f"seconds since {origin}", calendar)
        return np.datetime64(first.isoformat(), "s") + (seconds - seconds.flat[0])
    except (ValueError, KeyError, IndexError, OverflowError):
        raise LandfactorError(
            f'its time axis ("{units}", calendar {calendar}) has no real dates. Save it with units such as '
            '"hours since 2019-01-01" in the standard calendar.'
        ) from None


def _month_axis(variables: Mapping[str, Variable], data: Variable) -> Variable | None:
    """A dimension that counts the twelve months, as groupby("time.month") leaves it, as dates of some year."""
    for dim, size in zip(data.dims, data.shape):
        if dim.lower() in ("month", "months") and size == 12:
            numbers = np.asarray(variables[dim].load()) if dim in variables else np.arange(12)
            if numbers.dtype.kind in "iuf" and numbers.min() in (0, 1) and np.ptp(numbers) == 11:
                stamps = stamps_of_months(numbers - numbers.min())
                return Variable((dim,), (12,), stamps.dtype, {_MONTHS_ONLY: True}, stamps.copy)
    return None


def _time_variable(variables: Mapping[str, Variable], data: Variable) -> Variable | None:
    def is_time(variable: Variable) -> bool:
        dated = " since " in str(variable.attributes.get("units")) or np.dtype(variable.dtype).kind == "M"
        return dated and set(variable.dims) <= set(data.dims)

    names = ("valid_time", "time", *data.dims)
    times = [variables[name] for name in names if name in variables and is_time(variables[name])]
    return times[0] if times else _month_axis(variables, data)


def stamps_of(variables: Mapping[str, Variable], data: Variable) -> Array | None:
    time = _time_variable(variables, data)
    return np.atleast_1d(_decode_times(np.asarray(time.load()), time.attributes)) if time else None


def units_of(data: Variable) -> str | None:
    return str(data.attributes.get("units", data.attributes.get("unit", ""))).strip() or None


def packing_of(data: Variable) -> Packing:
    attributes, dtype = data.attributes, np.dtype(data.dtype)

    def stored(name: str) -> list[float]:
        try:
            values = np.atleast_1d(attributes.get(name, [])).astype(float)
        except ValueError:  # such as missing_value = "none"
            return []
        if str(attributes.get("_Unsigned")).lower() == "true":
            values = np.where(values < 0, values + 256**dtype.itemsize, values)
        return values.tolist()

    # A float32 0.1 means 0.1, not 0.10000000149.
    scale, offset = (
        float(str(np.ravel(attributes.get(key, default))[0]))
        for key, default in (("scale_factor", 1), ("add_offset", 0))
    )
    limits = stored("valid_range") or [*(stored("valid_min") or [-np.inf]), *(stored("valid_max") or [np.inf])]
    stated = attributes.get("valid_range", attributes.get("valid_max", attributes.get("valid_min", 0)))
    if dtype.kind != "f" and np.asarray(stated).dtype.kind == "f":  # given in unpacked units
        limits = sorted((limit - offset) / scale for limit in limits)
    elif dtype.kind == "f" and np.asarray(stated).dtype.kind != "f":  # left over from a packed original
        limits = [-np.inf, np.inf]
    unwritten = [9.969209968386869e36] if dtype.kind == "f" else []
    return Packing(scale, offset, (*stored("_FillValue"), *stored("missing_value"), *unwritten), *limits[:2])


def pieces(
    path: str,
    variables: Mapping[str, Variable],
    file_attributes: Mapping[str, Any],
    wanted: str | None,
    reader: Callable[[str, Selection], Reader],
) -> list[Piece]:
    """One piece, or one for each `expver` slice or GRIB forecast."""
    name = _choose(variables, wanted)
    data, time = variables[name], _time_variable(variables, variables[name])
    x_name, y_name = (str(_coordinate(variables, data, axis)) for axis in "xy")
    roles = {variables[x_name].dims[0]: "x", variables[y_name].dims[0]: "y"}
    if len(roles) < 2:
        raise LandfactorError("holds scattered points, not a grid. Regrid it to a regular grid.")
    if time and time.dims:
        roles[time.dims[-1]] = "t"
    others = {dim: size for dim, size in zip(data.dims, data.shape) if dim not in roles}
    for dim, size in others.items():
        if size != 1 and dim != "expver" and not (time and dim in time.dims):
            raise LandfactorError(f'"{name}" has {size} values along "{dim}". Select one of them.')
    crs = _crs(variables, data, x_name)
    x = _segments(variables, x_name, "x", is_longitude=crs in (LONLAT, None))
    y = _segments(variables, y_name, "y", is_longitude=False)
    stamps = stamps_of(variables, data)
    spans = None
    if time and (bounds := variables.get(str(time.attributes.get("bounds")))):
        spans = _decode_times(np.asarray(bounds.load()), time.attributes).reshape(-1, 2)
    described = {**file_attributes, **data.attributes}
    text = {key: str(value)[:300] for key, value in described.items() if re.match("GRIB_(step|centre)|[a-z]", key)}
    text["stored_as"] = np.dtype(data.dtype).name
    units = units_of(data)
    found = []
    for index in itertools.product(*map(range, others.values())):
        fixed = dict(zip(others, index))
        selection = Selection(tuple(roles[dim] if dim in roles else fixed[dim] for dim in data.dims))
        own = stamps[tuple(fixed[dim] for dim in time.dims[:-1])] if time and stamps is not None else None
        found.append(
            Piece(
                path,
                name,
                reader(name, selection),
                x,
                y,
                crs,
                units,
                packing_of(data),
                own,
                spans,
                has_months_only=bool(time and _MONTHS_ONLY in time.attributes),
                attributes=text,
            )
        )
    return found
