"""The method of `canopy`: its survey, its factors and their ranges."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.flows import land_classes, lineage
from landfactor.geo.regions import Region
from landfactor.indicators.method import Assessment, Land, Parameter, Simulated, option_parameter
from landfactor.indicators.pm25 import forcing
from landfactor.indicators.pm25.canopy import surfaces
from landfactor.indicators.pm25.canopy.layout import Layout
from landfactor.indicators.pm25.canopy.ranges import Ranges, TileTerms, range_parameters
from landfactor.indicators.pm25.canopy.reference import Reference, forest_sums
from landfactor.indicators.pm25.canopy.simulation import CanopyDeposition, Totals
from landfactor.indicators.pm25.groups import applied_km2, reference_row
from landfactor.indicators.pm25.options import REFERENCE_FILE, RemovalOptions
from landfactor.indicators.zones import look_up
from landfactor.models import canopy
from landfactor.models.simulation import HOURS_PER_YEAR, KG_PER_UG
from landfactor.sources.time.timeline import HOUR

APPLIED = "applied_km2"  # among the survey's sums, whose other keys are places among the references


@dataclass(frozen=True)
class CanopyRemoval:
    options: RemovalOptions
    region: Region
    simulation: CanopyDeposition
    ranges: Ranges
    applied_km2: Array | None = None  # by reference; from the survey

    def is_observed(self, flow: str) -> bool:
        return "forest" in lineage(flow)

    def variant(self, flow: str) -> int | None:
        """The flow's category; None for forest."""
        return land_classes()[flow].deposition_category

    def survey(self, land: Land) -> dict[Hashable, Array]:
        sums: dict[Hashable, Array] = {APPLIED: applied_km2(land, self.region, self.simulation.needed(land))}
        if self.simulation.reference is None:
            sums |= forest_sums(land, self.region, surfaces.Forest.of(land, self.simulation.uses))
        return sums

    def settled(self, totals: Mapping[Hashable, Array]) -> "CanopyRemoval":
        applied = totals[APPLIED]
        sums = {place: own for place, own in totals.items() if isinstance(place, int)}
        reference = self.simulation.reference or Reference.computed(self.region, sums, applied)
        reference.require(self.region, applied)
        return replace(self, simulation=replace(self.simulation, reference=reference), applied_km2=applied)

    def _assessment(self, land: Land, simulated: Simulated) -> tuple[Assessment, Array]:
        """Also gives each pixel's share of valid steps."""
        layout: Layout = simulated.lanes
        totals: Totals = simulated.state
        valid_share = totals.valid_steps / self.simulation.clock.size
        steps = np.where(valid_share >= self.options.min_coverage - 1e-9, totals.valid_steps, np.nan)
        to_yearly = KG_PER_UG * HOURS_PER_YEAR * HOUR / steps

        site_of_pixel = np.full(len(land), -1)
        site_of_pixel[layout.needed] = layout.site

        def on_tile(of_site: Array) -> Array:
            return np.append(of_site, np.nan)[site_of_pixel]

        def under(category: int | None) -> Array:
            if category is not None:
                return on_tile(totals.categories[category] * to_yearly)
            removal = np.full(len(land), np.nan)
            removal[layout.needed[layout.forest.place]] = totals.forest * to_yearly[layout.forest.site]
            return removal

        of_reference = np.full(len(to_yearly), np.nan)
        of_reference[layout.reference_forest.site] = totals.reference_forest
        for number, total in totals.categories.items():
            np.copyto(of_reference, total, where=layout.reference_category == number)
        terms = None
        if self.simulation.has_ranges:
            terms = TileTerms(self.ranges, layout, totals, to_yearly, site_of_pixel).of_factor
        return Assessment(on_tile(of_reference * to_yearly), under, error_terms=terms), on_tile(valid_share)

    def _without_land(self, land: Land) -> tuple[Assessment, Array]:
        nothing = np.full(len(land), np.nan)
        no_terms = self.ranges.none if self.simulation.has_ranges else None
        return Assessment(nothing, lambda _: nothing, error_terms=no_terms), nothing

    def assess(self, land: Land) -> Assessment:
        deposition = self.simulation
        assert deposition.reference is not None
        found, valid_share = self._assessment(land, land.simulated) if land.simulated else self._without_land(land)
        z0 = np.where(land.share("forest") > 0, surfaces.Forest.of(land, deposition.uses).z0, np.nan)
        reference_z0 = look_up(deposition.reference.rows.z0, reference_row(land, deposition.by_country))
        return replace(
            found,
            layers={"z0": z0, "reference_z0": reference_z0, "valid_hours": valid_share},
            reasons={
                "wind_within_canopy": np.fmax(z0, reference_z0) > canopy.roughest(deposition.wind),
                "too_few_valid_hours": valid_share < self.options.min_coverage,
            },
        )

    def interval(self, terms: Array) -> tuple[Array, Array]:
        return self.ranges.interval(terms)

    def parameters(self, flow: str | None) -> list[Parameter]:
        deposition = self.simulation
        if flow is not None:
            category = self.variant(flow)
            return surfaces.category_parameters(category) if category else surfaces.forest_parameters(deposition.uses)
        snow = "snow_cover" if "snow_cover" in deposition.uses else "months whose mean temperature is below 0 deg C"
        return [
            *(option_parameter(self.options, name, "", "The default") for name in ("model", "wind", "min_coverage")),
            *forcing.run_parameters(deposition.clock, deposition.wind),
            Parameter("ground coefficient", canopy.GROUND_COEFFICIENT, "1", "EMEP MSC-W", "confirmed"),
            Parameter("dry median diameter", 0.33, "um", "EMEP MSC-W", "confirmed"),
            Parameter("relative humidity", 0.8, "1", "For the particles' growth", "assumed"),
            Parameter("snow", snow, "", "The inputs", "assumed"),
            *(range_parameters() if deposition.has_ranges else []),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        assert self.simulation.reference is not None and self.applied_km2 is not None
        return {REFERENCE_FILE: self.simulation.reference.table(self.applied_km2)}
