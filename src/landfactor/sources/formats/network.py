"""A table of many stations' series: a column for each station, or a row for each station and time."""

import re

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, listing
from landfactor.sources.entry import USUAL_MAX_KM, Entry, StationList
from landfactor.sources.formats.station import refuse_clashes
from landfactor.sources.raster.piece import InMemory, Piece, Stations
from landfactor.tables.coordinates import LATITUDE, LONGITUDE, read_coordinates
from landfactor.tables.reader import Table, read_table
from landfactor.tables.times import read_times, time_columns, time_headings

MAX_STATIONS = 20_000
MAX_VALUES = 200_000_000  # stations x stamps


def _key(station: str) -> str:
    """A spreadsheet drops the zeros in front of a number, and may add a decimal."""
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", station)
    return number[1] if number else station.casefold()


def _listed(stated: StationList) -> tuple[list[str], Array, Array]:
    table = read_table(stated.path, [stated.id, LATITUDE, LONGITUDE, *stated.where], stated, MAX_STATIONS)
    for column, wanted in stated.where.items():
        found = table.text(column)
        kept = [row for row, text in enumerate(found) if _key(text) in map(_key, wanted)]
        if not kept:
            raise LandfactorError(
                f'where: no station is left with {column} "{listing(wanted)}". '
                f"Use one of: {listing(sorted(set(found)))}."
            )
        table = table.take(kept)
    ids = table.text(stated.id)
    longitude, latitude = read_coordinates(table)
    keys = pd.Series(map(_key, ids))
    table.refuse((keys == "").to_numpy(), lambda _: f'has no "{stated.id}". Give one.')
    table.refuse(keys.duplicated().to_numpy(), lambda row: f'repeats the station "{ids[row]}". Keep one row for each.')
    return ids, longitude, latitude


def _from_rows(
    table: Table, entry: Entry, id_column: str, places: dict[str, int]
) -> tuple[Array, Array, list[str], str]:
    """Stamps, values of (stamps, stations), the stations that are ignored, and a column of values."""
    columns = [entry.variable] if entry.variable else table.other_columns([*time_headings(entry), id_column])
    if len(columns) != 1:
        raise LandfactorError(f"has the columns {listing(table.header)}. Choose one with variable.")
    codes, names = pd.factorize(np.array(table.text(id_column), object))
    station = np.array([places.get(_key(name), -1) for name in names])[codes]
    ignored = [name for name in names if _key(name) not in places]
    if (station < 0).all():
        return np.zeros(0, "datetime64[s]"), np.zeros((0, len(places))), ignored, columns[0]
    table = table.take(np.flatnonzero(station >= 0).tolist())
    station = station[station >= 0]
    of_row = read_times(table, station)
    numbers = table.numbers(columns[0], gaps=True)
    order = np.lexsort((of_row, station))
    for rows in np.split(order, np.flatnonzero(np.diff(station[order])) + 1):
        refuse_clashes(table, rows, of_row, numbers, "")
    stamps, record = np.unique(of_row, return_inverse=True)
    if len(stamps) * len(places) > MAX_VALUES:
        raise LandfactorError(
            f"has {len(stamps):,} different times for {len(places):,} stations. Put them on one step."
        )
    values = np.full((len(stamps), len(places)), np.nan)
    has = ~np.isnan(numbers)
    values[record[has], station[has]] = numbers[has]
    return stamps, values, ignored, columns[0]


def _from_columns(table: Table, entry: Entry, places: dict[str, int]) -> tuple[Array, Array, list[str], str]:
    """The same as `_from_rows`."""
    headings = {heading: _key(table.name_of(heading)) for heading in table.other_columns(time_headings(entry))}
    known = [heading for heading, key in headings.items() if key in places]
    ignored = [heading for heading in headings if heading not in known and table.holds_numbers(heading)]
    if len({table.unit(heading) for heading in known}) > 1 and not entry.units:
        raise LandfactorError("its stations' headings state different units. Convert them to one, and set units.")
    values = np.full((len(table), len(places)), np.nan)
    for heading in known:
        values[:, places[headings[heading]]] = table.numbers(heading, gaps=True)
    stamps = read_times(table)
    order = np.argsort(stamps, kind="stable")
    refuse_clashes(table, order, stamps, values, "")
    return stamps[order], values[order], ignored, known[0] if known else ""


def describe(path: str, entry: Entry) -> list[Piece]:
    stated = entry.stations
    assert stated is not None
    with about("stations"):
        ids, longitude, latitude = _listed(stated)
    places = {_key(name): place for place, name in enumerate(ids)}
    # A table with a row for each station and time is long, so only the columns in use are kept.
    kept = entry.variable and [*time_headings(entry), stated.id, entry.variable]
    table = read_table(path, [*time_columns(entry), *filter(None, [entry.variable])], entry, only=kept or None)
    if table.has(stated.id):
        stamps, values, ignored, column = _from_rows(table, entry, stated.id, places)
    elif entry.variable:
        raise LandfactorError(f'has no column "{stated.id}". Name the stations\' column alike in both tables.')
    else:
        stamps, values, ignored, column = _from_columns(table, entry, places)
    if np.isnan(values).all():
        raise LandfactorError(
            f"has no value for any of the stations {listing(ids, 4)}. It needs a column for each, or a column "
            f'"{stated.id}" that names them' + (f"; it has {listing(ignored, 4)}." if ignored else ".")
        )
    max_km = entry.max_distance or stated.max_distance or USUAL_MAX_KM
    stations = Stations(tuple(ids), longitude, latitude, max_km, tuple(ignored))
    reader = InMemory(values[:, None])
    name = entry.variable or "stations"
    return [Piece(path, name, reader, units=table.unit(column), stamps=stamps, stations=stations, **stations.cells)]


def describe_all(files: list[str], entry: Entry) -> list[Piece]:
    return [piece for file in files for piece in describe(file, entry)]
