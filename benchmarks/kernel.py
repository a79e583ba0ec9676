"""The roughness kernel against the step-by-step NumPy reference, on one core, with generated weather."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
import reference_canopy  # noqa: F401 (for the other benchmarks)
import reference_pm25 as reference

from landfactor.models import WindSetting
from landfactor.models.big_leaf import BigLeaf
from landfactor.models.simulation import Forcing, Records, Surfaces, Weather, no_records

CELLS, PER_CELL, STEPS, SAMPLE = 500, 100, 744, 48


def seconds(work, repeats=5):
    """The best of several tries, which leaves out compiling and other programs."""
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return min(taken)


def main():
    rng, lanes = np.random.default_rng(0), CELLS * PER_CELL
    weather = [values.astype("float32") for values in reference.random_weather(rng, (STEPS, CELLS))[:5]]
    pm25 = rng.gamma(2, 4, (STEPS // 24, lanes)).astype("float32")
    lai, height = rng.uniform(0.5, 6, lanes), rng.uniform(3, 30, lanes)
    surfaces = Surfaces(*reference.raupach(lai, height), np.full(lanes, 0.0043), lai, height)
    records = Records(pm25, np.arange(STEPS, dtype="int32") // 24, np.arange(lanes, dtype="int32"))
    first_lane = np.arange(CELLS + 1) * PER_CELL
    forcing = Forcing(1, Weather(*weather, weather[3]), first_lane, records, no_records(STEPS, lanes))
    model = BigLeaf(WindSetting())
    state, coefficients = model.start(surfaces), model.coefficients(surfaces)
    kernel = seconds(lambda: model.advance(state, coefficients, forcing)) / (lanes * STEPS)
    steps = [
        [*(np.repeat(values[step], PER_CELL).astype(float) for values in weather), pm25[step // 24]]
        for step in range(SAMPLE)
    ]
    plain = seconds(lambda: reference.simulate(steps, *surfaces[:4]), 3) / (lanes * SAMPLE)
    print(f"kernel {kernel * 1e9:.3f} ns, NumPy {plain * 1e9:.1f} ns a pixel-step: {plain / kernel:.0f} times")


if __name__ == "__main__":
    main()
