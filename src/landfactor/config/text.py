"""Decoding the text files that people save."""

import codecs
import gzip
import unicodedata
import zlib
from itertools import islice
from pathlib import Path

from landfactor.errors import LandfactorError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            # Asking for the whole limit at once would set that much memory aside.
            blocks = iter(lambda: file.read(1_000_000), b"")
            raw = b"".join(islice(blocks, limit_mb + 1))
        if len(raw) > limit_mb * 1e6:
            raise LandfactorError(f"{path}: larger than the limit of {limit_mb} MB for such a file. Split it.")
        return raw
    except (OSError, EOFError, zlib.error) as error:
        raise LandfactorError(
            f"{path}: can't be read ({getattr(error, 'strerror', None) or error}). Check the path."
        ) from None


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    return None


def decode(raw: bytes, path: Path, encoding: str | None = None) -> str:
    encoding = _marked_encoding(raw) or encoding
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise LandfactorError(f'{path}: "{encoding}" is no known encoding. Try utf-8 or cp1252.') from None
    except UnicodeDecodeError:
        if encoding:
            raise LandfactorError(f"{path}: is not valid {encoding}. Save it again as UTF-8.") from None
        text = raw.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{path}: is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8.")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise LandfactorError(f"{path}: is not a text file. Check the path, or save it as UTF-8 text.")
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)
