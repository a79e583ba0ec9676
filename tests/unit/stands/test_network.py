import json
import math

import numpy as np
import pandas as pd
import pytest

import landfactor
from landfactor import LandfactorError, LandfactorWarning

AIR, PEOPLE, SUBSOIL = "outside:atmosphere", "outside:industry", "outside:subsoil"
# Schaubroeck 2014, Tables 5.7 and 5.8
CARBON = {
    "foliage": {"wood": 5.00, "soil": 1.38, AIR: 2.41},
    "wood": {"roots": 3.40, "soil": 1.15, AIR: 0.40, PEOPLE: 1.20},
    "roots": {"soil": 1.69, AIR: 1.60, "stock": 0.11},
    "understory": {"soil": 0.50, AIR: 1.84, "stock": 0.10},
    "soil": {AIR: 4.21, SUBSOIL: 0.12, "stock": 0.40},
    AIR: {"foliage": 8.51, "understory": 2.44},
    "stock": {"foliage": 0.28, "wood": 1.15},
}
NITROGEN = {
    "foliage": {"soil": 30.56},
    "wood": {"foliage": 11.88, "soil": 9.26, PEOPLE: 1.92},
    "roots": {"wood": 20.54, "soil": 36.62, "stock": 1.73},
    "understory": {"soil": 6.66, "stock": 2.31},
    "soil": {"roots": 58.89, "understory": 7.48, AIR: 3.70, SUBSOIL: 27.00, "stock": 27.22},
    AIR: {"foliage": 8.02, "understory": 1.48, "soil": 41.20},
    "stock": {"foliage": 10.67, "wood": 2.51},
}


def frame(flows):
    if isinstance(flows, dict):
        flows = [(source, target, amount) for source, row in flows.items() for target, amount in row.items()]
    return pd.DataFrame(flows, columns=["source", "target", "amount"])


@pytest.mark.parametrize(
    ("flows", "expected"), [(CARBON, [25.51, 35.85, 0, 1.55]), (NITROGEN, [245.77, 265.21, 0.40, 1.21])]
)
def test_the_thesis_networks(flows, expected, cli, tmp_path):
    frame(flows).to_csv(tmp_path / "flows.csv", index=False)
    code, printed = cli("network", tmp_path / "flows.csv", "--json")
    found = json.loads(printed)
    assert (code, list(found)) == (0, ["tstf", "rtstp", "fci", "rami", "ascendency"])
    assert list(found.values())[:4] == pytest.approx(expected, abs=0.005)
    assert found["ascendency"] == pytest.approx(found["rtstp"] * found["rami"])
    assert "Finn's cycling index" in cli("network", tmp_path / "flows.csv")[1]


def test_self_cycling_as_in_section_5_7_7_2_of_the_thesis():
    found = landfactor.network(frame({**CARBON, "soil": {**CARBON["soil"], "soil": 1}}))
    assert found["tstf"] / 25.51 == pytest.approx(1.039, abs=5e-4)
    assert found["fci"] == pytest.approx(0.04, abs=5e-3)


def test_a_loop_by_hand():
    # A quarter of what leaves a comes back, and likewise for b.
    found = landfactor.network(frame([(AIR, "a", 3), ("a", "b", 4), ("b", "a", 1), ("b", PEOPLE, 3)]))
    bits = 3 * math.log2(11 / 4) + 4 * math.log2(11 / 4) + math.log2(11 / 16) + 3 * math.log2(11 / 4)
    assert found == pytest.approx({"tstf": 8, "rtstp": 11, "fci": 0.25, "rami": bits / 11, "ascendency": bits})


@pytest.mark.parametrize("seed", range(10))
def test_order_and_unit_change_nothing(seed):
    random = np.random.default_rng(seed)
    flows = random.random((5, 5))
    rows = [(f"c{i}", f"c{j}", flows[i, j]) for i in range(5) for j in range(5)]
    for i, surplus in enumerate(flows.sum(axis=0) - flows.sum(axis=1)):
        rows += [(AIR, f"c{i}", 1), (f"c{i}", AIR, 1)]
        rows.append((f"c{i}", "stock", surplus) if surplus > 0 else ("stock", f"c{i}", -surplus))
    table = frame(rows)
    first = landfactor.network(table, tolerance=0)
    second = landfactor.network(table.sample(frac=1, random_state=seed).assign(amount=table.amount * 1e-7))
    assert 0 < first["fci"] < 1
    assert np.array([*second.values()]) * [1e7, 1e7, 1, 1, 1e7] == pytest.approx([*first.values()])


def test_an_imbalance_names_each_compartment(cli, tmp_path):
    frame({**CARBON, "roots": {**CARBON["roots"], "soil": 2.0}}).to_csv(tmp_path / "flows.csv", index=False)
    code, printed = cli("network", tmp_path / "flows.csv", "--json")
    assert code == 1
    assert 'flows.csv: "roots" does not balance: 3.4 enters and 3.71 leaves' in printed
    assert '"soil"' in printed and '"wood"' not in printed
    assert cli("network", tmp_path / "flows.csv", "--tolerance", 0.1)[0] == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(AIR, "a", -1), ("a", AIR, -1)], "negative"),
        ([("outside", "a", 1), ("a", "outside", 1)], "the outside needs a name"),
        ([(AIR, "stock", 1)], "neither end"),
        ([(None, "a", 1)], "no name"),
        ([(AIR, "a", None)], "has no value"),
        ([(AIR, "a", 0)], "no flow above zero"),
        ([("a", "b", 1), ("b", "a", 1)], 'nothing leaves "a", "b"'),
        ([("stock", "a", 1), ("a", "stock", 1)], "only flows to and from"),
        ([(AIR, "a", 1), ("a", "a", 1000), ("a", AIR, 2)], "does not balance"),
        ([(f"c{i}", f"c{i + 1}", 1) for i in range(2000)], "2,001 compartments"),
    ],
)
def test_refusals(rows, message):
    with pytest.raises(LandfactorError, match=message):
        landfactor.network(frame(rows))


def test_a_spreadsheets_spelling_and_repeated_rows(tmp_path):
    text = "Flows\n\nSource;Target;Amount (t)\nOutside: Air;Träd;1,5\noutside:air;tra\u0308d;1\nTräd;Stock;2,5\n"
    (tmp_path / "flows.csv").write_text(text, encoding="utf-16")
    with pytest.warns(LandfactorWarning, match="1 rows repeat"):
        found = landfactor.network(tmp_path / "flows.csv")
    assert found == {"tstf": 2.5, "rtstp": 2.5, "fci": 0, "rami": 0, "ascendency": 0}
