"""Files that hold whole processes, block by block: SimaPro's CSV and Excel exports, and Brightway's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from landfactor.errors import LandfactorError, listing, warn
from landfactor.flows.exchanges import names_land
from landfactor.tables.numbers import looks_like_number
from landfactor.tables.reader import Table, TableOptions
from landfactor.tables.sheets import Cell, Row, Sheet, cell_text, texts

PROCESS_LOCATION = "process_location"
_EXCHANGE = ("flow", "amount", "unit", "type", "category")
_HEADER = [*_EXCHANGE, "process", PROCESS_LOCATION, "output", "output_unit"]
_SEPARATORS = {"semicolon": ";", "comma": ",", "tab": "\t"}
_SIMAPRO_PRODUCTS = ("Products", "Waste treatment", "Waste scenario")
_SIMAPRO_LINKS = ("Materials/fuels", "Electricity/heat", "Avoided products", "Waste to treatment")


@dataclass
class _Process:
    name: str = ""
    location: str = ""
    outputs: list[list[Cell]] = field(default_factory=list)  # an amount and a unit for each product
    exchanges: list[Row] = field(default_factory=list)  # with the cells of _EXCHANGE
    emissions: list[str] = field(default_factory=list)  # names, where they stand apart from the exchanges
    links: int = 0  # to other processes


def _padded(row: list[Cell], width: int) -> list[Cell]:
    return [*row, *[""] * (width - len(row))]


def _amount_and_unit(first: Cell, second: Cell) -> list[Cell]:
    """SimaPro's CSV files have the unit first, and its Excel files the amount."""
    return [first, second] if looks_like_number(cell_text(first)) else [second, first]


def _refuse_formulas(table: Table) -> None:
    rows = zip(table.text("flow"), table.text("amount"))
    table.refuse(
        np.array([names_land(name) and not looks_like_number(amount) for name, amount in rows]),
        lambda _: 'its amount is a formula, or empty. In SimaPro, export with "Convert expressions to constants".',
    )


def _simapro_settings(sheet: Sheet) -> dict[str, str]:
    """The header's `{key: value}` lines. The separator of a sheet can split one, as in `{Decimal separator: ,}`."""
    lines = ((sheet.separator or "").join(texts(row)) for _, row in sheet.head)
    pairs = (re.match(r"\{([^:{}]+): ?([^{}]*)\}", line) for line in lines)
    return {pair[1].lower(): pair[2].strip().lower() for pair in pairs if pair}


def _is_simapro(sheet: Sheet) -> bool:
    firsts = [cell_text(row[0]) for _, row in sheet.head if row]
    return bool(firsts and re.match(r"\{?SimaPro\b", firsts[0])) and "Process" in firsts


def _fit_of_separator(sheet: Sheet) -> tuple[bool, bool]:
    """Whether it splits a product from its amount, and whether it is the stated one, which Excel may have replaced."""
    pairs = pairwise(texts(row) for _, row in sheet.head)
    products = [row for title, row in pairs if title and title[0] in _SIMAPRO_PRODUCTS]
    stated = _simapro_settings(sheet).get("csv separator", "semicolon")
    return any(looks_like_number(cell) for row in products for cell in row[1:3]), sheet.separator == _SEPARATORS.get(
        stated
    )


def _add_simapro_row(process: _Process, section: str, line: int, row: list[Cell]) -> None:
    if section in _SIMAPRO_PRODUCTS:
        process.outputs.append(_amount_and_unit(row[1], row[2]))
        process.name = process.name or cell_text(row[0])
        if place := re.search(r"\{([^{}]+)\}", cell_text(row[0])):
            process.location = process.location or place[1]
    elif section == "Resources":
        amount, unit = _amount_and_unit(row[2], row[3])
        process.exchanges.append((line, [row[0], amount, unit, "", row[1]]))
    elif section.startswith("Emissions to"):
        process.emissions.append(cell_text(row[0]))
    elif section in _SIMAPRO_LINKS:
        process.links += 1


def _simapro_processes(sheet: Sheet) -> Iterator[_Process]:
    """A section is a title, its rows, and an empty line. Land is among the resources."""
    process = None
    section = ""
    for line, row in sheet.rows():
        filled = list(filter(None, texts(row)))
        is_title = len(filled) == 1 and filled[0] in ("Resources", *_SIMAPRO_PRODUCTS, *_SIMAPRO_LINKS)
        if not filled:
            section = ""
        elif filled == ["Process"] and not section:
            if process:
                yield process
            process = _Process()
        elif filled == ["End"] and process:
            yield process
            process = None
        elif is_title or not section:
            section = filled[0]
        elif process:
            _add_simapro_row(process, section, line, _padded(row, 4))
    if process:
        yield process


def _is_brightway(sheet: Sheet) -> bool:
    firsts = [cell_text(row[0]).lower() for _, row in sheet.head if row]
    return {"activity", "exchanges"} <= set(firsts) and firsts[0] != "skip"  # as Brightway marks a draft


def _add_brightway_exchange(process: _Process, line: int, cells: dict[str, Cell]) -> None:
    kind = cells.get("type", "")
    if kind == "production":
        process.outputs.append([cells.get("amount", ""), cells.get("unit", "")])
    process.links += kind in ("technosphere", "substitution")
    process.exchanges.append((line, [cells.get(key, "") for key in ("name", "amount", "unit", "type", "categories")]))


def _brightway_processes(sheet: Sheet) -> Iterator[_Process]:
    """An activity is its name, its fields as pairs, and a table of exchanges."""
    process = None
    headings: list[str] | None = None  # empty between the word Exchanges and its header
    for line, row in sheet.rows():
        if not any(texts(row)):
            continue
        key, value = texts(_padded(row, 2)[:2])
        if key.lower() == "activity":
            if process:
                yield process
            process = _Process(name=value)
            headings = None
        elif key.lower() in ("exchanges", "parameters") and not value:
            headings = [] if key.lower() == "exchanges" else None
        elif headings == []:
            headings = [heading.lower() for heading in texts(row)]
        elif process and headings:
            _add_brightway_exchange(process, line, dict(zip(headings, row)))
        elif process and key.lower() == "location":
            process.location = value
    if process:
        yield process


def _warn_of_scope(path: Path, processes: Sequence[_Process]) -> None:
    if len(processes) > 1:
        names = listing((f'"{process.name}"' for process in processes), 3)
        warn(
            f"{path}: holds {len(processes):,} processes ({names}). The total adds them up, each for its own output. "
            "Use --by process to keep them apart."
        )
    if links := sum(process.links for process in processes):
        warn(
            f"{path}: {links:,} exchanges with other processes are not followed, so only direct land use counts. "
            "For a whole life cycle, export the inventory result."
        )
    if shared := [f'"{process.name}"' for process in processes if len(process.outputs) > 1]:
        warn(f"{path}: {listing(shared, 3)} has several products, and its land is not allocated among them.")


def process_table(path: Path, sheets: Sequence[Sheet], options: TableOptions, max_rows: int) -> Table | None:
    """The exchanges of a file of processes, each with its process; None for any other file."""
    processes: list[_Process] = []
    if sheet := max(filter(_is_simapro, sheets), key=_fit_of_separator, default=None):
        mark = _simapro_settings(sheet).get("decimal separator")
        if mark in (".", ",") and not options.decimal:
            options = options.model_copy(update={"decimal": mark})
        processes += _simapro_processes(sheet)
    elif sheet := next(filter(_is_brightway, sheets), None):
        for same_kind in filter(_is_brightway, sheets if sheet.separator is None else [sheet]):
            processes += _brightway_processes(same_kind)
    elif any(cell.startswith("{SimaPro") for sheet in sheets for _, row in sheet.head[:1] for cell in texts(row)):
        raise LandfactorError(f"{path}: is a SimaPro file without processes. Export a process, or an inventory result.")
    else:
        return None
    table = Table(path, list(_HEADER), [], [], sheet.separator, options)
    table.skipped = [name for process in processes for name in process.emissions]
    for process in processes:
        output = process.outputs[0] if len(process.outputs) == 1 else ["", ""]
        table.rows += [[*cells, process.name, process.location, *output] for _, cells in process.exchanges]
        table.lines += [line for line, _ in process.exchanges]
    if len(table) > max_rows:
        raise LandfactorError(f"{path}: has more rows than the limit of {max_rows:,}. Split it.")
    if not table.rows:
        raise LandfactorError(
            f"{path}: its processes take no land or other resource themselves. Export the inventory result instead."
        )
    if _is_simapro(sheet):
        _refuse_formulas(table)
    _warn_of_scope(path, processes)
    return table
