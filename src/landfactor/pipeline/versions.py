"""The defaults of each pipeline version. A version is nothing else, and no other code asks for it."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from landfactor.errors import warn
from landfactor.indicators.calculation import Request
from landfactor.indicators.protocol import AveragingRules, Indicator
from landfactor.pipeline.settings import VERSION, Pipeline

AVERAGING_KEYS = tuple(field.name for field in fields(AveragingRules))
EFS_OWN = "the LANCA indicators and the index, under lanca: ef"

# For a key of the pipeline, or of one indicator: its default in version 1 and in version 2
DEFAULTS: dict[tuple[str, str], tuple[Any, Any]] = {
    ("", "weighting"): ("occurs", "occurs"),
    ("", "transformation_land"): ("own", "used"),
    ("", "unspecified"): ("ef", "mix"),
    (EFS_OWN, "weighting"): ("occurs", "region"),
    (EFS_OWN, "unspecified"): ("ef", "ef"),
    ("soc", "rules"): ("glam", "nominal"),
    ("pm25_removal", "model"): ("roughness", "canopy"),
    ("pm25_removal", "surfaces"): ("zhang", "sealed"),
    ("pm25_health", "daly_per_kg"): (6.29e-4, "country"),
}


def defaults_of(owner: str, version: int) -> dict[str, Any]:
    """The defaults of one indicator's options, or with "" those of the pipeline's keys."""
    return {key: by_version[version - 1] for (name, key), by_version in DEFAULTS.items() if name == owner}


def averaging_rules(
    pipeline: Pipeline, indicator: Indicator | None = None, stated: Mapping[str, str] | None = None
) -> AveragingRules:
    """What is `stated` for the indicator wins, then the pipeline's keys, and then the version's defaults."""
    defaults = defaults_of("", pipeline.version)
    if indicator and indicator.is_lanca and pipeline.lanca == "ef":
        defaults |= defaults_of(EFS_OWN, pipeline.version)
    chosen = pipeline.model_dump(include=set(AVERAGING_KEYS), exclude_none=True) | dict(stated or {})
    if (defaults | chosen)["weighting"] == "region":
        defaults["transformation_land"] = "region"
    keys: dict[str, Any] = defaults | chosen
    if indicator and indicator.needs_one_land:
        keys["unspecified"] = "mix"
        if keys["transformation_land"] == "own":
            keys["transformation_land"] = "used"
    return AveragingRules(**keys)


def _effective_keys(request: Request, has_land_use: bool) -> dict[str, Any]:
    """The keys with a default by version that bear on one indicator's numbers."""
    indicator = request.indicator
    keys = {f"{indicator.name}.{key}": getattr(request.options, key) for key in defaults_of(indicator.name, VERSION)}
    if keys.get("pm25_removal.model") != "canopy":
        keys.pop("pm25_removal.surfaces", None)
    if "soc_current" in request.uses:
        keys.pop("soc.rules", None)
    assert request.averaging is not None
    if has_land_use:
        keys["weighting"] = request.averaging.weighting
    if has_land_use and "transformation" in indicator.kinds:
        keys["transformation_land"] = request.averaging.transformation_land
    if request.mixes_any_under("mix"):
        keys["unspecified"] = request.averaging.unspecified
    return keys


def tell_what_the_newest_would_change(
    pipeline: Pipeline, requests: Mapping[str, Request], under_newest: Mapping[str, Request]
) -> None:
    has_land_use = "land_use" in pipeline.inputs
    changes = []
    for name in requests.keys() & under_newest.keys():
        present = _effective_keys(requests[name], has_land_use)
        newest = _effective_keys(under_newest[name], has_land_use)
        changes += [f"{key}: {value}" for key, value in newest.items() if present.get(key, value) != value]
    if changes:
        warn(
            f"This pipeline has version {pipeline.version}. Adding version: {VERSION} would give it better defaults "
            f"({', '.join(sorted(set(changes)))}); see docs/upgrading.md."
        )
