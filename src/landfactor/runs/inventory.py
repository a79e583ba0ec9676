"""Reading an inventory of land flows, and finding each row's place in a run."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.flows.exchanges import parse_exchange
from landfactor.geo.regions import MAX_DEGREES_OUTSIDE, country_code
from landfactor.runs.folder import Run
from landfactor.runs.places import ecoinvent_locations, find_location
from landfactor.tables.coordinates import COUNTRY, LATITUDE, LONGITUDE, read_coordinates, require_in_countries
from landfactor.tables.reader import Table, TableOptions, read_table
from landfactor.units import conversion

MAX_ROWS = 100_000
_FLOW = ("flow", "flow_name", "elementary_flow", "substance", "land_use", "land_class", "name")
_LOCATION = ("location", "geography", *COUNTRY, "region")
_AMOUNT, _UNIT = ("amount", "quantity"), ("unit", "units")
_TOOLS_AMOUNT = ("total", "result")  # count only where there is no amount
_REGION_CODE = re.compile(r"[A-Z]{2,3}(-\w+)?|Ro[WE]")
_TOTAL = re.compile(r"(?i)((grand|sub)[ -]?)?(totals?|sum)\b")


def _location_of_row(run: Run, text: str) -> str | None:
    """A province, such as BR-MT, takes its country's factor."""
    is_province = run.record["region"]["are_countries"] and re.match(r"[A-Z]{2}-", text)
    return find_location(run, text[:2] if is_province else text)


def _area_scale(unit: str) -> tuple[float, bool]:
    """To m2 or m2 yr, and whether the unit has a time."""
    if not unit:
        raise LandfactorError("has no unit. Give one, such as m2*yr for occupation or m2 for transformation.")
    spelled = re.sub(r"(?i)square[ _]met(er|re)s?|m²|m\^2", "m2", unit)
    spelled = re.sub(
        r"(?i)^([ck]?m2|ha|hectare)[ *.·×x-]*(a|y|yr|years?|d|days?)$", lambda m: f"{m[1]} {m[2]}".lower(), spelled
    )
    try:
        for target in ("m2", "m2 yr"):
            if found := conversion(spelled, target):
                return found[0], target == "m2 yr"
    except LandfactorError:
        pass
    raise LandfactorError(f'"{unit}" is no unit of area, or of area times time. Use m2, ha, m2*yr or ha*yr.')


def _units(table: Table) -> tuple[list[str], list[tuple[float, bool]]]:
    """Each row's unit, and its `_area_scale`."""
    in_heading = table.unit(_AMOUNT) or ""
    units = table.text(_UNIT) if table.has(_UNIT) else [in_heading] * len(table)
    scales = table.each(units, _area_scale)
    try:
        stated = _area_scale(in_heading)
        differs = np.array([scale != stated for scale in scales])
    except LandfactorError:  # a remark, unless it is a multiplier
        differs = np.full(len(table), bool(re.search(r"(?i)000|10\^|1e\d|thousand|million|%", in_heading)))
    table.refuse(differs, lambda row: f'has the unit "{units[row]}", and the heading says "{in_heading}". Keep one.')
    return units, scales


def _read_table(inventory: str | Path | pd.DataFrame, options: TableOptions) -> Table:
    try:
        return read_table(inventory, [_FLOW, _AMOUNT], options, MAX_ROWS)
    except LandfactorError as error:
        try:
            table = read_table(inventory, [_FLOW, _TOOLS_AMOUNT], options, MAX_ROWS)
        except LandfactorError:
            raise error from None
    return replace(table, header=[re.sub(r"(?i)^(total|result)\b", "amount", heading) for heading in table.header])


@cache
def _is_other_flow(name: str, unit: str) -> bool:
    """Such as CO2 in kg. A land flow in a wrong unit is not one, and stays an error."""
    with suppress(LandfactorError):
        _area_scale(unit)
        return False
    with suppress(LandfactorError):
        parse_exchange(name, lambda _: True)
        return False
    return bool(unit) and not re.match(r"(?i)(land )?(occupation|transformation)", name)


def _land_rows(table: Table) -> Table:
    if not table.has(_UNIT):
        return table
    names = table.text(_FLOW)
    is_other = np.array([_is_other_flow(name, unit) for name, unit in zip(names, table.text(_UNIT))], bool)
    if is_other.all() or not is_other.any():
        return table
    skipped = listing((f'"{name}"' for name in np.array(names)[is_other]), 4)
    warn(f"{table.path}: {is_other.sum():,} rows are skipped, since their unit is not one of land: {skipped}.")
    return table.take(np.flatnonzero(~is_other).tolist())


def _refuse_totals(table: Table) -> None:
    names = table.text(_FLOW)
    table.refuse(
        np.array([bool(_TOTAL.match(name)) for name in names], bool),
        lambda row: f'"{names[row]}" looks like a total of other rows, which would count them twice. Delete the row.',
    )


def _stated_locations(table: Table, locate: Callable[[str], str | None]) -> list[str]:
    """A column of countries serves where the location, such as a farm's name, is none of the run's."""
    stated = table.text(_LOCATION) if table.has(_LOCATION) else [""] * len(table)
    if not table.has(COUNTRY):
        return stated
    return [own if locate(own) else country or own for own, country in zip(stated, table.text(COUNTRY))]


def _read_rows(run: Run, table: Table) -> pd.DataFrame:
    """Amounts are in m2 yr or m2. `place` is the run's location that the row names."""
    locate, problems = cache(partial(_location_of_row, run)), Problems()

    def is_location(text: str) -> bool:
        is_country = text[:1].isupper() and country_code(text)
        return bool(
            text in run.record["area_km2"]
            or is_country
            or text in ecoinvent_locations()
            or _REGION_CODE.fullmatch(text)
        )

    with problems.collect():
        flows = table.each(table.text(_FLOW), partial(parse_exchange, is_location=is_location, own_classes=run.flows))
    with problems.collect():
        units, meanings = _units(table)
        scales, has_time = map(np.array, zip(*meanings))
    with problems.collect():
        amounts = table.numbers(_AMOUNT)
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
    with problems.collect():
        differ = [bool(a and b) and (locate(a) or a) != (locate(b) or b) for a, b in zip(rows.location, stated)]
        table.refuse(np.array(differ), lambda row: f'is in "{rows.location[row]}" and "{stated[row]}". Keep one.')
    problems.raise_any()
    rows["location"] = [own or named for own, named in zip(stated, rows.location)]
    return rows.assign(
        line=table.lines,
        name=table.text(_FLOW),
        place=[locate(text) or "" for text in rows.location],
        latitude=latitude,
        longitude=longitude,
        amount=amounts * scales,
        amount_unit=np.where(is_occupation, "m2*yr", "m2"),
    )


def _place_sites(run: Run, table: Table, rows: pd.DataFrame) -> pd.Series:
    """A row with coordinates and none of the run's locations is in the smallest one that holds them."""
    sites, places = rows[rows.latitude.notna()], rows.place.copy()
    if sites.empty:
        return places
    if run.record["region"]["are_countries"]:  # also those that the run lacks
        require_in_countries(table, rows.longitude.to_numpy(), rows.latitude.to_numpy(), rows.location.tolist())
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
    read = {
        table.heading(names) for names in (_FLOW, _AMOUNT, _UNIT, _LOCATION, LATITUDE, LONGITUDE) if table.has(names)
    }
    headings = [heading for heading in table.header if heading and heading not in read]
    once = [heading for heading in headings if headings.count(heading) == 1]
    return pd.DataFrame({heading: table.text(heading) for heading in once}, index=range(len(table)), dtype=str)


def read_inventory(run: Run, inventory: str | Path | pd.DataFrame, options: TableOptions) -> tuple[Table, pd.DataFrame]:
    """The table's land rows as written, and as understood."""
    table = _land_rows(_read_table(inventory, options))
    _refuse_totals(table)
    rows = _read_rows(run, table)
    return table, rows.assign(place=_place_sites(run, table, rows))
