"""How one factor of a finished run came about, in words and arithmetic."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.flows.exchanges import parse_land_flow
from landfactor.flows.placed import Regeneration
from landfactor.geo.regions import country_code, country_names
from landfactor.runs.folder import Run, chosen_indicators, open_run, read_in_chunks, read_run_table
from landfactor.runs.places import find_location
from landfactor.runs.remedies import REMEDIES
from landfactor.sources.legends import zone_names


def _number(value: float) -> str:
    return f"{value + 0.0:.6g}"


def _operand(value: float) -> str:
    return f"({_number(value)})" if value < 0 else _number(value)


def _km2(area: float) -> str:
    return f"{area:,.0f} km2" if area >= 1000 else f"{area:.4g} km2"


def _block(heading: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {line}" for line in lines]
    return ["", heading, *indented] if indented else []


def _find_location(run: Run, written: str) -> str:
    known, region = run.record["area_km2"], run.record["region"]
    if found := find_location(run, written):
        return found
    if region["are_countries"] and (code := country_code(written)):
        raise LandfactorError(f"{run.path}: does not cover {country_names(code)[0]}. It has {listing(known)}.")
    names = [country_names(code)[0] for code in known if region["are_countries"] and code != region["overall"]]
    raise LandfactorError(f'{run.path}: has no location "{written}". {suggestion(written, [*known, *names])}')


@dataclass(frozen=True)
class _Question:
    run: Run
    location: str
    kind: str
    flow: str

    def _rows(self, file: str, *columns: str) -> list[dict[Any, Any]]:
        """A table's rows for this location and flow."""
        found = []
        for rows in read_in_chunks(self.run.path / file, ["indicator", "location", "flow", *columns]):
            found += rows[(rows.location == self.location) & (rows.flow == self.flow)].to_dict("records")
        return found

    @cached_property
    def factors(self) -> dict[tuple[str, str], dict[str, Any]]:
        rows = self._rows("factors.csv", "kind", "value", "area_km2", "p05", "p95", "std", "basis", "coverage")
        return {(row["indicator"], row["kind"]): row for row in rows}

    @cached_property
    def qualities(self) -> dict[str, dict[str, Any]]:
        return {row["indicator"]: row for row in self._rows("qualities.csv", "land", "reference", "current")}

    @cached_property
    def reasons(self) -> dict[str, str]:
        return {row["indicator"]: row["reason"] for row in self._rows("missing.csv", "reason")}

    @cached_property
    def _all_parameters(self) -> pd.DataFrame:
        columns = ("indicator", "flow", "parameter", "setting", "unit", "source", "status")
        return read_run_table(self.run.path / "parameters.csv", columns)

    def described(self, name: str) -> dict[str, Any]:
        return self.run.record["indicators"][name]

    def parameters(self, name: str) -> pd.DataFrame:
        """Those of all flows and of this one, without the rows of other locations and of zones that this one lacks."""
        rows = self._all_parameters
        rows = rows[(rows.indicator == name) & rows.flow.isin(["", self.flow])]
        return rows[rows.parameter.map(self._holds_here).astype(bool)]

    @cached_property
    def _zones_elsewhere(self) -> set[str]:
        path = self.run.path / "zones.csv"
        if not path.exists():  # the first release wrote none
            return set()
        rows = read_run_table(path, ("location", "input", "zone"))
        is_overall = self.location == self.run.record["region"]["overall"]
        own = set(rows.zone if is_overall else rows.zone[rows.location == self.location])
        own |= {zone.replace("polar", "boreal") for zone in own}  # whose factors they take
        return {zone for name in set(rows.input) for zone in zone_names(name)} - own

    def _holds_here(self, parameter: str) -> bool:
        """A parameter's name ends with what it holds for, as in "factor (no_tillage, boreal_dry)"."""
        _, _, keys = parameter.removesuffix(")").partition(" (")
        if keys in self.run.record["area_km2"]:
            return self.location in (keys, self.run.record["region"]["overall"])
        return self._zones_elsewhere.isdisjoint(keys.split(", "))


def _difference(question: _Question, name: str) -> Iterator[str]:
    described, value = question.described(name), question.factors[name, "occupation"]["value"]
    unit = described["unit"]
    if described["is_relative"]:
        if not described["combination"]:
            yield f"occupation = {_number(value)} {unit}, from values that are already relative to the reference"
        return
    if name not in question.qualities:
        raise LandfactorError(f"{question.run.path / 'qualities.csv'}: was changed. Run the pipeline again.")
    quality, order = question.qualities[name], ["reference", "current"][:: -1 if described["more_is_worse"] else 1]
    yield f"reference quality = {_number(quality['reference'])} {unit}"
    yield f"current quality = {_number(quality['current'])} {unit}" + " (more is worse)" * described["more_is_worse"]
    operands = " - ".join(_operand(quality[side]) for side in order)
    yield f"occupation = {' - '.join(order)} = {operands} = {_number(value)} {unit}"


def _index_parts(question: _Question, name: str) -> Iterator[str]:
    described, row = question.described(name), question.factors[name, "occupation"]
    parameters = question.parameters(name)
    cutoffs = dict(zip(parameters.parameter, parameters.setting))
    yield "Each part is 100 x its occupation factor, clipped to its p5 and p95, / p95:"
    for base in described["bases"]:
        low, high = (cutoffs[f"{bound} of {base}"] for bound in ("p5", "p95"))
        factor = _number(question.factors[base, "occupation"]["value"])
        weight = f" x weight {_number(row[f'weight_{base}'])}" if pd.notna(row.get(f"weight_{base}")) else ""
        yield f"  {base}: 100 x clip({factor}, {low}, {high}) / {high}{weight} = {_number(row[f'from_{base}'])}"
    points = " + ".join(_operand(row[f"from_{base}"]) for base in described["bases"])
    yield f"occupation = {points} = {_number(row['value'])} {described['unit']}"


def _valuation(question: _Question, name: str) -> Iterator[str]:
    described, rates = question.described(name), question.parameters(name)
    (base,) = described["bases"]
    if len(rates) == 1 and (base, "occupation") in question.factors:
        rate, factor = rates.iloc[0], _operand(question.factors[base, "occupation"]["value"])
        yield (
            f"which is {base} x {rate.parameter} = {factor} {question.described(base)['unit']} x "
            f"{rate.setting} {rate.unit}"
        )
    else:
        yield f"which is the mean of {base} x the rate of the location that each pixel lies in"


def _parts(question: _Question, name: str) -> Iterator[str]:
    for base in question.described(name)["bases"]:
        if row := question.factors.get((base, "occupation")):
            yield f"made from {base} = {_number(row['value'])} {question.described(base)['unit']}"


_MADE_FROM_OTHERS = {"index": _index_parts, "rate": _valuation}


def _arithmetic(question: _Question, name: str) -> Iterator[str]:
    described, occupation = question.described(name), question.factors[name, "occupation"]["value"]
    yield from _difference(question, name)
    if described["bases"]:
        yield from _MADE_FROM_OTHERS.get(described["combination"], _parts)(question, name)
    if question.kind != "occupation":
        sign, value = "-" * (question.kind == "from"), _number(question.factors[name, question.kind]["value"])
        regeneration = Regeneration.from_records(question.run.record["regeneration"])
        years = _number(regeneration.years(question.location, question.flow))
        if question.run.record["settings"]["transformation"] == "permanent":
            formula = f"{sign}occupation, as the change is permanent"
        else:
            formula = f"{sign}0.5 x regeneration time x occupation = {sign}0.5 x {years} yr x {_operand(occupation)}"
        yield f"{question.kind} = {formula} = {value} {described['transformation_unit']}"


def _land(question: _Question, name: str) -> Iterator[str]:
    row, unit = question.factors[name, "occupation"], question.described(name)["unit"]
    land, record = question.qualities.get(name, {}).get("land"), question.run.record
    if row["basis"] == "occurs":
        yield f'occurs: the land mapped as "{question.flow}" or a descendant'
    elif row["basis"] == "parent":
        yield f'parent: too little or no land with data is mapped as "{question.flow}", so its ancestor "{land}"'
    elif record["settings"]["weighting"] == "region":
        yield "region: all the location's land, as the pipeline's weighting asks"
    elif "land_use" not in record["inputs"]:
        yield "region: all the location's land, as the run has no land_use map"
    else:
        yield "region: all the location's land, as too little or none with data is mapped as this class or an ancestor"
    whole = _km2(record["area_km2"][question.location])
    yield f"{_km2(row['area_km2'])} have a value (coverage {row['coverage']:.1%}); the location has {whole}"
    yield (
        f"occupation factors of its pixels: 5 to 95% from {row['p05']:.4g} to {row['p95']:.4g}, "
        f"standard deviation {row['std']:.4g} {unit}"
    )


def _range(question: _Question, name: str) -> Iterator[str]:
    row = question.factors[name, question.kind]
    unit = question.described(name)["unit" if question.kind == "occupation" else "transformation_unit"]
    low, high = row.get("ci95_low", 0), row.get("ci95_high", 0)
    if low < high:
        yield f"95% interval from the parameters' errors: {low:.4g} to {high:.4g} {unit}"
        if low <= 0 <= high:
            yield "It includes zero, so even the sign of this factor is uncertain."


def _references(question: _Question, name: str) -> Iterator[str]:
    table = question.described(name)["reference_table"]
    region = question.run.record["region"]
    if table is None:
        return
    if region["are_countries"] and question.location == region["overall"]:
        yield f"each country has its own: see {table['file']}"
        return
    columns = ("location", "ecozone", "source", "applied_km2", *table["columns"])
    rows = read_run_table(question.run.path / table["file"], columns)
    if region["are_countries"]:
        rows = rows[rows.location == question.location]
    for row in rows[rows.applied_km2 > 0].to_dict("records"):
        surface = [
            f"{label} {_shown(row[column])} {unit}".strip() for column, (label, unit) in table["columns"].items()
        ]
        yield f"ecozone {row['ecozone']:.0f}: {', '.join(surface)} ({row['source']})"


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _parameters(question: _Question, name: str) -> Iterator[str]:
    for (source, status), rows in question.parameters(name).groupby(["source", "status"], sort=False):
        yield f"[{status}] {source}"
        for row in rows.itertuples():
            yield f"  {row.parameter} = {row.setting}" + ("" if row.unit in ("", "1") else f" (unit: {row.unit})")


def _inputs(question: _Question, name: str) -> Iterator[str]:
    described, inputs = question.described(name), question.run.record["inputs"]
    # The land-use map decides the averaging even where the model does not read it.
    for used in dict.fromkeys([*described["inputs"], *(["land_use"] if "land_use" in inputs else [])]):
        found = inputs[used]
        if "value" in found:
            source = f"constant {found['value']} {found.get('units') or ''}".rstrip()
        else:
            source = listing((file["path"] for file in found["files"]), 2)
        notes = ["GENERATED" * found["generated"], source, found.get("variable"), found.get("citation")]
        yield f"{used}: {'; '.join(str(note) for note in notes if note)}"
    yield from (f"{what} is {how}" for what, how in described["derivation"].items() if how != "given")


def _answer(question: _Question, name: str) -> list[str]:
    described, row = question.described(name), question.factors.get((name, question.kind))
    heading = f"{described['title']} ({name}): "
    if question.flow not in described["flows"]:
        return [heading + "not computed for this flow. Add the class to the pipeline's flows."]
    if row is None:
        if name not in question.reasons:
            raise LandfactorError(f"{question.run.path / 'factors.csv'}: lacks this row. Run the pipeline again.")
        reason = question.reasons[name]
        lacking = [base for base in described["bases"] if base in question.reasons]
        why = [REMEDIES.get(reason, reason), *(f"Its part {base} has no factor either." for base in lacking)]
        return [f"{heading}no factor ({reason})", *_block("Why", why), *_block("Inputs", _inputs(question, name))]
    value = row["value"]
    if question.kind == "occupation":
        verdict = "worse than" if value > 0 else "better than" if value < 0 else "the same as"
        customary = f"{_number(value * described['customary_scale'])} {described['customary_unit']}"
        heading += f"{_number(value)} {described['unit']} = {customary}, {verdict} the reference"
    else:
        heading += f"{_number(value)} {described['transformation_unit']}"
    return [
        heading,
        *_block("Arithmetic, on means weighted by area", _arithmetic(question, name)),
        *_block("Remark", filter(None, [row.get("remark")])),
        *_block("Uncertainty", _range(question, name)),
        *_block("Land", _land(question, name)),
        *_block("Reference surface", _references(question, name)),
        *_block("Parameters", _parameters(question, name)),
        *_block("Inputs", _inputs(question, name)),
        *_block("Method", [described["citation"], *described["limits"]]),
    ]


def explain(run: str | Path | Run, location: str, flow: str, *, indicator: str | None = None) -> str:
    """How a factor came about, or why there is none, as text to print.

    `location` is a code, a country's name or one's own id. `flow` is a land class, with `to` or `from` in front
    for a transformation. Without `indicator`, all the run's are explained.
    """
    run = open_run(run)
    names = chosen_indicators(run, indicator)
    question = _Question(run, _find_location(run, str(location)), *parse_land_flow(str(flow).strip(), run.flows))
    computed = dict.fromkeys(known for name in names for known in question.described(name)["flows"])
    if question.flow not in computed:
        quoted = listing(f'"{known}"' for known in computed)
        raise LandfactorError(
            f'{run.path}: "{question.flow}" was not computed for {listing(names)}. Add it to the pipeline\'s flows, '
            f"or ask for one of: {quoted}."
        )
    lines = [f"{run.record['name']}: {question.location}, {question.kind}: {question.flow}"]
    if run.record["illustrative"]:
        lines.append("ILLUSTRATIVE: some inputs are generated. Do not use these results in an LCA.")
    for name in names:
        heading, *details = _answer(question, name)
        lines += ["", heading, "=" * min(len(heading), 100), *details]
    if len(run.record["warnings"]) > run.record["illustrative"]:  # being illustrative is one, and is said above
        lines += ["", "The run gave warnings: see report.html."]
    return "\n".join(lines)
