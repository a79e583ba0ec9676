"""Numeric columns of a user's table, with their units."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, suggestion
from landfactor.stands.settings import TableEntry
from landfactor.tables.reader import Table
from landfactor.units import conversion


def require_known_units(entry: TableEntry, known: Iterable[str]) -> None:
    known = list(known)
    if unknown := [name for name in entry.units if name not in known]:
        raise LandfactorError(*(f'units: "{name}" is no column. {suggestion(name, known)}' for name in unknown))


def unit_of(table: Table, entry: TableEntry, name: str, example: str) -> str:
    unit = entry.units.get(name) or table.unit(name)
    if unit is None:
        raise LandfactorError(
            f'{table.path}: "{name}" has no unit. Put it in the heading, as in "{name} ({example})", '
            f"or set units: {{{name}: {example}}} beside the table's path."
        )
    return unit


def in_first_fitting(values: Array, unit: str, targets: dict[str, float], subject: str) -> tuple[Array, str]:
    """`values` in the first of the units `targets` that fits, times its multiplier; and that unit."""
    with about(subject):
        if re.search(r"(?i)\b(tons?|mt)\b", unit):  # the unit library would take a US ton of 907 kg
            raise LandfactorError(f'"{unit}" can mean several tons. Write t for 1,000 kg, or short_ton.')
        for target, multiplier in targets.items():
            with suppress(LandfactorError):  # an unknown unit gets this column's examples
                if scale_and_offset := conversion(unit, target):
                    scale, offset = scale_and_offset
                    return (values * scale + offset) * multiplier, target
        raise LandfactorError(f'found the unit "{unit}", expected one like {" or ".join(targets)}. Convert it.')


def require_range(table: Table, name: str, values: Array, limits: tuple[float, float], unit: str) -> None:
    outside = np.flatnonzero((values < limits[0]) | (values > limits[1]))
    if len(outside):
        raise LandfactorError(
            f'{table.where(outside[0])}: "{name}" comes to {values[outside[0]]:.4g} {unit}, expected {limits[0]:g} '
            f"to {limits[1]:g} ({len(outside)} such rows). Check the value and the unit."
        )
