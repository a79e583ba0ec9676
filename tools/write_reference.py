"""Write the pages of docs/ that follow from the code: the inputs and indicators, commands, classes and API."""

import inspect
import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer

import landfactor
from landfactor.cli import app
from landfactor.flows import land_classes
from landfactor.indicators.protocol import Indicator, as_alternatives
from landfactor.indicators.registry import INDICATORS
from landfactor.parameters import bundled
from landfactor.sources.legends import named_legends, zone_codes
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
        "[Classes and codes](classes.md) lists what a class map can hold.",
    ]
    lines += table(["Name", "Meaning", "Kind", "Working unit", "Valid range, or legends"], inputs())
    lines += ["## Conventions"]
    lines += table(["Name", "Meaning"], [[f"`{name}`", found.description] for name, found in CONVENTIONS.items()])
    lines += [
        "## Indicators",
        "",
        "The defaults are those of pipeline version 1, unless the meaning names another.",
        "",
    ]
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
    commands = typer.main.get_command(app).commands
    without_function = " and ".join(f"`{name}`" for name in commands if name not in landfactor.__all__)
    exception = f", except {without_function}" if without_function else ""
    lines = [
        "# Commands",
        "",
        "Written by `python tools/write_reference.py`; change the commands, not this page.",
        "",
        f"Each is also a [Python function](api.md) of the same name{exception}.",
        "A command that fails lists its problems and exits with 1.",
        "",
    ]
    for name, command in commands.items():
        lines += [f"## `landfactor {name}`", "", " ".join(command.help.split())]
        rows = [parameter_row(parameter) for parameter in command.params]
        lines += table(["Argument or option", "Default", "Meaning"], rows) if rows else [""]
    return "\n".join(lines)


def land_class_rows() -> list[list[str]]:
    ecoinvent = bundled("ecoinvent_flows").query("kind == 'occupation'")
    rows = []
    for name, land_class in land_classes().items():
        others = {other.removeprefix("Occupation, ") for other in ecoinvent.name[ecoinvent.ef_class == name]} - {name}
        parent = f"`{land_class.parent}`" if land_class.parent else ""
        rows.append([f"`{name}`", parent, land_class.use, "; ".join(sorted(others))])
    return rows


def classes_page() -> str:
    lines = [
        "# Classes and codes",
        "",
        "Written by `python tools/write_reference.py`; change the package's tables, not this page.",
        "",
        "## Land classes",
        "",
        "These are the classes of EF 3.1. [Naming a flow](flows.md) has the other spellings that are read.",
        "The use is model-labelled.",
    ]
    lines += table(["Class", "Parent", "Use", "Other names in ecoinvent"], land_class_rows())
    lines += [
        "## Zones",
        "",
        "A constant or a legend takes the name, as in `climate_zone: {value: boreal moist}`. The code is what",
        "a [stack](python.md#the-stack) shows, and what [your own indicator](extending.md) gets.",
        "",
    ]
    zones = {
        "ecozone": dict(zip(bundled("ecozones").gez, bundled("ecozones").name)),
        "biome": dict(zip(bundled("biomes").biome, bundled("biomes").name)),
        **{name: zone_codes(name) for name in ("climate_zone", "soil_class", "leaf_type")},
    }
    for name, codes in zones.items():
        rows = [[str(code), zone.replace("_", " ")] for code, zone in codes.items()]
        lines += [f"### `{name}`", *table(["Code", "Name"], rows)]
    return "\n".join(lines)


RUNNING = ["demo", "country", "init", "check", "fetch", "doctor", "run"]
ARRAYS = ["open_inputs", "assess", "aggregate"]
STANDS = ["stand", "network"]
ERRORS = ["LandfactorError", "LandfactorWarning"]
EXTENDING = [
    *("Indicator", "Unit", "Quantity", "OneOf", "Options", "Layer"),
    *("Context", "Land", "Assessment", "Parameter", "DepositionModel"),
]
# A class's docstring describes its public fields. Its other attributes serve the built-in indicators.
PUBLIC_MEMBERS = {"Run": ["factors", "maps", "locations", "product_factors", "changes", "inventory"]}


def docstrings(module: Any, names: list[str]) -> list[str]:
    """A table for GitHub, and a comment that tools/site_pages.py turns into the whole docstrings for the site."""
    rows = []
    directives = []
    for name in names:
        public = getattr(module, name)
        source = Path(inspect.getfile(inspect.unwrap(public))).relative_to(Path(landfactor.__file__).parents[1])
        summary = " ".join(inspect.getdoc(public).split("\n\n")[0].split())
        rows.append([f"[`{name}`](../src/{source.as_posix()})", summary.replace("*", "\\*")])
        members = json.dumps(PUBLIC_MEMBERS.get(name, False))
        directives += [f"::: {module.__name__}.{name}", f"    options: {{members: {members}}}", ""]
    return [*table(["Name", "Summary"], rows), "<!-- docstrings", *directives, "-->", ""]


def api_page() -> str:
    grouped = {*RUNNING, *ARRAYS, *STANDS, *ERRORS, *EXTENDING, "__version__"}
    groups = {
        "Running a pipeline": RUNNING,
        "Using a run": [name for name in landfactor.__all__ if name not in grouped],
        "Arrays": ARRAYS,
        "Forest stands": STANDS,
        "Your own indicator": EXTENDING,
        "Errors": ERRORS,
    }
    lines = [
        "# API: `landfactor`",
        "",
        "Written by `python tools/write_reference.py`; change the docstrings, not this page.",
        "",
        "[From Python](python.md) shows these at work. The site and `help()` give each one's whole docstring.",
        "Fields that a docstring sets apart for the built-in indicators are not public, and may change.",
        "",
    ]
    for title, names in groups.items():
        lines += [f"## {title}", *docstrings(landfactor, names)]
    return "\n".join(lines)


def models_page() -> str:
    lines = [
        "# API: `landfactor.models`",
        "",
        "Written by `python tools/write_reference.py`; change the docstrings, not this page.",
        "",
        "The equations, on plain numbers and arrays. The site and `help()` give each one's whole docstring.",
        "",
    ]
    names = landfactor.models.__all__
    lines += ["## Functions", *docstrings(landfactor.models, [name for name in names if name.islower()])]
    lines += ["## Settings", *docstrings(landfactor.models, [name for name in names if not name.islower()])]
    return "\n".join(lines)


PAGES = {
    DOCS / "reference.md": reference_page,
    DOCS / "commands.md": commands_page,
    DOCS / "classes.md": classes_page,
    DOCS / "api.md": api_page,
    DOCS / "api-models.md": models_page,
}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), encoding="utf-8")
