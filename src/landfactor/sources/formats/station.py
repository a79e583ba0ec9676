"""A table with a time column: one station, applied everywhere."""

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing
from landfactor.sources.entry import Entry
from landfactor.sources.raster.piece import InMemory, Piece
from landfactor.tables.reader import Table, read_table
from landfactor.tables.times import read_times, time_columns, time_headings


def refuse_clashes(table: Table, rows: Array, stamps: Array, values: Array, remedy: str) -> None:
    """`rows` are those of one station, in the order of their stamps."""
    is_repeat = stamps[rows][1:] == stamps[rows][:-1]
    differs = np.abs(np.diff(values[rows], axis=0)) > 0
    clash = is_repeat & (differs.any(axis=1) if differs.ndim == 2 else differs)
    if clash.any():
        row = rows[int(np.argmax(clash)) + 1]
        raise LandfactorError(
            f"{table.where(row)}: {stamps[row]} UTC comes twice, with different values. {remedy}If the table is in "
            "clock time with summer time, set timezone, as in Europe/Stockholm. If the time is in several columns, "
            "name them all, as in time: [date, hour]."
        )


def describe(path: str, entry: Entry) -> list[Piece]:
    table = read_table(path, [*time_columns(entry), *filter(None, [entry.variable])], entry)
    columns = [entry.variable] if entry.variable else table.other_columns(time_headings(entry))
    if len(columns) != 1:
        raise LandfactorError(f"has the columns {listing(table.header)}. Choose one with variable.")
    values = table.numbers(columns[0], gaps=True)
    stamps = read_times(table)
    order = np.argsort(stamps, kind="stable")
    refuse_clashes(table, order, stamps, values, "If it holds several stations, set stations. ")
    reader = InMemory(values[order].reshape(-1, 1, 1))
    return [Piece(path, columns[0], reader, units=table.unit(columns[0]), stamps=stamps[order])]
