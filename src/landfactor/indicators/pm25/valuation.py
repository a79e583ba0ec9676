"""PM2.5 removal in years of healthy life, and in money."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, ValidationInfo

from landfactor.arrays import Array
from landfactor.config.schema import Settings, absolute
from landfactor.errors import LandfactorError, listing
from landfactor.geo.regions import Region, country_code
from landfactor.indicators.pm25.removal import Pm25Removal
from landfactor.indicators.protocol import Assessment, Choice, Indicator, Land, Parameter
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Period
from landfactor.tables.reader import read_table

LIKE_AN_EMISSION = "A kilogram removed is valued like one emitted, wherever and whenever it is removed."
_SCALED = ["value", "std", "p05", "p95", "reference", "current"]


def _rate(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return absolute(str(value), (info.context or {})["folder"])
    rates = value.values() if isinstance(value, dict) else [value]
    if not all(isinstance(rate, int | float) and not isinstance(rate, bool) and 0 <= rate < np.inf for rate in rates):
        raise ValueError("give a number of 0 or more, a table of location and value, or location: value pairs.")
    return {str(name): rate for name, rate in value.items()} if isinstance(value, dict) else value


Rate = Annotated[Any, PlainValidator(_rate)]


class _Valued(Indicator):
    """The removal times a rate for each location."""

    rate_option: ClassVar[str]
    inputs_help = "Those of `pm25_removal`, which the run adds by itself"
    default_flows = Pm25Removal.default_flows

    def base_names(self) -> tuple[str, ...]:
        return (Pm25Removal.name,)

    @property
    def base(self) -> Indicator:
        return self.bases[Pm25Removal.name]

    def _by_location(self, given: Any, region: Region) -> list[float]:
        pairs = list(given.items()) if isinstance(given, dict) else []
        if isinstance(given, str):
            self.files.append(given)
            columns = ("location", "country"), ("value", self.rate_option)
            table = read_table(given, columns)
            pairs = list(zip(table.text(columns[0]), table.numbers(columns[1])))
        rates = {(region.are_countries and country_code(name)) or name: rate for name, rate in pairs}
        if len(rates) < len(pairs) or any(rate < 0 for rate in rates.values()):
            raise LandfactorError(f"{self.rate_option}: has a location twice, or a negative value. Correct it.")
        if "GLO" not in rates and (lacking := [name for name in region.ids if name not in rates]):
            raise LandfactorError(f"{self.rate_option}: has no value for {listing(lacking)}. Add them, or a GLO row.")
        return [rates[name if name in rates else "GLO"] for name in region.ids]

    def connect(self, region: Region, period: Period, inputs: Mapping[str, Input]) -> None:
        given = getattr(self.options, self.rate_option)
        rates = self._by_location(given, region) if isinstance(given, str | dict) else given
        self.rates = pd.Series(rates, region.ids, float)

    def variant(self, flow: str) -> str:
        return self.base.variant(flow)

    def is_observed(self, flow: str) -> bool:
        return self.base.is_observed(flow)

    def part_shares(self, land: Land) -> dict[str, Array] | None:
        return self.base.part_shares(land)

    def choose(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> Choice | None:
        return self.base.choose(flow, occurs, by_region)

    def assess(self, land: Land) -> Assessment:
        removal, rate = self.base.assess(land), land.cover.by_pixel(self.rates.to_numpy()[land.cover.location])
        return Assessment(
            removal.reference * rate, lambda variant: removal.quality(variant) * rate, reasons=removal.reasons
        )

    def revise(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """A border pixel mixes two rates, but each location's row has only its own."""
        own = table.index[~table.is_overall]
        rates = self.rates[own.get_level_values("location")].to_numpy()
        table.loc[own, _SCALED] = tables[Pm25Removal.name].loc[own, _SCALED].mul(rates, axis=0)
        return table

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return []
        stated = self.option(self.rate_option, f"{self.result_unit}/kg", "ReCiPe 2016, global", "confirmed")
        if isinstance(stated.value, str | dict):
            return [stated._replace(name=f"{stated.name} ({name})", value=rate) for name, rate in self.rates.items()]
        return [stated]


class HealthOptions(Settings):
    daly_per_kg: Rate = Field(6.29e-4, description="A number, or a table of location and value")


class Pm25Health(_Valued):
    name, title = "pm25_health", "Health effect of PM2.5 removal"
    unit, result_unit, customary = "DALY/(m2 yr)", "DALY", ("DALY/ha/yr", 1e4)
    citation = "ReCiPe 2016; Schaubroeck 2014, chapter 4"
    Options, rate_option = HealthOptions, "daly_per_kg"
    limits = (LIKE_AN_EMISSION, "Published values for Sweden alone span 3e-6 to 3e-4 DALY/kg.")


class CostOptions(Settings):
    price: Rate = Field(
        description="For a kg: a number, or a table of location and value. 150 EUR holds for Flanders only."
    )
    currency: Annotated[str, Field(pattern=r"^[A-Za-z]\w{0,11}$")] = Field("EUR", description="Names the unit")


class Pm25Cost(_Valued):
    name, title = "pm25_cost", "Value of PM2.5 removal"
    unit, result_unit, customary = "EUR/(m2 yr)", "EUR", ("EUR/ha/yr", 1e4)
    citation = "Schaubroeck et al. 2014"
    Options, rate_option = CostOptions, "price"
    limits = (LIKE_AN_EMISSION,)

    def declare(self) -> None:
        money = self.options.currency
        self.unit, self.result_unit, self.customary = f"{money}/(m2 yr)", money, (f"{money}/ha/yr", 1e4)
