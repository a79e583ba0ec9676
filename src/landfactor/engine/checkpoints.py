"""Finished pieces of a run on disk, so that it can resume and its memory stays flat."""

import hashlib
import json
import pickle
import shutil
import uuid
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import landfactor
from landfactor.engine.job import Job
from landfactor.errors import LandfactorError
from landfactor.files import atomic


def fingerprint(job: Job, checksums: dict[str, str | None]) -> str:
    """Of everything that a piece depends on, the code included."""
    digest, package = hashlib.sha256(), Path(landfactor.__file__).parent
    for path in sorted([*package.rglob("*.py"), *package.glob("data/*")]):
        digest.update(path.read_bytes())
    entries = {name: found.entry.model_dump() for name, found in job.inputs.items()}
    # A remote file that says nothing about its version may have changed.
    versions = {path: checksum or uuid.uuid4().hex for path, checksum in checksums.items()}
    settings = job.pipeline.model_dump(exclude={"name", "limits", "inputs"})
    digest.update(json.dumps([settings, entries, versions, job.tile_size], default=str).encode())
    return digest.hexdigest()[:24]


@dataclass(frozen=True)
class Pieces:
    folder: Path

    @classmethod
    def inside(cls, work: Path, name: str) -> "Pieces":
        """The pieces with this fingerprint; any others are stale."""
        folder = work / "pieces" / name
        for other in folder.parent.glob("*"):
            if other != folder:
                shutil.rmtree(other, ignore_errors=True)
        for unfinished in folder.rglob(".partial-*"):
            unfinished.unlink(missing_ok=True)
        folder.mkdir(parents=True, exist_ok=True)
        return cls(folder)

    def has(self, name: str) -> bool:
        return (self.folder / name).exists()

    def save(self, name: str, content: Any) -> None:
        with atomic(self.folder / name) as temporary, temporary.open("wb") as file:
            pickle.dump(content, file, protocol=5)

    def load(self, name: str) -> Any:
        try:
            with (self.folder / name).open("rb") as file:
                return pickle.load(file)
        except (EOFError, pickle.UnpicklingError):  # after a power cut
            shutil.rmtree(self.folder, ignore_errors=True)
            raise LandfactorError(f"{self.folder}: held a damaged piece and was cleared. Run again.") from None


@lru_cache(maxsize=1)
def _job_at(path: Path) -> Job:
    if not path.exists():
        raise LandfactorError(
            f"{path.parent}: a worker can't see this folder. Put --out on a disk that all workers share."
        )
    return Pieces(path.parent).load(path.name)


class Work:
    """What every task gets. A worker in another process reads the job from disk, once."""

    def __init__(self, job: Job, pieces: Pieces, is_shared: bool) -> None:
        self._job: Job | None = job
        self.pieces, self.name = pieces, f"job-{uuid.uuid4().hex}"
        if is_shared:
            pieces.save(self.name, job)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_job": None}

    @property
    def job(self) -> Job:
        return self._job or _job_at(self.pieces.folder / self.name)
