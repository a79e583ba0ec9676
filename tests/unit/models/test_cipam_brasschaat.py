"""The Scots pine stand of Schaubroeck et al. 2014, under nearby weather and PM2.5 that are scaled to its means.

Run with -s to see the figures that the manual quotes.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from landfactor import models
from landfactor.models import Cipam, WindSetting

LAI, HEIGHT, MEAN_WIND, RAIN, PM25 = 2.17, 21.2, 1.931, 842, 17.65
FACTORS = np.array([0.05, 0.125, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8])
WOENSDRECHT, OSSENDRECHT = 340, "NL53001"  # KNMI's and RIVM's stations, 20 km from Brasschaat
GILZE_RIJEN = 350  # for what Woensdrecht does not measure
MODEL = Cipam(WindSetting("local"))


@pytest.fixture(scope="module")
def weather(shared):
    data = shared / "data/netherlands"
    knmi = pd.read_csv(data / "knmi_hourly_2019.csv.gz")
    knmi.index = pd.to_datetime(knmi.YYYYMMDD.astype(str)) + pd.to_timedelta(knmi.HH, unit="h")
    station = knmi[knmi.STN == WOENSDRECHT].fillna(knmi[knmi.STN == GILZE_RIJEN])
    rivm = pd.read_csv(data / "rivm_pm25_hourly_2019.csv", sep=";", skiprows=9, encoding="latin-1")
    in_utc = pd.to_datetime(rivm.Einddatumtijd) - pd.Timedelta(hours=1)
    hours = station.join(rivm.set_index(in_utc)[OSSENDRECHT], how="inner")
    hours = hours.interpolate(limit_direction="both")
    rain = hours.RH.clip(lower=0)  # -1 is a trace
    pm25 = hours[OSSENDRECHT].clip(lower=0)
    return models.SiteWeather(
        wind_speed=(hours.FH * MEAN_WIND / hours.FH.mean()).to_numpy(),
        temperature=(hours["T"] / 10 + 273.15).to_numpy(),
        solar_radiation=(hours.Q * 1e4 / 3600).to_numpy(),  # given in J/cm2 an hour
        cloud_cover=np.nan,
        precipitation=(rain * RAIN / rain.sum()).to_numpy(),
        relative_humidity=(hours.U / 100).to_numpy(),
        pm25=(pm25 * PM25 / pm25.mean()).to_numpy(),
        step_hours=1,
    )


def table(sweep):
    """PM2.5 in kg/ha/yr."""
    columns = {name: getattr(sweep, name) * 1e4 for name in ("deposited", "resuspended", "removed")}
    columns["% resuspended"] = 100 * sweep.resuspended / sweep.deposited
    columns["% throughfall"] = 100 * sweep.throughfall / sweep.rain
    return pd.DataFrame(columns, sweep.factors).round(1)


@pytest.fixture(scope="module")
def sweeps(weather):
    found = models.canopy_sensitivity(weather, LAI, HEIGHT, FACTORS, model=MODEL)
    for name, sweep in found.items():
        print(f"\n{name}\n{table(sweep)}")
    return found


def slopes(values):
    return np.diff(values) / np.diff(FACTORS)


def rises_and_flattens(values):
    return (slopes(values) > 0).all() and (np.diff(slopes(values)) < 0).all()


def test_the_year_is_in_the_range_of_the_paper(weather, sweeps):
    year = table(sweeps["lai"]).loc[1]
    assert year["deposited"] == pytest.approx(31.4, rel=0.15)
    assert year["removed"] == pytest.approx(7.4, rel=0.5)  # the paper's own uncertainty
    assert 55 < year["% resuspended"] < 85
    assert year["% throughfall"] == pytest.approx(83, rel=0.15)
    gridded = models.pm25_removal(weather, LAI, HEIGHT, model="cipam", wind=MODEL.wind)
    assert gridded.removed == pytest.approx(sweeps["lai"].removed[FACTORS == 1][0], rel=1e-9)


def test_wind_and_velocity_in_the_canopy(weather):
    budget = models.canopy_budget(weather, LAI, HEIGHT, model=MODEL)
    is_dusty = weather.pm25 > 0
    wind, velocity = (
        budget.wind_speed.mean() / MEAN_WIND,
        100 * np.nanmean(budget.deposited.sum(1)[is_dusty] / weather.pm25[is_dusty]) / 3600,
    )
    print(f"\nwind in the canopy {wind:.1%} of that above, mean deposition velocity {velocity:.2f} cm/s")
    assert wind == pytest.approx(0.645, abs=0.05)  # thesis, section 3.5.5.1
    assert velocity == pytest.approx(0.71, rel=0.2)


def test_wind_drives_particles_far_more_than_water(sweeps):
    sweep = sweeps["wind_speed"]
    for values in (sweep.deposited, sweep.resuspended):  # sigmoid, and steepest near 6 m/s
        steepest = slopes(values).argmax()
        assert 4 < MEAN_WIND * FACTORS[steepest : steepest + 2].mean() < 9
        assert (np.diff(slopes(values)[: steepest + 1]) > 0).all() and (np.diff(slopes(values)[steepest:]) < 0).all()
    assert rises_and_flattens(sweep.resuspended / sweep.deposited)
    assert (slopes(sweep.removed) > 0).all() and (slopes(sweep.throughfall) < 0).all()
    assert sweep.throughfall[-1] > 0.75 * sweep.throughfall[0]


def test_rain_turns_resuspension_into_removal(sweeps):
    sweep = sweeps["precipitation"]
    np.testing.assert_allclose(sweep.deposited, sweep.deposited[0], rtol=1e-12)
    np.testing.assert_allclose(sweep.removed + sweep.resuspended, sweep.deposited, rtol=1e-9)
    assert (slopes(sweep.removed) > 0).all() and RAIN * FACTORS[slopes(sweep.removed).argmax() + 1] < 250
    assert slopes(sweep.removed)[-1] < 0.1 * slopes(sweep.removed).max()
    assert rises_and_flattens(sweep.evaporated)
    assert np.corrcoef(FACTORS, sweep.throughfall)[0, 1] > 0.999


def test_all_is_proportional_to_concentration(sweeps):
    sweep = sweeps["pm25"]
    for values in (sweep.deposited, sweep.resuspended, sweep.removed):
        np.testing.assert_allclose(values / FACTORS, values[0] / FACTORS[0], rtol=1e-6)


def test_leaf_area_gives_diminishing_returns(sweeps):
    """The thesis also has resuspension falling above an LAI of 4 or 5, which this model does not reproduce."""
    sweep, realistic = sweeps["lai"], LAI * FACTORS < 11
    assert rises_and_flattens(sweep.evaporated) and rises_and_flattens(-sweep.throughfall)
    for values in (sweep.deposited, sweep.removed):
        assert (np.diff(values[realistic]) > 0).all()
        assert (np.diff(slopes(values)[realistic[1:]]) < 0).all()


@pytest.mark.parametrize(
    "change",
    [
        {"profile": Cipam.equal_layers(32)},
        {"leaf_size": 0.002},
        {"leaf_size": 0.2},
        {"wood_storage": 0},
        {"albedo": 0.2},
        {"extinction": 0.7},
    ],
    ids=lambda change: next(iter(change)),
)
def test_removal_depends_little_on_what_is_assumed(weather, sweeps, change):
    """Within the 15 to 50% that the paper gives as its own uncertainty."""
    sweep = models.canopy_sensitivity(weather, LAI, HEIGHT, [1], model=replace(MODEL, **change))["lai"]
    print(f"\n{str(change)[:30]}\n{table(sweep)}")
    assert sweep.removed == pytest.approx(sweeps["lai"].removed[FACTORS == 1], rel=0.3)


@pytest.mark.parametrize("change", [{"velocity": "i_tree"}, {"wind": WindSetting()}], ids=["i_tree", "blending"])
def test_removal_depends_much_on_the_table_and_the_wind_setting(weather, sweeps, change):
    sweep = models.canopy_sensitivity(weather, LAI, HEIGHT, [1], model=replace(MODEL, **change))["lai"]
    print(f"\n{change}\n{table(sweep)}")
    assert 0 < sweep.removed < 0.5 * sweeps["lai"].removed[FACTORS == 1]
