"""The 57 land classes of the Environmental Footprint and their tree (Koellner et al. 2013)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.parameters import bundled

KINDS = ("occupation", "to", "from")
USED_LAND = "used land"  # what people have transformed: these classes and their descendants
USED_LAND_OF_ALL = "used land of all locations"  # lends its shares of classes to a location that has none
_USED = ("agriculture", "pasture/meadow", "grassland, for livestock grazing", "artificial areas", "forest, used")
MIXED_FLOWS = ("unspecified", "unspecified, used")  # which can stand for a location's mix of land uses


@dataclass(frozen=True)
class LandClass:
    name: str
    parent: str | None
    regeneration_years: int
    uuids: dict[str, str]  # by kind
    use: str  # natural, extensive, intensive or artificial
    deposition_category: int | None


@cache
def land_classes() -> dict[str, LandClass]:
    return {
        row.land_class: LandClass(
            name=row.land_class,
            parent=None if pd.isna(row.parent) else row.parent,
            regeneration_years=int(row.regeneration_years),
            uuids={kind: getattr(row, f"{kind}_uuid") for kind in KINDS},
            use=row.use,
            deposition_category=None if pd.isna(row.zhang_category) else int(row.zhang_category),
        )
        for row in bundled("land_classes").itertuples()
    }


@cache
def management_classes() -> dict[str, LandClass]:
    """Horn's forest management, as children of their EF class. They have no UUID, and `shelterwood` is left out."""
    rows = bundled("forest_management").drop_duplicates("name", keep=False)
    return {
        row.name: replace(
            land_classes()[row.land_class], name=row.name, parent=row.land_class, uuids=dict.fromkeys(KINDS, "")
        )
        for row in rows.itertuples()
    }


@cache
def all_classes() -> dict[str, LandClass]:
    return land_classes() | management_classes()


def ef_class(name: str) -> str:
    """The class itself, or for a management class its parent."""
    return lineage(name)[1] if name in management_classes() else name


@cache
def lineage(name: str) -> tuple[str, ...]:
    """The class, then its ancestors from the nearest up."""
    parent = all_classes()[name].parent
    return (name, *lineage(parent)) if parent else (name,)


@cache
def family(name: str) -> tuple[str, ...]:
    """The class and all its descendants among the EF classes."""
    return tuple(other for other in land_classes() if name in lineage(other))


@cache
def lands_of(name: str) -> tuple[str, ...]:
    """The kinds of land that a mapped class counts towards: its lineage, and `USED_LAND` if it is used."""
    return lineage(name) if set(lineage(name)).isdisjoint(_USED) else (*lineage(name), USED_LAND)


def family_share(shares: Mapping[str, Array], name: str, size: int) -> Array:
    """The sum of the shares that are mapped as the class or a descendant, or as any of `USED_LAND`."""
    members = [shares[member] for member in all_classes() if member in shares and name in lands_of(member)]
    total = members[0].astype(float) if members else np.zeros(size)
    for share in members[1:]:
        total += share
    return total


def transformation_scale(kind: str, regeneration_years: Any, is_permanent: bool) -> Any:
    """What an occupation factor is multiplied by to give the factor of this kind of flow.

    Land recovers evenly over its regeneration time, so the lost quality adds up to half of that time's worth.
    """
    if kind == "occupation":
        return 1.0
    years = 1.0 if is_permanent else 0.5 * regeneration_years
    return years if kind == "to" else -years
