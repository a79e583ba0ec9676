"""Services and disservices in money, DALY and species-years (Schaubroeck 2014, chapters 2 and 4)."""

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.stands.growth import Growth

# Flow: its column in the stand table, and the sign that makes it an emission.
FROM_TABLE = {
    "pm_coarse": ("pm_coarse_removal", -1),
    "nh3": ("nh3_uptake", -1),
    "nox": ("nox_emission", 1),
    "nitrogen": ("nitrogen_loss", 1),
    "water": ("water_loss", 1),
}
MEASURES = ("euro", "daly", "species_years")


def yearly_flows(growth: Growth, co2: Array, pm25_removed: Array | None) -> dict[str, Array]:
    """The known flows per hectare. Wood is a product; of the rest, an uptake is a negative emission."""
    flows = {"wood": growth.harvest_m3, "co2": co2}
    if pm25_removed is not None:
        flows["pm25"] = -pm25_removed
    flows |= {flow: sign * growth.columns[name] for flow, (name, sign) in FROM_TABLE.items() if name in growth.columns}
    return {**flows, "occupation": np.ones(growth.years)}


def valued(flows: dict[str, Array], factors: pd.DataFrame, discount_rate: float) -> pd.DataFrame:
    """A row for each flow and year. Positive euros are a benefit; positive DALY and species-years a damage."""
    tables = []
    for flow, amount in flows.items():
        factor = factors.loc[flow]
        year = np.arange(1, len(amount) + 1)
        benefit = amount if flow == "wood" else -amount
        values = {
            "amount": amount,
            "euro": benefit * factor.euro / (1 + discount_rate) ** year,
            "daly": amount * factor.daly,
            "species_years": amount * factor.species_years,
        }
        per_hectare = {f"{name}_per_ha": value + 0.0 for name, value in values.items()}  # no negative zero
        tables.append(pd.DataFrame({"flow": flow, "unit": factor.unit, "year": year, **per_hectare}))
    return pd.concat(tables, ignore_index=True)


def summed(yearly: pd.DataFrame, growth: Growth) -> pd.DataFrame:
    """Each flow as a mean per hectare and year, and per m3 of stem wood harvested."""
    totals = yearly.drop(columns="year").groupby(["flow", "unit"], sort=False).sum()
    totals.columns = totals.columns.str.removesuffix("_per_ha")
    per_year = totals / growth.years
    per_m3 = totals / growth.harvest_m3.sum()
    return per_year.add_suffix("_per_ha_yr").join(per_m3.add_suffix("_per_m3")).reset_index()
