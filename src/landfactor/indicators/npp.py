"""Potential net primary production: a map, or else the Miami model."""

from landfactor.arrays import Array
from landfactor.indicators.method import Land, Parameter
from landfactor.indicators.protocol import OneOf
from landfactor.models.carbon import miami_npp

CLIMATE = ("annual_temperature", "annual_precipitation")
POTENTIAL = OneOf("npp_potential", CLIMATE)


def is_modelled(uses: tuple[str, ...]) -> bool:
    return "npp_potential" not in uses and set(CLIMATE) <= set(uses)


def potential_npp(land: Land, uses: tuple[str, ...]) -> Array:
    """The potential NPP in kg C/(m2 yr), from its map or from the climate."""
    return miami_npp(*(land[name] for name in CLIMATE)) if is_modelled(uses) else land["npp_potential"]


def potential_parameters(uses: tuple[str, ...]) -> list[Parameter]:
    if not is_modelled(uses):
        return []
    return [Parameter("npp_potential", "the Miami model, at 0.475 kg C/kg", "", "Lieth 1975", "confirmed")]
