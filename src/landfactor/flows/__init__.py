"""The EF land-use classes: their tree, identifiers and names."""

from landfactor.flows.classes import KINDS, LandClass, family, family_share, land_classes, lineage, transformation_scale
from landfactor.flows.names import find_class, is_water, plain

__all__ = [
    "KINDS",
    "LandClass",
    "family",
    "family_share",
    "find_class",
    "is_water",
    "land_classes",
    "lineage",
    "plain",
    "transformation_scale",
]
