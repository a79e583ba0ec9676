import numpy as np
import pandas as pd
import pytest
import reference_pm25 as reference
from jobs import DATA

from landfactor import LandfactorError, models
from landfactor.models import simulation
from landfactor.models.big_leaf import BigLeaf
from landfactor.models.simulation import Forcing, Records, Surfaces, Weather

STEPS = list(pd.read_csv(DATA / "pm25_steps.csv").itertuples())
FIELDS = ("wind_speed", "temperature", "solar_radiation", "cloud_cover", "precipitation", "pm25")


def test_single_steps_match_the_independent_values():
    for case in STEPS:
        wind = models.WindSetting(case.wind, case.wind_height)
        weather = (case.wind_speed, case.temperature, case.solar_radiation, case.cloud_cover)
        z0, d = models.canopy_roughness(case.lai, case.canopy_height)
        ustar = models.friction_velocity(*weather, z0, d, wind)
        velocity = models.deposition_velocity(ustar, case.wind_speed, wind=wind)
        assert models.pasquill_class(case.wind_speed, case.solar_radiation, case.cloud_cover) == case.pasquill
        assert (z0, d, ustar, velocity) == pytest.approx((case.z0, case.d, case.ustar, case.vd), rel=1e-5)
        site = models.SiteWeather(**dict(zip(FIELDS, (*weather, 0, 1))))
        kernel = models.pm25_removal(site, case.lai, case.canopy_height, wind=wind)
        assert kernel.deposited / (3600 * 8766e-9) == pytest.approx(case.vd, rel=1e-5)


def test_friction_velocity_at_tharandt(shared):
    site = pd.read_csv(shared / "data/sites/tharandt_june_2014.csv").dropna()
    weather = (site.wind, site.air_temperature + 273.15, site.radiation, 0.5)
    ustar = models.friction_velocity(*weather, *models.canopy_roughness(7.6, 26.5), models.WindSetting("local", 42))
    assert ustar.mean() / site.measured_ustar.mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("hours", [0.5, 1, 6])
@pytest.mark.parametrize("removal", ["washoff", "retention"])
@pytest.mark.parametrize("model", ["roughness", "leaf_area"])
def test_kernel_agrees_with_the_plain_version_through_gaps(model, removal, hours):
    rng = np.random.default_rng(1)
    series = reference.random_weather(rng, 400)
    for values in series:
        values[rng.integers(0, 400, 8)] = np.nan
    series[0][:3], series[5][5] = (0, 14, 13), -0.2
    lai, height = rng.uniform(0.1, 7, 300), rng.uniform(1, 35, 300)
    weather = models.SiteWeather(**dict(zip(FIELDS, series)), step_hours=hours)
    found = models.pm25_removal(weather, lai, height, model=model, removal=removal)
    expected = reference.simulate(
        zip(*series), *reference.raupach(lai, height), 0.0043, lai, hours, removal == "washoff", model == "leaf_area"
    )
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(found, name), values, rtol=2e-5)


@pytest.mark.parametrize("block", [1, 37, 240])
def test_seasonal_lai_sheds_its_load_whatever_the_block(block):
    rng = np.random.default_rng(2)
    *weather, pm25 = (values.astype("float32") for values in reference.random_weather(rng, (240, 3)))
    season = rng.uniform(0, 5, (10, 3)).astype("float32")
    lanes, day = np.arange(3, dtype="int32"), np.arange(240, dtype="int32") // 24
    model, surfaces = BigLeaf(models.WindSetting(), by_leaf_area=True), Surfaces(*np.full((5, 3), 2.0))
    state = model.start(surfaces)
    for start in range(0, 240, block):
        steps = slice(start, start + block)
        part = Weather(*(values[steps] for values in (*weather, weather[3])))
        records = Records(pm25, np.arange(240, dtype="int32")[steps], lanes)
        forcing = Forcing(1, part, np.arange(4), records, Records(season, day[steps], lanes))
        model.advance(state, model.coefficients(surfaces), forcing)
    expected = reference.simulate(zip(*weather, pm25, season[day]), *surfaces[:4], leaf_area=True)
    assert (state[simulation.LEAF_FALL] > 0).all()
    np.testing.assert_allclose(simulation.removal(state), expected["removed"], rtol=1e-5)
    np.testing.assert_allclose(simulation.per_year(state, simulation.RESUSPENDED), expected["resuspended"], rtol=1e-5)


def test_a_wind_inside_the_canopy_gives_no_value():
    weather = models.SiteWeather(**dict(zip(FIELDS, (3, 280, 0, 0.5, 0, 5))))
    removed = models.pm25_removal(weather, 2, [3, 20], wind=models.WindSetting("local", 10)).removed
    assert removed[0] > 0 and np.isnan(removed[1])


def test_celsius_is_refused():
    with pytest.raises(LandfactorError, match="kelvin"):
        models.pm25_removal(models.SiteWeather(**dict(zip(FIELDS, (3, 12, 0, 0.5, 0, 5)))), 2, 20)


SITE = {"wind_speed": 3, "temperature": 283, "solar_radiation": 100, "cloud_cover": 0.5, "precipitation": 0, "pm25": 9}


@pytest.mark.parametrize("name", SITE)
def test_masked_weather_is_missing_and_a_code_for_it_is_refused(name):
    def removed(values):
        return models.pm25_removal(models.SiteWeather(**SITE | {name: values}), 3, 20).removed

    coded = np.array([SITE[name], -9999, SITE[name]])
    assert removed(np.ma.masked_equal(coded, -9999)) == removed(np.where(coded < 0, np.nan, coded))
    with pytest.raises(LandfactorError, match=f"{name}: -9999 is impossible"):
        removed(coded)


@pytest.mark.parametrize(
    "call",
    [
        lambda: models.WindSetting("Blending"),
        lambda: models.WindSetting(42),
        lambda: models.WindSetting(height=0.02),
        lambda: models.Cipam("local"),
        lambda: models.Cipam(washoff="retention"),
        lambda: models.pm25_removal(models.SiteWeather(**SITE), 3, 20, wind="local"),
        lambda: models.friction_velocity(2, -5, 0, 0.5, 1.5, 15),
        lambda: models.pasquill_class(1, 700, 20),
    ],
)
def test_settings_that_would_give_a_wrong_number_are_refused(call):
    with pytest.raises(LandfactorError):
        call()
