"""The declaration of the `canopy` model."""

from dataclasses import replace

import numpy as np

from landfactor.errors import about, warn
from landfactor.flows import ef_class, lineage
from landfactor.indicators.method import Context
from landfactor.indicators.pm25 import forcing
from landfactor.indicators.pm25.canopy.method import CanopyRemoval
from landfactor.indicators.pm25.canopy.new_forest import NEW_FOREST
from landfactor.indicators.pm25.canopy.ranges import MANY_LOCATIONS, Ranges
from landfactor.indicators.pm25.canopy.simulation import CanopyDeposition
from landfactor.indicators.pm25.canopy.stated import stated_reference
from landfactor.indicators.pm25.canopy.surfaces import mixture_of
from landfactor.indicators.pm25.groups import Groups
from landfactor.indicators.pm25.model import WIND, DepositionModel
from landfactor.indicators.pm25.options import REFERENCE_FILE, RemovalOptions
from landfactor.indicators.protocol import Indicator, Layer, OneOf, ReferenceTable, Setup, Spread
from landfactor.sources.inputs import Input
from landfactor.sources.timeline import DAY, Clock

LIMITS = (
    "A removal is good to a factor of about 3. Its agreement with measurements is no independent validation: the "
    "leaf constants were probably set against many of the same studies, and the ground term was added after seeing "
    "the scores for grass.",
    "No measurement tests towns, crops, shrubs, wetland, bare soil or the blending wind.",
    "Forest against open land has one sign in five published schemes. Do not rely on the sign of needleleaf against "
    "broadleaf, of a town against grass, or of two low covers. Used against natural forest is a small difference.",
    "A pixel's LAI and height are means over all its land, so they are too low for forest in mixed pixels.",
    "A mean PM2.5 overstates the removal where windy air is cleaner. Emissions from the land itself are left out.",
    "The 95% range holds the model's parameters, whose spreads are judgement, and no error of the maps.",
)
_LAYERS = {
    "z0": Layer("Roughness length of the forest", "m"),
    "reference_z0": Layer("Roughness length of the reference", "m"),
    "valid_hours": Layer("Share of the period with wind and PM2.5", "1"),
}
_REFERENCE_COLUMNS = {
    "z0": ("z0", "m"),
    "lai": ("mean LAI", ""),
    "collector": ("leaves", ""),
    "reference_km2": ("taken on", "km2"),
}


def _is_constant_in_months(series: Input, clock: Clock) -> bool:
    timeline = series.raster.timeline
    if timeline is None:
        return True
    records_by_month = np.split(timeline.record_at(clock.times), clock.month_starts())
    return all(len(np.unique(records[records >= 0])) <= 1 for records in records_by_month)


def _warn_of_mean_winds(winds: list[Input]) -> None:
    for wind in winds:
        timeline = wind.raster.timeline
        if len(winds) > 1 and wind.entry.value is None and (timeline is None or timeline.step >= DAY):
            warn(
                f"{wind.label}: the components are means over a day or more, in which opposite winds cancel, so the "
                "removal is too low. Give wind_speed, or hourly components."
            )
            return


def _build(options: RemovalOptions, context: Context) -> CanopyRemoval:
    wind = forcing.wind_setting(options.wind, context)
    winds = tuple(name for name in context.uses if name in WIND.names)
    clock = forcing.make_clock(context, (*winds, "pm25"), options, needs_subdaily=())
    _warn_of_mean_winds([context.input(name) for name in winds])
    region = context.region
    with about("reference"):
        reference = stated_reference(options.reference, region) if options.reference else None
    mixtures = [mixture_of(ef_class(flow), options.surfaces) or () for flow in context.flows]
    deposition = CanopyDeposition(
        wind=wind,
        clock=clock,
        winds=winds,
        uses=context.uses,
        categories=tuple(sorted({category for mixture in mixtures for category, _ in mixture})),
        has_forest=any("forest" in lineage(flow) for flow in context.flows),
        groups=Groups.of(region),
        is_pm25_monthly=_is_constant_in_months(context.input("pm25"), clock),
        has_ranges=options.uncertainty,
        reference=reference,
    )
    return CanopyRemoval(options, region, deposition, Ranges(wind, is_condensed=len(region.ids) >= MANY_LOCATIONS))


def _declare(indicator: Indicator, options: RemovalOptions, setup: Setup) -> Indicator:
    maps: list[str | OneOf] = [
        "lai",
        OneOf("roughness_length", "canopy_height"),
        "ecozone",
        "land_use",
        OneOf("leaf_type", ()),
    ]
    if "biome" in setup.given:
        maps += ["biome", *setup.given & {"annual_precipitation"}]
    maps += setup.given & {NEW_FOREST}
    return replace(
        indicator,
        inputs=[*indicator.inputs, "pm25", OneOf("snow_cover", "temperature"), *maps],
        monthly=("lai", "snow_cover", "temperature"),
        layers=_LAYERS,
        remedies={"wind_within_canopy": forcing.WITHIN_CANOPY, "too_few_valid_hours": forcing.TOO_FEW_HOURS},
        spreads=[
            Spread("z0", ("forest, natural", "forest, used"), "Roughness length z0 (m) of natural and used forest")
        ],
        reference_table=ReferenceTable(REFERENCE_FILE, _REFERENCE_COLUMNS),
        build=_build,
    )


CANOPY = DepositionModel(
    name="canopy",
    citation="Pleim et al. 2022 for the leaves, and the EMEP MSC-W model for the ground",
    series=("wind_speed",),
    limits=LIMITS,
    options=("uncertainty", "surfaces"),
    declare=_declare,
)
