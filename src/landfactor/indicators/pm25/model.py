"""A deposition model's declaration."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from landfactor.errors import LandfactorError
from landfactor.indicators.method import Parameter
from landfactor.indicators.protocol import Indicator, OneOf, Setup, require_known_inputs, require_plain_name
from landfactor.models.velocity import Velocity
from landfactor.sources.quantities import Quantity

WIND = OneOf("wind_speed", ("wind_u", "wind_v"))
HUMIDITY = OneOf("relative_humidity", ("dewpoint", "temperature"))


@dataclass(frozen=True, kw_only=True, eq=False)
class DepositionModel:
    """How fast PM2.5 settles on a surface, for ``pm25_removal: {model: ...}``.

    The removal is that velocity times the concentration, added up over the period. Surfaces, the reference and the
    averaging are those of the published models.

    Parameters
    ----------
    name
        For pipelines, as in ``my_model``.
    citation
        The model's source.
    series
        The weather that it needs. ``wind_speed`` may come from its components, and ``relative_humidity`` from the
        dewpoint.
    velocity
        ``velocity(weather, surface, wind)`` gives the net deposition velocity in m/s, as (steps, surfaces).
        ``weather[name]`` has that shape too, in the series' working unit. ``surface.z0``, ``.d`` and ``.height`` are
        in m and ``.lai`` in m2/m2; they broadcast against the weather. `wind` is a `WindSetting`.
    quantities
        Series of the model's own, by name.
    limits
        Sentences that the report and every export repeat.
    parameters
        Its constants, each with a unit and a source.

    The other fields serve the built-in models and may change.
    """

    name: str
    citation: str
    series: Sequence[str]
    velocity: Velocity | None = None
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    limits: Sequence[str] = ()
    parameters: Sequence[Parameter] = ()

    options: Sequence[str] = ()  # those that not every model takes
    # In place of `velocity`: completes the declaration of `pm25_removal`, with a `build` of the model's own.
    declare: Callable[[Indicator, Any, Setup], Indicator] | None = None

    def __post_init__(self) -> None:
        require_plain_name(self.name)
        if isinstance(self.series, str) or isinstance(self.limits, str):
            raise LandfactorError(f"{self.name}: series and limits are lists. Put brackets around a single one.")
        if self.velocity is None and self.declare is None:
            raise LandfactorError(f"{self.name}: has no velocity. Give a function of weather, surface and wind.")
        require_known_inputs(self.name, self.series, self.quantities)

    @property
    def inputs(self) -> list[str | OneOf]:
        """The series, with their alternatives."""
        alternatives = {"wind_speed": WIND, "relative_humidity": HUMIDITY}
        return [alternatives.get(name, name) for name in self.series]
