"""Telling an inventory's land from its other rows. A row that may be land is never skipped."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from landfactor.errors import LandfactorError, listing, warn
from landfactor.flows import plain
from landfactor.flows.exchanges import names_land
from landfactor.runs.inventory_layouts import AMOUNT, DIRECTION, FLOW, UNIT
from landfactor.runs.inventory_units import has_area, measures_something_else
from landfactor.tables.reader import Table

_TYPE = ("type", "flow_type", "exchange_type")
_CATEGORY = ("category", "categories", "compartment")
_PRODUCT_TYPES = ("technosphere", "production", "substitution", "productflow", "wasteflow")
_PRODUCT_NAME = re.compile(r"market (group )?for |.* \| .* \| |.*\} ?\| ")  # as ecoinvent's are written
_PRODUCT_CATEGORY = re.compile(r"[A-U]: ?[A-Z][a-z]+.*/\d\d")  # ISIC's, as in openLCA
_EMISSION = re.compile(r"(?i)emission|waste|social|economic|indicator|^\W*(air|water|soil)\b")
_CAPTION = re.compile(r"(?i)inputs?|outputs?|resources|emissions( to \w+)?|products")
_TOTAL = re.compile(r"(?i)((grand|sub)[ -]?)?(totals?|sum)\b")


def _is_other_flow(name: str, unit: str, kind: str, category: str) -> bool:
    """Whether a row is surely no land. A land flow in a wrong unit stays, to become an error."""
    if names_land(name):
        return False
    if plain(kind) in _PRODUCT_TYPES or _PRODUCT_NAME.match(name) or _PRODUCT_CATEGORY.match(category):
        return True  # field work is counted in ha, and buildings in m2
    return measures_something_else(unit) or (bool(_EMISSION.search(category)) and not has_area(unit))


def _without_captions(table: Table) -> Table:
    """A row that only says Inputs or Outputs has nothing to count."""
    pairs = zip(table.text(FLOW), table.text(AMOUNT))
    return table.take([row for row, (name, amount) in enumerate(pairs) if amount or not _CAPTION.fullmatch(name)])


def _without_other_flows(table: Table) -> Table:
    names = table.text(FLOW)
    described = zip(names, *(table.text_or_blank(column) for column in (UNIT, _TYPE, _CATEGORY)))
    is_other_flow = cache(_is_other_flow)
    is_other = np.array([is_other_flow(*row) for row in described], bool)
    others = [name for name, other in zip(names, is_other) if other]
    skipped = listing((f'"{name}"' for name in others), 4)
    if is_other.all():
        raise LandfactorError(
            f"{table.path}: has no land flow among its rows ({skipped}). Give land in m2*yr or m2, under names such "
            'as "arable" and "to arable".'
        )
    if is_other.any():
        warn(f"{table.path}: {is_other.sum():,} rows are skipped, since they are products or no land: {skipped}.")
    return replace(table.keep(~is_other), skipped=[*table.skipped, *others])


def land_rows(table: Table) -> Table:
    """The rows that are land, or may be. The others are counted in a warning."""
    table = _without_other_flows(_without_captions(table))
    names = table.text(FLOW)
    table.refuse(
        np.array([bool(_TOTAL.match(name)) for name in names], bool),
        lambda row: f'"{names[row]}" looks like a total of other rows, which would count them twice. Delete the row.',
    )
    sides = table.text_or_blank(DIRECTION)
    if outputs := [f'"{name}"' for name, side in zip(names, sides) if side.lower().startswith("output")]:
        warn(
            f"{table.path}: {len(outputs):,} land flows stand among the outputs, and count as inputs of the same "
            f"amount: {listing(outputs, 4)}. If they give land back, turn their signs."
        )
    return table
