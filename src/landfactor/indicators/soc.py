"""Soil organic carbon: the stock lost under a land use, from IPCC's stock change factors."""

import re
from collections.abc import Hashable

import numpy as np
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath, Settings
from landfactor.errors import LandfactorError, suggestion, warn
from landfactor.flows import land_classes
from landfactor.indicators.parameter_tables import look_up, parameter_table, rows_as_parameters, zone_names
from landfactor.indicators.protocol import Assessment, Indicator, Land, Parameter

LOWEST = "lowest of children"
KG_M2_PER_T_HA = 0.1
MOST_FACTOR = 3  # IPCC's largest is 1.44


def _plausible(factors: Array, term: str) -> Array:
    if (factors > MOST_FACTOR).any():
        raise LandfactorError(
            f'"{term}" multiplies the stock by {np.nanmax(factors):g}. Give a factor, as in 0.7 for 70%.'
        )
    return factors


class SocOptions(Settings):
    factors: FilePath | None = Field(None, description="Rows of level, climate_zone, value and error_pct")
    flows: FilePath | None = Field(
        None, description='Rows of land_class and rule, as in "set_aside x no_tillage" or 0.5'
    )
    stocks: FilePath | None = Field(None, description="Rows of climate_zone, soil_class, stock_t_ha and error_pct")


class Soc(Indicator):
    name, title = "soc", "Soil organic carbon"
    unit, result_unit, customary = "kg C/m2", "kg C yr", ("t C/ha", 10.0)
    citation = "IPCC 2019 Refinement, volume 4; De Laurentiis et al. 2024; Horn et al. 2022, section 5.2"
    inputs_help = (
        "`soc_reference` or `soil_class`, and `climate_zone`; or `soc_reference`, `soc_current` and `land_use`"
    )
    Options = SocOptions
    limits = (
        "Tier 1 factors for mineral soil to 30 cm, with medium input. Peat is not treated apart.",
        "Forest is 0 whatever its management. Paved land follows GLAM, not IPCC's 0.8.",
        "Polar zones take the boreal factors. The interval holds IPCC's stated errors alone, not the stock map's.",
    )

    def declare(self) -> None:
        self.from_map = "soc_reference" in self.need(
            "soc_reference", ("soc_reference",), ("soil_class", "climate_zone")
        )
        self.is_measured = "soc_current" in self.need("soc_current", ("soc_current",), ("climate_zone",))
        if self.is_measured:
            self.require("land_use")
        self.factors = parameter_table(self, "factors", "soc_factors", ["level", "climate_zone"])
        self.rules = parameter_table(self, "flows", "soc_flows", ["land_class"])
        self.stocks = parameter_table(self, "stocks", "soc_stocks", ["climate_zone", "soil_class"])
        self.scaling: dict[str, tuple[Array, Array]] = {}
        for flow in land_classes():
            with self.problems.collect("flows"):
                self._scaling(flow)

    def _level(self, term: str) -> tuple[Array, Array]:
        zones = zone_names("climate_zone")
        if re.fullmatch(r"\d+([.,]\d*)?", term):
            return _plausible(np.full(len(zones), float(term.replace(",", "."))), term), np.zeros(len(zones))
        levels = self.factors.index.levels[0]
        if term not in levels:
            raise LandfactorError(f'"{term}" is no level of the factor table. {suggestion(term, levels)}')
        rows = self.factors.loc[term]
        rows = rows.reindex([zone if zone in rows.index else zone.replace("polar", "boreal") for zone in zones])
        return _plausible(rows.value.to_numpy(float), term), rows.error_pct.fillna(0).to_numpy(float) / 100

    def _terms(self, flow: str) -> list[str]:
        return re.split(r"\s+[x×]\s+|\s*\*\s*", str(self.rules.rule[flow]))

    def _scaling(self, flow: str) -> tuple[Array, Array]:
        """F_LU x F_MG x F_I in each climate zone, and its relative error."""
        if flow not in self.scaling:
            if self.rules.rule[flow].lower() == LOWEST:
                children = [self._scaling(name) for name, found in land_classes().items() if found.parent == flow]
                if not children:
                    raise LandfactorError(f'"{flow}" has no children. Give it a rule of its own.')
                values, errors = np.array(children).transpose(1, 0, 2)
                self.scaling[flow] = values.min(0), np.take_along_axis(errors, values.argmin(0)[None], 0)[0]
            else:
                values, errors = np.array([self._level(term) for term in self._terms(flow)]).transpose(1, 0, 2)
                self.scaling[flow] = values.prod(0), np.sqrt((errors**2).sum(0))
        return self.scaling[flow]

    def survey(self, land: Land) -> dict[str, Array]:
        if self.is_measured:
            return {}
        polar = [number for number, zone in enumerate(zone_names("climate_zone")) if zone.startswith("polar")]
        return {"polar": np.array(np.isin(land.layers["climate_zone"], polar).sum())}

    def settle(self, totals: dict[str, Array]) -> None:
        if totals.get("polar", 0) and not any("polar" in zone for zone in self.factors.index.levels[1]):
            warn(f"soc: {totals['polar']:,} pixels are polar, where IPCC has no factors; they take the boreal ones.")

    def signature(self, flow: str) -> Hashable:
        return self.is_measured or np.array(self.scaling[flow]).tobytes()

    def is_observed(self, flow: str) -> bool:
        return self.is_measured

    def _default_stock(self, land: Land, column: str) -> Array:
        table = (
            self.stocks[column].unstack().reindex(index=zone_names("climate_zone"), columns=zone_names("soil_class"))
        )
        padded = np.pad(table.to_numpy(float), (0, 1), constant_values=np.nan)
        return padded[land.layers["climate_zone"], land.layers["soil_class"]]

    def assess(self, land: Land) -> Assessment:
        stock = (
            land.layers["soc_reference"] if self.from_map else self._default_stock(land, "stock_t_ha") * KG_M2_PER_T_HA
        )
        if self.is_measured:
            return Assessment(stock, lambda _: land.layers["soc_current"])
        zones = land.layers["climate_zone"]
        stock_error = 0 if self.from_map else np.nan_to_num(self._default_stock(land, "error_pct")) / 100

        def half_width(flow: str) -> Array:
            scaling, error = (look_up(values, zones) for values in self.scaling[flow])
            return stock * np.hypot(scaling * error, (1 - scaling) * stock_error)

        return Assessment(stock, lambda flow: stock * look_up(self.scaling[flow][0], zones), half_width=half_width)

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return [] if self.from_map else rows_as_parameters(self.stocks, "stock_t_ha", "t C/ha", "default stock")
        if self.is_measured:
            return []
        rule = self.rules.loc[flow]
        levels = self.factors[self.factors.index.get_level_values(0).isin(self._terms(flow))]
        found = [
            Parameter("rule", rule.rule, "1", rule.source, rule.status),
            *rows_as_parameters(levels, "value", "1", "factor"),
        ]
        if rule.rule.lower() == LOWEST:
            pairs = zip(zone_names("climate_zone"), self.scaling[flow][0])
            found += [
                Parameter(f"factor ({zone})", float(value), "1", "The lowest child's", "derived")
                for zone, value in pairs
            ]
        return found
