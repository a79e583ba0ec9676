"""Reading an inventory of land flows, and finding each row's place in a run."""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from landfactor.errors import LandfactorError, Problems
from landfactor.flows import plain
from landfactor.flows.exchanges import PREFIXES, parse_exchange, stated_kind
from landfactor.geo.regions import MAX_DEGREES_OUTSIDE, country_code, lie_elsewhere
from landfactor.runs.folder import Run
from landfactor.runs.inventory_land import land_rows
from landfactor.runs.inventory_layouts import AMOUNT, FLOW, UNIT, read_exchanges
from landfactor.runs.inventory_processes import PROCESS_LOCATION
from landfactor.runs.inventory_units import area_scale
from landfactor.runs.places import are_named, ecoinvent_locations, located, location_of_row
from landfactor.tables.coordinates import COUNTRY, LATITUDE, LONGITUDE, read_coordinates, require_in_countries
from landfactor.tables.reader import Table, TableOptions

_LOCATION = ("location", "geography", *COUNTRY, "region")
_KIND = ("kind", "direction")
_KINDS = {plain(prefix): kind for kind, prefix in PREFIXES.items()} | {"to": "to", "from": "from"}
_REGION_CODE = re.compile(r"[A-Z]{2,3}(-\w+)?|Ro[WE]")


def _units(table: Table) -> tuple[list[str], list[tuple[float, bool]]]:
    """Each row's unit, and its `area_scale`."""
    in_heading = table.unit(AMOUNT) or ""
    units = table.text(UNIT) if table.has(UNIT) else [in_heading] * len(table)
    scales = table.each(units, area_scale)
    try:
        stated = area_scale(in_heading)
        differs = np.array([scale != stated for scale in scales])
    except LandfactorError:  # a remark, unless it is a multiplier
        differs = np.full(len(table), bool(re.search(r"(?i)000|10\^|1e\d|thousand|million|%", in_heading)))
    table.refuse(differs, lambda row: f'has the unit "{units[row]}", and the heading says "{in_heading}". Keep one.')
    return units, scales


def _with_kinds(table: Table) -> list[str]:
    """Each row's flow, with the `to` or `from` that a column of its own states."""
    names = table.text(FLOW)
    stated = [_KINDS.get(plain(cell), "") for cell in table.text_or_blank(_KIND)]
    own = [stated_kind(name) for name in names]
    table.refuse(
        np.array([bool(a and b and a != b) for a, b in zip(own, stated)]),
        lambda row: f'"{names[row]}" has "{stated[row]}" under "{table.heading(_KIND)}". Keep one.',
    )
    return [f"{kind} {name}" if kind and not has_own else name for name, kind, has_own in zip(names, stated, own)]


def _stated_locations(table: Table, locate: Callable[[str], str | None]) -> list[str]:
    """A column of countries serves where the location, such as a farm's name, is none of the run's."""
    stated = table.text_or_blank(_LOCATION)
    if not table.has(COUNTRY):
        return stated
    return [own if locate(own) else country or own for own, country in zip(stated, table.text(COUNTRY))]


def _read_rows(run: Run, table: Table) -> pd.DataFrame:
    """Amounts are in m2 yr or m2. `place` is the run's location that the row names."""
    locate, problems = cache(partial(location_of_row, run)), Problems()

    def is_location(text: str) -> bool:
        is_country = text[:1].isupper() and country_code(text)
        return bool(
            text in run.record["area_km2"]
            or is_country
            or text in ecoinvent_locations()
            or _REGION_CODE.fullmatch(text)
        )

    with problems.collect():
        flows = table.each(_with_kinds(table), partial(parse_exchange, is_location=is_location, own_classes=run.flows))
    with problems.collect():
        units, meanings = _units(table)
        scales, has_time = map(np.array, zip(*meanings))
    with problems.collect():
        amounts = table.numbers(AMOUNT)
    with problems.collect():
        longitude, latitude = read_coordinates(table, gaps=True)
    problems.raise_any()
    rows = pd.DataFrame(flows, columns=["kind", "flow", "location"]).fillna({"flow": "water"})
    is_occupation = (rows.kind == "occupation").to_numpy()
    remedies = {
        True: 'occupation is area times time. Write m2*yr or ha*yr, or begin a transformation with "to" or "from".',
        False: "transformation is an area. Write m2 or ha.",
    }
    with problems.collect():
        table.refuse(is_occupation != has_time, lambda row: f'has "{units[row]}", but {remedies[is_occupation[row]]}')
    stated = _stated_locations(table, locate)
    # A province in the flow's name says more than its country in a column.
    country_of = located(run)
    is_finer = [
        bool(locate(b)) and locate(a) != locate(b) == country_of.get(locate(a) or "")
        for a, b in zip(rows.location, stated)
    ]
    stated = [own if finer else given for own, given, finer in zip(rows.location, stated, is_finer)]
    with problems.collect():
        differ = [bool(a and b) and (locate(a) or a) != (locate(b) or b) for a, b in zip(rows.location, stated)]
        table.refuse(np.array(differ), lambda row: f'is in "{rows.location[row]}" and "{stated[row]}". Keep one.')
    problems.raise_any()
    rows["location"] = [
        next(filter(None, given), "") for given in zip(stated, rows.location, table.text_or_blank(PROCESS_LOCATION))
    ]
    return rows.assign(
        line=table.lines,
        name=table.text(FLOW),
        place=[locate(text) or "" for text in rows.location],
        latitude=latitude,
        longitude=longitude,
        amount=amounts * scales,
        amount_unit=np.where(is_occupation, "m2*yr", "m2"),
    )


def _require_in_regions(table: Table, sites: pd.DataFrame) -> None:
    """Coordinates beside a location such as RER or BR-MT must lie in one of its countries."""
    far = np.zeros(len(table), bool)
    for location, group in sites[sites.location.isin(list(ecoinvent_locations()))].groupby("location"):
        points = shapely.points(group.longitude, group.latitude)
        codes = [code for code in ecoinvent_locations()[str(location)] if country_code(code)]
        if codes:
            far[group.index] = np.all([lie_elsewhere(points, [code] * len(points)) for code in codes], axis=0)
    table.refuse(
        far, lambda row: f"its coordinates are not in {sites.location[row]}. Are latitude and longitude swapped?"
    )


def _place_sites(run: Run, table: Table, rows: pd.DataFrame) -> pd.Series:
    """A row with coordinates and none of the run's locations is in the smallest one that holds them."""
    sites, places = rows[rows.latitude.notna()], rows.place.copy()
    if sites.empty:
        return places
    if are_named(run):  # also those that the run lacks
        require_in_countries(table, rows.longitude.to_numpy(), rows.latitude.to_numpy(), rows.location.tolist())
        _require_in_regions(table, sites)
    shapes = run.locations.set_index("location").geometry
    points = shapely.points(sites.longitude, sites.latitude)
    named, far = sites.place.isin(shapes.index).to_numpy(), np.zeros(len(rows), bool)
    outlines = shapes.to_numpy()
    shapely.prepare(outlines)
    own = outlines[shapes.index.get_indexer(sites.place[named])]
    far[sites.index[named]] = ~shapely.dwithin(own, points[named], MAX_DEGREES_OUTSIDE)
    table.refuse(far, lambda row: f"its coordinates are not in {places[row]}. Are latitude and longitude swapped?")
    shape, point = shapely.STRtree(points).query(outlines, "intersects")
    order = np.argsort(shapely.area(outlines)[shape], kind="stable")
    holders = pd.Series(shapes.index[shape[order]], sites.index[point[order]])
    holders = holders[~holders.index.duplicated() & ~holders.index.isin(sites.index[named])]
    places[holders.index] = holders
    return places


def own_columns(table: Table) -> pd.DataFrame:
    """The columns that scoring does not read, such as `supplier`, as text and under their own headings."""
    read = {table.heading(names) for names in (FLOW, AMOUNT, UNIT, _LOCATION, LATITUDE, LONGITUDE) if table.has(names)}
    headings = [heading for heading in table.header if heading and heading not in read]
    once = [heading for heading in headings if headings.count(heading) == 1]
    return pd.DataFrame({heading: table.text(heading) for heading in once}, index=range(len(table)), dtype=str)


def read_inventory(
    run: Run, inventory: str | Path | pd.DataFrame, options: TableOptions, amount: str | None = None
) -> tuple[Table, pd.DataFrame]:
    """The table's land rows as written, and as understood. `amount` names the column of amounts."""
    table = land_rows(read_exchanges(inventory, options, amount))
    rows = _read_rows(run, table)
    return table, rows.assign(place=_place_sites(run, table, rows))
