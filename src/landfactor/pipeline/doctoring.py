"""Asking each address of a catalog for a few kB, to see whether it still holds what the entry expects."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath

import pandas as pd

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError
from landfactor.parameters import shipped
from landfactor.sources.catalog import Catalog
from landfactor.sources.download.areas import tile_name
from landfactor.sources.download.recipe import Recipe, recipe_of
from landfactor.sources.entry import Entry
from landfactor.sources.formats import format_of
from landfactor.sources.formats.geotiff import TIFF_STARTS
from landfactor.sources.remote import addresses, client, tokens

COLUMNS = ["catalog", "entry", "address", "ok", "note"]
TIMEOUT_SECONDS, AT_ONCE, HEAD_BYTES = 12, 64, 2048
SAMPLE_YEAR, SAMPLE_CORNER = 2022, (48, 6)  # a year and a place on land that all sources have
_NETCDF = (b"CDF", b"\x89HDF")
_STARTS = {".tif": TIFF_STARTS, ".tiff": TIFF_STARTS, ".nc": _NETCDF, ".zip": (b"PK",), ".json": (b"{",)}


def _head(url: str) -> bytes:
    def attempt() -> bytes:
        with client.send("GET", url, TIMEOUT_SECONDS, headers={"Range": f"bytes=0-{HEAD_BYTES - 1}"}) as response:
            client.refuse_status(response, url)
            return next(response.iter_content(HEAD_BYTES), b"")

    return client.retrying(attempt, url, tries=1)


def _sample(template: str, recipe: Recipe) -> str:
    year = max(recipe.records) if recipe.records else SAMPLE_YEAR
    north, east = (degrees // (recipe.tile or 1) * (recipe.tile or 1) for degrees in SAMPLE_CORNER)
    values = {"year": str(year), "month": "01", "day": "01", "tile": tile_name(north, east)}
    values |= {"record": (recipe.records or {}).get(year, ""), "layer": next(iter(recipe.layers or ()), "")}
    return addresses.filled(template, values)


def _first_asset(url: str, recipe: Recipe) -> str:
    assert recipe.stac
    page = client.json_from(url, {"collections": [recipe.stac.collection], "limit": 1}, 1, TIMEOUT_SECONDS)
    try:
        asset = page["features"][0]["assets"][recipe.stac.asset]["href"]
    except (LookupError, TypeError):
        raise LandfactorError(f"It has no {recipe.stac.asset} in {recipe.stac.collection}.") from None
    return tokens.signed(asset, recipe.stac.token, tries=1)


def _probe_zarr(url: str, variable: str | None) -> None:
    try:
        _head(f"{url}/{variable}/.zarray" if variable else f"{url}/.zmetadata")
    except LandfactorError:
        _head(f"{url}/{variable}/zarr.json" if variable else f"{url}/zarr.json")


def _probe(template: str, entry: Entry) -> tuple[bool, str]:
    try:
        recipe = recipe_of(entry)
        url = _first_asset(template, recipe) if recipe.stac else _sample(template, recipe)
        if format_of(url) == "zarr":
            _probe_zarr(url.rstrip("/"), entry.variable)
            return True, ""
        suffix = PurePosixPath(addresses.file_name(url)).suffix
        if not _head(url).startswith(_STARTS.get(suffix, b"")):
            return False, f"It answers, but not with a {suffix} file."
    except LandfactorError as error:
        return False, str(error)
    return True, ""


def doctor(catalog: str | Path | None = None) -> pd.DataFrame:
    """Probe every address of a catalog, by default of all shipped ones.

    The result has a row for each address: its `catalog`, `entry` and `address`, whether it is `ok`, and a `note`.
    An entry works if any of its addresses does. One without an address, such as an order from the CDS, has no row.
    """
    names = [str(catalog)] if catalog else sorted(path.stem for path in shipped("catalogs").glob("*.yaml"))
    rows, asked = [], {}
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for name in names:
            loaded = Catalog.load(name, Path.cwd())
            for key in loaded.entries:
                whole = loaded.entry(key, key, Path.cwd())
                for entry in (whole.shares or {"": whole}).values():
                    for url in entry.addresses or filter(is_url, entry.path):
                        question = url, entry.variable, str(entry.download)
                        if question not in asked:
                            asked[question] = pool.submit(_probe, url, entry)
                        rows.append((name, key, addresses.shown(url), asked[question]))
    return pd.DataFrame([(*row[:3], *row[3].result()) for row in rows], columns=COLUMNS)
