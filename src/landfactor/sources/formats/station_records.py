"""What station tables hold, gathered from any number of them as one array of times and stations."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, warn
from landfactor.sources.entry import Entry
from landfactor.sources.formats import station_columns as columns
from landfactor.sources.formats.station_isd import is_isd, on_full_hours
from landfactor.sources.formats.station_steps import Series, on_one_axis
from landfactor.sources.quantities import QUANTITIES
from landfactor.tables.coordinates import LATITUDE, LONGITUDE
from landfactor.tables.reader import Table
from landfactor.tables.times import ABOUT_TIME, read_times, time_headings

_VALUE = ("value", "concentration", "sample_measurement")


class _Part(NamedTuple):
    """Some of one station's values, in the order of their stamps."""

    station: int
    averaging: str  # as the table calls it
    unit: str
    stamps: Array
    values: Array


class Headed(NamedTuple):
    """A station's own column."""

    station: int
    heading: str
    unit: str
    flags: list[str]  # the headings of its own


class Gathered(NamedTuple):
    stations: Array  # the numbers of those that the tables name
    stamps: Array
    values: Array  # (stamps, stations)
    unit: str | None


def value_column(table: Table, entry: Entry, others: Iterable[str] = ()) -> str:
    """The heading of the values: the entry's variable, or the only column that can hold them."""
    if entry.variable:
        return table.heading(entry.variable)
    known = [*time_headings(entry), *others, *(entry.where or ())]
    headings = table.other_columns(known)
    if len(headings) > 1:
        flags = [name for heading in headings for name in columns.flags_of(table.name_of(heading))]
        headings = table.other_columns([*known, *columns.qualifiers(None), *flags, *ABOUT_TIME, *LATITUDE, *LONGITUDE])
    if len(headings) > 1 and table.has(columns.PARAMETER):
        headings = table.headings(_VALUE) or headings
    if len(headings) != 1:
        raise LandfactorError(f"has the columns {listing(table.header)}. Choose one with variable.")
    if columns.is_measured(entry.input_name, table.name_of(headings[0])) is False:
        raise LandfactorError(
            f'its column "{headings[0]}" is not {entry.input_name}. If you do mean it, name it with variable.'
        )
    return headings[0]


def _clash(table: Table, rows: Array, stamp: np.datetime64, remedy: str) -> LandfactorError:
    """The error for two rows of one station and time."""
    problem = f"{table.where(rows[1])}: {stamp} UTC comes twice, with different values."
    for heading in table.headings([*columns.PARAMETER, *columns.INSTRUMENT]):
        first, second = table.take(rows.tolist()).text(heading)
        if first != second:
            return LandfactorError(
                f'{problem} They have "{first}" and "{second}" under "{heading}". {remedy}'
                f"To keep one, set where: {{{heading}: {first}}}."
            )
    return LandfactorError(
        f"{problem} {remedy}If the table is in clock time with summer time, set timezone, as in Europe/Stockholm. "
        "If the time is in several columns, name them all, as in time: [date, hour]."
    )


@dataclass
class StationRecords:
    """Gathers the values of one input's tables."""

    entry: Entry
    remedy: str = ""  # a further one for a time that comes twice
    left_out: columns.LeftOut = field(default_factory=Counter)
    _parts: list[_Part] = field(default_factory=list)
    _stamps: list[Array] = field(default_factory=list)  # of all rows, with a value or not
    _unmet: LandfactorError | None = None
    _overrides_a_column: bool = False  # the entry's unit, that of a column of units
    _repeats: int = 0

    @property
    def _decided(self) -> list[str]:
        """The columns that the entry gives a meaning, whatever they are called."""
        return [*(self.entry.where or ()), *(self.entry.time or ())]

    def chosen_rows(self, table: Table) -> Table:
        """The rows that `where` keeps and that measure this input, which may be none."""
        where = self.entry.where or {}
        if not (chosen := columns.rows_where(table, where)):
            self._unmet = columns.unmet_wish(table, where)
            return chosen
        return columns.rows_of_input(chosen, self.entry.input_name, where, self.left_out)

    def _add(self, table: Table, rows: Array, part: _Part, units: Array) -> None:
        """Keep the `rows` that have a value. `part` has the stamps and values of the whole table."""
        rows = rows[~np.isnan(part.values[rows])]
        rows = rows[np.argsort(part.stamps[rows], kind="stable")]
        is_repeat = np.diff(part.stamps[rows]) == np.timedelta64(0)
        for at in np.flatnonzero(is_repeat & (np.diff(part.values[rows]) != 0))[:1]:
            raise _clash(table, rows[at : at + 2], part.stamps[rows[at]], self.remedy)
        self._repeats += int(is_repeat.sum())
        rows = np.delete(rows, np.flatnonzero(is_repeat) + 1)
        for unit in set(units[rows]) or {""}:
            in_unit = rows[units[rows] == unit]
            self._parts.append(part._replace(unit=unit, stamps=part.stamps[in_unit], values=part.values[in_unit]))

    def _units(self, table: Table, column: str, in_heading: str | None) -> Array:
        units = np.array(columns.row_units(table, column), object)
        self._overrides_a_column |= bool(self.entry.units) and any(units)
        return np.where(units == "", in_heading or "", units)

    def add_rows(self, table: Table, column: str, stations: Array) -> None:
        """Add the records of a table with one column of values, given the number of each row's station."""
        flags = [*columns.FLAGS, *columns.flags_of(table.name_of(column))]
        values, implied = columns.valid_values(table, column, flags, self._decided, self.left_out)
        averaging, labels = pd.factorize(np.array(table.text_or_blank(columns.AVERAGING), object))
        series = stations * len(labels) + averaging
        stamps = read_times(table, series)
        if is_isd(table, column):
            stamps, values = on_full_hours(stamps, values, series)
        self._stamps.append(np.unique(stamps))
        units = self._units(table, column, implied or table.unit(column))
        order = np.argsort(series, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
            self._add(table, rows, _Part(int(stations[rows[0]]), labels[averaging[rows[0]]], "", stamps, values), units)

    def add_columns(self, table: Table, headed: Sequence[Headed]) -> None:
        """Add the records of a table with a column for each station."""
        stamps = read_times(table)
        self._stamps.append(np.unique(stamps))
        shared = table.headings(columns.FLAGS)
        in_rows = self._units(table, "", None)
        for station, heading, unit, flags in headed:
            values, _ = columns.valid_values(table, heading, [*shared, *flags], self._decided, self.left_out)
            units = np.full(len(table), unit, object) if unit else in_rows
            self._add(table, np.arange(len(table)), _Part(station, "", "", stamps, values), units)

    def _series(self, stations: Array, conversions: dict[str, tuple[float, float]]) -> Iterator[Series]:
        """Each station's parts of one averaging time, joined. Where files overlap, the first counts."""
        for (station, _), same in groupby(sorted(self._parts, key=lambda part: part[:2]), lambda part: part[:2]):
            parts = list(same)
            values = np.concatenate([np.polyval(conversions.get(part.unit, (1, 0)), part.values) for part in parts])
            stamps, first = np.unique(np.concatenate([part.stamps for part in parts]), return_index=True)
            self._repeats += len(values) - len(first)
            if len(first):
                yield Series(int(np.searchsorted(stations, station)), stamps, values[first])

    @property
    def has_values(self) -> bool:
        return any(len(part.values) for part in self._parts)

    def why_empty(self) -> LandfactorError | None:
        """The error for tables of which no row was chosen, if that is so."""
        if self._parts:
            return None
        if self.left_out:
            reasons = listing((reason.removeprefix("have ") for reason in self.left_out), 6)
            return LandfactorError(
                f"has no row of {self.entry.input_name}, only {reasons}. If you do mean those, choose them with where."
            )
        return self._unmet

    def gathered(self, path: str) -> Gathered:
        """All values in one unit and on one time axis. Warns of what was left out."""
        unit, conversions = columns.common_unit((part.unit for part in self._parts), self.entry.units)
        if self._overrides_a_column:
            columns.question_unit(path, unit, self.entry.units)
        stations = np.unique([part.station for part in self._parts])
        stamps = np.unique(np.concatenate(self._stamps))
        values = np.full((len(stamps), 1), np.nan)
        if series := list(self._series(stations, conversions)):
            quantity = QUANTITIES.get(self.entry.input_name)
            stamps, values = on_one_axis(series, stamps, len(stations), bool(quantity and quantity.accumulates))
        columns.tell_left_out(path, self.left_out)
        if self._repeats:
            warn(f"{path}: {self._repeats} time stamps come more than once; the first valid value is used.")
        return Gathered(stations, stamps, values, unit)
