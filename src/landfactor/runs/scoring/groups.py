"""The inventory's own columns: keeping them, grouping by them, and each group's output."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.runs.inventory import own_columns
from landfactor.tables.reader import Table

_UNDERSTOOD = ("flow", "kind", "place")  # can be grouped by, even where no column states them
_OF_GROUPS = (
    *("indicator", "value", "unit", "occupation", "transformation", "rows_left_out", "ci95_low", "ci95_high"),
    *("range_note", "value_per_unit", "benchmark_value", "benchmark_per_unit", "note"),
)


def _free_name(heading: str, taken: Collection[str]) -> str:
    return _free_name(f"inventory_{heading}", taken) if heading in taken else heading


def _as_numbers(column: pd.Series) -> pd.Series:
    """The column as numbers, unless they may be ids: 007, one of many digits, or both 1.1 and 1.10."""
    cells = pd.Series(column.unique())
    cells = cells[cells != ""]
    if cells.empty or not cells.str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e-\d+)?").all():
        return column
    return pd.to_numeric(column.replace("", np.nan)) if pd.to_numeric(cells).is_unique else column


def kept_columns(table: Table, taken: Collection[str], as_text: Collection[str]) -> pd.DataFrame:
    """The inventory's own columns. One whose heading is `taken` gets the prefix `inventory_`."""
    own = own_columns(table)
    columns = {
        _free_name(str(heading), taken): column if heading in as_text else _as_numbers(column)
        for heading, column in own.items()
    }
    return pd.DataFrame(columns, own.index)


def _names(table: Table, by: str | Sequence[str]) -> list[str]:
    """A text is a list at its commas, unless it is one heading."""
    given = [by] if isinstance(by, str) else list(by)
    return [name.strip() for text in given for name in ([text] if table.has(text) else text.split(","))]


def _keys(table: Table, rows: pd.DataFrame, by: str | Sequence[str]) -> pd.DataFrame:
    keys = {}
    for name in _names(table, by):
        if name.lower() == "location":  # which the flow's name may give too, or the coordinates
            stated = pd.Series(table.text_or_blank(name)).replace("", np.nan)
            heading = table.heading(name) if table.has(name) else "location"
            keys[heading] = stated.fillna(rows.location.where(rows.location != "", rows.place))
        elif name.lower() in _UNDERSTOOD and not table.has(name):
            keys[name.lower()] = rows[name.lower()]
        else:
            keys[_free_name(table.heading(name), _OF_GROUPS)] = table.text(name)
    return pd.DataFrame(keys, rows.index, dtype=str)


def _outputs(table: Table, per: str, number: pd.Series, keys: pd.DataFrame) -> pd.Series:
    """Each group's output, which its rows state once or all alike."""
    heading = table.heading(per)
    stated = pd.Series(table.numbers(per, gaps=True))
    table.refuse(
        (stated <= 0).to_numpy(), lambda row: f'has {stated[row]:g} under "{heading}". Give an output above 0.'
    )
    outputs = stated.groupby(number).first()
    expected = number.map(outputs)

    def group(row: int) -> str:
        return listing(f'{name} "{text}"' for name, text in keys.loc[row].items()) or "the inventory"

    table.refuse(
        (expected.isna() & ~number.duplicated()).to_numpy(),
        lambda row: f'{group(row)} has nothing under "{heading}". Give its output on one of its rows.',
    )
    table.refuse(
        (stated.notna() & (stated != expected)).to_numpy(),
        lambda row: (
            f'has {stated[row]:g} under "{heading}", where an earlier row of {group(row)} has {expected[row]:g}. '
            "An output counts once for each group: state the group's whole output, or name more columns with --by."
        ),
    )
    return outputs


@dataclass(frozen=True, eq=False)
class RowGroups:
    """`number` is each row's group. `table` has a row for each, with its values of `by` and its output under `per`."""

    by: list[str]
    per: str | None
    number: pd.Series
    table: pd.DataFrame

    @classmethod
    def of(cls, table: Table, rows: pd.DataFrame, by: str | Sequence[str] | None, per: str | None) -> "RowGroups":
        keys = _keys(table, rows, by or ())
        names = list(keys)
        number = keys.groupby(names, sort=False).ngroup() if names else pd.Series(0, rows.index)
        groups = keys[~number.duplicated()].reset_index(drop=True)
        if per is None:
            return cls(names, None, number, groups)
        name = _free_name(table.heading(per), _OF_GROUPS)
        if name in names:
            raise LandfactorError(f'"{name}" is given to both --by and --per. Keep one.')
        return cls(names, name, number, groups.assign(**{name: _outputs(table, per, number, keys)}))

    def described(self, sums: pd.DataFrame) -> pd.DataFrame:
        """The groups' `sums`, after their values of `by`, and for each unit of their output."""
        sums = self.table[self.by].join(sums)
        return sums if self.per is None else self._per_unit(sums, self.table[self.per])

    def overall(self, sums: pd.DataFrame) -> pd.DataFrame:
        """The inventory's `sums`, also for each unit of all groups' output."""
        return sums if self.per is None else self._per_unit(sums, self.table[self.per].sum())

    def _per_unit(self, sums: pd.DataFrame, output: pd.Series | float) -> pd.DataFrame:
        sums = sums.assign(**{str(self.per): output}, value_per_unit=sums.value / output)
        return sums.assign(benchmark_per_unit=sums.benchmark_value / output) if "benchmark_value" in sums else sums
