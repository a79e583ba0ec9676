"""The Soil Quality Index of the Environmental Footprint (Horn et al. 2022, section 2.1.3)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, WrapValidator

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.flows import land_classes
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.index_weights import IndexWeights
from landfactor.indicators.lanca.common import NOT_OFFICIAL, default_cutoffs, is_glam
from landfactor.indicators.lanca.production import Reference
from landfactor.indicators.method import Assessment, Context, Land, Parameter
from landfactor.indicators.placed_rows import Rows
from landfactor.indicators.protocol import Indicator, Options, Setup, Unit
from landfactor.indicators.zones import ByZone
from landfactor.models.soil import index_points
from landfactor.parameters import bundled
from landfactor.tables.reader import read_table

NAME = "soil_quality_index"
PARTS = ("erosion", "mechanical_filtration", "groundwater_regeneration", "biotic_production")
FIFTH = "physicochemical_filtration"
ANY_PART = (*PARTS, FIFTH, "hanpp")
BOUNDS = {"p5": 5, "p95": 95}
Cutoffs = dict[tuple[str, str], Parameter]  # by part and bound


def _word_or_path(value: Any, as_path: Any) -> Any:
    return value if value in ("ef", "computed") else as_path(value)


class IndexOptions(Options):
    cutoffs: Annotated[FilePath, WrapValidator(_word_or_path)] = Field(
        "ef",
        description="`ef`, `computed` (the run's own percentiles, and the default under `lanca: glam`), or rows of "
        "indicator, bound (p5, p95) and value",
    )
    reference: Reference | None = Field(None, description="Sets the option of `biotic_production`")
    weights: Rows = Field(None, description="Rows of indicator, weight, and optionally location and land_class")
    physicochemical: bool = Field(False, description="Add the fifth indicator, as Horn et al. recommend")
    production: Literal["biotic_production", "hanpp"] = Field(
        "biotic_production", description="`hanpp` takes its place, as Horn et al. propose, with the run's own cut-offs"
    )

    @property
    def parts(self) -> tuple[str, ...]:
        parts = tuple(self.production if part == "biotic_production" else part for part in PARTS)
        return (*parts, FIFTH) if self.physicochemical else parts


def _cutoff(part: str, bound: str, value: float, source: str, status: str) -> Cutoffs:
    return {(part, bound): Parameter(f"{bound} of {part}", float(value), "the indicator's", source, status)}


def _users_cutoffs(path: str) -> Cutoffs:
    table = read_table(path, ["indicator", "bound", "value"])
    cutoffs: Cutoffs = {}
    rows = zip(table.text("indicator"), table.text("bound"), table.numbers("value"))
    for row, (written_part, written_bound, value) in enumerate(rows):
        part = written_part.lower().replace(" ", "_")
        bound = written_bound.lower().replace("p05", "p5")
        if part not in ANY_PART or bound not in BOUNDS:
            raise LandfactorError(f"{table.where(row)}: expected a LANCA indicator's name or hanpp, and p5 or p95.")
        cutoffs |= _cutoff(part, bound, value, table.path.name, "user")
    return cutoffs


def _stated_cutoffs(choice: str, is_glam: bool) -> Cutoffs:
    cutoffs: Cutoffs = {}
    if is_glam and choice == "ef":
        raise LandfactorError("cutoffs: EF's do not hold for lanca: glam. Set cutoffs: computed, or give a table.")
    if choice != "computed" and not is_glam:
        for row in bundled("sqi_cutoffs").itertuples():
            cutoffs |= _cutoff(row.indicator, row.bound, row.value, row.source, row.status)
    if choice not in ("ef", "computed"):
        with about("cutoffs"):
            cutoffs |= _users_cutoffs(choice)
    return cutoffs


@dataclass(frozen=True)
class Index:
    parts: Mapping[str, Calculation]
    cutoffs: Cutoffs
    weights: IndexWeights | None

    def _bounds(self, part: str) -> tuple[float, float]:
        return float(self.cutoffs[part, "p5"].value), float(self.cutoffs[part, "p95"].value)

    def vetted(self) -> "Index":
        for part in self.parts:
            low, high = self._bounds(part)
            if not max(0.0, low) < high:
                raise LandfactorError(f"the p95 of {part} must be above 0 and its p5. Give a table of cutoffs.")
        return self

    def is_observed(self, flow: str) -> bool:
        return any(calculation.is_observed(flow) for calculation in self.parts.values())

    def variant(self, flow: str) -> tuple[Hashable, ...]:
        """Each part's variant, with its weight in each location."""
        return tuple(
            (calculation.variant(flow), self.weights and self.weights.by_location(part, flow))
            for part, calculation in self.parts.items()
        )

    def assess(self, land: Land) -> Assessment:
        def points(variants: tuple[tuple[Hashable, ByZone | None], ...]) -> Array:
            total = np.zeros(len(land))
            for part, (variant, weights) in zip(self.parts, variants):
                weight = land.cover.by_pixel(weights.at(land.cover.location)) if weights else 1
                total += weight * index_points(land.bases[part].of(variant), *self._bounds(part))
            return total

        return Assessment(reference=np.zeros(len(land)), under=points)

    def revised(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """The table, with the index and each part's points.

        EF takes the index of a location's factors, not the mean of its pixels' indices.
        """
        points = {
            f"from_{part}": index_points(tables[part].value.reindex(table.index), *self._bounds(part))
            for part in self.parts
        }
        weights = {}
        if self.weights:
            for part in self.parts:
                weights[f"weight_{part}"] = np.array([self.weights.of(part, *key) for key in table.index])
                points[f"from_{part}"] *= weights[f"weight_{part}"]
        total = sum(points.values())
        revised = table.assign(value=total, current=total, **points, **weights)
        return revised.dropna(subset="value")  # HANPP has no row for a forest without a known harvest

    def parameters(self, flow: str | None) -> list[Parameter]:
        return [] if flow else [cutoff for (part, _), cutoff in self.cutoffs.items() if part in self.parts]


@dataclass(frozen=True)
class IndexAwaitingCutoffs(Index):
    """Some cut-offs are percentiles of this run's own factors."""

    def learned(self, tables: Mapping[str, pd.DataFrame]) -> Index:
        cutoffs = dict(self.cutoffs)
        for part in self.parts:
            is_ef_class = tables[part].index.isin(land_classes(), level="flow")
            values = tables[part].value[is_ef_class & ~tables[part].is_overall]
            for bound, percent in BOUNDS.items():
                if (part, bound) not in cutoffs:
                    cutoffs |= _cutoff(part, bound, np.percentile(values, percent), "This run's factors", "derived")
                    warn(f"{NAME}: the cut-offs of {part} are this run's own, so other runs' points don't compare.")
        return Index(self.parts, cutoffs, self.weights).vetted()


def _adapt(indicator: Indicator, options: IndexOptions, setup: Setup) -> Indicator:
    adapted = replace(indicator, bases=options.parts)
    # Such an index must not be taken for EF's.
    if options.production == "hanpp":
        if options.reference:
            raise LandfactorError("reference is that of biotic production, which hanpp replaces. Remove one of them.")
        limits = [limit for limit in indicator.limits if "biotic production" not in limit]
        limits.append("HANPP from maps keeps its own land, which the basis and area show. The other parts do not.")
        citation = "After Horn et al. 2022, sections 2.1.3 and 4.3.2"
        title = "Weighted soil index with HANPP" if options.weights else "Soil index with HANPP"
        return replace(
            adapted, title=title, citation=citation, limits=limits, mark="own weights" * bool(options.weights)
        )
    if options.weights is None and not is_glam(setup.settings):
        return adapted
    title = "Weighted soil index" if options.weights else "Soil index with GLAM's parameters"
    citation = "After Horn et al. 2022, sections 2.1.3 and 8.3"
    return replace(adapted, title=title, citation=citation, mark="own weights" if options.weights else "")


def _build(options: IndexOptions, context: Context) -> Index:
    choice = options.cutoffs if "cutoffs" in options.model_fields_set else default_cutoffs(context.settings)
    cutoffs = _stated_cutoffs(choice, is_glam(context.settings))
    with about("weights"):
        weights = IndexWeights.read(options.weights, options.parts, context) if options.weights else None
    computed = [part for part in options.parts if any((part, bound) not in cutoffs for bound in BOUNDS)]
    parts = {part: context.base(part) for part in options.parts}
    if any(not set(parts[part].flows) >= set(context.land_classes) for part in computed):
        raise LandfactorError(
            f"the cut-offs of {listing(computed)} are percentiles over all flows, so flows would change every "
            "score. Remove flows, or give a table of cutoffs."
        )
    return IndexAwaitingCutoffs(parts, cutoffs, weights) if computed else Index(parts, cutoffs, weights).vetted()


SOIL_QUALITY_INDEX = Indicator(
    name=NAME,
    title="Soil Quality Index",
    summary=(
        "Points for the soil functions that a land use costs, against natural vegetation: resisting erosion, "
        "filtering water, recharging groundwater and growing biomass."
    ),
    citation="EF 3.1 as described in Horn et al. 2022, section 2.1.3",
    unit=Unit("pt/(m2 yr)", result="pt", customary="pt/m2/yr"),
    inputs=[],
    inputs_help="Those of its parts, which the run adds by itself",
    bases=PARTS,
    combination="index",
    limits=(
        NOT_OFFICIAL,
        "Through biotic production, even natural forest scores high in the wet tropics; compare flows within "
        "a location.",
        "The table's value is the index of a location's factors. The map and the spread are the index of each "
        "pixel's, whose mean differs where a cut-off applies.",
    ),
    more_is_worse=True,
    is_relative=True,
    is_lanca=True,
    knows_management=True,
    options=IndexOptions,
    adapt=_adapt,
    build=_build,
)
