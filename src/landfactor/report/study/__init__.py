"""The page of a scored inventory, for someone who did not make it."""

from landfactor.report.study.writing import write_study

__all__ = ["write_study"]
