"""IPCC's Tier 1 biomass stocks, by ecozone, continent and climate zone, and which of them each land class has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import Problems, listing, suggestion, warn
from landfactor.flows import ef_class, plain
from landfactor.indicators.carbon.continents import CONTINENTS, Continent, Continents
from landfactor.indicators.method import Context, Land, Parameter, option_parameter
from landfactor.indicators.parameter_tables import parameter_table, rows_as_parameters
from landfactor.indicators.protocol import OneOf, Options
from landfactor.models.biomass import KG_M2_PER_T_HA, biomass_stock
from landfactor.parameters import bundled
from landfactor.sources.legends import zone_names

INPUTS = ("ecozone", "climate_zone", OneOf("biomass_reference", "biome", ()))
LAST_TROPICAL_ZONE = 16
FIRST_BOREAL_ZONE = 41
SHRUB_ZONE = 14  # tropical shrubland, whose biomass stands for all shrubs south of the boreal zones
BOREAL_SHRUB_ZONE = 42  # tundra woodland
SAVANNA_TREES = 0.3  # the share of a savanna that counts as forest; our assumption
SAVANNA_BIOME = 7
GRASS_BIOMES = (8, 9, 10, 11)
SHRUB_BIOME = 13
_NATURAL_STOCK = {"forest, natural": "primary", "shrub land": "shrub", "grassland, not used": "grass"}
REMEDIES = {
    "no_continent": "they lie in no country, and so on no continent. Set the option continent.",
    "in_water": "their ecozone is water. Add nodata: 90 and fill to the ecozone.",
}
LIMITS = (
    "IPCC Tier 1 stocks, good to a factor of about 2 by country. They are not a certified footprint.",
    "A zone has one value, so dry and open forest come out too high. Savanna has no class of its own.",
    "Outside the tropics all forest has one stock, so management has no effect.",
    "Peat, mangroves, fire gases and wood products are left out, and wetlands count as grass.",
)


class StockOptions(Options):
    old_growth: Literal["tropics", "everywhere", "nowhere"] = Field(
        "tropics", description="Where natural forest has IPCC's stock of primary forest, and not that of secondary"
    )
    perennial: str | None = Field(
        None, description="The permanent crop, such as `oil_palm`; else agroforestry in the tropics, or an orchard"
    )
    continent: Continent | None = Field(None, description="For all land, in place of its country's")
    forests: FilePath | None = Field(
        None, description="Rows of gez, continent, agb_primary, agb_secondary (t dry matter/ha), root_primary and so on"
    )
    flows: FilePath | None = Field(None, description='Rows of land_class and stock, as in "shrub" or "perennial"')

    @field_validator("perennial")
    @classmethod
    def _known_crop(cls, crop: str | None) -> str | None:
        known = {plain(name): name for name in bundled("biomass_crops").crop}
        if crop is not None and plain(crop) not in known:
            raise ValueError(f'"{crop}" is no crop of IPCC\'s table. {suggestion(crop, known.values())}')
        return crop and known[plain(crop)]

    @property
    def marks(self) -> list[str]:
        """What sets a method with these options apart from the usual one."""
        marks = [f"old growth {self.old_growth}"] * (self.old_growth != "tropics")
        return [*marks, f"permanent crops as {self.perennial}"] if self.perennial else marks


class StockTables(NamedTuple):
    forests: pd.DataFrame  # by gez and continent
    dead_matter: pd.DataFrame  # by climate zone
    grass: pd.DataFrame  # by climate zone
    crops: pd.DataFrame  # by crop
    flows: pd.DataFrame  # by land class


def _crop_names(stock: str, perennial: str | None) -> tuple[str, str]:
    """The rows of the crop table that a stock takes in tropical climates, and in others."""
    return {
        "annual_crop": ("annual_crop", "annual_crop"),
        "perennial": (perennial or "agroforestry_tropical", perennial or "orchard"),
        "hedgerow": ("hedgerow_tropical", "hedgerow_temperate"),
    }[stock]


def _stock_tables(tables: StockTables, options: StockOptions) -> dict[str, Array]:
    """Each stock in kg C/m2, as (ecozone, continent, climate zone). A last row of NaN serves each place of -1."""
    zones = np.array(zone_names("ecozone"), int)
    climates = zone_names("climate_zone")
    dead = tables.dead_matter.reindex(climates)

    def column(name: str, of_zones: Array) -> Array:
        by_continent = tables.forests[name].unstack().reindex(index=of_zones, columns=CONTINENTS)
        return by_continent.to_numpy(float)[:, :, None]

    def forest(age: str) -> Array:
        living = column(f"agb_{age}", zones), column(f"root_{age}", zones)
        return biomass_stock(*living, dead.dead_wood.to_numpy(), dead.litter.to_numpy())

    secondary = forest("secondary")
    is_old = zones <= {"tropics": LAST_TROPICAL_ZONE, "everywhere": zones.max(), "nowhere": 0}[options.old_growth]
    shrub_zones = np.where(zones >= FIRST_BOREAL_ZONE, BOREAL_SHRUB_ZONE, SHRUB_ZONE)
    shrub = biomass_stock(column("agb_primary", shrub_zones), column("root_primary", shrub_zones))
    stocks = {
        "primary": np.where(is_old[:, None, None], forest("primary"), secondary),
        "secondary": secondary,
        "shrub": np.minimum(shrub, secondary),
        "grass": tables.grass.t_c_ha.reindex(climates).to_numpy() * KG_M2_PER_T_HA,
        "none": np.zeros(1),
    }
    is_tropical = np.char.startswith(climates, "tropical")
    for stock in ("annual_crop", "perennial", "hedgerow"):
        tropical, other = tables.crops.t_c_ha[list(_crop_names(stock, options.perennial))]
        stocks[stock] = np.where(is_tropical, tropical, other) * KG_M2_PER_T_HA
    natural = np.array(_natural_stocks())[:, None, None]
    stocks["reference"] = sum(np.where(natural == name, stocks[name], 0) for name in _NATURAL_STOCK.values())
    is_land = np.isfinite(secondary)
    on_land = {name: np.where(is_land, values, np.nan) for name, values in stocks.items()}
    return {name: np.pad(values, (0, 1), constant_values=np.nan) for name, values in on_land.items()}


def _natural_stocks() -> list[str]:
    """The name of each ecozone's natural stock."""
    return [_NATURAL_STOCK.get(land_class, "none") for land_class in bundled("ecozones").natural_class]


class TileStocks(NamedTuple):
    of: Mapping[str, Array]  # each stock in each pixel, in kg C/m2
    reasons: dict[str, Array]  # where there is none, though the inputs have values


@dataclass(frozen=True)
class Stocks:
    """The biomass stocks of one run."""

    options: StockOptions
    tables: StockTables
    by_place: Mapping[str, Array]  # see `_stock_tables`
    continents: Continents
    uses: tuple[str, ...]

    def name_of(self, flow: str) -> str:
        """The stock that a land class has."""
        return self.tables.flows.stock[ef_class(flow)]

    def in_tile(self, land: Land) -> TileStocks:
        zone = land.zones("ecozone")
        continent = self.continents.of_pixels(land.cover)
        place = np.ravel_multi_index(
            (zone, continent, land.zones("climate_zone")), self.by_place["none"].shape, mode="wrap"
        )
        stocks = {name: table.take(place) for name, table in self.by_place.items()}
        if "biomass_reference" in self.uses:
            stocks |= _with_mapped_reference(stocks, land["biomass_reference"])
        elif "biome" in self.uses:
            is_forest = (np.array([*_natural_stocks(), ""]) == "primary")[zone]
            stocks["reference"] = np.where(is_forest, _reference_of_biome(stocks, land["biome"]), stocks["reference"])
        is_water = zone == zone_names("ecozone").index("90")
        return TileStocks(stocks, {"no_continent": continent < 0, "in_water": is_water})

    def shared_parameters(self) -> list[Parameter]:
        """The options and the forests' tables, which the reference rests on."""
        continents = self.continents.names
        forests = self.tables.forests[self.tables.forests.index.isin(continents, level="continent")]
        parameters = [option_parameter(self.options, "old_growth", "", "Our choice, made after seeing Mo et al. 2023")]
        parameters.append(Parameter("continent", listing(continents), "", "UN regions", "derived"))
        if "biome" in self.uses:
            parameters.append(Parameter("forest in a savanna", SAVANNA_TREES, "1", "Our assumption", "assumed"))
        for age in ("primary", "secondary"):
            parameters += rows_as_parameters(forests, f"agb_{age}", "t dry matter/ha", f"biomass of {age} forest")
            parameters += rows_as_parameters(forests, f"root_{age}", "1", f"root to shoot of {age} forest")
        parameters += rows_as_parameters(self.tables.dead_matter, "dead_wood", "1", "dead wood per biomass")
        parameters += rows_as_parameters(self.tables.dead_matter, "litter", "1", "litter per biomass")
        return parameters + rows_as_parameters(self.tables.grass, "t_c_ha", "t C/ha", "grass")

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return self.shared_parameters()
        row = self.tables.flows.loc[ef_class(flow)]
        parameters = [Parameter("biomass stock", row.stock, "", row.source, row.status)]
        if row.stock in ("annual_crop", "perennial", "hedgerow"):
            crops = self.tables.crops.loc[list(dict.fromkeys(_crop_names(row.stock, self.options.perennial)))]
            parameters += rows_as_parameters(crops, "t_c_ha", "t C/ha", "stock")
        return parameters


def _with_mapped_reference(stocks: Mapping[str, Array], reference: Array) -> dict[str, Array]:
    """The stocks that a map of the natural vegetation's carbon changes."""
    ratio = reference / stocks["primary"]
    primary = np.where(np.isnan(ratio), np.nan, reference)
    scaled = {name: stocks[name] * ratio for name in ("secondary", "shrub")}
    return {"reference": primary, "primary": primary, **scaled}


def _reference_of_biome(stocks: Mapping[str, Array], biome: Array) -> Array:
    savanna = SAVANNA_TREES * stocks["primary"] + (1 - SAVANNA_TREES) * stocks["grass"]
    is_open = [biome == SAVANNA_BIOME, np.isin(biome, GRASS_BIOMES), biome == SHRUB_BIOME]
    return np.select(is_open, [savanna, stocks["grass"], stocks["shrub"]], stocks["primary"])


def _warn_of_unlike_options(context: Context) -> None:
    """Warn where the carbon indicators differ in an option of their stocks.

    Each indicator has options of its own, and a user may well expect one's to hold for all.
    """
    stated = {name: options or {} for name, options in context.settings["indicators"].items()}
    sharing = [name for name in ("biomass_carbon", "luc_co2", "recent_luc_co2") if isinstance(stated.get(name), dict)]
    for option, field in StockOptions.model_fields.items():
        if len({str(stated[name].get(option, field.default)) for name in sharing}) > 1:
            warn(f"{listing(sharing)}: {option} differs between them, and so do their stocks. State it alike for each.")


def build_stocks(options: StockOptions, context: Context) -> Stocks:
    problems = Problems()
    tables = StockTables(
        forests=parameter_table("biomass_forest", ["gez", "continent"], options, "forests", problems),
        dead_matter=bundled("biomass_dead_matter").set_index("climate_zone"),
        grass=bundled("biomass_grass").set_index("climate_zone"),
        crops=bundled("biomass_crops").set_index("crop"),
        flows=parameter_table("biomass_flows", ["land_class"], options, "flows", problems),
    )
    problems.raise_any()
    _warn_of_unlike_options(context)
    continents = Continents.of(context.region, options.continent)
    return Stocks(options, tables, _stock_tables(tables, options), continents, context.uses)
