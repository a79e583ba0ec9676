"""The five LANCA indicators, with open parameters (Horn et al. 2022, section 2.1.2)."""

from collections.abc import Hashable, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath, Settings
from landfactor.errors import listing, warn
from landfactor.geo.regions import Region
from landfactor.indicators.parameter_tables import look_up, parameter_table, rows_as_parameters, zone_names
from landfactor.indicators.protocol import Assessment, Indicator, Land, Layer, Parameter
from landfactor.models import soil
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Period
from landfactor.sources.raster.slope import cell_metres

Positive = Annotated[float, Field(gt=0)]
TEXTURE = ("clay", "silt", "sand")
COARSE_ELEVATION_M = 250
CITATION = "LANCA as described in Horn et al. 2022, section 2.1.2"
NOT_OFFICIAL = "The published method with open parameters; these are not Fraunhofer's official LANCA(R) factors."
_UNITS = {"production_kg_m2_yr": "kg/(m2 yr)", "runoff_class": ""}


class FlowTableOptions(Settings):
    flows: FilePath | None = Field(
        None,
        description="Rows of land_class and any of sealing, production_kg_m2_yr, runoff_class, cp_above_forest, erodes",
    )


class ZoneTableOptions(FlowTableOptions):
    ecozones: FilePath | None = Field(None, description="Rows of gez and any of natural_class, npp_kg_m2_yr")


class Tabled(Indicator):
    """An indicator whose flows differ by some columns of the flow table."""

    columns: ClassVar[tuple[str, ...]]
    citation = CITATION
    limits: tuple[str, ...] = (NOT_OFFICIAL,)

    def declare(self) -> None:
        self.table = parameter_table(self, "flows", "lanca_flows", ["land_class"])
        self.of_flow = self.table.to_dict("index")
        self.zones = None
        if isinstance(self.options, ZoneTableOptions):
            self.zones = parameter_table(self, "ecozones", "ecozones", ["gez"]).loc[
                list(map(int, zone_names("ecozone")))
            ]

    def signature(self, flow: str) -> Hashable:
        return tuple(self.of_flow[flow][column] for column in self.columns)

    def natural_classes(self) -> list[str | None]:
        assert self.zones is not None
        return [name if isinstance(name, str) else None for name in self.zones.natural_class]

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return [] if self.zones is None else rows_as_parameters(self.zones, "natural_class", "", "reference class")
        row = self.of_flow[flow]
        columns = [column for column in self.columns if column not in self.uses]
        return [Parameter(name, row[name], _UNITS.get(name, "1"), row["source"], row["status"]) for name in columns]


class Sealed(Tabled):
    columns: ClassVar[tuple[str, ...]] = ("sealing",)

    def declare(self) -> None:
        super().declare()
        if "sealing" in self.need("sealing", ("sealing",), ()):
            warn(
                "inputs.sealing: replaces every class's default. A flow whose basis is not occurs, such as a road that "
                "is not mapped, takes the sealing of other land."
            )

    def sealing(self, land: Land, flow: str) -> Any:
        return land.layers["sealing"] if "sealing" in self.uses else self.of_flow[flow]["sealing"]


def _texture(land: Land) -> tuple[list[Array], dict[str, Array]]:
    """Clay, silt and sand scaled to a sum of 1, which maps miss by a little; and where they miss it by much."""
    total = sum(land.layers[name] for name in TEXTURE)
    wrong = np.abs(total - 1) > 0.15
    return [land.layers[name] / np.where(wrong, np.nan, total) for name in TEXTURE], {"texture_sum": wrong}


_TEXTURE_REMEDY = {"texture_sum": "clay, silt and sand there don't add up to 1. Check their units."}


def _by_texture(table: pd.DataFrame, column: str) -> Array:
    return table[column].reindex(soil.TEXTURES).to_numpy()


def _stepped(table: pd.DataFrame, column: str, values: Array) -> Array:
    """The row whose lower limit, the table's index, each value reaches."""
    return look_up(table[column], np.where(np.isnan(values), -1, np.searchsorted(table.index, values + 1e-6) - 1))


def _slope(indicator: Indicator, land: Land) -> Array:
    return land.layers["slope" if "slope" in indicator.uses else "elevation"]


def _warn_of_coarse_elevation(indicator: Indicator, inputs: Mapping[str, Input]) -> None:
    if "elevation" in indicator.uses:
        lattice = inputs["elevation"].raster.lattice
        _, height = cell_metres(lattice, np.array([lattice.south.size // 2]), np.array([lattice.east.size // 2]))
        if height[0] > COARSE_ELEVATION_M:
            warn(
                f"inputs.elevation: slope from cells of {height[0]:,.0f} m is far too low, and so are erosion and "
                "runoff. Give a finer map, slope or ls_factor."
            )


class ErosionOptions(ZoneTableOptions):
    slope_length: Annotated[float, Field(gt=0, le=1000)] = Field(50.0, description="m")
    forest_cp: Annotated[float, Field(ge=0, le=1)] = Field(
        0.001, description="C x P of forest, which every class's adds to"
    )


class Erosion(Tabled):
    name, title = "erosion", "Erosion"
    unit, result_unit, customary = "kg/(m2 yr)", "kg", ("t/ha/yr", 10.0)
    inputs_help = (
        "`ecozone`; `erosivity` or `annual_precipitation`; `erodibility` or `clay`, `silt` and `sand`; "
        "`ls_factor`, `slope` or `elevation`"
    )
    Options, columns, more_is_worse, remedies = ErosionOptions, ("cp_above_forest", "erodes"), True, _TEXTURE_REMEDY
    limits = (NOT_OFFICIAL, "Snow and ice erode like bare soil here, as in the EF factors.")
    layers: ClassVar = {
        "erosivity": Layer("RUSLE R", "MJ mm ha-1 h-1 yr-1"),
        "erodibility": Layer("RUSLE K", "t h MJ-1 mm-1"),
        "ls_factor": Layer("RUSLE LS", "1"),
    }
    KG_M2_PER_T_HA = 0.1

    def declare(self) -> None:
        super().declare()
        self.require("ecozone")
        self.need("erosivity", ("erosivity",), ("annual_precipitation",))
        self.need("erodibility", ("erodibility",), TEXTURE)
        self.need("ls_factor", ("ls_factor",), ("slope",), ("elevation",))

    def connect(self, region: Region, period: Period, inputs: Mapping[str, Input]) -> None:
        _warn_of_coarse_elevation(self, inputs)

    def _cover_factor(self, flow: str | None) -> float:
        if flow is None:
            return np.nan
        return (self.of_flow[flow]["cp_above_forest"] + self.options.forest_cp) * self.of_flow[flow]["erodes"]

    def assess(self, land: Land) -> Assessment:
        terms = {name: land.layers[name] for name in self.layers if name in self.uses}
        reasons: dict[str, Array] = {}
        if "erosivity" not in terms:
            terms["erosivity"] = soil.rainfall_erosivity(land.layers["annual_precipitation"])
        if "erodibility" not in terms:
            texture, reasons = _texture(land)
            terms["erodibility"] = soil.soil_erodibility(*texture)
        if "ls_factor" not in terms:
            terms["ls_factor"] = soil.slope_factor(_slope(self, land), self.options.slope_length)
        bare = terms["erosivity"] * terms["erodibility"] * terms["ls_factor"] * self.KG_M2_PER_T_HA
        natural = look_up([self._cover_factor(flow) for flow in self.natural_classes()], land.layers["ecozone"])
        return Assessment(bare * natural, lambda flow: bare * self._cover_factor(flow), terms, reasons)

    def parameters(self, flow: str | None) -> list[Parameter]:
        own = [self.option("slope_length", "m", "Our choice"), self.option("forest_cp", "1", "Our choice")]
        return super().parameters(flow) + own * (flow is None)


class FiltrationOptions(FlowTableOptions):
    textures: FilePath | None = Field(None, description="Rows of texture and ksat_cm_d")
    permeability_classes: FilePath | None = Field(None, description="Rows of from_cm_d and value_cm_d")


class MechanicalFiltration(Sealed):
    name, title = "mechanical_filtration", "Mechanical filtration"
    unit, result_unit, customary = "m3/(m2 yr)", "m3", ("m3/m2/yr", 1.0)
    inputs_help = "`permeability` or `clay`, `silt` and `sand`; optionally `sealing`"
    Options, remedies = FiltrationOptions, _TEXTURE_REMEDY
    limits = (NOT_OFFICIAL, "LANCA's correction for the depth of the groundwater is not open, and is left out.")
    layers: ClassVar = {"permeability": Layer("Permeability kf", "cm d-1")}
    M_YR_PER_CM_D = 3.65

    def declare(self) -> None:
        super().declare()
        self.need("permeability", ("permeability",), TEXTURE)
        self.textures = parameter_table(self, "textures", "textures", ["texture"])
        self.classes = parameter_table(self, "permeability_classes", "permeability_classes", ["from_cm_d"])

    def assess(self, land: Land) -> Assessment:
        reasons: dict[str, Array] = {}
        if "permeability" in self.uses:
            permeability = land.layers["permeability"]
        else:
            texture, reasons = _texture(land)
            conductivity = look_up(_by_texture(self.textures, "ksat_cm_d"), soil.texture_number(*texture))
            permeability = _stepped(self.classes, "value_cm_d", conductivity)
        unsealed = permeability * self.M_YR_PER_CM_D
        return Assessment(
            unsealed, lambda flow: unsealed * (1 - self.sealing(land, flow)), {"permeability": permeability}, reasons
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None and "permeability" not in self.uses:
            classes = rows_as_parameters(self.classes, "value_cm_d", "cm/d", "kf of the class from")
            return rows_as_parameters(self.textures, "ksat_cm_d", "cm/d", "Ksat") + classes
        return super().parameters(flow)


class ExchangeOptions(FlowTableOptions):
    depth: Annotated[float, Field(gt=0, le=5)] = Field(1.0, description="m of soil")
    bulk_density: Annotated[float, Field(gt=0, le=2.7)] = Field(1.3, description="t/m3")
    humus_per_carbon: Positive = Field(1.72, description="kg of humus for each kg of organic carbon")
    ph_factors: FilePath | None = Field(None, description="Rows of ph_from and factor")


class PhysicochemicalFiltration(Sealed):
    name, title = "physicochemical_filtration", "Physicochemical filtration"
    unit, result_unit, customary = "mol/m2", "mol yr", ("mol/m2", 1.0)
    inputs_help = "`cec` or `clay`, `silt`, `organic_carbon` and `ph`; optionally `sealing`"
    Options = ExchangeOptions
    layers: ClassVar = {"cec": Layer("Effective cation exchange capacity", "cmol kg-1")}
    MOL_PER_T_IN_CMOL_PER_KG = 10

    def declare(self) -> None:
        super().declare()
        self.need("cec", ("cec",), ("clay", "silt", "organic_carbon", "ph"))
        self.ph_factors = parameter_table(self, "ph_factors", "cec_ph_factors", ["ph_from"])

    def assess(self, land: Land) -> Assessment:
        layers, options = land.layers, self.options
        if "cec" in self.uses:
            capacity = layers["cec"]
        else:
            humus, ph_factor = (
                layers["organic_carbon"] * options.humus_per_carbon,
                _stepped(self.ph_factors, "factor", layers["ph"]),
            )
            capacity = soil.cation_exchange_capacity(layers["clay"], layers["silt"], humus, ph_factor)
        unsealed = capacity * self.MOL_PER_T_IN_CMOL_PER_KG * options.depth * options.bulk_density
        return Assessment(unsealed, lambda flow: unsealed * (1 - self.sealing(land, flow)), {"cec": capacity})

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return super().parameters(flow)
        own = [self.option("depth", "m", "Our choice"), self.option("bulk_density", "t/m3", "Our choice")]
        derived = [
            self.option("humus_per_carbon", "1", "Our choice"),
            *rows_as_parameters(self.ph_factors, "factor", "1", "factor from pH"),
        ]
        return own + derived * ("cec" not in self.uses)


class GroundwaterOptions(ZoneTableOptions):
    textures: FilePath | None = Field(None, description="Rows of texture and soil_group")
    runoff: FilePath | None = Field(
        None, description="Rows of runoff_class, soil_group, slope_from_pct and coefficient"
    )


class GroundwaterRegeneration(Tabled):
    name, title = "groundwater_regeneration", "Groundwater regeneration"
    unit, result_unit, customary = "m3/(m2 yr)", "m3", ("mm/yr", 1000.0)
    inputs_help = (
        "`ecozone`, `annual_precipitation`, `evapotranspiration`, `clay`, `silt`, `sand`; `slope` or `elevation`"
    )
    Options, columns, remedies = GroundwaterOptions, ("runoff_class",), _TEXTURE_REMEDY
    limits = (NOT_OFFICIAL, "Evapotranspiration is the same under every land use; only the runoff differs.")
    layers: ClassVar = {"water_surplus": Layer("Precipitation less evapotranspiration", "m yr-1")}
    GROUPS = "ABCD"

    def declare(self) -> None:
        super().declare()
        self.require("ecozone", "annual_precipitation", "evapotranspiration", *TEXTURE)
        self.need("slope", ("slope",), ("elevation",))
        self.textures = parameter_table(self, "textures", "textures", ["texture"])
        self.runoff = parameter_table(
            self, "runoff", "runoff_coefficients", ["runoff_class", "soil_group", "slope_from_pct"]
        )
        if unknown := set(self.table.runoff_class) - set(self.runoff.index.levels[0]):
            self.problems.add(
                f"flows: the runoff class {listing(sorted(unknown))} has no coefficients. Add them to runoff."
            )

    def connect(self, region: Region, period: Period, inputs: Mapping[str, Input]) -> None:
        _warn_of_coarse_elevation(self, inputs)

    def assess(self, land: Land) -> Assessment:
        surplus = np.maximum(0, land.layers["annual_precipitation"] - land.layers["evapotranspiration"]) / 1000
        texture, reasons = _texture(land)
        group = np.append(_by_texture(self.textures, "soil_group"), "")[soil.texture_number(*texture)]
        members = {name: np.flatnonzero(group == name) for name in self.GROUPS}
        percent = 100 * np.tan(np.radians(_slope(self, land)))

        def quality(flow: str) -> Array:
            runoff, rows = np.full(len(surplus), np.nan), self.runoff.loc[self.of_flow[flow]["runoff_class"]]
            for name in set(self.GROUPS) & set(rows.index.get_level_values(0)):
                runoff[members[name]] = _stepped(rows.loc[name], "coefficient", percent[members[name]])
            return surplus * (1 - runoff)

        natural = np.array([*self.natural_classes(), None], object)[land.layers["ecozone"]]
        reference = np.full(len(surplus), np.nan)
        for flow in filter(None, set(self.natural_classes())):
            reference = np.where(natural == flow, quality(flow), reference)
        return Assessment(reference, quality, {"water_surplus": surplus}, reasons)

    def parameters(self, flow: str | None) -> list[Parameter]:
        rows = self.runoff.loc[[self.of_flow[flow]["runoff_class"]] if flow else []]
        return super().parameters(flow) + rows_as_parameters(
            rows, "coefficient", "1", "runoff by soil group and slope in %"
        )


class ProductionOptions(ZoneTableOptions):
    carbon_fraction: Annotated[float, Field(gt=0, le=1)] = Field(
        0.475, description="kg of carbon in a kg of dry matter"
    )


class BioticProduction(Sealed):
    name, title = "biotic_production", "Biotic production"
    unit, result_unit, customary = "kg/(m2 yr)", "kg", ("t/ha/yr", 10.0)
    inputs_help = "`npp_potential` or `ecozone`; optionally `sealing`"
    Options, columns = ProductionOptions, ("production_kg_m2_yr", "sealing")
    limits = (
        NOT_OFFICIAL,
        "A class has one production everywhere. So in dry or cold land most uses beat the reference, and in "
        "the wet tropics even natural forest falls far short of it.",
    )

    def declare(self) -> None:
        super().declare()
        self.need("npp_potential", ("npp_potential",), ("ecozone",))

    def assess(self, land: Land) -> Assessment:
        assert self.zones is not None
        if "npp_potential" in self.uses:
            reference = land.layers["npp_potential"] / self.options.carbon_fraction
        else:
            reference = look_up(self.zones.npp_kg_m2_yr, land.layers["ecozone"])
        everywhere = np.ones(len(reference))
        return Assessment(
            reference,
            lambda flow: everywhere * self.of_flow[flow]["production_kg_m2_yr"] * (1 - self.sealing(land, flow)),
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return super().parameters(flow)
        if "npp_potential" in self.uses:
            return [self.option("carbon_fraction", "1", "Our choice")]
        return rows_as_parameters(self.zones, "npp_kg_m2_yr", "kg/(m2 yr)", "reference production")
