"""A table with a time column: one station, applied everywhere."""

import numpy as np

from landfactor.errors import listing, warn
from landfactor.sources.entry import Entry
from landfactor.sources.formats.station_records import StationRecords, value_column
from landfactor.sources.piece import InMemory, Piece
from landfactor.tables.reader import Table, read_table
from landfactor.tables.times import time_columns

_STATION = ("station", "station_id", "station_code", "location_id", "stn", "sampling_point")


def _warn_of_several_stations(table: Table, entry: Entry) -> None:
    chosen = table.headings(entry.where or ())
    for heading in table.headings(_STATION)[:1]:
        if len(names := sorted(set(table.text(heading)) - {""})) > 1 and heading not in chosen:
            warn(
                f'{table.path}: the stations {listing(names, 4)} under "{heading}" are read as one. Set stations, as '
                f"in stations: {{id: {heading}}}, or choose with where: {{{heading}: {names[0]}}}."
            )


def describe(path: str, entry: Entry) -> list[Piece]:
    table = read_table(path, time_columns(entry, entry.variable), entry)
    column = value_column(table, entry)
    records = StationRecords(entry, "If it holds several stations, set stations. ")
    if table := records.chosen_rows(table):
        records.add_rows(table, column, np.zeros(len(table), int))
        _warn_of_several_stations(table, entry)
    if error := records.why_empty():
        raise error
    series = records.gathered(path)
    reader = InMemory(series.values[:, None])
    return [Piece(path, entry.variable or column, reader, units=series.unit, stamps=series.stamps)]
