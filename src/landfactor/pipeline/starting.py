"""A commented pipeline file to start from."""

import json
from collections.abc import Sequence
from pathlib import Path

import jinja2
import shapely

from landfactor.errors import LandfactorError, Problems
from landfactor.geo.regions import Region
from landfactor.indicators.registry import find_indicator
from landfactor.pipeline.open_choices import choose, region_named
from landfactor.pipeline.open_set_up import fits_at_one_km, pipeline_text_for, place_of
from landfactor.pipeline.settings import Limits

_TITLES = {"pm25_removal": "PM2.5 removal", "soc": "soil carbon"}  # of those that have a catalog of their own
_TEMPLATE = Path(__file__).with_name("starting.yaml.j2")
CELLS_PER_SQUARE_DEGREE = 12_000**2  # of the 10 m maps


def _text(region: Region, indicator: str) -> str:
    cells = 1.2 * float(shapely.area(region.shapes).sum()) * CELLS_PER_SQUARE_DEGREE
    place, codes = place_of(region)
    template = jinja2.Template(_TEMPLATE.read_text(encoding="utf-8"), trim_blocks=True, keep_trailing_newline=True)
    return template.render(
        indicator=indicator,
        # Quoted, since other programs read NO as false.
        name=json.dumps(f"{place} {_TITLES[indicator]}", ensure_ascii=False),
        region=json.dumps(codes),
        resolution="1 km" if indicator != "soc" and fits_at_one_km(region) else "5 arcmin",
        source_cells=f"{cells:.1e}" if cells > Limits().source_cells else None,
    )


def init(country: str | Sequence[str], out: str | Path = "pipeline.yaml", *, indicator: str = "pm25_removal") -> Path:
    """Write a pipeline of one installed indicator for a country, several or `world`. Never overwrites."""
    problems = Problems()
    path = Path(out).expanduser()
    with problems.collect():
        region = region_named(country)
    with problems.collect(f'"{indicator}"'):
        find_indicator(indicator)
    taken = f"{path}: already exists, and is left as it is. Choose another name with --out."
    if path.exists() or path.is_symlink():
        problems.add(taken)
    problems.raise_any()
    text = _text(region, indicator) if indicator in _TITLES else pipeline_text_for(choose(country, indicator))
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise LandfactorError(taken) from None
    return path
