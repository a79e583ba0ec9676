"""The page that compares a stand's scenarios."""

from pathlib import Path

import pandas as pd
from matplotlib.lines import Line2D

from landfactor.report.page import COLOURS, data_uri, new_figure, render
from landfactor.stands.result import StandResult

DASHES = ("-", "--", ":")


def _panels(panels: dict[str, tuple[pd.DataFrame, str]], xlabel: str, result: StandResult) -> str:
    """A figure of panels side by side, as a data URI.

    `panels` holds, by title, a table of scenario, year and value, and the value's unit.
    """
    figure = new_figure(9, 3.4 + 0.2 * (len(result.inventories) // 3))
    styles: dict[str, dict] = {
        name: {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}
        for index, name in enumerate(result.summary.scenario)
    }
    one_unit = len({unit for _, unit in panels.values()}) == 1
    grid = figure.subplots(1, len(panels), squeeze=False, sharey=one_unit)[0]
    drawn = {}
    for axes, (title, (table, unit)) in zip(grid, panels.items()):
        axes.axhline(0, color="0.7", linewidth=0.8)
        for name, rows in table.groupby("scenario", sort=False):
            axes.plot(rows.year, rows.value, **styles[name])
            drawn[name] = Line2D([], [], **styles[name])
        axes.set_title(f"{title} (generated data)" if result.settings.generated else title, fontsize=10)
        axes.set(xlabel=xlabel, ylabel=unit)
        axes.spines[["top", "right"]].set_visible(False)
    labels = [f" {name if len(name) <= 36 else name[:35] + '…'}" for name in drawn]  # a leading _ would hide one
    figure.legend(list(drawn.values()), labels, loc="outside lower center", ncols=3, frameon=False)
    return data_uri(figure)


def _accumulated(table: pd.DataFrame, column: str, scale: float = 1) -> pd.DataFrame:
    yearly = table.groupby(["scenario", "year"], sort=False, as_index=False)[column].sum()
    return yearly.assign(value=yearly.groupby("scenario")[column].cumsum() * scale)


def _figures(result: StandResult) -> dict[str, str]:
    tables = result.tables
    figures: dict[str, str] = {}
    if "services" not in tables:
        return figures
    for name, scale, unit in (("carbon_per_hectare", 1e-3, "t CO2/ha"), ("carbon_per_m3", 1, "kg CO2/m3 of product")):
        levels = tables[name].groupby("level", sort=False)
        panels = {f"{level.title()} level": (_accumulated(rows, "net", scale), unit) for level, rows in levels}
        figures[name] = _panels(panels, "Year", result)
    if building := result.settings.building:
        years = tables["building_by_year"]
        methods = years[years.method.str.startswith("dynamic")].groupby("method", sort=False)
        scale = 1 / building.floor_area_m2
        panels = {method.capitalize(): (_accumulated(rows, "total", scale), "kg CO2e/m2") for method, rows in methods}
        figures["building"] = _panels(panels, "Years after construction", result)
    yearly = tables["services_by_year"]
    panels = {"Net services, accumulated": (_accumulated(yearly, "euro_per_ha", 1e-3), "1,000 euro/ha")}
    if len(pm25 := yearly[yearly.flow == "pm25"]):
        panels["PM2.5 removed"] = (pm25.assign(value=-pm25.amount_per_ha), "kg/(ha yr)")
    figures["services"] = _panels(panels, "Year", result)
    return figures


def _by_scenario(table: pd.DataFrame, key: str, value: str) -> tuple[list[str], list[list[object]]]:
    """Headings and rows, with a row for each `key` and a column for each scenario."""
    wide = table.pivot(index=key, columns="scenario", values=value).loc[table[key].unique(), table.scenario.unique()]
    return ["", *wide.columns], [[name, *values] for name, values in zip(wide.index, wide.to_numpy().tolist())]


def report_page(result: StandResult, inventory_files: dict[str, str]) -> str:
    return render(
        Path(__file__).with_name("report.html"),
        title=result.settings.name,
        result=result,
        settings=result.settings,
        tables=result.tables,
        figures=_figures(result),
        inventory_files=inventory_files,
        by_scenario=_by_scenario,
        rows=lambda table, *columns: table[list(columns or table.columns)].itertuples(index=False, name=None),
    )
