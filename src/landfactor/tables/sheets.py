"""The raw rows of a CSV or Excel file, before any header is known."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from landfactor.config.text import decode, read_bytes
from landfactor.errors import LandfactorError, suggestion

MAX_MEGABYTES = 200
SEPARATORS = (",", ";", "\t", "|", " ")

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, OSError, ValueError, TypeError, SyntaxError)

Cell = str | float  # only Excel knows which cells are numbers


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or the text split at one separator."""

    name: str
    separator: str | None
    rows: Iterator[tuple[int, list[Cell]]]  # with their line numbers


def _text_rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[Cell]]]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))  # StringIO would copy it all, at 4 bytes a letter
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise LandfactorError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from None


def _excel_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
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
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_MEGABYTES * 1e6:
            raise LandfactorError(f"{path}: unpacks to more than the limit of {MAX_MEGABYTES} MB. Split it.")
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


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    return Sheet("", None, enumerate(([_excel_cell(value) for value in row] for row in rows), start=1))


def candidate_sheets(path: Path, encoding: str | None, sheet: str | None) -> list[Sheet]:
    raw = read_bytes(path, MAX_MEGABYTES)
    if raw.startswith(b"PK\x03\x04"):
        return _worksheets(raw, path, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise LandfactorError(f"{path}: is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    text = decode(raw, path, encoding)
    stated = re.match(r'"?sep=(.)', text)
    separators = (stated[1],) if stated else SEPARATORS
    return [Sheet("", separator, _text_rows(text, separator, path)) for separator in separators]
