import ast
import re
import runpy
from pathlib import Path

import landfactor
from landfactor.indicators.registry import INDICATORS

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted(ROOT.glob("docs/*.md"))


def test_the_reference_pages_are_current():
    for path, page in runpy.run_path(str(ROOT / "tools/write_reference.py"))["PAGES"].items():
        assert path.read_text(encoding="utf-8") == page(), "Run python tools/write_reference.py"


def test_editors_see_every_public_name():
    source = (ROOT / "src/landfactor/__init__.py").read_text("utf-8")
    imported = {alias.name for node in ast.walk(ast.parse(source)) for alias in getattr(node, "names", ())}
    assert set(landfactor.__all__) <= imported


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links_of(page):
    """The file and the anchor of each link within the project."""
    targets = re.findall(r'(?:\]\(|src=")([^):"#]*)#?([^):"]*)[)"]', prose_of(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in targets]


def anchors_of(page):
    """As GitHub makes them. The strict build of the site checks its own."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [(page, *link) for page in (*ROOT.glob("*.md"), *PAGES) for link in links_of(page)]
    broken = [
        (page.name, target.name, anchor)
        for page, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert any(anchor for _, _, anchor in links) and broken == []


def test_the_index_leads_to_every_page_and_notebook():
    index = ROOT / "docs/index.md"
    linked = {target for target, _ in links_of(index)}
    assert {*PAGES, *ROOT.glob("notebooks/*.ipynb")} - linked == {index}


def test_the_concepts_name_every_indicator():
    concepts = (ROOT / "docs/concepts.md").read_text("utf-8")
    assert [name for name in INDICATORS if f"`{name}`" not in concepts] == []
    assert f"[{len(INDICATORS)} indicators]" in (ROOT / "README.md").read_text("utf-8")


def test_every_public_name_loads():
    assert all(getattr(landfactor, name) for name in landfactor.__all__)
