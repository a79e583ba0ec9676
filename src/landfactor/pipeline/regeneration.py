"""The pipeline's own regeneration times."""

from landfactor.flows.placed import ANY, Placed, Regeneration
from landfactor.geo.regions import Region
from landfactor.indicators.placed_rows import Number, places_of, read_placed_rows
from landfactor.pipeline.settings import Pipeline

YEARS = Number(("years", "regeneration_years"), 0, 10_000, "yr")


def read_regeneration(pipeline: Pipeline, region: Region) -> Regeneration:
    """A country's rows are copied to the user's own locations in it, so that a finished run needs no borders."""
    if pipeline.regeneration is None:
        return Regeneration.from_records()
    rows = read_placed_rows(pipeline.regeneration, region, [YEARS], pipeline.management_classes)
    stated = {(row.location, row.land_class): row.values["years"] for row in rows}
    by_place: dict[str | None, dict[str, float]] = {}
    for (place, land_class), years in stated.items():
        by_place.setdefault(place, {})[land_class] = years
    resolved = {(ANY, land_class): years for land_class, years in by_place.get(ANY, {}).items()}
    for location, places in zip(region.ids, places_of(region, list(stated))):
        for name in reversed(places):
            resolved |= {(location, land_class): years for land_class, years in by_place.get(name, {}).items()}
    return Regeneration(Placed(resolved))
