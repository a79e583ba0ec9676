"""The commands. Each imports what it needs when it runs, so that --help stays quick."""

import errno
import io
import sys
import warnings
from typing import Annotated

import typer

from landfactor.cli import console, explain, fetching, indicators, lca, pipelines, questions, reporting, stand
from landfactor.cli.memory import tune_memory
from landfactor.errors import LandfactorError, showing_warnings
from landfactor.libraries import refuse_a_broken_library
from landfactor.version import __version__

COMMANDS = (
    pipelines.demo,
    fetching.country,
    fetching.init,
    pipelines.check,
    fetching.fetch,
    fetching.doctor,
    pipelines.run,
    lca.export,
    lca.score,
    questions.sample,
    explain.explain,
    reporting.report,
    questions.compare,
    indicators.indicators,
    stand.stand,
    stand.network,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in COMMANDS:
    app.command(command.__name__)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"landfactor {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Land-use characterisation factors for life cycle assessment, from open rasters."""


def _run(arguments: list[str] | None) -> None:
    try:
        app(arguments, prog_name="landfactor")
    except Exception as error:
        refuse_a_broken_library(error)
        raise


def main(arguments: list[str] | None = None) -> None:
    tune_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    with warnings.catch_warnings(), showing_warnings(console.warning):
        warnings.showwarning = lambda message, *_, **__: console.warning(str(message))
        try:
            _run(arguments)
        except LandfactorError as error:
            console.problems(error.problems)
            sys.exit(1)
        except OSError as error:
            remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the path and its permissions"
            console.problems([f"{error.filename or 'A file'}: {error.strerror or error}. {remedy}."])
            sys.exit(1)
