"""Each notebook runs in a temporary folder, and a last cell checks what it computed."""

import ast
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import landfactor

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
CHECKS = {
    "scenario": """
import pyproj, shapely
earth = pyproj.Geod(ellps="WGS84")
outline = today.locations.geometry[0]
fields = hills.where(hills <= 0).to_series().dropna()
y, x = (fields.index.get_level_values(name).to_numpy() for name in ("lat", "lon"))
parts = shapely.orient_polygons(shapely.box(x - 0.005, y - 0.005, x + 0.005, y + 0.005) & outline)
planted_ha = np.array([earth.geometry_area_perimeter(part)[0] if part.area else 0 for part in parts]) / 1e4 / 5
by_hand = {
    # In kg/ha/yr under this wind and air: a broadleaf forest of LAI 4 and 15 m, less crops
    "pm25_removal": planted_ha.sum() * (21.286 - 3.736) / 1000,
    "soc": planted_ha @ (0.3 * (80 + 20 * fields)),
    # IPCC's oceanic forest of Europe with roots, dead wood and litter, less annual crops, in t C/ha
    "biomass_carbon": planted_ha.sum() * (153.9 * (0.47 * 1.182 + 0.47 * 0.08 + 0.37 * 0.04) - 4.7),
}
for name, expected in by_hand.items():  # canopy interpolates in tables, so it gets more room
    np.testing.assert_allclose(tonnes[name], expected, rtol=5e-3 if name == "pm25_removal" else 1e-3)
assert afforested.record["changed_inputs"] == ["land_use"]
np.testing.assert_allclose(float(gain.max()), (21.286 - 3.736) / 5, rtol=5e-3)
np.testing.assert_allclose(tonnes.pm25_removal, float(gain.max()) * 5 * planted_ha.sum() / 1000, rtol=1e-3)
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
    "suppliers": """
import pyproj
earth = pyproj.Geod(ellps="WGS84")
m2 = np.array([abs(earth.geometry_area_perimeter(shape)[0]) for shape in farms.geometry])
cleared, soil, occupied, turned = np.array([[0, 0.5, 1], [70, 70, 40], [2e-15, 2e-15, 6e-15], [2e-13, 2e-13, 6e-13]])
# IPCC's moist forest of the Americas in t C/ha, with roots, dead wood and litter. Tilled soil keeps 0.83.
forest = 187.3 * (0.47 * 1.284 + 0.47 * 0.01 + 0.37 * 0.01)
by_hand = {
    "recent_luc_co2": cleared / 20 * 44 / 12 * (forest - 4.7 + 0.17 * soil) / 10,
    "soc": 0.17 * soil / 10 * (1 + cleared / 20 * 10),
    "species_loss": occupied + cleared / 20 * turned,
}
groups = study.groups.set_index(["indicator", "supplier"])
for name, for_each_m2 in by_hand.items():
    scored = groups.value_per_unit[name][farms.supplier]
    np.testing.assert_allclose(scored, for_each_m2 * m2 / farms.tonnes, rtol=1e-4)
# The country's cleared land, north and south of 24 S, over all its fields
outline = country.locations.geometry[0]
north_m2, south_m2, fields_m2 = (
    abs(earth.geometry_area_perimeter(shapely.orient_polygons((outline & shapely.box(*box)).segmentize(0.01)))[0])
    for box in [(-57, -24, -56, -19), (-57, -28, -56, -24), (-57, -28, -54, -19)]
)
emitted = north_m2 * (forest - 4.7 + 0.17 * 40) + south_m2 * (forest - 4.7 + 0.17 * 70)
average = emitted / 10 * 44 / 12 / 20 / fields_m2
np.testing.assert_allclose(groups.benchmark_value["recent_luc_co2"][farms.supplier], average * m2, rtol=1e-3)
assert "Forest edge" in open("study.html", encoding="utf-8").read()
""",
}
HOMES = "HOME XDG_DATA_HOME XDG_STATE_HOME XDG_CACHE_HOME XDG_CONFIG_HOME BRIGHTWAY2_DIR IPYTHONDIR JUPYTER_DATA_DIR"


def test_every_notebook_has_a_check():
    assert {path.stem for path in NOTEBOOKS} == set(CHECKS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_public_names_and_holds_no_path(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells), "Run python tools/store_notebooks.py"
    assert not re.search(r"/(tmp|home|Users|work)/|site-packages", str([cell.outputs for cell in cells]))
    source = "\n".join(cell.source for cell in cells)
    attributes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes if getattr(node.value, "id", "") == "landfactor"}
    assert {"demo", "open_inputs", "run"} & used and used <= set(landfactor.__all__)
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
