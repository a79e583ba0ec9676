"""Finding an entry's files, and what their names say."""

import glob
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from landfactor.config.schema import is_url
from landfactor.errors import Problems
from landfactor.files import sha256_of
from landfactor.sources.formats import format_of
from landfactor.sources.remote.addresses import is_web
from landfactor.sources.remote.ranges import RemoteFile
from landfactor.sources.suffixes import SIDE_SUFFIXES

_SIDECARS = (*SIDE_SUFFIXES, ".xml", ".clr", ".idx", ".qml", ".md5", ".dbf", ".shx", ".cpg")


def _matches(pattern: str) -> list[str]:
    # Brackets in a folder that exists are part of its name, not a pattern.
    folder = next(parent for parent in Path(pattern).parents if parent.exists())
    names = glob.glob(str(Path(pattern).relative_to(folder)), root_dir=folder, recursive=True)
    return sorted(str(folder / name) for name in names if not name.lower().endswith(_SIDECARS))


def expand(patterns: Sequence[str]) -> list[str]:
    files = []
    problems = Problems()
    for pattern in patterns:
        matching = [pattern] if is_url(pattern) or Path(pattern).exists() else _matches(pattern)
        if not matching:
            problems.add(f"{pattern}: no such file. Paths are relative to the file that names them.")
        files += matching
    problems.raise_any()
    return list(dict.fromkeys(files))


def _zarr_store(url: str) -> Any:
    from landfactor.sources.remote.zarr_store import CachedStore

    return CachedStore(url)


def drop_if_outdated(url: str) -> None:
    """Forget what is kept of a remote file if its server now has another."""
    if format_of(url) == "zarr":
        _zarr_store(url).drop_if_outdated()
    elif not (remote := RemoteFile(url)).is_current():
        remote.discard()


def _remote_version(url: str) -> str | None:
    if not is_web(url):
        return None
    if format_of(url) == "zarr":
        return _zarr_store(url).version
    note = RemoteFile(url).note
    return f"{note['version']}, {note['size']} bytes" if note.get("version") else None


def checksum(path: str) -> str | None:
    """SHA-256 of a file, or of a folder's or shapefile's parts; for a remote file what its server says."""
    if is_url(path):
        return _remote_version(path)
    place = Path(path)
    if place.is_dir() or place.suffix.lower() == ".shp":
        parts = place.rglob("*") if place.is_dir() else place.parent.glob(f"{glob.escape(place.stem)}.*")
        named = [(p.relative_to(place.parent).as_posix(), sha256_of(p)) for p in sorted(parts) if p.is_file()]
        return hashlib.sha256(repr(named).encode()).hexdigest()
    return sha256_of(place)
