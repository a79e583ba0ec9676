"""HANPP from the land use: a share of the potential production, or for forest its wood harvest."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.flows import all_classes, lineage
from landfactor.geo.regions import Region
from landfactor.indicators.hanpp.harvest import HarvestTable
from landfactor.indicators.hanpp.options import HanppOptions
from landfactor.indicators.lanca.common import FlowTable
from landfactor.indicators.method import Assessment, Land, Parameter, option_parameter
from landfactor.indicators.npp import potential_npp, potential_parameters
from landfactor.indicators.zones import ByZone

WOOD_CARBON = 0.5  # kg C/kg (Andersen et al. 2024)
M2_PER_HA = 1e4
NO_HARVEST = "no wood harvest"
LEAST_OVERALL_COVERAGE = 0.9  # or else a few countries' harvests would pass for the world's
_FITTED = "The median over countries of a published HANPP table (XJChenUMD/HANPP_MRIO_2023_OneEarth)"
Kind = Literal["natural", "cropland", "grazing", "built", "forest"]


def kind_of(flow: str) -> Kind:
    if all_classes()[flow].use == "natural" or flow == "field margins/hedgerows":
        return "natural"
    kinds: dict[str, Kind] = {"agriculture": "cropland", "grassland/pasture/meadow": "grazing", "forest": "forest"}
    return kinds.get(lineage(flow)[-1], "built")


class Taking(NamedTuple):
    kind: Kind
    share: float = 0.0  # of the potential production
    harvest: ByZone | None = None  # kg C/(m2 yr), for each location


@dataclass(frozen=True)
class HanppByUse:
    options: HanppOptions
    uses: tuple[str, ...]
    region: Region
    flows: FlowTable
    harvests: dict[str, ByZone]  # by forest class; empty if a map gives the harvest
    table: HarvestTable | None

    def variant(self, flow: str) -> Taking:
        kind = kind_of(flow)
        shares = {"cropland": self.options.cropland_share, "grazing": self.options.grazing_share}
        share = self.flows.rows[flow]["sealing"] if kind == "built" else shares.get(kind, 0.0)
        return Taking(kind, share, self.harvests.get(flow))

    def _harvest(self, land: Land, by_location: ByZone | None) -> Array:
        if by_location is None:
            return felled_carbon(land["wood_harvest"] * self.options.wood_density, self.options)
        # A border pixel takes the mean of the harvests that are known.
        cover = land.cover
        of_part = by_location.at(cover.location)
        with np.errstate(invalid="ignore"):
            return cover.by_pixel(np.nan_to_num(of_part)) / cover.by_pixel(np.isfinite(of_part))

    def assess(self, land: Land) -> Assessment:
        potential = potential_npp(land, self.uses).clip(min=0)

        def under(taking: Taking) -> Array:
            if taking.kind == "forest":
                return potential - self._harvest(land, taking.harvest)
            return potential * (self.flows.unsealed(land, taking.share) if taking.kind == "built" else 1 - taking.share)

        lacking = np.isnan(self._harvest(land, self.harvests.get("forest")))
        return Assessment(potential, under, reasons={"no_harvest": lacking})

    def revised(self, table: pd.DataFrame, tables: object) -> pd.DataFrame:
        """The table, in which each location's row has only its own harvest, though a border pixel mixes two."""
        flows = table.index.get_level_values("flow")
        places = pd.Index(self.region.ids).get_indexer(table.index.get_level_values("location"))
        is_kept = np.ones(len(table), bool)
        for flow, by_location in self.harvests.items():
            is_own_row = (flows == flow) & (places >= 0)
            values = by_location.at(places[is_own_row])
            table.loc[is_own_row, ["value", "p05", "p95"]] = values[:, None].repeat(3, axis=1)
            table.loc[is_own_row, "std"] = 0.0
            table.loc[is_own_row, "current"] = table.reference[is_own_row] - values
            is_kept[is_own_row] = np.isfinite(values)
            if np.isnan(by_location.values).any():
                is_kept &= ~((flows == flow) & table.is_overall & (table.coverage < LEAST_OVERALL_COVERAGE)).to_numpy()
        return table[is_kept]

    def lacking(self, flow: str) -> tuple[str, Array] | None:
        if flow not in self.harvests:
            return None
        flags = np.isnan(self.harvests[flow].values)
        return NO_HARVEST, np.append(flags, flags.any()) if self.region.overall else flags

    def _forest_parameters(self, flow: str) -> list[Parameter]:
        horn = "Horn et al. 2022, Tables 7 and 8"
        parameters = [
            option_parameter(self.options, "felled_per_stem", "1", horn, "derived"),
            Parameter("carbon in dry wood", WOOD_CARBON, "1", "Andersen et al. 2024", "confirmed"),
        ]
        if self.table is None:
            return [*parameters, option_parameter(self.options, "wood_density", "kg/m3", horn, "confirmed")]
        for location, harvest in zip(self.region.ids, self.table.of(flow)):
            if harvest:
                density = self.options.wood_density if np.isnan(harvest.density) else harvest.density
                origin = harvest.source, harvest.status
                parameters.append(Parameter(f"harvest ({location})", float(harvest.m3_ha_yr), "m3/(ha yr)", *origin))
                parameters.append(Parameter(f"wood density ({location})", float(density), "kg/m3", *origin))
        return parameters

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return [
                Parameter("model", "by_use", "", "Horn et al. 2022, section 5.3", "assumed"),
                *potential_parameters(self.uses),
            ]
        kind = kind_of(flow)
        if kind == "forest":
            return self._forest_parameters(flow)
        if kind == "built":
            return self.flows.parameters(flow, "sealing")
        if kind == "natural":
            return [Parameter("share appropriated", 0.0, "1", "Natural land has no harvest", "assumed")]
        return [option_parameter(self.options, f"{kind}_share", "1", _FITTED, "derived")]


def felled_carbon(dry_stems_kg_per_ha: Array, options: HanppOptions) -> Array:
    """kg C/(m2 yr) in all the biomass that felling kills, crowns and roots included."""
    return dry_stems_kg_per_ha * WOOD_CARBON * options.felled_per_stem / M2_PER_HA
