"""PM2.5 removal in years of healthy life, and in money."""

from collections.abc import Hashable, Mapping, Sequence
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
from landfactor.geo.parts import Parts
from landfactor.geo.places import countries_of, known_places, place_code
from landfactor.geo.regions import Region, country_code
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.pm25.canopy.method import AGAINST_THE_TALLEST
from landfactor.indicators.pm25.canopy.ranges import widened_to_zero
from landfactor.indicators.protocol import Indicator, Options, Setup, Unit
from landfactor.parameters import bundled
from landfactor.tables.reader import read_table

BASE = "pm25_removal"
BY_COUNTRY = "country"
LIKE_AN_EMISSION = "A kilogram removed is valued like one emitted, wherever and whenever it is removed."
_SCALED = ("value", "std", "p05", "p95", "reference", "current", "ci95_low", "ci95_high")


def _rate(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | Path):
        return absolute(str(value), (info.context or {})["folder"])
    rates = value.values() if isinstance(value, dict) else [value]
    if not all(isinstance(rate, int | float) and not isinstance(rate, bool) and 0 <= rate < np.inf for rate in rates):
        raise ValueError("give a number of 0 or more, a table of location and value, or location: value pairs.")
    return {str(name): rate for name, rate in value.items()} if isinstance(value, dict) else value


def _health_rate(value: Any, info: ValidationInfo) -> Any:
    return value if isinstance(value, str) and value == BY_COUNTRY else _rate(value, info)


Rate = Annotated[Any, PlainValidator(_rate)]


class HealthOptions(Options):
    daly_per_kg: Annotated[Any, PlainValidator(_health_rate)] = Field(
        6.29e-4,
        description="A number; a table of location and value; or `country`, GLAM's rates and version 2's default",
    )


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
    stated: Sequence[Parameter]

    def variant(self, flow: str) -> Hashable:
        return self.removal.variant(flow)

    def is_observed(self, flow: str) -> bool:
        return self.removal.is_observed(flow)

    def assess(self, land: Land) -> Assessment:
        removal = land.bases[BASE].assessment
        rate_of_part = self.rates.to_numpy()[land.cover.location]
        has_one_rate = rate_of_part.min() == rate_of_part.max()
        rate = np.full(len(land), rate_of_part[0]) if has_one_rate else land.cover.by_pixel(rate_of_part)

        def error_terms(variant: Hashable, parts: Parts) -> Array:
            assert removal.error_terms is not None
            return removal.error_terms(variant, parts._replace(km2=parts.km2 * rate.take(parts.pixel)))

        return Assessment(
            reference=removal.reference * rate,
            under=lambda variant: removal.under(variant) * rate,
            reasons=removal.reasons,
            error_terms=error_terms if removal.error_terms else None,
            sites=removal.sites if has_one_rate else None,
        )

    def interval(self, terms: Array) -> tuple[Array, Array]:
        assert self.removal.steps.interval is not None
        return self.removal.steps.interval(terms)

    def revised(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """The table, in which each location's row has only its own rate, though a border pixel mixes two."""
        own_rows = table.index[~table.is_overall]
        columns = [column for column in _SCALED if column in table]
        rates = self.rates[own_rows.get_level_values("location")].to_numpy()
        table.loc[own_rows, columns] = tables[BASE].loc[own_rows, columns].mul(rates, axis=0)
        if "remark" not in tables[BASE]:
            return table
        is_widened = tables[BASE].remark.reindex(table.index) == AGAINST_THE_TALLEST
        return widened_to_zero(table, is_widened.to_numpy(), AGAINST_THE_TALLEST)

    def parameters(self, flow: str | None) -> list[Parameter]:
        return list(self.stated) if flow is None else []


def _by_location(given: str | dict[str, float], option: str, region: Region) -> list[float]:
    if isinstance(given, str):
        columns = ("location", "country"), ("value", option)
        table = read_table(given, columns)
        pairs = list(zip(table.text(columns[0]), table.numbers(columns[1])))
    else:
        pairs = list(given.items())
    own_ids = set(region.ids)
    rates = {name if name in own_ids else country_code(name) or place_code(name) or name: rate for name, rate in pairs}
    if len(rates) < len(pairs) or any(rate < 0 for rate in rates.values()):
        raise LandfactorError(f"{option}: has a location twice, or a negative value. Correct it.")
    row_of_location = [
        next(filter(rates.__contains__, (*names, "GLO")), "") for names in zip(region.ids, region.countries)
    ]
    if lacking := [name for name, row in zip(region.ids, row_of_location) if not row]:
        raise LandfactorError(f"{option}: has no value for {listing(lacking)}. Add them, or a GLO row.")
    return [rates[row] for row in row_of_location]


def _glams_rates(region: Region) -> list[Parameter]:
    """For each location its country's rate; for a region its countries' mean by area; and else the median."""
    table = bundled("pm25_daly_rates").set_index("location")
    rates = table.daly_per_kg.to_dict()
    median = float(table.daly_per_kg.median())
    source = table.source.iloc[0]
    parameters = []
    for location, country in zip(region.ids, region.countries):
        if country in rates:
            rate = rates[country]
            origin = (source, table.status[country])
        elif region.are_named and not country:
            members = countries_of(location)
            km2 = [known_places()[member].km2 for member in members]
            rate = float(np.average([rates.get(member, median) for member in members], weights=km2))
            origin = (f"The mean of its countries, by area. {source}", "derived")
        else:
            rate = median
            origin = (f"The median of all countries, for want of its own. {source}", "assumed")
        parameters.append(Parameter(f"daly_per_kg ({location})", rate, "DALY/kg", *origin))
    return parameters


def _build(option: str, options: Options, context: Context) -> Valuation:
    given = getattr(options, option)
    region = context.region
    unit = f"{getattr(options, 'currency', 'DALY')}/kg"
    stated = [option_parameter(options, option, unit, "ReCiPe 2016, global", "confirmed")]
    if given == BY_COUNTRY:
        stated = _glams_rates(region)
    elif isinstance(given, str | dict):
        of_locations = zip(region.ids, _by_location(given, option, region))
        stated = [stated[0]._replace(name=f"{option} ({location})", value=rate) for location, rate in of_locations]
    rates = np.broadcast_to([parameter.value for parameter in stated], len(region.ids))
    return Valuation(context.base(BASE), pd.Series(rates, region.ids, float), stated)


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
