"""Writing tables as an Excel workbook, in which text stays text and equal tables give equal bytes."""

import io
import zipfile
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.writer.excel import ExcelWriter

from landfactor.files import NOT_XML, zipped

MAX_ROWS = 1_048_575


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return None if pd.isna(value) else value
    text = NOT_XML.sub(lambda code: f"_x{ord(code[0]):04X}_", value)  # Excel's own escape
    if not text.startswith(("=", "#")):
        return text or None
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True  # or it would be a formula or an error value
    return cell


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame) -> None:
    sheet = book.create_sheet(title[:31])
    sheet.freeze_panes = "A2"
    for letter, width in zip("ABC", (18, 38, 14)):
        sheet.column_dimensions[letter].width = width
    sheet.append(list(table.columns))
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])


def workbook(sheets: Mapping[str, pd.DataFrame], title: str) -> bytes:
    book = Workbook(write_only=True)
    for name, table in sheets.items():
        _add_sheet(book, name, table)
    book.properties.title = title
    book.properties.creator = "landfactor"
    book.properties.created = book.properties.modified = datetime(2000, 1, 1)
    buffer = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(buffer, "w")).save()  # Workbook.save would stamp the time
    with zipfile.ZipFile(buffer) as archive:
        return zipped({name: archive.read(name) for name in archive.namelist()})
