"""Making sense of dimensions, coordinates and attributes in NetCDF, Zarr and GRIB."""

import itertools
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyproj

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.geo.crs import LONLAT, normal_crs
from landfactor.sources.entry import Entry
from landfactor.sources.formats import attributes as stated
from landfactor.sources.formats import cf_time
from landfactor.sources.piece import InMemory, Piece, Reader, Segment
from landfactor.sources.time.climatology import stamps_of_months
from landfactor.units import conversion

_AXIS_NAMES = {
    "x": ("lon", "longitude", "long", "x", "easting", "degrees_east", "projection_x_coordinate"),
    "y": ("lat", "latitude", "y", "northing", "degrees_north", "projection_y_coordinate"),
}
# Hints can disagree: SatPM2.5 gives its latitude the axis X.
_HINT_WEIGHTS = {"standard_name": 3, "units": 3, "name": 2, "axis": 1}
_TIME_NAMES = ("time", "valid_time", "t", "date")
_YEAR_NAMES = ("year", "years")
_MONTHS_ONLY = "has_months_only"
EARTH_CIRCUMFERENCE = 4e7  # m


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


def _evidence(name: str, variable: Variable, axis: str) -> int:
    """How much speaks for a variable being this axis."""
    hints = {**variable.attributes, "name": name}
    return sum(weight for key, weight in _HINT_WEIGHTS.items() if str(hints.get(key)).lower() in _AXIS_NAMES[axis])


def _coordinate(variables: Mapping[str, Variable], data: Variable, axis: str) -> str | None:
    """The first variable whose hints agree, or else the one for which most of them speak."""
    other_axis = "y" if axis == "x" else "x"
    doubtful = {}
    for name, variable in variables.items():
        is_coordinate = len(variable.dims) == 1 and variable.dims[0] in data.dims and variable is not data
        if is_coordinate and (evidence := _evidence(name, variable, axis)):
            against = _evidence(name, variable, other_axis)
            if not against:
                return name
            doubtful[name] = evidence - against
    return max(doubtful, key=doubtful.__getitem__, default=None)


def _maps(variables: Mapping[str, Variable]) -> list[str]:
    return [
        name
        for name, variable in variables.items()
        if len(variable.dims) >= 2 and all(_coordinate(variables, variable, axis) for axis in "xy")
    ]


def _choose(variables: Mapping[str, Variable], wanted: str | None) -> str:
    maps = _maps(variables)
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


def _size_of_lone_cell(variables: Mapping[str, Variable], coordinate: Variable, axis: str, scale: float) -> float:
    if bounds := variables.get(str(coordinate.attributes.get("bounds"))):
        return float(np.ptp(np.asarray(bounds.load(), float))) * scale
    for variable in variables.values():
        corner = str(variable.attributes.get("GeoTransform", "")).split()
        if len(corner) == 6:
            return abs(float(corner[1 if axis == "x" else 5]))
    return np.nan


def _metres_in(coordinate: Variable) -> float | None:
    """The length of a projected coordinate's unit, if it states one."""
    unit = str(coordinate.attributes.get("units", "")).strip().lower().replace("metre", "meter")
    if "us" in unit and re.search("foot|feet|ft", unit):
        return 1200 / 3937
    with suppress(LandfactorError):
        to_metres = conversion(re.sub(r"^(\d+)(?=[a-z])", r"\1 ", unit), "m") if unit else None
        return to_metres and to_metres[0]
    return None


def _to_unit_of_crs(coordinate: Variable, crs: str | None) -> float:
    metres = _metres_in(coordinate)
    if metres is None or crs is None or normal_crs(crs) == LONLAT:
        return 1.0
    ratio = metres / pyproj.CRS(normal_crs(crs)).axis_info[0].unit_conversion_factor
    return 1.0 if abs(ratio - 1) < 1e-5 else ratio  # a plain "ft" beside the survey foot means that foot


def _centres(variables: Mapping[str, Variable], coordinate: Variable) -> Array:
    """A coordinate's values; or the middles of its bounds, where those show that it labels cells by an edge."""
    values = np.asarray(coordinate.load(), float)
    bounds = variables.get(str(coordinate.attributes.get("bounds")))
    if bounds is None or bounds.shape != (len(values), 2):
        return values
    edges = np.asarray(bounds.load(), float)
    is_on_edge = np.abs(edges - values[:, None]) < 0.01 * np.ptp(edges, axis=1, keepdims=True)
    return edges.mean(axis=1) if is_on_edge.all(axis=0).any() else values


def _segments(variables: Mapping[str, Variable], name: str, axis: str, crs: str | None) -> tuple[Segment, ...]:
    coordinate = variables[name]
    scale = _to_unit_of_crs(coordinate, crs)
    centres = _centres(variables, coordinate) * scale
    is_longitude = axis == "x" and (crs is None or normal_crs(crs) == LONLAT)
    if not len(centres) or not np.isfinite(centres).all() or len(np.unique(centres)) < len(centres):
        raise LandfactorError(f'its coordinate "{name}" is empty, or has a missing or repeated value. Correct it.')
    if len(centres) == 1:
        return (Segment(0, 1, float(centres[0]), _size_of_lone_cell(variables, coordinate, axis, scale)),)
    steps = np.diff(centres)
    step = float(np.median(steps[:: max(1, len(steps) // 99)])) if len(steps) > 2 else steps[np.argmin(np.abs(steps))]
    if is_longitude and 180 < abs(step) < 360:  # two columns, one on each side of the seam
        step -= 360 * np.sign(step)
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


def _mapped_crs(variables: Mapping[str, Variable], data: Variable, x_name: str) -> str | None:
    """The CRS that the coordinates or the grid mapping state."""
    mapping = variables.get(str(data.attributes.get("grid_mapping", "spatial_ref"))) or variables.get("crs")
    attributes = dict(mapping.attributes) if mapping else {}
    of_gdal = data.attributes.get("_CRS")
    x = variables[x_name].attributes
    if x.get("standard_name") != "grid_longitude" and (
        x_name.lower().startswith("lon") or "east" in str(x.get("units"))
    ):
        return LONLAT
    for text in (
        *map(attributes.get, ("crs_wkt", "spatial_ref", "proj4")),
        isinstance(of_gdal, dict) and of_gdal.get("wkt"),
    ):
        if text:
            return str(text)
    try:
        # CF states the false origin in the coordinates' unit, and pyproj takes metres. Some files give metres anyway.
        metres = _metres_in(variables[x_name]) or 1
        origin = {
            key: float(np.ravel(attributes[key])[0]) for key in ("false_easting", "false_northing") if key in attributes
        }
        if all(abs(value) * metres < EARTH_CIRCUMFERENCE for value in origin.values()):
            attributes |= {key: value * metres for key, value in origin.items()}
        return pyproj.CRS.from_cf(attributes).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError, IndexError):
        return stated.crs_in(attributes)


def _month_axis(variables: Mapping[str, Variable], data: Variable, is_climatology: bool) -> Variable | None:
    """A dimension that counts the twelve months, as groupby("time.month") leaves it, as dates of some year."""
    for dim, size in zip(data.dims, data.shape):
        if size == 12 and (dim.lower() in ("month", "months") or (is_climatology and dim.lower() in _TIME_NAMES)):
            numbers = np.asarray(variables[dim].load()) if dim in variables else np.arange(12)
            counts_months = numbers.dtype.kind in "iuf" and numbers.min() in (0, 1) and np.ptp(numbers) == 11
            stamps = stamps_of_months(numbers - numbers.min() if counts_months else np.arange(12))
            return Variable((dim,), (12,), stamps.dtype, {_MONTHS_ONLY: True}, stamps.copy)
    return None


def _year_axis(variables: Mapping[str, Variable], data: Variable) -> Variable | None:
    """A dimension that holds plain years, such as 2018 and 2019."""
    for dim, size in zip(data.dims, data.shape):
        if size > 1 and dim in variables and dim.lower() in (*_TIME_NAMES, *_YEAR_NAMES):
            axis = variables[dim]
            if cf_time.are_years(np.asarray(axis.load()), axis.attributes):
                return replace(axis, attributes={"units": cf_time.PLAIN_YEARS})
    return None


def _time_variable(variables: Mapping[str, Variable], data: Variable, entry: Entry) -> Variable | None:
    is_climatology = str(entry.convention).lower() == "climatology"
    for name in ("valid_time", "time", *data.dims):
        candidate = variables.get(name)
        if candidate is None or not set(candidate.dims) <= set(data.dims):
            continue
        attributes = cf_time.with_origin(candidate.attributes)
        if entry.time_units and name.lower() in (*_TIME_NAMES, *_YEAR_NAMES):
            cf_time.question_origin(candidate.load, attributes, entry.time_units)
            attributes = cf_time.with_units(attributes, entry.time_units)
        if np.dtype(candidate.dtype).kind == "M":
            return candidate
        # A climatology often counts from a year 0, or from "January".
        has_year = re.search(r"since +[12]\d{3}\b| as %Y", str(attributes.get("units")))
        if cf_time.has_dates(attributes) and (has_year or not is_climatology):
            return replace(candidate, attributes=attributes)
    return _month_axis(variables, data, is_climatology) or _year_axis(variables, data)


def _times(variables: Mapping[str, Variable], time: Variable | None) -> tuple[Array | None, Array | None]:
    """The stamps, and the span that each stands for."""
    if time is None:
        return None, None
    stamps = np.atleast_1d(cf_time.decode_times(np.asarray(time.load()), time.attributes))
    bounds = variables.get(str(time.attributes.get("bounds")))
    if bounds is None or np.prod(bounds.shape) != 2 * stamps.size:
        return stamps, None
    # xarray may give the bounds units of their own.
    attributes = {**time.attributes, **bounds.attributes} if cf_time.has_dates(bounds.attributes) else time.attributes
    spans = cf_time.decode_times(np.asarray(bounds.load()), attributes)
    is_transposed = len(bounds.dims) == 2 and time.dims == bounds.dims[1:]
    return stamps, np.sort((spans.T if is_transposed else spans).reshape(-1, 2), axis=1)


def stamps_of(variables: Mapping[str, Variable], data: Variable, entry: Entry) -> Array | None:
    return _times(variables, _time_variable(variables, data, entry))[0]


def piece_of(path: str, name: str, data: Variable, reader: Reader) -> Piece:
    """A piece with what the variable states of its values, and as yet no place or time."""
    packing = stated.packing_of(data.attributes, data.dtype)
    if np.dtype(data.dtype).kind == "f":
        packing = replace(packing, nodata=(*packing.nodata, stated.UNWRITTEN))
    return Piece(
        path,
        name,
        reader,
        units=stated.units_of(data.attributes),
        packing=packing,
        flags=stated.flag_codes(data.attributes),
        doubtful_scaling=stated.doubtful_scaling(data.attributes, data.dtype),
    )


def _refuse_other_dimensions(name: str, others: Mapping[str, int], time: Variable | None) -> None:
    for dim, size in others.items():
        if size == 1 or dim == "expver" or (time and dim in time.dims):
            continue
        if dim.lower() in _TIME_NAMES:
            months = " If they are the twelve months, set convention: climatology." if size == 12 else ""
            raise LandfactorError(
                f'its time axis "{dim}" has no date in its units. Set time_units to what its numbers count, as in '
                f"time_units: hours since 2019-06-01.{months}"
            )
        raise LandfactorError(f'"{name}" has {size} values along "{dim}". Select one of them.')


def _at_one_place(path: str, variables: Mapping[str, Variable], entry: Entry) -> Piece | None:
    """A series without x and y, as selecting a point leaves it, is a station."""
    series = {}
    for name, variable in variables.items():
        time = (
            _time_variable(variables, variable, entry)
            if len(variable.dims) == 1 and name not in variable.dims
            else None
        )
        if time and time.dims and name.lower() not in _TIME_NAMES and np.dtype(variable.dtype).kind in "iuf":
            series[name] = time
    if not series or entry.variable not in (None, *series):
        return None
    if entry.variable is None and len(series) > 1:
        raise LandfactorError(f"has the variables {listing(series)}. Choose one with variable.")
    name = entry.variable or next(iter(series))
    stamps, spans = _times(variables, series[name])
    data = variables[name]
    values = InMemory(np.asarray(data.load()).reshape(-1, 1, 1))
    return replace(piece_of(path, name, data, values), stamps=stamps, spans=spans)


def pieces(
    path: str,
    variables: Mapping[str, Variable],
    file_attributes: Mapping[str, Any],
    entry: Entry,
    reader: Callable[[str, Selection], Reader],
) -> list[Piece]:
    """One piece, or one for each `expver` slice or GRIB forecast."""
    if not _maps(variables) and (station := _at_one_place(path, variables, entry)):
        return [station]
    name = _choose(variables, entry.variable)
    data = variables[name]
    time = _time_variable(variables, data, entry)
    x_name, y_name = (str(_coordinate(variables, data, axis)) for axis in "xy")
    roles = {variables[x_name].dims[0]: "x", variables[y_name].dims[0]: "y"}
    if len(roles) < 2:
        raise LandfactorError("holds scattered points, not a grid. Save it as a table, and give it stations.")
    if time and time.dims:
        roles[time.dims[-1]] = "t"
    others = {dim: size for dim, size in zip(data.dims, data.shape) if dim not in roles}
    _refuse_other_dimensions(name, others, time)

    crs = entry.crs or _mapped_crs(variables, data, x_name)
    crs = crs or stated.crs_in(data.attributes) or stated.crs_in(file_attributes)
    x = _segments(variables, x_name, "x", crs)
    y = _segments(variables, y_name, "y", crs)
    stamps, spans = _times(variables, time)
    described = {**file_attributes, **data.attributes}
    text = {key: str(value)[:300] for key, value in described.items() if re.match("GRIB_(step|centre)|[a-z]", key)}
    text["stored_as"] = np.dtype(data.dtype).name
    with_codes_of_file = replace(data, attributes={**stated.no_data_attributes(file_attributes), **data.attributes})
    common = replace(
        piece_of(path, name, with_codes_of_file, InMemory(np.empty(0))),
        x=x,
        y=y,
        crs=crs,
        spans=spans,
        attributes=text,
        has_months_only=bool(time and _MONTHS_ONLY in time.attributes),
        has_undated_time=not time and any(dim.lower() in _TIME_NAMES for dim in others),
    )
    slices = []
    for index in itertools.product(*map(range, others.values())):
        fixed = dict(zip(others, index))
        selection = Selection(tuple(roles[dim] if dim in roles else fixed[dim] for dim in data.dims))
        slice_stamps = stamps[tuple(fixed[dim] for dim in time.dims[:-1])] if time and stamps is not None else None
        slices.append(replace(common, reader=reader(name, selection), stamps=slice_stamps))
    return slices
