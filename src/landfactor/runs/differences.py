"""The settings in which two runs differ."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from landfactor.runs.folder import Run

_OF_NO_EFFECT = (
    "name",
    "chunks",
    "flow_maps",
    "limits",
    "catalog",
    "indicators",
    "inputs",
    "regeneration",
)  # or listed otherwise


def without_folders(value: Any) -> Any:
    """A setting with only the names of its files, since where they lie changes no factor."""
    if isinstance(value, dict):
        return {key: without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    if isinstance(value, str) and re.match(r"[/\\]|\w+:[/\\]", value):
        return re.split(r"[/\\]", value.split("?")[0].rstrip("/\\"))[-1]
    return value


def _flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for name, own in value.items():
            yield from _flattened(f"{key}.{name}" if key else str(name), own)
    elif value not in (None, []):
        yield key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _content(files: list[dict[str, Any]]) -> list[str]:
    """Each file's name, and the start of its checksum."""
    versions = [str(file.get("sha256") or file.get("remote_version") or "")[:12] for file in files]
    return [f"{without_folders(file.get('path', ''))} {version}".strip() for file, version in zip(files, versions)]


def _without_idle_keys(entry: Mapping[str, Any]) -> dict[str, Any]:
    """An input's entry, without the keys that a stack adds to it and that change no value."""
    kept = {key: value for key, value in entry.items() if key != "check_mean" and (key, value) != ("fill", 0)}
    if kept.get("shares"):
        kept["shares"] = {name: _without_idle_keys(own) for name, own in kept["shares"].items()}
    return kept


def _is_array(run: Run, name: str) -> bool:
    """Whether an input was given in memory, as a stack's are."""
    return any("token" in file for file in run.record["inputs"][name]["files"])


def _input(run: Run, other: Run, name: str) -> dict[str, Any]:
    """The settings of an input. They are one setting where the two runs' entries describe different things."""
    described = run.record["inputs"][name]
    is_changed = name in run.record["changed_inputs"]
    if is_changed != (name in other.record["changed_inputs"]):
        return {"changed": is_changed}
    if name in other.record["inputs"] and _is_array(run, name) != _is_array(other, name):
        value = run.record["settings"]["inputs"].get(name, {}).get("value")
        return {"files": _content(described["files"]) or value}
    entry = dict(run.record["settings"]["inputs"].get(name, {}))
    if is_changed:  # in both, and perhaps not alike
        entry["changed"] = [file.get("token", "")[:12] for file in described["files"]]
    if "fill" in described:  # as it was applied, whether stated or by default
        entry["fill"] = described["fill"]
    return _without_idle_keys(entry) | {"files": _content(described["files"])}


def _settings(run: Run, other: Run) -> dict[str, str]:
    """As text, by dotted names. An indicator that the `other` run lacks is one setting."""
    record = run.record
    settings = {key: value for key, value in record["settings"].items() if key not in _OF_NO_EFFECT}
    settings["region"] = "world" if record["region"]["is_world"] else list(record["area_km2"])
    settings["regeneration"] = record["regeneration"]
    settings["landfactor"] = record["versions"]["landfactor"]
    settings["other files"] = _content(record["other_files"])
    settings["indicators"] = {
        name: without_folders(own["options"]) | own["averaging"] if name in other.record["indicators"] else "computed"
        for name, own in record["indicators"].items()
    }
    settings["inputs"] = {name: _input(run, other, name) for name in record["inputs"]}
    return dict(_flattened("", settings))


def differing_settings(a: Run, b: Run) -> pd.DataFrame:
    """Each `setting` whose text differs between `a` and `b`; it is empty where a run lacks it."""
    first, second = _settings(a, b), _settings(b, a)
    rows = [
        (key, first.get(key, ""), second.get(key, "")) for key in first | second if first.get(key) != second.get(key)
    ]
    return pd.DataFrame(rows, columns=["setting", "a", "b"], dtype=str)


def differing_methods(a: Run, b: Run, indicator: str) -> list[str]:
    """The settings of one indicator's method that both runs have, and differ in, in words."""
    rows = differing_settings(a, b)
    is_own = rows.setting.str.startswith(f"indicators.{indicator}.") & (rows.a != "") & (rows.b != "")
    described = a.record["indicators"][indicator]
    regenerates = "occupation" in described["kinds"] and "to" in described["kinds"] and not described["gives_own_to"]
    rows = rows[is_own | ((rows.setting == "regeneration") & regenerates)]
    return [
        setting if setting == "regeneration" else f"{setting.rpartition('.')[2]} is {theirs} there and {ours} here"
        for setting, ours, theirs in rows.itertuples(index=False)
    ]
