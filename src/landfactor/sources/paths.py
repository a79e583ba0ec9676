"""Finding an entry's files, and what their names say."""

import glob
import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, Problems
from landfactor.sources.formats import format_of
from landfactor.sources.formats.through_xarray import over_https
from landfactor.sources.raster.piece import Piece

_YEAR = r"(?<!\d)((?:19|20)\d\d)"
_DATES_IN_NAMES = (
    ("M", _YEAR + r"(0[1-9]|1[0-2])[-_](?:19|20)\d\d(?:0[1-9]|1[0-2])(?!\d)"),  # a range, as in 201903-201903
    ("m", _YEAR + r"[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)[T_-]?([0-2]\d)(?:[-_:]?([0-5]\d)(?:00)?)?(?!\d)"),
    ("D", _YEAR + r"[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)(?!\d)"),
    ("M", _YEAR + r"[-_.]?(0[1-9]|1[0-2])(?!\d)"),
    ("Y", _YEAR + r"(?!\d)"),
)
_DAY_OF_YEAR = r"(?:\bA|doy)((?:19|20)\d\d)([0-3]\d\d)"
_SIDECARS = (".aux.xml", ".ovr", ".idx", ".prj", ".tfw", ".qml", ".md5", ".dbf", ".shx", ".cpg")


def _matches(pattern: str) -> list[str]:
    # Brackets in a folder that exists are part of its name, not a pattern.
    folder = next(parent for parent in Path(pattern).parents if parent.exists())
    found = glob.glob(str(Path(pattern).relative_to(folder)), root_dir=folder, recursive=True)
    return sorted(str(folder / name) for name in found if not name.lower().endswith(_SIDECARS))


def expand(patterns: Sequence[str]) -> list[str]:
    files, problems = [], Problems()
    for pattern in patterns:
        found = [pattern] if is_url(pattern) or Path(pattern).exists() else _matches(pattern)
        if not found:
            problems.add(f"{pattern}: no such file. Paths are relative to the file that names them.")
        files += found
    problems.raise_any()
    return list(dict.fromkeys(files))


def _stamp_in(name: str) -> np.datetime64 | None:
    if match := re.search(_DAY_OF_YEAR, name):
        return np.datetime64(match[1], "D") + int(match[2]) - 1
    for unit, pattern in _DATES_IN_NAMES:
        if match := re.search(pattern, name):
            parts = [part or "00" for part in match.groups()]
            try:
                return np.datetime64("-".join(parts[:3]) + (f"T{parts[3]}:{parts[4]}" if unit == "m" else ""))
            except ValueError:
                raise LandfactorError(f'"{match[0]}" in the name {name} is no real date. Rename the file.') from None
    return None


def dated_by_name(pieces: list[Piece]) -> list[Piece]:
    """Several maps of one area with no time axis are a series, if their names have dates."""
    if any(piece.stamps is not None for piece in pieces) or len({(p.x, p.y) for p in pieces}) == len(pieces):
        return pieces
    stamps = [_stamp_in(Path(piece.path).name) for piece in pieces]
    if None in stamps or len(set(stamps)) == 1:
        return pieces
    return [replace(piece, stamps=np.array([stamp], "datetime64[s]")) for piece, stamp in zip(pieces, stamps)]


def _remote_version(url: str) -> str | None:
    import requests

    try:
        headers = requests.head(over_https(url), allow_redirects=True, timeout=30).headers
    except requests.RequestException:
        return None
    stamp = headers.get("ETag") or headers.get("Last-Modified")
    return stamp and f"{stamp}, {headers.get('Content-Length')} bytes"


def checksum(path: str) -> str | None:
    """SHA-256 of a file, or of a folder's or shapefile's parts; for a remote file what its server says."""
    if is_url(path):
        return None if format_of(path) == "zarr" else _remote_version(path)
    place = Path(path)
    if place.is_dir() or place.suffix.lower() == ".shp":
        parts = place.rglob("*") if place.is_dir() else place.parent.glob(f"{glob.escape(place.stem)}.*")
        named = [(p.relative_to(place.parent).as_posix(), _file_checksum(p)) for p in sorted(parts) if p.is_file()]
        return hashlib.sha256(repr(named).encode()).hexdigest()
    return _file_checksum(place)


def _file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
