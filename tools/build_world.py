"""Rebuild builtin:world, the run that the package carries: python tools/build_world.py VALIDATION_FOLDER

It keeps the run's tables and its record. The maps stay out, and the shapes are the package's own.
"""

import json
import lzma
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from validate_carbon import case

import landfactor
from landfactor.files import csv_text
from landfactor.pipeline.planning import plan
from landfactor.runs.folder import BUILTIN_RUNS, PACKED, read_run_table
from landfactor.runs.seal import KEY, seal

NAME = "The ready-made world"
DIGITS = 5  # significant ones; the inputs are good to far fewer, and the rest would not compress
SPECIES_TABLE = {
    "description": "Factors of species loss, by ecoregion",
    "generated": False,
    "licence": "CC-BY-4.0",
    "citation": "Scherer et al. 2023, Zenodo record 10114493",
    "resolution": "825 ecoregions",
    "counts": {},
}


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    for name, column in table.select_dtypes("float").items():
        table[name] = column.map({value: float(f"{value:.{DIGITS}g}") for value in column.dropna().unique()})
    return table


def without_folders(value: Any) -> Any:
    """The same, with only the name of each file, since this machine's folders mean nothing to a user."""
    if isinstance(value, dict):
        return {key: without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def carried_record(run: landfactor.Run, pipeline: dict[str, Any]) -> dict[str, Any]:
    """run.json, with each input's resolution, and with the table of species loss among the inputs."""
    record = without_folders(json.loads((run.path / "run.json").read_text(encoding="utf-8")))
    for name, source in plan(pipeline).job.inputs.items():
        record["inputs"][name]["resolution"] = f"{source.raster.lattice.east.step:.3g} degrees"
    record["inputs"]["species_factors"] = SPECIES_TABLE | {"files": record["other_files"]}
    record["indicators"]["species_loss"]["inputs"].append("species_factors")
    record["other_files"] = []
    return {key: value for key, value in record.items() if key not in (KEY, "files")}


def pack(run: landfactor.Run, pipeline: dict[str, Any], target: Path) -> None:
    target.mkdir()
    for path in sorted(run.path.glob("*.csv")):
        text = csv_text(rounded(read_run_table(path)))
        (target / f"{path.name}{PACKED}").write_bytes(lzma.compress(text.encode(), preset=6 | lzma.PRESET_EXTREME))
    (target / "run.json").write_text(json.dumps(carried_record(run, pipeline)), encoding="utf-8")
    seal(target, chunks={})


def main(folder: Path, scratch: Path) -> None:
    pipeline = case(folder, "world-carbon-species") | {"name": NAME, "subdivisions": True}
    pack(landfactor.run(pipeline, scratch / "run"), pipeline, scratch / "world")
    target = BUILTIN_RUNS / "world"
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(scratch / "world", target)
    print(f"{target}: {sum(path.stat().st_size for path in target.iterdir()) / 1e6:.2f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", landfactor.LandfactorWarning)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
