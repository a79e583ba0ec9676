"""Timing a whole command, for this checkout and beside it for an earlier commit."""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
SECONDS_BETWEEN_LOOKS = 5


class Usage(NamedTuple):
    wall_s: float
    processor_s: float
    memory_gb: float
    scratch_gb: float

    def __str__(self) -> str:
        return (
            f"{self.wall_s:.1f} s, {self.processor_s:.1f} s of processor time, {self.memory_gb:.2f} GB of memory, "
            f"{self.scratch_gb:.2f} GB of scratch"
        )


def parse_arguments(*flags: str) -> argparse.Namespace:
    """`folder`, `against`, and the benchmark's own flags."""
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).with_name("data"))
    parser.add_argument("--against", metavar="COMMIT", help="also run this earlier commit")
    for flag in flags:
        parser.add_argument(flag, action="store_true")
    arguments = parser.parse_args()
    arguments.folder = arguments.folder.resolve()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    return arguments


def source_of(commit: str | None) -> Path:
    """The folder to import landfactor from. An earlier commit is unpacked once, and keeps its compiled kernels."""
    if commit is None:
        return ROOT / "src"
    folder = Path(__file__).with_name("data") / f"commit-{commit}"
    if not folder.exists():
        packed = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    return folder / "src"


def disk_gb(folder: Path) -> float:
    """A file with several names counts once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                state = os.stat(os.path.join(parent, name))
                sizes[state.st_ino] = state.st_blocks * 512
    return sum(sizes.values()) / 1e9


def measured(arguments, commit=None, scratch=None, on_look=lambda: None) -> Usage:
    """Of `python -m landfactor ARGUMENTS`. Every few seconds, `scratch` is weighed and `on_look` is called."""
    environment = os.environ | {"PYTHONPATH": str(source_of(commit))}
    command = [sys.executable, "-m", "landfactor", *map(str, arguments)]
    start = last_look = time.perf_counter()
    child = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    scratch_gb = 0.0
    while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
        time.sleep(0.01)
        if scratch and time.perf_counter() - last_look > SECONDS_BETWEEN_LOOKS:
            scratch_gb = max(scratch_gb, disk_gb(scratch))
            on_look()
            last_look = time.perf_counter()
    _, status, usage = ended
    if status:
        raise SystemExit("The command failed.")
    memory_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory_gb, scratch_gb)


def scratch_of(out: Path) -> Path:
    return out.with_name(f".{out.name}.work")


def compared(label, arguments_for, against, out=None, rounds=1) -> Usage:
    """This checkout's usage. `arguments_for(out)` gives the command; an earlier commit writes beside `out`.

    The two take turns, so that a busy spell slows both, and each is taken at its quickest.
    """
    out = out or Path(__file__).with_name("data") / "result"
    outs = {None: out} | ({against: out.with_name(f"{out.name}-{against}")} if against else {})
    usages = {commit: [] for commit in outs}
    for _ in range(rounds):
        for commit, own_out in outs.items():
            shutil.rmtree(own_out, ignore_errors=True)
            usages[commit].append(measured(arguments_for(own_out), commit, scratch_of(own_out)))
            print(f"{label}, at {commit or 'this checkout'}: {usages[commit][-1]}", flush=True)
    now = min(usages[None])
    if against:
        then = min(usages[against])
        by_wall, by_processor = then.wall_s / now.wall_s, then.processor_s / now.processor_s
        print(f"{label}: {by_wall:.2f} times as fast, and {by_processor:.2f} by processor time", flush=True)
    return now
