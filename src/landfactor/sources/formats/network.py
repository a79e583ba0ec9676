"""Tables of many stations' series: a column for each station, or a row for each station and time."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.sources.entry import USUAL_MAX_KM, Entry, StationList, as_list
from landfactor.sources.formats import format_of
from landfactor.sources.formats import station_columns as columns
from landfactor.sources.formats.station_list import Places, columns_of_list, listed_places, station_ids
from landfactor.sources.formats.station_records import Headed, StationRecords, value_column
from landfactor.sources.piece import InMemory, Piece, Stations
from landfactor.tables.reader import Table, find_table, has_header
from landfactor.tables.sheets import open_sheets
from landfactor.tables.times import ABOUT_TIME, time_columns, time_headings

_EEA_STATION = "samplingpoint"  # with a country in front, which the EEA's list of stations leaves out
_FLAG_OF_STATION = re.compile(r"(.+?)[ _.-]+(\w+)")


def _tables(path: str, entry: Entry, stated: StationList) -> Iterator[Table]:
    """A file's table, or each table of an archive."""
    if format_of(path) not in ("table", "zip"):
        raise LandfactorError("has stations, which go with a table of values. Give a CSV, Excel or Parquet file.")
    needed = time_columns(entry, entry.variable)
    # A table with a row for each station and time is long, so only the columns in use are kept.
    kept = None
    if entry.variable:
        kept = [*time_headings(entry), *ABOUT_TIME, entry.variable, *columns.qualifiers(entry.variable)]
        kept += [*(entry.where or ()), *(as_list(stated.id) if stated.path else columns_of_list(stated))]
    file, sheets = open_sheets(path, entry.encoding, entry.sheet)
    members = {name: list(same) for name, same in groupby(sheets, lambda sheet: sheet.name)}
    fitting = 0
    for name, same in members.items() if len(members) > 1 and sheets[0].is_zipped else ():
        if has_header(same, needed):
            fitting += 1
            yield find_table(file / name, same, needed, entry, only=kept)
        elif not name.lower().endswith(".txt"):
            warn(f"{path}: {name} is not read, since it lacks the column of times or of values.")
    if not fitting:
        yield find_table(file, sheets, needed, entry, only=kept)


class _Network:
    """Gathers the tables of one input."""

    def __init__(self, entry: Entry, stated: StationList) -> None:
        self.entry = entry
        self.stated = stated
        self.records = StationRecords(entry)
        self.ignored: list[str] = []  # stations with values that the list leaves out
        with about("stations"):
            self.places = listed_places(stated.path, stated) if stated.path else Places()

    def add(self, table: Table) -> None:
        id_columns = as_list(self.stated.id)
        has_ids = all(map(table.has, id_columns))
        if not has_ids and not (self.stated.path and table.has(_EEA_STATION)):
            if self.entry.variable or not self.stated.path:
                raise LandfactorError(
                    f'has no column "{listing(id_columns)}". Name the stations\' column alike in both tables.'
                )
            if table := self.records.chosen_rows(table):
                self.records.add_columns(table, self._headed(table))
            return
        column = value_column(table, self.entry, id_columns)
        if not (table := self.records.chosen_rows(table)):
            return
        if not self.stated.path and (listed := columns.rows_where(table, self.stated.where)):
            self.places.add(listed, self.stated)
        ids = station_ids(table, id_columns if has_ids else [_EEA_STATION])
        codes, names = pd.factorize(np.array(ids, object))
        numbers = np.array([self._number(name) for name in names])
        self.ignored += list(names[numbers < 0])
        stations = numbers[codes]
        if (stations >= 0).any():
            self.records.add_rows(table.keep(stations >= 0), column, stations[stations >= 0])

    def _number(self, name: str) -> int:
        """A station's place in the list, or -1."""
        spellings = (name, re.sub(r"^[A-Z]{2}/", "", name))
        return next(
            (self.places.numbers[key] for key in map(columns.key_of, spellings) if key in self.places.numbers), -1
        )

    def _station_and_remark(self, table: Table, heading: str) -> tuple[int, str]:
        """The station's number, or -1, and the remark in a heading such as `B`, `B (PM10)` or `B_flag`."""
        if (number := self._number(heading)) >= 0:
            return number, ""
        if remark := table.unit(heading):
            return self._number(table.name_of(heading)), remark
        suffixed = _FLAG_OF_STATION.fullmatch(heading)
        if suffixed and columns.is_flag(suffixed[2]):
            return self._number(suffixed[1]), suffixed[2]
        return -1, ""

    def _headed(self, table: Table) -> list[Headed]:
        """The column of values of each listed station, with its unit and its columns of flags."""
        values: dict[int, list[tuple[str, str]]] = {}
        flags: dict[int, list[str]] = {}
        for heading in table.other_columns([*time_headings(self.entry), *(self.entry.where or ())]):
            station, remark = self._station_and_remark(table, heading)
            parts = [part.strip() for part in re.split(r"[;,] |;", remark)]
            meanings = [columns.is_measured(self.entry.input_name, part) for part in parts]
            if station < 0:
                is_station = table.holds_numbers(heading) and heading not in table.headings(columns.qualifiers(None))
                self.ignored += [heading] * is_station
            elif columns.is_flag(remark):
                flags.setdefault(station, []).append(heading)
            elif False in meanings:
                self.records.left_out[f'stand under "{parts[meanings.index(False)]}"'] += len(table)
            else:
                unit = ", ".join(part for part, meaning in zip(parts, meanings) if meaning is None)
                values.setdefault(station, []).append((heading, unit))
        for station, candidates in values.items():
            if len(candidates) > 1:
                headings = " and ".join(f'"{heading}"' for heading, _ in candidates[:3])
                raise LandfactorError(
                    f'has the columns {headings} for the station "{self.places.ids[station]}". Keep one.'
                )
        return [Headed(station, *candidates[0], flags.get(station, [])) for station, candidates in values.items()]

    def piece(self, path: str) -> Piece:
        ignored = tuple(dict.fromkeys(self.ignored))
        if not self.records.has_values:
            raise (None if ignored else self.records.why_empty()) or LandfactorError(
                f"has no value for any of the stations {listing(self.places.ids, 4)}. It needs a column for each, or a "
                f'column "{self.stated.id}" that names them' + (f"; it has {listing(ignored, 4)}." if ignored else ".")
            )
        series = self.records.gathered(path)
        stations = Stations(
            tuple(self.places.ids[number] for number in series.stations),
            np.array(self.places.longitude)[series.stations],
            np.array(self.places.latitude)[series.stations],
            self.entry.max_distance or self.stated.max_distance or USUAL_MAX_KM,
            ignored,
            listed=len(self.places.ids),
        )
        reader = InMemory(series.values[:, None])
        name = self.entry.variable or "stations"
        return Piece(path, name, reader, units=series.unit, stamps=series.stamps, stations=stations, **stations.cells)


def describe_all(files: list[str], entry: Entry) -> list[Piece]:
    """One piece for all of an input's tables, since each station's step shows only in all its rows."""
    assert entry.stations is not None
    network = _Network(entry, entry.stations)
    for file in files:
        try:
            for table in _tables(file, entry, entry.stations):
                network.add(table)
        except LandfactorError as error:
            name = f"{Path(file).name} " if len(files) > 1 else ""
            raise LandfactorError(*(text if file in text else name + text for text in error.problems)) from None
    return [network.piece(files[0])]
