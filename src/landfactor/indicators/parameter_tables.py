"""Bundled parameter tables, with rows that the user replaces or adds."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, Problems, about, listing, suggestion
from landfactor.flows import find_class, management_classes, plain
from landfactor.indicators.method import Parameter
from landfactor.indicators.protocol import Options
from landfactor.parameters import bundled
from landfactor.sources.legends import meaning_finder
from landfactor.tables.reader import Table, read_table

_OTHER_HEADINGS = {"land_class": ("flow", "class"), "gez": ("ecozone", "zone"), "climate_zone": ("zone",)}
_FRACTIONS = ("sealing", "coefficient", "cp_above_forest", "cp", "erodes", "factor")
_MOST = {"value": 3, "stock_t_ha": 1500, "production_kg_m2_yr": 10, "npp_kg_m2_yr": 10}  # more is in a wrong unit
_STEPS = ("from_cm_d", "ph_from", "slope_from_pct")  # each row holds from its limit to the next
_OPEN_KEYS = ("level", "runoff_class")  # the user may bring new ones


def _spelling(column: str, known: pd.Series, with_management: bool) -> Callable[[str], Any]:
    if column in ("land_class", "natural_class"):
        return partial(find_class, with_management=with_management and column == "land_class")
    if column == "gez":
        find = meaning_finder("ecozone")
        return lambda written: int(str(find(written)))
    by_key = {plain(value): value for value in known.dropna()}

    def spell(written: str) -> str:
        if plain(written) not in by_key and column not in (*_OPEN_KEYS, "rule"):
            raise LandfactorError(f'"{written}" is no {column}. {suggestion(written, by_key.values())}')
        return written if column == "rule" else by_key.get(plain(written), written)

    return spell


def _column(table: Table, column: str, known: pd.Series, is_key: bool, with_management: bool) -> list[Any]:
    names = (column, *_OTHER_HEADINGS.get(column, ()))
    if pd.api.types.is_numeric_dtype(known) and column != "gez":
        if table.unit(names):
            raise LandfactorError(
                f'{table.path}: "{column}" has a fixed unit. Convert the values, and remove "{table.unit(names)}".'
            )
        values = table.numbers(names, gaps=not is_key)
        most = 1 if column in _FRACTIONS else _MOST.get(column, np.inf)
        if (wrong := (values < (0 if known.min() >= 0 else -np.inf)) | (values > most)).any():
            row = int(np.argmax(wrong))
            raise LandfactorError(f"{table.where(row)}: {column} is {values[row]:g}. Give a value from 0 to {most:g}.")
        return values.tolist()
    spell = _spelling(column, known, with_management)
    problems = Problems()
    spelled: list[Any] = []
    for row, text in enumerate(table.text(names)):
        with problems.collect(table.where(row)):
            if not (text or is_key):
                spelled.append(np.nan)
            else:
                spelled.append(text if column in ("source", "status") else spell(text))
    problems.raise_any()
    return spelled


def _without_redrawn_steps(base: pd.DataFrame, own: pd.DataFrame, keys: list[str], path: str) -> pd.DataFrame:
    """`base` without the scales that the user's table redraws.

    A scale with limits of the user's own replaces ours, since the two interleaved would be neither.
    """
    *groups, limit = keys
    for _, steps in own.groupby(groups) if groups else [((), own)]:
        ours = (base[groups] == steps[groups].iloc[0]).all(axis="columns")
        if not steps[limit].isin(base[limit][ours]).all():
            if steps[limit].min() > base[limit].min():
                raise LandfactorError(f"{path}: has limits of its own, so it must be whole. Start {limit} at 0.")
            base = base[~ours]
    return base


def _overridden(base: pd.DataFrame, keys: list[str], path: str, with_management: bool) -> pd.DataFrame:
    table = read_table(path, [(key, *_OTHER_HEADINGS.get(key, ())) for key in keys])
    settable = [column for column in base.columns if column not in (*keys, "name", "unit", "biome")]
    columns = [column for column in settable if table.has(column)]
    allowed = {plain(name) for column in base.columns for name in (column, *_OTHER_HEADINGS.get(column, ()))}
    if unknown := [name for name in table.header if name and plain(name) not in allowed | {"note", "notes", "comment"}]:
        raise LandfactorError(f'{path}: the column "{unknown[0]}" would do nothing. {suggestion(unknown[0], settable)}')
    if not set(columns) - {"source", "status"}:
        raise LandfactorError(f"{path}: sets no value. Add one of the columns {listing(settable[:-2])}.")
    user_rows = pd.DataFrame(
        {column: _column(table, column, base[column], column in keys, with_management) for column in (*keys, *columns)}
    )
    if user_rows.duplicated(keys).any():
        raise LandfactorError(
            f"{table.where(int(user_rows.duplicated(keys).argmax()))}: repeats an earlier row. Keep one."
        )
    for column, default in (("source", Path(path).name), ("status", "user")):
        user_rows[column] = user_rows[column].astype(object).fillna(default) if column in user_rows else default
    user_rows["where"] = [table.where(row) for row in range(len(table))]
    if keys[-1] in _STEPS:
        base = _without_redrawn_steps(base, user_rows, keys, path)
    return user_rows.set_index(keys).combine_first(base.set_index(keys)).sort_index()


def _with_management(table: pd.DataFrame) -> pd.DataFrame:
    """The table, with a row for each management class.

    Such a class takes its EF class's value in each column that it has none in.
    """
    parents = [management.parent for management in management_classes().values()]
    inherited = table.loc[parents].set_axis(pd.Index(management_classes(), name="land_class"))
    return table.combine_first(inherited)


def parameter_table(
    base: str | pd.DataFrame,
    keys: list[str],
    options: Options,
    option: str,
    problems: Problems | None = None,
    with_management: bool = False,
) -> pd.DataFrame:
    """A bundled table by its keys, with the rows of the table that the option names, if any.

    Its column `where` names the line of each of the user's rows. With `problems`, a fault in the user's table goes
    there, so that the other tables can still be checked.
    """
    base = bundled(base) if isinstance(base, str) else base
    table = base.set_index(keys).sort_index().assign(where=None)
    if (path := getattr(options, option)) is not None:
        with problems.collect() if problems else nullcontext(), about(option):
            table = _overridden(base, keys, path, with_management)
    return _with_management(table) if keys == ["land_class"] else table


def line_of(row: Any) -> str:
    """How a message names a row of such a table."""
    return row["where"] if isinstance(row["where"], str) else "the bundled table"


def rows_as_parameters(table: pd.DataFrame, column: str, unit: str, label: str = "") -> list[Parameter]:
    columns = (table[name].tolist() for name in (column, "source", "status"))
    return [
        Parameter(f"{label or column} ({listing(key) if isinstance(key, tuple) else key})", value, unit, source, status)
        for key, value, source, status in zip(table.index.tolist(), *columns)
        if value == value and value is not None
    ]
