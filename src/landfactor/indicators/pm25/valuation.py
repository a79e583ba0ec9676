"""PM2.5 removal in years of healthy life, and in money."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, ValidationInfo

from landfactor.arrays import Array
from landfactor.config.schema import absolute
from landfactor.errors import LandfactorError, listing
from landfactor.geo.regions import Region, country_code
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Assessment, Context, Land, Parameter, Parts, Uncertain, option_parameter
from landfactor.indicators.protocol import Indicator, Options, Setup, Unit
from landfactor.tables.reader import read_table

BASE = "pm25_removal"
LIKE_AN_EMISSION = "A kilogram removed is valued like one emitted, wherever and whenever it is removed."
_SCALED = ("value", "std", "p05", "p95", "reference", "current", "ci95_low", "ci95_high")


def _rate(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return absolute(str(value), (info.context or {})["folder"])
    rates = value.values() if isinstance(value, dict) else [value]
    if not all(isinstance(rate, int | float) and not isinstance(rate, bool) and 0 <= rate < np.inf for rate in rates):
        raise ValueError("give a number of 0 or more, a table of location and value, or location: value pairs.")
    return {str(name): rate for name, rate in value.items()} if isinstance(value, dict) else value


Rate = Annotated[Any, PlainValidator(_rate)]


class HealthOptions(Options):
    daly_per_kg: Rate = Field(6.29e-4, description="A number, or a table of location and value")


class CostOptions(Options):
    price: Rate = Field(
        description="For a kg: a number, or a table of location and value. 150 EUR holds for Flanders only."
    )
    currency: Annotated[str, Field(pattern=r"^[A-Za-z]\w{0,11}$")] = Field("EUR", description="Names the unit")


@dataclass(frozen=True)
class Valuation:
    """The removal times a rate for each location."""

    removal: Calculation
    rates: pd.Series
    stated: Parameter

    def variant(self, flow: str) -> Hashable:
        return self.removal.variant(flow)

    def is_observed(self, flow: str) -> bool:
        return self.removal.is_observed(flow)

    def assess(self, land: Land) -> Assessment:
        removal = land.bases[BASE].assessment
        rate = land.cover.by_pixel(self.rates.to_numpy()[land.cover.location])

        def error_terms(variant: Hashable, parts: Parts) -> Array:
            assert removal.error_terms is not None
            return removal.error_terms(variant, parts._replace(km2=parts.km2 * rate[parts.pixel]))

        return Assessment(
            reference=removal.reference * rate,
            under=lambda variant: removal.under(variant) * rate,
            reasons=removal.reasons,
            error_terms=error_terms if removal.error_terms else None,
        )

    def interval(self, terms: Array) -> tuple[Array, Array]:
        assert isinstance(self.removal.method, Uncertain)
        return self.removal.method.interval(terms)

    def revised(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """A border pixel mixes two rates, but each location's row has only its own."""
        own = table.index[~table.is_overall]
        columns = [column for column in _SCALED if column in table]
        rates = self.rates[own.get_level_values("location")].to_numpy()
        table.loc[own, columns] = tables[BASE].loc[own, columns].mul(rates, axis=0)
        return table

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return []
        if isinstance(self.stated.value, str | dict):
            name = self.stated.name
            return [self.stated._replace(name=f"{name} ({place})", value=rate) for place, rate in self.rates.items()]
        return [self.stated]


def _by_location(given: str | dict[str, float], option: str, region: Region) -> list[float]:
    if isinstance(given, str):
        columns = ("location", "country"), ("value", option)
        table = read_table(given, columns)
        pairs = list(zip(table.text(columns[0]), table.numbers(columns[1])))
    else:
        pairs = list(given.items())
    rates = {(region.are_countries and country_code(name)) or name: rate for name, rate in pairs}
    if len(rates) < len(pairs) or any(rate < 0 for rate in rates.values()):
        raise LandfactorError(f"{option}: has a location twice, or a negative value. Correct it.")
    if "GLO" not in rates and (lacking := [name for name in region.ids if name not in rates]):
        raise LandfactorError(f"{option}: has no value for {listing(lacking)}. Add them, or a GLO row.")
    return [rates[name if name in rates else "GLO"] for name in region.ids]


def _build(option: str, options: Options, context: Context) -> Valuation:
    given = getattr(options, option)
    rates = _by_location(given, option, context.region) if isinstance(given, str | dict) else given
    unit = f"{getattr(options, 'currency', 'DALY')}/kg"
    stated = option_parameter(options, option, unit, "ReCiPe 2016, global", "confirmed")
    return Valuation(context.base(BASE), pd.Series(rates, context.region.ids, float), stated)


def _unit_of(amount: str) -> Unit:
    return Unit(f"{amount}/(m2 yr)", result=amount, customary=f"{amount}/ha/yr")


def _in_currency(indicator: Indicator, options: CostOptions, setup: Setup) -> Indicator:
    return replace(indicator, unit=_unit_of(options.currency))


PM25_HEALTH = Indicator(
    name="pm25_health",
    title="Health effect of PM2.5 removal",
    summary=(
        "The years of healthy life that are lost because a land use takes less fine dust from the air than the "
        "natural vegetation would."
    ),
    citation="ReCiPe 2016; Schaubroeck 2014, chapter 4",
    unit=_unit_of("DALY"),
    inputs=[],
    inputs_help="Those of `pm25_removal`, which the run adds by itself",
    bases=[BASE],
    combination="rate",
    limits=(LIKE_AN_EMISSION, "Published values for Sweden alone span 3e-6 to 3e-4 DALY/kg."),
    options=HealthOptions,
    build=partial(_build, "daly_per_kg"),
)
PM25_COST = replace(
    PM25_HEALTH,
    name="pm25_cost",
    title="Value of PM2.5 removal",
    summary=(
        "The cost of the fine dust that a land use leaves in the air, and that the natural vegetation would catch."
    ),
    citation="Schaubroeck et al. 2014",
    unit=_unit_of("EUR"),
    limits=(LIKE_AN_EMISSION,),
    options=CostOptions,
    adapt=_in_currency,
    build=partial(_build, "price"),
)
