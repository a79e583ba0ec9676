"""The layout of bars by group. Places along a bar's track are in percent of its width."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from landfactor.report.scales import label, ticks

MAX_BARS = 20
# What is in the indicator's unit, and so is divided by a group's output.
AMOUNTS = ["value", "occupation", "transformation", "ci95_low", "ci95_high", "benchmark_value"]


class BarSegment(NamedTuple):
    left: float
    width: float


class Bar(NamedTuple):
    group: dict[str, Any]  # its `name`, `rows_left_out` and AMOUNTS
    occupation: BarSegment
    transformation: BarSegment
    range: BarSegment | None
    total: float
    benchmark: float | None


class Chart(NamedTuple):
    bars: list[Bar]
    zero: float
    ticks: list[tuple[float, str]]
    others: int  # groups that have a value but no bar
    sum_of_others: float
    without_value: int


def bar_chart(groups: pd.DataFrame) -> Chart:
    """Bars for the groups that lie farthest from zero, the worst first."""
    known = groups.dropna(subset="value")
    by_size = known.sort_values("value", key=abs, ascending=False, kind="stable")
    shown = by_size.head(MAX_BARS).sort_values("value", ascending=False, kind="stable")
    reach = np.append(shown[AMOUNTS].to_numpy(float), 0.0)
    low = float(np.nanmin(reach))
    high = float(np.nanmax(reach))
    if low == high:
        high = 1.0

    def place(value: float) -> float:
        return round(100 * (value - low) / (high - low), 2)

    def stretch(start: float, end: float) -> BarSegment:
        return BarSegment(place(min(start, end)), round(abs(place(end) - place(start)), 2))

    def bar(group: dict[str, Any]) -> Bar:
        # Parts of one sign are stacked. Parts that offset each other go their own ways from zero.
        is_stacked = np.sign(group["occupation"]) == np.sign(group["transformation"])
        start = group["occupation"] if is_stacked else 0.0
        return Bar(
            group,
            occupation=stretch(0.0, group["occupation"]),
            transformation=stretch(start, start + group["transformation"]),
            range=stretch(group["ci95_low"], group["ci95_high"]) if group["ci95_low"] < group["ci95_high"] else None,
            total=place(group["value"]),
            benchmark=place(group["benchmark_value"]) if pd.notna(group["benchmark_value"]) else None,
        )

    return Chart(
        bars=[bar(group) for group in shown.to_dict("records")],
        zero=place(0.0),
        ticks=[(place(tick), label(tick)) for tick in ticks(low, high, 2.5)],
        others=len(known) - len(shown),
        sum_of_others=float(by_size.value.iloc[MAX_BARS:].sum()),
        without_value=len(groups) - len(known),
    )
