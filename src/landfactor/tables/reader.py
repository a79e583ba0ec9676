"""The one reader for tables that people make: stations, inventories, sites, legends, overrides."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from landfactor.arrays import Array
from landfactor.config.schema import Settings, parse
from landfactor.errors import LandfactorError, Problems, listing, suggestion
from landfactor.flows import plain
from landfactor.tables import numbers
from landfactor.tables.complaints import complaints
from landfactor.tables.sheets import TEXT_SUFFIXES, Cell, Sheet, cell_text, open_sheets, texts

TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xls")
MAX_PROBLEMS = 20
MAX_ROWS = 3_000_000
MAX_COLUMNS = 25_000
MAX_CELLS = 20_000_000

Names = str | tuple[str, ...]  # a column's name, or its usual names with the best first


class TableOptions(Settings):
    """What a table can't say about itself."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    timezone: str | None = None
    sheet: str | None = None
    time: Annotated[list[str] | None, BeforeValidator(lambda given: [given] if isinstance(given, str) else given)] = (
        None
    )

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "TableOptions":
        return parse(TableOptions, dict(keywords))


def is_table_name(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith(TABLE_SUFFIXES)


@lru_cache(maxsize=4 * MAX_COLUMNS)
def _name_and_unit(heading: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"(.+?)\s*(?:\((.+)\)|\[(.+)\])", unicodedata.normalize("NFKC", heading), re.DOTALL)
    return (match[1], match[2] or match[3]) if match else (heading, None)


@lru_cache(maxsize=4 * MAX_COLUMNS)
def _spellings(heading: str) -> tuple[str, str]:
    """What is compared of a heading: with its brackets, and without."""
    return plain(heading), plain(_name_and_unit(heading)[0])


def _positions(header: Sequence[str], names: Names) -> list[int]:
    for name in (names,) if isinstance(names, str) else names:
        if name in header:
            return [position for position, heading in enumerate(header) if heading == name]
        wanted, _ = _spellings(name)
        if alike := [position for position, heading in enumerate(header) if wanted in _spellings(heading)]:
            return alike
    return []


def _first(names: Names) -> str:
    return names if isinstance(names, str) else names[0]


@dataclass
class Table:
    path: Path
    header: list[str]
    rows: list[list[Cell]]
    lines: list[int]
    separator: str | None
    options: TableOptions
    preamble: Sequence[list[str]] = ()  # the rows above the header
    skipped: Sequence[str] = ()  # the names of rows that a reader left out

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def keep(self, is_kept: Array) -> "Table":
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept).tolist())

    def name_of(self, heading: str) -> str:
        """The heading without its unit."""
        return _name_and_unit(heading)[0]

    def holds_numbers(self, names: Names) -> bool:
        filled = (cell for cell in self.text(names) if cell.lower() not in numbers.MISSING_WORDS)
        return numbers.looks_like_number(next(filled, ""))

    def text_or_blank(self, names: Names) -> list[str]:
        """A column's cells, or empty ones if the table lacks it."""
        return self.text(names) if self.has(names) else [""] * len(self)

    def has(self, names: Names) -> bool:
        return bool(_positions(self.header, names))

    def other_columns(self, known: Iterable[str]) -> list[str]:
        """The headings that, without their brackets, are none of `known`."""
        names = {"", *map(plain, known)}
        return [heading for heading in self.header if plain(re.split(r"[(\[]", heading)[0]) not in names]

    def _position(self, names: Names) -> int:
        positions = _positions(self.header, names)
        name = _first(names)
        if not positions:
            raise LandfactorError(f'{self.path}: has no column "{name}". {suggestion(name, self.header)}')
        if len(positions) > 1:
            raise LandfactorError(f'{self.path}: has {len(positions)} columns called "{name}". Keep one.')
        return positions[0]

    def heading(self, names: Names) -> str:
        """A column's heading as it is written."""
        return self.header[self._position(names)]

    def headings(self, names: Iterable[str]) -> list[str]:
        """Every heading that is one of `names`, once."""
        return list(dict.fromkeys(self.header[place] for name in names for place in _positions(self.header, name)))

    def unit(self, names: Names) -> str | None:
        """What a heading such as `wind (m/s)` has in brackets."""
        return _name_and_unit(self.heading(names))[1]

    def text(self, names: Names) -> list[str]:
        position = self._position(names)
        return [cell_text(row[position]) for row in self.rows]

    def refuse(self, wrong: Array, problem: Callable[[int], str]) -> None:
        """An error that gives `problem(row)` for the rows that are `wrong`, if any are."""
        if rows := np.flatnonzero(wrong).tolist():
            raise LandfactorError(*complaints(self.path, self.lines, rows, problem))

    def each(self, cells: Sequence[str], read: Callable[[str], Any]) -> list[Any]:
        """`read` for each cell of a column; an error names the first line of every text that fails."""
        problems = Problems()
        known = dict[str, Any]()
        for row, cell in enumerate(cells):
            if cell not in known and len(problems.found) < MAX_PROBLEMS:
                known[cell] = None
                with problems.collect(self.where(row)):
                    known[cell] = read(cell)
        problems.raise_any()
        return [known[cell] for cell in cells]

    @cached_property
    def _proven_marks(self) -> set[str]:
        return numbers.decimal_marks(cell for row in self.rows for cell in row if isinstance(cell, str))

    def _decimal_mark(self, cells: list[Cell]) -> str:
        if self.options.decimal:
            return self.options.decimal
        written = [cell for cell in cells if isinstance(cell, str)]
        unsure = next((cell for cell in written if numbers.is_ambiguous(cell)), None)
        proven = numbers.decimal_marks(written) or (self._proven_marks if unsure else {"."})
        # A file with semicolons has decimal commas as a rule, whatever pasted coordinates in it have.
        if self.separator == ";" and proven == {"."} and "," in (unsure or "") and not numbers.decimal_marks(written):
            proven = set()
        if len(proven) == 1:
            return next(iter(proven))
        if len(proven) == 2 and numbers.decimal_marks(written):
            row = next(row for row, cell in enumerate(cells) if numbers.decimal_marks([str(cell)]) == {","})
            raise LandfactorError(
                f'{self.where(row)}: "{cells[row]}" has a decimal comma, and other rows a point. Use one mark.'
            )
        if self.separator == "," and not any("," in cell for cell in written):
            return "."
        raise LandfactorError(
            f'{self.where(cells.index(unsure or ""))}: in "{unsure}" the mark can be decimal or group thousands. '
            'Write the number without grouping and with one more decimal, or set decimal: "." or "," (--decimal).'
        )

    def numbers(self, names: Names, *, gaps: bool = False) -> Array:
        """A column as floats. With `gaps`, empty cells and -9999 are NaN; without, an error."""
        position = self._position(names)
        cells = [row[position] for row in self.rows]
        mark = self._decimal_mark(cells)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = numbers.to_number(cell, mark) if isinstance(cell, str) else cell
            except ValueError:
                raise LandfactorError(
                    f'{self.where(row)}: "{cell}" under "{self.header[position]}" is not a number. '
                    "Give the number alone."
                ) from None
        values[np.isin(values, numbers.MISSING_NUMBERS)] = np.nan
        if not gaps and np.isnan(values).any():
            row = int(np.argmax(np.isnan(values)))
            raise LandfactorError(f'{self.where(row)}: "{self.header[position]}" has no value. Give one.')
        return values


class _Header(NamedTuple):
    matched: int  # of the columns asked for
    cells: list[str]
    preamble: list[list[str]]  # every row above it


def _find_header(sheet: Sheet, columns: Sequence[Names]) -> _Header:
    """The first row with all the columns, or else the one with most."""
    best = _Header(0, [], [])
    above: list[list[str]] = []
    for _, row in sheet.head:
        cells = texts(row)
        is_comment = cells and cells[0].startswith("#") and len(cells[0].split(maxsplit=2)) > 2
        if not is_comment and len(cells) <= MAX_COLUMNS:
            matched = sum(bool(_positions(cells, names)) for names in columns)
            if matched == len(columns):
                return _Header(matched, cells, above)
            if (matched, any(cells)) > (best.matched, bool(best.cells)):
                best = _Header(matched, cells, [])
        above.append(cells)
    return best


def _holds_units(row: list[Cell], following: list[Cell]) -> bool:
    """Whether `row` holds units.

    Loggers put such a row under the headings: words alone, each above a number or a date.
    """
    filled = [(cell_text(cell), cell_text(below)) for cell, below in zip(row, following) if cell not in ("", "-")]
    return bool(filled) and all(
        re.match(r"[-+]?\d", below)
        and not re.search(r"(^|\s)[-+]?\d", cell)
        and cell.lower() not in numbers.MISSING_WORDS
        for cell, below in filled
    )


def _body(
    path: Path, sheet: Sheet, header_row: _Header, options: TableOptions, max_rows: int, only: Sequence[str] | None
) -> Table:
    written = header_row.cells
    while not written[-1]:
        written.pop()
    kept = (
        range(len(written)) if only is None else sorted({place for name in only for place in _positions(written, name)})
    )
    header = [written[place] for place in kept]
    table = Table(path, header, [], [], sheet.separator, options, header_row.preamble)
    for line, row in sheet.rows(skip=len(header_row.preamble) + 1):
        is_comment = len(row) < len(written) and str(row[:1]).startswith(("['# ", "['#']"))
        if is_comment or row.count("") == len(row) or row[: len(written)] == written:
            continue
        if any(cell != "" for cell in row[len(written) :]):
            raise LandfactorError(
                f"{path}, line {line}: has more cells than the {len(written)} headings. "
                "Put quotes around a name or number that holds the separator, or add the heading."
            )
        if len(table.rows) >= max_rows:
            raise LandfactorError(f"{path}: has more rows than the limit of {max_rows:,}. Split it.")
        if len(table.rows) * len(header) > MAX_CELLS:
            raise LandfactorError(f"{path}: has more cells than the limit of {MAX_CELLS:,}. Split it, as by year.")
        table.rows.append([row[place] if place < len(row) else "" for place in kept])
        table.lines.append(line)
    if len(table) > 1 and _holds_units(*table.rows[:2]):
        units = table.rows.pop(0)
        table.lines.pop(0)
        for position, unit in enumerate(cell_text(cell).strip("[]") for cell in units):
            if unit not in ("", "-"):
                header[position] += f" [{unit[1:-1] if unit[0] + unit[-1] == '()' else unit}]"
    if not table.rows:
        raise LandfactorError(f"{path}: has headings and no rows. Add the data.")
    return table


def read_table(
    source: str | Path | pd.DataFrame,
    columns: Sequence[Names],
    options: TableOptions | None = None,
    max_rows: int = MAX_ROWS,
    only: Sequence[str] | None = None,
) -> Table:
    """A CSV, Excel or Parquet table whose header, wherever it stands, is the first row with all `columns`.

    With `only`, no other columns are kept.
    """
    options = options or TableOptions()
    path, sheets = open_sheets(source, options.encoding, options.sheet)
    return find_table(path, sheets, columns, options, max_rows, only)


def has_header(sheets: Sequence[Sheet], columns: Sequence[Names]) -> bool:
    """Whether some sheet has a row with all `columns`."""
    return any(_find_header(sheet, columns).matched == len(columns) for sheet in sheets)


def find_table(
    path: Path,
    sheets: Sequence[Sheet],
    columns: Sequence[Names],
    options: TableOptions,
    max_rows: int = MAX_ROWS,
    only: Sequence[str] | None = None,
) -> Table:
    """As `read_table`, from sheets that are already open."""
    tried = [(_find_header(sheet, columns), sheet) for sheet in sheets]
    fitting = [(header, sheet) for header, sheet in tried if header.matched == len(columns)]
    if not fitting:
        closest = max((header for header, _ in tried), key=lambda header: header.matched, default=_Header(0, [], []))
        cells = closest.cells
        lacking = [_first(column) for column in columns if not _positions(cells, column)]
        remedy = (
            "Name it with the key time, as in time: [date, hour]" if lacking == ["time"] else "Rename or add the column"
        )
        quoted = listing(f'"{name}"' for name in lacking)
        raise LandfactorError(
            f"{path}: has no column {quoted}; its headings are: {listing(cells) or 'none'}. {remedy}."
        )
    if len(names := dict.fromkeys(sheet.name for _, sheet in fitting)) > 1:
        raise LandfactorError(f"{path}: the sheets {listing(names)} all have such a table. Name one with sheet.")
    header, sheet = max(fitting, key=lambda fit: (fit[1].separator != " ", len(fit[0].cells)))
    return _body(path, sheet, header, options, max_rows, only)
