"""How far a whole run has come, from how far its stages have."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from landfactor.engine.job import Job

WHOLE_RUN = "The whole run"  # the stage that stands for all of them

# Rough costs of a pixel in each stage, from the benchmarks. Only their ratios matter.
ALIGNING_A_MAP = 0.4
ALIGNING_A_FINER_CELL = 0.03
ALIGNING_A_MONTHLY_MAP = 3.0
SIMULATING_A_STEP = 0.006  # for a model that steps through every pixel's weather
AVERAGING_AN_INDICATOR = 2.0
AVERAGING_A_SIMULATION = 5.0  # that runs within the stage, as canopy does
WRITING_A_MAP = 0.8


def _costs(job: "Job") -> dict[str, float]:
    """Each stage's estimated cost, by the first word of its name."""
    maps = [source for name, source in job.sources.items() if source.quantity.kind != "series" or name in job.monthly]
    aligning = sum(
        (ALIGNING_A_MONTHLY_MAP if source.name in job.monthly else ALIGNING_A_MAP)
        + ALIGNING_A_FINER_CELL * source.cells_per_pixel
        for source in maps
    )
    simulations = [calculation.simulation for calculation in job.calculations.values() if calculation.simulation]
    steps = sum(simulation.clock.size for simulation in simulations if simulation.keeps_checkpoints)
    within = sum(not simulation.keeps_checkpoints for simulation in simulations)
    return {
        "Aligning": aligning,
        "Simulating": SIMULATING_A_STEP * steps,
        "Averaging": AVERAGING_AN_INDICATOR * len(job.calculations) + AVERAGING_A_SIMULATION * within,
        "Writing": WRITING_A_MAP * len(job.calculations),
    }


class WholeRun:
    """Passes each stage's progress on, and after it that of the whole run."""

    def __init__(self, progress: Callable[[str, float, float], None]) -> None:
        self._progress = progress
        self._costs: dict[str, float] = {}
        self._shares_done: dict[str, float] = {}

    def expect(self, job: "Job") -> None:
        self._costs = _costs(job)

    def __call__(self, stage: str, done: float, total: float) -> None:
        self._progress(stage, done, total)
        kind = stage.partition(" ")[0]
        if kind in self._costs and total:
            self._shares_done[kind] = max(self._shares_done.get(kind, 0), done / total)
            spent = sum(self._costs[name] * share for name, share in self._shares_done.items())
            self._progress(WHOLE_RUN, spent, sum(self._costs.values()))
