"""A table with a time column: one station, applied everywhere."""

import numpy as np

from landfactor.errors import LandfactorError, listing
from landfactor.flows import plain
from landfactor.sources.entry import Entry
from landfactor.sources.raster.piece import InMemory, Piece
from landfactor.tables.reader import TIME_NAMES, read_table


def describe(path: str, entry: Entry) -> list[Piece]:
    table = read_table(path, [TIME_NAMES, *filter(None, [entry.variable])], entry)
    of_time = {plain(name) for name in (*TIME_NAMES, "month", "day", "hour", "minute")}
    columns = [entry.variable] if entry.variable else [name for name in table.header if plain(name) not in of_time]
    if len(columns) != 1:
        raise LandfactorError(f"has the columns {listing(table.header)}. Choose one with variable.")
    values, stamps = table.numbers(columns[0], gaps=True), table.times()
    order = np.argsort(stamps, kind="stable")
    values, stamps = values[order], stamps[order]
    clash = (stamps[1:] == stamps[:-1]) & (np.abs(np.diff(values)) > 0)
    if clash.any():
        at = int(np.argmax(clash)) + 1
        raise LandfactorError(
            f"{table.where(order[at])}: {stamps[at]} UTC comes twice, with different values. Keep one station's "
            "rows; if the table is in clock time with summer time, set timezone, as in Europe/Stockholm."
        )
    return [Piece(path, columns[0], InMemory(values.reshape(-1, 1, 1)), units=table.unit(columns[0]), stamps=stamps)]
