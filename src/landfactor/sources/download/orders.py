"""What to ask of the Climate Data Store, and whether its answer is all of that."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, warn
from landfactor.sources import formats
from landfactor.sources.download import areas
from landfactor.sources.download.wanted import Order, Wanted, period_of, place, refuse_too_many, today
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope
from landfactor.sources.quantities import SERIES_FILL
from landfactor.sources.raster.mosaic import assemble

DELAY = timedelta(days=6)  # the newest whole day; the data come about five days late
PRELIMINARY = timedelta(days=92)
BYTES_A_VALUE = 2


@dataclass(frozen=True)
class _Dataset:
    step: float  # degrees
    first_day: date  # the first with every stamp, and with the day before for running totals
    running_totals: bool
    request: dict[str, Any]


_DATASETS = {
    "reanalysis-era5-land": _Dataset(0.1, date(1950, 1, 3), True, {}),
    "reanalysis-era5-single-levels": _Dataset(0.25, date(1940, 1, 2), False, {"product_type": ["reanalysis"]}),
}


def _days(name: str, scope: Scope, with_day_before: bool) -> pd.DatetimeIndex:
    first, last = period_of(scope)
    earliest = _DATASETS[name].first_day
    newest = today() - DELAY
    if first < earliest or last > newest:
        raise LandfactorError(f"{name} has whole days from {earliest} to {newest}. Set a period within those.")
    if last > today() - PRELIMINARY:
        warn(f"{name}: its last three months are preliminary, and the cache keeps them as they were downloaded.")
    return pd.date_range(first - timedelta(days=with_day_before), last)


def wanted(name: str, variable: str, entry: Entry, scope: Scope, hours: list[int] | None) -> list[Wanted]:
    """One order for each month and box; the CDS refuses a whole year."""
    dataset = _DATASETS[name]
    accumulates = bool(re.search("precipitation|radiation|evaporation|snowfall", variable))
    # Amounts need the hours between the kept ones, and one stamp a day would be read as a daily mean.
    hours = list(range(24)) if accumulates or not hours or len(hours) == 1 else sorted(hours)
    days = _days(name, scope, accumulates and dataset.running_totals)
    months = days.groupby(days.strftime("%Y-%m"))
    boxes = areas.boxes(scope, dataset.step * (1 + (SERIES_FILL if entry.fill is None else entry.fill)))
    refuse_too_many(len(months) * len(boxes))
    files = []
    for month, in_month in sorted(months.items()):
        for west, south, east, north in boxes:
            east = min(east, 180 - dataset.step)  # 180 is the same meridian as -180
            request = dataset.request | {
                "variable": [variable],
                "year": [month[:4]],
                "month": [month[5:]],
                "day": [f"{day.day:02d}" for day in in_month],
                "time": [f"{hour:02d}:00" for hour in hours],
                "area": [north, west, south, east],
                "data_format": "netcdf",
                "download_format": "unarchived",
            }
            cells = ((east - west) / dataset.step + 1) * ((north - south) / dataset.step + 1)
            size_mb = cells * len(in_month) * len(hours) * BYTES_A_VALUE / 1e6
            files.append(Wanted(Order(name, request), place("cds", [name, request], f"{variable}_{month}.nc"), size_mb))
    return files


def require_whole(path: Path, order: Order) -> None:
    """The CDS leaves out what it does not have yet, without saying so."""
    request = order.request
    month = f"{request['year'][0]}-{request['month'][0]}"
    try:
        mosaic = assemble(formats.describe(str(path), Entry(path=[str(path)])))
    except (LandfactorError, OSError, ValueError, KeyError, RuntimeError) as error:
        raise LandfactorError(f"the CDS's file for {month} can't be read ({error}). Fetch again.") from None
    asked = np.array([f"{month}-{day}T{time}" for day in request["day"] for time in request["time"]], "datetime64[s]")
    lacking = asked if mosaic.stamps is None else np.setdiff1d(asked, mosaic.stamps)
    if lacking.size:
        raise LandfactorError(
            f"the CDS sent {month} without {lacking.size} of its {asked.size} times, from {str(lacking[0])[:16]}. "
            "End the period earlier, or fetch again later."
        )
    north, west, south, east = request["area"]
    if (mosaic.lattice.cells_at(np.array([west, east]), np.array([north, south]))[0] < 0).any():
        raise LandfactorError(f"the CDS sent {month} for another area than {request['area']}. Fetch again later.")
