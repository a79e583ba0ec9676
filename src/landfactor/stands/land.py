"""Land use per m3 of wood, and the stand's own factors beside a run's (Horn et al. 2022, 5.3.2 and 6)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, about, suggestion, warn
from landfactor.flows import all_classes, lineage
from landfactor.geo.regions import country_code
from landfactor.models.carbon import EXERGY_PER_CARBON
from landfactor.runs.folder import Run, open_run, read_run_table
from landfactor.stands.columns import in_first_fitting
from landfactor.stands.growth import Growth
from landfactor.stands.settings import Measurement, Scenario
from landfactor.units import convert, is_carbon

M2_PER_HA = 1e4
KG_M2_PER_T_HA = 0.1
UNITS = {"hanpp": "kg C/(m2 yr)", "soc": "kg C/m2"}
PLAUSIBLE = {"hanpp": (0.01, 4), "soc": (0.1, 200)}
SOC_RATIO = 4  # between a stand and its reference; t/ha taken for kg/m2 makes 10
REFERENCE_KEYS = {"hanpp": "npp_potential", "soc": "soc_reference"}


@dataclass(frozen=True)
class Background:
    """A run's occupation factors and reference qualities in one location, by indicator and flow."""

    factors: dict[tuple[str, str], float]
    references: dict[tuple[str, str], float]
    location: str
    counts_all_felled: bool = False  # its HANPP takes all that felling kills as harvested

    @property
    def flows(self) -> set[str]:
        return {flow for _, flow in self.factors}


def read_background(folder: str | Path, location: str) -> Background:
    run = open_run(folder)
    locations = list(run.factors.location.unique())
    location = location if location in locations else country_code(location) or location
    if location not in locations:
        raise LandfactorError(f'{folder}: has no location "{location}". {suggestion(location, locations)}')
    rows = run.factors[(run.factors.location == location) & (run.factors.kind == "occupation")]
    rows = rows[rows.indicator.isin(list(UNITS))]
    if rows.empty:
        raise LandfactorError(f"{folder}: has neither hanpp nor soc for {location}. Give a run with one of them.")
    qualities = read_run_table(run.path / "qualities.csv", ("indicator", "location", "flow", "reference"))
    qualities = qualities[qualities.location == location].dropna(subset="reference")
    if run.record.get("illustrative"):
        shown = run.path.relative_to(Path.cwd()) if run.path.is_relative_to(Path.cwd()) else folder
        warn(f"{shown}: this run is illustrative, and so are the background factors and references taken from it.")
    return Background(
        {(row.indicator, row.flow): convert(row.value, row.unit, UNITS[row.indicator]) for row in rows.itertuples()},
        {(row.indicator, row.flow): row.reference for row in qualities.itertuples()},
        location,
        counts_all_felled=_models_hanpp_by_use(run),
    )


def _models_hanpp_by_use(run: Run) -> bool:
    described = run.record["indicators"].get("hanpp")
    return described is not None and {"hanpp", "npp_harvested"}.isdisjoint(described["inputs"])


def harvest_definition(stated: str | None, background: Background | None) -> str:
    """Own and background HANPP compare only if both count the same biomass as harvested."""
    if background and background.counts_all_felled:
        if stated == "removed":
            warn("The background's HANPP counts all felled biomass, and harvested_npp: removed does not. Remove that.")
        return stated or "felled"
    return stated or "removed"


def land_exergy(flow: str, occupation: float, npp_potential: float) -> float:
    """MJ for a m3 of wood: intensive use takes all the potential production (Schaubroeck 2014, chapter 2)."""
    is_intensive = all_classes()[flow].use in ("intensive", "artificial")
    return occupation * npp_potential * EXERGY_PER_CARBON * is_intensive


def quality(given: Measurement, indicator: str) -> float:
    """A soil carbon stock or an NPP from the stand file, in the indicator's unit."""
    if indicator == "hanpp" and not is_carbon(given.units):
        raise LandfactorError(f'"{given.units}" can be carbon or dry mass. Give carbon, as in g C/m2/yr.')
    values, _ = in_first_fitting(np.array(given.value), given.units, {UNITS[indicator]: 1}, "units")
    value, (low, high) = float(values), PLAUSIBLE[indicator]
    if not low <= value <= high:
        raise LandfactorError(f"comes to {value:.4g} {UNITS[indicator]}, expected {low} to {high}. Check the units.")
    return value


def land_use(scenario: Scenario, growth: Growth | None) -> dict[str, float]:
    """Occupation and transformation per m3 of stem wood harvested."""
    harvest = float(growth.harvest_m3.mean()) if growth else scenario.mean_harvest
    rotation = growth.rotation if growth else scenario.rotation
    assert harvest and rotation  # the stand file's model sees to that
    return {
        "rotation_yr": rotation,
        "harvest_m3_per_ha_yr": harvest,
        "occupation_m2_yr_per_m3": M2_PER_HA / harvest,
        "transformation_m2_per_m3": M2_PER_HA / harvest / rotation,
    }


def inventory(scenario: Scenario, flow: str, use: dict[str, float], location: str) -> pd.DataFrame:
    """The land flows of 1 m3, as `landfactor score` reads them."""
    area = use["transformation_m2_per_m3"]
    rows = [
        (flow, location, use["occupation_m2_yr_per_m3"], "m2*yr"),
        (f"to {flow}", location, area, "m2"),
        (f"from {scenario.previous_land_use or flow}", location, area, "m2"),
    ]
    return pd.DataFrame(rows, columns=["flow", "location", "amount", "unit"])


def current_qualities(
    scenario: Scenario, growth: Growth | None, carbon_fraction: float, harvested_npp: str
) -> dict[str, float]:
    """The NPP that remains after harvest and the soil's carbon, where they are known."""
    columns = growth.columns if growth else {}
    found = {}
    if growth and "turnover" in columns:  # without it NPP is far too low
        harvested = growth.felled.sum(axis=0) if harvested_npp == "felled" else growth.removed
        found["hanpp"] = float((growth.npp - harvested).mean()) * carbon_fraction * KG_M2_PER_T_HA
    if scenario.soc and "soc" in columns:
        raise LandfactorError("soc is given both here and in the table. Keep one.")
    if scenario.soc:
        with about("soc"):
            found["soc"] = quality(scenario.soc, "soc")
    elif "soc" in columns:
        found["soc"] = float(columns["soc"].mean()) * KG_M2_PER_T_HA
    return found


def _nearest(values: dict[tuple[str, str], float], indicator: str, flow: str) -> tuple[str, float]:
    """The flow's value, or else that of its nearest ancestor that has one."""
    return next(
        ((name, values[indicator, name]) for name in lineage(flow) if (indicator, name) in values), ("", np.nan)
    )


def factors(
    flow: str, occupation: float, current: dict[str, float], site: dict[str, float], background: Background | None
) -> pd.DataFrame:
    """The stand's own occupation factors, reference - current, and the background's; NaN where unknown."""
    background = background or Background({}, {}, "")
    rows = []
    for indicator, unit in UNITS.items():
        reference_flow, reference = _nearest(background.references, indicator, flow)
        origin = reference_flow and f"mean of {reference_flow} in {background.location}"
        if indicator in site:
            reference, origin = site[indicator], "the stand file"
        background_flow, background_factor = _nearest(background.factors, indicator, flow)
        quality = current.get(indicator, np.nan)
        if indicator == "soc" and (quality > SOC_RATIO * reference or reference > SOC_RATIO * quality):
            warn(f"soc is {quality:.3g} kg C/m2, and its reference {reference:.3g}. Check the units and the depth.")
        own = reference - quality
        rows.append(
            {
                "indicator": indicator,
                "unit": unit,
                "reference": reference,
                "current": quality,
                "own": own,
                "background": background_factor,
                "own_per_m3": own * occupation,
                "background_per_m3": background_factor * occupation,
                "unit_per_m3": "kg C/m3" if indicator == "hanpp" else "kg C yr/m3",
                "reference_from": origin,
                "background_flow": background_flow,
            }
        )
    return pd.DataFrame(rows)
