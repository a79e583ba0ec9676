"""A kernel for any model that is a plain function from weather and surface to a deposition velocity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.simulation import COMMON_ROWS, DEPOSITED, LOAD, VALID_HOURS, Forcing, Records, Surfaces

Velocity = Callable[[Mapping[str, Array], Surfaces, WindSetting], Array]
VALUES_AT_ONCE = 1_000_000  # steps x lanes
MOST_VELOCITY = 1.0  # m/s; measurements reach a few cm/s
CURRENT_LAI = COMMON_ROWS


def _on_steps(records: Records, lanes: slice) -> Array:
    """The records' values as (steps, lanes), with NaN where there is no record or no cell."""
    cells = records.of_lane[lanes]
    if not records.values.size:
        return np.full((len(records.of_step), len(cells)), np.nan)
    is_known = (records.of_step >= 0)[:, None] & (cells >= 0)
    return np.where(is_known, records.values[np.ix_(records.of_step, cells)], np.nan)


def kept_over_gaps(values: Array, before: Array) -> Array:
    stacked = np.vstack([before, values])
    last_known = np.where(np.isnan(stacked), 0, np.arange(len(stacked))[:, None])
    return np.take_along_axis(stacked, np.maximum.accumulate(last_known), 0)[1:]


@dataclass(frozen=True)
class VelocityKernel:
    name: str
    velocity: Velocity
    series: tuple[str, ...]
    wind: WindSetting

    def start(self, surfaces: Surfaces) -> Array:
        state = np.zeros((CURRENT_LAI + 1, len(surfaces.lai)))
        state[CURRENT_LAI] = surfaces.lai
        return state

    def coefficients(self, surfaces: Surfaces) -> Array:
        return np.array(surfaces)

    def _checked(self, velocity: Array, shape: tuple[int, ...]) -> Array:
        try:
            velocity = np.broadcast_to(np.asarray(velocity, float), shape)
        except ValueError:
            raise LandfactorError(
                f"{self.name}: velocity gave the shape {np.shape(velocity)}. Give that of the weather, {shape}."
            ) from None
        if (wrong := velocity[np.abs(velocity) > MOST_VELOCITY]).size:
            raise LandfactorError(f"{self.name}: a velocity of {wrong[0]:g} is implausible. Give m/s, not cm/s.")
        return velocity

    def advance(self, state: Array, coefficients: Array, forcing: Forcing) -> None:
        cell_of_lane = np.repeat(np.arange(len(forcing.first_lane) - 1), np.diff(forcing.first_lane))
        together = max(1, VALUES_AT_ONCE // len(forcing.pm25.of_step))
        for first in range(0, len(cell_of_lane), together):
            lanes = slice(first, first + together)
            weather = {name: forcing.series[name][:, cell_of_lane[lanes]].astype(float) for name in self.series}
            lai = kept_over_gaps(_on_steps(forcing.lai, lanes), state[CURRENT_LAI, lanes])
            surface = Surfaces(*coefficients[:, lanes])._replace(lai=lai)
            velocity = self._checked(self.velocity(weather, surface, self.wind), lai.shape)
            flux = velocity * np.maximum(0, _on_steps(forcing.pm25, lanes))
            is_valid = np.isfinite(flux + sum(weather.values()))
            deposited = flux.sum(0, where=is_valid) * 3600 * forcing.step_hours
            state[DEPOSITED, lanes] += deposited
            state[LOAD, lanes] += deposited  # the velocity is net, so all of it stays
            state[VALID_HOURS, lanes] += is_valid.sum(0) * forcing.step_hours
            state[CURRENT_LAI, lanes] = lai[-1]
