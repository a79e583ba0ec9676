"""The stand file, and the defaults that it can replace."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import AfterValidator, Field, PrivateAttr, field_validator, model_validator

from landfactor.config.schema import FilePath, Settings, parse, require_version
from landfactor.config.yamlfile import read_yaml
from landfactor.errors import LandfactorError, about, suggestion
from landfactor.flows import find_class
from landfactor.tables.reader import TABLE_SUFFIXES, TableOptions

VERSION = 1
MAX_YEARS = 1000
MAX_SCENARIOS = 20
CARBON_PARAMETERS = pd.read_csv(Path(__file__).with_name("carbon_parameters.csv"), index_col="name")
SERVICE_FACTORS = pd.read_csv(Path(__file__).with_name("service_factors.csv"), index_col="flow")


def _land_class(name: str) -> str:
    try:
        return find_class(name)
    except LandfactorError as error:
        raise ValueError(str(error)) from None


def _default(name: str, **limits: Any) -> Any:
    return Field(CARBON_PARAMETERS.value[name].item(), validate_default=True, **limits)


LandUse = Annotated[str, AfterValidator(_land_class)]
Years = Annotated[int, Field(ge=1, le=MAX_YEARS)]
Name = Annotated[str, Field(min_length=1, max_length=120)]
Amount = Annotated[float, Field(ge=-1e15, le=1e15)]


class Measurement(Settings):
    value: float = Field(gt=0)
    units: str


class TableEntry(TableOptions):
    path: FilePath
    units: dict[str, str] = Field(default_factory=dict)  # by column; these override the headings

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


class StandTable(TableEntry):
    scenario: str | None = None  # the rows to take, where they are not named as the scenario is


class Scenario(Settings):
    land_use: LandUse
    previous_land_use: LandUse | None = None
    table: StandTable | None = None
    system: Literal["clear-cut", "continuous-cover"] | None = None
    wood_density: float | None = Field(None, ge=100, le=1300)  # kg dry mass per m3 of fresh wood
    crown_removed: float = Field(0, ge=0, le=1)
    rotation: Years | None = None
    mean_harvest: float | None = Field(None, ge=1e-3, le=100)  # m3/(ha yr)
    soc: Measurement | None = None
    _finest_class: str = PrivateAttr("")

    @model_validator(mode="wrap")
    @classmethod
    def _keeping_the_management(cls, given: Any, validate: Any) -> Any:
        scenario = validate(given)
        if isinstance(given, dict):
            with suppress(LandfactorError):  # a flow's whole name, which has no management
                scenario._finest_class = find_class(given["land_use"], with_management=True)
        return scenario

    def class_among(self, known: Collection[str]) -> str:
        """Its management class, if it names one that is among `known`; or else its EF class."""
        return self._finest_class if self._finest_class in known else self.land_use

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.table is None) == (self.mean_harvest is None):
            raise ValueError("needs either table or, for land use alone, mean_harvest. Give one of the two.")
        needed = {"system": "clear-cut or continuous-cover", "wood_density": "kg dry mass/m3"} if self.table else {}
        if self.system == "continuous-cover" or not self.table:
            needed["rotation"] = "the age of the trees at harvest, in years"
        if lacking := [f"{key} ({meaning})" for key, meaning in needed.items() if getattr(self, key) is None]:
            raise ValueError(f"is incomplete. Add {' and '.join(lacking)}.")
        return self


class Site(Settings):
    npp_potential: Measurement | None = None
    soc_reference: Measurement | None = None


class Carbon(Settings):
    allocation: Literal["economic", "mass"] = "economic"
    carbon_fraction: float = _default("carbon_fraction", ge=0.3, le=0.7)
    stem_decay: float = _default("stem_decay", ge=1e-4, le=10)
    crown_decay: float = _default("crown_decay", ge=1e-4, le=10)
    root_decay: float = _default("root_decay", ge=1e-4, le=10)
    litter_decay: float = _default("litter_decay", ge=1e-4, le=10)
    soil_loss: float = _default("soil_loss", ge=0, le=10)
    soil_loss_years: Years = _default("soil_loss_years")
    soil_recovery_years: Years = _default("soil_recovery_years")
    product_share: float = _default("product_share", ge=0.01, le=1)
    product_price: float = _default("product_price", gt=0, le=1e15)
    energy_price: float = _default("energy_price", ge=0, le=1e15)


class Building(Settings):
    wood_m3: float = Field(gt=0, le=1e9)
    floor_area_m2: float = Field(ge=0.01)
    study_period: Years
    # Emissions other than biogenic carbon, for the whole building
    construction_kg_co2e: Amount = 0
    replacements_kg_co2e: dict[Years, Amount] = Field(default_factory=dict)
    end_of_life_kg_co2e: Amount = 0

    @model_validator(mode="after")
    def _within_the_period(self) -> Self:
        if (last := max(self.replacements_kg_co2e, default=0)) > self.study_period:
            raise ValueError(f"has a replacement in year {last}, after the study period. Count years from 0.")
        return self


class ServiceFactors(Settings):
    euro: Amount | None = None
    daly: Amount | None = None
    species_years: Amount | None = None


class Services(Settings):
    discount_rate: float = Field(default=0, ge=0, lt=0.5)
    factors: dict[str, ServiceFactors] = Field(default_factory=dict)

    @field_validator("factors")
    @classmethod
    def _known_flows(cls, factors: dict[str, ServiceFactors]) -> dict[str, ServiceFactors]:
        known = list(SERVICE_FACTORS.index)
        if unknown := [f'"{flow}" is no flow. {suggestion(flow, known)}' for flow in factors if flow not in known]:
            raise ValueError(" ".join(unknown))
        return factors


class Air(Settings):
    weather: TableEntry
    pm25: Measurement | None = None  # in place of the weather table's column
    concentration: dict[int, Annotated[float, Field(ge=0, le=10)]] = Field(default_factory=dict)  # year: multiplier
    wind_height: float = Field(10, ge=1, le=200)
    wind: Literal["blending", "local"] = "blending"
    model: Literal["canopy", "roughness", "leaf_area"] = "roughness"
    removal: Literal["washoff", "retention"] = "washoff"
    leaf_type: Literal["needle", "broad", "mixed"] | None = None  # for canopy, whose default is mixed

    @model_validator(mode="after")
    def _fits_the_model(self) -> "Air":
        if self.model == "canopy" and "removal" in self.model_fields_set:
            raise ValueError("canopy has no load on the leaves, so removal would do nothing. Remove it.")
        if self.model != "canopy" and self.leaf_type:
            raise ValueError("only model: canopy tells leaves apart. Choose it, or remove leaf_type.")
        return self


class StandFile(Settings):
    version: int = VERSION
    name: Name
    generated: bool = False
    location: Name
    background: FilePath | None = None
    site: Site = Site()
    harvested_npp: Literal["removed", "felled"] | None = None  # the default follows the background
    scenarios: dict[Name, Scenario] = Field(min_length=1, max_length=MAX_SCENARIOS)
    carbon: Carbon = Carbon()
    building: Building | None = None
    services: Services = Services()
    air: Air | None = None


def read_stand_file(path: Path) -> StandFile:
    if path.is_dir() or path.suffix.lower() in TABLE_SUFFIXES:
        raise LandfactorError(f"{path}: is no stand file. Give the YAML file that names your tables; see --example.")
    content = read_yaml(path)
    require_version(content, VERSION, path)
    with about(str(path)):
        return parse(StandFile, content, folder=path.parent)


def parameters_used(carbon: Carbon) -> pd.DataFrame:
    table = CARBON_PARAMETERS.copy()
    for name in carbon.model_fields_set & set(table.index):
        table.loc[name, ["value", "source", "status"]] = [getattr(carbon, name), "the stand file", "unverified"]
    return table.reset_index()


def factors_used(services: Services) -> pd.DataFrame:
    table = SERVICE_FACTORS.copy()
    for flow, factors in services.factors.items():
        if given := factors.model_dump(exclude_none=True):
            source = f"{', '.join(given)}: the stand file; the rest: {table.source[flow]}"
            table.loc[flow, [*given, "source", "status"]] = [*given.values(), source, "unverified"]
    return table
