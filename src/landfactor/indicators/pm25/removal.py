"""PM2.5 removal, after Ding and Schaubroeck 2025."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, warn
from landfactor.flows import land_classes, lineage
from landfactor.geo.grid import Pixels
from landfactor.geo.regions import Region
from landfactor.indicators.parameter_tables import look_up
from landfactor.indicators.pm25 import reference, surfaces
from landfactor.indicators.pm25.deposition import FOREST, REFERENCE, Deposition, family_share
from landfactor.indicators.pm25.forcing import WEATHER, make_clock
from landfactor.indicators.pm25.options import RemovalOptions
from landfactor.indicators.protocol import Assessment, Choice, Indicator, Land, Layer, Parameter
from landfactor.models import WindSetting, simulation
from landfactor.parameters import bundled
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Period
from landfactor.sources.series import Footprint
from landfactor.sources.time.timeline import HOUR

USED, NATURAL, HALVES = "forest, used", "forest, natural", ("forest, extensive", "forest, intensive")
_BUDGET = {
    "deposited": simulation.DEPOSITED,
    "resuspended": simulation.RESUSPENDED,
    "washed_off": simulation.WASHED_OFF,
    "leaf_fall": simulation.LEAF_FALL,
}
_SOURCE = "Ding and Schaubroeck 2025"
_LIMITS = {
    "roughness": "z0 falls as LAI rises above about 0.6, so this model has denser forest removing less.",
    "leaf_area": "Deposition follows leaf area and wind alone; height and stability play no part.",
    "cipam": "One species' deposition velocities stand for all vegetation, and they are unverified.",
}
RETENTION = (
    "With removal: retention the figure is only the load left on the leaves at the period's end, spread over it."
)


def _stated_height(winds: list[Input]) -> float | None:
    heights = {wind.entry.height for wind in winds} - {None}
    if len(heights) > 1:
        raise LandfactorError("wind_u and wind_v have different heights. Give them the same.")
    if heights:
        return heights.pop()
    for wind in winds:
        variable = wind.raster.mosaic.views[0].piece.variable
        if (named := re.fullmatch(r"(?i)(?:[uv]|si|ws)_?(\d{2,3})m?", variable)) and named[1] != "10":
            raise LandfactorError(f'"{variable}" looks like a wind at {named[1]} m. Set its height, even if 10.')
    return None


class Pm25Removal(Indicator):
    name, title = "pm25_removal", "PM2.5 removal"
    unit, result_unit, customary = "kg/(m2 yr)", "kg", ("kg/ha/yr", 1e4)
    citation = "Ding and Schaubroeck 2025 (CALIMERO D3.2); Nowak et al. 2013; Schaubroeck et al. 2014"
    inputs_help = (
        "`wind_speed` or `wind_u` and `wind_v`; `temperature`, `solar_radiation`, `cloud_cover`, "
        "`precipitation`, `pm25`, "
        "`lai`, `ecozone`, `land_use`; `canopy_height` or `roughness_length` and `displacement_height`; "
        "for CIPAM `relative_humidity` or `dewpoint`"
    )
    Options, default_flows = RemovalOptions, (FOREST,)
    layers: ClassVar = {
        "z0": Layer("Roughness length of the forest", "m"),
        "d": Layer("Displacement height of the forest", "m"),
        "reference_z0": Layer("Roughness length of the reference", "m"),
        "reference_d": Layer("Displacement height of the reference", "m"),
        "valid_hours": Layer("Share of the period with weather and PM2.5", "1"),
        **{name: Layer(f"PM2.5 {name.replace('_', ' ')}, land use as mapped", "kg m-2 yr-1") for name in _BUDGET},
    }
    compared: ClassVar = {"z0": (NATURAL, USED), "d": (NATURAL, USED)}
    remedies: ClassVar = {
        "wind_within_canopy": (
            "the wind is given too close to the canopy (z - d < 2 z0). Use wind: blending, or set the wind's height."
        ),
        "too_few_valid_hours": (
            "they have too few hours with weather and PM2.5. Raise those inputs' fill, or lower min_coverage."
        ),
    }

    def declare(self) -> None:
        options = self.options
        self.need("wind_speed", ("wind_speed",), ("wind_u", "wind_v"))
        self.require("temperature", "solar_radiation", "cloud_cover", "pm25", "lai", "ecozone", "land_use")
        if options.removal == "washoff" or options.model == "cipam" or "precipitation" in self.given:
            self.require("precipitation")
        if options.model == "cipam":
            self.need("relative_humidity", ("relative_humidity",), ("dewpoint",))
        for name in ("roughness_length", "displacement_height"):
            self.need(name, (name,), ("lai", "canopy_height"))
        if "canopy_height" in self.given:
            self.require("canopy_height")
        if isinstance(options.reference, str):
            path = Path(options.reference)
            self.files.append(str(path / reference.FILE if path.is_dir() else path))
        with self.problems.collect():
            options.kernel(10.0)
        self.limits = (
            _LIMITS[options.model],
            'Splitting used forest by z0 makes "intensive" the better remover by construction.',
            "Snow counts as rain. Six-hourly weather gives up to 30% less wash-off than hourly.",
            *[RETENTION] * (options.removal == "retention"),
        )

    def connect(self, region: Region, period: Period, inputs: Mapping[str, Input]) -> None:
        options, self.region, self.lai = self.options, region, inputs["lai"]
        height = _stated_height([inputs[name] for name in self.uses if name.startswith("wind")])
        wind = WindSetting(options.wind, height or 10.0)
        is_seasonal = options.model != "roughness" and self.lai.varies_in_time
        series = [name for name in (*WEATHER, "pm25") if name in self.uses] + ["lai"] * is_seasonal
        categories = sorted({found for flow in self.flows if (found := land_classes()[flow].deposition_category)})
        self.simulation = self.deposition = Deposition(
            model=options.kernel(wind.height),
            wind=wind,
            needs_clearance=options.model == "roughness" or (options.model == "cipam" and options.wind == "blending"),
            clock=make_clock({name: inputs[name] for name in series}, period, options.hours, options.min_coverage),
            series=series,
            uses=self.uses,
            has_forest=any(self.is_observed(flow) for flow in self.flows),
            categories=categories,
            by_country=region.are_countries,
            lai_timeline=self.lai.raster.timeline if is_seasonal else None,
        )
        self.mapped = inputs["land_use"].classes
        self.groups = list(region.ids) if region.are_countries else [region.locations[-1]]
        if options.reference:
            with about("reference"):
                self.deposition.reference = reference.stated(options.reference, region)
            if is_seasonal:
                warn("pm25_removal: the given reference has one LAI all year, while the forest follows its season.")
        if options.model == "cipam" and options.velocity == "black_pine":
            warn(
                "pm25_removal: CIPAM uses black pine's deposition velocities, which overstate broadleaves "
                "and crops. See velocity."
            )
        if options.removal == "retention":
            warn(f"pm25_removal: {RETENTION} It is no yearly rate.")
        if categories:
            warn(
                "pm25_removal: land outside forest takes tabled surfaces, with which a town can remove more "
                "than a forest."
            )

    def _natural_seasons(self, land: Land, slot: Array, pixel: Array, weight: Array, size: int) -> dict[str, Array]:
        """The natural forest's LAI, summed for each record. A gap keeps the last value, as in the kernels."""
        raster, pixels = self.lai.raster, land.cover.pixels
        sums = np.zeros((2, size, len(raster.weights)))
        if pixel.size:
            footprint = Footprint.of(self.lai, Pixels(pixels.grid, pixels.rows[pixel], pixels.columns[pixel]))
            lai = land.layers["lai"][pixel]
            for records in raster.batches(footprint.cells):
                for record, values in zip(records, footprint.read(raster, records)[0]):
                    now = np.append(values, np.nan)[footprint.of_pixel]
                    lai = np.where(now >= 0, now, lai)
                    sums[:, :, record] = [
                        np.bincount(slot, weight * part, size) for part in (np.nan_to_num(lai), lai >= 0)
                    ]
        return {"season_sums": sums[0], "season_weights": sums[1]}

    def survey(self, land: Land) -> dict[str, Array]:
        cover, zone_count = land.cover, len(surfaces.zone_categories())
        forest, zone = surfaces.forest_surfaces(land, self.uses), land.layers["ecozone"]
        known = np.isfinite(forest.sum(1))
        part = known[cover.pixel]
        by_location = (cover.location * zone_count + zone[cover.pixel])[part]
        at, area = cover.pixel[part], cover.area[part]
        used = area * land.shares[USED][at] if USED in land.shares else 0 * area
        size = len(self.region.ids) * zone_count
        sums = {
            "used_km2": np.bincount(by_location, used, size),
            "used_z0": np.bincount(by_location, used * forest[at, surfaces.Z0], size),
        }
        slot, size = by_location, len(self.groups) * zone_count
        if not self.region.are_countries:
            at = np.flatnonzero(known)
            slot, area = zone[at], cover.pixel_area[at]
        natural = area * family_share(land, NATURAL)[at]
        sums["natural_km2"] = np.bincount(slot, natural, size)
        sums["natural"] = np.column_stack([np.bincount(slot, natural * values, size) for values in forest[at].T])
        needed = self.deposition.needed(land)
        sums["applied_km2"] = np.bincount(self.deposition.reference_row(land)[needed], cover.pixel_area[needed], size)
        if self.deposition.lai_timeline is not None and not self.options.reference:
            sums |= self._natural_seasons(land, slot[natural > 0], at[natural > 0], natural[natural > 0], size)
        return sums

    def settle(self, totals: dict[str, Array]) -> None:
        def by_zone(name: str) -> Array:
            return totals[name].reshape(len(self.groups), len(surfaces.zone_categories()), *totals[name].shape[1:])

        with np.errstate(invalid="ignore", divide="ignore"):
            self.mean_used_z0 = totals["used_z0"] / totals["used_km2"]
        self.applied_km2 = by_zone("applied_km2")
        if self.deposition.reference is None:
            seasons = (by_zone("season_sums"), by_zone("season_weights")) if "season_sums" in totals else None
            self.deposition.reference = reference.computed(by_zone("natural_km2"), by_zone("natural"), seasons)
        self.deposition.reference.vet(
            self.groups, self.applied_km2 > 0, self.region.are_countries, not self.options.reference
        )

    @property
    def splits(self) -> bool:
        return USED in self.mapped and not set(HALVES) & set(self.mapped)

    def part_shares(self, land: Land) -> dict[str, Array] | None:
        if not (self.splits and USED in land.shares):
            return None
        cover, forest = land.cover, surfaces.forest_surfaces(land, self.uses)
        z0 = np.where(np.isfinite(forest).all(1), forest[:, surfaces.Z0], np.nan)[cover.pixel]
        slot = cover.location * len(surfaces.zone_categories()) + land.layers["ecozone"][cover.pixel]
        limit = self.mean_used_z0[slot] * (1 + 1e-9)  # so that rounding can't split land that is all alike
        shares = {name: share[cover.pixel] for name, share in land.shares.items()}
        used = shares[USED]
        return shares | {
            HALVES[0]: used * (z0 <= limit),
            HALVES[1]: used * (z0 > limit),
            USED: used * np.isnan(z0 + limit),
        }

    def is_observed(self, flow: str) -> bool:
        return FOREST in lineage(flow)

    def variant(self, flow: str) -> str:
        return FOREST if self.is_observed(flow) else f"category {land_classes()[flow].deposition_category}"

    def choose(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> Choice | None:
        choice = super().choose(flow, occurs, by_region)
        return choice._replace(coverage_land=USED) if choice and self.splits and choice.land in HALVES else choice

    def _budget(self, land: Land, lanes: Mapping[str, Array], of_lane: Array) -> Array:
        """A yearly amount of the land use as mapped."""
        total, known = np.zeros((2, len(land.cover.pixels)))
        for name, share in land.shares.items():
            if name in self.flows or (self.is_observed(name) and FOREST in lanes):
                values = look_up(of_lane, lanes[self.variant(name)])
                total, known = total + share * np.nan_to_num(values), known + share * np.isfinite(values)
        return total / np.where(known > 0, known, np.nan)

    def assess(self, land: Land) -> Assessment:
        deposition, nowhere = self.deposition, np.full(len(land.cover.pixels), -1)
        assert deposition.reference is not None
        lanes, state = land.simulated.get(self.name, (None, np.zeros((simulation.COMMON_ROWS, 0))))
        lane_of = lanes.of_pixel if lanes else dict.fromkeys([REFERENCE, *map(self.variant, self.flows)], nowhere)
        valid = state[simulation.VALID_HOURS] / (deposition.clock.size * deposition.clock.step / HOUR)
        enough = np.where(valid >= self.options.min_coverage - 1e-9, 1, np.nan)
        removed = simulation.removal(state) * enough
        forest = surfaces.forest_surfaces(land, self.uses)
        forest[family_share(land, FOREST) <= 0] = np.nan
        flat, row = deposition.reference.values.reshape(-1, len(surfaces.FIELDS)), deposition.reference_row(land)
        layers = {
            name: self._budget(land, lane_of, simulation.per_year(state, at) * enough) for name, at in _BUDGET.items()
        }
        layers |= {
            "z0": forest[:, surfaces.Z0],
            "d": forest[:, surfaces.D],
            "valid_hours": look_up(valid, lane_of[REFERENCE]),
        }
        layers |= {"reference_z0": look_up(flat[:, surfaces.Z0], row), "reference_d": look_up(flat[:, surfaces.D], row)}
        too_low = (np.isfinite(forest).all(1) & ~deposition.usable(forest)) | ~deposition.usable(flat)[row]
        reasons = {
            "wind_within_canopy": too_low,
            "too_few_valid_hours": layers["valid_hours"] < self.options.min_coverage,
        }
        return Assessment(
            look_up(removed, lane_of[REFERENCE]), lambda variant: look_up(removed, lane_of[variant]), layers, reasons
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            names = [
                "model",
                "removal",
                "wind",
                "min_coverage",
                *["layers", "velocity"] * (self.options.model == "cipam"),
            ]
            return [
                *(self.option(name, "", "The default") for name in names),
                Parameter("time step", self.deposition.clock.step / HOUR, "h", "The wind's stamps", "user"),
                Parameter("wind height", self.deposition.wind.height, "m", "The wind's entry, or the default", "user"),
                Parameter("resuspension at 0 to 13 m/s", "0 to 23", "% an hour", "Nowak et al. 2013", "confirmed"),
            ]
        category = land_classes()[flow].deposition_category
        if category is None:
            return [
                Parameter(
                    "z0 and d", self.derivation["roughness_length"], "m", "Raupach 1994, unless given", "confirmed"
                ),
                Parameter("a1", surfaces.FOREST_A1, "1", _SOURCE, "confirmed"),
                Parameter("a1 in ecozones 11 and 12", surfaces.TROPICAL_FOREST_A1, "1", _SOURCE, "confirmed"),
            ]
        row = bundled("deposition_categories").set_index("category").loc[category]
        values = zip(surfaces.FIELDS, surfaces.category_surface(category).tolist(), ("m", "m", "1", "m2/m2"))
        return [Parameter("category", row["name"], "", "Model-labelled", "assumed")] + [
            Parameter(*value, row.source, row.status) for value in values
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        assert self.deposition.reference is not None
        return {reference.FILE: self.deposition.reference.table(self.groups, self.applied_km2)}
