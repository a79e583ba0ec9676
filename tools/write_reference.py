"""Write docs/reference.md and docs/commands.md from the declarations and the commands."""

import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer

from landfactor.cli import app
from landfactor.indicators.protocol import Indicator, as_alternatives
from landfactor.indicators.registry import INDICATORS
from landfactor.sources.legends import named_legends
from landfactor.sources.providers import CONVENTIONS
from landfactor.sources.quantities import QUANTITIES

DOCS = Path(__file__).parents[1] / "docs"
KINDS = {"map": "map", "seasonal": "map or series", "series": "series", "classes": "classes"}


def table(headings: list[str], rows: list[list[str]]) -> list[str]:
    return ["", *(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows)), ""]


def inputs() -> list[list[str]]:
    rows = []
    for name, quantity in QUANTITIES.items():
        limits = "{:g} to {:g}".format(*quantity.valid)
        if quantity.kind == "classes":
            limits = ", ".join(f"`{legend}`" for legend in named_legends(name))
        unit = "" if quantity.kind == "classes" else f"`{quantity.unit}`"
        rows.append([f"`{name}`", quantity.description, KINDS[quantity.kind], unit, limits])
    return rows


def options(indicator: Indicator) -> list[list[str]]:
    rows = []
    for name, field in indicator.options.model_fields.items():
        values = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        default = (
            "required" if field.is_required() else "" if field.default is None else f"`{json.dumps(field.default)}`"
        )
        choices = "".join(f"`{value}`, " for value in values).removesuffix(", ")
        rows.append([f"`{name}`", default.replace('"', ""), f"{choices}. {field.description}".removeprefix(". ")])
    return rows


def needs(indicator: Indicator) -> str:
    if indicator.inputs_help:
        return indicator.inputs_help
    described = []
    for need in as_alternatives(indicator.inputs):
        ways = ", or else ".join(" and ".join(f"`{name}`" for name in way) for way in need.ways if way)
        described.append(f"optionally {ways}" if () in need.ways else ways)
    return "; ".join(described)


def reference_page() -> str:
    lines = [
        "# Reference of inputs and indicators",
        "",
        "Written by `python tools/write_reference.py`; change the declarations, not this page.",
    ]
    lines += [
        "",
        "## Inputs",
        "",
        "Any unit of the same kind is converted. A value outside the valid range is counted and treated as missing.",
    ]
    lines += table(["Name", "Meaning", "Kind", "Working unit", "Valid range, or legends"], inputs())
    lines += ["## Conventions"]
    lines += table(["Name", "Meaning"], [[f"`{name}`", found.description] for name, found in CONVENTIONS.items()])
    lines += ["## Indicators", ""]
    for name, indicator in INDICATORS.items():
        lines += [f"### `{name}`", "", f"{indicator.title}, in {indicator.unit.name}. After {indicator.citation}.", ""]
        lines += [f"Inputs: {needs(indicator)}.", *table(["Option", "Default", "Meaning"], options(indicator))]
    return "\n".join(lines)


def parameter_row(parameter: Any) -> list[str]:
    is_option = parameter.param_type_name == "option"
    name = parameter.opts[0] if is_option else parameter.name.upper()
    default = "" if parameter.default in (None, False) else f"`{parameter.default}`"
    return [f"`{name}`", "required" if parameter.required else default, parameter.help or ""]


def commands_page() -> str:
    lines = [
        "# Commands",
        "",
        "Written by `python tools/write_reference.py`; change the commands, not this page.",
        "",
        "Each is also a function of the same name in Python. One that fails lists its problems and exits with 1.",
        "",
    ]
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## `landfactor {name}`", "", " ".join(command.help.split())]
        lines += table(["Argument or option", "Default", "Meaning"], [parameter_row(found) for found in command.params])
    return "\n".join(lines)


PAGES = {DOCS / "reference.md": reference_page, DOCS / "commands.md": commands_page}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), encoding="utf-8")
