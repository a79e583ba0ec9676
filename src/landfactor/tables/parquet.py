"""Parquet files, which need the optional package pyarrow."""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from landfactor.errors import LandfactorError

MAX_CELLS = 50_000_000


def is_parquet(head: bytes) -> bool:
    """Whether a file's first bytes are Parquet's mark and what follows it, rather than a heading such as PAR1."""
    return head.startswith(b"PAR1") and head[4:5] in (b"\x15", b"\x00")


def is_geoparquet(path: str | Path) -> bool:
    """Whether a Parquet file's footer describes a column of shapes. This works without pyarrow."""
    with open(path, "rb") as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(max(0, size - 8))
        footer_size = int.from_bytes(file.read(4), "little")
        file.seek(max(0, size - 8 - footer_size))
        return b'"primary_column"' in file.read(footer_size)


def require_pyarrow(subject: str) -> None:
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise LandfactorError(
            f"{subject}, which needs pyarrow. Run pip install pyarrow, or save it in another format."
        ) from None


def _row_count(metadata: Any, path: Path) -> int:
    """The footer also counts each group of rows, and the library makes room for those counts."""
    of_groups = [metadata.row_group(number).num_rows for number in range(metadata.num_row_groups)]
    if sum(of_groups) != metadata.num_rows or min(of_groups, default=0) < 0:
        raise LandfactorError(f"{path}: is a damaged Parquet file (its row counts differ). Save or download it again.")
    return metadata.num_rows


def read_parquet(raw: bytes, path: Path) -> pd.DataFrame:
    """All columns, with an index that pandas stored as one of them."""
    require_pyarrow(f"{path}: is a Parquet table")
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        if _row_count(file.metadata, path) * file.metadata.num_columns > MAX_CELLS:
            raise LandfactorError(f"{path}: has more cells than the limit of {MAX_CELLS:,}. Split it, as by year.")
        return file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, OverflowError) as error:
        raise LandfactorError(f"{path}: is a damaged Parquet file ({error}). Save or download it again.") from None
