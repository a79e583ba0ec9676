"""Which indicators a pipeline asks for, with their options, flows and bases."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

from landfactor.config.schema import parse
from landfactor.errors import LandfactorError, Problems, about
from landfactor.flows import ef_class, family, find_class
from landfactor.indicators.calculation import Request
from landfactor.indicators.plugins import offered
from landfactor.indicators.protocol import Setup
from landfactor.indicators.registry import INDICATORS, find_indicator
from landfactor.pipeline.settings import Loaded, Pipeline
from landfactor.sources.quantities import QUANTITIES, Quantity

RESERVED = ("x", "y", "flow", "spatial_ref", "ecozone", "factor", "reference", "is_observed")  # among the maps


def _flows(pipeline: Pipeline, problems: Problems) -> list[str]:
    flows: list[str] = []
    for name in pipeline.flows or ():
        with problems.collect("flows"):
            try:
                found = find_class(name, pipeline.management_classes)
                flows += [found, *family(ef_class(found))]
            except LandfactorError as error:
                raise LandfactorError(f'{error} A name with a comma needs quotes, as in "forest, used".') from None
    return flows


def _request(loaded: Loaded, name: str, written: Mapping[str, Any], flows: list[str]) -> Request:
    pipeline = loaded.pipeline
    where = f"indicators.{name}"
    with about(where):
        declared = find_indicator(loaded.declared.get(name, name))
    options = parse(declared.options, {} if written.get(name) is None else written[name], where, loaded.folder)
    with about(where):
        return Request.of(
            declared, options, Setup(frozenset(pipeline.inputs), dict(pipeline) | {"indicators": written}), flows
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
    for name, request in requests.items():
        base = request.indicator.bases[0] if request.indicator.combination == "rate" else None
        if base in requests:
            requests[name] = replace(request, flows=requests[base].flows)
    _refuse_clashing_maps(requests, problems)
    return _in_order(requests)


def known_quantities(loaded: Loaded, requests: Mapping[str, Request], problems: Problems) -> dict[str, Quantity]:
    """The built-in inputs and those of the indicators. Other packages are asked only about a name that is left."""
    quantities = dict(QUANTITIES)
    for name, request in requests.items():
        for own, quantity in request.indicator.quantities.items():
            if quantities.setdefault(own, quantity) != quantity:
                problems.add(f'indicators.{name}: describes "{own}" unlike another indicator. Run them apart.')
    if not set(loaded.pipeline.inputs) <= set(quantities):
        for declaration in [*loaded.declared.values(), *offered()[0]]:
            quantities = {**getattr(declaration, "quantities", {}), **quantities}
    return quantities


def stated_options(request: Request) -> dict[str, Any]:
    """Those that the pipeline sets, as plain values and with absolute paths."""
    return request.options.model_dump(mode="json", exclude_unset=True)
