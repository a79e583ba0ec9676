"""Running graphs of tasks with dask, on this machine's threads or on a cluster."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.threaded

from landfactor.errors import LandfactorError

Progress = Callable[[str, float, float], None]  # stage, done, total
MAX_WORKERS = 256


def default_workers() -> int:
    from dask.system import CPU_COUNT

    return min(CPU_COUNT, 8)


class Task:
    """`function(*arguments)` once `after` is done; the results of the tasks in `needs` are one more argument."""

    def __init__(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        after: Sequence["Task"] = (),
        needs: Mapping[str, "Task"] | None = None,
    ) -> None:
        self.key = f"{function.__name__.strip('_')}-{os.urandom(8).hex()}"
        self.call = partial(_call, function, arguments, list(needs or ()))
        self.earlier = [*(needs or {}).values(), *after]


def _call(function: Callable[..., Any], arguments: tuple[Any, ...], names: list[str], *results: Any) -> Any:
    return function(*arguments, dict(zip(names, results))) if names else function(*arguments)


def _graph(tasks: Sequence[Task]) -> dict[str, Any]:
    graph, pending = {}, list(tasks)
    while pending:
        if (task := pending.pop()).key not in graph:
            graph[task.key] = (task.call, *(earlier.key for earlier in task.earlier))
            pending += task.earlier
    return graph


@dataclass(frozen=True)
class Executor:
    workers: int
    progress: Progress
    pool: ThreadPoolExecutor | None = None
    client: Any = None

    def compute(self, tasks: Sequence[Task], on_share_done: Callable[[float], None]) -> list[Any]:
        graph, keys = _graph(tasks), [task.key for task in tasks]
        if self.client is not None:
            from distributed import KilledWorker

            try:
                return self.client.get(graph, keys)
            except KilledWorker:
                raise LandfactorError("Workers keep dying on one task. Give them more memory, and run again.") from None

        def after_task(_key: Any, _result: Any, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
            left = sum(len(state[part]) for part in ("waiting", "ready", "running"))
            on_share_done(len(state["finished"]) / (len(state["finished"]) + left))

        callbacks = [(None, None, None, after_task, None)]
        return list(dask.threaded.get(graph, keys, pool=self.pool, chunksize=1, callbacks=callbacks))

    def map(self, stage: str, function: Callable[..., Any], items: Sequence[Any], *first: Any) -> Iterator[Any]:
        """`function(*first, item)` for each item, in waves so that results can be merged as they come."""
        size = 16 * self.workers
        for start in range(0, len(items), size):
            wave = [Task(function, *first, item) for item in items[start : start + size]]
            report = partial(self.report, stage, start, len(wave), len(items))
            report(0)
            yield from self.compute(wave, report)
            report(1)

    def stop(self) -> None:
        """Wait for the tasks under way, so that none writes after its folder is released."""
        if self.pool:
            self.pool.shutdown(cancel_futures=True)

    def report(self, stage: str, before: int, size: int, total: int, share: float) -> None:
        self.progress(stage, before + size * share, total)


@contextmanager
def executing(workers: int | None, scheduler: str | None, progress: Progress | None) -> Iterator[Executor]:
    progress = progress or (lambda *_: None)
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise LandfactorError(f"workers is {workers}. Give a number from 1 to {MAX_WORKERS}.")
    if scheduler is None:
        workers = workers or default_workers()
        executor = Executor(workers, progress, ThreadPoolExecutor(workers))
        try:
            yield executor
        finally:
            executor.stop()
        return
    try:
        from distributed import Client
    except ImportError:
        raise LandfactorError("--scheduler needs dask.distributed. Run pip install distributed.") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LandfactorError(f"No dask scheduler answers at {scheduler} ({error}). Check the address.") from None
    with client:
        yield Executor(workers or max(1, sum(client.nthreads().values())), progress, client=client)
