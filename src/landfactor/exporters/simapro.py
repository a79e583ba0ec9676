"""SimaPro's method CSV."""

import csv
import io
import re

import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.regional_names import regional_factors
from landfactor.exporters.targets import simapro_flows
from landfactor.runs.places import ecoinvent_locations

MAX_NAME = 100
_ENCODING = "cp1252"
_REGIONS = ("GLO", "RoW", "RAF", "RAS", "RER", "RLA", "RME", "RNA")
_COUNTRY_OR_PROVINCE = re.compile(r"[A-Z]{2}(-[A-Z]{1,4})?")
_QUANTITIES = {"m2": "Area", "m2a": "Land use"}  # by reference unit
_UNITS = {"occupation": "m2a", "to": "m2", "from": "m2"}
# The format wants a date; a fixed one keeps the bytes the same.
_HEADER = (
    "SimaPro 9.0.0.0",
    "methods",
    "Date: 2000-01-01",
    "Time: 00:00:00",
    "Project: Methods",
    "CSV Format version: 9.0.0",
    "CSV separator: Semicolon",
    "Decimal separator: .",
    "Date separator: -",
    "Short date format: yyyy-MM-dd",
)


def _check_locations(method: ExportedMethod, targets: pd.DataFrame) -> None:
    """A shortened or respelt location could become another one, so neither is done."""
    room = MAX_NAME - len(", ") - targets.name.str.len().max()
    problems = []
    if long := [name for name in method.locations if len(name) > room]:
        problems.append(
            f"SimaPro's names have at most {MAX_NAME} characters, which leaves {room} for a location. "
            f"Shorten {listing(long)} and rerun."
        )
    if foreign := [name for name in method.locations if name.encode(_ENCODING, "replace").decode(_ENCODING) != name]:
        problems.append(f"SimaPro reads only Western European letters. Rename {listing(foreign)} and rerun.")
    if problems:
        raise LandfactorError(*problems)


def _substances(method: ExportedMethod, indicator: str, targets: pd.DataFrame) -> pd.DataFrame:
    places = [name for name in ecoinvent_locations() if _COUNTRY_OR_PROVINCE.fullmatch(name) or name in _REGIONS]
    fallback, _ = method.linked(indicator, targets)
    rows = pd.concat([fallback, regional_factors(method, indicator, targets[targets.is_regional], places)])
    # SimaPro writes a line break inside a cell as the delete character.
    return rows.assign(name=[re.sub(r"\r\n?|\n", "\x7f", name) for name in rows.name], unit=rows.kind.map(_UNITS))


def write(method: ExportedMethod) -> bytes:
    targets = simapro_flows()
    _check_locations(method, targets[targets.is_regional])
    comments = [method.description()]
    for indicator in method.indicators:
        own = (f"{key}: {text}" for key, text in method.facts(indicator).items() if key not in method.facts())
        comments.append(" | ".join(own))
    settings = {"Name": [method.name(MAX_NAME)], "Version": ["1", "0"], "Comment": ["\x7f".join(comments)]}
    settings["Category"] = ["landfactor"]
    settings |= {f"Use {step}": ["No"] for step in ("Damage Assessment", "Normalization", "Weighting", "Addition")}
    text, units = io.StringIO(), dict[str, str]()
    writer = csv.writer(text, delimiter=";", lineterminator="\r\n")
    writer.writerows([*([f"{{{line}}}"] for line in _HEADER), [], ["Method"], []])
    for key, cells in settings.items():
        writer.writerows([[key], cells, []])
    for indicator in method.indicators:
        rows = _substances(method, indicator, targets)
        writer.writerows([["Impact category"], [method.title(indicator), method.unit(indicator)], [], ["Substances"]])
        # A factor for (unspecified) holds for every subcompartment.
        writer.writerows(["Raw", "(unspecified)", r.name, "", f"{r.value:.9G}", r.unit] for r in rows.itertuples())
        writer.writerow([])
        units |= dict(zip(rows.name, rows.unit))
    writer.writerows([["End"], [], ["Quantities"], *([name, "Yes"] for name in _QUANTITIES.values()), [], ["End"], []])
    writer.writerows([["Units"], *([unit, name, "1", unit] for unit, name in _QUANTITIES.items()), [], ["End"], []])
    writer.writerows([["Raw materials"], *([name, unit, "", ""] for name, unit in units.items())])
    writer.writerows([[], ["End"]])
    return text.getvalue().encode(_ENCODING, "replace")
