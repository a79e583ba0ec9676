"""The commented pipeline file that reads the catalog `open`."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jinja2
import shapely

from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.geo.regions import Region, countries
from landfactor.indicators.registry import INDICATORS
from landfactor.pipeline.planning import outline

YEARS, USUAL_YEAR = range(2018, 2025), 2022
PIXELS_PER_SQUARE_DEGREE = 100**2  # at 1 km
MOST_PIXELS_UNASKED = 4.2e7  # the downloads of a larger region take long enough
_TEMPLATE = Path(__file__).with_name("open.yaml.j2")
_SOURCES = {
    "wind_speed": "power-wind",
    "temperature": "power-temperature",
    "pm25": "satpm-monthly",
    "lai": "modis-lai",
    "canopy_height": "eth-canopy-height",
    "leaf_type": "esa-cci",
    "land_use": "esa-cci",
    "forest_management": "lesiv-forest-management",
    "ecozone": "fao-gez",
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
_OPTIONS: dict[str, dict[str, Any]] = {"pm25_removal": {"model": "canopy"}, "pm25_cost": {"price": 150}}


def region_named(country: str | Sequence[str]) -> Region:
    names = (
        [str(name) for name in country]
        if isinstance(country, Iterable) and not isinstance(country, str)
        else [str(country)]
    )
    if not names:
        raise LandfactorError("No country is given. Use an ISO code such as SE, an English name, or world.")
    return countries(names)


def place_of(region: Region) -> tuple[str, str | list[str]]:
    """Its name, and what a pipeline gives as its region."""
    if region.is_world:
        return "World", "world"
    return (region.names[0], region.ids[0]) if len(region.ids) == 1 else (" ".join(region.ids[:20]), list(region.ids))


def fits_at_one_km(region: Region) -> bool:
    return float(shapely.area(region.shapes).sum()) * PIXELS_PER_SQUARE_DEGREE < MOST_PIXELS_UNASKED


def _with_options(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    # Left to itself, the removal that these two rest on would take the published model.
    implied = ["pm25_removal"] if {"pm25_health", "pm25_cost"} & set(names) else []
    return {name: _OPTIONS.get(name, {}) for name in (*implied, *names)}


def open_pipeline_text(
    country: str | Sequence[str],
    indicators: str | Sequence[str] | None,
    year: int | None = None,
    resolution: str | float | None = None,
    is_for_editing: bool = False,
) -> str:
    problems = Problems()
    with problems.collect():
        region = region_named(country)
    names = [indicators] if isinstance(indicators, str) else list(indicators or ())
    for name in names:
        if name not in INDICATORS:
            problems.add(f'There is no indicator "{name}". {suggestion(str(name), INDICATORS)}')
    if "pm25_cost" in names and not is_for_editing:
        problems.add("pm25_cost needs your price. Run landfactor init with --indicator pm25_cost, and set it there.")
    if year is not None and year not in YEARS:
        problems.add(f"The open sources don't cover {year}. Choose a year from {YEARS[0]} to {YEARS[-1]}.")
    problems.raise_any()
    year = int(year or USUAL_YEAR)
    title, codes = place_of(region)
    settings: dict[str, Any] = {
        "name": f"{title} {year}",
        "region": codes,
        "grid": {"resolution": str(resolution or ("1 km" if fits_at_one_km(region) else "5 arcmin"))},
        "period": [f"{year}-01-01", f"{year}-12-31"],
        "catalog": "open",
        "inputs": _SOURCES,
        "indicators": _with_options(names or [name for name in INDICATORS if name != "pm25_cost"]),
    }
    needed = outline(settings, None, problems).needed
    problems.raise_any()
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["quoted"] = lambda value: json.dumps(value, ensure_ascii=False)  # or NO would be false
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    return template.render(settings | {"inputs": {name: _SOURCES[name] for name in needed}})
