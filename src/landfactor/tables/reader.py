"""The one reader for tables that people make: stations, inventories, sites, legends, overrides."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.config.schema import Settings, parse
from landfactor.errors import LandfactorError, Problems, about, listing, suggestion
from landfactor.flows import plain
from landfactor.tables import dates, numbers
from landfactor.tables.clocks import as_clocks, is_clock
from landfactor.tables.sheets import Cell, Sheet, candidate_sheets, frame_sheet

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls")
HEADER_SEARCH_ROWS = 200
MAX_PROBLEMS = 20
TIME_NAMES = ("time", "datetime", "timestamp", "date", "time_utc", "valid_time", "timestamp_start", "year")

_TIME_FORMAT = re.compile(  # what a heading's brackets hold beside a time zone
    r"(?i)\b((yy(yy)?|mm|dd|hh(24)?|mi|ss)[-/.:T]?)+(?![a-y])|\biso( ?8601)?\b|^\d+ ?- ?\d+$"
    r"|^(ts|h|hrs?|hours?|yr?|years?|24 ?h)$"
)

Names = str | tuple[str, ...]  # a column's name, or its usual names with the best first


class TableOptions(Settings):
    """What a table can't say about itself."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    timezone: str | None = None
    sheet: str | None = None

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "TableOptions":
        return parse(TableOptions, dict(keywords))


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"(.+?)\s*(?:\((.+)\)|\[(.+)\])", unicodedata.normalize("NFKC", heading), re.DOTALL)
    return (match[1], match[2] or match[3]) if match else (heading, None)


def _positions(header: Sequence[str], names: Names) -> list[int]:
    for name in (names,) if isinstance(names, str) else names:
        for matches in (
            [heading == name for heading in header],
            [plain(name) in (plain(heading), plain(_name_and_unit(heading)[0])) for heading in header],
        ):
            if any(matches):
                return [position for position, match in enumerate(matches) if match]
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

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def has(self, names: Names) -> bool:
        return bool(_positions(self.header, names))

    def other_columns(self, known: Iterable[str]) -> list[str]:
        """The headings that, without their brackets, are none of `known`."""
        names = {"", *map(plain, known)}
        return [heading for heading in self.header if plain(re.split(r"[(\[]", heading)[0]) not in names]

    def _position(self, names: Names) -> int:
        found, name = _positions(self.header, names), _first(names)
        if not found:
            raise LandfactorError(f'{self.path}: has no column "{name}". {suggestion(name, self.header)}')
        if len(found) > 1:
            raise LandfactorError(f'{self.path}: has {len(found)} columns called "{name}". Keep one.')
        return found[0]

    def unit(self, names: Names) -> str | None:
        """What a heading such as `wind (m/s)` has in brackets."""
        return _name_and_unit(self.header[self._position(names)])[1]

    def text(self, names: Names) -> list[str]:
        position = self._position(names)
        return [_text(row[position]) for row in self.rows]

    def refuse(self, wrong: Array, problem: Callable[[int], str]) -> None:
        """An error that gives `problem(row)` for the rows that are `wrong`, if any are."""
        rows = np.flatnonzero(wrong).tolist()
        more = [f"{self.path}: and {len(rows) - MAX_PROBLEMS:,} more such rows."] * (len(rows) > MAX_PROBLEMS)
        if rows:
            raise LandfactorError(*(f"{self.where(row)}: {problem(row)}" for row in rows[:MAX_PROBLEMS]), *more)

    def each(self, cells: Sequence[str], read: Callable[[str], Any]) -> list[Any]:
        """`read` for each cell of a column; an error names the first line of every text that fails."""
        problems, known = Problems(), dict[str, Any]()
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
        texts = [cell for cell in cells if isinstance(cell, str)]
        unsure = next((cell for cell in texts if numbers.is_ambiguous(cell)), None)
        proven = numbers.decimal_marks(texts) or (self._proven_marks if unsure else {"."})
        # A file with semicolons has decimal commas as a rule, whatever pasted coordinates in it have.
        if self.separator == ";" and proven == {"."} and "," in (unsure or "") and not numbers.decimal_marks(texts):
            proven = set()
        if len(proven) == 1:
            return next(iter(proven))
        if len(proven) == 2 and numbers.decimal_marks(texts):
            row = next(row for row, cell in enumerate(cells) if numbers.decimal_marks([str(cell)]) == {","})
            raise LandfactorError(
                f'{self.where(row)}: "{cells[row]}" has a decimal comma, and other rows a point. Use one mark.'
            )
        if self.separator == "," and not any("," in cell for cell in texts):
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

    def _time_cells(self) -> list[str]:
        clock = "time" if self.has("time") and is_clock(self.text("time")[0]) else "hour" if self.has("hour") else None
        if all(map(self.has, ("year", "month", "day"))) and (clock or not self.has(TIME_NAMES[:3])):
            days = ["{:04g}-{:02g}-{:02g}".format(*day) for day in zip(*map(self.numbers, ("year", "month", "day")))]
        elif self.has("date") and clock and (clock == "time" or not self.has(TIME_NAMES[:3])):
            written = self.text("date")
            days = [re.sub(r"[ T]\d{1,2}:[\d:.]+$", "", day) for day in written]
            if len({own for day in written for own in re.findall(r"\d+:\d\d", day)[:1]}) > 1:  # whole stamps
                return written
        else:
            return self.text(TIME_NAMES)
        minutes = self.numbers("minute") if self.has("minute") else np.zeros(len(self))
        clocks = as_clocks(self.text(clock) if clock else ["0"] * len(self), minutes)
        return [f"{day} {time}" for day, time in zip(days, clocks)]

    def _zone_in_headings(self) -> str:
        first, others = self._position(TIME_NAMES), ("time", "date", "hour")
        positions = {first, *(position for name in others for position in _positions(self.header, name))}
        notes = {_name_and_unit(self.header[position])[1] or "" for position in positions}
        zones = {_TIME_FORMAT.sub("", note).strip(" ,") for note in notes} - {""}
        if len(zones) > 1:
            raise LandfactorError(f"its headings name the time zones {listing(sorted(zones))}. Set timezone.")
        return zones.pop() if zones else "UTC"

    def times(self) -> Array:
        """UTC stamps from a time column, date and time columns, or year to minute columns."""
        with about(str(self.path)):
            zone = dates.find_zone(self.options.timezone or self._zone_in_headings())
        try:
            return dates.to_utc(self._time_cells(), zone, self.options.dates)
        except dates.BadDateError as error:
            raise LandfactorError(f"{self.where(error.row)}: {error}") from None


def _find_header(sheet: Sheet, columns: Sequence[Names]) -> tuple[int, list[str]]:
    """The first row with all the columns, or else the one with most; and how many it has."""
    best: tuple[int, list[str]] = (0, [])
    for _, row in islice(sheet.rows, HEADER_SEARCH_ROWS):
        header = [_text(cell) for cell in row]
        if header and re.match(r"#.*\s.*\s", header[0]):
            continue
        found = sum(bool(_positions(header, names)) for names in columns)
        if found == len(columns):
            return found, header
        if (found, bool(any(header))) > (best[0], bool(best[1])):
            best = found, header
    return best


def _holds_units(row: list[Cell], following: list[Cell]) -> bool:
    """Loggers put a row of units under the headings: words alone, each above a number or a date."""
    filled = [(_text(cell), _text(below)) for cell, below in zip(row, following) if cell not in ("", "-")]
    return bool(filled) and all(
        re.match(r"[-+]?\d", below)
        and not re.search(r"(^|\s)[-+]?\d", cell)
        and cell.lower() not in numbers.MISSING_WORDS
        for cell, below in filled
    )


def _body(path: Path, sheet: Sheet, header: list[str], options: TableOptions) -> Table:
    while not header[-1]:
        header.pop()
    table = Table(path, header, [], [], sheet.separator, options)
    for line, row in sheet.rows:
        filled = [cell for cell in row if cell != ""]
        is_comment = len(row) < len(header) and str(row[:1]).startswith(("['# ", "['#']"))
        if not filled or is_comment or row[: len(header)] == header:
            continue
        if any(cell != "" for cell in row[len(header) :]):
            raise LandfactorError(
                f"{path}, line {line}: has more cells than the {len(header)} headings. "
                "Put quotes around a name or number that holds the separator, or add the heading."
            )
        table.rows.append(row[: len(header)] + [""] * (len(header) - len(row)))
        table.lines.append(line)
    if len(table) > 1 and _holds_units(*table.rows[:2]):
        units, _ = table.rows.pop(0), table.lines.pop(0)
        for position, unit in enumerate(_text(cell).strip("[]") for cell in units):
            if unit not in ("", "-"):
                header[position] += f" [{unit[1:-1] if unit[0] + unit[-1] == '()' else unit}]"
    if not table.rows:
        raise LandfactorError(f"{path}: has headings and no rows. Add the data.")
    return table


def read_table(
    source: str | Path | pd.DataFrame, columns: Sequence[Names], options: TableOptions | None = None
) -> Table:
    """A CSV or Excel table whose header, wherever it stands, is the first row with all `columns`."""
    options = options or TableOptions()
    if isinstance(source, pd.DataFrame):
        path, sheets = Path("the table"), [frame_sheet(source)]
    else:
        path, sheets = Path(source), candidate_sheets(Path(source), options.encoding, options.sheet)
    tried = [(*_find_header(sheet, columns), sheet) for sheet in sheets]
    fitting = [(header, sheet) for found, header, sheet in tried if found == len(columns)]
    if not fitting:
        _, header, _ = max(tried, key=lambda attempt: attempt[0], default=(0, [], None))
        lacking = [f'"{_first(names)}"' for names in columns if not _positions(header, names)]
        raise LandfactorError(
            f"{path}: has no column {listing(lacking)}; its headings are: {listing(header) or 'none'}. "
            "Rename or add the column."
        )
    if len(fitting) > 1 and fitting[0][1].separator is None:
        names = listing(sheet.name for _, sheet in fitting)
        raise LandfactorError(f"{path}: the sheets {names} all have such a table. Name one with sheet.")
    header, sheet = max(fitting, key=lambda fit: (fit[1].separator != " ", len(fit[0])))
    return _body(path, sheet, header, options)
