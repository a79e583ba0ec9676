"""Writing files so that nothing half-written is taken for whole, and users' text stays text."""

import hashlib
import io
import os
import re
import shutil
import sys
import time
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

ROWS_AT_ONCE = 100_000
NUMBER_FORMAT = ".9g"
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Where the list separator is a semicolon, a spreadsheet starts a cell after each, whatever quotes it stands in.
_FORMULA_START = r"""^{0}(?=['=+\-@\t\r])|(?<=[;\t\n]){0}(?=['"]*[=+\-@])"""
# Windows refuses to rename what another process has open, and virus scanners open every new file for a moment.
RENAME_PAUSES_SECONDS = (0.05, 0.1, 0.2, 0.5, 1, 2, 4) if sys.platform == "win32" else ()


def rename(source: Path, target: Path) -> None:
    """A file takes the place of any other, and a folder needs a free name. Waits for a lock on either."""
    move = source.rename if source.is_dir() else source.replace
    for pause in RENAME_PAUSES_SECONDS:
        try:
            move(target)
            return
        except PermissionError:
            time.sleep(pause)
    move(target)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary name that becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield temporary
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def link_or_copy(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def safe_name(text: str) -> str:
    """A file name made from a user's text."""
    name = re.sub(r"[^\w.-]+", "-", text)[:60].strip("-.") or "unnamed"
    return f"{name}-" if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", name) else name


def as_text(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return re.sub(_FORMULA_START.format(""), "'", cell)


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return re.sub(_FORMULA_START.format("'"), "", cell)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return format(value, NUMBER_FORMAT)
    text = as_text(value) if isinstance(value, str) else str(value)
    is_quoted = re.search(r'[,"\r\n]', text)
    return '"' + text.replace('"', '""') + '"' if is_quoted else text


def _distinct(column: pd.Series) -> tuple[np.ndarray, list[object]]:
    """Each row's place among the column's distinct values, or -1 where it has none; and those values."""
    if column.dtype.kind != "O":
        codes, distinct = pd.factorize(column)
        return codes, distinct.tolist()
    # Rows share a few strings, and it is quicker to tell those apart by their addresses first.
    objects = np.asarray(column, object)
    object_of_row, addresses = pd.factorize(np.frombuffer(objects.tobytes(), np.intp))
    a_row_of_object = np.empty(len(addresses), np.intp)
    a_row_of_object[object_of_row] = np.arange(len(objects))
    codes, distinct = pd.factorize(objects[a_row_of_object])
    return codes[object_of_row], distinct.tolist()


def _cells(column: pd.Series, ending: str) -> np.ndarray:
    """Each row's cell, with the ending. Each distinct value is spelled once."""
    codes, distinct = _distinct(column)
    if column.dtype.kind == "f":
        spelled = list(map(f"%{NUMBER_FORMAT}{ending}".__mod__, distinct))
    else:
        spelled = [_cell(value) + ending for value in distinct]
    return np.array([*spelled, ending], object)[codes]


def _csv_blocks(table: pd.DataFrame, with_header: bool = True) -> Iterator[bytes]:
    if with_header:
        yield (",".join(_cell(str(name)) for name in table.columns) + "\n").encode()
    endings = [","] * (len(table.columns) - 1) + ["\n"]
    for start in range(0, len(table), ROWS_AT_ONCE):
        rows = table.iloc[start : start + ROWS_AT_ONCE]
        columns = [_cells(column, ending) for (_, column), ending in zip(rows.items(), endings)]
        yield "".join(np.column_stack(columns).ravel().tolist()).encode()


def csv_text(table: pd.DataFrame) -> str:
    return b"".join(_csv_blocks(table)).decode()


def write_csv(table: pd.DataFrame | Iterable[pd.DataFrame], path: Path) -> None:
    """A table, or its parts one after another."""
    parts = [table] if isinstance(table, pd.DataFrame) else table
    blocks = (block for number, part in enumerate(parts) for block in _csv_blocks(part, with_header=number == 0))
    # One block is written while the next is spelled.
    with atomic(path) as temporary, temporary.open("wb") as file, ThreadPoolExecutor(1) as writer:
        writing = writer.submit(file.flush)
        for block in blocks:
            writing.result()
            writing = writer.submit(file.writelines, [block])
        writing.result()


def zipped(members: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)  # dated 1980
            member.create_system, member.external_attr = 3, 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
