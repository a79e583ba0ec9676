import json

import pandas as pd
from expected_warnings import expecting
from stand_tables import SCENARIO, changed

import landfactor

pytestmark = expecting(
    "Felled again before the soil recovers",
    "Service totals leave out",
    "as a column or a key",
    "factor: it needs",
    "so no trees die",
)


def test_all_problems_at_once(cli, write_stand):
    code, printed = cli("stand", write_stand(scenario={"land_use": "forrest"}, carbon={"alocation": "mass"}))
    assert code == 1 and 'Did you mean "forest"' in printed and 'Did you mean "allocation"' in printed
    site = {"npp_potential": {"value": 9, "units": "t/ha/yr"}}
    code, printed = cli("stand", write_stand(changed(lai=99, soc=70), site=site, background="nowhere"))
    assert code == 1 and "4 problems" in printed
    assert "Upgrade landfactor" in cli("stand", write_stand(version=2))[1]


def test_users_text_stays_text(write_stand, tmp_path):
    names = ["=1+1", "<script>x</script>", r"$\bad{$", "../up", "UP", "_森"]
    out = tmp_path / "out"
    landfactor.stand(write_stand(name="<i>x", scenarios=dict.fromkeys(names, SCENARIO)), out)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<i>" not in page and "&lt;script&gt;" in page
    assert pd.read_csv(out / "summary.csv").scenario[0] == "'=1+1"
    assert len({path.name.lower() for path in (out / "inventories").iterdir()}) == len(names)


def test_only_our_own_folder_is_replaced_and_only_on_success(cli, write_stand, tmp_path):
    scenarios = {"a": {"land_use": "forest", "mean_harvest": 4, "rotation": 50}}
    inventory = tmp_path / "stand-results" / "inventories" / "a.csv"
    assert cli("stand", write_stand(scenarios=scenarios))[0] == 0
    assert cli("stand", write_stand(changed(year=0)))[0] == 1
    assert pd.read_csv(inventory).amount.tolist() == [2500, 50, 50]
    code, printed = cli("stand", write_stand(scenarios=scenarios), "--out", inventory.parent)
    assert code == 1 and "did not write" in printed and inventory.exists()


def test_the_example_runs_and_says_that_it_is_generated(cli, tmp_path, background):
    code, printed = cli("stand", "--example", tmp_path, "--background", background)
    out = tmp_path / "stand-results"
    assert code == 0 and "generated, not measured" in printed
    assert "generated, not measured" in (out / "report.html").read_text(encoding="utf-8")
    assert len(json.loads((out / "stand.json").read_text())["warnings"]) == 3  # and two about the background
    summary = pd.read_csv(out / "summary.csv")
    # The background has HANPP for intensive forest alone.
    assert summary.pop("background_hanpp_kg_c_per_m2_yr").fillna(-1).tolist() == [0.3, 0.3, -1]
    assert summary.notna().all(axis=None) and "Background SOC factor" in printed
    assert pd.read_csv(out / "building.csv").scenario.str.contains("generated").all()
    (tmp_path / "stand.yaml").write_text("name: mine")
    assert cli("stand", "--example", tmp_path)[0] == 1
    assert (tmp_path / "stand.yaml").read_text() == "name: mine"
