"""A file that a run needs, and its place in the cache. The layout is a stored format; see docs/cache.md."""

import hashlib
import json
import os
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from landfactor.errors import LandfactorError
from landfactor.files import rename
from landfactor.sources.cache import cache_folder
from landfactor.sources.inputs import Scope
from landfactor.sources.remote import integrity

MAX_FILES = 20_000
SETTLING = timedelta(days=31)  # after its last day, a provider may still add to a file


def today() -> date:
    return datetime.now(UTC).date()


def place(kind: str, identity: Any, name: str) -> Path:
    """A file's path in the cache.

    Each file has a folder named for all that decides its content, so none is taken for another.
    """
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    return cache_folder() / kind / digest[:24] / name


def period_of(scope: Scope) -> tuple[date, date]:
    if scope.period is None:
        raise LandfactorError("is a series, so it needs a period. Add one, as in period: [2019-01-01, 2019-12-31].")
    return scope.period


def refuse_too_many(count: int) -> None:
    if count > MAX_FILES:
        raise LandfactorError(f"needs {count:,} files, and the limit is {MAX_FILES:,}. Shorten the period or region.")


@dataclass(frozen=True)
class Order:
    """A request to the Climate Data Store."""

    dataset: str
    request: dict[str, Any]


class DownloadJob:
    """A file that is made here from what is downloaded."""


@dataclass(frozen=True)
class Wanted:
    source: str | Order | DownloadJob
    path: Path
    size_mb: float | None = None  # an estimate
    checksum: str | None = None
    last_day: date | None = None  # of a file in a series
    tile: str | None = None
    holds_region: bool = True  # False for a tile that only the margin reaches
    fallbacks: tuple[str, ...] = ()  # further addresses, tried in order

    def beside(self, suffix: str) -> Path:
        return self.path.with_name(f".{self.path.name}.{suffix}")

    @property
    def is_absent(self) -> bool:
        """Whether the provider has no such tile."""
        return self.tile is not None and self.beside("absent").exists() and not self.path.is_file()

    @property
    def is_lacking(self) -> bool:
        return not self.path.is_file() and not self.is_absent

    @property
    def is_outdated(self) -> bool:
        """Whether it was downloaded before today, while the provider was still adding to it."""
        note = self.beside("provisional")
        return self.path.is_file() and note.exists() and note.read_text(errors="replace") != str(today())

    @property
    def is_damaged(self) -> bool:
        """Whether it has changed in the cache since it came. This reads the file."""
        return self.path.is_file() and not integrity.intact(self.path)

    @property
    def is_to_download(self) -> bool:
        return self.is_lacking or self.is_outdated or self.is_damaged

    def accept(self, whole: Path) -> None:
        """Give a finished download its name."""
        with whole.open("ab") as content:
            os.fsync(content.fileno())  # or a power cut could leave a short file under the final name
        note = self.beside("provisional")
        may_grow = self.last_day and today() < self.last_day + SETTLING
        if may_grow:
            note.write_text("")  # outdated until the new file is in place
        integrity.unseal(self.path)
        rename(whole, self.path)
        integrity.seal(self.path)
        if may_grow:
            note.write_text(str(today()))
        else:
            note.unlink(missing_ok=True)
