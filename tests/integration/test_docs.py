import re
import runpy
from pathlib import Path

import jobs
import pytest

import landfactor
from landfactor.indicators import INDICATORS

ROOT = Path(__file__).parents[2]


def test_the_reference_page_is_current():
    tool = runpy.run_path(str(ROOT / "tools/write_reference.py"))
    assert tool["TARGET"].read_text(encoding="utf-8") == tool["page"](), "Run python tools/write_reference.py"


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [(page, target) for page in pages for target in re.findall(r"\]\(([^):#]+)[#)]", page.read_text("utf-8"))]
    assert links and [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []


def test_the_example_indicator_works(tmp_path, monkeypatch):
    declared = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.DOTALL)[1], declared)
    monkeypatch.setitem(INDICATORS, "lost_rain", declared["LostRain"])
    inputs = {"annual_precipitation": {"value": 600, "units": "mm/yr"}}
    pipeline = {"region": "LU", "grid": {"resolution": 1}, "inputs": inputs, "indicators": ["lost_rain"]}
    values = jobs.occupation(landfactor.run(pipeline, tmp_path / "out")).value["LU"]
    assert (values["urban"], values["forest"]) == pytest.approx((0.6, 0))


def test_every_public_name_loads():
    assert all(getattr(landfactor, name) for name in landfactor.__all__)
