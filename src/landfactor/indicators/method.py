"""What an indicator's method takes and gives.

A method is frozen and whole when `build` returns it. Most need only `assess`; `steps.py` lists what else one may have.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing
from landfactor.flows import LandClass, family_share, land_classes
from landfactor.geo.cover import Cover
from landfactor.geo.parts import Parts
from landfactor.geo.regions import Region
from landfactor.indicators.protocol import Options
from landfactor.indicators.zones import look_up
from landfactor.sources.changes import Changes
from landfactor.sources.inputs import Input
from landfactor.sources.land_use import mapped_classes
from landfactor.sources.legends import zone_codes
from landfactor.sources.monthly import Monthly
from landfactor.sources.series import Block
from landfactor.sources.timeline import Clock, Period

if TYPE_CHECKING:
    from landfactor.indicators.calculation import Calculation


class Simulated(NamedTuple):
    """Where a simulation stands in one tile."""

    lanes: Any
    state: Any  # arrays; one array, if the simulation keeps checkpoints


@dataclass(frozen=True)
class Land:
    """One tile's inputs, with one value for each pixel that the region covers.

    ``land["clay"]`` is an input in its working unit, with NaN for no data. A class map, as in ``land["ecozone"]``,
    has the code of each pixel's largest class. ``land.share("forest")`` is the part of each pixel that is mapped as a
    class or its descendants, and ``len(land)`` is the number of pixels.
    """

    cover: Cover
    layers: Mapping[str, Array]  # named zones are held as `zones` gives them
    shares: Mapping[str, Array]  # of each mapped land class
    months: Mapping[str, Monthly] = field(default_factory=dict)  # for seasonal inputs
    simulated: Simulated | None = None  # of the indicator being assessed
    bases: Mapping[str, "Factors"] = field(default_factory=dict)  # of the indicator being assessed
    changes: Changes | None = None  # that the pipeline's dated maps show
    densities: Mapping[str, Array] = field(default_factory=dict)  # each product's amount for a km2, by its land

    def __len__(self) -> int:
        return len(self.cover.pixels)

    def __contains__(self, name: str) -> bool:
        return name in self.layers

    def __getitem__(self, name: str) -> Array:
        if name not in self.layers:
            raise LandfactorError(f'"{name}" is not among the maps ({listing(self.layers)}). Declare it under inputs.')
        codes = zone_codes(name)
        return look_up(list(codes), self.layers[name]) if codes else self.layers[name]

    def zones(self, name: str) -> Array:
        """For the built-in indicators: each pixel's place in `zone_names(name)`, or -1."""
        return self.layers[name]

    def share(self, land_class: str) -> Array:
        return family_share(self.shares, land_class, len(self))


@dataclass(frozen=True)
class Assessment:
    """How good one tile's land is, in the indicator's unit. NaN is no value.

    Parameters
    ----------
    reference
        The quality of each pixel under the reference vegetation.
    under
        Gives the quality under a land use. It takes what the method's ``variant(flow)`` gives, or else the flow.
    layers
        The intermediate maps that the indicator declares.
    to
        For an indicator that `gives_own_to`: takes what `under` does, and gives each pixel's `to` factor.
    range
        Takes what `under` does, and gives the least and the greatest quality of each pixel's 95% range. All pixels
        are taken to share their error, so a location's range is the mean of theirs.

    The other fields serve the built-in indicators and may change.
    """

    reference: Array
    under: Callable[[Any], Array]
    layers: Mapping[str, Array] = field(default_factory=dict)

    reference_of: Callable[[Any], Array] | None = None  # where some variants have another reference
    reasons: Mapping[str, Array] = field(default_factory=dict)  # where pixels lack a value, beyond a missing input
    cautions: Mapping[str, Array] = field(default_factory=dict)  # a warning with "{count}" -> the pixels it is about
    # With the step `interval`: sums of a variant's terms over some land, weighted by area, as (rows, terms)
    error_terms: Callable[[Any, Parts], Array] | None = None
    to: Callable[[Any], Array] | None = None
    shares: Mapping[str, Callable[[Any], Array]] = field(default_factory=dict)  # by `Indicator.shares`, of a variant
    range: Callable[[Any], tuple[Array, Array]] | None = None
    # Each pixel's site, if a site's pixels are alike under a variant and in their ecozone. Then they are summed as one.
    sites: Callable[[Any], Array | None] | None = None


class Factors:
    """One indicator's factor maps in one tile, each computed once. Positive is worse than the reference."""

    def __init__(self, assessment: Assessment, more_is_worse: bool, pixels: int) -> None:
        self.assessment = assessment
        self.sign = -1.0 if more_is_worse else 1.0
        self._pixels = pixels
        self._of_variant: dict[Hashable, Array] = {}
        self.reference = self.on_pixels(assessment.reference)

    def on_pixels(self, values: Any) -> Array:
        """The values as a float for each pixel. A method may give one number for all pixels."""
        if np.shape(values) not in ((), (self._pixels,)):
            raise LandfactorError(f"assess gave the shape {np.shape(values)}. Give one value for each pixel of land.")
        floats = np.asarray(values, float)
        return floats if floats.ndim else np.full(self._pixels, floats)

    def reference_of(self, variant: Hashable) -> Array:
        own_reference_of = self.assessment.reference_of
        return self.reference if own_reference_of is None else self.on_pixels(own_reference_of(variant))

    def of(self, variant: Hashable) -> Array:
        if variant not in self._of_variant:
            quality = self.on_pixels(self.assessment.under(variant))
            reference = self.reference_of(variant)
            self._of_variant[variant] = reference - quality if self.sign > 0 else quality - reference
        return self._of_variant[variant]

    def sites_of(self, variant: Hashable) -> Array | None:
        return self.assessment.sites(variant) if self.assessment.sites else None

    def reaches(self, variant: Hashable) -> tuple[Array, Array]:
        """How far each pixel's `range` reaches below and above its factor."""
        assert self.assessment.range is not None
        quality = self.on_pixels(self.assessment.under(variant))
        least, most = map(self.on_pixels, self.assessment.range(variant))
        if (least > quality).any() or (most < quality).any():
            raise LandfactorError("range gave ends that leave out the quality. Give the least, and then the greatest.")
        return (most - quality, quality - least) if self.sign > 0 else (quality - least, most - quality)

    def own_to(self, variant: Hashable) -> Array:
        assert self.assessment.to is not None
        return self.on_pixels(self.assessment.to(variant))


class Parameter(NamedTuple):
    """A value behind a factor, for parameters.csv, the report and `explain`.

    `status` is ``confirmed``, ``derived``, ``assumed``, ``unverified``, ``conflict`` or ``user``.
    """

    name: str
    value: float | str
    unit: str
    source: str
    status: str


def option_parameter(options: Options, name: str, unit: str, source: str, status: str = "assumed") -> Parameter:
    """An option's value; `source` and `status` are those of its default."""
    if name in options.model_fields_set:
        return Parameter(name, getattr(options, name), unit, "The pipeline file", "user")
    return Parameter(name, getattr(options, name), unit, source, status)


class AlreadyReportedError(LandfactorError):
    """Ends a `build` that needs something whose own problem the user is told of."""


@dataclass(frozen=True)
class Context:
    """What ``build`` may know of the run.

    `flows` are the land classes to compute, and `uses` the inputs that were chosen among the alternatives.
    `land_classes` describes every class: its `parent`, and its `use`, which is ``natural``, ``extensive``,
    ``intensive`` or ``artificial``. The other attributes serve the built-in indicators and may change.
    """

    flows: tuple[str, ...]
    uses: tuple[str, ...]
    period: Period
    settings: Mapping[str, Any]
    _region: Region | None
    _inputs: Mapping[str, Input]
    _bases: Mapping[str, "Calculation"]

    @property
    def land_classes(self) -> Mapping[str, LandClass]:
        return land_classes()

    @property
    def with_management(self) -> bool:
        """Whether management names are classes of their own."""
        return bool(self.settings["management_classes"])

    @property
    def mapped_classes(self) -> list[str]:
        self.input("land_use")
        return mapped_classes(self._inputs)

    @property
    def region(self) -> Region:
        if self._region is None:
            raise AlreadyReportedError
        return self._region

    def input(self, name: str) -> Input:
        if name not in self._inputs:
            raise AlreadyReportedError
        return self._inputs[name]

    def base(self, name: str) -> "Calculation":
        if name not in self._bases:
            raise AlreadyReportedError
        return self._bases[name]


# What a factor is multiplied by: a number, or one for each ecozone and then one for land without a zone
Scale = float | tuple[float, ...] | None
OWN_TO = None  # as a scale: the indicator's own `to` is averaged instead


class Choice(NamedTuple):
    """Which factor map is averaged over which land."""

    variant: Hashable
    over: str | None  # a class with its descendants; None is all land
    basis: str
    coverage_over: str | None = None  # whose coverage to report, if not that land's own
    scale: Scale = 1.0


class Method(Protocol):
    def assess(self, land: Land) -> Assessment: ...


class Simulation(Protocol):
    """A model that runs through time, on lanes that it makes from a tile."""

    @property
    def clock(self) -> Clock: ...

    @property
    def series(self) -> tuple[str, ...]: ...

    @property
    def bytes_per_pixel(self) -> int: ...

    @property
    def keeps_checkpoints(self) -> bool:
        """False if a tile's whole period is quick enough to be one task."""

    def needed(self, land: Land) -> Array:
        """Which pixels need the series."""

    def start(self, land: Land, columns: Mapping[str, Array]) -> Simulated:
        """The state before the first step. `columns` has each needed pixel's column in each series' blocks."""

    def advance(self, simulated: Simulated, blocks: Mapping[str, Block], steps: slice) -> None:
        """Run one block of time, changing the state in place."""
