"""An indicator as one run asks for it: first a request, and with its method a calculation."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from landfactor.errors import LandfactorError, Problems
from landfactor.flows import family, land_classes, lineage
from landfactor.indicators.method import Choice, Choosing, Method, Observing, Parameter, Simulating, Simulation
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
        in_order = tuple(flow for flow in land_classes() if flow in chosen)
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
        return frozenset(filter(self.method.is_observed, land_classes()))

    def with_method(self, method: Method) -> "Calculation":
        return replace(self, method=method)

    def variant(self, flow: str) -> Hashable:
        """Flows with equal variants share one map."""
        return self.method.variant(flow) if hasattr(self.method, "variant") else flow

    def is_observed(self, flow: str) -> bool:
        return flow in self._observed

    def parameters(self, flow: str | None) -> Sequence[Parameter]:
        """Those of one flow, or with None those that all flows share."""
        return self.method.parameters(flow) if hasattr(self.method, "parameters") else ()

    def choose(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> Choice | None:
        usual = self._usual_choice(flow, occurs, by_region)
        return self.method.chosen(flow, usual) if isinstance(self.method, Choosing) else usual

    def _usual_choice(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> Choice | None:
        """The flow's own land (Maier et al. 2019), or else its nearest ancestor's, or else all land."""
        is_observed = self.is_observed(flow)
        if is_observed or not by_region:
            for land_class in lineage(flow):
                if occurs(land_class):
                    return Choice(self.variant(flow), land_class, "occurs" if land_class == flow else "parent")
        return None if is_observed else Choice(self.variant(flow), None, "region")
