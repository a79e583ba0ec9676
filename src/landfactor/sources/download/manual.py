"""Data with no known address: what to download, and where it goes."""

import glob
from dataclasses import dataclass
from pathlib import Path

from landfactor.errors import LandfactorError
from landfactor.files import safe_name
from landfactor.sources import paths
from landfactor.sources.download import areas
from landfactor.sources.download.wanted import period_of, place
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope
from landfactor.sources.remote import addresses

MARGIN = 0.1  # degrees


@dataclass(frozen=True)
class Manual:
    instructions: str
    saved_files: list[str]


def _matching(patterns: list[str]) -> list[str]:
    try:
        return paths.expand(patterns)
    except LandfactorError:
        return []


def _area_and_period(text: str, scope: Scope) -> dict[str, str]:
    """The scope's area and period as text, as far as the instructions name them."""
    fields = addresses.fields_in(text)
    values = {}
    if "area" in fields:
        values["area"] = " and ".join(
            f"longitudes {box.west:g} to {box.east:g}, latitudes {box.south:g} to {box.north:g}"
            for box in areas.boxes(scope, MARGIN)
        )
    if "period" in fields:
        values["period"] = "{} to {}".format(*period_of(scope))
    return values


def look_for(text: str, files: str | None, entry: Entry, scope: Scope) -> Manual:
    values = _area_and_period(text, scope)
    if files is None:
        folder = Path(entry.path[0]).parent
        saved_files = _matching(entry.path)
        where = f"Save it as {' and '.join(entry.path)}."
    else:
        # Other instructions, or another area or period, get another folder, whatever the files are called.
        folder = place("manual", [text, files, values], safe_name(Path(files).stem))
        saved_files = sorted(str(folder / name) for name in glob.glob(f"**/{files}", root_dir=folder, recursive=True))
        where = f"The files named {files} belong in {folder}; for a copy elsewhere, give the input a path."
    steps = addresses.filled(text, values | {"folder": str(folder)}).strip()
    return Manual(f"must be downloaded by hand. {steps} {where}", saved_files)
