"""What the codes of a class map mean."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

from landfactor.errors import LandfactorError, Problems, listing, suggestion
from landfactor.flows import find_class, is_water, plain
from landfactor.models.canopy import TREE_COLLECTORS
from landfactor.parameters import bundled
from landfactor.sources.quantities import OF_LAND_CLASSES
from landfactor.tables.reader import TableOptions, is_table_name, read_table

Code = float | str
_ZONE_TABLES = {
    "ecozone": ("ecozones", "gez"),
    "climate_zone": ("climate_zones", "climate_zone"),
    "soil_class": ("soc_stocks", "soil_class"),
}
_NO_BIOME = ("0", "98", "99")  # no data; WWF's lakes; its rock and ice


def is_table(name: str) -> bool:
    return is_table_name(name)


def as_code(written: object) -> Code:
    try:
        number = float(str(written))
        return number if number.is_integer() else float(f"{number:.7g}")  # a float32 1.1 is 1.1
    except ValueError:
        return str(written).strip().casefold()


def show_code(code: Code) -> str:
    return f"{code:.10g}" if isinstance(code, float) else code


def _is_whole(code: Code) -> bool:
    return isinstance(code, float) and code.is_integer()


@dataclass(frozen=True)
class Legend:
    meanings: dict[Code, str | None]  # None is a code to ignore
    has_other: bool = False
    other: str | None = None
    keeps_codes: bool = False  # any whole number stands for itself

    @property
    def classes(self) -> list[str]:
        return sorted({meaning for meaning in (*self.meanings.values(), self.other) if meaning})

    def knows(self, code: Code) -> bool:
        return code in self.meanings or self.has_other or (self.keeps_codes and _is_whole(code))

    def require(self, codes: Iterable[Code]) -> None:
        unknown = sorted((code for code in codes if not self.knows(code)), key=lambda code: (len(str(code)), str(code)))
        if unknown:
            raise LandfactorError(
                f"the codes {listing(map(show_code, unknown), 40)} occur in the region and have no meaning. "
                "Add them to classes or nodata, or add other: null to classes to ignore the rest."
            )

    def meaning(self, code: Code) -> str | None:
        return show_code(code) if self.keeps_codes else self.meanings.get(code, self.other)


@cache
def zone_names(input_name: str) -> list[str]:
    """What the places in a layer of zones stand for. Any other input has none, and a class map then has bare codes."""
    if input_name == "leaf_type":
        return list(TREE_COLLECTORS)
    if input_name not in _ZONE_TABLES:
        return []
    table, column = _ZONE_TABLES[input_name]
    return list(dict.fromkeys(bundled(table)[column].astype(str)))


def zone_codes(input_name: str) -> dict[int, str]:
    """The codes that users see: FAO's numbers for ecozones, and for other zones their numbers from 1."""
    zones = enumerate(zone_names(input_name), start=1)
    return {int(zone) if zone.isdigit() else number: zone for number, zone in zones}


def _zones(name: str) -> dict[str, str]:
    """Every accepted spelling of a zone -> the zone."""
    if name == "ecozone":
        table = bundled("ecozones")
        return {str(spelling): str(row.gez) for row in table.itertuples() for spelling in (row.gez, row.name)}
    if name == "biome":
        table = bundled("biomes")
        return {str(spelling): str(row.biome) for row in table.itertuples() for spelling in (row.biome, row.name)}
    return {zone: zone for zone in zone_names(name)}


def _bare_code(written: str) -> str:
    if not _is_whole(as_code(written)):
        raise LandfactorError(f'"{written}" is no code. Give a whole number.')
    return show_code(as_code(written))


def meaning_finder(name: str, with_management: bool = False) -> Callable[[str], str | None]:
    """A function that gives the proper name of one of this input's classes."""
    if name in OF_LAND_CLASSES:
        return lambda written: None if is_water(written) else find_class(written, with_management)
    zones = _zones(name)
    if not zones:
        return _bare_code
    by_key = {plain(spelling): zone for spelling, zone in zones.items()}

    def find(written: str) -> str:
        key = plain(show_code(as_code(written)))
        if key not in by_key:
            raise LandfactorError(f'"{written}" is no {name.replace("_", " ")}. {suggestion(written, zones)}')
        return by_key[key]

    return find


def named_legends(name: str) -> dict[str, dict[str, str | None]]:
    if name == "climate_zone":
        zones = bundled("climate_zones")
        return {
            legend: {"0": None} | dict(zip(zones[legend].astype(str), zones.climate_zone))
            for legend in ("ipcc-lewis", "ipcc-jrc")
        }
    if name in OF_LAND_CLASSES:
        groups = bundled("legends").fillna({"land_class": ""}).groupby("legend")
        return {str(key): {str(row.code): row.land_class or None for row in rows.itertuples()} for key, rows in groups}
    if name == "leaf_type":
        return {
            str(legend): {str(row.code): row.leaf_type for row in rows.itertuples()} | {"other": None}
            for legend, rows in bundled("leaf_legends").groupby("legend")
        }
    return {"gez": {"0": None} | dict(_zones(name))} if name == "ecozone" else {}


def _from_table(path: str, options: TableOptions) -> list[tuple[str, str | None]]:
    columns = ("code", "value", "id"), ("class", "land_class", "meaning", "flow", "zone", "name")
    table = read_table(path, columns, options)
    meanings = (None if text.lower() in ("", "null", "none") else text for text in table.text(columns[1]))
    return list(zip(table.text(columns[0]), meanings))


def _pairs(
    name: str, classes: dict[str, str | None] | str | None, options: TableOptions
) -> list[tuple[str, str | None]]:
    known = named_legends(name)
    if isinstance(classes, dict):
        return list(classes.items())
    if classes is None:
        if name == "ecozone":
            return list(known["gez"].items())
        if name == "biome":
            return [*_zones(name).items(), *((code, None) for code in _NO_BIOME)]
        offer = f", or one of the legends {listing(known)}" if known else ""
        raise LandfactorError(f"its codes need a meaning. Add classes: code -> meaning{offer}.")
    if is_table(classes):
        return _from_table(classes, options)
    if classes.lower() not in known:
        raise LandfactorError(f'"{classes}" is no legend for {name}. {suggestion(classes, known)}')
    return list(known[classes.lower()].items())


def load_legend(
    name: str, classes: dict[str, str | None] | str | None, options: TableOptions, with_management: bool = False
) -> Legend:
    if classes is None and name not in OF_LAND_CLASSES and not _zones(name):
        return Legend({}, keeps_codes=True)
    find = meaning_finder(name, with_management)
    problems = Problems()
    meanings: dict[Code, str | None] = {}
    for written, meaning in _pairs(name, classes, options):
        with problems.collect(f"classes.{written}"):
            code = as_code(re.sub(r",0+$", "", written))
            proper = None if meaning is None else find(meaning)
            if meanings.setdefault(code, proper) != proper:
                raise LandfactorError("this code has two meanings. Keep one.")
    problems.raise_any()
    has_other = "other" in meanings
    other = meanings.pop("other", None)
    return Legend(meanings, has_other, other)
