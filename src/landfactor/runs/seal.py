"""The checksums in run.json, which tell a whole run folder from a damaged or an edited one."""

import hashlib
import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from isal import isal_zlib

from landfactor.errors import LandfactorError
from landfactor.files import sha256_of

KEY = "checksums"
LINE_END_BYTES = 2  # that an editor may drop from a file's end
LAST_BYTES = 64  # of a table, which stand for its last row
_AXES = ("x", "y", "spatial_ref")  # xarray writes these anew when a user adds a layer
_ADDED_LATER = (KEY, "files")  # to the record, after its checksum was taken


def _of_chunks(checksums: Mapping[str, str]) -> str:
    return hashlib.sha256(repr(sorted(checksums.items())).encode()).hexdigest()


def _of_layer(folder: Path) -> str:
    return _of_chunks({path.name: sha256_of(path) for path in folder.glob("[0-9]*")})


def _layers(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / "maps.zarr").glob("*") if path.is_dir() and path.name not in _AXES)


def _keys(record: Mapping[str, Any]) -> list[str]:
    """Those of the top level, of its sections, and of each indicator."""
    sections = {name: record.get(name) for name in ("settings", "grid", "region", "indicators")}
    sections |= record.get("indicators") or {}
    inner = [f"{name}.{key}" for name, section in sections.items() for key in section or ()]
    return [*record, *inner]


def _of_record(record: Mapping[str, Any]) -> str:
    content = {key: value for key, value in record.items() if key not in _ADDED_LATER}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _outline(path: Path) -> dict[str, Any]:
    """What tells a cut from an edit: the lines, and checksums of the first 1, 2, 4... bytes and of the last few."""
    size = path.stat().st_size
    starts = []
    checksum = 0
    lines = 0
    with path.open("rb") as file:
        while block := file.read(min(max(1, file.tell()), 1 << 22)):
            checksum = isal_zlib.crc32(block, checksum)
            lines += block.count(b"\n")
            if file.tell().bit_count() == 1:
                starts.append(f"{checksum:08x}")
        file.seek(max(0, size - LAST_BYTES))
        return {"lines": lines, "starts": "".join(starts), "end": isal_zlib.crc32(file.read())}


def _of_table(path: Path) -> dict[str, Any]:
    with ThreadPoolExecutor(1) as beside:  # each reads the whole table, which can take seconds
        checksum = beside.submit(sha256_of, path)
        outline = _outline(path)
    return {"sha256": checksum.result(), "bytes": path.stat().st_size, **outline}


def seal(folder: Path, chunks: Mapping[str, Mapping[str, str]]) -> None:
    """Add the checksums to run.json. `chunks` has the SHA-256 of the maps' chunks, by layer and name."""
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    tables = sorted(path for pattern in ("*.csv", "*.geojson", "*.xz") for path in folder.glob(pattern))
    record[KEY] = {
        "record": _of_record(record),
        "tables": {path.name: _of_table(path) for path in tables},
        "layers": {path.name: _of_chunks(chunks.get(path.name, {})) for path in _layers(folder)},
        "keys": " ".join(_keys(record)),
    }
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")


def _damaged(path: Path, cause: str) -> LandfactorError:
    return LandfactorError(f"{path}: is damaged: {cause}. Run the pipeline again, or copy the folder anew.")


def _is_cut(path: Path, whole: dict[str, Any]) -> bool:
    size = path.stat().st_size
    if size >= whole["bytes"] - LINE_END_BYTES:
        return False
    with path.open("rb") as file:
        file.seek(max(0, size - 1))
        if file.read(1) not in (b"\n", b"\r"):
            return True
    if "starts" not in whole:  # from the second release
        return False
    left = _outline(path)
    return left["lines"] < whole["lines"] and whole["starts"].startswith(left["starts"]) and left["end"] != whole["end"]


def is_record_edited(record: Mapping[str, Any]) -> bool:
    """Whether run.json's values differ from what the run wrote. Earlier releases kept no checksum of them."""
    stated = record.get(KEY, {}).get("record")
    return stated is not None and stated != _of_record(record)


def edited_tables(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """The tables that are whole but changed; an error for damage. A table that is gone is left to its reader."""
    if KEY not in record:  # from the first release
        return []
    try:
        present = " ".join(_keys(record)).split()
        lacking = sorted(set(record[KEY]["keys"].split()) - set(present))
        tables = {name: (stated["sha256"], stated) for name, stated in record[KEY]["tables"].items()}
    except (KeyError, TypeError, AttributeError, ValueError):
        raise _damaged(folder / "run.json", "its form has changed") from None
    if lacking:
        raise _damaged(folder / "run.json", f"it lacks {lacking[0]}")
    edited = []
    for name, (checksum, whole) in tables.items():
        if (path := folder / name).is_file() and sha256_of(path) != checksum:
            if _is_cut(path, whole):
                raise _damaged(path, "it is cut short")
            edited.append(name)
    return edited


def require_whole_maps(folder: Path, record: Mapping[str, Any]) -> None:
    layers = record.get(KEY, {}).get("layers", {})
    for axis in ("x", "y") if layers else ():
        if not (folder / "maps.zarr" / axis / "0").is_file():  # Zarr would read it as zeros
            raise _damaged(folder / "maps.zarr", f"its axis {axis} is gone")
    for name, checksum in layers.items():
        if _of_layer(folder / "maps.zarr" / name) != checksum:
            raise _damaged(folder / "maps.zarr", f"the layer {name} is not what the run wrote")


def added_layers(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """Those in maps.zarr that the run did not write."""
    own = record.get(KEY, {}).get("layers")
    return [] if own is None else [path.name for path in _layers(folder) if path.name not in own]
