"""The public interface as plain data. `python tests/support/interface.py` prints it, for pinning a release."""

import dataclasses
import inspect
import json

import typer

import landfactor
from landfactor import cli, models


def parameters(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def described(thing):
    if not callable(thing) or thing in (landfactor.LandfactorError, landfactor.LandfactorWarning):
        return {"parameters": [], "members": []}
    members = [name for name in vars(thing) if not name.startswith("_")] if inspect.isclass(thing) else []
    if dataclasses.is_dataclass(thing):
        members += [field.name for field in dataclasses.fields(thing)]
    return {"parameters": parameters(thing), "members": sorted(set(members))}


def python_names():
    return {
        f"{module.__name__}.{name}": described(getattr(module, name))
        for module in (landfactor, models)
        for name in module.__all__
    }


def commands():
    return {
        name: [
            {"flags": sorted(option.opts), "kind": option.param_type_name, "required": option.required}
            for option in command.params
        ]
        for name, command in typer.main.get_command(cli.app).commands.items()
    }


if __name__ == "__main__":
    print(json.dumps({"python": python_names(), "commands": commands()}, indent=1))
