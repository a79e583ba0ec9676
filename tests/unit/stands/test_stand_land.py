import numpy as np
import pytest
from expected_warnings import expecting
from stand_tables import changed

from landfactor import LandfactorError

pytestmark = expecting(
    "Felled again before the soil recovers",
    "No carbon or services without a yearly table",
    "Service totals leave out",
    "a yearly table with a column",
    "and its reference",
    "as a column or a key",
    "factor: it needs",
    "so no trees die",
    "this run is illustrative",
)

# Horn et al. 2022: the harvest of Table 2, and the occupation and transformation of Table 10.
HORN = {
    "NL all": (2.4, 4166.21, 52.08),
    "NL low": (2.5, 4032.74, 50.41),
    "NL medium": (2.5, 3935.62, 49.19),
    "NL high": (1.4, 7085.54, 88.57),
    "NL Douglas fir": (9.4, 1059.44, 13.24),
    "SE all": (4.5, 2226.00, 27.82),
    "SE low": (4.3, 2324.02, 29.05),
    "SE medium": (4.6, 2163.69, 27.04),
    "SE high": (5.2, 1916.57, 23.96),
}


def test_horns_table_10_within_the_rounding_of_table_2(assess):
    def summary(shift):
        scenario = {"land_use": "forest, used", "rotation": 80}
        return assess(scenarios={k: {**scenario, "mean_harvest": row[0] + shift} for k, row in HORN.items()}).summary

    columns, published = ["occupation_m2_yr_per_m3", "transformation_m2_per_m3"], np.array([*HORN.values()])[:, 1:]
    assert (summary(0.05)[columns].to_numpy() < published).all()
    assert (summary(-0.05)[columns].to_numpy() > published).all()


def test_the_inventory_by_hand(assess):
    result = assess(scenario={"land_use": "uniform clearcutting", "previous_land_use": "forest, natural"})
    assert result.inventories["a"].to_numpy().tolist() == [
        ["forest, intensive", "SE", 500, "m2*yr"],
        ["to forest, intensive", "SE", 125, "m2"],
        ["from forest, natural", "SE", 125, "m2"],
    ]


def test_own_factors_beside_the_background(assess, background):
    scenario = {"crown_removed": 0.5, "soc": {"value": 70, "units": "t C/ha"}}
    result = assess(scenario=scenario, background=background, site={"soc_reference": {"value": 8, "units": "kg/m2"}})
    factors = result.tables["factors"]
    # NPP is 16 t/ha a year and 11 are removed, so 0.25 kg C/m2 remain.
    expected = [[0.6, 0.25, 0.35, 0.3, 175, 150], [8, 7, 1, 0.1, 500, 50]]
    assert factors.loc[:, "reference":"background_per_m3"].to_numpy() == pytest.approx(np.array(expected))
    assert factors.background_flow.tolist() == ["forest, intensive", "forest"]
    assert any("illustrative" in warning for warning in result.warnings)
    with pytest.raises(LandfactorError, match='has no location "FI"'):
        assess(background=background, location="FI")


def test_no_hanpp_is_made_up_without_turnover(assess, background):
    result = assess(changed(without=["turnover"]), background=background)
    assert result.tables["factors"].own.isna().all()
    assert 'No own hanpp factor: it needs a yearly table with a column "turnover" (a).' in result.warnings


def test_a_soil_stock_far_from_its_reference_is_told(assess):
    site = {"soc_reference": {"value": 90, "units": "t C/ha"}}
    assert any("soc is 82 kg C/m2" in text for text in assess(changed(**{"soc (kg C/m2)": 82}), site=site).warnings)
