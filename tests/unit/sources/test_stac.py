"""Choosing among a catalogue's items."""

from datetime import date

import shapely

from landfactor.sources.download import stac
from landfactor.sources.download.areas import Box
from landfactor.sources.download.recipe import Search

TILE = shapely.box(0, 50, 10, 60)


def item(name, day, asset="lai", **properties):
    return {
        "id": name,
        "bbox": TILE.bounds,
        "geometry": shapely.geometry.mapping(TILE),
        "properties": {"start_datetime": f"2022-01-{day:02}T00:00:00Z", "modis:tile-id": "51018003", **properties},
        "assets": {asset: {"href": name}},
    }


def test_each_date_of_a_tile_gets_its_latest_whole_granule(monkeypatch):
    items = [
        item("MOD.1.new", 1, **{"proj:transform": [463, 0, 0]}),
        item("MOD.1.first", 1),
        item("MOD.9.first", 9),
        item("MOD.9.new", 9, asset="fpar"),
        item("MOD.17.first", 17, asset="fpar"),
        item("MYD.25.first", 25),
    ]
    monkeypatch.setattr(stac.client, "json_from", lambda *_: {"features": items})
    search = Search(collection="modis", asset="lai", id_starts="MOD")
    found = stac.find("", search, [Box(*TILE.bounds)], shapely.Point(5, 55), (date(2022, 1, 1), date(2022, 1, 31)))
    assert found.assets == ["MOD.1.new", "MOD.9.first"]
    assert found.fewest_dates == 2
