"""YAML as people mean it: NO is Norway, 010 is ten, and a repeated key is a mistake."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from landfactor.config.text import decode, read_bytes
from landfactor.errors import LandfactorError

MAX_VALUES = 200_000  # after aliases are expanded


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f'"{key.value}" is given twice; keep one'
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?\d{1,18}",
    "float": r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def _with_forward_slashes(quoted: re.Match[str]) -> str:
    # In double quotes, the \n of "data\new.tif" would be a line break.
    is_path = re.match(r'"([A-Za-z]:|\.\.?)\\', quoted[0]) or re.search(r'\.\w{2,7}"$', quoted[0][-9:])
    return quoted[0].replace("\\", "/") if is_path else quoted[0]


def _as_typed(text: str) -> str:
    """Undo what word processors and Windows paths do to YAML."""
    text = re.sub("[\u00a0\u202f]", " ", text)
    text = re.sub(r"([:\[{,-] *)[“„]([^“„”\n]*+)[”“]", r'\1"\2"', text)
    text = re.sub(r"([:\[{,-] *)‘([^‘’\n]*)’", r"\1'\2'", text)
    text = re.sub(r"(?m)(?<=[:,])\t+|(?<!\t)\t++(?=#|$)", " ", text)
    return re.sub(r'"[^"\n\\]*+\\[^"\n]*+"', _with_forward_slashes, text)


def _refuse_if_huge(content: Any, path: Path) -> None:
    pending = [content]
    for _ in range(MAX_VALUES):
        if not pending:
            return
        item = pending.pop()
        pending += item.values() if isinstance(item, dict) else item if isinstance(item, list) else []
    raise LandfactorError(f"{path}: holds more than {MAX_VALUES:,} values. Move long lists into a table.")


def read_yaml(path: Path) -> dict[Any, Any]:
    text = _as_typed(decode(read_bytes(path, limit_mb=2), path))
    try:
        documents = [part for part in yaml.load_all(text, _Loader) if part is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        remedy = "Indent with spaces, not tabs" if "\\t" in str(error.problem) else "Check indents and quotes"
        raise LandfactorError(f"{path}, line {line}: {error.problem}. {remedy}.") from None
    except (KeyError, AttributeError, TypeError, IndexError, OverflowError):  # PyYAML's own, for a wrong tag
        raise LandfactorError(f"{path}: a value does not fit its tag, such as !!bool. Remove the tag.") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise LandfactorError(f"{path}: is not valid YAML ({error}). Save it as plain text.") from None
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise LandfactorError(f'{path}: expected one YAML document of "key: value" lines.')
    _refuse_if_huge(documents[0], path)
    return documents[0]
