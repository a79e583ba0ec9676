"""The optional steps of a method. One takes part in a step by having a function of that name."""

import difflib
import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.indicators.method import Choice, Land, Method, Parameter, Simulation

DOCUMENTED = ("variant", "parameters", "remark")  # the others serve the built-in indicators, and may change
_TOGETHER = (("survey", "settled"), ("part_shares", "split_classes"))


@dataclass(frozen=True)
class Steps:
    """In the order in which a run takes them. A step that the method leaves out is None."""

    # Planning
    variant: Callable[[str], Hashable] | None  # the key of a flow's map; flows with equal ones share it
    is_observed: Callable[[str], bool] | None  # whether a flow's quality is known only where its land lies
    split_classes: Callable[[], Mapping[str, str]] | None  # each class that `part_shares` makes, and from which

    # The census, for a method that depends on the whole region
    survey: Callable[[Land], dict[Any, Array]] | None  # sums over one tile; those with one key are added up
    settled: Callable[[Mapping[Any, Array]], Method] | None  # the method that follows from the sums over all tiles

    # Choosing land
    part_shares: Callable[[Land], dict[str, Array] | None] | None  # for each part of the cover, if it divides a class
    stand_in: Callable[[str, Callable[[str], bool]], Hashable | None] | None  # for an observed flow without its land
    chosen: Callable[[Choice], Choice] | None  # its own change to a choice of the usual rule

    # Before `assess`
    learned: Callable[[Mapping[str, pd.DataFrame]], Method] | None  # the method that follows from its bases' tables
    simulation: Simulation | None

    # Tabulating
    interval: Callable[[Array], tuple[Array, Array]] | None  # a range's reach below and above, from mean error terms
    # Its mean factors, given its bases', all by location and flow. It may add a `remark` column.
    revised: Callable[[pd.DataFrame, Mapping[str, pd.DataFrame]], pd.DataFrame] | None
    remark: Callable[[str], str] | None  # why a flow's factor may surprise; or nothing
    lacking: Callable[[str], tuple[str, Array] | None] | None  # its own reason for no factor, and a flag by location

    # Writing
    parameters: Callable[[str | None], list[Parameter]] | None  # of a flow, or with None those that all share
    tables: Callable[[], dict[str, pd.DataFrame]] | None  # more for the run's folder, by file name

    @classmethod
    def of(cls, method: Method) -> "Steps":
        steps = {step.name: getattr(method, step.name, None) for step in fields(cls)}
        for names in _TOGETHER:  # one of a pair by itself is a helper of the method's own
            if any(steps[name] is None for name in names):
                steps |= dict.fromkeys(names)
        return cls(**steps)


def is_built_in(method: Method) -> bool:
    return type(method).__module__.startswith("landfactor.")


def refuse_misspelt_steps(method: Method) -> None:
    """Raise an error if the method has a function whose name nearly matches a step that it lacks.

    A step that is left out has a default, so a near miss would give a wrong number in silence.
    """
    known = [step.name for step in fields(Steps)] if is_built_in(method) else DOCUMENTED
    absent = [step for step in known if not hasattr(method, step)]
    for name, member in inspect.getmembers_static(type(method)):
        near = difflib.get_close_matches(name.lower(), absent, n=1, cutoff=0.8)
        if near and inspect.isfunction(member) and not name.startswith("_"):
            raise LandfactorError(
                f'its method has "{name}", which is no step. Rename it to "{near[0]}", or if it is a helper, "_{name}".'
            )
