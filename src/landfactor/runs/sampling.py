"""A run's factors at the user's points and polygons."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from landfactor.errors import LandfactorError, listing, warn
from landfactor.flows.exchanges import occupied_class
from landfactor.runs.cleared import WHY_ZERO, is_zero_on_cleared_land
from landfactor.runs.folder import Run, chosen_indicators, open_run
from landfactor.runs.indicators import kinds_of, require_flow_maps, stand_ins
from landfactor.runs.pixels import Averaged, means_over
from landfactor.runs.scoring.sites import smallest_locations
from landfactor.runs.seal import require_whole_maps
from landfactor.sources.vector_places import read_sites
from landfactor.tables.reader import TableOptions

AS_MAPPED = "as mapped"
LEAST_COVERAGE = 0.9  # of a polygon, below which its mean gets a warning
_FLOW = ("flow", "land_use", "land_class")


def _read_sites(run: Run, sites: str | Path | pd.DataFrame, layer: str | None, options: TableOptions) -> pd.DataFrame:
    """Each site's name, flow and shape, and a point in it."""
    names, shapes, table = read_sites(sites, layer, options, _FLOW)
    flows = table.each(table.text_or_blank(_FLOW), lambda flow: flow and occupied_class(flow, run.flows))
    longitude, latitude = shapely.get_coordinates(shapely.point_on_surface(shapes)).T
    return pd.DataFrame({"site": names, "latitude": latitude, "longitude": longitude, "flow": flows, "shape": shapes})


def _kind(run: Run, indicator: str) -> str:
    """The kind of factor that an indicator's maps hold."""
    return "occupation" if "occupation" in kinds_of(run, indicator) else "to"


def _from_maps(run: Run, indicator: str, sites: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The sites that have a value, for one flow at a time. One that names its flow takes it as in `score`."""
    if (sites.flow != "").any():
        require_flow_maps(run)
    described = run.record["indicators"][indicator]
    # Where a flow is known only on its own land, a pixel counts for as much of that land as it has.
    observed = described["observed_flows"]
    maps = {flow: Averaged(name, flow if flow in observed else "") for flow, name in described["maps"]["flows"].items()}
    if "factor" in described["maps"]["bands"]:
        maps = {AS_MAPPED: Averaged(described["maps"]["bands"]["factor"])} | maps
    questions = [(flow, sites.flow == "", [flow]) for flow in maps if (sites.flow == "").any()]
    questions += [(flow, sites.flow == flow, stand_ins(described, flow)) for flow in sites.flow.unique() if flow]
    means = means_over(run, (maps[name] for *_, names in questions for name in names), sites["shape"].to_numpy())
    basis = np.where(shapely.get_dimensions(sites["shape"].to_numpy()) == 0, "pixel", "polygon")
    for flow, is_open, names in questions:
        for values, coverage in (means[maps[name]] for name in names):
            yield sites.assign(flow=flow, value=values, basis=basis, coverage=coverage)[is_open & np.isfinite(values)]
            is_open = is_open & ~np.isfinite(values)


def _from_table(run: Run, indicator: str, sites: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The factors of the province or country that each site lies in."""
    factors = run.factors[(run.factors.indicator == indicator) & (run.factors.kind == _kind(run, indicator))]
    factors = factors[["location", "flow", "value"]].rename(columns={"location": "basis"})
    sites = sites.assign(coverage=np.nan).reset_index()
    yield sites[sites.flow == ""].drop(columns="flow").merge(factors).set_index("index")
    yield sites[sites.flow != ""].merge(factors).set_index("index")


def _warn_of_gaps(indicator: str, sites: pd.DataFrame, rows: pd.DataFrame) -> None:
    if len(unanswered := sites.site.drop(rows.index)):
        warn(
            f"{indicator}: no value at {listing(unanswered)}: outside the run, without data, or not mapped as "
            "that flow."
        )
    best = rows.coverage.groupby(level=0).max()
    if len(partial := best[best < LEAST_COVERAGE]):
        shares = listing(f"{sites.site[site]} ({share:.0%})" for site, share in partial.items())
        warn(f"{indicator}: only a part of these polygons has a value, and their means are of that part: {shares}.")


def _warn_of_zeros(run: Run, indicator: str, rows: pd.DataFrame) -> None:
    is_zero = is_zero_on_cleared_land(run, indicator, rows.flow, rows.value, rows["shape"].to_numpy())
    if is_zero.any():
        named = listing(f'"{flow}" at {site}' for flow, site in zip(rows.flow[is_zero], rows.site[is_zero]))
        warn(f"{indicator}: the factor is 0 for {named}, {WHY_ZERO}")


def sample(
    run: str | Path | Run,
    sites: str | Path | pd.DataFrame,
    *,
    indicator: str | None = None,
    layer: str | None = None,
    **table_options: str | None,
) -> pd.DataFrame:
    """Factors at points, and their means by area over polygons. Sites may have the columns `site` and `flow`.

    `sites` is the path of a table or a vector file, a DataFrame, or a GeoDataFrame. `layer` chooses among a file's.
    A site without a flow gets the land use as mapped and every flow that has a value there. The factors are those of
    occupation, or `to` for an indicator that has none. A run without maps gives those of the province or country.
    """
    run = open_run(run)
    indicators = chosen_indicators(run, indicator)
    places = _read_sites(run, sites, layer, TableOptions.of(table_options))
    if run.is_builtin:
        places["basis"] = smallest_locations(run, places.assign(place="", location=""))
        warn(f"{run.label} has no maps, so each site takes the factors of its province or country.")
    else:
        require_whole_maps(run.path, run.record)
    answers = []
    for name in indicators:
        none = places[:0].assign(value=0.0, basis="", coverage=0.0)
        rows = pd.concat([none, *(_from_table if run.is_builtin else _from_maps)(run, name, places)])
        _warn_of_gaps(name, places, rows)
        _warn_of_zeros(run, name, rows)
        answers.append(rows.assign(indicator=name, unit=run.record["indicators"][name]["unit"], kind=_kind(run, name)))
    result = pd.concat(answers).sort_index(kind="stable").reset_index(drop=True)
    if result.empty:
        raise LandfactorError(f"No site has a value in {run.label}. Check that latitude and longitude are not swapped.")
    note = ["note"] if run.record["illustrative"] else []
    columns = [
        "site",
        "latitude",
        "longitude",
        "indicator",
        "flow",
        "value",
        "unit",
        *note,
        "kind",
        "basis",
        "coverage",
    ]
    return result.assign(note="illustrative")[columns]
