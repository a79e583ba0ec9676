"""Running graphs of tasks with dask, on this machine's threads or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from landfactor.errors import LandfactorError, warn

if TYPE_CHECKING:
    from dask.delayed import Delayed

Progress = Callable[[str, float, float], None]  # stage, done, total
MAX_WORKERS = 256
TASKS_AHEAD = 16  # for each worker; their results wait in memory to be merged in order


def default_workers() -> int:
    from dask.system import CPU_COUNT

    return min(CPU_COUNT, 8)


Result = TypeVar("Result")


def task(function: Callable[..., Any], *arguments: Any) -> Callable[..., "Delayed"]:
    """A task to be called with those that it waits for. Dask neither hashes nor searches `arguments`."""
    import dask

    return dask.delayed(partial(function, *arguments), name=function.__name__.strip("_"), pure=False, traverse=False)


def _quiet(stage: str, done: float, total: float) -> None:
    """Progress that nobody watches."""


@dataclass(frozen=True)
class Executor:
    """With neither a pool nor a client, it uses the scheduler that dask is set to."""

    workers: int
    progress: Progress = _quiet
    pool: ThreadPoolExecutor | None = None
    client: Any = None

    def _on_cluster(self, tasks: Sequence["Delayed"]) -> list[Any]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            return self.client.compute(list(tasks), sync=True, optimize_graph=False)
        except KilledWorker:
            raise LandfactorError("Workers keep dying on one task. Give them more memory, and run again.") from None
        except Exception as error:  # a client that has lost its scheduler raises several kinds
            if isinstance(error, CancelledError | CommClosedError) or self.client.status != "running":
                raise LandfactorError(
                    "The dask scheduler was lost. Start it again; the same command resumes."
                ) from None
            raise

    def _on_threads(self, tasks: Sequence["Delayed"], on_share_done: Callable[[float], None]) -> list[Any]:
        import dask

        def after_task(_key: Any, _result: Any, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
            left = sum(len(state[part]) for part in ("waiting", "ready", "running"))
            on_share_done(len(state["finished"]) / (len(state["finished"]) + left))

        options = {"pool": self.pool, "chunksize": 1, "callbacks": [(None, None, None, after_task, None)]}
        return list(dask.compute(*tasks, scheduler="threads", optimize_graph=False, **options))

    def compute(self, tasks: Sequence["Delayed"], on_share_done: Callable[[float], None]) -> list[Any]:
        import dask

        if self.client is not None:
            return self._on_cluster(tasks)
        if self.pool is not None:
            return self._on_threads(tasks, on_share_done)
        return list(dask.compute(*tasks, optimize_graph=False))

    def _in_pool(self, stage: str, function: Callable[[Any], Result], items: Sequence[Any]) -> Iterator[Result]:
        """A new task starts whenever a result is taken, so no thread waits for the end of a wave."""
        assert self.pool is not None
        ahead = TASKS_AHEAD * self.workers
        futures: deque[Future[Result]] = deque(self.pool.submit(function, item) for item in items[:ahead])
        try:
            for done in range(len(items)):
                self.progress(stage, done, len(items))
                result = futures.popleft().result()
                futures.extend(self.pool.submit(function, item) for item in items[done + ahead : done + ahead + 1])
                yield result
        finally:
            for future in futures:
                future.cancel()
        if items:
            self.progress(stage, len(items), len(items))

    def map(self, stage: str, function: Callable[..., Result], items: Sequence[Any], *first: Any) -> Iterator[Result]:
        """`function(*first, item)` for each item, in order and a few at a time, so that results can be merged."""
        if self.pool is not None:
            yield from self._in_pool(stage, partial(function, *first), items)
            return
        size = TASKS_AHEAD * self.workers
        for start in range(0, len(items), size):
            wave = [task(function, *first, item)() for item in items[start : start + size]]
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
    progress = progress or _quiet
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
        if not client.nthreads():
            warn(f"The scheduler at {scheduler} has no workers, so the run waits. Start one: dask worker {scheduler}")
        yield Executor(workers or max(1, sum(client.nthreads().values())), progress, client=client)
