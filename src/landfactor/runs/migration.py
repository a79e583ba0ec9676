"""Filling in what the run.json of an earlier release lacks."""

from typing import Any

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
_DEFAULTS: dict[str, Any] = {"mark": "", "combination": None, "spreads": {}, "reference_table": None}


def completed(record: dict[str, Any]) -> dict[str, Any]:
    indicators = {
        name: _DEFAULTS | _IMPLIED.get(name, {}) | found for name, found in record.get("indicators", {}).items()
    }
    return {"regeneration": []} | record | {"indicators": indicators}
