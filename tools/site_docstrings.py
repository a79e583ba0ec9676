"""An extension of griffe for mkdocs.yml, which prepares docstrings that are written for `help()`."""

import re
from typing import Any

import griffe

HEADING = re.compile(r"\w+\n-{3,}\n")


def for_the_site(docstring: str) -> str:
    """The docstring with its examples as code, and its prose before its sections, where griffe looks for prose."""
    prose = []
    sections = []
    for paragraph in docstring.split("\n\n"):
        if HEADING.match(paragraph) or (sections and paragraph.startswith(" ")):
            sections.append(paragraph)
        elif paragraph.startswith(">>>"):
            prose.append(f"```pycon\n{paragraph}\n```")
        else:
            prose.append(paragraph)
    return "\n\n".join(prose + sections)


class ProseFirst(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = for_the_site(obj.docstring.value)
