"""The files that LCA tools export, each as one table with a flow, an amount and a unit in every row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from landfactor.errors import LandfactorError, listing, warn
from landfactor.flows import plain
from landfactor.runs.inventory_processes import process_table
from landfactor.tables.coordinates import LATITUDE, LONGITUDE
from landfactor.tables.reader import Names, Table, TableOptions, find_table, has_header
from landfactor.tables.sheets import Row, Sheet, open_sheets, texts

MAX_ROWS = 100_000
FLOW = ("flow", "flow_name", "elementary_flow", "substance", "land_use", "land_class", "name")
AMOUNT = ("amount", "quantity")
UNIT = ("unit", "units")
DIRECTION = "direction"
_TOOLS_AMOUNT = ("total", "result")  # count only where there is no amount
_NO_AMOUNT = ("no", "nr", "id", "index", "unnamed0", "code", "line", "year", *LATITUDE, *LONGITUDE)
_SIDES = ("Inputs", "Outputs")


def _side_by_side(sheet: Sheet) -> Iterator[Row] | None:
    """The rows of an openLCA result, whose outputs stand beside its inputs, one below the other."""
    titles = (number for number, (_, row) in enumerate(sheet.head[:-1]) if tuple(filter(None, row)) == _SIDES)
    if (title := next(titles, None)) is None:
        return None
    starts = [sheet.head[title][1].index(side) for side in _SIDES]
    line, headings = sheet.head[title + 1]
    width = starts[1] - starts[0]
    left, right = ([*headings, *[""] * width][start : start + width] for start in starts)
    if list(filter(None, left)) != list(filter(None, right)):
        return None
    body = (
        (line, [side, *row[start : start + width]])
        for line, row in sheet.rows(skip=title + 2)
        for side, start in zip(_SIDES, starts)
        if any(cell != "" for cell in row[start : start + width])
    )
    return chain([(line, [DIRECTION, *left])], body)


def _sheet_by_sheet(sheets: Sequence[Sheet]) -> Iterator[Row] | None:
    """The rows of an openLCA process, which has a sheet of inputs and one of outputs."""
    sides = [sheet for sheet in sheets if sheet.name in _SIDES and sheet.head]
    if len(sides) != 2 or sides[0].head[0][1] != sides[1].head[0][1] or not has_header(sides, [FLOW]):
        return None
    line, headings = sides[0].head[0]
    body = ((line, [sheet.name, *row]) for sheet in sides for line, row in sheet.rows(skip=1) if any(texts(row)))
    return chain([(line, [DIRECTION, *headings])], body)


def _with_sides_joined(sheets: list[Sheet]) -> list[Sheet]:
    for sheet in sheets:
        if rows := _side_by_side(sheet):
            return [Sheet(sheet.name, sheet.separator, rows)]
    rows = _sheet_by_sheet(sheets)
    return [Sheet("", None, rows)] if rows else sheets


def _with_amounts(table: Table, names: Names) -> Table:
    """The table with that column called `amount`. A unit in its brackets stays."""
    chosen = table.heading(names)
    unit = table.unit(names) if " | " not in chosen else None
    renamed = {heading: f"other {heading}" for heading in table.header if plain(table.name_of(heading)) == "amount"}
    renamed[chosen] = f"amount ({unit})" if unit else "amount"
    return replace(table, header=[renamed.get(heading, heading) for heading in table.header])


def _only_numbers(table: Table) -> str:
    """The heading of the one column that can hold the amounts."""
    headings = [heading for heading in table.other_columns(_NO_AMOUNT) if table.header.count(heading) == 1]
    headings = [heading for heading in headings if table.holds_numbers(heading)]
    of_products = [heading for heading in headings if " | " in heading]  # as the Activity Browser heads them
    headings = of_products or headings
    if not headings:
        raise LandfactorError(
            f'{table.path}: has no column "amount"; its headings are: {listing(table.header)}. '
            "Rename the column, or name it with --amount."
        )
    if len(headings) > 1:
        quoted = listing(f'"{heading}"' for heading in headings)
        raise LandfactorError(
            f'{table.path}: has no column "amount", and numbers under {quoted}. Choose with --amount.'
        )
    if not of_products:
        warn(f'{table.path}: "{headings[0]}", its only column of numbers, is taken for the amounts.')
    return headings[0]


def read_exchanges(inventory: str | Path | pd.DataFrame, options: TableOptions, amount: str | None = None) -> Table:
    """All rows of an inventory, of land or not. `amount` names the column of amounts where it has another heading."""
    path, sheets = open_sheets(inventory, options.encoding, options.sheet)
    if table := process_table(path, sheets, options, MAX_ROWS):
        return _with_amounts(table, amount) if amount else table
    sheets = _with_sides_joined(sheets)
    if amount:
        return _with_amounts(find_table(path, sheets, [FLOW, amount], options, MAX_ROWS), amount)
    if has_header(sheets, [FLOW, AMOUNT]):
        return find_table(path, sheets, [FLOW, AMOUNT], options, MAX_ROWS)
    if has_header(sheets, [FLOW, _TOOLS_AMOUNT]):
        return _with_amounts(find_table(path, sheets, [FLOW, _TOOLS_AMOUNT], options, MAX_ROWS), _TOOLS_AMOUNT)
    table = find_table(path, sheets, [FLOW, UNIT if has_header(sheets, [FLOW, UNIT]) else AMOUNT], options, MAX_ROWS)
    return _with_amounts(table, _only_numbers(table))
