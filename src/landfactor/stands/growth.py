"""Reading a growth model's table, or a yield table, into yearly dry masses per hectare."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, listing, suggestion, warn
from landfactor.stands.columns import in_first_fitting, require_known_units, require_range, unit_of
from landfactor.stands.settings import MAX_YEARS, StandFile, StandTable
from landfactor.stands.steps import in_last_year, interpolated, kept_until_felled
from landfactor.tables.reader import Table, read_table
from landfactor.units import is_carbon

YEAR = ("year", "age")
PARTS = ("stem", "crown", "root")
CLOSING_TOLERANCE = 0.02  # of the largest stock
FIRST_CALENDAR_YEAR = 1000
MOST_MORTALITY = 0.1  # of a grown stand, year after year; more is taken for a running total
ROUNDING_TOLERANCE = 0.02  # of the stem stock


class Column(NamedTuple):
    unit: str
    limits: tuple[float, float]  # wide: they catch a wrong unit, not an unusual stand
    is_flow: bool = True
    can_be_volume: bool = False  # m3/ha of stem wood
    is_event: bool = False  # an empty cell means that none took place


COLUMNS = {
    "stem": Column("t/ha", (0, 5000), is_flow=False, can_be_volume=True),
    "crown": Column("t/ha", (0, 1500), is_flow=False),
    "root": Column("t/ha", (0, 1500), is_flow=False),
    "harvest": Column("t/ha", (0, 5000), can_be_volume=True, is_event=True),
    "energy_wood": Column("t/ha", (0, 5000), can_be_volume=True, is_event=True),
    "mortality": Column("t/ha", (0, 5000), can_be_volume=True, is_event=True),
    "turnover": Column("t/ha", (0, 60)),
    "soc": Column("t/ha", (1, 2000), is_flow=False),
    "lai": Column("m2/m2", (0, 20), is_flow=False),
    "height": Column("m", (0, 120), is_flow=False),
    "pm_coarse_removal": Column("kg/ha", (0, 2000)),
    "nh3_uptake": Column("kg/ha", (-500, 500)),
    "nox_emission": Column("kg/ha", (-500, 500)),
    "nitrogen_loss": Column("kg/ha", (-1000, 1000)),
    "water_loss": Column("m3/ha", (0, 50000)),
}
BIOMASS = (*PARTS, "harvest", "energy_wood", "mortality", "turnover")
FELLINGS = ("harvest", "energy_wood")
REQUIRED = (*PARTS, "harvest")


@dataclass(frozen=True)
class Growth:
    """One hectare over n years, in t of dry mass. Arrays with three rows are stem, crown and root."""

    stock: Array  # (3, n + 1): the opening stock, then that at each year's end
    felled: Array  # (3, n)
    died: Array  # (3, n)
    turnover: Array  # (n,)
    energy_wood: Array  # (n,) the felled stems that are not timber
    density: float  # t/m3
    crown_removed: float
    is_clear_cut: bool
    rotation: int
    columns: dict[str, Array]  # (n,) each: what the table gave, in the units of COLUMNS

    @property
    def years(self) -> int:
        return self.felled.shape[1]

    @property
    def harvest_m3(self) -> Array:
        return self.felled[0] / self.density

    @property
    def removed(self) -> Array:
        """What is taken off the site."""
        return self.felled[0] + self.crown_removed * self.felled[1]

    @property
    def increment(self) -> Array:
        return np.diff(self.stock) + self.felled + self.died

    @property
    def npp(self) -> Array:
        """Stock change + turnover + harvest + mortality (Horn et al. 2022, section 5.3.2)."""
        return self.increment.sum(axis=0) + self.turnover


def _rows_of(table: Table, wanted: str, is_named: bool, in_use: set[str]) -> Table:
    if not table.has("scenario") and not is_named:
        return table
    labels = table.text("scenario")
    if "" in labels:
        raise LandfactorError(f"{table.where(labels.index(''))}: names no scenario. Give it on every row.")
    rows = [row for row, label in enumerate(labels) if label == wanted]
    rows = rows or [row for row, label in enumerate(labels) if label.casefold() == wanted.casefold()]
    if not rows:
        raise LandfactorError(f'{table.path}: has no rows of the scenario "{wanted}". {suggestion(wanted, labels)}')
    if unused := [label for label in labels if label.casefold() not in in_use]:
        warn(f"{table.path}: no scenario uses the {len(unused)} rows of {listing(dict.fromkeys(unused))}.")
    return replace(table, rows=[table.rows[row] for row in rows], lines=[table.lines[row] for row in rows])


def _in_order(table: Table) -> Table:
    if not 2 <= len(table) <= MAX_YEARS + 1:
        raise LandfactorError(f"{table.path}: has {len(table):,} rows. Give one a year, for 2 to {MAX_YEARS:,} years.")
    years = table.numbers(YEAR)
    order = np.argsort(years, kind="stable")
    table = replace(table, rows=[table.rows[row] for row in order], lines=[table.lines[row] for row in order])
    years = years[order]
    steps = np.diff(years)
    # In a table of single years, a longer step is a lost row.
    is_wrong = steps != 1 if np.median(steps) <= 1 else (steps < 1) | (steps % 1 > 0)
    for row in np.flatnonzero(is_wrong)[:1]:
        raise LandfactorError(
            f"{table.where(row + 1)}: year {years[row + 1]:g} follows year {years[row]:g}. Give one row for each "
            'year, or for every few, and tell scenarios apart in a column "scenario".'
        )
    if steps.sum() > MAX_YEARS:
        raise LandfactorError(f"{table.path}: covers {steps.sum():,.0f} years. Give at most {MAX_YEARS:,}.")
    return table


def _first_age(table: Table) -> float:
    """The age in the first row of a clear-cut stand, whose rotation is the table's length.

    Calendar years count from 0.
    """
    age = table.numbers(("age", "year"), gaps=True)[0]
    if 1 < age < FIRST_CALENDAR_YEAR:
        raise LandfactorError(
            f"{table.where(0)}: the table starts at age {age:g}, so it lacks part of the rotation. Start at age 0 "
            "or 1, with a row of its stocks then."
        )
    return float(age)


def _read_column(table: Table, entry: StandTable, name: str, density: float, carbon: float) -> tuple[Array, str]:
    """The values in the column's standard unit, and the kind of unit that they were given in, such as m3/ha/yr."""
    column = COLUMNS[name]
    is_bare_ratio = name == "lai" and name not in entry.units and not table.unit(name)
    unit = column.unit if is_bare_ratio else unit_of(table, entry, name, column.unit)
    if name == "soc" and re.search(r"\b(DM|dry)\b", unit, re.IGNORECASE):
        raise LandfactorError(f'{table.path}: "soc" is in "{unit}". Give it as carbon, in t C/ha.')
    unit = re.sub(r"(?i) ?\b(DM|dry( matter| mass)?)\b", "", unit)
    if name == "nitrogen_loss":
        unit = re.sub(r" ?N([ -]?eq\.?)?(?![A-Za-z])", "", unit)
    targets = {column.unit: 1 / carbon if name in BIOMASS and is_carbon(unit) else 1.0}
    if column.can_be_volume:
        targets["m3/ha"] = density
    if column.is_flow:
        targets |= {f"{target}/yr": multiplier for target, multiplier in targets.items()}
    values, unit_kind = in_first_fitting(table.numbers(name, gaps=True), unit, targets, f'{table.path}: "{name}"')
    require_range(table, name, values, column.limits, column.unit)
    return values, unit_kind


def _filled(table: Table, name: str, values: Array, first_year: int) -> Array:
    """The values for the years from row `first_year` on, and for stocks also the opening one."""
    first = 0 if name in PARTS else first_year
    empty = first + np.flatnonzero(np.isnan(values[first:]))
    if len(empty) and not COLUMNS[name].is_event:
        raise LandfactorError(f'{table.where(empty[0])}: "{name}" has no value ({len(empty)} such rows). Give one.')
    if len(empty):
        warn(f'{table.path}: {len(empty)} empty cells under "{name}" were read as none in that year.')
    if first and COLUMNS[name].is_flow and abs(values[0]) > 0:
        warn(f'{table.where(0)}: the first row is the opening stock, so its "{name}" is not counted.')
    return np.nan_to_num(values[first:])


def _whole_tree_ratios(stock: Array) -> Array:
    """Stem, crown and root per unit of stem in each year, from its start or end, whichever has more stem."""
    fuller = np.where(stock[0, :-1] > stock[0, 1:], stock[:, :-1], stock[:, 1:])
    ratios = np.divide(fuller, fuller[0], out=np.zeros_like(fuller), where=fuller[0] > 0)
    ratios[0] = 1
    return ratios


def _yearly_stock(stock: Array, harvest: Array, steps: Array) -> Array:
    """Stem, crown and root at the opening and at each year's end."""
    before_felling = stock[:, 1:] + harvest * _whole_tree_ratios(stock)
    parts = [interpolated(part[0], standing, part[1:], steps) for part, standing in zip(stock, before_felling)]
    return np.column_stack([stock[:, 0], parts])


def _yearly_column(
    table: Table, name: str, columns: dict[str, Array], unit: str, opening: float, steps: Array
) -> Array:
    """One of the other columns for each year. `unit` is the kind that it was given in."""
    values = columns[name]
    is_rate = unit.endswith("/yr")
    if name == "soc":
        return interpolated(values[0] if np.isnan(opening) else opening, values, values, steps)
    if not COLUMNS[name].is_flow:
        return kept_until_felled(values[0] if np.isnan(opening) else opening, values, columns["harvest"] > 0, steps)
    if name in FELLINGS and not is_rate:
        return in_last_year(values, steps)
    if name == "mortality" or (is_rate and name not in FELLINGS):
        return np.repeat(values if is_rate else values / steps, steps)
    meant = f"each felling in {unit.removesuffix('/yr')}" if is_rate else f"it for one year, in {unit}/yr"
    raise LandfactorError(
        f'{table.path}: its rows are several years apart, so "{name}" in {unit} can be meant in two ways. Give {meant}.'
    )


def _check_balance(growth: Growth, table: Table) -> None:
    problems = Problems()
    row_of_year = np.arange(len(table))[-growth.years :]
    stem = growth.increment[0]
    harvest = growth.felled[0]
    slack = ROUNDING_TOLERANCE * growth.stock[0, :-1] + 0.1
    for year in np.flatnonzero(stem < -slack)[:3]:
        problems.add(
            f"{table.where(row_of_year[year])}: {-stem[year]:.3g} t/ha of stem vanish without harvest or mortality. "
            "Give the stock after each year's felling, and check wood_density and the units."
        )
    for year in np.flatnonzero(growth.energy_wood > harvest * (1 + 1e-6))[:1]:
        problems.add(f'{table.where(row_of_year[year])}: "energy_wood" exceeds "harvest". Give it as a part of that.')
    if not (harvest - growth.energy_wood).sum() > 1e-6:
        problems.add(f"{table.path}: no timber is harvested, so nothing can be given per m3. Add the harvest.")
    elif stem.sum() <= 0:
        problems.add(f"{table.path}: the stems never grow, so no regrowth can be followed. Check the stocks.")
    living = growth.stock.sum(axis=0)
    is_closed = abs(living[-1] - living[0]) <= CLOSING_TOLERANCE * living.max()
    change = f"the stand begins with {living[0]:.4g} t/ha and ends with {living[-1]:.4g}"
    if growth.is_clear_cut and not is_closed:
        problems.add(
            f"{table.path}: {change}. A clear-cut table runs from one final felling to the next: start at age 0, "
            "and give the last row that felling as harvest and the stock after it."
        )
    if growth.is_clear_cut and growth.rotation != growth.years:
        problems.add(
            f"{table.path}: covers {growth.years} years, and rotation is {growth.rotation}. Give exactly one "
            "rotation, from age 0 to the final felling."
        )
    grown = np.flatnonzero(living[1:] - living[0] > (living.max() - living[0]) / 2)
    if growth.is_clear_cut and len(grown):
        between = np.arange(grown[0], grown[-1])
        for year in between[living[1:][between] - living[0] <= CLOSING_TOLERANCE * living.max()][:1]:
            problems.add(
                f"{table.where(row_of_year[year])}: is a final felling, and another rotation follows. "
                "End the table here."
            )
    is_mature = living[:-1] > living.max() / 2
    if is_mature.sum() >= 5 and np.median(growth.died.sum(axis=0)[is_mature] / living[:-1][is_mature]) > MOST_MORTALITY:
        problems.add(
            f'{table.path}: by "mortality", over {MOST_MORTALITY:.0%} of the grown stand dies in most years. '
            "Give each year's own, not a running total."
        )
    problems.raise_any()
    if not is_closed:
        warn(f"{table.path}: {change}. That change counts towards the wood's CO2, as if it went on for a rotation.")
    if (harvest == 0).any():
        for year in np.flatnonzero(stem > 2 * stem[harvest == 0].max() + slack)[:1]:
            warn(
                f"{table.where(row_of_year[year])}: the harvest implies that stems grew {stem[year]:.3g} t/ha in "
                "this year, far more than in the others. Check wood_density and the unit of the harvest."
            )


def read_growth(name: str, settings: StandFile) -> Growth | None:
    """The named scenario's table, if it has one."""
    scenario = settings.scenarios[name]
    carbon_fraction = settings.carbon.carbon_fraction
    entry = scenario.table
    if entry is None or scenario.wood_density is None:
        return None
    require_known_units(entry, COLUMNS)
    table = read_table(entry.path, [YEAR, *REQUIRED], entry)
    in_use = {(other.table.scenario or key).casefold() for key, other in settings.scenarios.items() if other.table}
    table = _in_order(_rows_of(table, entry.scenario or name, entry.scenario is not None, in_use))
    density = scenario.wood_density / 1000
    is_clear_cut = scenario.system == "clear-cut"
    starts_bare = is_clear_cut and _first_age(table) == 1
    problems = Problems()
    columns = {}
    units = {}
    openings = {}
    for column in filter(table.has, COLUMNS):
        with problems.collect():
            values, units[column] = _read_column(table, entry, column, density, carbon_fraction)
            openings[column] = values[0]
            columns[column] = _filled(table, column, values, 0 if starts_bare else 1)
    problems.raise_any()
    if unused := table.other_columns((*COLUMNS, *YEAR, "scenario")):
        warn(f"{table.path}: the columns {listing(unused)} are not used. Known ones: {listing(COLUMNS, 20)}.")

    stock = np.pad([columns.pop(part) for part in PARTS], ((0, 0), (int(starts_bare), 0)))
    steps = np.diff(table.numbers(YEAR)).round().astype(int)
    if steps.max() > 1:
        warn(
            f"{table.path}: has a row every {np.median(steps):g} years. The stocks between are interpolated, and each "
            "harvest falls in its row's year."
        )
        steps = np.append(1, steps) if starts_bare else steps
        stock = _yearly_stock(stock, columns["harvest"], steps)
        columns = {name: _yearly_column(table, name, columns, units[name], openings[name], steps) for name in columns}
        table = table.take(np.repeat(np.arange(len(table))[-len(steps) :], steps).tolist())
    ratios = _whole_tree_ratios(stock)
    zeros = np.zeros(stock.shape[1] - 1)
    died = columns.get("mortality", zeros) * (
        ratios if units.get("mortality", "").startswith("m3") else ratios / ratios.sum(axis=0)
    )
    growth = Growth(
        stock=stock,
        felled=columns["harvest"] * ratios,
        died=died,
        turnover=columns.get("turnover", zeros),
        energy_wood=columns.get("energy_wood", zeros),
        density=density,
        crown_removed=scenario.crown_removed,
        is_clear_cut=is_clear_cut,
        rotation=scenario.rotation or len(zeros),
        columns=columns,
    )
    _check_balance(growth, table)
    return growth
