"""The one vocabulary of inputs: each name's meaning, working unit and plausible values."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Quantity:
    """An input: what it means, the unit that methods get it in, and which values are plausible.

    Parameters
    ----------
    description
        For people, as in ``Yearly precipitation``.
    unit
        The working unit. An input in any unit of the same kind is converted to it.
    valid
        The least and the greatest value. One outside is counted, and treated as missing.
    typical
        The least and the greatest mean over a region. One outside is refused, since the unit is likely wrong.
    other_units
        What a mistaken file is most likely in, for the error's hint.
    kind
        ``map``; ``classes`` for a map of codes, of which each pixel takes the commonest; or ``series`` for one that a
        deposition model steps through.

    The other fields serve the built-in inputs and may change.
    """

    description: str
    unit: str = "1"
    valid: tuple[float, float] = (-float("inf"), float("inf"))
    typical: tuple[float, float] | None = None
    other_units: tuple[str, ...] = ()
    kind: Literal["map", "seasonal", "series", "classes"] = "map"

    accumulates: bool = False  # may be given as an amount for each time step
    reach_hours: float = 0  # how far a record is joined, if that is more than half its step
    is_averaged: bool = False  # a finer series is averaged over a pixel; weather takes the cell at the centre
    adds_up: bool = False  # all records between two steps count, not only the nearest
    is_share: bool = False  # of the ground, so an empty cell inside a pixel counts as 0
    has_height: bool = False  # of measurement
    gives_slope: bool = False  # methods get its slope, in degrees
    may_be_empty: bool = False  # where it says nothing, methods have a default
    may_be_gradient: bool = False  # an angle that may be given as rise over run


_WIND = ("m s-1", "km h-1", "cm s-1")
_KELVIN = ("K", "degC", "degF")
_FRACTION = ("1", "percent", "g/kg")
_CARBON = ("kg C/m2", "t C/ha", "g C/m2")
_NPP = ("kg C/m2/yr", "g C/m2/yr", "t C/ha/yr")
_LENGTH = ("m", "cm", "dm")
_WATER = ("mm/yr", "m/yr", "mm/d")
_RAIN = ("mm h-1", "m h-1", "kg m-2 s-1", "mm d-1")

QUANTITIES = {
    "wind_speed": Quantity("Wind speed", "m s-1", (0, 75), (0.2, 16), _WIND, "series", has_height=True),
    "wind_u": Quantity("Eastward wind", "m s-1", (-75, 75), None, _WIND, "series", has_height=True),
    "wind_v": Quantity("Northward wind", "m s-1", (-75, 75), None, _WIND, "series", has_height=True),
    "temperature": Quantity("Air temperature", "K", (180, 335), (215, 320), _KELVIN, "series"),
    "dewpoint": Quantity("Dewpoint", "K", (170, 315), (205, 305), _KELVIN, "series"),
    "relative_humidity": Quantity("Relative humidity", "1", (0, 1.1), (0.03, 1.01), _FRACTION, "series"),
    "solar_radiation": Quantity(
        "Solar radiation", "W m-2", (-50, 1600), (0.5, 600), ("W m-2", "J m-2", "MJ m-2", "kW m-2"), "series", True
    ),
    "cloud_cover": Quantity("Cloud cover", "1", (-0.01, 1.01), (0.011, 1.01), _FRACTION, "series", reach_hours=3),
    "precipitation": Quantity(
        "Rain and snow", "mm h-1", (-0.05, 300), (2e-4, 2.2), _RAIN, "series", True, adds_up=True
    ),
    "pm25": Quantity(
        "PM2.5 in the air",
        "ug m-3",
        (-5, 5000),
        (0.1, 500),
        ("ug m-3", "kg m-3"),
        "series",
        reach_hours=12,
        is_averaged=True,
    ),
    "lai": Quantity("Leaf area index", "m2 m-2", (0, 15), (0, 10), ("m2 m-2", "0.1"), "seasonal", is_averaged=True),
    "snow_cover": Quantity("Share of the ground under snow", "1", (-0.01, 1.01), None, _FRACTION, "series"),
    "leaf_type": Quantity("The forest's leaves: needle, broad or mixed", kind="classes", may_be_empty=True),
    "canopy_height": Quantity("Canopy height", "m", (0, 100), (0, 60), _LENGTH),
    "roughness_length": Quantity("Roughness length z0, in place of Raupach's", "m", (1e-5, 10), None, _LENGTH),
    "displacement_height": Quantity("Displacement height d, in place of Raupach's", "m", (0, 80), None, _LENGTH),
    "ecozone": Quantity("FAO Global Ecological Zone", kind="classes"),
    "biome": Quantity("WWF's or RESOLVE's biome, 1 to 14", kind="classes", may_be_empty=True),
    "ecoregion": Quantity("WWF's terrestrial ecoregion (Olson et al. 2001), by ECO_ID", kind="classes"),
    "land_use": Quantity("EF land classes, as a class map or maps of shares", kind="classes"),
    "forest_management": Quantity(
        "Forest classes, which divide the forest of land_use", kind="classes", may_be_empty=True
    ),
    "new_forest": Quantity(
        "Share of the ground that a scenario turns into forest", "1", (0, 1), is_share=True, may_be_empty=True
    ),
    "climate_zone": Quantity("IPCC climate zone", kind="classes"),
    "soil_class": Quantity("IPCC soil class", kind="classes"),
    "soc_reference": Quantity(
        "Soil carbon to 30 cm under natural vegetation", "kg C/m2", (0, 150), (0.25, 40), _CARBON
    ),
    "biomass_reference": Quantity("Biomass carbon of the natural vegetation", "kg C/m2", (0, 100), (0.01, 60), _CARBON),
    "soc_current": Quantity("Measured soil carbon to 30 cm", "kg C/m2", (0, 150), (0.25, 40), _CARBON),
    "npp_potential": Quantity("NPP of the natural vegetation", "kg C/m2/yr", (-0.1, 5), (0.002, 2.5), _NPP),
    "npp_actual": Quantity("NPP of the present vegetation", "kg C/m2/yr", (-0.5, 5), (0.002, 2.5), _NPP),
    "npp_harvested": Quantity("Harvested NPP", "kg C/m2/yr", (0, 20), (0, 2.5), _NPP),
    "hanpp": Quantity("A ready map of HANPP", "kg C/m2/yr", (-5, 20), (-2, 2.5), _NPP),
    "wood_harvest": Quantity("Stem wood harvested from used forest", "m3/ha/yr", (0, 100), (0, 50), ("m3/ha/yr",)),
    "annual_temperature": Quantity("Yearly mean air temperature", "degC", (-60, 45), (-35, 35), ("degC", "K", "degF")),
    "erosivity": Quantity("RUSLE R", "MJ mm/ha/h/yr", (0, 1e5), (1, 5e4)),
    "erodibility": Quantity("RUSLE K", "t h/MJ/mm", (0, 0.15), (0.001, 0.1)),
    "ls_factor": Quantity("RUSLE LS", "1", (0, 1000), (0.01, 100)),
    "slope": Quantity(
        "Slope, as an angle or as rise over run (percent or 1)",
        "degree",
        (0, 90),
        (0, 50),
        ("percent",),
        may_be_gradient=True,
    ),
    "elevation": Quantity("Elevation", "m", (-500, 9000), (-450, 6500), ("m", "ft"), gives_slope=True),
    "annual_precipitation": Quantity("Yearly precipitation", "mm/yr", (0, 27000), (8, 12000), _WATER),
    "evapotranspiration": Quantity("Yearly actual evapotranspiration", "mm/yr", (-50, 4000), (5, 2500), _WATER),
    "clay": Quantity("Clay, by mass", "1", (0, 1), (0.01, 0.9), _FRACTION),
    "silt": Quantity("Silt, by mass", "1", (0, 1), (0.01, 0.95), _FRACTION),
    "sand": Quantity("Sand, by mass", "1", (0, 1), (0.01, 1), _FRACTION),
    "organic_carbon": Quantity("Soil organic carbon, by mass", "1", (0, 0.65), (0.0007, 0.55), _FRACTION),
    "ph": Quantity("Soil pH", "1", (2, 11), None, ("1", "0.1")),
    "permeability": Quantity("Saturated conductivity kf", "cm/d", (0, 1e5), (0.05, 1e4), ("cm/d", "m/s")),
    "cec": Quantity("Effective cation exchange capacity", "cmol/kg", (0, 300), (0.5, 150), ("cmol/kg", "mmol/kg")),
    "sealing": Quantity(
        "Sealed share of the ground, in place of the class's", "1", (0, 1), None, _FRACTION, is_share=True
    ),
}

OF_LAND_CLASSES = ("land_use", "forest_management")  # the other class maps hold named zones, or bare codes
SHARE = Quantity("Share of a land class", "1", (-1e-4, 1.0001), None, _FRACTION, is_share=True)
SERIES_FILL = 2  # source cells; weather products are empty along coasts
