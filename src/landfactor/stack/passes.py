"""The engine's passes over all tiles as dask graphs, and judging what the tiles found, as a run does."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from landfactor.engine.align import Counts, Tally, add_counts, align_tile, judge
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.scheduler import Executor, Result, default_workers
from landfactor.engine.simulate import judged_series
from landfactor.errors import LandfactorError, recording_warnings, warn
from landfactor.indicators.method import Land
from landfactor.stack.tiles import for_each_tile

TILES_FOR_A_WORKER = 16  # in one graph; their results are merged before the next


@dataclass
class Findings:
    """What some tiles found in the inputs."""

    tally: Tally = field(default_factory=Tally)
    series: dict[str, Counts] = field(default_factory=dict)  # by the indicator that read them
    cautions: Counter[tuple[str, str]] = field(default_factory=Counter)  # pixels, by indicator and warning

    def add(self, other: "Findings") -> None:
        self.tally.add(other.tally)
        for name, counts in other.series.items():
            add_counts(self.series.setdefault(name, {}), counts)
        self.cautions.update(other.cautions)

    def judge(self, job: Job, already_told: list[str]) -> None:
        """Raise or warn as a run does, and add the warnings to those that were `already_told`."""
        with recording_warnings() as told:
            told += already_told
            judge(job, self.tally)
            for name, counts in self.series.items():
                if simulation := job.calculations[name].simulation:
                    judged_series(job, simulation, counts)
            for (name, text), count in (+self.cautions).items():
                warn(f"{name}: {text.format(count=f'{count:,}')}")
        already_told[:] = told


class Watch:
    """Gathers the findings of lazy tiles in this process, and judges them once every tile has been computed."""

    def __init__(self, job: Job, already_told: list[str]) -> None:
        self._job = job
        self._already_told = already_told
        self._findings = Findings()
        self._noted: set[int] = set()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Watch, (self._job, self._already_told)

    def note(self, tile: int, findings: Findings) -> None:
        with self._lock:
            if tile in self._noted:
                return
            self._noted.add(tile)
            self._findings.add(findings)
            if len(self._noted) == len(self._job.tiles):
                self._findings.judge(self._job, self._already_told)


class TileWork(Work):
    """The work of one task, which keeps what aligning found."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.findings = Findings()

    def land(self, tile: int) -> Land | None:
        land, self.findings.tally = align_tile(self.job, self.job.tiles[tile])
        if problems := self.findings.tally.problems:
            raise LandfactorError(*problems)
        return land


def _on_tile(function: Callable[..., Result], further: Sequence[Any], job: Job, tile: int) -> tuple[Result, Findings]:
    work = TileWork(job)
    return function(work, *further, tile), work.findings


@dataclass(frozen=True)
class GraphExecutor(Executor):
    """Runs a pass in the graph of the job's lazy inputs, on the scheduler that dask is set to."""

    workers: int = field(default_factory=default_workers)
    already_told: list[str] = field(default_factory=list)

    def map(self, stage: str, function: Callable[..., Result], items: Sequence[Any], *first: Any) -> Iterator[Result]:
        """`function(work, ..., tile)` for all of the job's tiles, or for none."""
        if not items:
            return
        work, *further = first
        job = work.job
        results = for_each_tile(job, partial(_on_tile, function, further))
        columns_in_row: dict[int, list[int]] = {}
        for row, column in (job.place_of(job.tiles[tile]) for tile in items):
            columns_in_row.setdefault(row, []).append(column)
        findings = Findings()
        rows_at_once = max(1, TILES_FOR_A_WORKER * self.workers // results.shape[1])
        for top in range(0, results.shape[0], rows_at_once):
            for row, computed in enumerate(results[top : top + rows_at_once].compute(), start=top):
                for result, of_tile in computed[columns_in_row.get(row, [])]:
                    findings.add(of_tile)
                    yield result
        findings.judge(job, self.already_told)
