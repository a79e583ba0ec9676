"""From a stand file to its tables."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, listing, recording_warnings, warn
from landfactor.stands import air, carbon, land, services
from landfactor.stands.growth import Growth, read_growth
from landfactor.stands.result import StandResult
from landfactor.stands.settings import SERVICE_FACTORS, StandFile, factors_used, parameters_used, read_stand_file

Tables = dict[str, pd.DataFrame]


@dataclass
class _Inputs:
    """One scenario's, all read and checked."""

    growth: Growth | None
    current: dict[str, float]
    pm25_removed: Array | None


def _read_scenarios(settings: StandFile, path: Path, harvested_npp: str, problems: Problems) -> dict[str, _Inputs]:
    weather = None
    inputs = {}
    carbon_fraction = settings.carbon.carbon_fraction
    if settings.air:
        with problems.collect():
            weather = air.read_weather(settings.air)
    for name, scenario in settings.scenarios.items():
        growth = removed = None
        with problems.collect():  # a table's faults name it, and are told once however many scenarios share it
            growth = read_growth(name, settings)
        with problems.collect(f"{path}: scenarios.{name}"):
            if growth and settings.air and weather:
                removed = air.yearly_removal(growth, settings.air, weather)
            inputs[name] = _Inputs(
                growth, land.current_qualities(scenario, growth, carbon_fraction, harvested_npp), removed
            )
    return inputs


def _read_site(settings: StandFile, path: Path, problems: Problems) -> dict[str, float]:
    references = {}
    for indicator, key in land.REFERENCE_KEYS.items():
        if given := getattr(settings.site, key):
            with problems.collect(f"{path}: site.{key}"):
                references[indicator] = land.quality(given, indicator)
    return references


def _stacked(tables: Tables, key: str) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index()


def _over_time(growth: Growth, pm25_removed: Array | None, settings: StandFile) -> tuple[Tables, dict[str, float]]:
    """The tables that need a yearly table, and their part of the summary."""
    options = settings.carbon
    building = settings.building
    hectare = carbon.per_hectare(growth, options)
    product = carbon.per_m3(growth, options)
    flows = services.yearly_flows(growth, hectare["stand"].net.to_numpy(), pm25_removed)
    yearly = services.valued(flows, factors_used(settings.services), settings.services.discount_rate)
    tables = {
        "carbon_per_hectare": _stacked(hectare, "level").assign(unit="kg CO2/ha"),
        "carbon_per_m3": _stacked(product, "level").assign(unit="kg CO2/m3 of product"),
        "services": services.summed(yearly, growth),
        "services_by_year": yearly,
    }
    if building:
        years = _stacked(carbon.building_years(product, carbon.embodied(growth, options), building), "method")
        totals = years.drop(columns="year").groupby("method", sort=False, as_index=False).sum()
        per_m2_year = totals.total / building.floor_area_m2 / building.study_period
        tables["building"] = totals.assign(unit="kg CO2e", total_per_m2_yr=per_m2_year)
        tables["building_by_year"] = years.assign(unit="kg CO2e")
    summary = {
        "allocation": carbon.allocation(growth, options),
        "kg_co2_per_m3_product": product["stand"].net.sum(),
        **({} if pm25_removed is None else {"pm25_removed_kg_per_ha_yr": pm25_removed.mean()}),
        **tables["services"][[f"{measure}_per_m3" for measure in services.MEASURES]].sum(),
    }
    return tables, summary


def _warn_of_gaps(tables: Tables, inputs: dict[str, _Inputs], settings: StandFile) -> None:
    """Say what is left out, for all the scenarios that share the gap at once."""
    gaps: dict[str, list[str]] = {}
    remedies = {"hanpp": 'a yearly table with a column "turnover"', "soc": "soc, as a column or a key"}
    for row in tables["factors"].itertuples():
        lacking = [remedies[row.indicator]] if pd.isna(row.current) else []
        if pd.isna(row.reference):
            lacking.append(f"site.{land.REFERENCE_KEYS[row.indicator]} or a background run")
        if lacking and (inputs[row.scenario].growth or len(lacking) == 1):
            gaps.setdefault(f"No own {row.indicator} factor: it needs {', and '.join(lacking)}", []).append(
                row.scenario
            )
        if settings.background and pd.isna(row.background):
            gaps.setdefault(f"The background run has no {row.indicator} factor for the class", []).append(row.scenario)
    for name, given in inputs.items():
        if given.growth is None:
            gaps.setdefault("No carbon or services without a yearly table", []).append(name)
            continue
        counted = set(tables["services"].flow[tables["services"].scenario == name])
        if absent := [flow for flow in SERVICE_FACTORS.index if flow not in counted]:
            gaps.setdefault(f"Service totals leave out {listing(absent)}, for lack of data", []).append(name)
        if "mortality" not in given.growth.columns:
            gaps.setdefault('No column "mortality", so no trees die', []).append(name)
        if (lost := carbon.soil_loss(given.growth, settings.carbon).sum()) > 1e-9:
            gaps.setdefault(f"Felled again before the soil recovers, so {lost:.3g} t C/ha stay lost", []).append(name)
    for gap, names in gaps.items():
        warn(f"{gap} ({listing(names)}).")
    if settings.services.discount_rate and len({given.growth.years for given in inputs.values() if given.growth}) > 1:
        warn("The tables differ in length, so their discounted euros don't compare. Give them the same years.")


def _assess(settings: StandFile, path: Path) -> tuple[Tables, Tables]:
    """The tables by name, and the inventories by scenario."""
    if settings.generated:
        warn("The inputs are generated, not measured. The results show the method and describe no real stand.")
    problems = Problems()
    background = None
    if settings.background:
        with problems.collect("background"):
            background = land.read_background(settings.background, settings.location)
    harvested_npp = land.harvest_definition(settings.harvested_npp, background)
    site = _read_site(settings, path, problems)
    inputs = _read_scenarios(settings, path, harvested_npp, problems)
    problems.raise_any()

    parts: dict[str, list[pd.DataFrame]] = {}
    inventories = {}
    for name, scenario in settings.scenarios.items():
        given = inputs[name]
        use = land.land_use(scenario, given.growth)
        flow = scenario.class_among(background.flows if background else ())
        occupation = use["occupation_m2_yr_per_m3"]
        inventories[name] = land.inventory(scenario, flow, use, settings.location)
        factors = land.factors(flow, occupation, given.current, site, background)
        land_summary = dict(zip(("hanpp_kg_c_per_m2_yr", "soc_kg_c_per_m2"), factors.own))
        land_summary |= {
            f"background_{key}": value for key, value in zip(land_summary, factors.background) if pd.notna(value)
        }
        potential = factors.set_index("indicator").reference["hanpp"]
        # A background of ready maps has no potential production, and so a reference of 0.
        land_summary["land_exergy_mj_per_m3"] = land.land_exergy(flow, occupation, potential or math.nan)
        land_summary["harvested_npp"] = harvested_npp if "hanpp" in given.current else None
        yearly, totals = _over_time(given.growth, given.pm25_removed, settings) if given.growth else ({}, {})
        summary = pd.DataFrame([{"land_use": flow, **use, **land_summary, **totals}])
        for title, table in {"summary": summary, "factors": factors, **yearly}.items():
            parts.setdefault(title, []).append(table.assign(scenario=name)[["scenario", *table.columns]])
    tables = {title: pd.concat(pieces, ignore_index=True) for title, pieces in parts.items()}
    if "services" in tables:
        tables["carbon_parameters"] = parameters_used(settings.carbon)
        tables["service_factors"] = factors_used(settings.services).reset_index()
    _warn_of_gaps(tables, inputs, settings)
    return tables, inventories


def stand(path: str | Path, out: str | Path | None = None, *, background: str | Path | None = None) -> StandResult:
    """Assess the scenarios of a stand file; with `out`, also write the tables and a report to that folder.

    `background` is a finished run's folder, in place of the one that the file names.
    """
    if not isinstance(path, str | os.PathLike):
        raise LandfactorError(f"The stand is a {type(path).__name__}. Give the path of a stand file.")
    path = Path(path)
    with recording_warnings() as warnings:
        settings = read_stand_file(path)
        if background is not None:
            settings = settings.model_copy(update={"background": str(Path(background).resolve())})
        tables, inventories = _assess(settings, path)
    result = StandResult(settings, tables, inventories, warnings, None if out is None else Path(out))
    if result.path:
        from landfactor.stands.output import write_folder  # here, because matplotlib is slow to import

        write_folder(result, result.path)
    return result
