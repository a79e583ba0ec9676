"""Bringing a region's blocks of remote files into the cache, ahead of the run."""

import json
import math
import shutil
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np
import shapely

from landfactor.errors import LandfactorError, listing
from landfactor.geo.crs import LONLAT
from landfactor.sources.download import areas, stac
from landfactor.sources.download.surroundings import Surroundings
from landfactor.sources.download.transfer import Report, first_that_answers
from landfactor.sources.download.windows import Windows, held_of
from landfactor.sources.formats import format_of, geotiff, through_xarray
from landfactor.sources.quantities import SERIES_FILL
from landfactor.sources.remote import addresses, client, tiff
from landfactor.sources.remote.failures import NotFoundError
from landfactor.sources.remote.ranges import ChangedError, RemoteFile, folder_of
from landfactor.sources.timeline import period_bounds

# Beyond these a run warns.
MOST_LACKING_DATES = 2  # three composites can be a whole month
MOST_BARE_SHARE = 0.02
Task = TypeVar("Task")


def _side_by_side(work: Callable[[Task], Any], tasks: Iterable[Task], report: Report) -> list[Any]:
    tasks = list(tasks)
    results = []
    pool = ThreadPoolExecutor(client.SIDE_BY_SIDE)
    # rasterio switches all warnings off for a moment. Among threads that can last, so the filters are put back.
    with warnings.catch_warnings():
        try:
            for result in pool.map(work, tasks):
                results.append(result)
                report(len(results), len(tasks))
        finally:
            pool.shutdown(cancel_futures=True)
    return results


def _fetch_tiff(job: Windows, near: Surroundings, url: str) -> None:
    entry = job.entry
    token = job.recipe.stac and job.recipe.stac.token
    remote = RemoteFile(url, token_service=token or None)
    remote.read(0, 1)
    piece = geotiff.describe(url, entry)[0]
    with geotiff.opened(url, entry.overview, remote) as file:
        blocks = near.blocks(piece, entry.crs or piece.crs or LONLAT, file.block_shapes[0], entry.fill or 0)
        tiff.fetch_blocks(remote, file, geotiff.band_of(file, entry.variable), blocks.tolist())


def _fetch_current_tiff(job: Windows, near: Surroundings, url: str) -> None:
    try:
        _fetch_tiff(job, near, url)
    except ChangedError:  # what an earlier region left of it is gone now
        _fetch_tiff(job, near, url)


def _fetch_zarr(job: Windows, near: Surroundings, url: str, report: Report) -> None:
    entry = job.entry
    from landfactor.sources.remote.zarr_store import CachedStore

    CachedStore(url).forget_what_was_absent()
    piece = through_xarray.describe_zarr(url, entry)[0]
    if not piece.x or any(part.uneven for part in (*piece.x, *piece.y)):
        return  # the run reads what it needs
    records = slice(0, 1 if piece.stamps is None else len(piece.stamps))
    if job.period and piece.stamps is not None:
        records = slice(*np.searchsorted(piece.stamps, np.array(period_bounds(job.period), "datetime64[s]")).tolist())
    _, rows, columns = piece.reader.chunks
    margin = SERIES_FILL if entry.fill is None else entry.fill
    blocks = near.blocks(piece, entry.crs or piece.crs or LONLAT, (rows, columns), margin) * [rows, columns]
    with piece.reader.open() as read:
        # One cell brings its whole chunk.
        _side_by_side(lambda at: read(records, *(slice(i, i + 1) for i in at)).size, blocks.tolist(), report)
    # Filling would give such a chunk its neighbours' weather.
    if entry.expect and entry.expect.no_gaps and (absent := CachedStore(url).absent_under(piece.variable)):
        raise LandfactorError(
            f"{addresses.shown(url)} lacks the chunks {listing(absent, 3)}. Fetch again later, or give your own files."
        )


def _fetch_current_zarr(job: Windows, near: Surroundings, url: str, report: Report) -> None:
    try:
        _fetch_zarr(job, near, url, report)
    except ChangedError:  # a damaged chunk came again in another version, which the others would not match
        shutil.rmtree(folder_of(url.rstrip("/")), ignore_errors=True)
        _fetch_zarr(job, near, url, report)


def _fetch_tiles(job: Windows, near: Surroundings, template: str, report: Report) -> dict[str, Any]:
    side = job.recipe.tile or 0
    tile_list = job.recipe.tile_list
    tiles = areas.tiles(job.scope, side)
    listed = areas.listed_tiles(tile_list, side) if tile_list else None
    if listed is not None and listed.isdisjoint(tiles):
        raise LandfactorError(f"the provider has no tile {listing(tiles)}. Give your own map as path, or a value.")

    def fetch_tile(tile: str) -> str | None:
        if listed is not None and tile not in listed:
            return None
        url = addresses.filled(template, {"tile": tile})
        for is_last_try in (False, True):  # a server can say 404 by mistake
            try:
                _fetch_current_tiff(job, near, url)
                return url
            except NotFoundError:
                if is_last_try and listed is not None:
                    raise
        return None  # taken for sea

    url_of_tile = dict(zip(tiles, _side_by_side(fetch_tile, tiles, report)))
    if not any(url_of_tile.values()):
        raise LandfactorError(f"none of the region's tiles is at {addresses.shown(template)}. Give your own as path.")
    absent = [tile for tile, url in url_of_tile.items() if url is None and tiles[tile]]
    remark = f"The provider has no tile {listing(absent)}, so that land has no value. Only islets should lack one."
    return {"addresses": list(filter(None, url_of_tile.values())), "remark": remark if absent else ""}


def _fetch_assets(job: Windows, near: Surroundings, url: str, report: Report) -> dict[str, Any]:
    assert job.recipe.stac and job.period
    offered = stac.find(url, job.recipe.stac, areas.boxes(job.scope, 0), near.shape, job.period)
    _side_by_side(partial(_fetch_current_tiff, job, near), offered.assets, report)
    days = (job.period[1] - job.period[0]).days + 1
    expected = math.ceil(days / (job.recipe.every_days or days))
    region = shapely.union_all(job.scope.region.shapes)
    name = job.recipe.stac.collection
    remarks = []
    if expected - offered.fewest_dates > MOST_LACKING_DATES:
        remarks.append(f"{name} has only {offered.fewest_dates} of {expected} dates for some of the region.")
    if (bare := (region - offered.outline).area / (region.area or 1)) > MOST_BARE_SHARE:
        remarks.append(f"{name} has no files for {bare:.0%} of the region.")
    return {"addresses": offered.assets, "remark": " ".join(remarks)}


def _fetch_from(job: Windows, near: Surroundings, report: Report, url: str) -> dict[str, Any]:
    try:
        if job.recipe.stac:
            return _fetch_assets(job, near, url, report)
        if job.recipe.tile:
            return _fetch_tiles(job, near, url, report)
        if format_of(url) == "zarr":
            _fetch_current_zarr(job, near, url, report)
        else:
            _fetch_current_tiff(job, near, url)
    except (OSError, ValueError, KeyError) as error:
        if getattr(error, "errno", None):  # of this computer's disk
            raise
        raise LandfactorError(
            f"{addresses.shown(url)} can't be read as a raster ({error}). Give your own file as path."
        ) from None
    return {"addresses": [url], "remark": ""}


def prefetch(job: Windows, report: Report) -> bytes:
    """The content of the note that says the job is done, after fetching its windows."""
    fetch_from = partial(_fetch_from, job, Surroundings.of(job.scope), report)
    note = first_that_answers(job.entry.addresses, fetch_from)
    return json.dumps(note | {"held": held_of(note["addresses"])}).encode()
