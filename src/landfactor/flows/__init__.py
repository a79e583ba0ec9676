"""The EF land-use classes: their tree, identifiers and names."""

from landfactor.flows.classes import (
    KINDS,
    LandClass,
    all_classes,
    ef_class,
    family,
    family_share,
    land_classes,
    lineage,
    management_classes,
    transformation_scale,
)
from landfactor.flows.names import find_class, is_water, plain

__all__ = [
    "KINDS",
    "LandClass",
    "all_classes",
    "ef_class",
    "family",
    "family_share",
    "find_class",
    "is_water",
    "land_classes",
    "lineage",
    "management_classes",
    "plain",
    "transformation_scale",
]
