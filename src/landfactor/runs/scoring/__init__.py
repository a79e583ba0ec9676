"""An inventory of land flows times a run's factors."""

from landfactor.runs.scoring.study import Score, Study, make_study

__all__ = ["Score", "Study", "make_study"]
