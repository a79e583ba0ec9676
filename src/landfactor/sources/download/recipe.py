"""The keys of an entry that say how to get its files."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from landfactor.config.schema import Settings, is_url, parse
from landfactor.errors import Problems, listing, suggestion
from landfactor.sources.entry import Entry
from landfactor.sources.remote import addresses

Positive = Annotated[float, Field(gt=0)]
_DIGITS = {"sha256": 64, "md5": 32}
_FIELD_KEYS = (("tile", "tile", "3"), ("record", "records", "{2019: 10799037}"), ("layer", "layers", "{0-5cm: 5}"))


class Search(Settings):
    """What to ask a STAC catalogue for."""

    collection: str
    asset: str
    id_starts: str = ""
    token: str | None = None  # the address of the service that signs assets


class Recipe(Settings):
    """An entry's `download` mapping."""

    cds: Literal["reanalysis-era5-land", "reanalysis-era5-single-levels"] | None = None
    variable: Annotated[str, Field(pattern=r"^[a-z0-9_]{1,100}$")] | None = None
    tile: Annotated[int, Field(ge=1, le=90)] | None = None  # degrees along a side
    tile_list: Literal["eth-canopy-height"] | None = None  # a bundled list of the tiles that exist
    records: dict[int, str] | None = None  # year -> what {record} stands for
    manual: Annotated[str, Field(min_length=1, max_length=4000)] | None = None
    # The lengths stand apart, since a counted \w takes pydantic a tenth of a second to compile.
    files: Annotated[str, Field(pattern=r"^[\w*?][\w*?. -]*$", max_length=100)] | None = None
    size_mb: Annotated[float, Field(gt=0)] | None = None  # of one file, or of one block
    package: Annotated[str, Field(pattern=r"^\w+$", max_length=100)] | None = None  # installed, and holds `files`
    layers: dict[str, Positive] | None = None  # what {layer} stands for -> its weight in the mean
    by_range: bool = False
    stac: Search | None = None
    block_degrees: tuple[Positive, Positive] | None = None  # a block's rough width and height, for the estimate
    every_days: Annotated[int, Field(ge=1)] | None = None  # between the dates of a STAC collection
    years: tuple[int, int] | None = None  # the first and the last that the source has
    nearest_year: bool = False
    member: str | None = None  # of a ZIP archive; {layer} stands for the entry's layer

    @property
    def is_ranged(self) -> bool:
        return self.by_range or self.stac is not None


def split_checksum(checksum: str) -> tuple[str, str]:
    """The algorithm and the digits."""
    algorithm, _, digits = checksum.strip().lower().rpartition(":")
    return algorithm or "sha256", digits


def _check_url(url: str, recipe: Recipe, entry: Entry, problems: Problems) -> None:
    fields = addresses.fields_in(url)
    for field in sorted(fields - set(addresses.FIELDS)):
        problems.add(f"url: {{{field}}} stands for nothing. {suggestion(field, addresses.FIELDS)}")
    for field, needed in (("day", {"month"}), ("month", {"year", "record"})):
        if field in fields and not fields & needed:
            problems.add(f"url: has {{{field}}} without {{{max(needed)}}}. Add that.")
    for field, key, example in _FIELD_KEYS:
        if (field in fields) != (getattr(recipe, key) is not None):
            problems.add(f"{{{field}}} in url and download.{key} go together, as in {key}: {example}. Give both.")
    if recipe.tile and 180 % recipe.tile:
        problems.add(f"download.tile: {recipe.tile} degrees don't divide 180. Give the tiles' true size.")
    if recipe.is_ranged and (fields - {"tile"} or entry.path or entry.checksum):
        problems.add("a url that is read by range can hold {tile} alone, and takes no path or checksum. Remove them.")
    if "layer" in fields and len(fields) > 1:
        problems.add("url: {layer} can't stand beside another field. Remove one.")
    with problems.collect("url"):
        addresses.require_downloadable(url, recipe.is_ranged)
    if entry.path and fields:
        problems.add("url stands for many files, which go to the cache. Remove path.")
    elif entry.path and (len(entry.path) > 1 or is_url(entry.path[0]) or not addresses.is_data(entry.path[0])):
        problems.add("path is where url is saved, so it must be one data file, as in data/map.tif.")
    elif entry.path and re.search(r"[*?]", Path(entry.path[0]).name):
        problems.add("path is where url is saved, so it can't be a pattern. Give one file's name.")


def _check_checksum(checksum: str, is_one_file: bool, problems: Problems) -> None:
    algorithm, digits = split_checksum(checksum)
    if len(digits) != _DIGITS.get(algorithm) or not re.fullmatch("[0-9a-f]+", digits):
        problems.add("checksum: is not valid. Write sha256: and 64 hex digits, or md5: and 32.")
    if not is_one_file:
        problems.add("checksum: can only be checked for one whole file. Remove it.")


def recipe_of(entry: Entry) -> Recipe:
    """The entry's recipe, checked together with its url, path and checksum."""
    recipe = parse(Recipe, entry.download or {}, "download")
    problems = Problems()
    source_by_key = {"url": entry.url, "download.cds": recipe.cds, "download.manual": recipe.manual}
    ways = [key for key, value in source_by_key.items() if value]
    if len(ways) + bool(recipe.package) > 1 or not (ways or recipe.package or entry.download is None):
        problems.add(f"give exactly one of {listing(source_by_key)}.")
    if bool(recipe.cds) != bool(recipe.variable):
        problems.add("download.cds and download.variable go together, as in variable: 2m_temperature. Give both.")
    if recipe.cds and entry.path:
        problems.add("files from the CDS go to the cache. Remove path, or remove download to read your own.")
    if bool(recipe.files) != bool(recipe.package or (recipe.manual and not entry.path)):
        problems.add('download.manual needs either download.files, as in files: "*.tif", or a path.')
    for url in entry.addresses:
        _check_url(url, recipe, entry, problems)
    if not entry.url and (recipe.tile or recipe.records):
        problems.add("download.tile and download.records fill in a url. Add one, or remove them.")
    if recipe.tile_list and not (recipe.tile and recipe.by_range):
        problems.add("download.tile_list is for tiles that are read by range. Add tile and by_range, or remove it.")
    is_plain_url = entry.url and not addresses.fields_in("".join(entry.addresses)) and not recipe.is_ranged
    if recipe.member and (not is_plain_url or entry.path or entry.checksum):
        problems.add("download.member needs the url of one ZIP archive. Remove any path, checksum, field or by_range.")
    for path in filter(addresses.is_read_whole, entry.path):
        with problems.collect("path"):
            addresses.require_downloadable(path)
    if entry.checksum is not None:
        is_series = recipe.cds or addresses.fields_in("".join(entry.addresses))
        by_window = any(is_url(path) and not addresses.is_read_whole(path) for path in entry.path)
        _check_checksum(entry.checksum, not (is_series or by_window or len(entry.path) > 1), problems)
    problems.raise_any()
    return recipe
