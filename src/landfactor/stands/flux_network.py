"""Indicators of a flux network that need not be in a steady state (Schaubroeck 2014, Table 5.2)."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.config.schema import parse
from landfactor.errors import LandfactorError, Problems, about, listing, warn
from landfactor.tables.reader import Table, TableOptions, read_table

SOURCE = ("source", "from")
TARGET = ("target", "to")
AMOUNT = ("amount", "value")
STOCK = "stock"
OUTSIDE = "outside:"
MAX_COMPARTMENTS = 2000
MAX_LISTED = 20


def _from_frame(frame: pd.DataFrame) -> Table:
    cells = frame.astype(object).where(frame.notna(), "")
    rows: list = [[str(cell).strip() for cell in row] for row in cells.itertuples(index=False)]
    header = [str(name) for name in frame.columns]
    lines = list(range(1, len(rows) + 1))
    return Table(Path("the table"), header, rows, lines, ",", TableOptions(decimal="."))


def _key(name: str) -> str:
    """A compartment's name without its case and spare spaces."""
    parts = unicodedata.normalize("NFKC", name).casefold().split(":")
    return ":".join(" ".join(part.split()) for part in parts)


def _is_inside(key: str) -> bool:
    return key != STOCK and not key.startswith(OUTSIDE)


def _fault(source: str, target: str, amount: float) -> str | None:
    if not source or not target:
        return "a compartment has no name. Give both source and target."
    if {source, target} & {"outside", OUTSIDE}:
        return "the outside needs a name. Write it as outside:atmosphere."
    if not (_is_inside(source) or _is_inside(target)):
        return "neither end is a compartment of the system. Leave the row out."
    if amount < 0:
        return f"the amount {amount:g} is negative. Swap source and target, and drop the sign."
    if amount > 1e100:
        return f"the amount {amount:g} is past the limit of 1e100. Use a larger unit."
    return None


def _flow_matrix(table: Table) -> tuple[list[str], Array]:
    """The names as first spelt, and the flow from each row's compartment to each column's."""
    sources = table.text(SOURCE)
    targets = table.text(TARGET)
    amounts = table.numbers(AMOUNT)
    keys = {name: _key(name) for name in sources + targets}
    names: dict[str, str] = {}
    for name, key in keys.items():
        names.setdefault(key, name)
    if len(names) > MAX_COMPARTMENTS:
        raise LandfactorError(f"{table.path}: has {len(names):,} compartments, past {MAX_COMPARTMENTS:,}. Merge some.")
    pairs = [(keys[source], keys[target]) for source, target in zip(sources, targets)]
    faults = [(row, fault) for row, pair in enumerate(pairs) if (fault := _fault(*pair, amounts[row]))]
    problems = Problems()
    problems.add(*(f"{table.where(row)}: {fault}" for row, fault in faults[:MAX_LISTED]))
    if len(faults) > MAX_LISTED:
        problems.add(f"{table.path}: {len(faults) - MAX_LISTED:,} more rows have such faults.")
    if table.has("unit") and len(units := set(table.text("unit"))) > 1:
        problems.add(f"{table.path}: mixes the units {listing(sorted(units))}. Give all amounts in one.")
    if not amounts.any():
        problems.add(f"{table.path}: has no flow above zero. Give the amounts.")
    problems.raise_any()
    if repeats := len(pairs) - len(set(pairs)):
        warn(f"{table.path}: {repeats} rows repeat an earlier source and target; their amounts were added up.")
    position = {key: index for index, key in enumerate(names)}
    flows = np.zeros((len(names), len(names)))
    for (source, target), amount in zip(pairs, amounts):
        flows[position[source], position[target]] += amount
    return list(names.values()), flows


def _require_balance(names: list[str], flows: Array, inside: Array, tolerance: float) -> None:
    between = flows - np.diag(np.diag(flows))  # a large self-loop must not hide a gap
    gains = between.sum(axis=0)
    losses = between.sum(axis=1)
    unbalanced = inside & (abs(gains - losses) > (tolerance + 1e-12) * np.maximum(gains, losses))
    if unbalanced.any():
        raise LandfactorError(
            *(
                f'"{names[i]}" does not balance: {gains[i]:.6g} enters and {losses[i]:.6g} leaves, more than '
                f'{100 * tolerance:g}% apart. Add the missing flow, or a change in store as a flow to or from "stock".'
                for i in np.flatnonzero(unbalanced)
            )
        )
    # Where nothing ever leaves, the Leontief inverse does not exist.
    drains = reached = ~inside
    while reached.any():
        reached = (flows[:, reached] > 0).any(axis=1) & ~drains
        drains = drains | reached
    if closed := [f'"{names[i]}"' for i in np.flatnonzero(~drains & flows.any(axis=1))]:
        raise LandfactorError(
            f"nothing leaves {listing(closed)}, so cycling is undefined. Add the flows to and from outside:<name>."
        )


def _cycling_index(flows: Array, inside: Array) -> float:
    """Finn's index, from the diagonal that the Ghosh and Leontief inverses share."""
    active = inside & flows.any(axis=1)
    throughflow = flows[active].sum(axis=1)
    shares = flows[np.ix_(active, active)] / throughflow[:, None]
    try:
        visits = np.diag(np.linalg.inv(np.eye(len(shares)) - shares))
    except np.linalg.LinAlgError:
        raise LandfactorError("next to nothing leaves the system, so cycling is undefined. Check the units.") from None
    return abs(round(float((1 - 1 / visits) @ throughflow / throughflow.sum()), 14))


def _mutual_information(flows: Array) -> float:
    joint = flows / flows.sum()
    rows, columns = np.nonzero(joint)
    shares = joint[rows, columns]
    return float(shares @ np.log2(shares / joint.sum(axis=1)[rows] / joint.sum(axis=0)[columns]))


def network(
    path_or_table: str | Path | pd.DataFrame,
    tolerance: float = 0.01,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, float]:
    """`tstf`, `rtstp`, `fci`, `rami` and `ascendency` of a table of `source, target, amount`.

    `stock` is a compartment's own store and `outside:<name>` lies beyond the system. What enters and
    what leaves a compartment may differ by the share `tolerance`.
    """
    if not 0 <= tolerance < 1:
        raise LandfactorError(f"tolerance: found {tolerance}, expected a share below 1. Write 1% as 0.01.")
    if isinstance(path_or_table, pd.DataFrame):
        table = _from_frame(path_or_table)
    else:
        options = parse(TableOptions, {"decimal": decimal, "encoding": encoding, "sheet": sheet})
        table = read_table(path_or_table, [SOURCE, TARGET, AMOUNT], options)
    names, flows = _flow_matrix(table)
    inside = np.array([_is_inside(_key(name)) for name in names])
    physical = np.array([_key(name) != STOCK for name in names])
    real = flows[np.ix_(physical, physical)]
    with about(str(table.path)):
        _require_balance(names, flows, inside, tolerance)
        if not real.any():
            raise LandfactorError('has only flows to and from "stock". Add the flows between compartments.')
        cycling = _cycling_index(flows, inside)
    throughput = float(real.sum())
    information = _mutual_information(real)
    return {
        "tstf": float(flows[inside].sum()),
        "rtstp": throughput,
        "fci": cycling,
        "rami": information,
        "ascendency": throughput * information,
    }
