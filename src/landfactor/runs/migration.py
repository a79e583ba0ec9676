"""Filling in what the run.json of an earlier release lacks."""

from typing import Any, cast

from landfactor.runs.record import RunRecord

_FOREST_SPREADS = {
    "z0": "Roughness length z0 (m) of natural and used forest",
    "d": "Displacement height d (m) of natural and used forest",
}
_SURFACES = {"z0": ["z0", "m"], "d": ["d", "m"], "a1": ["a1", ""], "lai": ["LAI", ""]}
# The first release knew these by name, and did not write them down.
_IMPLIED: dict[str, dict[str, Any]] = {
    "pm25_removal": {
        "spreads": _FOREST_SPREADS,
        "reference_table": {"file": "pm25_reference.csv", "columns": _SURFACES},
    },
    "pm25_health": {"combination": "rate"},
    "pm25_cost": {"combination": "rate"},
    "soil_quality_index": {"combination": "index"},
}
_DEFAULTS: dict[str, Any] = {
    "mark": "",
    "combination": None,
    "spreads": {},
    "reference_table": None,
    "summary": "",
    "kinds": ["occupation", "to", "from"],
    "gives_own_to": False,
    "package": None,
}


def _completed_indicator(name: str, described: dict[str, Any], averaging: dict[str, str]) -> dict[str, Any]:
    whole = _DEFAULTS | {"averaging": averaging} | _IMPLIED.get(name, {}) | described
    return whole | {"maps": {"to": {}} | whole["maps"]} if "maps" in whole else whole


def completed(record: dict[str, Any]) -> RunRecord:
    weighting = record.get("settings", {}).get("weighting", "occurs")
    averaging = {"weighting": weighting, "transformation_land": "own", "unspecified": "ef"}
    indicators = {
        name: _completed_indicator(name, described, averaging)
        for name, described in record.get("indicators", {}).items()
    }
    added: dict[str, Any] = {"regeneration": [], "products": {}, "changed_inputs": [], "history": None}
    return cast(RunRecord, added | record | {"indicators": indicators})
