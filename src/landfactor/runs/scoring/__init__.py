"""An inventory of land flows times a run's factors."""

from landfactor.runs.scoring.study import Score, Study, make_study

__all__ = ["Score", "Study", "make_study"]


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name != "score":
        raise AttributeError(name)
    return import_module("landfactor.report.scoring").score
