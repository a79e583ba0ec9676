"""The JSON method of the `edges` library."""

import json
from typing import Any

import pandas as pd

from landfactor.errors import LandfactorError
from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.targets import ecoinvent_flows
from landfactor.exporters.uncertainty import with_triangles
from landfactor.geo.places import countries_of, known_places
from landfactor.runs.places import are_named, located

# Not map_contained_locations, which would give a country outside the run the factor of its neighbours.
STRATEGIES = ("map_exchanges", "map_aggregate_locations", "map_dynamic_locations", "map_remaining_locations_to_global")
# For a location without a factor, edges averages GLO with all the countries and drops shares below 1e-4.
_FALLBACK_WEIGHT = 1e6
_REGION_WEIGHT = 1e-12  # in any mean that edges takes, a province or region must not count its countries' land again


def _exchange(row: Any) -> dict[str, Any]:
    exchange = {
        "supplier": {
            "matrix": "biosphere",
            "name": row.name,
            "operator": "equals",  # the names are prefixes of each other
            "categories": ["natural resource", "land"],
        },
        "consumer": {"matrix": "technosphere", "location": row.location},
        "value": float(f"{row.value:.9g}"),
        "weight": float(f"{row.weight:.9g}"),
    }
    if row.minimum < row.maximum:
        ends = {"minimum": row.minimum, "loc": row.value, "maximum": row.maximum}
        parameters = {name: float(f"{end:.6g}") for name, end in ends.items()}
        exchange["uncertainty"] = {"distribution": "triang", "parameters": parameters}
    return exchange


def _holders(method: ExportedMethod) -> list[str]:
    """The places around a province or region that we have without its countries. edges would give them its factor."""
    if not are_named(method.run):
        return []
    lacking = {country for code in method.locations for country in countries_of(code)} - set(method.locations)
    return [code for code, place in known_places().items() if lacking.intersection(place.countries)]


def _rows(method: ExportedMethod, indicator: str) -> pd.DataFrame:
    """Regions are written out, since edges 1.5 would average them without their large countries."""
    fallback, local = method.linked_everywhere(indicator, ecoinvent_flows())
    fallback = method.weighted(indicator, fallback)
    local = method.weighted(indicator, local[local.location != "GLO"]).fillna({"weight": _REGION_WEIGHT})
    if are_named(method.run):
        is_country = local.location.map(located(method.run)) == local.location
        local["weight"] = local.weight.where(is_country, _REGION_WEIGHT) if is_country.any() else local.weight
    places = pd.Series(["RoW", *_holders(method)], name="location")
    rest = fallback.drop(columns="location").merge(places, how="cross").assign(weight=_REGION_WEIGHT)
    everywhere = fallback.assign(location="GLO", weight=fallback.weight * _FALLBACK_WEIGHT)
    rows = pd.concat([local, rest, everywhere]).drop_duplicates(["name", "location"])
    # A flow that is zero everywhere, as natural land often is, needs only one row.
    is_zero = rows[method.numbers].fillna(0).eq(0).all(axis="columns").groupby(rows.name.to_numpy()).transform("all")
    return with_triangles(rows[~is_zero.to_numpy() | (rows.location == "GLO")])


def write(method: ExportedMethod) -> bytes:
    (indicator,) = method.indicators
    if "GLO" in method.locations and method.fallback != "GLO":
        raise LandfactorError('edges keeps "GLO" for the fallback, and the run has such a location. Rename it.')
    described = {
        "name": f"{method.name()}: {method.title(indicator)}",
        "version": method.run.record["versions"]["landfactor"],
        "unit": method.unit(indicator),
        "description": method.description(indicator),
        "strategies": STRATEGIES,
        "exchanges": [_exchange(row) for row in _rows(method, indicator).itertuples()],
    }
    return json.dumps(described, allow_nan=False, separators=(",", ":")).encode() + b"\n"
