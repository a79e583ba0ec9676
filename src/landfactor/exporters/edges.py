"""The JSON method of the `edges` library."""

import json

import pandas as pd

from landfactor.errors import LandfactorError
from landfactor.exporters.method import Method
from landfactor.exporters.regional_names import factors_by_place
from landfactor.exporters.targets import ecoinvent_flows
from landfactor.runs.places import ecoinvent_locations

STRATEGIES = (
    "map_exchanges",
    "map_aggregate_locations",
    "map_dynamic_locations",
    "map_contained_locations",
    "map_remaining_locations_to_global",
)
# For a location without a factor, edges averages GLO with all the countries and drops shares below 1e-4.
_FALLBACK_WEIGHT = 1e6
_REGION_WEIGHT = 1e-12  # in any mean that edges takes, a region must not count its countries again


def _every_place(method: Method, indicator: str) -> pd.DataFrame:
    """Left to itself, edges 1.5 averages a region without its large countries, and so gives RNA Greenland's factor."""
    places = {place: codes for place, codes in ecoinvent_locations().items() if place != "GLO"}
    rows = factors_by_place(method, indicator, ecoinvent_flows(), places).dropna(subset="value")
    return rows.assign(location=rows.place, weight=_REGION_WEIGHT)


def write(method: Method) -> bytes:
    (indicator,) = method.indicators
    if "GLO" in method.locations and method.fallback != "GLO":
        raise LandfactorError('edges keeps "GLO" for the fallback, and the run has such a location. Rename it.')
    fallback, local = (method.weighted(indicator, rows) for rows in method.linked(indicator, ecoinvent_flows()))
    rows = pd.concat(
        [local[local.location != "GLO"], fallback.assign(location="GLO", weight=fallback.weight * _FALLBACK_WEIGHT)]
    )
    if method.run.record["region"]["are_countries"] and len(method.locations) > 1:
        rows = pd.concat([rows, _every_place(method, indicator)]).drop_duplicates(["name", "location"])
    exchanges = [
        {
            "supplier": {
                "matrix": "biosphere",
                "name": row.name,
                "operator": "equals",  # the names are prefixes of each other
                "categories": ["natural resource", "land"],
            },
            "consumer": {"matrix": "technosphere", "location": row.location},
            "value": row.value,
            "weight": float(f"{row.weight:.9g}"),
        }
        for row in rows.itertuples()
    ]
    described = {
        "name": f"{method.name()}: {method.title(indicator)}",
        "version": method.run.record["versions"]["landfactor"],
        "unit": method.unit(indicator),
        "description": method.description(indicator),
        "strategies": STRATEGIES,
        "exchanges": exchanges,
    }
    return json.dumps(described, allow_nan=False).encode() + b"\n"
