"""An indicator as one run asks for it: first a request, and with its method a calculation."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from landfactor.errors import LandfactorError, Problems
from landfactor.flows import MIXED_FLOWS, USED_LAND, all_classes, ef_class, family, land_classes, lineage
from landfactor.indicators.method import Choice, Method, Parameter, Simulation
from landfactor.indicators.protocol import AveragingRules, Indicator, Options, Setup, as_alternatives
from landfactor.indicators.steps import Steps, refuse_misspelt_steps
from landfactor.sources.products import PREFIX as OF_PRODUCT


@dataclass(frozen=True)
class Request:
    """All that is known before any input is opened."""

    indicator: Indicator  # adapted to the options
    options: Options
    flows: tuple[str, ...]
    uses: tuple[str, ...]  # names of inputs
    derivation: Mapping[str, str]  # an input that has alternatives -> where it came from
    lacking: tuple[str, ...]  # a problem for each input that the pipeline does not give
    averaging: AveragingRules | None = None  # None is the pipeline's
    stated_averaging: Mapping[str, str] = field(default_factory=dict)  # the keys that stand among its own options
    further_flows: tuple[str, ...] = ()  # mapped classes that get no rows, but whose `to` goes into a mix

    def mixes_any_under(self, unspecified: str) -> bool:
        """Whether, with this value of the key `unspecified`, one of its flows is a mix."""
        is_asked_for = "transformation" in self.indicator.kinds and not set(self.flows).isdisjoint(MIXED_FLOWS)
        return unspecified == "mix" and is_asked_for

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
        wanted_flows = flows or by_default or land_classes()
        in_order = tuple(flow for flow in all_classes() if flow in wanted_flows)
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
        refuse_misspelt_steps(self.method)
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
    def steps(self) -> Steps:
        return Steps.of(self.method)

    @property
    def simulation(self) -> Simulation | None:
        return self.steps.simulation

    @cached_property
    def _observed(self) -> frozenset[str]:
        if not self.steps.is_observed:
            return frozenset()
        return frozenset(flow for flow in all_classes() if self.steps.is_observed(self._as_known(flow)))

    def _as_known(self, flow: str) -> str:
        return flow if self.indicator.knows_management else ef_class(flow)

    def with_method(self, method: Method) -> "Calculation":
        return replace(self, method=method)

    def variant(self, flow: str) -> Hashable:
        """The key of the flow's map. Flows with equal variants share one map."""
        known = self._as_known(flow)
        return self.steps.variant(known) if self.steps.variant else known

    def is_observed(self, flow: str) -> bool:
        return flow in self._observed

    def parameters(self, flow: str | None) -> Sequence[Parameter]:
        """Those of one flow, or with None those that all flows share."""
        return self.steps.parameters(flow and self._as_known(flow)) if self.steps.parameters else ()

    def remark(self, flow: str) -> str:
        return self.steps.remark(self._as_known(flow)) if self.steps.remark else ""

    def choose(self, flow: str, occurs: Callable[[str], bool], land: str) -> tuple[Choice, ...]:
        """The land to average over, and then the land to fall back on, in turn, where that has no data.

        A flow's `own` land is followed by its ancestors' (Maier et al. 2019). That and `used` land are followed by
        all land. A product's land has no fallback. An observed flow is known only on the first of its own, whatever
        `land` asks for.
        """
        stand_in = self.steps.stand_in(flow, occurs) if self.steps.stand_in else None
        variant = self.variant(flow) if stand_in is None else stand_in
        own = [Choice(variant, name, "occurs" if name == flow else "parent") for name in lineage(flow) if occurs(name)]
        if self.is_observed(flow) and stand_in is None:
            choices = own[:1]
        elif land.startswith(OF_PRODUCT):
            choices = [Choice(variant, land, "product")]
        else:
            used = [Choice(variant, USED_LAND, "used")] if occurs(USED_LAND) else []
            choices = [*{"own": own, "used": used, "region": []}[land], Choice(variant, None, "region")]
        if stand_in is not None:
            choices = [choice._replace(basis="reference") for choice in choices]
        return tuple(map(self.steps.chosen, choices) if self.steps.chosen else choices)

    def choose_for_occupation(
        self, rules: AveragingRules, flow: str, occurs: Callable[[str], bool]
    ) -> tuple[Choice, ...]:
        return self.choose(flow, occurs, "region" if rules.weighting == "region" else "own")

    def choose_for_transformation(
        self, rules: AveragingRules, flow: str, occurs: Callable[[str], bool]
    ) -> tuple[Choice, ...]:
        if rules.transformation_land == "own":
            return self.choose_for_occupation(rules, flow, occurs)
        return self.choose(flow, occurs, rules.transformation_land)
