"""An indicator's declaration: what it is called, what it needs, and how to build its method."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from landfactor.config.schema import Settings
from landfactor.errors import LandfactorError
from landfactor.sources.quantities import QUANTITIES, Quantity
from landfactor.units import conversion

if TYPE_CHECKING:
    from landfactor.indicators.method import Context, Method

_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
MAX_NAME_LENGTH = 40


def require_plain_name(name: str) -> None:
    """Raise an error unless the name can be a file's and a variable's."""
    if not (isinstance(name, str) and _NAME.fullmatch(name) and len(name) <= MAX_NAME_LENGTH):
        raise LandfactorError(
            f"{name!r} can't be a name. Use up to {MAX_NAME_LENGTH} small letters, digits and single underscores, "
            "as in lost_rain."
        )


class Options(Settings):
    """The base of an indicator's options: a frozen pydantic model that refuses unknown keys."""

    def files(self) -> list[str]:
        """The files that the options name, so that a run records their checksums."""
        return [value for _, value in self if isinstance(value, str) and os.path.isabs(value) and os.path.isfile(value)]

    def downloads(self) -> dict[str, str]:
        """For the built-in indicators: the shipped catalog's entry that stands in for each file option left unset."""
        return {}


@dataclass(frozen=True)
class Unit:
    """The units of an indicator.

    Parameters
    ----------
    name
        Of an occupation factor, as in ``kg C/m2`` or ``kg/(m2 yr)``.
    result
        Of that factor times m2 yr, as in ``kg C yr`` or ``kg``.
    customary
        What people quote, as in ``t C/ha``. Reports show it. The default is `name`.
    """

    name: str
    result: str
    customary: str = ""

    @property
    def shown(self) -> str:
        return self.customary or self.name

    @property
    def to_shown(self) -> float:
        """What a factor is multiplied by to be in the customary unit."""
        source, target = (unit.replace(" CO2/", "/") for unit in (self.name, self.shown))
        amount = source.partition("/")[0]
        if target.startswith(f"{amount}/"):  # it cancels, so it may be a currency or anything else that pint lacks
            source, target = (f"kg{unit.removeprefix(amount)}" for unit in (source, target))
        scale_and_offset = conversion(source, target)
        if scale_and_offset is None:
            raise LandfactorError(f'"{self.name}" can\'t be converted to "{self.shown}". Correct the customary unit.')
        return scale_and_offset[0]


class OneOf:
    """Alternative inputs. The first way that the pipeline gives whole is used.

    A way is an input's name or a tuple of names. An empty tuple as the last way makes the input optional.

    >>> OneOf("wind_speed", ("wind_u", "wind_v")).chosen({"wind_u", "wind_v", "lai"})
    ('wind_u', 'wind_v')
    """

    def __init__(self, *ways: str | tuple[str, ...]) -> None:
        self.ways = tuple((way,) if isinstance(way, str) else tuple(way) for way in ways)

    def __repr__(self) -> str:
        return f"OneOf{self.ways}"

    def __str__(self) -> str:
        return ", or else ".join(" and ".join(way) for way in self.ways if way)

    @property
    def names(self) -> list[str]:
        return [name for way in self.ways for name in way]

    def chosen(self, given: frozenset[str] | set[str]) -> tuple[str, ...] | None:
        return next((way for way in self.ways if given >= set(way)), None)


def as_alternatives(inputs: Sequence[str | OneOf]) -> list[OneOf]:
    return [need if isinstance(need, OneOf) else OneOf(need) for need in inputs]


def require_known_inputs(owner: str, inputs: Sequence[str | OneOf], own: Mapping[str, Quantity]) -> None:
    for name, quantity in own.items():
        require_plain_name(name)
        if name in QUANTITIES and quantity != QUANTITIES[name]:
            raise LandfactorError(f'{owner}: "{name}" is a built-in input. Leave it out of quantities, or rename it.')
    for need in as_alternatives(inputs):
        for name in set(need.names) - {*QUANTITIES, *own}:
            raise LandfactorError(f'{owner}: "{name}" is no known input. Describe it under quantities.')


class Layer(NamedTuple):
    """An intermediate map that an indicator writes beside its factors."""

    description: str
    unit: str


class Spread(NamedTuple):
    """A layer whose distribution the report shows for some land classes."""

    layer: str
    classes: tuple[str, ...]
    title: str


class ReferenceTable(NamedTuple):
    """A file of the reference in each location and ecozone, which the report and `explain` show."""

    file: str
    columns: Mapping[str, tuple[str, str]]  # a column -> its label and unit


@dataclass(frozen=True)
class Setup:
    """What is known of a pipeline before any input is opened."""

    given: frozenset[str]  # the names of its inputs
    settings: Mapping[str, Any]  # its top-level keys
    options_of: Callable[["Indicator"], Any]  # another indicator's options in it, whether or not it is in the run


Weighting = Literal["occurs", "region"]
TransformationLand = Literal["own", "used", "region"]
Unspecified = Literal["ef", "mix"]


@dataclass(frozen=True)
class AveragingRules:
    """Which land an indicator's factors are averaged over. These are the pipeline's keys of the same names."""

    weighting: Weighting = "occurs"
    transformation_land: TransformationLand = "own"
    unspecified: Unspecified = "ef"


@dataclass(frozen=True, kw_only=True, eq=False)
class Indicator:
    """Says how good land is under the reference vegetation and under a land use.

    Reading, aligning, averaging, transformation factors, maps, the report and exports follow from that.

    Parameters
    ----------
    name
        For pipelines and file names, as in ``lost_rain``.
    title, citation
        For people: a heading, and the method's source.
    unit
        Of the quality and of the occupation factor.
    inputs
        Names of inputs, and `OneOf` for alternatives.
    build
        ``build(options, context)`` gives the method: an object with ``assess(land)``, which returns an
        `Assessment`, and optionally ``variant(flow)`` and ``parameters(flow)``.
    quantities
        Inputs of the indicator's own, by name.
    options
        A subclass of `Options`.
    limits
        Sentences that the report and every export repeat.
    layers
        Intermediate maps, which `Assessment.layers` must then hold.
    more_is_worse
        True for a harm such as erosion, whose factor is use - reference.
    summary
        One sentence that tells a newcomer what is lost, against what.
    kinds
        ``occupation``, ``transformation`` or both. Without occupation, reference - use is itself the `to` factor, and
        `unit` is that of `to`.
    gives_own_to
        True if `Assessment.to` gives each pixel's `to`, in place of half the regeneration time x its occupation factor.

    The other fields serve the built-in indicators and may change.
    """

    name: str
    title: str
    citation: str
    unit: Unit
    inputs: Sequence[str | OneOf]
    build: Callable[[Any, "Context"], "Method"]
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    options: type[Options] = Options
    limits: Sequence[str] = ()
    layers: Mapping[str, Layer] = field(default_factory=dict)
    more_is_worse: bool = False
    summary: str = ""
    kinds: Sequence[Literal["occupation", "transformation"]] = ("occupation", "transformation")
    gives_own_to: bool = False

    # Gives the declaration that holds for some options, where those change the inputs, unit or limits.
    adapt: Callable[["Indicator", Any, Setup], "Indicator"] | None = None
    inputs_help: str = ""  # for the manual, where `inputs` alone would not tell all
    default_flows: Sequence[str] = ()  # each with its descendants; none is all
    is_relative: bool = False  # the reference is 0 by definition, so only the factor has a meaning
    is_lanca: bool = False  # so EF's name asks for EF's own averaging
    needs_one_land: bool = False  # the reference only cancels in a pair: never `own` land, and always a `mix`
    needs_period: bool = False
    needs_history: bool = False
    knows_management: bool = False  # or else its method is asked about a management class's EF class
    mark: str = ""  # for the name of an exported method, where options make it another method
    runs_outside_code: bool = False  # a built-in indicator with a part from another package
    monthly: Sequence[str] = ()  # inputs that are also needed as a mean for each calendar month
    bases: Sequence[str] = ()  # the indicators that this one is made from
    combination: Literal["rate", "index"] | None = None  # how; with a rate, it is averaged just as its base is
    remedies: Mapping[str, str] = field(default_factory=dict)  # for the `Assessment.reasons` that deserve a warning
    shares: Sequence[str] = ()  # further columns of factors.csv: the means of `Assessment.shares`
    spreads: Sequence[Spread] = ()
    reference_table: ReferenceTable | None = None

    def __post_init__(self) -> None:
        require_plain_name(self.name)
        for layer in self.layers:
            require_plain_name(layer)
        if not isinstance(self.unit, Unit):
            raise LandfactorError(f'{self.name}: its unit is no Unit. Give one, as in Unit("kg/(m2 yr)", result="kg").')
        if isinstance(self.inputs, str) or isinstance(self.limits, str):
            raise LandfactorError(f"{self.name}: inputs and limits are lists. Put brackets around a single one.")
        if not self.kinds or not set(self.kinds) <= {"occupation", "transformation"}:
            raise LandfactorError(f'{self.name}: kinds is a list of "occupation", "transformation" or both.')
        if self.gives_own_to and len(set(self.kinds)) < 2:
            raise LandfactorError(f"{self.name}: gives_own_to is for an indicator of both kinds. Remove it.")
        require_known_inputs(self.name, self.inputs, self.quantities)
