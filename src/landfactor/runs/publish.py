"""Replacing a result folder in one step, so that a failure leaves the earlier result whole."""

import errno
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from landfactor.errors import LandfactorError, listing, warn
from landfactor.files import link_or_copy, rename
from landfactor.runs.seal import added_layers

_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def _our_files(out: Path, marker: str) -> list[str]:
    """What an earlier result wrote into `out`; an error if the folder is someone else's."""
    if out.exists() and not out.is_dir():
        raise LandfactorError(f"{out}: is a file. Give a folder with --out.")
    if Path.cwd().is_relative_to(out) or os.path.ismount(out):
        raise LandfactorError(f"{out}: can't be replaced while it is the current folder or a mount. Use a subfolder.")
    if not out.exists() or {path.name for path in out.iterdir()} <= _CLUTTER:
        return []
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        record = json.loads((out / marker).read_text(encoding="utf-8"))
        if record["format"].startswith("landfactor"):
            return [marker, *record["files"]]
    raise LandfactorError(f"{out}: holds files that this command did not write. Choose another folder with --out.")


def require_ours(out: Path, marker: str) -> None:
    """Refuse a folder that a result may not replace."""
    _our_files(out.resolve(), marker)


def _contents(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not path.is_symlink() and path.suffix != ".zarr" and any(path.iterdir()):
            yield from _contents(path)
        else:
            yield path


def _keep_users_files(out: Path, staging: Path, ours: list[str]) -> None:
    for path in _contents(out):
        name = path.relative_to(out).as_posix()
        if name.removesuffix(".aux.xml") in ours:  # GDAL's statistics of the old map
            continue
        target = staging / name
        while os.path.lexists(target):
            target = target.with_stem(f"{target.stem}-kept")
        target.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir() and not path.is_symlink():
            shutil.copytree(path, target, symlinks=True, copy_function=link_or_copy)
        else:
            link_or_copy(path, target)


def _swap(out: Path, staging: Path, previous: Path, marker: str) -> None:
    record = json.loads((staging / marker).read_text(encoding="utf-8"))
    record["files"] = [path.relative_to(staging).as_posix() for path in _contents(staging)]
    (staging / marker).write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    if out.exists():
        ours = _our_files(out, marker)
        if ours and (added := added_layers(out, json.loads((out / marker).read_text(encoding="utf-8")))):
            warn(f"{out}: its maps.zarr has your own {listing(added)}, so it is kept as maps-kept.zarr.")
            ours = [name for name in ours if name != "maps.zarr"]
        _keep_users_files(out, staging, ours)
    try:
        if out.exists():
            rename(out, previous)
        rename(staging, out)
    except BaseException:
        if previous.exists() and not out.exists():
            rename(previous, out)
        raise


def _disk_is_full(error: Exception, folder: Path) -> bool:
    # GDAL does not pass on the operating system's error number.
    told = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error)
    return told or shutil.disk_usage(folder).free < 1e6


@contextmanager
def publishing(out: Path, marker: str) -> Iterator[Path]:
    """An empty folder to write into, which becomes `out` if the block succeeds.

    The block must write the JSON file `marker`, with a "format" that starts with "landfactor"; its "files"
    are filled in here. Files that the user added to `out` are kept. Anything that the block puts beside the
    folder it is given survives a failure, for the next attempt to resume from.
    """
    out = out.resolve()
    _our_files(out, marker)
    work = out.with_name(f".{out.name}.work")
    staging, previous = work / "result", work / "previous"
    out.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(out.with_name(f".{out.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise LandfactorError(f"{out}: another run is writing here. Wait for it, or choose another --out.") from None
    try:
        if previous.exists() and not out.exists():  # killed between the two renames
            rename(previous, out)
        for leftover in (staging, previous):
            shutil.rmtree(leftover, ignore_errors=True)
        staging.mkdir(parents=True)
        yield staging
        _swap(out, staging, previous, marker)
        shutil.rmtree(work, ignore_errors=True)
    except Exception as error:
        if _disk_is_full(error, out.parent):
            raise LandfactorError(
                f"{out.parent}: the disk is full. Any earlier result is untouched. Free some space and run again; "
                "finished pieces are kept."
            ) from None
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            work.rmdir()
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()
