"""What an indicator declares. It says how good land is; the pipeline does all the rest."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

import pandas as pd

from landfactor.arrays import Array
from landfactor.config.schema import Settings
from landfactor.errors import Problems
from landfactor.flows import land_classes, lineage
from landfactor.geo.cover import Cover
from landfactor.geo.regions import Region
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Period
from landfactor.sources.series import Block
from landfactor.sources.time.timeline import Clock


@dataclass
class Land:
    """One tile's aligned inputs, with one value for each pixel that the region covers."""

    cover: Cover
    layers: dict[str, Array]  # a zone is a place in `zone_names(input)`, or -1
    shares: dict[str, Array]  # of each mapped land class
    simulated: dict[str, tuple[Any, Array]] = field(default_factory=dict)  # indicator -> lanes and final state


class Layer(NamedTuple):
    description: str
    unit: str


class Parameter(NamedTuple):
    name: str
    value: float | str
    unit: str
    source: str
    status: str


class Choice(NamedTuple):
    """Which factor map is averaged over which land."""

    variant: str
    land: str | None  # a class with its descendants; None is all land
    basis: str
    coverage_land: str | None = None  # whose coverage to report, if not the land's own


@dataclass
class Assessment:
    reference: Array
    quality: Callable[[str], Array]  # of a variant
    layers: dict[str, Array] = field(default_factory=dict)
    reasons: dict[str, Array] = field(default_factory=dict)  # why a pixel has no value, beyond a missing input
    half_width: Callable[[str], Array] | None = None  # of a variant's 95% interval


class Simulation(Protocol):
    """A model that runs through time, on lanes that it makes from a tile."""

    @property
    def clock(self) -> Clock: ...

    @property
    def series(self) -> list[str]: ...

    def needed(self, land: Land) -> Array:
        """Which pixels need the series."""

    def start(self, land: Land, columns: dict[str, Array]) -> tuple[Any, Array]:
        """The lanes and their first state; `columns` has each needed pixel's column in each series' blocks."""

    def advance(self, state: Array, lanes: Any, blocks: dict[str, Block], steps: slice) -> None: ...


class Indicator:
    name: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]
    unit: str  # of the occupation factor
    result_unit: str  # of factor x m2 yr
    customary: tuple[str, float]  # the unit that people quote, and the factor to it
    inputs_help: ClassVar[str]
    limits: tuple[str, ...] = ()
    Options: ClassVar[type[Settings]] = Settings
    layers: ClassVar[dict[str, Layer]] = {}
    compared: ClassVar[dict[str, tuple[str, ...]]] = {}  # layer -> the classes whose distributions to report
    remedies: ClassVar[dict[str, str]] = {}  # for reasons that deserve a warning
    default_flows: ClassVar[tuple[str, ...]] = ()  # none is all
    more_is_worse = False
    is_relative = False  # the reference is 0 by definition, so only the factor has a meaning

    def __init__(self, options: Any, given: Iterable[str]) -> None:
        self.options, self.given = options, set(given)
        self.uses: list[str] = []
        self.derivation: dict[str, str] = {}  # a layer -> where it came from
        self.files: list[str] = []  # parameter tables of the user's
        self.bases: dict[str, Indicator] = {}
        self.flows: list[str] = []
        self.simulation: Simulation | None = None
        self.problems = Problems()
        self.declare()

    def need(self, what: str, *ways: tuple[str, ...]) -> tuple[str, ...]:
        """Use the first set of inputs that is given whole, and return it."""
        way = next((way for way in ways if self.given >= set(way)), None)
        if way is None:
            self.problems.add(
                f"needs the input {', or else '.join(' and '.join(way) for way in ways)}. Add it to inputs."
            )
            return ()
        self.uses += [name for name in way if name not in self.uses]
        if len(ways) > 1:
            self.derivation[what] = "given" if way == (what,) else f"derived from {', '.join(way) or 'defaults'}"
        return way

    def require(self, *names: str) -> None:
        for name in names:
            self.need(name, (name,))

    def declare(self) -> None:
        """Call `need` and `require`, and load parameter tables."""

    def base_names(self) -> tuple[str, ...]:
        """The indicators that this one is made from."""
        return ()

    def connect(self, region: Region, period: Period, inputs: Mapping[str, Input]) -> None:
        """Check what can only be checked with the inputs open, and give warnings."""

    def survey(self, land: Land) -> dict[str, Array]:
        """Sums over a tile, for what depends on the whole region."""
        return {}

    def settle(self, totals: dict[str, Array]) -> None:
        """Take the sums of all tiles."""

    def learn(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Take the bases' occupation factors, before this indicator is assessed."""

    def signature(self, flow: str) -> Hashable:
        """Flows with equal signatures have one factor map."""
        return flow

    def variant(self, flow: str) -> str:
        signature = self.signature(flow)
        return next(other for other in land_classes() if self.signature(other) == signature)

    def is_observed(self, flow: str) -> bool:
        """Whether the quality is known only where the flow's land lies."""
        return False

    def part_shares(self, land: Land) -> dict[str, Array] | None:
        """Shares for each part of the cover, if they differ from the map's."""
        return None

    def choose(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> Choice | None:
        """The averaging rule of Maier et al. 2019, with its fallbacks."""
        observed = self.is_observed(flow)
        for land in lineage(flow) if observed or not by_region else ():
            if occurs(land):
                return Choice(self.variant(flow), land, "occurs" if land == flow else "parent")
        return None if observed else Choice(self.variant(flow), None, "region")

    def assess(self, land: Land) -> Assessment:
        raise NotImplementedError

    def factor(self, assessment: Assessment, variant: str) -> Array:
        """Positive is worse than the reference."""
        quality = assessment.quality(variant)
        return quality - assessment.reference if self.more_is_worse else assessment.reference - quality

    def revise(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """Change this indicator's occupation factors, which like the bases' are indexed by location and flow."""
        return table

    def parameters(self, flow: str | None) -> list[Parameter]:
        """Those of one flow, or with None those of all."""
        return []

    def option(self, name: str, unit: str, source: str, status: str = "assumed") -> Parameter:
        is_own = name in self.options.model_fields_set
        return Parameter(
            name, getattr(self.options, name), unit, *(("The pipeline file", "user") if is_own else (source, status))
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """More tables for the run's folder, by file name."""
        return {}
