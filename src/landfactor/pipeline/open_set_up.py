"""The commented pipeline file that reads the catalog `open`."""

import json
from pathlib import Path
from typing import Any

import jinja2
import shapely

from landfactor.errors import LandfactorError, Problems
from landfactor.geo.places import country_of
from landfactor.geo.regions import Region
from landfactor.indicators.protocol import Indicator, as_alternatives
from landfactor.indicators.registry import INDICATORS, find_indicator
from landfactor.pipeline.open_choices import Choices
from landfactor.pipeline.planning import outline
from landfactor.sources.quantities import QUANTITIES, Quantity

PIXELS_PER_SQUARE_DEGREE = 100**2  # at 1 km
MOST_PIXELS_UNASKED = 4.2e7  # the downloads of a larger region take long enough
_TEMPLATE = Path(__file__).with_name("open.yaml.j2")
_SOURCES = {
    "wind_speed": "power-wind",
    "temperature": "power-temperature",
    "dewpoint": "power-dewpoint",
    "solar_radiation": "power-solar",
    "cloud_cover": "power-cloud",
    "precipitation": "power-precipitation",
    "pm25": "satpm-monthly",
    "lai": "modis-lai",
    "canopy_height": "eth-canopy-height",
    "leaf_type": "esa-cci",
    "land_use": "esa-cci",
    "forest_management": "lesiv-forest-management",
    "ecozone": "fao-gez",
    "biome": "resolve-biomes",
    "ecoregion": "wwf-ecoregions",
    "soc_reference": "soc-without-land-use",
    "climate_zone": "ipcc-climate-zones",
    "annual_temperature": "chelsa-temperature",
    "annual_precipitation": "chelsa-precipitation",
    "evapotranspiration": "terraclimate-evapotranspiration",
    "slope": "gedtm-slope",
    "clay": "soilgrids-clay",
    "silt": "soilgrids-silt",
    "sand": "soilgrids-sand",
    "organic_carbon": "soilgrids-organic-carbon",
    "ph": "soilgrids-ph",
}
_ANY_PRICE = {"price": 150}  # only to learn what pm25_cost reads; the file leaves the price to the user


def place_of(region: Region) -> tuple[str, str | list[str]]:
    """Its name, and what a pipeline gives as its region."""
    if region.is_world:
        beside = [code for code in region.ids if country_of(code) != code]
        return "World", ["world", *beside] if beside else "world"
    return (region.names[0], region.ids[0]) if len(region.ids) == 1 else (" ".join(region.ids[:20]), list(region.ids))


def fits_at_one_km(region: Region) -> bool:
    return float(shapely.area(region.shapes).sum()) * PIXELS_PER_SQUARE_DEGREE < MOST_PIXELS_UNASKED


def _sources(choices: Choices) -> dict[str, str]:
    sources = _SOURCES | {"land_use": choices.land_cover}
    if choices.land_cover != "esa-cci":
        del sources["leaf_type"]
    if choices.model != "canopy":  # the published models are made for the wind at 10 m
        sources["wind_speed"] = "power-wind-10m"
    if choices.version == 1:
        del sources["biome"]
    return sources


def _settings(choices: Choices) -> dict[str, Any]:
    first, last = choices.years
    title, codes = place_of(choices.region)
    options: dict[str, Any] = {"pm25_removal": {"model": choices.model}, "pm25_cost": _ANY_PRICE}
    usual_resolution = "1 km" if fits_at_one_km(choices.region) else "5 arcmin"
    settings = {
        "version": choices.version,
        "name": f"{title} {first}" if first == last else f"{title} {first}-{last}",
        "region": codes,
        "subdivisions": choices.subdivisions,
        "grid": {"resolution": str(choices.resolution or usual_resolution)},
        "period": [f"{first}-01-01", f"{last}-12-31"],
        "catalog": "open",
        "inputs": _sources(choices),
        "indicators": {name: options.get(name, {}) for name in choices.indicators},
    }
    if choices.map_years:
        settings["history"] = dict.fromkeys(choices.map_years, "esa-cci")
    return settings


def _required_options(indicator: Indicator) -> list[str]:
    return [name for name, option in indicator.options.model_fields.items() if option.is_required()]


def _inputs_of(indicator: Indicator, at_hand: set[str]) -> dict[str, Quantity]:
    """An indicator's inputs. Among alternatives, those that are at hand, or else the first."""
    names: list[str] = []
    for need in as_alternatives(indicator.inputs):
        way = need.chosen(at_hand)
        names += need.ways[0] if way is None else way
    return {name: indicator.quantities.get(name) or QUANTITIES[name] for name in names}


def _placeholder(quantity: Quantity) -> str:
    units = "" if quantity.kind == "classes" else f", units: {json.dumps(quantity.unit)}"
    return f"{{path: FILE{units}}}  # {' '.join(quantity.description.split())}"


def pipeline_text_for(choices: Choices) -> str:
    """The file. What another package's indicator needs beyond the open sources stands in it as a comment."""
    settings = _settings(choices)
    sources = settings["inputs"]
    outside = {name: find_indicator(name) for name in choices.indicators if name not in INDICATORS}
    to_fill_in = {name: _required_options(indicator) for name, indicator in outside.items()}
    problems = Problems()
    sketch = outline(settings, None, problems)
    unfinished = tuple(f"indicators.{name}" for name, options in to_fill_in.items() if options)
    if real_problems := [problem for problem in problems.found if not problem.startswith(unfinished)]:
        raise LandfactorError(*real_problems)

    of_outside: dict[str, Quantity] = {}
    for name, declared in outside.items():
        adapted = sketch.requests[name].indicator if name in sketch.requests else declared
        of_outside |= _inputs_of(adapted, set(sources))
    needed = {*sketch.needed, *of_outside}
    placeholders = {name: _placeholder(quantity) for name, quantity in of_outside.items() if name not in sources}

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["quoted"] = lambda value: json.dumps(value, ensure_ascii=False)  # or NO would be false
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    inputs = {name: entry for name, entry in sources.items() if name in needed}
    return template.render(
        settings, inputs=inputs, placeholders=placeholders, to_fill_in=to_fill_in, crops=choices.crops
    )
