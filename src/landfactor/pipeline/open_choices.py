"""What a user asks of the open sources, checked before anything is downloaded."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.geo.provinces import named_region
from landfactor.geo.regions import Region
from landfactor.indicators.registry import INDICATORS, find_indicator
from landfactor.parameters import bundled
from landfactor.pipeline.settings import VERSION

YEARS = range(2018, 2025)  # of the weather, PM2.5 and leaf area
USUAL_YEAR = 2022
MAP_YEARS = range(1992, 2021)  # of ESA CCI
YEARS_BETWEEN_MAPS = 5
USUAL_HISTORY_YEARS = 20  # as many as carbon footprints count
LAND_COVERS = ("esa-cci", "worldcover")
MODELS = ("canopy", "roughness", "leaf_area", "cipam")
OF_PM25 = {"pm25_removal", "pm25_health", "pm25_cost"}
_ONLY_IF_ASKED = {"pm25_cost", "recent_luc_co2"}
_SINCE_VERSION_2 = {"biomass_carbon", "luc_co2", "species_loss"}
Years = int | str | Sequence[int]


@dataclass(frozen=True)
class Choices:
    region: Region
    indicators: list[str]
    years: tuple[int, int]  # the first and the last
    resolution: str | float | None
    model: str
    land_cover: str
    map_years: list[int]  # of the history; none without one
    crops: dict[str, str]  # each with its land class
    subdivisions: bool
    version: int


def _as_names(given: Any) -> list[str]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(name) for name in given] if is_several else [] if given is None else [str(given)]


def region_named(country: str | Sequence[str]) -> Region:
    if not (names := _as_names(country)):
        raise LandfactorError("No country is given. Use an ISO code such as SE, an English name, or world.")
    return named_region(names)


def _years(given: Years | None) -> tuple[int, int]:
    written = "-".join(_as_names(USUAL_YEAR if given is None else given))
    stated = re.fullmatch(r" *(\d{1,4})(?:\.0)? *(?:[-–] *(\d{4}) *)?", written)
    if not stated:
        raise LandfactorError(f'"{written}" is no year. Give one, as in 2022, or the first and the last: 2018-2022.')
    first = int(stated[1])
    last = int(stated[2] or first)
    if first not in YEARS or last not in YEARS:
        raise LandfactorError(f"The open sources don't cover {written}. Choose a year from {YEARS[0]} to {YEARS[-1]}.")
    if last < first:
        raise LandfactorError(f"The years {written} run backwards. Write {last}-{first}.")
    return first, last


def _map_years(since: int | None, last_year: int) -> list[int]:
    """The years of the history's maps.

    They are counted back from the last, so that the 20 years of a footprint begin with a map.
    """
    last = min(last_year, MAP_YEARS[-1])
    if since is None:
        since = last - USUAL_HISTORY_YEARS
    if since not in range(MAP_YEARS[0], last):
        raise LandfactorError(
            f"The history can't begin in {since}, since its last map is that of {last}. Choose a year from "
            f"{MAP_YEARS[0]} to {last - 1}."
        )
    return sorted({int(since), *range(last, int(since), -YEARS_BETWEEN_MAPS)})


def _crops(given: str | Sequence[str] | None, problems: Problems) -> dict[str, str]:
    land_classes = bundled("crops").set_index("crop").land_class.to_dict()
    crops = {}
    for written in _as_names(given):
        crop = re.sub(r"[\s_-]", "", written.lower())
        if crop in land_classes:
            crops[crop] = land_classes[crop]
        else:
            problems.add(f'CROPGRIDS has no crop "{written}". {suggestion(crop, land_classes)}')
    return crops


def _indicators(given: str | Sequence[str] | None, version: int, problems: Problems) -> list[str]:
    left_out = _ONLY_IF_ASKED | (_SINCE_VERSION_2 if version == 1 else set())
    names = _as_names(given) or [name for name in INDICATORS if name not in left_out]
    for name in names:
        with problems.collect(f'"{name}"'):
            find_indicator(name)
    # These rest on the removal, whose model the pipeline states.
    return list(dict.fromkeys(["pm25_removal", *names] if OF_PM25 & set(names) else names))


def _one_of(given: str | None, known: Sequence[str], what: str, problems: Problems) -> str:
    """The first is the default."""
    chosen = known[0] if given is None else str(given).lower()
    if chosen not in known:
        problems.add(f'The open sources have no {what} "{given}". {suggestion(given, known)}')
    return chosen


def choose(
    country: str | Sequence[str],
    indicators: str | Sequence[str] | None = None,
    *,
    year: Years | None = None,
    resolution: str | float | None = None,
    model: str | None = None,
    land_cover: str | None = None,
    since: int | None = None,
    crop: str | Sequence[str] | None = None,
    subdivisions: bool = False,
    pipeline_version: int | None = None,
) -> Choices:
    """The choices with their defaults filled in. All their problems are raised at once."""
    problems = Problems()
    with problems.collect():
        region = region_named(country)
    version = VERSION if pipeline_version is None else pipeline_version
    if version not in range(1, VERSION + 1):
        problems.add(f"There is no pipeline version {version}. Choose one from 1 to {VERSION}.")
    names = _indicators(indicators, version, problems)
    if model is not None and "pm25_removal" not in names:
        problems.add("The model is that of PM2.5, which is not asked for. Add --indicator pm25_removal, or drop it.")
    model = _one_of(model, MODELS, "model", problems)
    land_cover = _one_of(land_cover, LAND_COVERS, "land cover", problems)
    has_history = since is not None or "recent_luc_co2" in names
    if has_history and land_cover == "worldcover":
        problems.add(
            "The history of land use comes from ESA CCI, since WorldCover has no series of years. Drop --since and "
            "recent_luc_co2, or --land-cover."
        )
    with problems.collect():
        years = _years(year)
        map_years = _map_years(since, years[1]) if has_history else []
    crops = _crops(crop, problems)
    problems.raise_any()
    if has_history and "recent_luc_co2" not in names:
        names.append("recent_luc_co2")
    return Choices(region, names, years, resolution, model, land_cover, map_years, crops, subdivisions, int(version))
