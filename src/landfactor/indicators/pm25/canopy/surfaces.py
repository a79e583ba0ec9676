"""The surfaces of `canopy`: a tabled one for each category of land, and each pixel's own forest."""

from functools import cache
from typing import Final, Literal, NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.flows import land_classes
from landfactor.indicators.method import Land, Parameter
from landfactor.indicators.pm25.surfaces import zone_categories
from landfactor.models import canopy
from landfactor.parameters import bundled
from landfactor.sources.monthly import Monthly

SNOW = 2  # the category that a buried surface becomes
TOWN = 21
PARK = ((7, 0.3), (13, 0.7))  # broadleaf trees and short grass; an assumption
GREENHOUSE = ((24, 1.0),)  # it collects like bare ground
FREEZING = 273.15  # K
MIXED = canopy.TREE_COLLECTORS.index("mixed")
Mixture = tuple[tuple[int, float], ...]  # categories, each with its share of the ground
ZONE_FOREST: Final = "zone forest"  # the ecozone's reference, before any biome has made it more open
Variant = Mixture | Literal["zone forest"] | None  # None is the pixel's own forest


class Category(NamedTuple):
    name: str
    collector: str
    z0: float  # m
    lai: float  # m2/m2
    is_tree: bool
    is_buried: bool  # by snow
    source: str
    status: str

    @property
    def area(self) -> float:
        return max(self.lai, canopy.LEAST_TREE_AREA) if self.is_tree else self.lai


@cache
def _zhang_categories() -> dict[int, Category]:
    table = bundled("deposition_categories").merge(bundled("canopy_categories"), on="category", suffixes=("", "_own"))
    return {
        row.category: Category(
            name=row.name,
            collector=row.collector,
            z0=(row.z0_min_m + row.z0_max_m) / 2,
            lai=row.lai,
            is_tree=bool(row.tree),
            is_buried=bool(row.buried_by_snow),
            source=row.source_own,
            status=row.status,
        )
        for row in table.itertuples()
    }


@cache
def _sealing() -> dict[str, float]:
    return dict(bundled("lanca_flows").set_index("land_class").sealing)


@cache
def _sealed_towns() -> dict[float, int]:
    """For each sealing of a class of towns, a category number after Zhang's."""
    sealings = {
        _sealing()[name] for name, land_class in land_classes().items() if land_class.deposition_category == TOWN
    }
    return {sealing: number for number, sealing in enumerate(sorted(sealings), max(_zhang_categories()) + 1)}


@cache
def categories() -> dict[int, Category]:
    """Zhang's, and then towns that have leaves only on their open ground."""
    town = _zhang_categories()[TOWN]
    return _zhang_categories() | {
        number: town._replace(name=f"{town.name}, {sealing:.0%} sealed", lai=town.lai * (1 - sealing))
        for sealing, number in _sealed_towns().items()
    }


def mixture_of(flow: str, surfaces: str) -> Mixture | None:
    """The tabled surfaces of a land class under the option `surfaces`; None for forest."""
    category = land_classes()[flow].deposition_category
    if category is None:
        return None
    if surfaces == "sealed":
        if special_mixture := {"urban, green areas": PARK, "arable, greenhouse": GREENHOUSE}.get(flow):
            return special_mixture
        if category == TOWN:
            category = _sealed_towns()[_sealing()[flow]]
    return ((category, 1.0),)


def categories_of_zones() -> list[Category]:
    return [categories()[number] for number in zone_categories()]


class Forest(NamedTuple):
    """Each pixel's own forest."""

    z0: Array  # m
    lai: Monthly
    collector: Array  # (pixels,): an index in TREE_COLLECTORS

    @classmethod
    def of(cls, land: Land, uses: tuple[str, ...]) -> "Forest":
        if "roughness_length" in uses:
            z0 = np.clip(land["roughness_length"], *canopy.FOREST_Z0)
        else:
            z0 = canopy.forest_z0(land["canopy_height"])
        collector_of_zone = [
            canopy.TREE_COLLECTORS.index(category.collector) if category.is_tree else MIXED
            for category in categories_of_zones()
        ]
        collector_of_pixel = np.array([*collector_of_zone, MIXED]).take(land.zones("ecozone"))
        if "leaf_type" in uses:
            collector_of_pixel = np.where(land.zones("leaf_type") >= 0, land.zones("leaf_type"), collector_of_pixel)
        return cls(z0, land.months["lai"], collector_of_pixel)

    @property
    def is_known(self) -> Array:
        return np.isfinite(self.z0) & np.isfinite(self.lai.january)


def snow_by_month(land: Land, uses: tuple[str, ...]) -> Monthly:
    """The snow cover from 0 to 1."""
    if "snow_cover" in uses:
        cover = land.months["snow_cover"]
        return cover._replace(values=cover.values.clip(0, 1))
    kelvin, column = land.months["temperature"]
    return Monthly(np.where(np.isnan(kelvin), np.nan, kelvin < np.float32(FREEZING)).astype(np.float32), column)


def leaf_parameters(collector: str) -> list[Parameter]:
    source = "Pleim et al. 2022, as set in CMAQ 5.5"
    parameters = []
    for name in canopy.COLLECTORS[collector]:
        leaf = canopy.LEAVES[name]
        parameters += [
            Parameter(f"{name} leaf size", leaf.size, "m", source, "confirmed"),
            Parameter(f"{name} hair size", leaf.hair_size, "m", source, "confirmed"),
            Parameter(f"{name} hair share", leaf.hair_share, "1", source, "confirmed"),
        ]
    return parameters


def category_parameters(number: int) -> list[Parameter]:
    category = categories()[number]
    return [
        Parameter("category", category.name, "", "Model-labelled", "assumed"),
        Parameter("collector", category.collector, "", category.source, "assumed"),
        Parameter("buried by snow", "yes" if category.is_buried else "no", "", category.source, "assumed"),
        Parameter("z0", category.z0, "m", "Zhang et al. 2003", category.status),
        Parameter("lai", category.lai, "m2/m2", "Zhang et al. 2003", category.status),
        *leaf_parameters(category.collector),
    ]


def mixture_parameters(mixture: Mixture) -> list[Parameter]:
    if len(mixture) == 1:
        return category_parameters(mixture[0][0])
    parameters = []
    for number, share in mixture:
        name, *others = category_parameters(number)
        parameters.append(Parameter(f"share of {name.value}", share, "1", name.source, name.status))
        parameters += [other._replace(name=f"{other.name} of {name.value}") for other in others]
    return parameters


def forest_parameters(uses: tuple[str, ...]) -> list[Parameter]:
    z0 = "given" if "roughness_length" in uses else f"{canopy.Z0_PER_HEIGHT} x canopy_height"
    collector = (
        "leaf_type, or else the ecozone's trees" if "leaf_type" in uses else "the ecozone's trees, or else mixed"
    )
    return [
        Parameter("z0", z0, "m", "A rule of thumb, tested at five forest towers", "derived"),
        Parameter("collector", collector, "", "Model-labelled", "assumed"),
        Parameter("least collecting area", canopy.LEAST_TREE_AREA, "m2/m2", "CMAQ 5.5, here for trees only", "assumed"),
        *leaf_parameters("mixed"),
    ]
