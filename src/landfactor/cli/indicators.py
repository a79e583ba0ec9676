"""The command that lists what is installed."""

from landfactor.cli import console


def indicators() -> None:
    """List the installed indicators and deposition models, with the package that each comes from."""
    from landfactor.indicators.listing import indicators as installed

    table = installed()
    console.table(list(table.columns), table.itertuples(index=False))
