import numpy as np
import pandas as pd
import pytest
from expected_warnings import expecting
from stand_tables import CO2, NO_SOIL, SCENARIO, SMALL, changed, random_stand

from landfactor import LandfactorError
from landfactor.models import SiteWeather, pm25_removal

pytestmark = expecting(
    "Felled again before the soil recovers",
    "PM2.5 removal is scaled to a year",
    "Service totals leave out",
    "The tables differ in length",
    "as a column or a key",
    "factor: it needs",
    "removes far less than field studies measure",
    "so no trees die",
    "steps lack a value and were left out",
    "the first row is the opening stock",
)


def test_services_by_hand(assess):
    flows = {"pm_coarse_removal (kg/ha)": 4, "nh3_uptake (g/m2)": 1, "nox_emission (kg/ha/yr)": 2}
    table = changed(**flows, **{"nitrogen_loss (kg N eq/ha)": 44, "water_loss (mm)": 500})
    rows = assess(table, carbon=NO_SOIL, services={"factors": {"wood": {"euro": 30}}}).tables["services"]
    co2 = 10 * CO2
    expected = [
        (20, 600, 0, 0),
        (-co2, 0.02 * co2, -1.4e-6 * co2, -7.93e-9 * co2),
        (-4, 100, -4 * 2.6e-4, 0),
        (-10, 300, -8.32e-4, -1.42e-7),
        (2, -1.2, 2 * (5.72e-5 + 3.9e-8), 6.5e-9),
        (44, -220, 0, 0),
        (5000, -375, 0, 5000 * 2.52e-9),
        (1, 0, 0, 1.2e-4),
    ]
    assert rows.flow.tolist() == ["wood", "co2", "pm_coarse", "nh3", "nox", "nitrogen", "water", "occupation"]
    assert rows.filter(like="per_ha_yr").to_numpy() == pytest.approx(np.array(expected))
    assert rows.filter(like="per_m3").to_numpy() == pytest.approx(np.array(expected) / 20)
    discounted = assess(table, carbon=NO_SOIL, services={"discount_rate": 0.04}).tables["services"]
    assert discounted.euro_per_m3[0] == pytest.approx(5.55 / 1.04**4)
    assert discounted.daly_per_m3.equals(rows.daly_per_m3)


CANOPY = changed(lai=[0, 0, 2, 3, 4], **{"height (m)": [0, 0, 10, 15, 20]})


@pytest.fixture
def weather(tmp_path):
    def station(without=(), drop=(), **columns):
        table = {
            "time": pd.date_range("2019-06-01", periods=48, freq="3h"),
            "wind_speed (km/h)": 14.4,
            "temperature (°C)": 10,
            "solar_radiation (W/m2)": 200,
            "cloud_cover (%)": 50,
            "precipitation (mm)": [0, 0, 0, 6] * 12,
            "pm25 (µg/m3)": 10,
        }
        rows = pd.DataFrame(changed(table, without, **columns)).drop(index=list(drop))
        rows.to_csv(tmp_path / "weather.csv", index=False)
        return {"weather": "weather.csv"}

    return station


def test_pm25_follows_the_canopy_and_the_concentration(assess, weather):
    result = assess(CANOPY, air={**weather(drop=[5]), "concentration": {1: 1, 3: 0.5}})
    wind = np.where(np.arange(48) == 5, np.nan, 4)
    constants = {"temperature": 283.15, "solar_radiation": 200, "cloud_cover": 0.5, "pm25": 10}
    site = SiteWeather(wind_speed=wind, precipitation=[0, 0, 0, 2] * 12, step_hours=3, **constants)
    expected = pm25_removal(site, [0, 2, 3, 4], [0, 10, 15, 20]).removed * 1e4 * [1, 0.75, 0.5, 0.5]
    rows = result.tables["services_by_year"].query("flow == 'pm25'")
    assert expected[1] > expected[0] > 0
    assert rows.amount_per_ha.to_numpy() == pytest.approx(-expected)
    assert rows.euro_per_ha.to_numpy() == pytest.approx(150 * expected)
    assert "1 of 48 steps lack a value" in str(result.warnings) and "misses seasons" in str(result.warnings)
    doubled = assess(CANOPY, air={**weather(["pm25"], drop=[5]), "pm25": {"value": 20, "units": "ug/m3"}})
    assert doubled.summary.pm25_removed_kg_per_ha_yr[0] == pytest.approx((expected / [1, 0.75, 0.5, 0.5]).mean() * 2)


@pytest.mark.parametrize(
    ("table", "station", "air", "message"),
    [
        (SMALL, {}, {}, 'no "lai" and no "height"'),
        (CANOPY, {}, {"wind": "local"}, "too close to the wind at 10 m"),
        (CANOPY, {}, {"concentration": {2030: 0.5}}, "Count years from"),
        (CANOPY, {"without": ["temp"], "temperature (K)": 10}, {}, '"temperature" comes to 10 K'),
        (CANOPY, {"cloud_cover (%)": 0.5}, {}, "implausible"),
        (CANOPY, {"pm25 (µg/m3)": 1e-8}, {}, "implausible"),
        (CANOPY, {"time": pd.date_range("2019", periods=48)}, {}, "steps of 24 hours"),
        (CANOPY, {"time": pd.Timestamp("2019")}, {}, "repeats an earlier time"),
    ],
)
def test_bad_air_is_refused(table, station, air, message, assess, weather):
    with pytest.raises(LandfactorError, match=message):
        assess(table, air=weather(**station) | air)


def test_discounting_tables_of_unequal_length_is_told(assess, tmp_path):
    pd.DataFrame(random_stand(0)[0]).to_csv(tmp_path / "long.csv", index=False)
    scenarios = {"a": SCENARIO, "b": {**SCENARIO, "table": "long.csv"}}
    assert "don't compare" in assess(scenarios=scenarios, services={"discount_rate": 0.02}).warnings[-1]
