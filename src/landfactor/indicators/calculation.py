"""An indicator as one run asks for it: first a request, and with its method a calculation."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from landfactor.errors import LandfactorError, Problems
from landfactor.flows import all_classes, ef_class, family, land_classes, lineage
from landfactor.indicators.method import (
    Choice,
    Choosing,
    Method,
    Observing,
    Parameter,
    Remarking,
    Simulating,
    Simulation,
)
from landfactor.indicators.protocol import Indicator, Options, Setup, as_alternatives


@dataclass(frozen=True)
class Request:
    """All that is known before any input is opened."""

    indicator: Indicator  # adapted to the options
    options: Options
    flows: tuple[str, ...]
    uses: tuple[str, ...]  # names of inputs
    derivation: Mapping[str, str]  # an input that has alternatives -> where it came from
    lacking: tuple[str, ...]  # a problem for each input that the pipeline does not give

    @classmethod
    def of(cls, declared: Indicator, options: Options, setup: Setup, flows: Sequence[str]) -> "Request":
        indicator = declared.adapt(declared, options, setup) if declared.adapt else declared
        uses: list[str] = []
        derivation = {}
        lacking = []
        for need in as_alternatives(indicator.inputs):
            way = need.chosen(setup.given)
            if way is None:
                lacking.append(f"needs the input {need}. Add it to inputs.")
                continue
            uses += way
            if len(need.ways) > 1:
                source = ", ".join(way) or "defaults"
                derivation[need.ways[0][0]] = "given" if way == need.ways[0] else f"derived from {source}"
        by_default = [flow for top in indicator.default_flows for flow in family(top)]
        chosen = flows or by_default or land_classes()
        in_order = tuple(flow for flow in all_classes() if flow in chosen)
        return cls(indicator, options, in_order, tuple(dict.fromkeys(uses)), derivation, tuple(lacking))


@dataclass(frozen=True)
class Calculation:
    """A request with its method. It supplies the defaults for what a method leaves out."""

    request: Request
    method: Method

    def __post_init__(self) -> None:
        problems = Problems()
        if not callable(getattr(self.method, "assess", None)):
            raise LandfactorError(f"build gave {self.method!r}, which has no assess(land). Return a method.")
        for flow in self.flows:
            if not isinstance(self.variant(flow), Hashable):
                problems.add("variant(flow) gave something that can't be hashed. Give a number, a text or a tuple.")
        problems.raise_any()

    @property
    def indicator(self) -> Indicator:
        return self.request.indicator

    @property
    def name(self) -> str:
        return self.request.indicator.name

    @property
    def flows(self) -> tuple[str, ...]:
        return self.request.flows

    @cached_property
    def simulation(self) -> Simulation | None:
        return self.method.simulation if isinstance(self.method, Simulating) else None

    @cached_property
    def _observed(self) -> frozenset[str]:
        if not isinstance(self.method, Observing):
            return frozenset()
        return frozenset(flow for flow in all_classes() if self.method.is_observed(self._as_known(flow)))

    def _as_known(self, flow: str) -> str:
        return flow if self.indicator.knows_management else ef_class(flow)

    def with_method(self, method: Method) -> "Calculation":
        return replace(self, method=method)

    def variant(self, flow: str) -> Hashable:
        """Flows with equal variants share one map."""
        known = self._as_known(flow)
        return self.method.variant(known) if hasattr(self.method, "variant") else known

    def is_observed(self, flow: str) -> bool:
        return flow in self._observed

    def parameters(self, flow: str | None) -> Sequence[Parameter]:
        """Those of one flow, or with None those that all flows share."""
        return self.method.parameters(flow and self._as_known(flow)) if hasattr(self.method, "parameters") else ()

    def remark(self, flow: str) -> str:
        return self.method.remark(self._as_known(flow)) if isinstance(self.method, Remarking) else ""

    def choose(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> tuple[Choice, ...]:
        """The land to average over, and then the land to fall back on, in turn, where that has no data.

        That is the flow's own land (Maier et al. 2019), its ancestors', and all land. An observed flow is known only
        on the first.
        """
        variant = self.variant(flow)
        lands = [land_class for land_class in lineage(flow) if occurs(land_class)]
        choices = [Choice(variant, land_class, "occurs" if land_class == flow else "parent") for land_class in lands]
        if self.is_observed(flow):
            choices = choices[:1]
        else:
            choices = [*([] if by_region else choices), Choice(variant, None, "region")]
        if isinstance(self.method, Choosing):
            return tuple(map(self.method.chosen, choices))
        return tuple(choices)
