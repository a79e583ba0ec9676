"""What is left of a pipeline on the open sources when some of them fail, and what that does to its results."""

import re
from collections.abc import Sequence
from typing import Any

from landfactor.errors import Problems, listing
from landfactor.pipeline.fetching import inputs_under
from landfactor.pipeline.planning import outline

Pipeline = dict[str, Any]
_SUBJECT = re.compile(r"\b(inputs|history|products|indicators)\.(\w+)")
_OTHER_LAND_COVER = {"esa-cci": "worldcover"}  # never the reverse, which would bring terms that the user has avoided
# The inputs that an indicator can do without, and the coarser answer that it then gives
_COARSER = {
    "forest_management": "natural and used forest are not told apart",
    "leaf_type": "each forest has the leaves that are usual in its ecozone",
    "biome": "the reference follows FAO's zones alone, which count much savanna and steppe as forest",
}


def failed_parts(problems: Sequence[str]) -> set[tuple[str, str]]:
    """The key and the name of what each problem is about, such as ("inputs", "slope")."""
    return {part for problem in problems for part in _SUBJECT.findall(problem.partition(": ")[0])}


def _can_do_without(indicator: str) -> set[str]:
    # PM2.5 takes the yearly rain only to tell two kinds of desert apart.
    return {*_COARSER, *(["annual_precipitation"] if indicator.startswith("pm25_") else [])}


def without(pipeline: Pipeline, failed: set[tuple[str, str]]) -> Pipeline:
    """The pipeline with a stand-in for what failed, or else without it and the indicators that need it."""
    requests = outline(pipeline, None, Problems()).requests
    inputs = dict(pipeline["inputs"])
    gone = {name for key, name in failed if key == "inputs"}
    lost = {name for key, name in failed if key == "indicators"}
    if "land_use" in gone and inputs.get("land_use") in _OTHER_LAND_COVER:
        inputs["land_use"] = _OTHER_LAND_COVER[inputs["land_use"]]
        gone.remove("land_use")
    if "land_use" in gone:
        gone.add("forest_management")
    has_lost_history = any(key == "history" for key, _ in failed)
    if has_lost_history:
        lost.add("recent_luc_co2")

    def is_lost(name: str) -> bool:
        lacking = gone & set(inputs_under(requests, name)) - _can_do_without(name)
        return name in lost or bool(lacking) or any(map(is_lost, requests[name].indicator.bases))

    left = pipeline | {
        "indicators": {name: options for name, options in pipeline["indicators"].items() if not is_lost(name)},
        "inputs": {name: entry for name, entry in inputs.items() if name not in gone},
    }
    if has_lost_history:
        left.pop("history", None)
    products = {name: entry for name, entry in left.pop("products", {}).items() if ("products", name) not in failed}
    if products:
        left["products"] = products
    needed = outline(left, None, Problems()).needed
    return left | {"inputs": {name: entry for name, entry in left["inputs"].items() if name in needed}}


def _cost_of_lacking(name: str, done: Pipeline) -> str | None:
    model = done["indicators"].get("pm25_removal", {}).get("model")
    if name == "forest_management" and model:
        reference = "the tallest forest of each zone" if model == "canopy" else "a tabled kind of tree"
        return f"{_COARSER[name]}, and the reference of PM2.5 is {reference}"
    if name == "annual_precipitation" and "biome" in done["inputs"]:
        return "PM2.5 takes every desert for shrub land"
    if name == "land_use":
        return "every factor is a mean over all of a location's land"
    return _COARSER.get(name)


def what_differs(asked: Pipeline, done: Pipeline) -> list[str]:
    """A sentence for each way in which the results of `done` fall short of those that were asked for."""
    sentences = []
    if done["inputs"].get("land_use") not in (None, asked["inputs"].get("land_use")):
        sentences.append("ESA CCI failed, so the land cover is WorldCover's, which has fewer classes.")
    # Only those count that the indicators which are left would have used.
    would_use = outline(done | {"inputs": asked["inputs"]}, None, Problems()).needed
    for name in asked["inputs"]:
        if name in would_use and name not in done["inputs"] and (cost := _cost_of_lacking(name, done)):
            sentences.append(f"This run lacks {name}, so {cost}.")
    lost = [name for key in ("indicators", "products") for name in asked.get(key, ()) if name not in done.get(key, ())]
    if lost:
        sentences.append(f"This run lacks {listing(lost, 30)}, for want of a source.")
    return sentences
