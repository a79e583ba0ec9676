"""The EF land-use classes: their tree, identifiers and names."""

from landfactor.flows.classes import (
    KINDS,
    MIXED_FLOWS,
    USED_LAND,
    USED_LAND_OF_ALL,
    LandClass,
    all_classes,
    ef_class,
    family,
    family_share,
    land_classes,
    lands_of,
    lineage,
    management_classes,
    transformation_scale,
)
from landfactor.flows.names import find_class, is_water, plain

__all__ = [
    "KINDS",
    "MIXED_FLOWS",
    "USED_LAND",
    "USED_LAND_OF_ALL",
    "LandClass",
    "all_classes",
    "ef_class",
    "family",
    "family_share",
    "find_class",
    "is_water",
    "land_classes",
    "lands_of",
    "lineage",
    "management_classes",
    "plain",
    "transformation_scale",
]
