"""PM2.5 removal by a model that steps through the weather, after Ding and Schaubroeck 2025."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import about, warn
from landfactor.flows import ef_class, land_classes, lineage
from landfactor.geo.grid import Pixels
from landfactor.geo.regions import Region
from landfactor.indicators.method import Assessment, Choice, Context, Land, Parameter
from landfactor.indicators.pm25 import forcing, reference, surfaces
from landfactor.indicators.pm25.groups import Groups, ZoneParts, warn_of_little_land, warn_of_pooling, zone_count
from landfactor.indicators.pm25.lanes import FOREST, REFERENCE, Deposition, Scheme, category_variant
from landfactor.indicators.pm25.options import REFERENCE_FILE, RemovalOptions
from landfactor.indicators.zones import look_up
from landfactor.models import WindSetting, simulation
from landfactor.sources.inputs import Input
from landfactor.sources.quantities import QUANTITIES
from landfactor.sources.series import Footprint
from landfactor.sources.timeline import HOUR

NATURAL = "forest, natural"
USED = "forest, used"
EXTENSIVE = "forest, extensive"
INTENSIVE = "forest, intensive"
BUDGET = {
    "deposited": simulation.DEPOSITED,
    "resuspended": simulation.RESUSPENDED,
    "washed_off": simulation.WASHED_OFF,
    "leaf_fall": simulation.LEAF_FALL,
}


@dataclass(frozen=True)
class StepwiseRemoval:
    options: RemovalOptions
    region: Region
    flows: tuple[str, ...]
    simulation: Deposition
    lai: Input
    splits_used_forest: bool
    # From the survey
    mean_used_z0: Array | None = None  # by location and zone, flattened
    applied_km2: Array | None = None  # by reference

    def is_observed(self, flow: str) -> bool:
        return FOREST in lineage(flow)

    def variant(self, flow: str) -> str:
        return FOREST if self.is_observed(flow) else category_variant(land_classes()[flow].deposition_category)

    def _natural_seasons(self, land: Land, natural: ZoneParts) -> dict[str, Array]:
        """The natural forest's LAI, summed for each record. A gap keeps the last value, as in the kernels."""
        raster = self.lai.raster
        sums, weights = np.zeros((2, natural.slots, len(raster.weights)))
        if natural.pixel.size:
            pixels = land.cover.pixels
            natural_pixels = Pixels(pixels.grid, pixels.rows[natural.pixel], pixels.columns[natural.pixel])
            footprint = Footprint.of(self.lai, natural_pixels)
            lai = land["lai"][natural.pixel]
            for records in raster.batches(footprint.cells):
                for record, values in zip(records, footprint.read(raster, records)[0]):
                    now = look_up(values, footprint.of_pixel)
                    lai = np.where(now >= 0, now, lai)
                    sums[:, record] = natural.total(np.nan_to_num(lai))
                    weights[:, record] = natural.total(lai >= 0)
        return {"season_sums": sums, "season_weights": weights}

    def survey(self, land: Land) -> dict[str, Array]:
        forest = surfaces.forest_surfaces(land, self.simulation.uses)
        is_known = np.isfinite(forest.sum(1))
        used_share = land.shares.get(USED, np.zeros(len(land)))
        used = ZoneParts.by_location(land, self.region, used_share * is_known)
        natural = ZoneParts.by_reference(land, self.simulation.groups, land.share(NATURAL) * is_known)
        sums = {
            "used_km2": used.total(),
            "used_z0": used.total(forest[used.pixel, surfaces.Z0]),
            "natural_km2": natural.total(),
            "natural": np.column_stack([natural.total(values) for values in forest[natural.pixel].T]),
            "applied_km2": self.simulation.groups.applied_km2(land, self.simulation.needed(land)),
        }
        if self.simulation.lai_timeline is not None and not self.options.reference:
            sums |= self._natural_seasons(land, natural)
        return sums

    def settled(self, totals: Mapping[str, Array]) -> "StepwiseRemoval":
        groups = self.simulation.groups

        def by_zone(name: str) -> Array:
            return totals[name].reshape(len(groups.names), zone_count(), *totals[name].shape[1:])

        is_pooled = (by_zone("natural_km2").sum(axis=1) == 0) & groups.can_pool

        def of_natural_forest(name: str) -> Array:
            sums = by_zone(name).copy()
            sums[is_pooled] = sums.sum(axis=0)
            return sums

        references = self.simulation.reference
        if references is None:
            seasons = None
            if "season_sums" in totals:
                seasons = (of_natural_forest("season_sums"), of_natural_forest("season_weights"))
            references = reference.computed(of_natural_forest("natural_km2"), of_natural_forest("natural"), seasons)
        references.vet(groups, by_zone("applied_km2") > 0, not self.options.reference)
        if not self.options.reference:
            warn_of_pooling(np.array(groups.names)[is_pooled & by_zone("applied_km2").any(axis=1)].tolist())
            taken_on = np.where(references.sources == reference.IN_ZONE, references.forest_km2, 0)
            warn_of_little_land(groups.reference_names, taken_on.ravel(), totals["applied_km2"])
        with np.errstate(invalid="ignore", divide="ignore"):
            mean_used_z0 = totals["used_z0"] / totals["used_km2"]
        return replace(
            self,
            simulation=replace(self.simulation, reference=references),
            mean_used_z0=mean_used_z0,
            applied_km2=by_zone("applied_km2"),
        )

    def split_classes(self) -> Mapping[str, str]:
        return {EXTENSIVE: USED, INTENSIVE: USED} if self.splits_used_forest else {}

    def part_shares(self, land: Land) -> dict[str, Array] | None:
        """Each part's shares with used forest split by intensity, or None if it is not split.

        Used forest that is rougher than the mean in its location and zone counts as intensive.
        """
        if not (self.splits_used_forest and USED in land.shares):
            return None
        assert self.mean_used_z0 is not None
        cover = land.cover
        forest = surfaces.forest_surfaces(land, self.simulation.uses)
        z0 = np.where(np.isfinite(forest).all(1), forest[:, surfaces.Z0], np.nan)[cover.pixel]
        slot = cover.location * zone_count() + land.zones("ecozone")[cover.pixel]
        limit = self.mean_used_z0[slot] * (1 + 1e-9)  # so that rounding can't split land that is all alike
        shares = {name: share[cover.pixel] for name, share in land.shares.items()}
        used = shares[USED]
        return shares | {
            EXTENSIVE: used * (z0 <= limit),
            INTENSIVE: used * (z0 > limit),
            USED: used * np.isnan(z0 + limit),
        }

    def chosen(self, usual: Choice) -> Choice:
        """The usual choice, in which a half of used forest reports the coverage of all used forest.

        Land without data is in neither half.
        """
        if usual.over in self.split_classes():
            return usual._replace(coverage_over=USED)
        return usual

    def _as_mapped(self, land: Land, lane_of: Mapping[str, Array], of_lane: Array) -> Array:
        """An amount for each lane -> each pixel's mean over its mapped land uses."""
        total, known = np.zeros((2, len(land)))
        for name, share in land.shares.items():
            if name in self.flows or (self.is_observed(name) and FOREST in lane_of):
                values = look_up(of_lane, lane_of[self.variant(name)])
                total += share * np.nan_to_num(values)
                known += share * np.isfinite(values)
        return total / np.where(known > 0, known, np.nan)

    def assess(self, land: Land) -> Assessment:
        deposition = self.simulation
        assert deposition.reference is not None
        if land.simulated:
            lane_of = land.simulated.lanes.of_pixel
            state = land.simulated.state
        else:  # no pixel of this tile has one of the flows
            lane_of = dict.fromkeys(deposition.variants, np.full(len(land), -1))
            state = np.zeros((simulation.COMMON_ROWS, 0))
        valid_share = state[simulation.VALID_HOURS] / (deposition.clock.size * deposition.clock.step / HOUR)
        if_enough = np.where(valid_share >= self.options.min_coverage - 1e-9, 1, np.nan)
        removed = simulation.removal(state) * if_enough

        forest = surfaces.forest_surfaces(land, deposition.uses)
        forest[land.share(FOREST) <= 0] = np.nan
        references = deposition.reference.values.reshape(-1, len(surfaces.FIELDS))
        row = deposition.groups.reference_row(land)
        layers = {
            "z0": forest[:, surfaces.Z0],
            "d": forest[:, surfaces.D],
            "reference_z0": look_up(references[:, surfaces.Z0], row),
            "reference_d": look_up(references[:, surfaces.D], row),
            "valid_hours": look_up(valid_share, lane_of[REFERENCE]),
        }
        for name, state_row in BUDGET.items():
            layers[name] = self._as_mapped(land, lane_of, simulation.per_year(state, state_row) * if_enough)
        forest_too_tall = np.isfinite(forest).all(1) & ~deposition.usable(forest)
        return Assessment(
            reference=look_up(removed, lane_of[REFERENCE]),
            under=lambda variant: look_up(removed, lane_of[variant]),
            layers=layers,
            reasons={
                "wind_within_canopy": forest_too_tall | ~deposition.usable(references)[row],
                "too_few_valid_hours": layers["valid_hours"] < self.options.min_coverage,
            },
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        deposition = self.simulation
        if flow is None:
            of_run = forcing.run_parameters(deposition.clock, deposition.wind)
            return [*deposition.scheme.settings, *of_run, *deposition.scheme.constants]
        category = land_classes()[flow].deposition_category
        if category is None:
            return surfaces.forest_parameters(is_given="roughness_length" in deposition.uses)
        return surfaces.category_parameters(category)

    def tables(self) -> dict[str, pd.DataFrame]:
        assert self.simulation.reference is not None and self.applied_km2 is not None
        return {REFERENCE_FILE: self.simulation.reference.table(self.simulation.groups.names, self.applied_km2)}


def _is_weather(name: str) -> bool:
    """Whether an input is a series of weather. A series of an outside model's own counts too."""
    return name != "pm25" and (name not in QUANTITIES or QUANTITIES[name].kind == "series")


def build(
    make_scheme: Callable[[RemovalOptions, WindSetting], Scheme], options: RemovalOptions, context: Context
) -> StepwiseRemoval:
    wind = forcing.wind_setting(options.wind, context)
    scheme = make_scheme(options, wind)
    region = context.region
    lai = context.input("lai")
    is_seasonal = scheme.follows_season and lai.varies_in_time
    weather = tuple(name for name in context.uses if _is_weather(name))
    series = (*weather, "pm25", "lai") if is_seasonal else (*weather, "pm25")
    clock = forcing.make_clock(context, series, options, needs_subdaily=weather)
    stated = None
    if options.reference:
        with about("reference"):
            stated = reference.stated(options.reference, region)
        if is_seasonal:
            warn("pm25_removal: the given reference has one LAI all year, while the forest follows its season.")
    categories = forcing.categories_of(context.flows)
    if categories:
        warn(
            "pm25_removal: land outside forest takes tabled surfaces, with which a town can remove more than a forest."
        )
    deposition = Deposition(
        scheme=scheme,
        wind=wind,
        clock=clock,
        weather=weather,
        uses=context.uses,
        has_forest=any(FOREST in lineage(flow) for flow in context.flows),
        categories=categories,
        groups=Groups.of(region),
        lai_timeline=lai.raster.timeline if is_seasonal else None,
        reference=stated,
    )
    mapped = set(map(ef_class, context.mapped_classes))
    splits = USED in mapped and EXTENSIVE not in mapped and INTENSIVE not in mapped
    return StepwiseRemoval(options, region, context.flows, deposition, lai, splits)
