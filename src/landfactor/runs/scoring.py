"""An inventory of land flows times a run's factors."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from landfactor.errors import LandfactorError, Problems, listing, suggestion, warn
from landfactor.files import from_text, write_csv
from landfactor.flows import transformation_scale
from landfactor.flows.exchanges import parse_exchange
from landfactor.flows.placed import Regeneration
from landfactor.geo.regions import MAX_DEGREES_OUTSIDE, country_code
from landfactor.models.soil import index_points
from landfactor.runs.folder import Run, chosen_indicators, open_run, protect_runs, read_run_table
from landfactor.runs.places import ecoinvent_locations, members, regional_means
from landfactor.runs.sampling import values_at
from landfactor.tables.coordinates import COUNTRY, read_coordinates, require_in_countries
from landfactor.tables.reader import Table, TableOptions, read_table
from landfactor.units import conversion

MAX_ROWS = 100_000
_FLOW = ("flow", "flow_name", "elementary_flow", "substance", "land_use", "land_class", "name")
_LOCATION = ("location", "geography", *COUNTRY, "region")
_AMOUNT, _UNIT = ("amount", "quantity"), ("unit", "units")
_TOOLS_AMOUNT = ("total", "result")  # count only where there is no amount
_RANGE = ["ci95_low", "ci95_high"]
_REGION_CODE = re.compile(r"[A-Z]{2,3}(-\w+)?|Ro[WE]")


@dataclass(frozen=True, eq=False)
class Score:
    """`totals` has a row an indicator, `rows` each inventory row's contribution, and `split` an index's parts."""

    totals: pd.DataFrame
    rows: pd.DataFrame
    split: pd.DataFrame


def result_unit(run: Run, indicator: str) -> str:
    unit = run.record["indicators"][indicator]["result_unit"]
    return f"{unit}, permanent" if run.record["settings"]["transformation"] == "permanent" else unit


def find_location(run: Run, text: str) -> str | None:
    """The run's id for a user's spelling of a location."""
    known, region = run.record["area_km2"], run.record["region"]
    spellings: list[str | None] = [text, from_text(text), text.upper()]
    if region["are_countries"]:
        spellings.append("GLO" if text.lower() in ("world", "global") else country_code(text))
    return next((name for name in spellings if name in known), None)


def require_location(run: Run, text: str) -> str:
    if (found := find_location(run, text)) is None:
        raise LandfactorError(f'{run.path}: has no location "{text}". {suggestion(text, run.record["area_km2"])}')
    return found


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


def _read_inventory(inventory: str | Path | pd.DataFrame, options: TableOptions) -> Table:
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


def _weights(run: Run, indicator: str, part: str, sites: pd.DataFrame) -> pd.Series | float:
    """Of a part of a weighted index, at each site."""
    rows = run.factors[(run.factors.indicator == indicator) & (run.factors.kind == "occupation")]
    if f"weight_{part}" not in rows:
        return 1.0
    weights = rows.set_index(["location", "flow"])[f"weight_{part}"]
    return sites.join(weights, on=["place", "flow"])[f"weight_{part}"]


def _warn_of_remarks(run: Run, results: dict[str, pd.DataFrame]) -> None:
    """Once for each, however many rows and indicators share it."""
    if "remark" not in run.factors:
        return
    remarks = run.factors[run.factors.remark != ""].drop_duplicates(["indicator", "flow", "kind"])
    scored = pd.concat(results.values()).dropna(subset="value")
    met = scored.merge(remarks[["indicator", "flow", "kind", "remark"]])
    for remark, rows in met.groupby("remark", sort=False):
        names = listing((f'"{name}"' for name in rows.name.unique()), 4)
        warn(f"{listing(rows.indicator.unique())}, for {names}: {remark}")


def _pixel_factors(run: Run, indicator: str, rows: pd.DataFrame, parts: list[str]) -> pd.DataFrame:
    """For the rows whose pixel has a value for their flow."""
    described = run.record["indicators"]
    sites = rows[rows.latitude.notna() & rows.flow.isin(list(described[indicator]["maps"]["flows"]))]
    found = pd.DataFrame(np.nan, sites.index, ["value", *parts])
    sources = {"value": indicator} | {part: part.removeprefix("from_") for part in parts}
    for flow, group in sites.groupby("flow"):
        variables = {column: described[name]["maps"]["flows"][flow] for column, name in sources.items()}
        values = values_at(run, variables.values(), group.longitude.to_numpy(), group.latitude.to_numpy())
        found.loc[group.index] = np.column_stack([values[variable] for variable in variables.values()])
    if parts and len(sites):
        settings = read_run_table(run.path / "parameters.csv", ("indicator", "parameter", "setting"))
        cutoffs = settings[settings.indicator == indicator].set_index("parameter").setting
        for part in parts:
            bounds = [float(cutoffs[f"{bound} of {sources[part]}"]) for bound in ("p5", "p95")]
            found[part] = index_points(found[part], *bounds) * _weights(run, indicator, sources[part], sites)
    is_permanent = run.record["settings"]["transformation"] == "permanent"
    regeneration = Regeneration.from_records(run.record["regeneration"])
    scale = [
        transformation_scale(kind, regeneration.years(place, flow), is_permanent)
        for kind, place, flow in zip(sites.kind, sites.place, sites.flow)
    ]
    return (found.mul(scale, axis="index") + 0.0).dropna(subset="value").assign(factor_source="pixel", basis="pixel")


def _of_regions(run: Run, factors: pd.DataFrame, rows: pd.DataFrame, numbers: list[str]) -> pd.DataFrame:
    """For the rows in a region such as RER, as in the exported methods."""
    named = rows[rows.place == ""]
    pairs = members(run, named.location.unique(), list(run.record["area_km2"]))
    overall = run.record["region"]["overall"]
    if pairs.empty or overall is None:  # one country can't stand for a region unasked
        return pd.DataFrame()
    means = regional_means(run, factors, pairs, overall, numbers).set_index(["location", "flow", "kind"])
    if not run.record["region"]["is_world"]:
        for place, codes in pairs.groupby("place").location:
            warn(f"{place} takes the mean of its countries in this run alone: {listing(codes)}.")
    found = named[["location", "flow", "kind"]].join(means, on=["location", "flow", "kind"])
    return found.assign(factor_source=found.location, basis="countries")


def _contributions(run: Run, indicator: str, rows: pd.DataFrame, fallback: str | None) -> pd.DataFrame:
    factors = run.factors[run.factors.indicator == indicator]
    parts = [column for column in factors if column.startswith("from_") and factors[column].notna().any()]
    ends = [column for column in _RANGE if column in factors and factors[column].notna().any()]
    of_regions = _of_regions(run, factors, rows, ["value", *parts, *ends])
    factors = factors.assign(factor_source=factors.location).set_index(["location", "flow", "kind"])
    factors = factors[["value", "factor_source", "basis", *parts, *ends]]
    keys = rows[["place", "flow", "kind"]]
    choices = [_pixel_factors(run, indicator, rows, parts), keys.join(factors, on=list(keys)), of_regions]
    if fallback is None and run.record["region"]["is_world"]:
        fallback, keys = "GLO", keys[rows.location == "RoW"]
    if fallback is not None:
        general = keys.assign(place=fallback).join(factors, on=list(keys))
        choices.append(general.assign(factor_source=f"{fallback} (fallback)"))
    used = pd.concat([choice.reindex(columns=factors.columns) for choice in choices if len(choice)]).dropna(
        subset="value"
    )
    used = used[~used.index.duplicated()].reindex(rows.index)
    shown = ["line", "name", "flow", "kind", "location", "latitude", "longitude", "amount", "amount_unit"]
    return rows[shown].assign(
        indicator=indicator,
        factor=used.value,
        factor_source=used.factor_source.fillna("none"),
        basis=used.basis.fillna(""),
        value=used.value * rows.amount + 0.0,
        unit=result_unit(run, indicator),
        **{part: used[part] * rows.amount + 0.0 for part in parts},
        **{f"factor_{end}": used[end] for end in ends},
    )


def _why_missing(run: Run, row: pd.Series, indicators: list[str]) -> str:
    if row.flow == "water":
        return f'"{row["name"]}" is water, and only land has factors. Use --allow-missing to leave it out.'
    remedy = "Use --fallback LOCATION to take another location's factor, or --allow-missing to leave it out."
    if row.place:
        return f'"{row.flow}" has no factor of {listing(indicators)} in {row.place}. Choose an --indicator. {remedy}'
    if row.location:
        return f'"{row.location}" is not among the run\'s locations ({listing(run.record["area_km2"])}). {remedy}'
    if pd.notna(row.latitude):
        return f"latitude {row.latitude:g}, longitude {row.longitude:g} is outside the run's locations. {remedy}"
    return f"has neither a location nor coordinates. {remedy}"


def _warn_of_fallbacks(table: Table, results: dict[str, pd.DataFrame], fallback: str | None) -> None:
    for name, rows in results.items():
        if len(places := rows.location[rows.factor_source == f"{fallback} (fallback)"]):
            named = listing(f'"{place}"' if place else "no location" for place in places.unique())
            warn(f"{table.path}: for {name}, {len(places):,} of {len(rows):,} rows take the fallback, with {named}.")


def _range(scored: pd.DataFrame) -> dict[str, float]:
    """The factors' errors are shared, so they add up in full; but a flow's `from` cancels its own `to`."""
    if "factor_ci95_low" not in scored:
        return {}
    low, high = ((scored[f"factor_{end}"] - scored.factor) * scored.amount for end in _RANGE)
    is_from = scored.kind == "from"
    # The change in each factor's rows if its occupation factor lay at either end of its range.
    ends = pd.DataFrame({"low": low.where(~is_from, high), "high": high.where(~is_from, low)})
    if ends.isna().any(axis=None) or not ends.any(axis=None):  # a pixel's factor has no range
        return dict.fromkeys(_RANGE, np.nan)
    changes, total = ends.groupby([scored.flow, scored.factor_source]).sum(), scored.value.sum()
    return dict(zip(_RANGE, total + np.array([changes.min(axis="columns").sum(), changes.max(axis="columns").sum()])))


def _total(indicator: str, rows: pd.DataFrame) -> dict[str, object]:
    """With no factor at all the value is missing, not zero."""
    scored = rows.dropna(subset="value")
    is_occupation, nothing = scored.kind == "occupation", np.nan if scored.empty else 0.0
    return {
        "indicator": indicator,
        "value": scored.value.sum() + nothing,
        "unit": rows.unit.iloc[0],
        "occupation": scored.value[is_occupation].sum() + nothing,
        "transformation": scored.value[~is_occupation].sum() + nothing,
        "rows_left_out": len(rows) - len(scored),
    } | _range(scored)


def score(
    run: str | Path | Run,
    inventory: str | Path | pd.DataFrame,
    *,
    indicator: str | None = None,
    fallback: str | None = None,
    allow_missing: bool = False,
    out: str | Path | None = None,
    **table_options: str | None,
) -> Score:
    """Score a table of `flow`, `amount`, `unit`, and `location` or `latitude` and `longitude`.

    A row takes its pixel's factor, or else its location's, or else that of the location `fallback`. A row
    with none is an error, unless `allow_missing`. `out` names a CSV file for the rows.
    """
    run, problems = open_run(run), Problems()
    with problems.collect():
        indicators = chosen_indicators(run, indicator)
    with problems.collect():
        fallback = None if fallback is None else require_location(run, fallback)
    with problems.collect():
        table = _land_rows(_read_inventory(inventory, TableOptions.of(table_options)))
        rows = _read_rows(run, table)
        rows["place"] = _place_sites(run, table, rows)
    if out is not None:
        with problems.collect():
            _check_out(Path(out), inventory)
    problems.raise_any()
    results = {name: _contributions(run, name, rows, fallback) for name in indicators}
    lacking = pd.DataFrame({name: result.value.isna() for name, result in results.items()})
    if not allow_missing:
        wrong = lacking.any(axis="columns").to_numpy()
        table.refuse(wrong, lambda row: _why_missing(run, rows.loc[row], list(lacking.columns[lacking.loc[row]])))
    for name in lacking.columns[lacking.any()]:
        lines = rows.line[lacking[name]]
        warn(f"{name}: {len(lines):,} of {len(rows):,} rows have no factor and are left out: line {listing(lines)}.")
    _warn_of_fallbacks(table, results, fallback)
    _warn_of_remarks(run, results)
    split = [
        (name, part.removeprefix("from_"), result[part].sum(min_count=1), result_unit(run, name))
        for name, result in results.items()
        for part in result.filter(regex="^from_")
    ]
    tables = [
        pd.DataFrame([_total(name, result) for name, result in results.items()]),
        pd.concat(results.values(), ignore_index=True),
        pd.DataFrame(split, columns=["indicator", "part", "value", "unit"]),
    ]
    result = Score(*(frame.assign(note="illustrative") if run.record["illustrative"] else frame for frame in tables))
    if out is not None:
        write_csv(result.rows, Path(out))
    return result


def _check_out(out: Path, inventory: str | Path | pd.DataFrame) -> None:
    protect_runs(out)
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise LandfactorError(f"{out}: the rows are written as CSV. Give a file that ends in .csv.")
    if (
        not isinstance(inventory, pd.DataFrame)
        and out.exists()
        and Path(inventory).exists()
        and out.samefile(inventory)
    ):
        raise LandfactorError(f"{out}: is the inventory. Give another name with --out.")
