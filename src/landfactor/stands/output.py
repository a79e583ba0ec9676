"""Writing a stand's result folder."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from landfactor.files import safe_name, write_csv
from landfactor.runs.publish import publishing
from landfactor.stands.report import report_page
from landfactor.stands.result import StandResult
from landfactor.version import __version__

FORMAT = "landfactor-stand"
VERSION = 1
MARKER = "stand.json"


def _inventory_files(scenarios: Iterable[str]) -> dict[str, str]:
    """A file for each scenario, distinct also where the file system ignores case."""
    files: dict[str, str] = {}
    for scenario in scenarios:
        name = safe_name(scenario).lower()
        while f"inventories/{name}.csv" in files.values():
            name += f"-{len(files) + 1}"
        files[scenario] = f"inventories/{name}.csv"
    return files


def _checksums(result: StandResult) -> dict[str, str]:
    entries = [scenario.table for scenario in result.settings.scenarios.values()]
    paths = {entry.path for entry in (*entries, result.settings.air and result.settings.air.weather) if entry}
    return {path: hashlib.sha256(Path(path).read_bytes()).hexdigest() for path in sorted(paths)}


def write_folder(result: StandResult, out: Path) -> None:
    files = _inventory_files(result.inventories)
    record = {
        "format": FORMAT,
        "version": VERSION,
        "landfactor": __version__,
        "generated": result.settings.generated,
        "settings": result.settings.model_dump(mode="json"),
        "sha256": _checksums(result),
        "inventories": files,
        "warnings": result.warnings,
    }
    with publishing(out, MARKER) as folder:
        for name, table in result.tables.items():
            write_csv(table, folder / f"{name}.csv")
        for scenario, table in result.inventories.items():
            write_csv(table, folder / files[scenario])
        (folder / "report.html").write_text(report_page(result, files), encoding="utf-8")
        (folder / MARKER).write_text(json.dumps(record), encoding="utf-8")
