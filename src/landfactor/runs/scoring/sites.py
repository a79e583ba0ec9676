"""The rows that have coordinates: the location that each lies in, and its pixel's factor."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely

from landfactor.flows import MIXED_FLOWS, transformation_scale
from landfactor.flows.placed import ANY, Regeneration
from landfactor.geo.places import is_province, provinces_of
from landfactor.geo.regions import holding_countries
from landfactor.runs.folder import RANGE, Run, read_run_table
from landfactor.runs.indicators import require_flow_maps, stand_ins
from landfactor.runs.places import are_named, code_of, lacks_range, located, number_columns, qualities_of

PLACE = ["place", "location", "latitude", "longitude", "product"]  # rows in which these are equal are one place


def points_of(rows: pd.DataFrame) -> np.ndarray:
    return shapely.points(rows.longitude.to_numpy(), rows.latitude.to_numpy())


def _nearest(outlines: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each point, the number of the outline that holds it, or else of the nearest, which is slower to find."""
    numbers = np.full(len(points), -1)
    outline, point = shapely.STRtree(points).query(outlines, "intersects")
    numbers[point] = outline
    outside = np.flatnonzero(numbers < 0)
    point, outline = shapely.STRtree(outlines).query_nearest(points[outside], all_matches=False)
    numbers[outside[point]] = outline
    return numbers


def smallest_locations(run: Run, rows: pd.DataFrame) -> pd.Series:
    """Each row's `place`, where a site just off a coast has its country, and a site in a country its province."""
    places = rows.place.copy()
    sites = rows[rows.latitude.notna()]
    if sites.empty or not are_named(run):
        return places
    known = located(run)
    if len(offshore := sites[sites.place == ""]):
        places[offshore.index] = [code if code in known else "" for code in holding_countries(points_of(offshore))]
    names_province = sites.location.map({text: is_province(code_of(text)) for text in sites.location.unique()})
    for country, inside in sites[~names_province].groupby(places):
        provinces = provinces_of(str(country))
        if provinces and set(provinces) <= set(known):
            outlines = run.locations.set_index("location").geometry[list(provinces)].to_numpy()
            places[inside.index] = np.array(provinces)[_nearest(outlines, points_of(inside))]
    return places


def _at(run: Run, variable: str, sites: pd.DataFrame) -> pd.Series:
    from landfactor.runs.pixels import values_at  # slow to import, and only coordinates need it

    values = values_at(run, [variable], sites.longitude.to_numpy(), sites.latitude.to_numpy())
    return pd.Series(values[variable], sites.index)


def _mapped(run: Run, indicator: str, sites: pd.DataFrame, maps: Literal["flows", "to"] = "flows") -> pd.Series:
    """The value of each site's flow in its pixel, or NaN. `maps` is `flows`, or `to` for an indicator's own."""
    require_flow_maps(run)
    described = run.record["indicators"][indicator]
    values = pd.Series(np.nan, sites.index)
    for flow, left in sites.groupby("flow"):
        for stand_in in stand_ins(described, str(flow)):
            values[left.index] = _at(run, described["maps"][maps][stand_in], left)
            left = left[values[left.index].isna()]
    return values


def _points(run: Run, indicator: str, part: str, sites: pd.DataFrame, of_location: pd.DataFrame) -> pd.Series:
    """What one part of an index adds to the occupation factor of each site's pixel."""
    from landfactor.models.soil import index_points  # the models import numba, which is slow

    settings = read_run_table(run.path / "parameters.csv", ("indicator", "parameter", "setting"))
    cutoffs = settings[settings.indicator == indicator].set_index("parameter").setting
    bounds = [float(cutoffs[f"{bound} of {part}"]) for bound in ("p5", "p95")]
    return index_points(_mapped(run, part, sites), *bounds) * of_location.get(f"weight_{part}", 1.0)


def _of_location(factors: pd.DataFrame, sites: pd.DataFrame, kind: str) -> pd.DataFrame:
    own = factors[factors.kind == kind].set_index(["location", "flow"])
    return sites[["place", "flow"]].join(own, on=["place", "flow"])


def _range(values: pd.Series, of_location: pd.DataFrame, ratio: pd.Series) -> pd.DataFrame:
    """The maps hold no ranges, so a pixel's reaches `ratio` times as far as its location's."""
    ratio = ratio.abs().where(np.isfinite(ratio) & ~lacks_range(of_location))
    return pd.DataFrame({end: values + ratio * (of_location[end] - of_location.value) for end in RANGE})


def _scales(run: Run, indicator: str, sites: pd.DataFrame) -> pd.Series:
    """What each site's occupation factor is multiplied by, for its kind of flow."""
    described = run.record["indicators"][indicator]
    name = described["bases"][0] if described["combination"] == "rate" else indicator
    is_permanent = run.record["settings"]["transformation"] == "permanent"
    regeneration = Regeneration.from_records(run.record["regeneration"])
    zones = [ANY] * len(sites)
    if regeneration.depends_on_ecozone and "ecozone" in run.record["inputs"]:
        zones = [ANY if np.isnan(code) else f"{code:.0f}" for code in _at(run, "ecozone", sites)]
    scales = [
        transformation_scale(kind, regeneration.years(place, flow, name, zone), is_permanent)
        for kind, place, flow, zone in zip(sites.kind, sites.place, sites.flow, zones)
    ]
    return pd.Series(scales, sites.index)


def _from_occupation(run: Run, indicator: str, factors: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """The sites' factors as multiples of their pixels' occupation factors."""
    of_location = _of_location(factors, sites, "occupation")
    pixels = _mapped(run, indicator, sites).to_frame("value")
    numbers = number_columns(factors)
    for column in numbers:
        if column.startswith("from_"):
            pixels[column] = _points(run, indicator, column.removeprefix("from_"), sites, of_location)
    if RANGE[0] in numbers:
        ratio = pixels.value / of_location.value
        # The errors are those of parameters that multiply the land's quality. A factor can be near 0 in spite of them.
        if variable := run.record["indicators"][indicator]["maps"]["bands"].get("reference"):
            reference = sites.join(qualities_of(run, indicator).reference, on=["place", "flow"]).reference
            ratio = _at(run, variable, sites) / reference
        pixels[RANGE] = _range(pixels.value, of_location, ratio)
    return pixels.mul(_scales(run, indicator, sites), axis="index")


def _from_maps_of_to(run: Run, indicator: str, factors: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """The factors of sites' transformations, for an indicator whose maps hold `to` itself."""
    maps: Literal["flows", "to"] = "to" if run.record["indicators"][indicator]["gives_own_to"] else "flows"
    pixels = _mapped(run, indicator, sites, maps).to_frame("value")
    if RANGE[0] in number_columns(factors):
        of_location = _of_location(factors, sites, "to")
        pixels[RANGE] = _range(pixels.value, of_location, pixels.value / of_location.value)
    return pixels.mul(np.where(sites.kind == "to", 1, -1), axis="index")


def pixel_factors(run: Run, factors: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The factor of each row whose pixel has one, with an index's parts and a range, as one indicator's `factors`."""
    sites = rows[rows.latitude.notna() & (rows.flow != "water")]
    if sites.empty or factors.empty or run.is_builtin:
        return pd.DataFrame(columns=["value"], dtype=float)
    indicator = factors.indicator.iloc[0]
    described = run.record["indicators"][indicator]
    if described["averaging"]["unspecified"] == "mix":  # which is a location's, not a pixel's
        sites = sites[(sites.kind == "occupation") | ~sites.flow.isin(MIXED_FLOWS)]
    is_mapped = (sites.kind != "occupation") & (described["gives_own_to"] or "occupation" not in described["kinds"])
    ways = {_from_occupation: sites[~is_mapped], _from_maps_of_to: sites[is_mapped]}
    parts = [way(run, indicator, factors, own) for way, own in ways.items() if len(own)]
    pixels = pd.concat(parts or [pd.DataFrame(columns=["value"], dtype=float)]) + 0.0  # + 0 turns -0 into 0
    if RANGE[0] in pixels:
        pixels[RANGE] = np.sort(pixels[RANGE])  # a `from` turns them round
    return pixels.dropna(subset="value")


def unpaired(rows: pd.DataFrame, pixels: pd.DataFrame) -> pd.Index:
    """The transformation rows that must give up their pixel's factor, since another of their place has none."""
    changes = rows[rows.latitude.notna() & (rows.kind != "occupation") & (rows.flow != "water")]
    has_pixel = pd.Series(changes.index.isin(pixels.index), changes.index)
    all_have = has_pixel.groupby([changes[column] for column in PLACE]).transform("all")
    return changes.index[has_pixel & ~all_have]
