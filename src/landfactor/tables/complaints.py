"""Telling what is wrong with many rows of a table in a few lines."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from landfactor.errors import listing

ROWS_EXAMINED = 300
MOST_KINDS = 8
EXAMPLES = 2  # of each kind

_QUOTED = re.compile(r'"[^"]*"')


def _kind(problem: str) -> str:
    """A message without the names, codes and numbers that differ from row to row."""
    return re.sub(r"-?\d[\d.e+-]*|\b[A-Z]{2,3}\b", "", _QUOTED.sub("", problem))


def complaints(path: Path, lines: Sequence[int], rows: Sequence[int], problem: Callable[[int], str]) -> list[str]:
    """A few examples of each kind of problem in `rows`, and a count of the others with what they quote."""
    kinds: dict[str, dict[str, list[int]]] = {}
    for row in rows[:ROWS_EXAMINED]:
        message = problem(row)
        kinds.setdefault(_kind(message), {}).setdefault(message, []).append(lines[row])
    complaints = []
    untold = len(rows)
    for messages in list(kinds.values())[:MOST_KINDS]:
        examples = list(messages)[:EXAMPLES]
        complaints += [f"{path}, line {messages[message][0]}: {message}" for message in examples]
        its_lines = sorted(line for same in messages.values() for line in same)
        untold -= len(its_lines)
        for message in examples:
            its_lines.remove(messages[message][0])
        quoted = [name for message in list(messages)[EXAMPLES:] for name in _QUOTED.findall(message)[:1]]
        if len(kinds) == 1:  # then the rows that were not examined are most likely alike too
            its_lines += [lines[row] for row in rows[ROWS_EXAMINED:]]
            untold = 0
        if its_lines:
            names = f", with {listing(dict.fromkeys(quoted), 8)}" if quoted else ""
            complaints.append(f"{path}: and {len(its_lines):,} more such rows{names}: line {listing(its_lines, 5)}.")
    if untold:
        complaints.append(f"{path}: and {untold:,} more rows with a problem.")
    return complaints
