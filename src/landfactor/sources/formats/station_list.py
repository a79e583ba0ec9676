"""Where a network's stations stand: from a list of them, or from the rows of their values."""

from dataclasses import dataclass, field

import numpy as np

from landfactor.errors import LandfactorError
from landfactor.sources.entry import StationList, as_list
from landfactor.sources.formats.station_columns import key_of, rows_where, unmet_wish
from landfactor.tables.coordinates import ABOUT_PLACES, LATITUDE, LONGITUDE, read_coordinates
from landfactor.tables.reader import Table, read_table

MAX_STATIONS = 20_000
SAME_PLACE_DEGREES = 0.01  # a station's instruments stand apart, and their coordinates are rounded differently


def columns_of_list(stated: StationList) -> list[str]:
    """Every column that is read of a list of stations."""
    return [*as_list(stated.id), *stated.where, *ABOUT_PLACES]


def station_ids(table: Table, columns: list[str]) -> list[str]:
    """Each row's station. An id in several columns, as the US EPA's is, is joined by hyphens."""
    if len(columns) == 1:
        return table.text(columns[0])
    return ["-".join(map(key_of, parts)) for parts in zip(*map(table.text, columns))]


@dataclass
class Places:
    ids: list[str] = field(default_factory=list)
    longitude: list[float] = field(default_factory=list)
    latitude: list[float] = field(default_factory=list)
    numbers: dict[str, int] = field(default_factory=dict)  # by the key of each id

    def add(self, table: Table, stated: StationList) -> None:
        """The stations of a table, which may repeat them as long as it agrees on their place."""
        ids = station_ids(table, as_list(stated.id))
        table.refuse(np.array([not name for name in ids]), lambda _: f'has no "{stated.id}". Give one.')
        written = zip(ids, table.text(LONGITUDE), table.text(LATITUDE))
        firsts = sorted({place: row for row, place in reversed(list(enumerate(written)))}.values())
        table = table.take(firsts)
        is_elsewhere = np.zeros(len(table), bool)
        for row, (first, longitude, latitude) in enumerate(zip(firsts, *read_coordinates(table))):
            number = self.numbers.setdefault(key_of(ids[first]), len(self.ids))
            if number == len(self.ids):
                self.ids.append(ids[first])
                self.longitude.append(longitude)
                self.latitude.append(latitude)
            apart = max(abs(self.longitude[number] - longitude), abs(self.latitude[number] - latitude))
            is_elsewhere[row] = apart > SAME_PLACE_DEGREES
        table.refuse(
            is_elsewhere,
            lambda row: f'repeats the station "{ids[firsts[row]]}" at another place. Give each place its own id.',
        )
        if len(self.ids) > MAX_STATIONS:
            raise LandfactorError(f"{table.path}: has more stations than the limit of {MAX_STATIONS:,}. Use where.")


def listed_places(path: str, stated: StationList) -> Places:
    needed = [*as_list(stated.id), LATITUDE, LONGITUDE, *stated.where]
    table = read_table(path, needed, stated, only=columns_of_list(stated))
    if not (chosen := rows_where(table, stated.where)):
        raise unmet_wish(table, stated.where)
    places = Places()
    places.add(chosen, stated)
    return places
