"""A run's factors at coordinates."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.flows.exchanges import occupied_class
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.grid import Grid
from landfactor.runs.folder import Run, chosen_indicators, open_run
from landfactor.runs.seal import require_whole_maps
from landfactor.sources.formats import format_of
from landfactor.sources.vector import is_vector, read_features
from landfactor.tables.coordinates import LATITUDE, LONGITUDE, read_coordinates
from landfactor.tables.reader import TableOptions, read_table

AS_MAPPED = "as mapped"
MAX_SITES = 100_000
_NAME, _FLOW = ("site", "id", "name", "location"), ("flow", "land_use", "land_class")


def values_at(run: Run, variables: Iterable[str], longitude: Array, latitude: Array) -> dict[str, Array]:
    """Map values in the pixels that hold the coordinates; NaN outside the maps. Reads only those chunks."""
    import zarr

    described = run.record["grid"]
    grid = Grid(described["crs"], described["resolution"])
    west, _, _, north = described["bounds"]
    longitude = np.where(longitude >= 180, longitude - 360, longitude)
    rows, columns = grid.pixel(*transform(longitude, latitude, LONLAT, grid.crs))
    rows, columns = rows + round(north / grid.resolution), columns - round(west / grid.resolution)
    height, width = run.maps.sizes["y"], run.maps.sizes["x"]
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    found = {name: np.full(len(rows), np.nan) for name in variables}
    for name, values in found.items() if inside.any() else ():
        array = zarr.open_array(run.path / "maps.zarr" / name, mode="r", zarr_format=2)
        values[inside] = array.vindex[rows[inside].astype(int), columns[inside].astype(int)]
    return found


def _with_coordinates(sites: Any) -> pd.DataFrame:
    """A GeoDataFrame of points as a plain table."""
    if sites.crs is None:
        raise LandfactorError("states no CRS. Set it, as in sites.set_crs(4326), or save it with one.")
    if not (sites.count_coordinates() == 1).all():  # GIS programs often save a point as a multipoint
        raise LandfactorError(
            "are not all points. For areas, give sites.representative_point() as geometry, or Point on Surface in QGIS."
        )
    points = sites.geometry.representative_point().to_crs(LONLAT)
    table = pd.DataFrame(sites.drop(columns=sites.geometry.name))
    stale = [name for name in table if str(name).lower() in (*LATITUDE, *LONGITUDE)]
    table = table.drop(columns=stale).assign(latitude=points.y.to_numpy(), longitude=points.x.to_numpy())
    return table.reset_index(drop=table.index.name is None or table.index.name in table)


def _read_sites(run: Run, sites: str | Path | pd.DataFrame, layer: str | None, options: TableOptions) -> pd.DataFrame:
    if is_vector(sites):
        with about("sites"):
            sites = _with_coordinates(sites)
    elif isinstance(sites, str | Path) and Path(sites).exists() and format_of(str(sites)) == "vector":
        with about(str(sites)):
            sites = _with_coordinates(read_features(str(sites), layer, options.encoding))
    table = read_table(sites, [LATITUDE, LONGITUDE], options, MAX_SITES)
    longitude, latitude = read_coordinates(table)
    names = table.text(_NAME) if table.has(_NAME) else [str(number + 1) for number in range(len(table))]
    flows = table.text(_FLOW) if table.has(_FLOW) else [""] * len(table)
    flows = table.each(flows, lambda flow: flow and occupied_class(flow, run.flows))
    return pd.DataFrame({"site": names, "latitude": latitude, "longitude": longitude, "flow": flows})


def sample(
    run: str | Path | Run,
    sites: str | Path | pd.DataFrame,
    *,
    indicator: str | None = None,
    layer: str | None = None,
    **table_options: str | None,
) -> pd.DataFrame:
    """Occupation factors at the sites of a table with `latitude` and `longitude`, and optionally `site` and `flow`.

    `sites` is the path of a table or a vector file of points, a DataFrame, or a GeoDataFrame. `layer` chooses among
    a file's. A site without a flow gets the land use as mapped and every flow that has a value there.
    """
    run = open_run(run)
    require_whole_maps(run.path, run.record)
    places, frames = _read_sites(run, sites, layer, TableOptions.of(table_options)), []
    for name in chosen_indicators(run, indicator):
        described = run.record["indicators"][name]
        variables = {AS_MAPPED: described["maps"]["bands"]["factor"]} | described["maps"]["flows"]
        variables = {flow: variable for flow, variable in variables.items() if places.flow.isin(["", flow]).any()}
        values = values_at(run, set(variables.values()), places.longitude.to_numpy(), places.latitude.to_numpy())
        answered = np.zeros(len(places), bool)
        for flow, variable in variables.items():
            known = places.flow.isin(["", flow]).to_numpy() & np.isfinite(values[variable])
            frames.append(
                places.assign(flow=flow, indicator=name, value=values[variable], unit=described["unit"])[known]
            )
            answered |= known
        if not answered.all():
            warn(
                f"{name}: no value at {listing(places.site[~answered])}: outside the run, without data, or "
                "not mapped as that flow."
            )
    if not sum(map(len, frames)):
        raise LandfactorError(f"No site has a value in {run.path}. Check that latitude and longitude are not swapped.")
    result = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
    result = result[["site", "latitude", "longitude", "indicator", "flow", "value", "unit"]]
    return result.assign(note="illustrative") if run.record["illustrative"] else result
