"""The columns beside a station's values that say what they are, in which unit, and whether they are valid."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, warn
from landfactor.flows import plain
from landfactor.sources.formats.station_isd import decode_isd
from landfactor.tables.reader import Table
from landfactor.units import conversion

PARAMETER = ("parameter", "parameter_name", "pollutant", "air_pollutant", "component", "variable", "specie", "species")
UNIT = ("unit", "units", "units_of_measure", "unit_of_measurement", "conc_unit", "eenheid", "einheit")
AVERAGING = ("aggtype", "averaging_time", "sample_duration", "duration")
INSTRUMENT = ("poc", "sensors_id", "sensor_id", "sampling_point", "sampling_process", "method_code", "event_type")
FLAGS = (
    "validity",
    "valid",
    "is_valid",
    "valid_flag",
    "flag",
    "flags",
    "qc",
    "qa",
    "qflag",
    "quality",
    "status",
    "qualifier",
    "qc_name",
    "qc_flag",
    "quality_flag",
)
_INVALID = re.compile(r"(?i)invalid|not valid|missing|bad|rejected|error|erroneous|maintenance|calibration")
_NOT_TRUE = re.compile(r"(?i)false|f|no|n|0([.,]0*)?|[-\u2212]\d+([.,]0*)?|\(\d+\)|\d+-")
_GOOD = re.compile(r"(?i)|valid|good|ok|true|t|yes|y|verified|ratified|validated|provisional")

# What networks call each input, without case or punctuation. The numbers are the EEA's and the US EPA's codes.
_SPELLINGS = {
    "pm25": r"(acceptable)?(particulatematter)?pm25(principal|localconditions|aqispeciationmass|aerosol)?"
    r"|6001|88101|88502",
    "wind_speed": r"windspeed(resultant|scalar)?|wind|ws|wspd|61101|61103",
    "temperature": r"(outdoor|air|ambient)?temp(erature)?|62101",
    "dewpoint": r"dewpoint(temperature)?|62103",
    "relative_humidity": r"(relative)?humidity|rh|62201",
    "precipitation": r"precipitation|rain(fall)?",
}
_OTHER_POLLUTANT = re.compile(r"pm(1|4|10|coarse)(?!\d).*|pm1025.*|tsp|o3|ozone|no[2x]?|so2|co2?|bc|nh3|c6h6")
_UNIT_SPELLINGS = {
    "microgramscubicmeterlc": "ug m-3",
    "microgramscubicmeter25c": "ug m-3",
    "knots": "knot",
    "c": "degC",
    "f": "degF",
    "degreescentigrade": "degC",
    "percentrelativehumidity": "percent",
}

LeftOut = Counter[str]  # values, by the reason in words


def key_of(cell: str) -> str:
    """What is compared of an id or code. A spreadsheet drops the zeros before a number, and may add a decimal."""
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", cell)
    return number[1] if number else cell.casefold()


def _quoted(cells: Iterable[str], limit: int = 6) -> str:
    return listing((f'"{cell}"' for cell in sorted(set(cells))), limit)


def _is_among(cells: Sequence[str], wanted: Iterable[str]) -> Array:
    chosen = set(wanted)
    return np.array([cell in chosen for cell in cells], bool)


def is_measured(input_name: str, parameter: str) -> bool | None:
    """Whether a network's name of a parameter means this input; None if the name is unknown."""
    name = plain(parameter.rpartition("/")[2] if "://" in parameter else parameter)
    meant = [other for other, spelling in _SPELLINGS.items() if re.fullmatch(spelling, name)]
    if name == plain(input_name) or input_name in meant:
        return True
    return False if input_name in _SPELLINGS and (meant or _OTHER_POLLUTANT.fullmatch(name)) else None


def is_flag(name: str) -> bool:
    return plain(name) in map(plain, FLAGS)


def flags_of(column: str) -> list[str]:
    """The names that a column of flags for this column may have."""
    return [f"{column} {flag}" for flag in FLAGS] + [f"{flag} {column}" for flag in ("flag", "qc")]


def qualifiers(column: str | None) -> list[str]:
    """Every column that can change what the values under `column` mean."""
    named_after_it = [*flags_of(column), f"{column} unit"] if column else []
    return [*PARAMETER, *UNIT, *AVERAGING, *INSTRUMENT, *FLAGS, *named_after_it]


def rows_where(table: Table, where: Mapping[str, Sequence[str]]) -> Table:
    """The rows that have one of the wanted cells in each column, which may be none."""
    for column, wanted in where.items():
        cells = table.text(column)
        keys = set(map(key_of, wanted))
        table = table.keep(_is_among(cells, (cell for cell in set(cells) if key_of(cell) in keys)))
    return table


def unmet_wish(table: Table, where: Mapping[str, Sequence[str]]) -> LandfactorError:
    """The error for a `where` that leaves no row."""
    for column, wanted in where.items():
        cells = table.text(column)
        if not (table := rows_where(table, {column: wanted})):
            break
    return LandfactorError(
        f'where: no row is left with {column} "{listing(wanted)}". Use one of: {listing(sorted(set(cells)))}.'
    )


def rows_of_input(table: Table, input_name: str, decided: Iterable[str], left_out: LeftOut) -> Table:
    """The rows whose parameter is this input, which may be none. `decided` are the columns that `where` names."""
    if not input_name or set(table.headings(PARAMETER)) & set(table.headings(decided)):
        return table
    for heading in table.headings(PARAMETER)[:1]:
        cells = table.text(heading)
        meanings = {cell: is_measured(input_name, cell) for cell in set(cells)}
        if input_name == "pm25":  # whose codes are known
            meanings |= {cell: False for cell, is_meant in meanings.items() if cell.isdigit() and not is_meant}
        wanted = [cell for cell, is_meant in meanings.items() if is_meant]
        unknown = [cell for cell, is_meant in meanings.items() if is_meant is None]
        if not wanted and unknown:
            advice = f"where: {{{heading}: {min(unknown)}}}"
            if len(meanings) > 1:
                raise LandfactorError(f'has {_quoted(cells)} under "{heading}". Choose one, as in {advice}.')
            if unknown != [""]:
                warn(f'{table.path}: "{unknown[0]}" under "{heading}" is taken for {input_name}. If so, set {advice}.')
            return table
        is_kept = _is_among(cells, wanted)
        left_out.update(f'have "{cell}" under "{heading}"' for cell, kept in zip(cells, is_kept) if not kept)
        table = table.keep(is_kept)
    return table


def _without_invalid(table: Table, values: Array, heading: str, states_validity: bool, left_out: LeftOut) -> Array:
    cells = table.text(heading)
    invalid = [
        cell for cell in set(cells) if _INVALID.fullmatch(cell) or (states_validity and _NOT_TRUE.fullmatch(cell))
    ]
    is_invalid = _is_among(cells, invalid) & ~np.isnan(values)
    if is_invalid.any():
        left_out[f'are marked as not valid under "{heading}"'] += int(is_invalid.sum())
    values = np.where(is_invalid, np.nan, values)
    codes = {cell for cell, value in zip(cells, values.tolist()) if value == value}  # not NaN
    unknown = {code for code in codes if not (_GOOD.fullmatch(code) or (states_validity and key_of(code).isdigit()))}
    if unknown and len(codes) > 1:
        warn(
            f'{table.path}: all values count, whatever their flag under "{heading}" ({_quoted(codes)}). '
            f"Name the flags to keep, as in where: {{{heading}: [...]}}."
        )
    return values


def valid_values(
    table: Table, column: str, flags: Iterable[str], decided: Iterable[str], left_out: LeftOut
) -> tuple[Array, str | None]:
    """A column's numbers, NaN where one of the `flags` calls them not valid; and the unit that its form implies."""
    values, unit = decode_isd(table, column, left_out) or (table.numbers(column, gaps=True), None)
    settled = {table.heading(column), *table.headings(decided)}
    for heading in table.headings(flags):
        if heading not in settled:
            states_validity = bool(re.search(r"(?<!in)valid", plain(heading)))
            values = _without_invalid(table, values, heading, states_validity, left_out)
    return values, unit


def row_units(table: Table, column: str) -> list[str]:
    """The unit that another column states for each value under `column`; empty where it states none."""
    cells = table.text_or_blank((f"{table.name_of(column)} unit", *UNIT))
    spelled = {cell: _UNIT_SPELLINGS.get(plain(cell), cell) for cell in set(cells)}
    return [spelled[cell] for cell in cells]


def _are_equal(first: str, second: str) -> bool:
    with suppress(LandfactorError):
        return conversion(first, second) == (1, 0)
    return False


def common_unit(stated: Iterable[str], given: str | None) -> tuple[str | None, dict[str, tuple[float, float]]]:
    """The unit of all values, and the scale and offset to it from the `stated` ones that differ.

    `given` is the entry's unit. It overrides one stated unit, but can't make several alike.
    """
    units = sorted(set(stated) - {""})
    if all(_are_equal(unit, units[0]) for unit in units[1:]):
        return next(iter(units), None), {}
    target = next((unit for unit in units if given is None or _are_equal(unit, given)), None)
    with suppress(LandfactorError):
        conversions = {unit: conversion(unit, target) for unit in units} if target else {}
        if conversions and None not in conversions.values():
            return target, {unit: factors for unit, factors in conversions.items() if factors}
    raise LandfactorError(
        f"its values are in the units {_quoted(units)}. Keep those of one unit with where, or set units to one of them."
    )


def question_unit(path: str, stated: str | None, given: str | None) -> None:
    """Warn where the entry's unit overrides one that a table clearly states."""
    with suppress(LandfactorError):
        if stated and given and conversion(stated, given) not in (None, (1, 0)):
            warn(f'{path}: states the unit "{stated}", and is read in "{given}". If the table is right, remove units.')


def tell_left_out(path: str, left_out: LeftOut) -> None:
    if left_out:
        reasons = (f"{count:,} {reason}" for reason, count in left_out.most_common())
        warn(f"{path}: {left_out.total():,} values are left out: {listing(reasons, 6)}.")
