"""How one factor of a finished run came about, in words and arithmetic."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.flows.exchanges import parse_land_flow
from landfactor.geo.places import EVERYWHERE, countries_of, sources_of
from landfactor.geo.regions import country_code, country_names
from landfactor.runs.explaining.arithmetic import arithmetic
from landfactor.runs.explaining.land import land
from landfactor.runs.explaining.question import Question, number
from landfactor.runs.folder import Run, chosen_indicators, open_run, read_run_table
from landfactor.runs.places import are_named, code_in, code_named, find_location, located, whole_region
from landfactor.runs.remedies import REMEDIES


def _block(heading: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {line}" for line in lines]
    return ["", heading, *indented] if indented else []


def _whose_factors(run: Run, code: str) -> str | None:
    """The end of a message on a place that is no location of the run, if it is one that `score` knows."""
    if code in EVERYWHERE:
        return f", which takes the run's own mean, {whole_region(run)}. Ask for that."
    for source in sources_of(code, located(run)):
        if source.rule == "own":
            return f". Write {code}."
        if len(source.locations) == 1:
            return f", which takes the factors of {source.locations[0]}. Ask for that."
        return f". {code} takes the mean of its countries, by area: {listing(source.locations)}. Ask for one of them."
    if are_named(run) and (countries := countries_of(code)):
        return f", and does not cover {listing(countries)}. It has {listing(located(run))}."
    return None


def _find_location(run: Run, written: str) -> str:
    if location := find_location(run, written):
        return location
    known = located(run)
    if are_named(run) and (code := country_code(written)):
        raise LandfactorError(f"{run.label}: does not cover {country_names(code)[0]}. It has {listing(known)}.")
    if why := _whose_factors(run, code_named(run, written) or code_in(run, written)):
        raise LandfactorError(f'{run.label}: has no location "{written}"{why}')
    names = [country_names(code)[0] for code, country in known.items() if code == country]
    raise LandfactorError(f'{run.label}: has no location "{written}". {suggestion(written, [*known, *names])}')


def _range(question: Question, name: str) -> Iterator[str]:
    row = question.factors[name, question.kind]
    unit = question.described(name)["unit" if question.kind == "occupation" else "transformation_unit"]
    low, high = row.get("ci95_low", 0), row.get("ci95_high", 0)
    if low < high:
        yield f"95% interval from the parameters' errors: {low:.4g} to {high:.4g} {unit}"
        if low <= 0 <= high:
            yield "It includes zero, so even the sign of this factor is uncertain."
    elif row["basis"] == "mix":
        yield "A mix has no range."


def _references(question: Question, name: str) -> Iterator[str]:
    table = question.described(name)["reference_table"]
    if table is None:
        return
    columns = ("location", "ecozone", "source", "applied_km2", *table["columns"])
    rows = read_run_table(question.run.path / table["file"], columns)
    if rows.location.nunique() > 1:
        rows = rows[rows.location == located(question.run)[question.location]]
    if rows.empty:
        yield f"each country has its own: see {table['file']}"
    for row in rows[rows.applied_km2 > 0].to_dict("records"):
        surface = [
            f"{label} {_shown(row[column])} {unit}".strip() for column, (label, unit) in table["columns"].items()
        ]
        yield f"ecozone {row['ecozone']:.0f}: {', '.join(surface)} ({row['source']})"


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _parameters(question: Question, name: str) -> Iterator[str]:
    for (source, status), rows in question.parameters(name).groupby(["source", "status"], sort=False):
        yield f"[{status}] {source}"
        for row in rows.itertuples():
            yield f"  {row.parameter} = {row.setting}" + ("" if row.unit in ("", "1") else f" (unit: {row.unit})")


def _inputs(question: Question, name: str) -> Iterator[str]:
    described, inputs = question.described(name), question.run.record["inputs"]
    # The land-use map decides the averaging even where the model does not read it.
    for used in dict.fromkeys([*described["inputs"], *(["land_use"] if "land_use" in inputs else [])]):
        found = inputs[used]
        if "value" in found:
            source = f"constant {found['value']} {found.get('units') or ''}".rstrip()
        else:
            source = listing(dict.fromkeys(file["path"] for file in found["files"]), 2)
        notes = ["GENERATED" * found["generated"], source, found.get("variable"), found.get("citation")]
        yield f"{used}: {'; '.join(str(note) for note in notes if note)}"
    for what, how in described["derivation"].items():
        if how != "given" and what != "soc_current":  # which no map stands in for: the flow's own factors give it
            yield f"{what} is {how}"


def _answer(question: Question, name: str) -> list[str]:
    described, row = question.described(name), question.factors.get((name, question.kind))
    heading = f"{described['title']} ({name}): "
    if question.flow not in described["flows"]:
        return [heading + "not computed for this flow. Add the class to the pipeline's flows."]
    if question.kind not in described["kinds"]:
        has = "an occupation factor" if "occupation" in described["kinds"] else "transformation factors (to and from)"
        return [f"{heading}no factor, since this indicator has only {has}."]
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
        customary = f"{number(value * described['customary_scale'])} {described['customary_unit']}"
        in_units = dict.fromkeys([f"{number(value)} {described['unit']}", customary])
        heading += f"{' = '.join(in_units)}, {verdict} the reference"
    else:
        heading += f"{number(value)} {described['transformation_unit']}"
    return [
        heading,
        *_block("Arithmetic, on means weighted by area", arithmetic(question, name)),
        *_block("Remark", filter(None, [row.get("remark")])),
        *_block("Uncertainty", _range(question, name)),
        *_block("Land", land(question, name)),
        *_block("Reference surface", _references(question, name)),
        *_block("Parameters", _parameters(question, name)),
        *_block("Inputs", _inputs(question, name)),
        *_block("Method", filter(None, [described["summary"], described["citation"], *described["limits"]])),
    ]


def explain(run: str | Path | Run, location: str, flow: str, *, indicator: str | None = None) -> str:
    """How a factor came about, or why there is none, as text to print.

    `location` is a code, a country's name or one's own id. `flow` is a land class, with `to` or `from` in front
    for a transformation. Without `indicator`, all the run's are explained.
    """
    run = open_run(run)
    names = chosen_indicators(run, indicator)
    question = Question(run, _find_location(run, str(location)), *parse_land_flow(str(flow).strip(), run.flows))
    computed = dict.fromkeys(known for name in names for known in question.described(name)["flows"])
    if question.flow not in computed:
        quoted = listing(f'"{known}"' for known in computed)
        raise LandfactorError(
            f'{run.label}: "{question.flow}" was not computed for {listing(names)}. Add it to the pipeline\'s flows, '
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
