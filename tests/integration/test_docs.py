import ast
import re
import runpy
from pathlib import Path

import landfactor

ROOT = Path(__file__).parents[2]


def test_the_reference_pages_are_current():
    for path, page in runpy.run_path(str(ROOT / "tools/write_reference.py"))["PAGES"].items():
        assert path.read_text(encoding="utf-8") == page(), "Run python tools/write_reference.py"


def test_editors_see_every_public_name():
    source = (ROOT / "src/landfactor/__init__.py").read_text("utf-8")
    imported = {alias.name for node in ast.walk(ast.parse(source)) for alias in getattr(node, "names", ())}
    assert set(landfactor.__all__) <= imported


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")]
    links = [(page, target) for page in pages for target in re.findall(r"\]\(([^):#]+)[#)]", page.read_text("utf-8"))]
    assert links and [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []


def test_every_public_name_loads():
    assert all(getattr(landfactor, name) for name in landfactor.__all__)
