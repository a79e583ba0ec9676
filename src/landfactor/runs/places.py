"""A run's factors for any place, by the rule in `geo/places.py`, for `score` and every export."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, suggestion
from landfactor.files import from_text
from landfactor.geo.places import country_of, known_places, place_code, sources_of
from landfactor.geo.regions import country_code, holding_countries, is_the_world
from landfactor.runs.folder import RANGE, Run, read_run_table

KEYS = ["location", "flow", "kind"]
OTHER_LAND_WEIGHT = 1e-6
UNKNOWN_SHARE = 0.1  # a sum has a range only if less than this of it has none
_WORLD_KM2 = 1.3e8
_REGIONS_BY_NAME = {
    "africa": "RAF",
    "asia": "RAS",
    "europe": "RER",
    "latin america": "RLA",
    "middle east": "RME",
    "north america": "RNA",
}


@cache
def ecoinvent_locations() -> dict[str, list[str]]:
    """Each location's countries; none for GLO and RoW."""
    return {code: list(place.countries) for code, place in known_places().items()}


def are_named(run: Run) -> bool:
    """Whether the run's locations are countries, provinces or regions, and not the user's own."""
    region = run.record["region"]
    return region.get("are_named", region["are_countries"])


@lru_cache(maxsize=4)
def located(run: Run) -> dict[str, str]:
    """The ISO2 country that holds each location, or "", as for GLO and ALL."""
    names = run.record["area_km2"]
    countries = run.record["region"].get("countries")
    if countries is None and are_named(run):
        countries = {name: country_of(name) for name in names}
    elif countries is None:  # earlier releases did not record them
        countries = dict(zip(run.locations.location, holding_countries(run.locations.geometry.to_numpy())))
    return {name: countries.get(name, "") for name in names}


def whole_region(run: Run) -> str:
    """The location that stands for all the run's land."""
    return run.record["region"]["overall"] or next(iter(run.record["area_km2"]))


def code_of(text: str) -> str:
    """ecoinvent's code for a user's spelling of a place, or else the text itself."""
    return "GLO" if is_the_world(text) else country_code(text) or place_code(text) or text


def code_in(run: Run, text: str) -> str:
    """As `code_of`, unless the code is the id of an own polygon elsewhere: a CA may be California, and not Canada."""
    code = code_of(text)
    is_borrowed = code in run.record["area_km2"] and not are_named(run) and located(run)[code] != country_of(code)
    return text if is_borrowed else code


def find_location(run: Run, text: str) -> str | None:
    """The run's id for a user's spelling of a location."""
    known = run.record["area_km2"]
    if own := next((name for name in (text, from_text(text), text.upper()) if name in known), None):
        return own
    return code if (code := code_in(run, text)) in known else None


def location_of_row(run: Run, text: str) -> str | None:
    """The one location whose factors a place takes: itself, or the country of a province that the run lacks."""
    if own := find_location(run, text):
        return own
    sources = sources_of(code_in(run, text), located(run))
    return next((source.locations[0] for source in sources if source.rule == "country"), None)


def code_named(run: Run, text: str) -> str | None:
    """The code to suggest for the name of a region or province that the run has factors for.

    A name is never taken for the code, since Europe, say, has several outlines.
    """
    codes = {place.name.casefold(): code for code, place in known_places().items() if place.iso} | _REGIONS_BY_NAME
    code = codes.get(text.strip().casefold())
    return code if code and code != text and are_named(run) and sources_of(code, located(run)) else None


def require_place(run: Run, text: str) -> str:
    """A location of the run, or the code of a province or region that takes its factors from some."""
    if own := find_location(run, text):
        return own
    code = code_in(run, text)
    if code in known_places() and sources_of(code, located(run)):
        return code
    named = code_named(run, text)
    remedy = f"Write {named}." if named else suggestion(text, run.record["area_km2"])
    raise LandfactorError(f'{run.label}: has no location "{text}". {remedy}')


@lru_cache(maxsize=1)
def _qualities(run: Run) -> pd.DataFrame:
    return read_run_table(run.path / "qualities.csv", ("indicator", "location", "flow", "land", "reference"))


def qualities_of(run: Run, indicator: str) -> pd.DataFrame:
    """The `land` that each location and flow was averaged over, and its `reference` quality."""
    rows = _qualities(run)
    return rows[rows.indicator == indicator].set_index(["location", "flow"])


def pairs_share_land(run: Run, indicator: str) -> bool:
    """Whether all of a location's `to` and `from` factors are means over one land."""
    return run.record["indicators"][indicator]["averaging"]["transformation_land"] != "own"


def _km2_of_pairs(paired: pd.DataFrame) -> pd.Series:
    """One weight for all of a location's `to` and `from`, so that they lie on one land in a region too."""
    used = paired[paired.basis == "used"].groupby("location").area_km2.max()
    any_land = paired.groupby("location").area_km2.max()
    return used.combine_first(any_land * OTHER_LAND_WEIGHT) if len(used) else any_land


def weights(run: Run, factors: pd.DataFrame) -> pd.Series:
    """The weight in a mean of each of one indicator's `factors`: the km2 that it was averaged over.

    A country that lacks a land use has a factor from other land, often all of it. As in the run's own mean, that
    land must not outweigh the countries where the use occurs. A product's factors weigh as much as it grows there.
    """
    indicator = factors.indicator.iloc[0]
    lands = qualities_of(run, indicator).land
    land = factors.join(lands, on=["location", "flow"]).land.fillna("")
    usual = factors.flow.map(lands.get(whole_region(run), {})).fillna("")
    km2 = factors.area_km2.where(land == usual, factors.area_km2 * OTHER_LAND_WEIGHT)
    if pairs_share_land(run, indicator):
        observed = run.record["indicators"][indicator]["observed_flows"]
        is_known_anywhere = ~factors.flow.isin(observed) | factors.basis.isin(["used", "region"])
        paired = factors[(factors.kind != "occupation") & is_known_anywhere]
        km2.update(paired.location.map(_km2_of_pairs(paired)))
    if "weight" not in factors:
        return km2
    is_grown = factors.weight.notna().groupby([factors.flow, factors.kind]).transform("any")
    return (factors.weight * _WORLD_KM2).fillna(km2.where(~is_grown, km2 * OTHER_LAND_WEIGHT**2))


def number_columns(factors: pd.DataFrame) -> list[str]:
    """The factor, and those parts of an index and ends of a range that any of the rows has."""
    optional = [column for column in factors if column.startswith("from_") or column in RANGE]
    return ["value", *(column for column in optional if factors[column].notna().any())]


def lacks_range(factors: pd.DataFrame) -> pd.Series:
    """Whether each factor's error is unknown. Earlier releases gave such a factor a range of no width."""
    return ~(factors.ci95_low < factors.ci95_high) & (factors.value != 0)


def _means(run: Run, factors: pd.DataFrame, members: dict[str, tuple[str, ...]], flows: pd.Series) -> pd.DataFrame:
    """The weighted mean of each region's countries, for some flows, indexed by `KEYS`."""
    numbers = number_columns(factors)
    pairs = pd.DataFrame([(place, code) for place in members for code in members[place]], columns=["place", "location"])
    parts = pairs.merge(factors.assign(share=weights(run, factors))[factors.flow.isin(flows)])
    keys = [parts.place.rename("location"), parts.flow, parts.kind]
    terms = parts[numbers].assign(size=parts.value.abs(), unknown=0.0)
    if RANGE[0] in numbers:
        terms["unknown"] = terms["size"].where(lacks_range(parts), 0.0)
        terms[RANGE] = terms[RANGE].where(terms[RANGE].notna(), parts.value, axis="index")
    if "weight" in parts:  # so that a mean of a product's factors is known as one
        terms["weight"] = parts.weight
    sums = terms.mul(parts.share, axis="index").groupby(keys).sum(min_count=1)
    means = sums.div(parts.share.groupby(keys).sum(), axis="index")
    if RANGE[0] in numbers:
        means.loc[(means.unknown > 0) & (means.unknown >= UNKNOWN_SHARE * means["size"]), RANGE] = np.nan
    # A remark holds for the mean if it holds for all its countries.
    remarks = parts.reindex(columns=["remark"], fill_value="").remark.groupby(keys).agg(["first", "nunique"])
    remark = remarks["first"].where(remarks["nunique"] == 1, "")
    return means.drop(columns=["size", "unknown"]).assign(basis="countries", remark=remark)


def factors_taken(
    run: Run, factors: pd.DataFrame, wanted: pd.DataFrame, fallback: str | None = None, *, is_stated: bool = False
) -> pd.DataFrame:
    """The factor that each `location`, `flow` and `kind` of `wanted` takes, with its index; empty where it has none.

    `factors` are one indicator's. Beside their columns, `rule` says which step of `sources_of` gave a factor,
    `source` names the place that it is of, and `shared` the locations that it rests on.
    """
    by_rule: dict[str, dict[str, tuple[str, ...]]] = {"own": {}, "country": {}, "countries": {}}
    for place in wanted.location.unique():
        for source in sources_of(place, located(run), is_stated=is_stated):
            by_rule[source.rule][place] = source.locations
    table = factors[factors.flow.isin(wanted.flow)].set_index(KEYS)
    taken = [table.iloc[:0].reset_index(drop=True).assign(rule="", source="", shared="")]
    left = wanted[KEYS]
    for rule, sources in by_rule.items():
        asked = left[left.location.isin(list(sources))]
        if asked.empty or table.empty:
            continue
        shared = asked.location.map({place: " ".join(locations) for place, locations in sources.items()})
        if rule == "countries":
            rows = asked.join(_means(run, factors, sources, asked.flow), on=KEYS)
        else:
            rows = asked.assign(location=shared).join(table, on=KEYS)
        rows = rows.assign(rule=rule, source=rows.location, shared=shared).dropna(subset="value")
        taken.append(rows.drop(columns=KEYS))
        left = left.drop(rows.index)
    if fallback is not None and len(left):
        rows = factors_taken(run, factors, left.assign(location=fallback)).dropna(subset="value")
        taken.append(rows.assign(rule="fallback", source=fallback))
    return pd.concat([rows for rows in taken if len(rows)] or taken[:1]).reindex(wanted.index)


def factors_of_places(run: Run, factors: pd.DataFrame, places: Sequence[str]) -> pd.DataFrame:
    """One indicator's `factors` for these places: every factor that each takes without the fallback."""
    flows = factors.drop_duplicates(["flow", "kind"])[["indicator", "flow", "kind", "flow_uuid", "unit"]]
    wanted = pd.Series(places, name="location", dtype=str).to_frame().merge(flows, how="cross")
    taken = factors_taken(run, factors, wanted).drop(columns=wanted.columns, errors="ignore")
    return wanted.join(taken).dropna(subset="value").reindex(columns=factors.columns)


def products_of(run: Run) -> list[str]:
    """The products that the run has factors for."""
    return list(run.record.get("products", ()))


def with_product(run: Run, factors: pd.DataFrame, product: str) -> pd.DataFrame:
    """`factors`, with a product's in their place wherever it has them. Those rows alone have a `weight`."""
    own = run.product_factors
    own = own[(own["product"] == product) & own.indicator.isin(factors.indicator.unique())].drop(columns="product")
    # An observed flow repeats its ordinary factor. In an index, its other parts still lie on the product's land.
    indices = [name for name, described in run.record["indicators"].items() if described["combination"] == "index"]
    own = own[~own.basis.isin(["occurs", "parent"]) | own.indicator.isin(indices)]
    keys = ["indicator", *KEYS]
    rows = pd.concat([factors, own], ignore_index=True)
    order = rows.groupby(keys, sort=False).ngroup().drop_duplicates(keep="last").sort_values().index
    rows = rows.loc[order].reset_index(drop=True)
    return rows.fillna({"remark": ""})
