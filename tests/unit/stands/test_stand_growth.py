import numpy as np
import pandas as pd
import pytest
from expected_warnings import expecting
from stand_tables import CO2, SMALL, changed, level

from landfactor import LandfactorError, LandfactorWarning
from landfactor.stands.steps import kept_until_felled

pytestmark = expecting(
    "Felled again before the soil recovers",
    "Service totals leave out",
    "The stocks between are interpolated",
    "are not used",
    "as a column or a key",
    "factor: it needs",
    "no scenario uses",
    "so no trees die",
    "the first row is the opening stock",
    "the harvest implies that stems grew",
    "were read as none in that year",
)

CUMULATIVE = {
    "year": range(21),
    "stem (t/ha)": [*range(0, 100, 5), 0],
    "crown (t/ha)": 0,
    "root (t/ha)": 0,
    "harvest (t/ha)": [0] * 20 + [100],
    "mortality (t/ha)": range(21),
}


@pytest.mark.parametrize(
    "table",
    [
        changed(without=["stem"], **{"Stem [t C/ha]": [0, 5, 10, 15, 0]}),
        changed(without=["stem"], **{"stem (m³/ha)": [0, 20, 40, 60, 0]}),
        changed(without=["harvest"], **{"harvest (kg DM m-2 yr-1)": [None, None, None, None, 4]}),
        changed(without=["turnover"], **{"turnover (gC/m2/yr)": [None, 50, 50, 50, 50]}),
        pd.DataFrame(SMALL).iloc[:0:-1].rename(columns={"year": "Age"}),
        changed(without=["stem"], **{"stem (Kg C/ha)": [0, 5000, 10000, 15000, 0]}),
        changed(year=range(2020, 2025), scenario="A"),
        pd.DataFrame(changed(year=range(2020, 2025), age=range(5))).iloc[1:],
    ],
)
def test_other_ways_to_write_the_same_table(table, assess):
    found, expected = (assess(one).tables["carbon_per_hectare"] for one in (table, SMALL))
    pd.testing.assert_frame_equal(found, expected)


def test_a_yield_table_in_steps_of_years_is_the_yearly_table_between_them(assess):
    """The stems grow by 2 t/ha a year, and the crowns by 1. Year 10 has a thinning, and year 15 the final felling."""
    stems = np.array([0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 14, 16, 18, 20, 22, 0])
    yearly = pd.DataFrame({"age": range(16), "stem (t/ha)": stems, "crown (t/ha)": stems / 2, "root (t/ha)": 0})
    yearly["harvest (t/ha)"] = yearly.age.map({10: 6, 15: 24}).fillna(0)
    yearly["mortality (t/ha)"] = [0] * 6 + [0.2] * 10
    yearly["turnover (t/ha/yr)"] = [0] + [1] * 5 + [2] * 10
    printed = yearly[::5].assign(**{"mortality (t/ha)": [0, 0, 1, 1]})
    with pytest.warns(LandfactorWarning, match="every 5 years. The stocks between are interpolated"):
        result = assess(printed).tables["carbon_per_hectare"]
    pd.testing.assert_frame_equal(result, assess(yearly).tables["carbon_per_hectare"])


def test_a_height_stays_until_the_felling():
    heights = kept_until_felled(0, np.array([4, 8, 0]), np.array([False, True, True]), np.array([2, 2, 3]))
    assert heights.tolist() == [2, 4, 6, 8, 8, 8, 0]


def test_mortality_in_volume_is_stems_and_in_mass_whole_trees(assess):
    tables = (changed(**{"mortality (m3/ha)": [0, 0, 4, 0, 0]}), changed(**{"mortality (t/ha)": [0, 0, 3, 0, 0]}))
    for table in tables:
        assert level(assess(table), "carbon_per_hectare", "stand").growth[2] == pytest.approx(-19 * CO2)


@pytest.mark.parametrize(
    ("table", "scenario", "message"),
    [
        (changed(without=["stem"], stem=SMALL["stem (t/ha)"]), {}, '"stem" has no unit'),
        (changed(without=["root"], **{"root (m)": 1}), {}, 'found the unit "m"'),
        (changed(without=["root"], **{"root (tons/ha)": 1}), {}, "several tons"),
        (changed(**{"root (t/ha)": [0, 3000, 6000, 9000, 0]}), {}, "line 3.*Check the value and the unit"),
        (changed(**{"root (t/ha)": [0, 3, None, 9, 0]}), {}, 'line 4: "root" has no value'),
        (changed(year=[0, 1, 2, 4, 5]), {}, "year 4 follows year 2"),
        (changed(year=[0, 5, 10, 15, 20], without=["turnover"], **{"turnover (t/ha)": 1}), {}, "in t/ha/yr"),
        (changed(**{"stem (t/ha)": [0, 10, 20, 30, 40]}), {}, "from one final felling to the next"),
        (SMALL, {"wood_density": 300}, "6 t/ha of stem vanish"),
        (SMALL, {"wood_density": 0.5}, "wood_density"),
        (SMALL, {"rotation": 80}, "covers 4 years"),
        (changed(year=range(10, 15)), {}, "starts at age 10"),
        (
            {name: [*row, *row[1:]] for name, row in SMALL.items()} | {"year": range(9)},
            {},
            "line 6: is a final felling",
        ),
        (CUMULATIVE, {}, "not a running total"),
        (SMALL, {"system": "continuous-cover"}, "Add rotation"),
        (SMALL, {"mean_harvest": 3}, "Give one of the two"),
        (SMALL, {"table": {"path": "yield.csv", "units": {"stems": "t/ha"}}}, 'Did you mean "stem"'),
        (changed(**{"harvest (m3/ha)": 0}), {}, "no timber is harvested"),
        (changed(**{"energy_wood (m3/ha)": [0, 5, 0, 0, 0]}), {}, "exceeds"),
        (changed(scenario="b"), {}, 'no rows of the scenario "a"'),
        ({name: np.arange(1100) for name in SMALL}, {}, "1,100 rows"),
    ],
)
def test_a_bad_table_is_refused(table, scenario, message, assess):
    with pytest.raises(LandfactorError, match=message):
        assess(table, scenario)


def test_what_is_not_used_or_is_odd_is_told(assess):
    table = changed(mortallity=1, scenario="a", **{"harvest (m3/ha)": [9, None, 0, 0, 160]})
    told = str(assess(pd.concat([pd.DataFrame(table), pd.DataFrame(table).assign(scenario="b")])).warnings)
    for part in ("mortallity are not used", "5 rows of b", "1 empty cells", "not counted", "far more", "0.4 t C/ha"):
        assert part in told
