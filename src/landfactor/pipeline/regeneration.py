"""The pipeline's own regeneration times."""

from collections.abc import Collection

from landfactor.errors import LandfactorError, suggestion
from landfactor.flows.placed import ANY, Condition, Regeneration
from landfactor.geo.regions import Region
from landfactor.indicators.placed_rows import Number, places_with_overall, read_placed_rows
from landfactor.indicators.plugins import offered
from landfactor.indicators.registry import INDICATORS
from landfactor.pipeline.settings import Pipeline
from landfactor.sources.legends import meaning_finder

YEARS = Number(("years", "regeneration_years"), 0, 10_000, "yr")


def _indicator(written: str, requested: Collection[str]) -> str:
    """The indicator's name, once checked. One that this run lacks is allowed, so that one table serves several runs."""
    known = [*INDICATORS, *requested]
    if written not in (ANY, *known) and all(written != getattr(other, "name", None) for other in offered()):
        raise LandfactorError(f'"{written}" is no indicator. {suggestion(written, known)}')
    if written in INDICATORS and INDICATORS[written].combination == "rate":
        raise LandfactorError(f"{written} takes the times of {INDICATORS[written].bases[0]}. Name that instead.")
    return written


def _stated(pipeline: Pipeline, region: Region) -> dict[Condition, float]:
    find_zone = meaning_finder("ecozone")
    optional_keys = {
        "indicator": lambda written: _indicator(written, pipeline.indicators),
        "ecozone": lambda written: written and str(find_zone(written)),
    }
    rows = read_placed_rows(
        pipeline.regeneration, region, [YEARS], pipeline.management_classes, optional_keys=optional_keys
    )
    return {
        Condition(row.location, row.values["indicator"], row.values["ecozone"], row.land_class): row.values["years"]
        for row in rows
    }


def read_regeneration(pipeline: Pipeline, region: Region) -> Regeneration:
    """A country's rows are copied to the user's own locations in it, so that a finished run needs no borders."""
    if pipeline.regeneration is None:
        return Regeneration.from_records()
    stated = _stated(pipeline, region)
    by_place: dict[str | None, dict[Condition, float]] = {}
    for condition, years in stated.items():
        by_place.setdefault(condition.location, {})[condition] = years
    resolved = by_place.get(ANY, {}).copy()
    for location, places in places_with_overall(region, [(row.location, row.land_class) for row in stated]).items():
        for name in reversed(places):
            resolved |= {row._replace(location=location): years for row, years in by_place.get(name, {}).items()}
    return Regeneration(resolved)
