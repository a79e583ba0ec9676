"""`score`, and the files that it writes: its rows, a workbook, or a page."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from landfactor.errors import LandfactorError, Problems, recording_warnings
from landfactor.files import atomic, write_csv
from landfactor.runs.folder import Run, protect_runs
from landfactor.runs.scoring import Score, Study, make_study
from landfactor.tables.reader import TableOptions


def _check_out(out: Path, inventory: str | Path | pd.DataFrame) -> None:
    protect_runs(out)
    if out.suffix.lower() not in (".csv", ".xlsx", ".html") or out.is_dir():
        raise LandfactorError(
            f"{out}: the result is written as CSV, Excel or a page. Give a file that ends in .csv, .xlsx or .html."
        )
    is_file = not isinstance(inventory, pd.DataFrame) and Path(inventory).exists()
    if is_file and out.exists() and out.samefile(inventory):  # type: ignore[arg-type]
        raise LandfactorError(f"{out}: is the inventory. Give another name with --out.")


def _write_workbook(result: Score, notes: list[str], out: Path) -> None:
    from landfactor.tables.workbooks import MAX_ROWS, workbook

    if len(result.rows) > MAX_ROWS:
        raise LandfactorError(f"{out}: a sheet can't hold {len(result.rows):,} rows. Choose an --indicator, or a .csv.")
    sheets = vars(result) | {"notes": pd.DataFrame({"note": notes})}
    with atomic(out) as temporary:
        temporary.write_bytes(workbook({name: own for name, own in sheets.items() if len(own)}, "landfactor score"))


def _write(study: Study, notes: list[str], out: Path) -> None:
    if out.suffix.lower() == ".csv":
        write_csv(study.score.rows, out)
    elif out.suffix.lower() == ".xlsx":
        _write_workbook(study.score, notes, out)
    else:
        from landfactor.report.study import write_study  # slow to import

        write_study(out, study.run, study.score, by=study.by, per=study.per, benchmark=study.benchmark, notes=notes)


def score(
    run: str | Path | Run,
    inventory: str | Path | pd.DataFrame,
    *,
    indicator: str | None = None,
    fallback: str | None = None,
    allow_missing: bool = False,
    out: str | Path | None = None,
    by: str | Sequence[str] | None = None,
    per: str | None = None,
    benchmark: str | Path | Run | None = None,
    amount: str | None = None,
    **table_options: str | None,
) -> Score:
    """Score a table of `flow`, `amount`, `unit`, and `location` or `latitude` and `longitude`.

    A row takes its pixel's factor, or else its location's, its country's, the mean of its countries, or that of the
    location `fallback`. A row with none is an error, unless `allow_missing`.

    `by` names the columns that make groups, such as suppliers, and `per` a column with each group's output.
    `benchmark` is another run, which scores the same rows with the factors of their country. `amount` names the
    column of amounts. `out` names a CSV file for the rows, an Excel file for all tables, or an HTML page.
    """
    problems = Problems()
    options = TableOptions()
    with problems.collect():
        options = TableOptions.of(table_options)
    if out is not None:
        with problems.collect():
            _check_out(Path(out), inventory)
    with recording_warnings() as notes:
        study = make_study(
            run,
            inventory,
            problems,
            options,
            indicator=indicator,
            fallback=fallback,
            allow_missing=allow_missing,
            by=by,
            per=per,
            benchmark=benchmark,
            amount=amount,
        )
    if out is not None:
        _write(study, notes, Path(out))
    return study.score
