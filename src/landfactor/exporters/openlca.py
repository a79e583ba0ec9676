"""openLCA's JSON-LD ZIP. Flows are referred to and not included, so an import can't change them."""

import hashlib
import json
import uuid
from typing import Any

from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.targets import openlca_flows
from landfactor.exporters.uncertainty import with_triangles
from landfactor.files import zipped
from landfactor.geo.places import country_of
from landfactor.parameters import bundled
from landfactor.runs import places


def _reference(kind: str, identifier: str, name: str) -> dict[str, str]:
    return {"@type": kind, "@id": identifier, "name": name}


# From openLCA's reference data.
_AREA_TIME = {
    "flowProperty": _reference("FlowProperty", "93a60a56-a3c8-21da-a746-0800200c9a66", "Area*time"),
    "unit": _reference("Unit", "c7266b67-4ea2-457f-b391-9b94e26e195a", "m2*a"),
}
_AREA = {
    "flowProperty": _reference("FlowProperty", "93a60a56-a3c8-19da-a746-0800200c9a66", "Area"),
    "unit": _reference("Unit", "3ce61faa-5716-41c1-aef6-b5920054acc9", "m2"),
}


def _locations(method: ExportedMethod) -> dict[str, dict[str, str]]:
    """Each place as openLCA's reference data has it. The user's own locations get new ids."""
    names, located = method.run.locations.set_index("location")["name"], places.located(method.run)
    theirs = bundled("openlca_locations").set_index("location")
    locations = {}
    for code in (*method.locations, *method.wider_places):
        is_own = code in located and not places.are_named(method.run)
        # An own polygon stands for the province of its name, if it lies in that country.
        if code in theirs.index and not (is_own and located[code] != country_of(code)):
            row = theirs.loc[code]
            locations[code] = _reference("Location", row["id"], row["name"]) | {"code": row["code"]}
            continue
        key = f"landfactor/{code}" if is_own else code.lower()
        identifier = uuid.UUID(bytes=hashlib.md5(key.encode(), usedforsecurity=False).digest(), version=3)
        locations[code] = _reference("Location", str(identifier), names.get(code, code)) | {"code": code}
    return locations


def _category(method: ExportedMethod, indicator: str, locations: dict[str, dict[str, str]]) -> dict[str, Any]:
    def factor(row: Any) -> dict[str, Any]:
        quantity = _AREA_TIME if row.kind == "occupation" else _AREA
        found = {"flow": _reference("Flow", row.uuid, row.name), "value": row.value, **quantity}
        if row.minimum < row.maximum:
            ends = {"minimum": row.minimum, "mode": row.value, "maximum": row.maximum}
            found["uncertainty"] = {"distributionType": "TRIANGLE_DISTRIBUTION", **ends}
        return found

    fallback, local = map(with_triangles, method.linked_everywhere(indicator, openlca_flows()))
    references = {code: _reference("Location", own["@id"], own["name"]) for code, own in locations.items()}
    # An ordinary calculation uses only the factors without a location.
    factors = [factor(row) for row in fallback.itertuples()]
    factors += [factor(row) | {"location": references[row.location]} for row in local.itertuples()]
    return _reference("ImpactCategory", method.identifier(indicator), method.title(indicator)) | {
        "category": method.name().replace("/", "-"),
        "description": method.description(indicator),
        "refUnit": method.unit(indicator),
        # With a direction, openLCA would negate the flows on the other side, and EF has "to" flows as outputs.
        "impactFactors": factors,
    }


def write(method: ExportedMethod) -> bytes:
    locations, references = _locations(method), []
    # openLCA reads the first name, and takes a package without it for an old one. Its Python client reads the second.
    members = {"openlca.json": b'{"schemaVersion": 2}', "olca-schema.json": b'{"version": 2}'}

    def add(folder: str, entity: dict[str, Any]) -> None:
        members[f"{folder}/{entity['@id']}.json"] = json.dumps(entity, allow_nan=False).encode()

    for location in locations.values():
        add("locations", location)
    for indicator in method.indicators:
        add("lcia_categories", category := _category(method, indicator, locations))
        references.append({key: category[key] for key in ("@type", "@id", "name", "refUnit")})
    identifier = uuid.uuid5(uuid.NAMESPACE_OID, " ".join(reference["@id"] for reference in references))
    described = {"description": method.description(), "impactCategories": references}
    add("lcia_methods", _reference("ImpactMethod", str(identifier), method.name()) | described)
    return zipped(members)
