"""The method of `canopy`: its survey, its factors and their ranges."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.flows import lineage
from landfactor.geo.regions import Region
from landfactor.indicators.method import Assessment, Land, Parameter, Simulated, option_parameter
from landfactor.indicators.pm25 import forcing
from landfactor.indicators.pm25.canopy import surfaces
from landfactor.indicators.pm25.canopy.biomes import biome_parameters
from landfactor.indicators.pm25.canopy.layout import SiteLayout
from landfactor.indicators.pm25.canopy.new_forest import NEW_FOREST, UsedForests, before_the_scenario
from landfactor.indicators.pm25.canopy.ranges import Ranges, TileTerms, range_parameters, widened_to_zero
from landfactor.indicators.pm25.canopy.reference import TALLEST, CanopyReference, forest_sums
from landfactor.indicators.pm25.canopy.simulation import CanopyDeposition, Totals
from landfactor.indicators.pm25.canopy.surfaces import ZONE_FOREST, Variant
from landfactor.indicators.pm25.groups import ZoneParts, zone_count
from landfactor.indicators.pm25.options import REFERENCE_FILE, RemovalOptions
from landfactor.indicators.zones import look_up
from landfactor.models import canopy
from landfactor.models.simulation import HOURS_PER_YEAR, KG_PER_UG
from landfactor.sources.timeline import HOUR

# Among the survey's sums, whose other keys are places among the references
APPLIED = "applied_km2"
FOREST_KM2 = "forest_km2"  # by location and ecozone
NATURAL_FOREST = "forest, natural"
ROUNDING = 1e-6  # of a removal; the tables hold float32
NOTABLY_TALLEST = 0.1  # of a location's forest
AGAINST_THE_TALLEST = (
    "Natural forest is scarce here, so the reference is the tallest forest, most of which is itself in use. The sign "
    "of this factor follows from that choice, so any range is widened to hold 0."
)


def _references(layout: SiteLayout, totals: Totals) -> tuple[Array, Array]:
    """Each site's total under its ecozone's reference, and under that reference as its biome opens it."""
    of_zone = np.full(len(totals.valid_steps), np.nan)
    of_zone[layout.reference_forest.site] = totals.reference_forest
    of_opening = np.zeros(len(of_zone))
    for number, total in totals.categories.items():
        np.copyto(of_zone, total, where=layout.zone_category == number)
        np.copyto(of_opening, total, where=layout.opening.category == number)
    opened = layout.opening.share
    return of_zone, np.where(opened < 1, (1 - opened) * of_zone, 0) + opened * of_opening


@dataclass(frozen=True)
class CanopyRemoval:
    options: RemovalOptions
    region: Region
    simulation: CanopyDeposition
    ranges: Ranges
    # From the survey
    applied_km2: Array | None = None  # by reference
    against_the_tallest: tuple[str, ...] = ()  # the locations whose forest has that reference

    def is_observed(self, flow: str) -> bool:
        return "forest" in lineage(flow)

    def variant(self, flow: str) -> surfaces.Mixture | None:
        return surfaces.mixture_of(flow, self.options.surfaces)

    def stand_in(self, flow: str, occurs: Callable[[str], bool]) -> Variant:
        """The zone's forest for natural forest that does not occur, or else None.

        The mean of all forest would make natural forest a burden against its own tallest part.
        """
        return ZONE_FOREST if NATURAL_FOREST in lineage(flow) and not occurs(NATURAL_FOREST) else None

    def survey(self, land: Land) -> dict[Hashable, Array]:
        deposition = self.simulation
        sums: dict[Hashable, Array] = {
            APPLIED: deposition.groups.applied_km2(land, deposition.needed(land)),
            FOREST_KM2: ZoneParts.by_location(land, self.region, land.share("forest")).total(),
        }
        if deposition.reference is None or NEW_FOREST in deposition.uses:
            sums |= forest_sums(before_the_scenario(land), deposition.groups, surfaces.Forest.of(land, deposition.uses))
        return sums

    def _against_the_tallest(self, reference: CanopyReference, forest_km2: Array) -> tuple[str, ...]:
        groups = self.simulation.groups
        is_tallest = (reference.rows.source == TALLEST).to_numpy().reshape(-1, zone_count())
        by_zone = forest_km2.reshape(-1, zone_count())
        km2 = np.column_stack([(by_zone * is_tallest[groups.of_location]).sum(axis=1), by_zone.sum(axis=1)])
        with_overall = np.vstack([km2, km2[~self.region.is_nested].sum(axis=0)])
        return tuple(
            location
            for location, (tallest_km2, all_km2) in zip(self.region.locations, with_overall)
            if tallest_km2 > NOTABLY_TALLEST * all_km2
        )

    def settled(self, totals: Mapping[Hashable, Array]) -> "CanopyRemoval":
        applied = totals[APPLIED]
        groups = self.simulation.groups
        sums = {place: reference_sums for place, reference_sums in totals.items() if isinstance(place, int)}
        reference = self.simulation.reference or CanopyReference.computed(groups, sums, applied)
        reference.require(groups, applied)
        used_forests = UsedForests.of(groups, sums) if NEW_FOREST in self.simulation.uses else None
        return replace(
            self,
            simulation=replace(self.simulation, reference=reference, used_forests=used_forests),
            applied_km2=applied,
            against_the_tallest=self._against_the_tallest(reference, totals[FOREST_KM2]),
        )

    def _assessment(self, land: Land, simulated: Simulated) -> tuple[Assessment, Array]:
        """The assessment, and each pixel's share of valid steps."""
        layout: SiteLayout = simulated.lanes
        totals: Totals = simulated.state
        valid_share = totals.valid_steps / self.simulation.clock.size
        steps = np.where(valid_share >= self.options.min_coverage - 1e-9, totals.valid_steps, np.nan)
        to_yearly = KG_PER_UG * HOURS_PER_YEAR * HOUR / steps

        def on_tile(of_site: Array) -> Array:
            return look_up(of_site, layout.site_of_pixel)

        of_zone, of_reference = _references(layout, totals)
        reference = on_tile(of_reference * to_yearly)

        def under(variant: Variant) -> Array:
            if variant == ZONE_FOREST:
                return on_tile(of_zone * to_yearly)
            if variant is not None:
                return on_tile(sum(share * totals.categories[number] for number, share in variant) * to_yearly)
            removal = np.full(len(land), np.nan)
            removal[layout.forest.place] = totals.forest * to_yearly.take(layout.forest.site)
            return np.where(np.abs(removal - reference) < ROUNDING * reference, reference, removal)

        def sites(variant: Variant) -> Array | None:
            return None if variant is None else layout.site_of_pixel

        terms = None
        if self.simulation.has_ranges:
            terms = TileTerms(self.ranges, layout, totals, to_yearly).of_factor
        return Assessment(reference, under, error_terms=terms, sites=sites), on_tile(valid_share)

    def _without_land(self, land: Land) -> tuple[Assessment, Array]:
        nothing = np.full(len(land), np.nan)
        no_terms = self.ranges.none if self.simulation.has_ranges else None
        return Assessment(nothing, lambda _: nothing, error_terms=no_terms), nothing

    def assess(self, land: Land) -> Assessment:
        deposition = self.simulation
        assert deposition.reference is not None
        assessment, valid_share = self._assessment(land, land.simulated) if land.simulated else self._without_land(land)
        z0 = np.where(land.share("forest") > 0, deposition.forest(land).z0, np.nan)
        reference_z0 = look_up(deposition.reference.rows.z0, deposition.groups.reference_row(land))
        cautions = {}
        if deposition.used_forests:
            cautions = deposition.used_forests.cautions(land, surfaces.Forest.of(land, deposition.uses))
        return replace(
            assessment,
            cautions=cautions,
            layers={"z0": z0, "reference_z0": reference_z0, "valid_hours": valid_share},
            reasons={
                "wind_within_canopy": np.fmax(z0, reference_z0) > canopy.roughest(deposition.wind),
                "too_few_valid_hours": valid_share < self.options.min_coverage,
            },
        )

    def interval(self, terms: Array) -> tuple[Array, Array]:
        return self.ranges.interval(terms)

    def revised(self, table: pd.DataFrame, tables: object) -> pd.DataFrame:
        flows = table.index.unique("flow")
        used = [flow for flow in flows if self.is_observed(flow) and NATURAL_FOREST not in lineage(flow)]
        is_by_choice = table.index.isin(self.against_the_tallest, "location") & table.index.isin(used, "flow")
        return widened_to_zero(table, is_by_choice, AGAINST_THE_TALLEST)

    def parameters(self, flow: str | None) -> list[Parameter]:
        deposition = self.simulation
        if flow is not None:
            mixture = self.variant(flow)
            return surfaces.mixture_parameters(mixture) if mixture else surfaces.forest_parameters(deposition.uses)
        snow = "snow_cover" if "snow_cover" in deposition.uses else "months whose mean temperature is below 0 deg C"
        return [
            *(
                option_parameter(self.options, name, "", "The default")
                for name in ("model", "surfaces", "wind", "min_coverage")
            ),
            *forcing.run_parameters(deposition.clock, deposition.wind),
            Parameter("ground coefficient", canopy.GROUND_COEFFICIENT, "1", "EMEP MSC-W", "confirmed"),
            Parameter("dry median diameter", 0.33, "um", "EMEP MSC-W", "confirmed"),
            Parameter("relative humidity", 0.8, "1", "For the particles' growth", "assumed"),
            Parameter("snow", snow, "", "The inputs", "assumed"),
            *biome_parameters(deposition.uses),
            *(range_parameters() if deposition.has_ranges else []),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        assert self.simulation.reference is not None and self.applied_km2 is not None
        return {REFERENCE_FILE: self.simulation.reference.table(self.applied_km2)}
