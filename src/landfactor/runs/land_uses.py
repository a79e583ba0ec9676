"""The areas that a run's indicators were averaged over."""

from collections.abc import Sequence

import pandas as pd

from landfactor.runs.folder import Run, read_in_chunks, stored

_FILE = "land_uses.csv"


def has_land_uses(run: Run) -> bool:
    """Whether the run kept its areas, which earlier releases did not."""
    return stored(run.path / _FILE).exists()


def land_uses(run: Run, indicators: Sequence[str], location: str | None = None) -> pd.DataFrame:
    """The `area_km2` that is mapped as each `flow`, by `indicator` and `location`."""
    chunks = read_in_chunks(run.path / _FILE, ("location", "flow", "area_km2"))
    land = pd.concat(rows if location is None else rows[rows.location == location] for rows in chunks)
    if "indicator" not in land:  # then the rows hold for all
        return land.merge(pd.Series(indicators, name="indicator"), how="cross")
    return land[land.indicator.isin(indicators)]
