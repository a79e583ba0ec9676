"""Downloading the inputs that a pipeline lacks."""

import math
import shutil
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from landfactor.engine.scheduler import Progress
from landfactor.errors import LandfactorError, Problems, listing, recording_warnings, warn
from landfactor.indicators.calculation import Request
from landfactor.pipeline.planning import Outline, inputs_to_read, outline
from landfactor.pipeline.settings import Source
from landfactor.sources.cache import cache_folder
from landfactor.sources.download import cds
from landfactor.sources.download.needs import Need, need_of
from landfactor.sources.download.retrieving import retrieve
from landfactor.sources.download.shipped import shipped_need
from landfactor.sources.download.wanted import Order
from landfactor.sources.entry import Entry
from landfactor.sources.licences import limited_sources
from landfactor.sources.remote.failures import NoWayOutError, OutOfReachError

COLUMNS = ["input", "files", "lacking", "size_mb", "licence", "note"]


def inputs_under(requests: Mapping[str, Request], name: str) -> list[str]:
    """The inputs of an indicator and of its bases."""
    request = requests[name]
    return [*request.uses, *(used for base in request.indicator.bases for used in inputs_under(requests, base))]


def _with_shares(name: str, entry: Entry) -> Iterator[tuple[str, Entry]]:
    if not entry.shares:
        yield name, entry
    for share, part in (entry.shares or {}).items():
        licensed = part.model_copy(update={"licence": part.licence or entry.licence})
        yield from _with_shares(f"{name}.shares.{share}", licensed)


def _subject(name: str) -> str:
    """How a message names a row of the table."""
    return name if name.startswith(("history.", "products.", "indicators.")) else f"inputs.{name}"


def _tell_of_terms(sketch: Outline, entries: Mapping[str, Entry]) -> None:
    licences = {name.partition(".shares.")[0]: entry.licence for name, entry in entries.items()}
    uses = {name: inputs_under(sketch.requests, name) for name in sketch.requests}
    for source in limited_sources(licences, uses):
        warn(source.sentence)


def _needs(pipeline: Source, region: Any) -> dict[str, tuple[Entry, Need]]:
    problems = Problems()
    sketch = outline(pipeline, region, problems)
    names = inputs_to_read(sketch, problems)
    if sketch.layout is None or "period" in sketch.loaded.broken:
        problems.raise_any()
    needs = {}
    for used in names:
        for name, entry in _with_shares(used, sketch.entries[used]):
            with problems.collect(_subject(name)):
                need = need_of(entry, sketch.scope_of(used), sketch.hours)
                if need.files or entry.download:
                    needs[name] = entry, need
    for indicator, request in sketch.requests.items():
        for option, entry_name in request.options.downloads().items():
            needs[f"indicators.{indicator}.{option}"] = shipped_need(entry_name)
    problems.raise_any()
    _tell_of_terms(sketch, {name: entry for name, (entry, _) in needs.items()})
    return needs


def _left_to_the_user(need: Need) -> str:
    if any(isinstance(file.source, Order) for file in need.to_download):
        try:
            cds.credentials()
        except LandfactorError as error:
            return str(error)
    return need.instructions


def _row(name: str, entry: Entry, need: Need, counted: set[Path]) -> tuple[Any, ...]:
    """A file that two inputs share adds to the size of the first."""
    sizes = [0 if file.path in counted else file.size_mb or math.nan for file in need.to_download]
    counted.update(file.path for file in need.files)
    if need.instructions:
        return name, 1, 1, math.nan, entry.licence or "", need.instructions
    return name, len(need.sources), len(sizes), float(sum(sizes)), entry.licence or "", _left_to_the_user(need)


def _refuse_without_room(needs: list[Need]) -> None:
    cache = cache_folder()
    files = {file.path: file for need in needs for file in need.to_download if file.path.is_relative_to(cache)}
    # A run unpacks an archive beside it.
    needed_gb = sum((file.size_mb or 0) * (1 + (path.suffix == ".zip")) for path, file in files.items()) / 1e3
    free_gb = shutil.disk_usage(next(folder for folder in (cache, *cache.parents) if folder.exists())).free / 1e9
    if needed_gb > free_gb:
        raise LandfactorError(
            f"{cache}: has {free_gb:.3g} GB free, and the files need about {needed_gb:.3g} once unpacked. Free some "
            "space, shorten the period, or set LANDFACTOR_CACHE to a folder on another disk."
        )


def _retrieve_all(needs: dict[str, Need], progress: Progress) -> None:
    """One input's failure does not hold up the others; those that share a cause share a message."""
    failed: dict[str, list[str]] = {}
    out_of_reach: dict[frozenset[str], LandfactorError] = {}
    no_way_out = None
    for name, need in needs.items():
        datasets = frozenset(file.source.dataset for file in need.to_download if isinstance(file.source, Order))
        try:
            if need.instructions:
                raise LandfactorError(need.instructions)
            if no_way_out and need.to_download:
                raise no_way_out
            if datasets and datasets in out_of_reach:
                raise out_of_reach[datasets]
            retrieve(need, partial(progress, f"Downloading {name}"))
        except LandfactorError as error:
            if isinstance(error, NoWayOutError):
                no_way_out = LandfactorError(error.problems[-1])
            elif isinstance(error, OutOfReachError):
                out_of_reach[datasets] = LandfactorError(error.problems[-1])
            for problem in error.problems:
                failed.setdefault(problem, []).append(_subject(name))
    if failed:
        raise LandfactorError(*(f"{listing(names, len(names))}: {problem}" for problem, names in failed.items()))


def fetch(
    pipeline: Source, *, region: Any = None, dry_run: bool = False, progress: Progress | None = None
) -> pd.DataFrame:
    """Download what a pipeline lacks for its region and period; with `dry_run`, only say what that is.

    The result has a row for each input that comes by download, as things stood before: its `files`, how many
    were `lacking`, their estimated `size_mb` (NaN if unknown), its `licence`, and a `note` of what the user must
    do. If anything is still lacking at the end, a LandfactorError says what; all that has arrived is kept.
    Before any download, a warning names each source whose terms limit commercial use.
    """
    with recording_warnings():
        by_input = _needs(pipeline, region)
        counted: set[Path] = set()
        table = pd.DataFrame([_row(name, *pair, counted) for name, pair in by_input.items()], columns=COLUMNS)
        if not dry_run:
            needs = {name: need for name, (_, need) in by_input.items()}
            _refuse_without_room(list(needs.values()))
            _retrieve_all(needs, progress or (lambda *_: None))
    return table
