"""From a country's name to its factors, on sources that need no account."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from landfactor.engine.scheduler import Progress
from landfactor.errors import LandfactorError, Problems, listing, recording_warnings
from landfactor.files import safe_name
from landfactor.pipeline.fetching import fetch
from landfactor.pipeline.open_set_up import open_pipeline_text
from landfactor.pipeline.planning import outline
from landfactor.pipeline.running import run
from landfactor.runs.folder import Run
from landfactor.runs.publish import require_ours

_INPUT_NAME = re.compile(r"inputs\.(\w+)")
# Without these, natural forest can't be told from the rest, so PM2.5 would get another reference.
_OF_THE_REFERENCE = {"land_use", "forest_management"}


def _without(pipeline: dict[str, Any], failed: set[str]) -> dict[str, Any]:
    """The pipeline without some inputs, and without the indicators that need them."""
    requests = outline(pipeline, None, Problems()).requests

    def needs(name: str) -> set[str]:
        request = requests[name]
        own = {*request.uses, *(_OF_THE_REFERENCE if name == "pm25_removal" else ())}
        return own.union(*map(needs, request.indicator.bases))

    kept = {name: options for name, options in pipeline["indicators"].items() if not needs(name) & failed}
    gone = failed | ({"forest_management"} if "land_use" in failed else set())
    used = {"ecozone", *_OF_THE_REFERENCE}.union(*map(needs, kept)) - gone
    inputs = {name: entry for name, entry in pipeline["inputs"].items() if name in used}
    return pipeline | {"indicators": kept, "inputs": inputs}


def _as_far_as_possible(
    step: Callable[[dict[str, Any]], Any], pipeline: dict[str, Any], failures: list[str]
) -> tuple[Any, dict[str, Any]]:
    """Repeat a step without the inputs that fail it. Gives its result, and the pipeline that got through."""
    while True:
        try:
            return step(pipeline), pipeline
        except LandfactorError as error:
            failures += error.problems
            subjects = [problem.partition(": ")[0] for problem in error.problems]
            failed = set(_INPUT_NAME.findall(" ".join(subjects))) & set(pipeline["inputs"])
            if not failed or not (pipeline := _without(pipeline, failed))["indicators"]:
                raise LandfactorError(*failures) from None


def _save(text: str, path: Path) -> None:
    """A file that the user may have edited is moved aside."""
    aside = path
    if path.exists() and path.read_bytes() != text.encode():
        while aside.exists():
            aside = aside.with_stem(f"{aside.stem}-kept")
        path.rename(aside)
    path.write_bytes(text.encode())


def country(
    name: str | Sequence[str],
    out: str | Path | None = None,
    *,
    year: int | None = None,
    indicators: str | Sequence[str] | None = None,
    resolution: str | float | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Run | pd.DataFrame:
    """Download a country's inputs from open sources, and compute its factors.

    Parameters
    ----------
    name
        An ISO code or English name, a list of them, or ``world``.
    out
        The run folder, which also gets the `pipeline.yaml`; by default ``runs/NAME``.
    year
        Of the weather, PM2.5 and leaf area: 2018 to 2024, by default 2022.
    indicators
        By default all but `pm25_cost`, which needs a price.
    resolution
        As in ``1 km``, the default, or ``5 arcmin``, which a very large region gets.
    dry_run
        Give the table of `fetch`, and use no network.
    progress
        Is called with a stage's name, the work done and the total.

    Raises
    ------
    LandfactorError
        Also where a source fails. The indicators that don't need it are then in `out` all the same.
    """
    text = open_pipeline_text(name, indicators, year, resolution)
    asked = yaml.safe_load(text)
    needed = fetch(asked, dry_run=True)
    if dry_run:
        return needed
    folder = Path("runs", safe_name(asked["name"])) if out is None else Path(out)
    require_ours(folder, "run.json")
    failures: list[str] = []
    with recording_warnings():
        _, fetched = _as_far_as_possible(lambda pipeline: fetch(pipeline, progress=progress), asked, failures)
    result, done = _as_far_as_possible(lambda pipeline: run(pipeline, folder, progress=progress), fetched, failures)
    _save(text, saved := folder / "pipeline.yaml")
    if failures:
        lost = [indicator for indicator in asked["indicators"] if indicator not in done["indicators"]]
        raise LandfactorError(
            *failures,
            f"{folder} holds {listing(done['indicators'], 20)}, made without those inputs"
            + (f"; it lacks {listing(lost, 20)}" if lost else "")
            + f". Run the command again later. Or give another source in {saved}, as in "
            "{use: ENTRY, path: FILE}, and then fetch and run that file.",
        )
    return result
