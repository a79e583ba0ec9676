"""Reading a user's table of values by land class and, optionally, location."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import PlainValidator, ValidationInfo

from landfactor.config.schema import absolute
from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.flows import find_class, plain
from landfactor.flows.placed import ANY
from landfactor.geo.regions import Region, country_code
from landfactor.tables.reader import Table, read_table

_CLASS = ("land_class", "flow", "class")
_LOCATION = ("location", "country")
_REMARKS = ("source", "status", "note", "notes", "comment")


def _path_or_rows(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return absolute(str(value), (info.context or {}).get("folder", Path()))
    if isinstance(value, pd.DataFrame):
        value = value.astype(object).where(value.notna(), None).to_dict("records")
    if value is None or (isinstance(value, list) and value and all(isinstance(row, dict) for row in value)):
        return value
    raise ValueError("give a table's path, or its rows as a list, as in [{land_class: forest, ...}].")


Rows = Annotated[Any, PlainValidator(_path_or_rows)]  # a table's path, or its rows inline


class Number(NamedTuple):
    """A column of numbers."""

    names: tuple[str, ...]  # its headings; the first is its key in a row
    least: float
    most: float
    unit: str = ""  # a heading may state this one and no other
    is_required: bool = True


class PlacedRow(NamedTuple):
    location: str
    land_class: str
    values: dict[str, Any]
    source: str


def _location(region: Region, written: str) -> str:
    if written in region.ids:
        return written
    if plain(written) in ("", "glo", "all", "world"):
        return ANY
    if code := country_code(written):
        return code
    raise LandfactorError(
        f'"{written}" is neither a country nor one of the run\'s locations. {suggestion(written, region.ids)}'
    )


def _numbers(table: Table, column: Number) -> list[float]:
    if not table.has(column.names):
        return [np.nan] * len(table)
    name = column.names[0]
    if table.unit(column.names) and plain(table.unit(column.names)) != plain(column.unit):
        wanted = f"in {column.unit}" if column.unit else "without a unit"
        raise LandfactorError(f'{table.path}: "{name}" must be {wanted}. Convert the values, and correct the heading.')
    values = table.numbers(column.names, gaps=not column.is_required)
    remedy = f"Give a value from {column.least:g} to {column.most:g} {column.unit}".strip()
    table.refuse((values < column.least) | (values > column.most), lambda row: f"{name} is {values[row]:g}. {remedy}.")
    return values.tolist()


def read_placed_rows(
    given: str | list[dict[str, Any]],
    region: Region,
    numbers: Sequence[Number],
    with_management: bool,
    keys: Mapping[str, Callable[[str], str]] | None = None,
    optional_keys: Mapping[str, Callable[[str], str]] | None = None,
) -> list[PlacedRow]:
    """Each row of the table. `keys` are more columns that tell rows apart, each with its speller.

    A row that has any key may leave its class out.
    """
    naming: list[str | tuple[str, ...]] = list(keys or [(*_CLASS, *(optional_keys or ()))])
    keys = {**(keys or {}), **(optional_keys or {})}
    required = [column.names for column in numbers if column.is_required]
    table = read_table(given if isinstance(given, str) else pd.DataFrame(given), [*naming, *required])
    known = [*_CLASS, *_LOCATION, *keys, *(name for column in numbers for name in column.names), *_REMARKS]
    if unknown := table.other_columns(tuple(known)):
        raise LandfactorError(
            f'{table.path}: the column "{unknown[0]}" would do nothing. {suggestion(unknown[0], known)}'
        )

    def spelled(names: tuple[str, ...], spell: Callable[[str], str]) -> list[str]:
        return table.each(table.text(names) if table.has(names) else [""] * len(table), spell)

    problems = Problems()
    columns: dict[str, list[Any]] = {}
    spellers: dict[tuple[str, ...], Callable[[str], str]] = {
        _LOCATION: lambda text: _location(region, text),
        _CLASS: lambda text: find_class(text, with_management) if text or not keys else ANY,
        **{(name,): spell for name, spell in keys.items()},
    }
    for names, spell in spellers.items():
        with problems.collect():
            columns[names[0]] = spelled(names, spell)
    for column in numbers:
        with problems.collect():
            columns[column.names[0]] = _numbers(table, column)
    problems.raise_any()
    rows = pd.DataFrame(columns)
    names_nothing = (rows[["land_class", *keys]] == ANY).all(axis="columns").to_numpy()
    table.refuse(names_nothing, lambda _: f"names no {' or '.join(['land_class', *keys])}. Add one.")
    table.refuse(
        rows.duplicated(["location", "land_class", *keys]).to_numpy(), lambda _: "repeats an earlier row. Keep one."
    )
    default = Path(given).name if isinstance(given, str) else "The pipeline file"
    sources = spelled(("source",), lambda text: text or default)
    return [
        PlacedRow(row.pop("location"), row.pop("land_class"), {str(key): value for key, value in row.items()}, source)
        for row, source in zip(rows.to_dict("records"), sources)
    ]


def places_of(region: Region, rows: Sequence[tuple[str, str]]) -> list[tuple[str | None, ...]]:
    """For each location, the names that its rows may stand under: its own, and then its country's."""
    if not region.are_named and {location for location, _ in rows} <= {ANY, *region.ids}:
        return [(name,) for name in region.ids]  # finding the countries of many polygons is slow
    return list(zip(region.ids, region.countries))


def places_with_overall(region: Region, rows: Sequence[tuple[str, str]]) -> dict[str, tuple[str | None, ...]]:
    """The names that each location's rows may stand under, by location.

    ALL takes the rows that name none, unless it is one country's provinces.
    """
    places = dict(zip(region.ids, places_of(region, rows)))
    if region.overall and region.are_named and len(set(region.countries)) == 1:
        places[region.overall] = region.countries[:1]
    return places
