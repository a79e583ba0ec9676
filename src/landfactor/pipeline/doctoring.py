"""Trying each address of a catalog, to see whether it still gives what a run needs of it."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd

from landfactor.config.schema import is_url
from landfactor.engine.scheduler import Progress
from landfactor.errors import LandfactorError, recording_warnings, showing_warnings, warn
from landfactor.parameters import shipped
from landfactor.pipeline import doctor_trial
from landfactor.sources.cache import scratch_cache
from landfactor.sources.catalog import Catalog
from landfactor.sources.download.areas import tile_name
from landfactor.sources.download.recipe import Recipe, recipe_of
from landfactor.sources.entry import Entry
from landfactor.sources.formats import format_of
from landfactor.sources.formats.geotiff import TIFF_STARTS
from landfactor.sources.quantities import QUANTITIES, SHARE, Quantity
from landfactor.sources.raster.opening import UNREADABLE
from landfactor.sources.remote import addresses, client, tokens
from landfactor.sources.remote.failures import NotFoundError, RefusedError

COLUMNS = ["catalog", "entry", "address", "ok", "note", "read", "share"]
TIMEOUT_SECONDS = 12
HEADS_AT_ONCE = 64
TRIALS_AT_ONCE = 4
HEAD_BYTES = 2048
LARGEST_MB = 20  # of a whole file that is opened
LARGEST_THOROUGH_MB = 200
_NETCDF = (b"CDF", b"\x89HDF")
_STARTS = {".tif": TIFF_STARTS, ".tiff": TIFF_STARTS, ".nc": _NETCDF, ".zip": (b"PK",), ".json": (b"{",)}


class _Address(NamedTuple):
    catalog: str
    name: str  # of the entry
    share: str  # the land class, if the entry has a map for each
    url: str
    entry: Entry

    @property
    def question(self) -> tuple[str, str]:
        """What is asked of the address, as a key. Catalogs share entries, which are tried once."""
        return self.url, self.entry.model_dump_json(exclude={"licence", "citation"})


class _Head(NamedTuple):
    content: bytes
    is_range: bool  # whether the server sent only what was asked for
    size_mb: float | None  # of the whole file


class _Finding(NamedTuple):
    ok: bool
    note: str = ""
    read: str = ""
    size_mb: float | None = None  # that opening it would download; 0 if it is read by range


def _head(url: str) -> _Head:
    def attempt() -> _Head:
        with client.send("GET", url, TIMEOUT_SECONDS, headers={"Range": f"bytes=0-{HEAD_BYTES - 1}"}) as response:
            client.refuse_status(response, url)
            is_range = response.status_code == 206
            size = response.headers.get("Content-Range" if is_range else "Content-Length", "").rpartition("/")[2]
            content = next(response.iter_content(HEAD_BYTES), b"")
            return _Head(content, is_range, int(size) / 1e6 if size.isdigit() else None)

    return client.retrying(attempt, url, tries=2)


def _head_by_range(url: str) -> _Head:
    for turn in client.asking_again():
        if (head := _head(url)).is_range:
            if turn:
                warn("It ignores Range now and then, so a run asks again.")
            return head
    raise LandfactorError(
        "Its server ignores Range, or a proxy takes that out, so the file can't be read in parts. Download it "
        "yourself and give it as path."
    )


def _sample(template: str, recipe: Recipe) -> str:
    year = doctor_trial.sample_year(recipe)
    north, east = (degrees // (recipe.tile or 1) * (recipe.tile or 1) for degrees in doctor_trial.CORNER)
    values = {"year": str(year), "month": "06", "day": "01", "tile": tile_name(north, east)}
    values |= {"record": (recipe.records or {}).get(year, ""), "layer": next(iter(recipe.layers or ()), "")}
    return addresses.filled(template, values)


def _first_asset(url: str, recipe: Recipe) -> str:
    assert recipe.stac
    page = client.json_from(url, {"collections": [recipe.stac.collection], "limit": 1}, 2, TIMEOUT_SECONDS)
    try:
        asset = page["features"][0]["assets"][recipe.stac.asset]["href"]
    except (LookupError, TypeError):
        raise LandfactorError(f"It has no {recipe.stac.asset} in {recipe.stac.collection}.") from None
    return tokens.signed(asset, recipe.stac.token, tries=2)


def _ask_zarr(url: str, variable: str | None) -> None:
    """A bucket that can't be listed says 403 for what it lacks."""
    for of_store, of_array in ((".zmetadata", ".zarray"), ("zarr.json", "zarr.json")):
        with suppress(NotFoundError, RefusedError):
            _head(f"{url}/{variable}/{of_array}" if variable else f"{url}/{of_store}")
            return
    raise LandfactorError("No Zarr store with that variable answers there; the provider may have moved it.")


def _download_mb(address: _Address) -> float | None:
    """What opening the address would download, once its start has proved to be of the right kind of file."""
    recipe = recipe_of(address.entry)
    url = _first_asset(address.url, recipe) if recipe.stac else _sample(address.url, recipe)
    if format_of(url) == "zarr":  # its chunks come whole
        _ask_zarr(url.rstrip("/"), address.entry.variable)
        return 0
    is_window_of_path = not address.entry.url and not addresses.is_read_whole(url)
    needs_ranges = recipe.is_ranged or recipe.member or is_window_of_path
    head = _head_by_range(url) if needs_ranges else _head(url)
    suffix = ".zip" if recipe.member else PurePosixPath(addresses.file_name(url)).suffix
    if not head.content.startswith(_STARTS.get(suffix, b"")) or client.is_web_page(head.content):
        raise LandfactorError(f"It answers, but not with a {suffix or 'data'} file.")
    return 0 if needs_ranges else head.size_mb or recipe.size_mb


def _first_look(address: _Address) -> _Finding:
    with recording_warnings() as remarks:
        try:
            size_mb = _download_mb(address)
        except LandfactorError as error:
            return _Finding(False, " ".join([*error.problems, *remarks]))
    return _Finding(True, " ".join(remarks), "its start", size_mb)


def _input_of(address: _Address) -> tuple[str, Quantity] | None:
    """The input that the entry serves as, which says what is plausible."""
    entry = address.entry
    name = (entry.expect and entry.expect.input) or address.name
    if address.share:
        return "land_use", SHARE
    if name in QUANTITIES:
        return name, QUANTITIES[name]
    if recipe_of(entry).member and entry.units:
        return name, Quantity("An amount", entry.units, valid=(0, float("inf")))
    return None


def _closer_look(address: _Address, first: _Finding, largest_mb: float) -> _Finding:
    if not first.ok or not (serves_as := _input_of(address)):
        return first
    if first.size_mb is None or first.size_mb > largest_mb:
        return first._replace(read="its start" + (f", of {first.size_mb:,.0f} MB" if first.size_mb else ""))
    with recording_warnings() as remarks:
        try:
            read = doctor_trial.tried(address.url, address.entry, recipe_of(address.entry), *serves_as)
        except LandfactorError as error:
            return _Finding(False, " ".join(error.problems))
        except UNREADABLE as error:
            return _Finding(False, f"It can't be read ({error}).")
    return _Finding(True, " ".join([first.note, *remarks]).strip(), read)


def _addresses_of(catalog: str) -> Iterator[_Address]:
    loaded = Catalog.load(catalog, Path.cwd())
    for name in loaded.entries:
        whole = loaded.entry(name, name, Path.cwd())
        for share, entry in (whole.shares or {"": whole}).items():
            for url in entry.addresses or filter(is_url, entry.path):
                yield _Address(catalog, name, share, url, entry)


def _findings(asked: list[_Address], largest_mb: float, progress: Progress) -> list[_Finding]:
    with ThreadPoolExecutor(HEADS_AT_ONCE) as pool:
        first_looks = list(pool.map(_first_look, asked))
    findings: list[_Finding] = []
    pool = ThreadPoolExecutor(TRIALS_AT_ONCE)
    try:
        for finding in pool.map(partial(_closer_look, largest_mb=largest_mb), asked, first_looks):
            findings.append(finding)
            progress("Trying the addresses", len(findings), len(asked))
    finally:
        pool.shutdown(cancel_futures=True)
    return findings


def doctor(
    catalog: str | Path | None = None, *, thorough: bool = False, progress: Progress | None = None
) -> pd.DataFrame:
    """Try every address of a catalog, by default of all shipped ones, without using the cache.

    An address must answer with the right kind of file, and with ranges where a run needs them. If the entry says which
    input it is, Luxembourg is read from it, and its variable, unit, cell size and values are held to the entry. A whole
    file is opened only up to 20 MB, or 200 MB if `thorough`.

    The result has a row for each address: its `catalog`, `entry` and `address`, whether it is `ok`, a `note`, what was
    `read`, and the land class whose `share` it holds, if any. An entry, or a share, works if any of its addresses does.
    One without an address, such as an order from the CDS, has no row.
    """
    names = [str(catalog)] if catalog else sorted(path.stem for path in shipped("catalogs").glob("*.yaml"))
    listed = [address for name in names for address in _addresses_of(name)]
    distinct = {address.question: address for address in listed}
    largest_mb = LARGEST_THOROUGH_MB if thorough else LARGEST_MB
    # Each address's warnings go into its note. rasterio changes Python's filters, which among threads can last.
    with scratch_cache(), showing_warnings(lambda _: None), warnings.catch_warnings():
        findings = dict(zip(distinct, _findings(list(distinct.values()), largest_mb, progress or (lambda *_: None))))
    rows = []
    for address in listed:
        ok, note, read, _ = findings[address.question]
        rows.append((address.catalog, address.name, addresses.shown(address.url), ok, note, read, address.share))
    return pd.DataFrame(rows, columns=COLUMNS)
