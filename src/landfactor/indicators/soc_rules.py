"""From a flow's rule, as in "set_aside x no_tillage", to the share of the soil's carbon that it keeps."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, suggestion
from landfactor.flows import land_classes, lineage
from landfactor.indicators.method import Parameter
from landfactor.indicators.parameter_tables import rows_as_parameters
from landfactor.indicators.zones import ByZone
from landfactor.parameters import bundled
from landfactor.sources.legends import zone_names

LOWEST = "lowest of children"
CAPPED = ", at most 1"  # may end a rule
CLEAR_CUT_RULE = "secondary_forest x clear_cut"
CLEAR_CUT_MOST_LOSS = Parameter(
    "most loss in the range", 0.3, "1", "Judgement, to span Larsson et al. 2025 and Liao et al. 2010", "assumed"
)
_GRASSLAND = (
    "GLAM takes grassland as undegraded, so it loses no carbon. Its parent class takes the loss of its worst child, "
    "which is pasture."
)
_IMPROVED = "GLAM takes this for IPCC's improved grassland, which holds more carbon than natural land; hence a credit."
_REMARKS = {
    "grassland": _GRASSLAND,
    "grassland, for livestock grazing": _GRASSLAND,
    "pasture/meadow, extensive": _IMPROVED,
    "urban, green areas": _IMPROVED,
}
MOST_FACTOR = 3  # IPCC's largest is 1.44


class Scaling(NamedTuple):
    """F_LU x F_MG x F_I in each climate zone, and the relative half width of its 95% range."""

    factor: ByZone
    error: ByZone
    most_loss: float | None = None  # of the stock; if set, the range runs from no loss to this instead


def _children(flow: str) -> list[str]:
    return [name for name, land_class in land_classes().items() if land_class.parent == flow]


def _is_number(term: str) -> bool:
    return bool(re.fullmatch(r"\d+([.,]\d*)?", term))


def _plausible(factors: Array, term: str) -> Array:
    if (factors > MOST_FACTOR).any():
        raise LandfactorError(
            f'"{term}" multiplies the stock by {np.nanmax(factors):g}. Give a factor, as in 0.7 for 70%.'
        )
    return factors


@dataclass(frozen=True)
class SocRules:
    levels: pd.DataFrame  # by level and climate zone
    flows: pd.DataFrame  # by land class
    follows_glam: bool  # for grassland and pasture
    _scalings: dict[str, Scaling] = field(default_factory=dict, repr=False)  # each is asked for many times

    def _terms(self, flow: str) -> list[str]:
        return re.split(r"\s+[x×]\s+|\s*\*\s*", str(self.flows.rule[flow]).removesuffix(CAPPED))

    def _is_lowest_child(self, flow: str) -> bool:
        return self.flows.rule[flow].lower() == LOWEST

    def _is_capped(self, flow: str) -> bool:
        return self.flows.rule[flow].endswith(CAPPED)

    def _most_loss(self, flow: str) -> float | None:
        is_clear_cut = "forest, intensive" in lineage(flow) and self.flows.rule[flow] == CLEAR_CUT_RULE
        return float(CLEAR_CUT_MOST_LOSS.value) if is_clear_cut else None

    def _level(self, term: str) -> tuple[Array, Array]:
        """A number's or a level's factor in each zone, and its relative error."""
        zones = zone_names("climate_zone")
        if _is_number(term):
            factor = np.full(len(zones), float(term.replace(",", ".")))
            return _plausible(factor, term), np.zeros(len(zones))
        known = self.levels.index.levels[0]
        if term not in known:
            raise LandfactorError(f'"{term}" is no level of the factor table. {suggestion(term, known)}')
        rows = self.levels.loc[term]
        rows = rows.reindex([zone if zone in rows.index else zone.replace("polar", "boreal") for zone in zones])
        # A blank error is IPCC's nominal level, or a forest study that states none, and then there is no range.
        is_forest_study = term in set(bundled("soc_forest_factors").level)
        errors = rows.error_pct if is_forest_study else rows.error_pct.fillna(0)
        return _plausible(rows.value.to_numpy(float), term), errors.to_numpy(float) / 100

    def _lowest_child(self, flow: str) -> Scaling:
        children = [self.scaling(name) for name in _children(flow)]
        if not children:
            raise LandfactorError(f'"{flow}" has no children. Give it a rule of its own.')
        factors = np.array([child.factor.values for child in children])
        errors = np.array([child.error.values for child in children])
        for child in children:
            if child.most_loss and (child.factor.values == factors.min(0)).all():
                return child
        lowest = factors.argmin(0)[None]
        return Scaling(ByZone.of(factors.min(0)), ByZone.of(np.take_along_axis(errors, lowest, 0)[0]))

    def scaling(self, flow: str) -> Scaling:
        if flow not in self._scalings:
            self._scalings[flow] = self._worked_out(flow)
        return self._scalings[flow]

    def _worked_out(self, flow: str) -> Scaling:
        if self._is_lowest_child(flow):
            return self._lowest_child(flow)
        factors, errors = zip(*(self._level(term) for term in self._terms(flow)))
        factor = np.prod(factors, 0).clip(max=1 if self._is_capped(flow) else np.inf)
        return Scaling(ByZone.of(factor), ByZone.of(np.sqrt(np.square(errors).sum(0))), self._most_loss(flow))

    def zones_without_factors(self) -> list[int]:
        """The places of the climate zones that have no factors: the polar ones, unless the user's table has them."""
        if any("polar" in zone for zone in self.levels.index.levels[1]):
            return []
        return [number for number, zone in enumerate(zone_names("climate_zone")) if zone.startswith("polar")]

    def _setter(self, flow: str, zone: int) -> str:
        """The descendant whose rule gives a flow its factor in a zone."""
        if not self._is_lowest_child(flow):
            return flow
        return self._setter(min(_children(flow), key=lambda child: self.scaling(child).factor.values[zone]), zone)

    def _in_words(self, flow: str) -> str:
        if self._is_lowest_child(flow):
            return "In each climate zone it keeps as little carbon as the worst of its child classes."
        terms = self._terms(flow)
        if len(terms) == 1 and _is_number(terms[0]):
            return f"It keeps {float(terms[0].replace(',', '.')):.0%} of the reference stock."
        named = " and ".join(term if _is_number(term) else f'"{term.replace("_", " ")}"' for term in terms)
        return (
            f"It keeps the reference stock times the climate zone's factor for {named}{CAPPED * self._is_capped(flow)}."
        )

    def remark(self, flow: str) -> str:
        """Why the flow's factor may surprise, or "".

        The remarks explain GLAM's bundled rules, so only those have one.
        """
        return _REMARKS.get(flow, "") if self.follows_glam and self.flows.status[flow] != "user" else ""

    def parameters(self, flow: str) -> list[Parameter]:
        rule = self.flows.loc[flow]
        levels = self.levels[self.levels.index.get_level_values(0).isin(self._terms(flow))]
        parameters = [Parameter("rule", rule.rule, "1", rule.source, rule.status)]
        parameters.append(Parameter("in words", self._in_words(flow), "", rule.source, rule.status))
        parameters += rows_as_parameters(levels, "value", "1", "factor")
        if self.scaling(flow).most_loss:
            parameters.append(CLEAR_CUT_MOST_LOSS)
        if self._is_lowest_child(flow):
            for place, value in enumerate(self.scaling(flow).factor.values):
                source = f'Set by "{self._setter(flow, place)}", the lowest child there'
                parameters.append(
                    Parameter(f"factor ({zone_names('climate_zone')[place]})", float(value), "1", source, "derived")
                )
        return parameters
