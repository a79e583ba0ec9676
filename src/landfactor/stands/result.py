"""What `stand` gives."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from landfactor.stands.settings import StandFile

# The summary's columns, as people read them.
LABELS = {
    "land_use": "Land class",
    "rotation_yr": "Rotation, yr",
    "harvest_m3_per_ha_yr": "Harvest, m3/(ha yr)",
    "occupation_m2_yr_per_m3": "Occupation, m2 yr/m3",
    "transformation_m2_per_m3": "Transformation, m2/m3",
    "hanpp_kg_c_per_m2_yr": "Own HANPP factor, kg C/(m2 yr)",
    "harvested_npp": "Biomass that HANPP counts as harvested",
    "soc_kg_c_per_m2": "Own SOC factor, kg C/m2",
    "background_hanpp_kg_c_per_m2_yr": "Background HANPP factor, kg C/(m2 yr)",
    "background_soc_kg_c_per_m2": "Background SOC factor, kg C/m2",
    "land_exergy_mj_per_m3": "Land exergy, MJ/m3",
    "allocation": "Share allocated to the product",
    "kg_co2_per_m3_product": "Biogenic CO2 over a rotation, kg/m3 of product",
    "pm25_removed_kg_per_ha_yr": "PM2.5 removed, kg/(ha yr)",
    "euro_per_m3": "Net services, euro/m3",
    "daly_per_m3": "Health damage, DALY/m3",
    "species_years_per_m3": "Ecosystem damage, species yr/m3",
}


@dataclass(frozen=True, eq=False, repr=False)
class StandResult:
    """`tables` are named as their CSV files; `inventories` hold the land flows of 1 m3, by scenario."""

    settings: StandFile
    tables: dict[str, pd.DataFrame]
    inventories: dict[str, pd.DataFrame]
    warnings: list[str]
    path: Path | None

    def __repr__(self) -> str:
        return f"StandResult({self.settings.name!r}, tables={list(self.tables)})"

    @property
    def summary(self) -> pd.DataFrame:
        return self.tables["summary"]

    def comparison(self) -> tuple[list[str], list[list[object]]]:
        """The summary's headings and rows, with a column for each scenario."""
        known = self.summary.dropna(axis="columns", how="all")
        rows = [[label, *known[column].tolist()] for column, label in LABELS.items() if column in known]
        return ["", *known.scenario], rows
