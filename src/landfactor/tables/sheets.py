"""The raw rows of a CSV, Excel or Parquet file, before any header is known."""

import csv
import io
import math
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from landfactor.config.text import decode, read_bytes
from landfactor.errors import LandfactorError, suggestion
from landfactor.tables.parquet import is_parquet, read_parquet

MAX_MEGABYTES = 200
MAX_MEMBERS = 10_000  # tables in an archive
HEAD_ROWS = 200
EXACT_WHOLE_NUMBERS = 2**53  # a float holds every whole number below this
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
SEPARATORS = (",", ";", "\t", "|", " ")

_ROWS_AT_ONCE = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, OSError, ValueError, TypeError, SyntaxError)

Cell = str | float  # only Excel knows which cells are numbers
Row = tuple[int, list[Cell]]  # with its line number


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or the text split at one separator."""

    name: str
    separator: str | None
    unread: Iterator[Row]
    is_zipped: bool = False  # then its name is a file's

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, among which the header must be."""
        return list(islice(self.unread, HEAD_ROWS))

    def rows(self, skip: int = 0) -> Iterator[Row]:
        """The rows after the first `skip`. Those beyond the head can be read only once."""
        return chain(self.head[skip:], self.unread)


def cell_text(cell: Cell) -> str:
    """A cell as text. A whole number keeps all its digits, since it may be an id."""
    if isinstance(cell, str):
        return cell
    is_whole = cell.is_integer() and abs(cell) < EXACT_WHOLE_NUMBERS
    return str(int(cell)) if is_whole else f"{cell:.15g}"


def texts(cells: Sequence[Cell]) -> list[str]:
    return [cell_text(cell) for cell in cells]


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))  # StringIO would copy it all, at 4 bytes a letter
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise LandfactorError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from None


def _excel_cell(value: object) -> Cell:
    if isinstance(value, int) and abs(value) >= EXACT_WHOLE_NUMBERS:
        return str(value)
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return "" if value is None else str(value).strip()


def _excel_rows(sheet: Any, path: Path) -> Iterator[list[Cell]]:
    try:
        for row in sheet.iter_rows(values_only=True):
            yield [_excel_cell(value) for value in row]
    except _DAMAGE:
        raise LandfactorError(f'{path}: its sheet "{sheet.title}" is damaged. Save or copy the file again.') from None


def _worksheets(raw: bytes, path: Path, wanted: str | None) -> list[Sheet]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except _DAMAGE:
        raise LandfactorError(f"{path}: is not a readable Excel workbook. Save it as .xlsx or CSV.") from None
    if wanted and wanted not in book.sheetnames:
        raise LandfactorError(f'{path}: has no sheet "{wanted}". {suggestion(wanted, book.sheetnames)}')
    sheets = []
    for sheet in book.worksheets:
        if sheet.title == wanted or (not wanted and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
            sheets.append(Sheet(sheet.title, None, enumerate(_excel_rows(sheet, path), start=1)))
    return sheets


def _frame_rows(frame: pd.DataFrame) -> Iterator[list[Cell]]:
    yield [_excel_cell(heading) for heading in frame.columns]
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[first : first + _ROWS_AT_ONCE]
        for row in part.astype(object).where(part.notna(), None).to_numpy().tolist():
            yield [_excel_cell(value) for value in row]


def _parquet_rows(raw: bytes, path: Path) -> Iterator[Row]:
    yield from enumerate(_frame_rows(read_parquet(raw, path)), start=1)


def _file_sheets(raw: bytes, path: Path, encoding: str | None, member: str = "") -> list[Sheet]:
    """A Parquet table, or a text at each separator."""
    if is_parquet(raw):
        return [Sheet(member, None, _parquet_rows(raw, path), bool(member))]
    if raw.startswith(b"{SimaPro") and raw.decode(errors="ignore").encode() != raw:
        encoding = encoding or "cp1252"  # its format's own, so no guess to warn of
    text = decode(raw, path, encoding)
    stated = re.match(r'"?sep=(.)', text)
    separators = (stated[1],) if stated else SEPARATORS
    return [Sheet(member, separator, _text_rows(text, separator, path), bool(member)) for separator in separators]


def table_members(archive: zipfile.ZipFile) -> list[str]:
    """The names of an archive's text and Parquet tables, without the hidden twins that macOS adds."""
    names = [name for name in archive.namelist() if name.lower().endswith((*TEXT_SUFFIXES, ".parquet"))]
    return [name for name in names if not PurePosixPath(name).name.startswith("._")]


def _zipped_sheets(raw: bytes, path: Path, encoding: str | None, wanted: str | None) -> list[Sheet]:
    """The sheets of a workbook, which is a ZIP too, or the tables of any other archive."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(member.file_size for member in archive.infolist()) > MAX_MEGABYTES * 1e6:
            raise LandfactorError(f"{path}: unpacks to more than the limit of {MAX_MEGABYTES} MB. Split it.")
        if "[Content_Types].xml" in archive.namelist():
            return _worksheets(raw, path, wanted)
        names = table_members(archive)
        if wanted and wanted not in names:
            raise LandfactorError(f'{path}: has no table "{wanted}". {suggestion(wanted, names)}')
        contents = {name: archive.read(name) for name in ([wanted] if wanted else names[: MAX_MEMBERS + 1])}
    except (*_DAMAGE, RuntimeError):  # the last for a password
        raise LandfactorError(
            f"{path}: is not a readable Excel workbook or ZIP archive. Save it as .xlsx or CSV, without a password."
        ) from None
    if not 0 < len(contents) <= MAX_MEMBERS:
        raise LandfactorError(
            f"{path}: is no Excel workbook, and holds {len(names)} CSV files. Unpack it, or save it as .xlsx or CSV."
        )
    return [sheet for name, content in contents.items() for sheet in _file_sheets(content, path, encoding, name)]


def open_sheets(source: str | Path | pd.DataFrame, encoding: str | None, sheet: str | None) -> tuple[Path, list[Sheet]]:
    """What messages call the table, and each way to read it."""
    if isinstance(source, pd.DataFrame):
        return Path("the table"), [Sheet("", None, enumerate(_frame_rows(source), start=1))]
    if not isinstance(source, str | os.PathLike):
        raise LandfactorError(f"The table is a {type(source).__name__}. Give a file's path, or a DataFrame.")
    path = Path(source)
    raw = read_bytes(path, MAX_MEGABYTES)
    if raw.startswith(b"PK\x03\x04"):
        return path, _zipped_sheets(raw, path, encoding, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise LandfactorError(f"{path}: is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    return path, _file_sheets(raw, path, encoding)
