"""Recent land-use-change CO2: what the clearing of the last 20 years emitted, for each m2 yr of today's land use."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.flows import all_classes, family_share, lineage
from landfactor.geo.regions import Region
from landfactor.indicators.carbon import stocks
from landfactor.indicators.carbon.change import (
    ORGANIC_SOIL,
    SOIL_INPUT,
    ChangeOptions,
    LandCarbon,
    TileCarbon,
    adapt_to_soil,
    build_carbon,
)
from landfactor.indicators.method import Assessment, Choice, Context, Land, Parameter, option_parameter
from landfactor.indicators.protocol import Indicator, Layer, Unit
from landfactor.indicators.soc import SocOptions
from landfactor.models.biomass import Discounting, period_weight
from landfactor.sources.changes import Changes, Moves, km2_of_pixels
from landfactor.sources.history import PREFIX, is_used

EMITTED = "emitted"
GONE = "It includes the emissions of land whose class is gone from this location's last map."
UNSEEN = "not_in_the_first_map"


class RecentOptions(ChangeOptions):
    year: Annotated[int, Field(ge=1700, le=2200)] | None = Field(
        None, description="The year that is assessed; by default the last map's"
    )
    discounting: Discounting = Field(
        "equal", description="`equal` as in PAS 2050 and the EF, or `linear` as in the GHG Protocol"
    )
    cleared_forest: Literal["primary", "secondary"] = Field(
        "primary", description="What land mapped as plain `forest` was, where it was cleared"
    )

    @property
    def marks(self) -> list[str]:
        marks = super().marks + ["linear discounting"] * (self.discounting == "linear")
        return marks + ["cleared forest as secondary"] * (self.cleared_forest == "secondary")

    def weight(self, start: int, end: int, last_year: int) -> float:
        """The share of the changes between two maps that falls in the year that is assessed."""
        return period_weight(start, end, self.year or last_year, self.discounting)

    def before_clearing(self, land_class: str) -> str:
        """Plain `forest` means managed forest to the indicators, which is seldom what was cleared."""
        return f"forest, {self.cleared_forest}" if land_class == "forest" else land_class


def _changes(land: Land) -> Changes:
    assert land.changes is not None, "the indicator refuses a pipeline without history"
    return land.changes


def _passed_on(emissions: Mapping[str, Array], changes: Changes) -> dict[str, Array]:
    """The emissions by class, where those of classes that have left a pixel go to the ones that took their land."""
    nothing = np.zeros(len(changes.unseen))
    last = defaultdict(lambda: nothing, changes.last)
    of_gone = sum((np.where(last[name] > 0, 0, emitted) for name, emitted in emissions.items()), nothing)
    moves = list(changes.each(changes.whole)) if of_gone.any() else []
    # A class that was only ever lost, as the cleared forest, has nothing to pass on.
    came_and_went: dict[str, Array] = defaultdict(lambda: np.zeros(len(nothing), bool))
    for _, new, pixels, share in moves:
        came_and_went[new][pixels] |= (share > 0) & (last[new][pixels] == 0)
    taken_over: dict[str, Array] = defaultdict(nothing.copy)
    for old, new, pixels, share in moves:
        taken_over[new][pixels] += share * (came_and_went[old][pixels] & (last[new][pixels] > 0))
    all_taken = sum(taken_over.values(), nothing)
    for_each_share = np.divide(of_gone, all_taken, out=nothing.copy(), where=all_taken > 0)
    return {
        name: np.where(share > 0, emissions.get(name, nothing), 0) + taken_over[name] * for_each_share
        for name, share in changes.last.items()
    }


@dataclass(frozen=True)
class RecentChange:
    """A class's factor is the yearly share of the emissions that it followed, over its area in the last map.

    A class can have left a pixel, and still be in its location. The pixel then passes its emissions on and the
    location does not, so the locations' factors are taken from totals, which the grid does not change.
    """

    carbon: LandCarbon
    options: RecentOptions
    years: tuple[int, ...]
    classes: tuple[str, ...]  # that the last map can hold
    region: Region
    totals: Mapping[tuple[str, str], Array] = field(default_factory=dict)  # see `survey`

    def variant(self, flow: str) -> str:
        """The flow, or else its nearest ancestor that the last map can hold."""
        held = {ancestor for name in self.classes for ancestor in lineage(name)}
        return next((ancestor for ancestor in lineage(flow) if ancestor in held), flow)

    def is_observed(self, flow: str) -> bool:
        return True

    def chosen(self, usual: Choice) -> Choice:
        """A flow that does not occur takes its ancestor's factor, and not only its land."""
        return usual._replace(variant=usual.over)

    def part_shares(self, land: Land) -> dict[str, Array]:
        """Those of the last map, even where the pipeline gives another `land_use`."""
        return {name: share[land.cover.pixel] for name, share in _changes(land).last.items()}

    def split_classes(self) -> dict[str, str]:
        return {name: name for name in self.classes}

    def _emissions(self, land: Land, carbon: TileCarbon, moves: Moves) -> dict[str, Array]:
        """In kg CO2 for each m2 of a pixel, by the class that followed. A gain of carbon earns no credit."""
        emitted: dict[str, Array] = defaultdict(lambda: np.zeros(len(land)))
        for old, new, pixels, share in _changes(land).each(moves):
            before = carbon.under(self.carbon.variant(self.options.before_clearing(old)))
            after = carbon.under(self.carbon.variant(new))
            emitted[new][pixels] += share * np.maximum(0, before[pixels] - after[pixels])
        return dict(emitted)

    def _has_value(self, land: Land, carbon: TileCarbon) -> Array:
        return np.isfinite(carbon.reference) & _changes(land).is_seen

    def assess(self, land: Land) -> Assessment:
        changes = _changes(land)
        carbon = self.carbon.in_tile(land)
        nothing = np.where(self._has_value(land, carbon), 0.0, np.nan)
        yearly = _passed_on(self._emissions(land, carbon, changes.yearly), changes)

        def under(land_class: str) -> Array:
            share = family_share(changes.last, land_class, len(land))
            return nothing + family_share(yearly, land_class, len(land)) / np.where(share > 0, share, np.nan)

        return Assessment(
            reference=nothing,
            under=under,
            layers={EMITTED: sum(self._emissions(land, carbon, changes.whole).values(), nothing)},
            reasons={**carbon.reasons, UNSEEN: ~changes.is_seen},
        )

    def survey(self, land: Land) -> dict[Any, Array]:
        """For each class, its `area` in km2 and its yearly `emissions` in kg CO2/m2 x km2, by location."""
        carbon = self.carbon.in_tile(land)
        km2 = km2_of_pixels(land.cover, self.region)
        has_value = self._has_value(land, carbon)
        maps = {"area": _changes(land).last, "emissions": self._emissions(land, carbon, _changes(land).yearly)}
        return {
            (total, name): km2 @ np.where(has_value, values, 0)
            for total, by_class in maps.items()
            for name, values in by_class.items()
        }

    def settled(self, totals: Mapping[Any, Array]) -> "RecentChange":
        return replace(self, totals=dict(totals))

    def _by_class(self, total: str) -> pd.DataFrame:
        columns = {name: values for (own, name), values in self.totals.items() if own == total}
        return pd.DataFrame(columns, index=self.region.locations).reindex(columns=list(all_classes()), fill_value=0.0)

    def revised(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        area = self._by_class("area")
        emissions = self._by_class("emissions")
        used = area * [is_used(name) for name in area.columns]
        of_gone = emissions.where(area == 0, 0).sum(axis="columns")
        inherited = used.mul(of_gone / used.sum(axis="columns"), axis="index").fillna(0)
        emissions = emissions.where(area > 0, 0) + inherited

        def of_rows(by_class: pd.DataFrame) -> Array:
            """For each row of the table, the sum over its land's family."""
            lands = pd.Index(table.land.unique())
            is_member = np.array([[land in lineage(name) for land in lands] for name in by_class.columns])
            places = by_class.index.get_indexer(table.index.get_level_values("location"))
            return (by_class.to_numpy() @ is_member)[places, lands.get_indexer(table.land)]

        value = of_rows(emissions) / of_rows(area)
        return table.assign(value=value, current=value, remark=np.where(of_rows(inherited) > 0, GONE, ""))

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return self.carbon.parameters(flow)
        parameters = [
            Parameter("year", str(self.options.year or self.years[-1]), "", "The pipeline file", "user"),
            option_parameter(self.options, "discounting", "", "PAS 2050", "unverified"),
            option_parameter(self.options, "cleared_forest", "", "Our choice"),
        ]
        for start, end in pairwise(self.years):
            weight = self.options.weight(start, end, self.years[-1])
            parameters.append(Parameter(f"weight of {start} to {end}", weight, "1/yr", "The discounting", "derived"))
        return parameters + self.carbon.parameters(None)


def _build(options: RecentOptions, context: Context, of_soil: SocOptions | None = None) -> RecentChange:
    if not context.settings["history"]:
        raise LandfactorError("needs dated land-use maps. Add them, as in history: {2001: {...}, 2020: {...}}.")
    years = tuple(context.settings["history"])
    if not any(options.weight(start, end, years[-1]) for start, end in pairwise(years)):
        raise LandfactorError(
            f"year: the maps of {years[0]} to {years[-1]} show no change of the 20 years up to {options.year}. "
            "Remove year, or add maps."
        )
    classes = tuple(context.input(f"{PREFIX}{years[-1]}").classes)
    return RecentChange(build_carbon(options, context, of_soil), options, years, classes, context.region)


RECENT_LUC_CO2 = Indicator(
    name="recent_luc_co2",
    title="CO2 of recent land-use change",
    summary="The CO2 of the land that was cleared in the last 20 years, spread over all land of the use that followed.",
    citation="IPCC 2019 Refinement, volume 4; discounting after PAS 2050 and the GHG Protocol's land sector standard",
    unit=Unit("kg CO2/(m2 yr)", result="kg CO2", customary="t CO2/(ha yr)"),
    inputs=[*stocks.INPUTS, SOIL_INPUT],
    inputs_help="The key `history`; `ecozone` and `climate_zone`; `soc_reference` or `soil_class` for the soil",
    limits=(
        *stocks.LIMITS,
        "Map errors count as clearing, and gains of carbon earn no credit.",
        "Emissions stay with the class that first followed the clearing, so crops on former pasture come out too low.",
        "Adding luc_co2, or an inventory's own CO2 from soil or biomass stock, would count the same carbon twice.",
        ORGANIC_SOIL,
    ),
    layers={EMITTED: Layer("CO2 of all changes between the first map and the last, for each m2", "kg CO2/m2")},
    kinds=("occupation",),
    more_is_worse=True,
    is_relative=True,
    needs_history=True,
    knows_management=True,
    options=RecentOptions,
    remedies={**stocks.REMEDIES, UNSEEN: "the first map of history gives them no class. Check its extent."},
    adapt=adapt_to_soil,
    build=_build,
)
