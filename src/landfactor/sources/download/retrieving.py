"""Downloading what an entry lacks. A file gets its name only once it is whole and checked."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from filelock import FileLock

from landfactor.errors import LandfactorError, Problems
from landfactor.sources.download import cds, layers, members, orders, prefetching
from landfactor.sources.download.needs import Need, checksum_mismatch, vet
from landfactor.sources.download.transfer import Partial, Report, first_that_answers
from landfactor.sources.download.wanted import Order, Wanted, place
from landfactor.sources.download.windows import Windows
from landfactor.sources.remote.addresses import shown
from landfactor.sources.remote.client import is_web_page
from landfactor.sources.remote.failures import NotFoundError, OutOfReachError

MAX_FAILURES = 3  # of one input, before its other files are left for later


def _require_data(path: Path, file: Wanted, url: str, size: int | None) -> None:
    if file.checksum and (mismatch := checksum_mismatch(path, file.checksum)):
        raise LandfactorError(
            f"{shown(url)} {mismatch}, so it was not kept. Fetch again; if the provider has changed the file, "
            "check it and correct checksum."
        )
    with path.open("rb") as content:
        head = content.read(512)
    if not head or is_web_page(head):
        raise OutOfReachError(
            f"{shown(url)} gave {'a web page' if head else 'an empty file'}, not data; it may need a login. "
            "Download the file yourself and give it as path."
        )
    is_zip = head.startswith(b"PK\x03\x04") or file.path.suffix == ".zip"
    if (is_zip and not zipfile.is_zipfile(path)) or size not in (None, path.stat().st_size):
        raise LandfactorError(f"{shown(url)} arrived damaged, so it was not kept. Fetch again.")
    if isinstance(file.source, Order):
        orders.require_whole(path, file.source)


def _download_from(url: str, file: Wanted, report: Report, size: int | None = None) -> None:
    arriving = Partial(file.beside("part"), url)
    arriving.complete(report, is_checked_later=bool(file.checksum or size))
    try:
        _require_data(arriving.path, file, url, size)
    except LandfactorError:
        arriving.discard()
        raise
    file.accept(arriving.path)
    arriving.discard()


def _download(file: Wanted, report: Report) -> None:
    source = file.source
    unfinished = file.beside("part")
    file.path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(source, Order):
        url, size = cds.submit(source, file.beside("job"))
        _download_from(url, file, report, size)
    elif isinstance(source, Windows):
        unfinished.write_bytes(prefetching.prefetch(source, report))
        file.accept(unfinished)
    elif isinstance(source, members.Member):
        first_that_answers(source.addresses, partial(members.extract, source.name, unfinished))
        file.accept(unfinished)
    elif isinstance(source, layers.Layers):
        for number, layer in enumerate(source.files):
            report(number, len(source.files))
            _download_once(layer, lambda *_: None)
        layers.blend(source, unfinished)
        file.accept(unfinished)
    else:
        first_that_answers([str(source), *file.fallbacks], lambda url: _download_from(url, file, report))


def _download_once(file: Wanted, report: Report) -> None:
    """Download the file under a lock, since another process may be after the same one."""
    lock = place("locks", str(file.path), "lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(lock):
        if file.is_to_download:
            _download(file, report)


def _settle_missing_tiles(need: Need, missing: dict[Path, NotFoundError], problems: Problems) -> None:
    """Mark each missing tile as sea, unless no tile of its date is there: then the address is wrong."""
    served = {file.last_day for file in need.files if file.path.is_file()}
    unexplained = []
    for file in need.files:
        if file.path in missing and file.last_day in served:
            file.beside("absent").touch()
        elif file.path in missing:
            unexplained.append(file)
    if unexplained and not problems.found:
        problems.add(f"none of the region's tiles was found: {missing[unexplained[0].path]}")


def retrieve(need: Need, progress: Callable[[float, float], None]) -> None:
    """Get all that can be got, and then raise what went wrong. `progress` counts files."""
    files = need.to_download
    problems = Problems()
    missing = {}
    if need.files and all(file.is_absent for file in need.files):  # they were the margin of another region
        for file in (files := need.files):
            file.beside("absent").unlink()

    def report(number: int, done: int, total: int | None) -> None:
        progress(number + (done / total if total else 0), len(files))

    for number, file in enumerate(files):
        progress(number, len(files))
        try:
            _download_once(file, partial(report, number))
        except LandfactorError as error:
            if isinstance(error, NotFoundError) and file.tile:
                missing[file.path] = error
                continue
            if isinstance(error, OutOfReachError):
                raise type(error)(*problems.found, *error.problems) from None
            problems.add(*error.problems)
            if len(problems.found) >= MAX_FAILURES:
                break
    _settle_missing_tiles(need, missing, problems)
    problems.raise_any()
    if files:
        progress(len(files), len(files))
    vet(need)
