"""Hooks for mkdocs.yml, so that the same pages read well on GitHub and on the site.

The site gets copies of the files outside docs/ that pages link to, and the docstrings that GitHub can't show.
"""

import base64
import json
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
OUTSIDE = ("CONTRIBUTING.md", "NOTICE.md")
API_PAGES = {"api.md": "landfactor", "api-models.md": "landfactor.models"}
SOURCE_LINK = re.compile(r"\[`(\w+)`\]\(\.\./src/[^)]+\)")  # on the site it leads to the docstring instead
DOCSTRINGS = re.compile(r"<!-- docstrings\n(.*?)-->", re.DOTALL)


def shown(output: dict[str, Any]) -> str:
    """A cell's output as Markdown."""
    forms = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in forms:
        picture = base64.b64encode(base64.b64decode("".join(forms["image/png"]))).decode()
        return f'<img alt="The figure that this code draws" src="data:image/png;base64,{picture}">'
    return f"```text\n{''.join(forms['text/plain']).rstrip()}\n```"


def notebook_page(path: Path) -> str:
    blocks = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        blocks.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        blocks += map(shown, cell.get("outputs", ()))
    blocks.append(f"[Download this notebook]({path.name})")
    return "\n\n".join(blocks)


def on_files(files: Files, config: Any) -> Files:
    for name in OUTSIDE:
        text = (ROOT / name).read_text("utf-8")
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        text = notebook_page(path).replace("](../docs/", "](../")
        files.append(File.generated(config, f"notebooks/{path.stem}.md", content=text))
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    markdown = re.sub(r"\]\(\.\./(notebooks/[\w-]+)\.ipynb", r"](\1.md", markdown)
    for name in OUTSIDE:
        markdown = markdown.replace(f"](../{name}", f"]({name}")
    markdown = SOURCE_LINK.sub(lambda link: f"[`{link[1]}`][{API_PAGES[page.file.src_uri]}.{link[1]}]", markdown)
    return DOCSTRINGS.sub(r"\1", markdown)
