"""Showing how far a command has come: a bar for each stage in a terminal, and a line now and then elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from landfactor.cli.console import printable
from landfactor.pipeline.progress import WHOLE_RUN

SECONDS_BETWEEN_LINES = 30
LEAST_SECONDS = 3  # and less of a stage says too little about its pace
LEAST_SHARE = 0.02


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


@dataclass
class Stage:
    """Its pace counts from when it began, so work done before a resume does not flatter it."""

    began: float  # s
    share_at_first: float
    last_line: float

    def time_left(self, share: float, now: float) -> str:
        gained = share - self.share_at_first
        if now - self.began < LEAST_SECONDS or gained < LEAST_SHARE or share >= 1:
            return ""
        return f"about {_duration((now - self.began) * (1 - share) / gained)} left"


@contextmanager
def showing_progress(clock: Callable[[], float] = time.monotonic) -> Iterator[Callable[[str, float, float], None]]:
    """Gives a function of a stage's name, the work done and the total."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn

    terminal = Console(stderr=True)
    stages: dict[str, Stage] = {}
    tasks: dict[str, TaskID] = {}
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.fields[left]}"
    with Progress(*columns, console=terminal, transient=True, disable=not terminal.is_terminal) as bars:

        def line(text: str) -> None:
            if not terminal.is_terminal:
                print(printable(text), file=sys.stderr, flush=True)

        def update(name: str, done: float, total: float) -> None:
            now = clock()
            share = done / total if total else 0
            if name not in stages:
                stages[name] = Stage(began=now, share_at_first=share, last_line=now)
                tasks[name] = bars.add_task(escape(printable(name)), left="")
                if name != WHOLE_RUN:
                    line(f"{name} ...")
            stage = stages[name]
            left = stage.time_left(share, now)
            if left and name != WHOLE_RUN:
                left += " in this stage"
            bars.update(tasks[name], completed=done, total=total, left=left)
            if left and now - stage.last_line >= SECONDS_BETWEEN_LINES:
                stage.last_line = now
                line(f"{name}: {share:.0%}, {left}")

        yield update
