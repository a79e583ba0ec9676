"""The layout of box plots by zone and land use."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from landfactor.report.scales import label, ticks

LEFT, RIGHT, TOP, ROW = 270, 800, 26, 18
MARKS = ["p05", "p25", "p50", "p75", "p95", "mean"]


class PlottedBox(NamedTuple):
    y: int
    land: str
    marks: list[float]  # the places of MARKS
    area_km2: float
    tone: str  # a class of the style sheet


@dataclass(frozen=True)
class BoxPlot:
    zones: list[tuple[int, str]]
    boxes: list[PlottedBox]
    ticks: list[tuple[float, str]]
    bottom: int


def box_plot(rows: pd.DataFrame, to_unit: float = 1.0, noise: float | None = None) -> BoxPlot:
    """Rows of distributions.csv, the largest zone first. With `noise`, they are factors, coloured by their sign."""
    values = rows[MARKS].to_numpy(float) * to_unit
    values[abs(values) <= (noise or 0)] = 0
    low, high = min(0.0, values.min()), max(0.0, values.max())
    low, high = (low - 0.02 * (high - low), high + 0.02 * (high - low)) if high > low else (-1.0, 1.0)
    zoom = (RIGHT - LEFT) / (high - low)
    places = (LEFT + (values - low) * zoom).round(1).tolist()
    zones, lands, areas = rows.zone.tolist(), rows.land.tolist(), rows.area_km2.tolist()
    totals = rows.groupby("zone").area_km2.sum().to_dict()
    headings, boxes, y = list[tuple[int, str]](), [], TOP - ROW // 2
    for row in sorted(range(len(rows)), key=lambda row: (-totals[zones[row]], zones[row], lands[row])):
        if not headings or headings[-1][1] != zones[row]:
            y += ROW + 4
            headings.append((y, zones[row]))
        y, mean = y + ROW, values[row, -1]
        if noise is None:
            tone = "natural" if "natural" in lands[row] else "used"
        else:
            tone = "worse" if mean > 0 else "better" if mean < 0 else "same"
        boxes.append(PlottedBox(y, lands[row], places[row], areas[row], tone))
    marked = [(round(LEFT + (tick - low) * zoom, 1), label(tick)) for tick in ticks(low, high, 6)]
    return BoxPlot(headings, boxes, marked, y + ROW)
