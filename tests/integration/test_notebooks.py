"""Each notebook runs in a temporary folder, and a last cell checks what it computed."""

import ast
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import landfactor

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
CHECKS = {
    "scenario": """
import os
assert 1.05 < factors.leafier["arable"] / factors.today["arable"] < 1.3
assert not [name for name in os.listdir() if name.endswith((".csv", ".tif", ".nc", ".zarr")) or name == "runs"]
""",
    "country-pm25": """
assert factors.kg_per_ha_yr["forest, used"] < factors.kg_per_ha_yr["arable"] and len(factors) == 57
assert float(factor_map.min()) < 0 < float(factor_map.max())
""",
    "brightway": """
assert lca.score > 0 and abs(lca.score / own.totals.value.item() - 1) < 1e-5
""",
    "own-stands": """
assert len(at_sites) == 2 * len(run.record["indicators"])
factor = run.factors.query("indicator == 'hanpp' and kind == 'occupation' and flow == 'forest, intensive'").value.item()
found = scores.query("indicator == 'hanpp' and scenario == 'clear-cut'").value.item()
assert abs(found / (factor * 10_000 / 5) - 1) < 1e-6
""",
}
HOMES = "HOME XDG_DATA_HOME XDG_STATE_HOME XDG_CACHE_HOME XDG_CONFIG_HOME BRIGHTWAY2_DIR IPYTHONDIR JUPYTER_DATA_DIR"


def test_every_notebook_has_a_check():
    assert {path.stem for path in NOTEBOOKS} == set(CHECKS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_stores_no_output_and_uses_public_names(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    source = "\n".join(cell.source for cell in cells)
    attributes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes if getattr(node.value, "id", "") == "landfactor"}
    assert {"demo", "open_inputs"} & used and used <= set(landfactor.__all__)
    assert "from landfactor" not in source


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    for name in HOMES.split():
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS[path.stem] + "import sys; print(sys.prefix)"))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert notebook.cells[-1].outputs[0].text.strip() == sys.prefix
