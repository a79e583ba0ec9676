"""What an exported method says about its origin.

Times, folders and library versions are left out, so that a rerun exports to the same bytes.
"""

import hashlib
import json
from typing import Any

from landfactor.errors import listing
from landfactor.runs.differences import without_folders
from landfactor.runs.folder import Run
from landfactor.runs.indicators import COUNTING_TWICE, kinds_of
from landfactor.runs.record import IndicatorRecord, RunRecord
from landfactor.sources.licences import limited_sources_of_run

ILLUSTRATIVE = "These factors are illustrative: some inputs are generated. Do not use them in an LCA."
_NAMED_FILES = 3
_LANDS = {
    "occurs": "where the land use occurs",
    "own": "the land of each flow's occupation",
    "used": "a location's used land",
    "region": "all land of a location",
}


def _files(files: list[dict[str, Any]]) -> list[str]:
    if len(files) > _NAMED_FILES:
        joined = "".join(sorted(str(file.get("sha256") or file.get("remote_version")) for file in files))
        return [f"{len(files)} files, sha256 of their sorted checksums {hashlib.sha256(joined.encode()).hexdigest()}"]
    return [
        without_folders(file["path"]) + (f" sha256 {file['sha256']}" if file.get("sha256") else "") for file in files
    ]


def _input(described: dict[str, Any]) -> str:
    parts = ["generated"] if described.get("generated") else []
    if "value" in described:
        parts.append(f"constant {described['value']} {described.get('units') or ''}".strip())
    parts += [str(described[key]) for key in ("variable", "citation", "licence") if described.get(key)]
    return ", ".join(parts + _files(described["files"])) or "given in the pipeline"


def _regeneration(row: dict[str, Any]) -> str:
    zone = f"ecozone {row['ecozone']}" if "ecozone" in row else ""
    conditions = filter(None, [row["land_class"], row["location"], row.get("indicator"), zone])
    return f"{' '.join(conditions) or 'all land'}: {row['years']:g} yr"


def _transformation(described: IndicatorRecord) -> str:
    if described["gives_own_to"] or "occupation" not in described["kinds"]:
        rule = "the indicator's own to, and from = -to"
    elif described["transformation_unit"].endswith(", permanent"):
        rule = "permanent, with no regeneration time, so a result holds one year of a transformation's lasting effect"
    else:
        rule = "reversible, to = 0.5 x regeneration time x the occupation factor of the same land, and from = -to"
    averaging = described["averaging"]
    mix = "; unspecified land is the location's mix of land uses" if averaging["unspecified"] == "mix" else ""
    return f"{rule}; averaged over {_LANDS[averaging['transformation_land']]}{mix}"


def of_run(record: RunRecord) -> dict[str, str]:
    settings = record["settings"]
    found = {"Warning": ILLUSTRATIVE} if record["illustrative"] else {}
    found["Run"] = f"{record['name']}, made with landfactor {record['versions']['landfactor']}"
    found["Region"] = "world" if record["region"]["is_world"] else listing(record["area_km2"], 30)
    found["Grid"] = f"{settings['grid']['resolution']} in {record['grid']['crs']}"
    if settings["period"]:
        found["Period"] = " to ".join(settings["period"])
    found["Sign"] = "positive is worse than the reference"
    if record["regeneration"]:
        found["Regeneration times in place of EF's"] = listing(map(_regeneration, record["regeneration"]), 30)
    found |= {f"Input {name}": _input(described) for name, described in record["inputs"].items()}
    if record["other_files"]:
        found["Other files"] = ", ".join(_files(record["other_files"]))
    if record["warnings"]:
        found["Warnings of the run"] = f"{len(record['warnings'])}, listed in its run.json"
    return found


def limits_on_use(record: RunRecord, indicators: list[str]) -> list[str]:
    """A sentence for each licence that limits the commercial use of any of these indicators."""
    return [
        source._replace(indicators=resting).sentence
        for source in limited_sources_of_run(record)
        if (resting := [name for name in source.indicators if name in indicators])
    ]


def of_indicator(run: Run, name: str) -> dict[str, str]:
    described, kinds = run.record["indicators"][name], kinds_of(run, name)
    options = {key: value for key, value in without_folders(described["options"]).items() if value is not None}
    found = {
        "Indicator": described["title"],
        "Occupation factors": described["unit"] if "occupation" in kinds else "none",
        "Transformation factors": described["transformation_unit"] if "to" in kinds else "none",
        "Weighting": _LANDS[described["averaging"]["weighting"]] if "occupation" in kinds else "",
        "Transformation": _transformation(described) if "to" in kinds else "",
        "Source": described["citation"],
        "Options": json.dumps(options, ensure_ascii=False) if options else "",
        "Limits": " ".join(described["limits"]),
        "Counting twice": COUNTING_TWICE.get(name, ""),
    }
    return {key: text for key, text in found.items() if text}
