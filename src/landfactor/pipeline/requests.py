"""Which indicators a pipeline asks for, with their options, flows and bases."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

from landfactor.config.schema import parse
from landfactor.errors import LandfactorError, Problems, about, listing, warn
from landfactor.flows import ef_class, family, find_class
from landfactor.indicators.calculation import Request
from landfactor.indicators.plugins import offered
from landfactor.indicators.protocol import Indicator, Options, Setup
from landfactor.indicators.registry import INDICATORS, find_indicator
from landfactor.pipeline.settings import AveragingKeys, Loaded, Pipeline
from landfactor.pipeline.versions import AVERAGING_KEYS, averaging_rules, defaults_of
from landfactor.sources.quantities import QUANTITIES, Quantity

RESERVED = ("x", "y", "flow", "spatial_ref", "ecozone", "factor", "reference", "is_observed")  # among the maps


def _flows(pipeline: Pipeline, problems: Problems) -> list[str]:
    flows: list[str] = []
    for name in pipeline.flows or ():
        with problems.collect("flows"):
            try:
                flow = find_class(name, pipeline.management_classes)
                flows += [flow, *family(ef_class(flow))]
            except LandfactorError as error:
                raise LandfactorError(f'{error} A name with a comma needs quotes, as in "forest, used".') from None
    return flows


def _options_and_keys(loaded: Loaded, declared: Indicator, written: Any) -> tuple[Options, dict[str, str]]:
    """An indicator's options, with its version's defaults; and the keys of averaging that stand among them."""
    where = f"indicators.{declared.name}"
    keys = {}
    if isinstance(written, Mapping):
        keys = {key: written[key] for key in AVERAGING_KEYS if key in written.keys() - declared.options.model_fields}
        written = {key: value for key, value in written.items() if key not in keys}
    options = parse(declared.options, {} if written is None else written, where, loaded.folder)
    stated = options.model_fields_set
    defaults = defaults_of(declared.name, loaded.pipeline.version)
    if unstated := {key: value for key, value in defaults.items() if key not in stated}:
        options = options.model_construct(stated, **dict(options) | unstated)  # which keeps them unstated
    return options, parse(AveragingKeys, keys, where).model_dump(exclude_none=True)


def _refuse_idle_keys(indicator: Indicator, keys: Mapping[str, str]) -> None:
    if keys and indicator.combination == "rate":
        raise LandfactorError(f"is averaged as {indicator.bases[0]} is. Move {listing(keys)} there.")
    if indicator.needs_one_land and (keys.get("transformation_land") == "own" or keys.get("unspecified") == "ef"):
        raise LandfactorError(
            "its reference only cancels on one land, so it takes neither transformation_land: own nor unspecified: ef. "
            "Remove them."
        )


def _request(loaded: Loaded, name: str, written: Mapping[str, Any], flows: list[str]) -> Request:
    pipeline = loaded.pipeline
    where = f"indicators.{name}"
    with about(where):
        declared = find_indicator(loaded.declared.get(name, name))
    options, keys = _options_and_keys(loaded, declared, written.get(name))
    setup = Setup(
        given=frozenset(pipeline.inputs),
        settings=dict(pipeline) | {"indicators": written},
        options_of=lambda other: _options_and_keys(loaded, other, written.get(other.name))[0],
    )
    with about(where):
        request = Request.of(declared, options, setup, flows)
        _refuse_idle_keys(request.indicator, keys)
    return replace(request, averaging=averaging_rules(pipeline, request.indicator, keys), stated_averaging=keys)


def _tied_to_each_other(pipeline: Pipeline, requests: dict[str, Request]) -> dict[str, Request]:
    """A rate follows its base. An index is taken on its parts' means, so they follow it, but for what they state."""
    tied = dict(requests)
    for name, request in requests.items():
        bases = [base for base in request.indicator.bases if base in requests]
        if request.indicator.combination == "rate" and bases:
            tied[name] = replace(request, flows=requests[bases[0]].flows, averaging=requests[bases[0]].averaging)
        for part in bases if request.indicator.combination == "index" else ():
            keys = {**request.stated_averaging, **requests[part].stated_averaging}
            tied[part] = replace(requests[part], averaging=averaging_rules(pipeline, request.indicator, keys))
    return tied


def warn_of_parts_on_other_land(requests: Mapping[str, Request]) -> None:
    for name, request in requests.items():
        parts = request.indicator.bases if request.indicator.combination == "index" else ()
        if apart := [part for part in parts if part in requests and requests[part].averaging != request.averaging]:
            warn(
                f"{name}: its parts are averaged by different rules, because of the keys under {listing(apart)}. Its "
                "basis and area do not show this. State the keys for the index, and its parts take them too."
            )


def _in_order(requests: Mapping[str, Request]) -> dict[str, Request]:
    """The built-in order, then the pipeline's; but no indicator comes before its bases."""
    ordered: dict[str, Request] = {}
    for name in [*(name for name in INDICATORS if name in requests), *requests]:
        needs = TopologicalSorter({name: requests[name].indicator.bases})
        ordered |= {needed: requests[needed] for needed in needs.static_order() if needed in requests}
    return ordered


def _refuse_clashing_maps(requests: Mapping[str, Request], problems: Problems) -> None:
    variables = Counter(RESERVED)
    for name, request in requests.items():
        variables.update([name, f"{name}_reference", f"{name}_current", *request.indicator.layers])
    for variable, count in variables.items():
        if count > 1:
            problems.add(f'indicators: two maps would be called "{variable}". Rename an indicator or a layer.')


def read_requests(loaded: Loaded, problems: Problems, options_of_bases: Mapping[str, Any]) -> dict[str, Request]:
    flows = _flows(loaded.pipeline, problems)
    requests = {}
    written = {**options_of_bases, **loaded.pipeline.indicators}
    names = list(loaded.pipeline.indicators)
    for name in names:  # which grows, as bases are added
        with problems.collect():
            requests[name] = _request(loaded, name, written, flows)
            names += [base for base in requests[name].indicator.bases if base not in names]
    _refuse_clashing_maps(requests, problems)
    return _in_order(_tied_to_each_other(loaded.pipeline, requests))


def known_quantities(loaded: Loaded, requests: Mapping[str, Request], problems: Problems) -> dict[str, Quantity]:
    """The built-in inputs and those of the indicators. Other packages are asked only about a name that is left."""
    quantities = dict(QUANTITIES)
    for name, request in requests.items():
        for input_name, quantity in request.indicator.quantities.items():
            if quantities.setdefault(input_name, quantity) != quantity:
                problems.add(f'indicators.{name}: describes "{input_name}" unlike another indicator. Run them apart.')
    if not set(loaded.pipeline.inputs) <= set(quantities):
        for declaration in [*loaded.declared.values(), *offered()]:
            quantities = {**getattr(declaration, "quantities", {}), **quantities}
    return quantities


def stated_options(request: Request) -> dict[str, Any]:
    """The options that the pipeline sets, as plain values and with absolute paths."""
    return request.options.model_dump(mode="json", exclude_unset=True) | dict(request.stated_averaging)
