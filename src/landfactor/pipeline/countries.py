"""From a country's name to its factors, on sources that need no account."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from landfactor.engine.scheduler import Progress
from landfactor.errors import LandfactorError, listing, recording_warnings, warn
from landfactor.files import rename, safe_name
from landfactor.pipeline import open_fallbacks
from landfactor.pipeline.fetching import fetch
from landfactor.pipeline.open_choices import choose
from landfactor.pipeline.open_fallbacks import Pipeline
from landfactor.pipeline.open_set_up import pipeline_text_for
from landfactor.pipeline.running import run
from landfactor.runs.folder import Run
from landfactor.runs.publish import require_ours


def _each_cause_once(problems: list[str]) -> list[str]:
    """The problems, with those that differ only in their subject made one."""
    subjects: dict[str, list[str]] = {}
    for problem in dict.fromkeys(problems):
        subject, separator, cause = problem.partition(": ")
        if open_fallbacks.failed_parts([problem]):
            subjects.setdefault(separator + cause, []).append(subject)
        else:
            subjects[problem] = []
    return [", ".join(names) + cause for cause, names in subjects.items()]


def _as_far_as_possible(
    step: Callable[[Pipeline], Any], pipeline: Pipeline, failures: list[str]
) -> tuple[Any, Pipeline]:
    """The result of a step, and the pipeline that got through it. It is repeated without what makes it fail."""
    while True:
        try:
            return step(pipeline), pipeline
        except LandfactorError as error:
            failures += error.problems
            failed = open_fallbacks.failed_parts(error.problems)
            left = open_fallbacks.without(pipeline, failed) if failed else pipeline
            if left == pipeline or not left["indicators"]:
                raise LandfactorError(*_each_cause_once(failures)) from None
            pipeline = left


def _save(text: str, path: Path) -> None:
    """A file that the user may have edited is moved aside."""
    aside = path
    if path.exists() and path.read_bytes() != text.encode():
        while aside.exists():
            aside = aside.with_stem(f"{aside.stem}-kept")
        rename(path, aside)
    path.write_bytes(text.encode())


def country(
    name: str | Sequence[str],
    out: str | Path | None = None,
    *,
    year: int | str | Sequence[int] | None = None,
    indicators: str | Sequence[str] | None = None,
    resolution: str | float | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
    model: str | None = None,
    land_cover: str | None = None,
    since: int | None = None,
    crop: str | Sequence[str] | None = None,
    subdivisions: bool = False,
    pipeline_version: int | None = None,
) -> Run | pd.DataFrame:
    """Download a country's inputs from open sources, and compute its factors.

    Parameters
    ----------
    name
        An ISO code or English name, a province such as ``BR-MT``, a region such as ``RER``, a list of them, or
        ``world``.
    out
        The run folder, which also gets the `pipeline.yaml`; by default ``runs/NAME``.
    year
        Of the weather, PM2.5 and leaf area: 2018 to 2024, by default 2022. Several are averaged, and written as
        ``2018-2022`` or as the first and the last.
    indicators
        By default all but `pm25_cost`, which needs a price, and `recent_luc_co2`, which comes with `since`.
    resolution
        As in ``1 km``, the default, or ``5 arcmin``, which a very large region gets.
    dry_run
        Give the table of `fetch`, and use no network.
    progress
        Is called with a stage's name, the work done and the total.
    model
        Of PM2.5 removal: ``canopy``, the default, or one of the published ``roughness``, ``leaf_area`` and ``cipam``.
    land_cover
        ``esa-cci``, the default, or ``worldcover``, whose licence allows commercial use.
    since
        The first year of a history of land use from ESA CCI, which gives `recent_luc_co2`.
    crop
        One or more of CROPGRIDS' crops, such as ``wheat``, for factors where each grows.
    subdivisions
        Adds the countries' provinces.
    pipeline_version
        By default the newest. With 1, the defaults, indicators and inputs are those of that version.

    Raises
    ------
    LandfactorError
        Also where a source fails. The indicators that can do without it are then in `out` all the same.
    """
    choices = choose(
        name,
        indicators,
        year=year,
        resolution=resolution,
        model=model,
        land_cover=land_cover,
        since=since,
        crop=crop,
        subdivisions=subdivisions,
        pipeline_version=pipeline_version,
    )
    if "pm25_cost" in choices.indicators:
        raise LandfactorError(
            "pm25_cost needs your price. Run landfactor init with --indicator pm25_cost, and set it there."
        )
    text = pipeline_text_for(choices)
    asked = yaml.safe_load(text)
    folder = Path("runs", safe_name(asked["name"])) if out is None else Path(out)
    failures: list[str] = []
    with recording_warnings():
        needed = fetch(asked, dry_run=True)
        if dry_run:
            return needed
        require_ours(folder, "run.json")
        _, fetched = _as_far_as_possible(lambda pipeline: fetch(pipeline, progress=progress), asked, failures)

    def run_and_say_what_differs(pipeline: Pipeline) -> Run:
        with recording_warnings():  # so that they are in run.json and the report too
            for sentence in open_fallbacks.what_differs(asked, pipeline) if failures else ():
                warn(sentence)
            return run(pipeline, folder, progress=progress)

    result, done = _as_far_as_possible(run_and_say_what_differs, fetched, failures)
    _save(text, saved := folder / "pipeline.yaml")
    if failures:
        outcome = f"{folder} holds {listing(done['indicators'], 30)}, made without those inputs."
        remedy = (
            f"If a download failed, run the command again later. Or give another source in {saved}, as in "
            "{use: ENTRY, path: FILE}, and then fetch and run that file."
        )
        summary = " ".join([outcome, *open_fallbacks.what_differs(asked, done), remedy])
        raise LandfactorError(*_each_cause_once(failures), summary)
    return result
