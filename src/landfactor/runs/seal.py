"""The checksums in run.json, which tell a whole run folder from a damaged or an edited one."""

import hashlib
import json
from pathlib import Path
from typing import Any

from landfactor.errors import LandfactorError
from landfactor.files import sha256_of

KEY = "checksums"
LINE_END_BYTES = 2  # that an editor may drop from a file's end
_AXES = ("x", "y", "spatial_ref")  # xarray writes these anew when a user adds a layer


def _of_layer(folder: Path) -> str:
    chunks = sorted(folder.glob("[0-9]*"))
    return hashlib.sha256(repr([(path.name, sha256_of(path)) for path in chunks]).encode()).hexdigest()


def _layers(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / "maps.zarr").glob("*") if path.is_dir() and path.name not in _AXES)


def _keys(record: dict[str, Any]) -> list[str]:
    """Those of the top level, of its sections, and of each indicator."""
    sections = {name: record.get(name) for name in ("settings", "grid", "region", "indicators")}
    sections |= record.get("indicators") or {}
    inner = [f"{name}.{key}" for name, section in sections.items() for key in section or ()]
    return [*record, *inner]


def seal(folder: Path) -> None:
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    tables = sorted([*folder.glob("*.csv"), *folder.glob("*.geojson")])
    record[KEY] = {
        "tables": {path.name: {"sha256": sha256_of(path), "bytes": path.stat().st_size} for path in tables},
        "layers": {path.name: _of_layer(path) for path in _layers(folder)},
        "keys": " ".join(_keys(record)),
    }
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")


def _damaged(path: Path, cause: str) -> LandfactorError:
    return LandfactorError(f"{path}: is damaged: {cause}. Run the pipeline again, or copy the folder anew.")


def _is_cut(path: Path, whole_bytes: int) -> bool:
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(0, size - 1))
        return size < whole_bytes - LINE_END_BYTES and file.read(1) not in (b"\n", b"\r")


def edited_tables(folder: Path, record: dict[str, Any]) -> list[str]:
    """The tables that are whole but changed; an error for damage. A table that is gone is left to its reader."""
    if KEY not in record:  # from the first release
        return []
    try:
        present = " ".join(_keys(record)).split()
        lacking = sorted(set(record[KEY]["keys"].split()) - set(present))
        tables = {name: (stated["sha256"], stated["bytes"]) for name, stated in record[KEY]["tables"].items()}
    except (KeyError, TypeError, AttributeError, ValueError):
        raise _damaged(folder / "run.json", "its form has changed") from None
    if lacking:
        raise _damaged(folder / "run.json", f"it lacks {lacking[0]}")
    edited = []
    for name, (checksum, size) in tables.items():
        if (path := folder / name).is_file() and sha256_of(path) != checksum:
            if _is_cut(path, size):
                raise _damaged(path, "it is cut short")
            edited.append(name)
    return edited


def require_whole_maps(folder: Path, record: dict[str, Any]) -> None:
    for name, checksum in record.get(KEY, {}).get("layers", {}).items():
        if _of_layer(folder / "maps.zarr" / name) != checksum:
            raise _damaged(folder / "maps.zarr", f"the layer {name} is not what the run wrote")


def added_layers(folder: Path, record: dict[str, Any]) -> list[str]:
    """Those in maps.zarr that the run did not write."""
    own = record.get(KEY, {}).get("layers")
    return [] if own is None else [path.name for path in _layers(folder) if path.name not in own]
