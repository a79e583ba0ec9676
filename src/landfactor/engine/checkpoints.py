"""Finished pieces of a run on disk, so that it can resume and its memory stays flat."""

import hashlib
import pickle
import shutil
import uuid
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from landfactor.engine import codec
from landfactor.engine.align import align_tile
from landfactor.engine.job import Job
from landfactor.errors import LandfactorError
from landfactor.files import atomic
from landfactor.indicators.method import Land

Content = TypeVar("Content")
SUFFIX = ".piece"


@dataclass(frozen=True)
class Key(Generic[Content]):
    """Names a checkpoint. Each subclass is one kind, and states the type of what it holds."""

    is_packed: ClassVar[bool] = False  # worth it for what is large, and seldom written

    @property
    def file_name(self) -> str:
        return "-".join([type(self).__name__, *map(str, astuple(self))]) + SUFFIX


@dataclass(frozen=True)
class AlignedLand(Key[Land | None]):
    is_packed = True
    tile: int


@dataclass(frozen=True)
class Checkpoints:
    folder: Path

    @classmethod
    def inside(cls, scratch: Path, fingerprint: str) -> "Checkpoints":
        """The checkpoints with this fingerprint; others are stale. If one is damaged, the run starts afresh."""
        current = cls(scratch / "pieces" / fingerprint)
        for other in current.folder.parent.glob("*"):
            if other != current.folder:
                shutil.rmtree(other, ignore_errors=True)
        for leftover in [*current.folder.rglob(".partial-*"), *current.folder.glob("job-*")]:
            leftover.unlink(missing_ok=True)
        try:
            for path in current.folder.glob(f"*{SUFFIX}"):
                codec.verified_bytes(path)
        except codec.DamagedError:
            shutil.rmtree(current.folder)
        current.folder.mkdir(parents=True, exist_ok=True)
        return current

    def has(self, key: Key[Any]) -> bool:
        return (self.folder / key.file_name).exists()

    def save(self, key: Key[Content], content: Content) -> None:
        with atomic(self.folder / key.file_name) as temporary, temporary.open("wb") as file:
            codec.write(content, file, key.is_packed)

    def discard(self, key: Key[Any]) -> None:
        (self.folder / key.file_name).unlink(missing_ok=True)

    def load(self, key: Key[Content], if_absent: Callable[[], Content] | None = None) -> Content:
        try:
            return codec.read(self.folder / key.file_name)
        except (codec.DamagedError, FileNotFoundError) as error:
            if if_absent is None or isinstance(error, codec.DamagedError):
                raise self.damaged() from None
        return if_absent()

    def kept(self, key: Key[Content], compute: Callable[[], Content]) -> Content:
        """The content under `key`, which is computed and saved only if it is not on disk yet."""
        if self.has(key):
            return self.load(key)
        content = compute()
        self.save(key, content)
        return content

    def damaged(self) -> LandfactorError:
        """The error for a damaged piece. This clears the folder, so that the remedy works."""
        shutil.rmtree(self.folder, ignore_errors=True)
        return LandfactorError(f"{self.folder}: held a damaged piece and was cleared. Run again.")


@lru_cache(maxsize=1)
def _shared_job(path: Path, checksum: str) -> Job:
    """A job holds functions, so it is a pickle. Its checksum came with the task, and vouches for the file."""
    if not path.exists():
        raise LandfactorError(
            f"{path.parent}: a worker can't see this folder. Put --out on a disk that all workers share."
        )
    pickled = path.read_bytes()
    if hashlib.sha256(pickled).hexdigest() != checksum:
        raise Checkpoints(path.parent).damaged()
    return pickle.loads(pickled)


class Work:
    """What every task gets: the job, and each tile's land. This one keeps nothing, and aligns a tile when asked."""

    def __init__(self, job: Job) -> None:
        self._job: Job | None = job

    @property
    def job(self) -> Job:
        assert self._job is not None
        return self._job

    def with_job(self, job: Job) -> "Work":
        return Work(job)

    def land(self, tile: int) -> Land | None:
        land, tally = align_tile(self.job, self.job.tiles[tile])
        if tally.problems:
            raise LandfactorError(*tally.problems)
        return land


class KeptWork(Work):
    """Work with checkpoints. On a cluster, each worker reads the job from their folder, once."""

    def __init__(self, job: Job, checkpoints: Checkpoints, is_shared: bool) -> None:
        super().__init__(job)
        self.checkpoints = checkpoints
        self._is_shared = is_shared
        self._path = checkpoints.folder / f"job-{uuid.uuid4().hex}"
        self._checksum = ""
        if is_shared:
            import cloudpickle

            pickled = cloudpickle.dumps(job)
            self._checksum = hashlib.sha256(pickled).hexdigest()
            self._path.write_bytes(pickled)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_job": None}

    @property
    def job(self) -> Job:
        return self._job or _shared_job(self._path, self._checksum)

    def with_job(self, job: Job) -> "KeptWork":
        return self if job is self._job else KeptWork(job, self.checkpoints, self._is_shared)

    def land(self, tile: int) -> Land:
        """A tile's land is discarded once it is summed. If a resumed run needs it after all, it is aligned anew."""
        land = self.checkpoints.load(AlignedLand(tile), if_absent=partial(super().land, tile))
        assert land is not None, "later stages get only the tiles with land"
        return land
