"""The input files' checksums, begun on spare threads while the pipeline is still being checked."""

import os
import threading
from concurrent.futures import Future

from landfactor.engine.scheduler import Executor
from landfactor.errors import LandfactorError, listing
from landfactor.sources.paths import checksum

EARLY_BYTES = 300_000_000  # a larger file would hold up a refusal


def _state(file: str) -> tuple[int, int] | None:
    return (state.st_size, state.st_mtime_ns) if os.path.exists(file) and (state := os.stat(file)) else None


class Checksums:
    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.states: dict[str, tuple[int, int] | None] = {}
        self.early: dict[str, Future[str | None]] = {}
        self.spare_cores = threading.Semaphore(executor.workers - 1)  # checking needs one

    def _on_spare_core(self, file: str) -> str | None:
        with self.spare_cores:
            return checksum(file)

    def begin(self, files: list[str]) -> None:
        pool = self.executor.pool
        for file in files:
            if file not in self.states:
                self.states[file] = _state(file)
                if pool and self.executor.workers > 1 and os.path.isfile(file) and os.path.getsize(file) < EARLY_BYTES:
                    self.early[file] = pool.submit(self._on_spare_core, file)

    def of(self, files: list[str]) -> dict[str, str | None]:
        self.begin(files)
        rest = [file for file in files if file not in self.early]
        computed = dict(zip(rest, self.executor.map("Checksums", checksum, rest)))
        return {file: computed[file] if file in computed else self.early[file].result() for file in files}

    def refuse_if_changed(self) -> None:
        if changed := [file for file, state in self.states.items() if _state(file) != state]:
            raise LandfactorError(f"{listing(changed, 3)}: changed during the run. Run again.")
