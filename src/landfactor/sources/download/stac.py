"""Finding a region's files in a STAC catalogue."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import shapely

from landfactor.errors import LandfactorError
from landfactor.sources.download.areas import Box
from landfactor.sources.download.recipe import Search
from landfactor.sources.remote import client

PAGE = 250  # items
MAX_PAGES = 500
Item = dict[str, Any]


class Found(NamedTuple):
    assets: list[str]
    fewest_dates: int  # that any one tile has
    outline: shapely.Geometry  # of all tiles, in degrees


def _pages(url: str, query: dict[str, Any] | None) -> Iterator[Item]:
    """The items that a search finds. One page is held at a time: a year of MODIS for the world is 40,000 items."""
    for _ in range(MAX_PAGES):
        page = client.json_from(url, query)
        yield from page["features"]
        link = next((link for link in page.get("links", []) if link["rel"] == "next"), None)
        if link is None:
            return
        url = link["href"]
        if link.get("method", "GET") == "GET":
            query = None
        else:
            query = ((query or {}) if link.get("merge") else {}) | link.get("body", {})
    raise LandfactorError(f"{url} has over {MAX_PAGES} pages of results. Shorten the period or region.")


def _start(item: Item) -> str:
    return (item["properties"].get("start_datetime") or item["properties"]["datetime"])[:10]


def _place(item: Item) -> Any:
    """A key for the item's tile, which is the same for all its dates."""
    properties = item["properties"]
    tile = next((name for key, name in properties.items() if key.endswith((":tile", ":tile-id"))), None)
    return tile or tuple(round(edge, 2) for edge in properties.get("proj:transform") or item["bbox"])


def find(url: str, search: Search, boxes: list[Box], near: shapely.Geometry, period: tuple[date, date]) -> Found:
    query = {"collections": [search.collection], "datetime": f"{period[0]}T00:00:00Z/{period[1]}T23:59:59Z"}
    latest: dict[tuple[Any, ...], tuple[str, str]] = {}  # place and date -> id and address
    outlines = set()
    shapely.prepare(near)
    try:
        for item in (item for box in boxes for item in _pages(url, query | {"bbox": list(box), "limit": PAGE})):
            # An item without the asset shows in the count of dates.
            if not item["id"].startswith(search.id_starts) or search.asset not in item["assets"]:
                continue
            outline = shapely.make_valid(shapely.geometry.shape(item["geometry"]))
            if near.intersects(outline):
                outlines.add(outline)
                key = _place(item), _start(item)
                granule = item["id"], item["assets"][search.asset]["href"]
                # A granule that was processed again comes twice, and the later one has the higher id.
                latest[key] = max(granule, latest.get(key, granule))
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise LandfactorError(f"{url} answers in an unknown form ({error!r}). Give your own files as path.") from None
    if not latest:
        raise LandfactorError(
            f"{url} has no {search.asset} in {search.collection} for this region from {period[0]} to {period[1]}. "
            "Choose another period, or give your own files as path."
        )
    dates = Counter(place for place, _ in latest)
    return Found(
        sorted({address for _, address in latest.values()}), min(dates.values()), shapely.union_all(list(outlines))
    )
