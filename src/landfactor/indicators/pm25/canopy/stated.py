"""A reference for `canopy` that the user states: a table, the same inline, or a finished run."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, create_model

from landfactor.config.schema import Settings, parse
from landfactor.errors import LandfactorError, about
from landfactor.geo.regions import Region
from landfactor.indicators.pm25.canopy.reference import MONTHS, CanopyReference, tabled_rows
from landfactor.indicators.pm25.groups import Groups
from landfactor.indicators.pm25.reference import StatedRow, inline_rows, rows_of_run, rows_of_table
from landfactor.models.canopy import FOREST_Z0
from landfactor.sources.legends import meaning_finder

_Lai = Annotated[float, Field(ge=0, le=15)] | None
_FIELDS: dict[str, Any] = dict.fromkeys(["lai", *MONTHS], (_Lai, None))
_FIELDS["collector"] = (Literal["needle", "broad", "mixed"] | None, None)
_Row = create_model(
    "_Row",
    __base__=Settings,
    z0=(Annotated[float, Field(ge=FOREST_Z0[0], le=FOREST_Z0[1])], ...),
    **_FIELDS,
)


def _surface(content: Any) -> dict[str, Any]:
    row = dict(parse(_Row, content))
    months = [row[month] for month in MONTHS]
    if None in months:
        if row["lai"] is None or any(lai is not None for lai in months):
            raise LandfactorError("needs its leaf area. Give lai, or all of lai_1 to lai_12.")
        months = [row["lai"]] * len(MONTHS)
    return {"z0": row["z0"], "collector": row["collector"], **dict(zip(MONTHS, months))}


def _from_rows(stated: list[StatedRow], source: str, region: Region) -> CanopyReference:
    """The reference that the stated rows give.

    A stated surface is forest. A zone whose natural cover is not forest may be left out.
    """
    surfaces: dict[str, dict[str, Any]] = {}
    for where, written, content in stated:
        with about(where):
            zone = str(meaning_finder("ecozone")(written))
            if zone in surfaces:
                raise LandfactorError("repeats an ecozone. Keep one row for each.")
            surfaces[zone] = _surface(content)
    rows = tabled_rows(Groups.of(region)).to_dict("records")
    for row in rows:
        if surface := surfaces.get(row["ecozone"]):
            collector = surface["collector"] or (row["collector"] if row["is_forest"] else "mixed")
            row |= surface | {"collector": collector, "source": source, "is_forest": True}
        elif row["is_forest"]:
            row["z0"] = np.nan
    return CanopyReference(pd.DataFrame(rows))


def _from_run(folder: str, region: Region) -> CanopyReference:
    columns = ["z0", "collector", "source", "reference_km2", "natural_forest_km2", *MONTHS]
    run_rows = rows_of_run(folder, region, columns, is_canopy=True)
    rows = tabled_rows(Groups.of(region)).assign(**{column: run_rows[column].to_numpy() for column in columns})
    return CanopyReference(rows.assign(is_forest=rows.source != "category"))


def stated_reference(reference: str | dict[str, Any], region: Region) -> CanopyReference:
    if isinstance(reference, dict):
        return _from_rows(inline_rows(reference), "the pipeline file", region)
    if Path(reference).is_dir():
        return _from_run(reference, region)
    rows = rows_of_table(reference, required=["z0"], optional=["lai", *MONTHS], texts=["collector"])
    return _from_rows(rows, Path(reference).name, region)
