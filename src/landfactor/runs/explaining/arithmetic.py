"""The sums that lead to one factor."""

from collections.abc import Iterator

import pandas as pd

from landfactor.errors import LandfactorError
from landfactor.flows import MIXED_FLOWS, USED_LAND, USED_LAND_OF_ALL, all_classes, lands_of
from landfactor.flows.placed import Regeneration
from landfactor.runs.explaining.question import Question, km2, number, operand


def _difference(question: Question, name: str, kind: str) -> Iterator[str]:
    """`kind` is that of the factor which is reference - current."""
    described = question.described(name)
    value = question.factors[name, kind]["value"]
    unit = described["unit"]
    if described["is_relative"]:
        if not described["combination"]:
            yield f"{kind} = {number(value)} {unit}, from values that are already relative to the reference"
        return
    if name not in question.qualities:
        raise LandfactorError(f"{question.run.path / 'qualities.csv'}: was changed. Run the pipeline again.")
    quality = question.qualities[name]
    order = ["current", "reference"] if described["more_is_worse"] else ["reference", "current"]
    yield f"reference quality = {number(quality['reference'])} {unit}"
    yield f"current quality = {number(quality['current'])} {unit}" + " (more is worse)" * described["more_is_worse"]
    operands = " - ".join(operand(quality[side]) for side in order)
    yield f"{kind} = {' - '.join(order)} = {operands} = {number(value)} {unit}"


def _index_parts(question: Question, name: str) -> Iterator[str]:
    described, row = question.described(name), question.factors[name, "occupation"]
    parameters = question.parameters(name)
    cutoffs = dict(zip(parameters.parameter, parameters.setting))
    yield "Each part is 100 x its occupation factor, clipped to its p5 and p95, / p95:"
    for base in described["bases"]:
        low, high = (cutoffs[f"{bound} of {base}"] for bound in ("p5", "p95"))
        factor = number(question.factors[base, "occupation"]["value"])
        weight = f" x weight {number(row[f'weight_{base}'])}" if pd.notna(row.get(f"weight_{base}")) else ""
        yield f"  {base}: 100 x clip({factor}, {low}, {high}) / {high}{weight} = {number(row[f'from_{base}'])}"
    points = " + ".join(operand(row[f"from_{base}"]) for base in described["bases"])
    yield f"occupation = {points} = {number(row['value'])} {described['unit']}"


def _valuation(question: Question, name: str) -> Iterator[str]:
    described, rates = question.described(name), question.parameters(name)
    (base,) = described["bases"]
    if len(rates) == 1 and (base, "occupation") in question.factors:
        rate, factor = rates.iloc[0], operand(question.factors[base, "occupation"]["value"])
        yield (
            f"which is {base} x {rate.parameter} = {factor} {question.described(base)['unit']} x "
            f"{rate.setting} {rate.unit}"
        )
    else:
        yield f"which is the mean of {base} x the rate of the location that each pixel lies in"


def _parts(question: Question, name: str) -> Iterator[str]:
    for base in question.described(name)["bases"]:
        if row := question.factors.get((base, "occupation")):
            yield f"made from {base} = {number(row['value'])} {question.described(base)['unit']}"


_MADE_FROM_OTHERS = {"index": _index_parts, "rate": _valuation}


def _has_own_land(question: Question, name: str) -> bool:
    """Whether the transformation is a mean over the same land as the occupation."""
    return question.land_of(name) == question.qualities.get(name, {}).get("land")


def _mix(question: Question, name: str) -> Iterator[str]:
    if question.land_of(name) == USED_LAND_OF_ALL:
        yield "to = the mean of the used classes' to, weighted by their area in all locations, as none is mapped here"
        return
    classes = question.to_of_mapped_classes(name)
    computed = question.described(name)["flows"]
    yield "to = the mean of the mapped classes' to, weighted by their area:"
    for land_class, row in classes.to_dict("index").items():
        if question.flow != MIXED_FLOWS[0] and USED_LAND not in lands_of(land_class):
            continue
        if land_class not in computed:
            term = ", whose factor is not among the run's flows"
        elif land_class not in MIXED_FLOWS and pd.notna(row["value"]):
            term = f" x {operand(row['value'])}"
        else:
            term = (
                " x 0, as natural land without a factor" if all_classes()[land_class].use == "natural" else ", left out"
            )
        yield f"  {land_class}: {km2(row['area_km2'])}{term}"


def _from_occupation(question: Question, name: str, sign: str) -> str:
    """The right side of the equation, for an indicator whose `to` follows from its occupation factor."""
    record = question.run.record
    described = question.described(name)
    is_own = _has_own_land(question, name)
    factor = "occupation" if is_own else "the mean occupation factor of the land below"
    if record["settings"]["transformation"] == "permanent":
        return f"{sign}{factor}, as the change is permanent"
    regeneration = Regeneration.from_records(record["regeneration"])
    if name in question.transformations:
        years = 2 * question.transformations[name]["scale"]
    else:
        years = regeneration.years(question.location, question.flow)
    if regeneration.depends_on_ecozone and described["combination"] != "index":
        return f"{sign}the mean of each pixel's 0.5 x regeneration time ({number(years)} yr on average) x occupation"
    if years == 0 or (is_own and described["combination"] != "index"):
        mean = question.factors[name, "occupation"]["value"]
    else:
        mean = question.factors[name, "to"]["value"] / (0.5 * years)
    return f"{sign}0.5 x regeneration time x {factor} = {sign}0.5 x {number(years)} yr x {operand(mean)}"


def _of_occupation(question: Question, name: str) -> Iterator[str]:
    described = question.described(name)
    yield from _difference(question, name, "occupation")
    if described["bases"]:
        yield from _MADE_FROM_OTHERS.get(described["combination"] or "", _parts)(question, name)


def arithmetic(question: Question, name: str) -> Iterator[str]:
    described = question.described(name)
    if question.kind == "occupation":
        yield from _of_occupation(question, name)
        return
    row = question.factors[name, question.kind]
    sign = "-" * (question.kind == "from")
    result = f"{number(row['value'])} {described['transformation_unit']}"
    if row["basis"] == "mix":
        yield from _mix(question, name)
        yield f"{question.kind} = {sign}that mean = {result}"
    elif "occupation" not in described["kinds"]:
        yield from _difference(question, name, "to")
        yield from [f"from = -to = {result}"] if sign else []
    elif described["gives_own_to"]:
        yield f"{question.kind} = {sign}the mean of the method's own transformation factors = {result}"
        yield "The run's regeneration times do not apply to it."
    else:
        if _has_own_land(question, name):
            yield from _of_occupation(question, name)
        elif described["combination"] == "index":
            points = ", ".join(f"{base} {number(row[f'from_{base}'])}" for base in described["bases"])
            yield f"Its parts are {points}."
        yield f"{question.kind} = {_from_occupation(question, name, sign)} = {result}"
