"""The CIPAM kernel against the step-by-step NumPy reference, on one core, with generated hourly weather."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
import reference_cipam as reference

from landfactor.models import canopy_roughness
from landfactor.models.cipam import Cipam
from landfactor.models.simulation import DEPOSITED, WASHED_OFF, Forcing, Records, Surfaces, Weather, no_records

CELLS, PER_CELL, STEPS = 100, 100, 240


def timed(work, repeats):
    """The best processor time of several tries, which leaves out compiling and other programs; and the result."""
    taken = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        taken.append(time.process_time() - start)
    return min(taken), result


def main():
    rng, lanes = np.random.default_rng(0), CELLS * PER_CELL
    weather = [values.astype("float32") for values in reference.random_weather(rng, (STEPS, CELLS))[:5]]
    pm25 = rng.gamma(2, 4, (STEPS // 24, lanes)).astype("float32")
    lai, height = rng.uniform(0.5, 6, lanes), rng.uniform(3, 30, lanes)
    surfaces = Surfaces(*canopy_roughness(lai, height), np.full(lanes, 0.0043), lai, height)
    records = Records(pm25, np.arange(STEPS, dtype="int32") // 24, np.arange(lanes, dtype="int32"))
    no_cloud = np.full_like(weather[0], np.nan)
    first_lane = np.arange(CELLS + 1) * PER_CELL
    forcing = Forcing(1, Weather(*weather[:3], no_cloud, *weather[3:]), first_lane, records, no_records(STEPS, lanes))
    model = Cipam()

    def with_kernel():
        state = model.start(surfaces)
        model.advance(state, model.coefficients(surfaces), forcing)
        return state

    def with_numpy():
        steps = (
            [*(np.repeat(values[step].astype(float), PER_CELL) for values in weather), pm25[step // 24]]
            for step in range(STEPS)
        )
        return reference.simulate(steps, lai, reference.blended(surfaces.z0, surfaces.d, height), model.profile, 1)

    (kernel, state), (plain, expected) = timed(with_kernel, 10), timed(with_numpy, 3)
    np.testing.assert_allclose(state[[DEPOSITED, WASHED_OFF]], [expected["deposited"], expected["washed_off"]], 1e-6)
    each = 1e9 / (lanes * STEPS)
    print(f"kernel {kernel * each:.1f} ns, NumPy {plain * each:.0f} ns a pixel-hour: {plain / kernel:.0f} times")


if __name__ == "__main__":
    main()
