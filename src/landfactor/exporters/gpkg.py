"""A GeoPackage: a layer of locations for each indicator, and the tables `factors` and `provenance`."""

import re
import tempfile
from pathlib import Path

import pandas as pd
import pyogrio

from landfactor.errors import LandfactorError
from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.tabular import provenance_table

_DATE_OPTION = "OGR_CURRENT_DATE"


def _layer(method: ExportedMethod, indicator: str) -> pd.DataFrame:
    """A column a flow, such as `to_forest_intensive`."""
    rows, described = method.rows(indicator), method.run.record["indicators"][indicator]
    rows = rows.assign(column=[re.sub(r"\W+", "_", name) for name in rows.kind + " " + rows.flow])
    shapes = method.run.locations[method.run.locations.location.isin(method.locations)]
    shapes = shapes.assign(
        method=method.name(), occupation_unit=described["unit"], transformation_unit=described["transformation_unit"]
    )
    return shapes.join(rows.pivot(index="location", columns="column", values="value"), on="location")


def write(method: ExportedMethod) -> bytes:
    if not method.run.locations.location.isin(method.locations).any():
        raise LandfactorError(f"{method.fallback} has no shape of its own. Leave --location out.")
    layers = {name: _layer(method, name) for name in method.indicators}
    layers |= {"factors": method.factors, "provenance": provenance_table(method)}
    earlier = pyogrio.get_gdal_config_option(_DATE_OPTION)
    pyogrio.set_gdal_config_options({_DATE_OPTION: "2000-01-01T00:00:00.000Z"})
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "factors.gpkg"
            for name, layer in layers.items():
                # GDAL before 3.7 warns about later versions.
                pyogrio.write_dataframe(layer, path, layer=name, dataset_options={"VERSION": "1.2"})
            return path.read_bytes()
    finally:
        pyogrio.set_gdal_config_options({_DATE_OPTION: earlier})
