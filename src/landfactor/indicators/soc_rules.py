"""From a flow's rule, as in "set_aside x no_tillage", to the share of the soil's carbon that it keeps."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, suggestion
from landfactor.flows import land_classes
from landfactor.indicators.method import Parameter
from landfactor.indicators.parameter_tables import rows_as_parameters
from landfactor.indicators.zones import ByZone
from landfactor.sources.legends import zone_names

LOWEST = "lowest of children"
MOST_FACTOR = 3  # IPCC's largest is 1.44


class Scaling(NamedTuple):
    """F_LU x F_MG x F_I in each climate zone, and the relative half width of its 95% range."""

    factor: ByZone
    error: ByZone


def _plausible(factors: Array, term: str) -> Array:
    if (factors > MOST_FACTOR).any():
        raise LandfactorError(
            f'"{term}" multiplies the stock by {np.nanmax(factors):g}. Give a factor, as in 0.7 for 70%.'
        )
    return factors


@dataclass(frozen=True)
class Rules:
    levels: pd.DataFrame  # by level and climate zone
    flows: pd.DataFrame  # by land class

    def _terms(self, flow: str) -> list[str]:
        return re.split(r"\s+[x×]\s+|\s*\*\s*", str(self.flows.rule[flow]))

    def _is_lowest_child(self, flow: str) -> bool:
        return self.flows.rule[flow].lower() == LOWEST

    def _level(self, term: str) -> tuple[Array, Array]:
        """A number's or a level's factor in each zone, and its relative error."""
        zones = zone_names("climate_zone")
        if re.fullmatch(r"\d+([.,]\d*)?", term):
            factor = np.full(len(zones), float(term.replace(",", ".")))
            return _plausible(factor, term), np.zeros(len(zones))
        known = self.levels.index.levels[0]
        if term not in known:
            raise LandfactorError(f'"{term}" is no level of the factor table. {suggestion(term, known)}')
        rows = self.levels.loc[term]
        rows = rows.reindex([zone if zone in rows.index else zone.replace("polar", "boreal") for zone in zones])
        return _plausible(rows.value.to_numpy(float), term), rows.error_pct.fillna(0).to_numpy(float) / 100

    def _lowest_child(self, flow: str) -> Scaling:
        children = [self.scaling(name) for name, found in land_classes().items() if found.parent == flow]
        if not children:
            raise LandfactorError(f'"{flow}" has no children. Give it a rule of its own.')
        factors = np.array([child.factor.values for child in children])
        errors = np.array([child.error.values for child in children])
        lowest = factors.argmin(0)[None]
        return Scaling(ByZone.of(factors.min(0)), ByZone.of(np.take_along_axis(errors, lowest, 0)[0]))

    def scaling(self, flow: str) -> Scaling:
        if self._is_lowest_child(flow):
            return self._lowest_child(flow)
        factors, errors = zip(*(self._level(term) for term in self._terms(flow)))
        return Scaling(ByZone.of(np.prod(factors, 0)), ByZone.of(np.sqrt(np.square(errors).sum(0))))

    def zones_without_factors(self) -> list[int]:
        """The polar ones, unless the user's table has them."""
        if any("polar" in zone for zone in self.levels.index.levels[1]):
            return []
        return [number for number, zone in enumerate(zone_names("climate_zone")) if zone.startswith("polar")]

    def parameters(self, flow: str) -> list[Parameter]:
        rule = self.flows.loc[flow]
        levels = self.levels[self.levels.index.get_level_values(0).isin(self._terms(flow))]
        found = [Parameter("rule", rule.rule, "1", rule.source, rule.status)]
        found += rows_as_parameters(levels, "value", "1", "factor")
        if self._is_lowest_child(flow):
            for zone, value in zip(zone_names("climate_zone"), self.scaling(flow).factor.values):
                found.append(Parameter(f"factor ({zone})", float(value), "1", "The lowest child's", "derived"))
        return found
