"""What a run with dated maps writes: changes.csv, inventory.csv, and what its reader should know of them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from landfactor.engine.history import CLEARED, CLEARED_LAYER, ChangeTally
from landfactor.engine.job import Job
from landfactor.errors import LandfactorError, listing, warn
from landfactor.indicators.carbon.recent import EMITTED, RECENT_LUC_CO2, RecentOptions
from landfactor.indicators.protocol import Layer
from landfactor.models.biomass import AMORTISATION_YEARS, yearly_weights
from landfactor.pipeline.history import amortisation
from landfactor.sources.history import History, is_clearing, is_used

M2_PER_KM2 = 1e6
NOTABLE_SHARE = 0.01  # of the mapped land that the first map lacks, or of a divided location that its parts do
FEW_PIXELS = 25  # in a polygon, of which a large part then lie on its border
MANY_CELLS = 4  # in a pixel, from which a finer grid would help
NOTABLE_RETURN = 0.1  # of the cleared land


def _options(job: Job) -> RecentOptions:
    return amortisation({name: calculation.request for name, calculation in job.calculations.items()})


def _changes(tally: ChangeTally) -> pd.DataFrame:
    """The table of changed areas, with each location as its place."""
    rows = [(*key, km2) for key, km2 in sorted(tally.changed.items())]
    table = pd.DataFrame(rows, columns=["location", "start", "end", "from", "to", "area_km2"])
    return table.astype({"location": int, "area_km2": float})


def _named(job: Job, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(location=np.array(job.region.locations, object)[table.location.to_numpy(int)])


def _inventory(job: Job, history: History, tally: ChangeTally) -> pd.DataFrame:
    """The inventory of one year on each of the smallest locations, with each location as its place."""
    options = _options(job)
    weights = dict(zip(history.pairs, history.weights))
    rows: list[tuple[int, int, str, float]]
    rows = [(location, 0, f"occupation, {name}", km2) for (location, name), km2 in tally.last.items() if is_used(name)]
    for (location, start, end, old, new), km2 in tally.changed.items():
        if is_used(new) and (yearly := km2 * weights[start, end]):
            rows.append((location, 1, f"transformation, from {options.before_clearing(old)}", yearly))
            rows.append((location, 2, f"transformation, to {new}", yearly))
    table = pd.DataFrame(rows, columns=["location", "order", "flow", "amount"]).astype({"amount": float})
    table = table[table.location.isin(np.flatnonzero(~job.region.is_divided))]
    table = table.groupby(["location", "order", "flow"], as_index=False).amount.sum()
    table = table.assign(amount=table.amount * M2_PER_KM2, unit=np.where(table.order == 0, "m2*yr", "m2"))
    return table.drop(columns="order")


def history_tables(job: Job, tally: ChangeTally) -> dict[str, pd.DataFrame]:
    """The history's tables by file name; none for a run without history."""
    if job.history is None:
        return {}
    return {
        "changes.csv": _named(job, _changes(tally)),
        "inventory.csv": _named(job, _inventory(job, job.history, tally)),
    }


def history_maps(job: Job) -> dict[str, Layer]:
    """The variables that get a GeoTIFF of their own."""
    maps = {CLEARED: CLEARED_LAYER} if job.history else {}
    if RECENT_LUC_CO2.name in job.calculations:
        maps[EMITTED] = RECENT_LUC_CO2.layers[EMITTED]
    return maps


def _km2(area: float) -> str:
    return f"{area:,.0f} km2" if area >= 100 else f"{area:.3g} km2"


def _mapped_km2(tally: ChangeTally, location: int) -> float:
    return sum(km2 for (own, _), km2 in tally.last.items() if own == location)


def _note_on_years(job: Job, history: History) -> str | None:
    options = _options(job)
    first = min(history.maps)
    last = max(history.maps)
    year = options.year or last
    weights = yearly_weights(np.arange(first + 1, last + 1), year, options.discounting)
    if np.count_nonzero(weights) == AMORTISATION_YEARS:
        return None
    return (
        f"The maps cover {np.count_nonzero(weights)} of the {AMORTISATION_YEARS} years up to {year}, which carry "
        f"{weights.sum():.0%} of the weights. Changes in the other years are left out, and nothing is scaled up."
    )


def _note_on_unseen_land(job: Job, history: History, tally: ChangeTally) -> str | None:
    mapped = _mapped_km2(tally, len(job.region.locations) - 1)
    first = min(history.maps)
    last = max(history.maps)
    if tally.unseen >= mapped * (1 - 1e-9):
        raise LandfactorError(
            f"history: no land has a class in both the map of {first} and that of {last}. Check their extents."
        )
    if tally.unseen <= NOTABLE_SHARE * mapped:
        return None
    return (
        f"{_km2(tally.unseen)}, or {tally.unseen / mapped:.0%} of the land that is mapped in {last}, has no class in "
        f"{first}. What it was then is not known, so changes there are missed."
    )


def _note_on_parts(job: Job, tally: ChangeTally) -> str | None:
    """A note if the rows of inventory.csv don't add up to the region.

    inventory.csv has a country's provinces in its place, which may not fill it, and own polygons may overlap.
    """
    region = job.region
    mapped = np.zeros(len(region.locations))
    for (location, _), km2 in tally.last.items():
        mapped[location] += km2
    left_out = 1 - mapped[np.flatnonzero(~region.is_divided)].sum() / mapped[-1]
    if left_out < -NOTABLE_SHARE:
        return (
            f"The locations overlap, so the rows of inventory.csv add up to {1 - left_out:.0%} of the land. "
            "Score only locations that share no land, or read the total in changes.csv."
        )
    if left_out <= NOTABLE_SHARE or not region.is_divided.any():
        return None
    divided = listing(np.array(region.ids)[region.is_divided])
    return f"inventory.csv has the locations inside {divided} in their place, and so lacks {left_out:.0%} of the land."


def _note_on_small_polygons(job: Job, history: History) -> str | None:
    """A location has its share of each pixel's changes, wherever in the pixel they lie."""
    cells_per_pixel = history.common_layer.cells_per_pixel if history.common_layer else 0
    pixels = shapely.area(job.layout.shapes) / job.grid.resolution**2
    small = np.array(job.region.ids)[(pixels > 0) & (pixels < FEW_PIXELS)]
    if job.region.are_named or job.region.are_countries or cells_per_pixel < MANY_CELLS or not len(small):
        return None
    return (
        f"{listing(small, 5)}: each is under {FEW_PIXELS} pixels, so its changes include its neighbours'. The maps are "
        f"{cells_per_pixel**0.5:.0f} times as fine as the grid; set a finer resolution."
    )


def _back_and_forth(job: Job, tally: ChangeTally) -> dict[str, float]:
    """The cleared, reverted, returned and unseen areas in km2, in the whole region."""
    whole = len(job.region.locations) - 1
    changes = [(old, new, km2) for (location, _, _, old, new), km2 in tally.changed.items() if location == whole]
    return {
        "cleared_km2": sum(km2 for old, new, km2 in changes if is_clearing(old, new)),
        "reverted_km2": sum(km2 for old, new, km2 in changes if is_clearing(new, old)),
        "returned_km2": tally.returned,
        "unseen_km2": tally.unseen,
    }


def _note_on_returns(history: History, areas: dict[str, float]) -> str:
    note = (
        f"{_km2(areas['cleared_km2'])} went from natural to used land, and {_km2(areas['reverted_km2'])} the other way."
    )
    if history.is_gross and len(history.maps) > 2:
        note += f" {_km2(areas['returned_km2'])} went back to the class that it had left."
    return f"{note} Map errors count as clearing, and regrowth earns no credit."


def described_history(job: Job, tally: ChangeTally) -> dict[str, Any] | None:
    """The history's part of run.json. The notes that bear on the results are also given as warnings."""
    history = job.history
    if history is None:
        return None
    areas = _back_and_forth(job, tally)
    returns = _note_on_returns(history, areas)
    cautions = [_note_on_unseen_land(job, history, tally), _note_on_years(job, history), _note_on_parts(job, tally)]
    cautions.append(_note_on_small_polygons(job, history))
    if not history.is_gross:
        where = "cell" if history.common_layer else "pixel"
        cautions.append(f"These maps give only each {where}'s net changes, so clearing beside regrowth is missed.")
    is_notable = areas["reverted_km2"] + areas["returned_km2"] > NOTABLE_RETURN * areas["cleared_km2"]
    for caution in filter(None, [returns if is_notable else None, *cautions]):
        warn(f"history: {caution}")
    return {
        "years": list(history.maps),
        "weights": list(history.weights),
        "is_gross": history.is_gross,
        **{name: float(f"{km2:.9g}") for name, km2 in areas.items()},
        "notes": [returns, *filter(None, cautions)],
        "maps": {name: {"title": layer.description, "unit": layer.unit} for name, layer in history_maps(job).items()},
    }
