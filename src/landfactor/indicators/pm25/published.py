"""The models that step through the weather with the surfaces of Ding and Schaubroeck 2025: three published ones, and
any from outside."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from landfactor.errors import warn
from landfactor.indicators.method import Parameter, option_parameter
from landfactor.indicators.pm25 import stepwise
from landfactor.indicators.pm25.forcing import TOO_FEW_HOURS, WITHIN_CANOPY
from landfactor.indicators.pm25.lanes import FOREST, Scheme
from landfactor.indicators.pm25.model import DepositionModel
from landfactor.indicators.pm25.options import REFERENCE_FILE, RemovalOptions
from landfactor.indicators.protocol import Indicator, Layer, OneOf, ReferenceTable, Setup, Spread
from landfactor.models import Cipam, WindSetting
from landfactor.models.big_leaf import BigLeaf
from landfactor.models.velocity import VelocityKernel

CITATION = "Ding and Schaubroeck 2025 (CALIMERO D3.2); Nowak et al. 2013; Schaubroeck et al. 2014"
SPLIT = 'Splitting used forest by z0 makes "intensive" the better remover by construction.'
RAIN = "Snow counts as rain. Six-hourly weather gives up to 30% less wash-off than hourly."
RETENTION = (
    "With removal: retention the figure is only the load left on the leaves at the period's end, spread over it."
)
RESUSPENSION = Parameter("resuspension at 0 to 13 m/s", "0 to 23", "% an hour", "Nowak et al. 2013", "confirmed")
BYTES_PER_LANE = 120
BYTES_PER_LAYER = 24
# From tools/validate_deposition.py: medians over 31 field-study means
AGAINST_MEASUREMENTS = {
    "roughness": "removes 0.07 times what field studies measure, and has denser forest removing less",
    "leaf_area": "removes 0.29 times what field studies measure",
    "cipam": "removes 0.96 times what field studies measure overall, but 0.5 for broadleaves and 6 for grass",
}

_FORESTS = (stepwise.NATURAL, stepwise.USED)
_LAYERS = {
    "z0": Layer("Roughness length of the forest", "m"),
    "d": Layer("Displacement height of the forest", "m"),
    "reference_z0": Layer("Roughness length of the reference", "m"),
    "reference_d": Layer("Displacement height of the reference", "m"),
    "valid_hours": Layer("Share of the period with weather and PM2.5", "1"),
    **{name: Layer(f"PM2.5 {name.replace('_', ' ')}, land use as mapped", "kg m-2 yr-1") for name in stepwise.BUDGET},
}
_REFERENCE_COLUMNS = {"z0": ("z0", "m"), "d": ("d", "m"), "a1": ("a1", ""), "lai": ("LAI", "")}
MakeScheme = Callable[[RemovalOptions, WindSetting], Scheme]


def _declare(make_scheme: MakeScheme, indicator: Indicator, options: RemovalOptions, setup: Setup) -> Indicator:
    """Adds the maps, layers and method that these models share."""
    surface_inputs = [OneOf(name, ("lai", "canopy_height")) for name in ("roughness_length", "displacement_height")]
    inputs = [*indicator.inputs, "pm25", "lai", "ecozone", "land_use", *surface_inputs]
    if "canopy_height" in setup.given:
        inputs.append("canopy_height")
    limits = [*indicator.limits]
    if options.removal == "retention":
        limits.append(RETENTION)
    return replace(
        indicator,
        inputs=inputs,
        limits=limits,
        layers=_LAYERS,
        default_flows=(FOREST,),
        remedies={"wind_within_canopy": WITHIN_CANOPY, "too_few_valid_hours": TOO_FEW_HOURS},
        spreads=[
            Spread("z0", _FORESTS, "Roughness length z0 (m) of natural and used forest"),
            Spread("d", _FORESTS, "Displacement height d (m) of natural and used forest"),
        ],
        reference_table=ReferenceTable(REFERENCE_FILE, _REFERENCE_COLUMNS),
        build=partial(stepwise.build, make_scheme),
    )


def _declare_big_leaf(
    make_scheme: MakeScheme, indicator: Indicator, options: RemovalOptions, setup: Setup
) -> Indicator:
    if options.removal == "retention" and "precipitation" not in setup.given:  # nothing is washed off
        indicator = replace(indicator, inputs=[need for need in indicator.inputs if need != "precipitation"])
    return _declare(make_scheme, indicator, options, setup)


def _settings(options: RemovalOptions, *names: str) -> tuple[Parameter, ...]:
    return tuple(option_parameter(options, name, "", "The default") for name in names)


def _warn_of_measurements(options: RemovalOptions) -> None:
    name = getattr(options.model, "name", options.model)
    warn(
        f"pm25_removal: the model {name} {AGAINST_MEASUREMENTS[name]}. For a factor to use in an LCA, set model: "
        "canopy, which gives 1.1 times the measured."
    )


def _washes_off(options: RemovalOptions) -> bool:
    if options.removal == "retention":
        warn(f"pm25_removal: {RETENTION} It is no yearly rate.")
    return options.removal == "washoff"


def _big_leaf(options: RemovalOptions, wind: WindSetting, *, by_leaf_area: bool) -> Scheme:
    _warn_of_measurements(options)
    return Scheme(
        kernel=BigLeaf(wind, _washes_off(options), by_leaf_area),
        follows_season=by_leaf_area,
        needs_profile=not by_leaf_area,
        bytes_per_lane=BYTES_PER_LANE,
        settings=_settings(options, "model", "removal", "wind", "min_coverage"),
        constants=(RESUSPENSION,),
    )


def _cipam(options: RemovalOptions, wind: WindSetting) -> Scheme:
    _warn_of_measurements(options)
    profile = Cipam.equal_layers(options.layers) if options.profile is None else tuple(options.profile)
    kernel = Cipam(wind=wind, profile=profile, velocity=options.velocity, washoff=_washes_off(options))
    if options.velocity == "black_pine":
        warn(
            "pm25_removal: CIPAM uses black pine's deposition velocities, which overstate broadleaves "
            "and crops. See velocity."
        )
    layering = "layers" if options.profile is None else "profile"
    return Scheme(
        kernel=kernel,
        follows_season=True,
        needs_profile=wind.kind == "blending",
        bytes_per_lane=BYTES_PER_LANE + BYTES_PER_LAYER * len(profile),
        settings=_settings(options, "model", "removal", "wind", "min_coverage", layering, "velocity"),
        constants=(RESUSPENSION,),
    )


def _by_velocity(model: DepositionModel, options: RemovalOptions, wind: WindSetting) -> Scheme:
    assert model.velocity is not None
    return Scheme(
        kernel=VelocityKernel(model.name, model.velocity, tuple(model.series), wind),
        follows_season=True,
        needs_profile=False,
        bytes_per_lane=BYTES_PER_LANE,
        settings=(
            Parameter("model", model.name, "", model.citation, "user"),
            *_settings(options, "wind", "min_coverage"),
        ),
        constants=tuple(model.parameters),
    )


def declare_by_velocity(
    model: DepositionModel, indicator: Indicator, options: RemovalOptions, setup: Setup
) -> Indicator:
    with_limits = replace(indicator, limits=[*indicator.limits, SPLIT], runs_outside_code=True)
    return _declare(partial(_by_velocity, model), with_limits, options, setup)


_STABILITY_AND_RAIN = ("wind_speed", "temperature", "solar_radiation", "cloud_cover", "precipitation")

ROUGHNESS = DepositionModel(
    name="roughness",
    citation=CITATION,
    series=_STABILITY_AND_RAIN,
    limits=("z0 falls as LAI rises above about 0.6, so this model has denser forest removing less.", SPLIT, RAIN),
    options=("removal",),
    declare=partial(_declare_big_leaf, partial(_big_leaf, by_leaf_area=False)),
)
LEAF_AREA = DepositionModel(
    name="leaf_area",
    citation=CITATION,
    series=_STABILITY_AND_RAIN,
    limits=("Deposition follows leaf area and wind alone; height and stability play no part.", SPLIT, RAIN),
    options=("removal",),
    declare=partial(_declare_big_leaf, partial(_big_leaf, by_leaf_area=True)),
)
CIPAM = DepositionModel(
    name="cipam",
    citation=CITATION,
    series=("wind_speed", "temperature", "solar_radiation", "precipitation", "relative_humidity"),
    limits=("One species' deposition velocities stand for all vegetation, and they are unverified.", SPLIT, RAIN),
    options=("removal", "layers", "profile", "velocity"),
    declare=partial(_declare, _cipam),
)
