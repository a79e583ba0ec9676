import runpy

import jobs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from landfactor import LandfactorError, models


@pytest.mark.parametrize("row", list(pd.read_csv(jobs.DATA / "canopy_steps.csv").itertuples()), ids=lambda row: row[0])
def test_single_steps(row):
    wind = models.WindSetting(row.wind_kind, row.wind_height_m)
    found = models.canopy_velocity(
        row.wind_m_s, row.z0_m, row.lai, row.collector, is_tree=bool(row.tree), snow_cover=row.snow, wind=wind
    )
    assert found == pytest.approx(row.vd_m_s, rel=1e-4, nan_ok=True)


def test_yearly_totals(shared):
    year = pd.read_csv(shared / "data/sweden/svartberget_2019_hourly.csv", parse_dates=["time"])
    month = year.time.dt.month
    is_frozen = (year.air_temperature.groupby(month).transform("mean") < 0).to_numpy(float)
    for row in pd.read_csv(jobs.DATA / "canopy_years.csv").itertuples():
        lai = np.resize(np.array(row.lai_by_month.split(), float), 12)[month - 1]
        snow = is_frozen * row.buried_by_snow
        velocity = models.canopy_velocity(year.wind, row.z0_m, lai, row.collector, is_tree=row.tree, snow_cover=snow)
        found = [np.nanmean(velocity * pm25) * 1e-9 * 8766 * 3600 for pm25 in (5, 15 / (1 + year.wind))]
        assert found == pytest.approx([row.q_kg_m2_yr_at_5ug, row.q_kg_m2_yr_at_15_over_1_plus_wind], rel=0.001)
        if row.tree:
            weather = models.SiteWeather(wind_speed=year.wind, pm25=5)
            stand = models.pm25_removal(
                weather, 2, 10 * row.z0_m, model="canopy", leaf_type=row.collector, seasonal_lai=lai
            )
            assert stand.removed == pytest.approx(row.q_kg_m2_yr_at_5ug, rel=0.001)


def test_removal_rises_with_wind_height_and_leaves_and_follows_the_concentration():
    rng = np.random.default_rng(0)
    wind, pm25 = rng.weibull(2, 200) * 4, rng.uniform(1, 30, 200)

    def removed(wind=wind, pm25=pm25, lai=3, height=15):
        return models.pm25_removal(models.SiteWeather(wind_speed=wind, pm25=pm25), lai, height, model="canopy").removed

    assert (np.diff(removed(lai=np.linspace(1, 9, 20))) > 0).all()
    assert (np.diff(removed(height=np.linspace(1, 55, 20))) > 0).all()
    assert removed(wind=1.1 * wind) > removed() == pytest.approx(removed(pm25=2 * pm25) / 2)
    order = rng.permutation(200)
    assert removed(wind[order], pm25[order]) == pytest.approx(removed())


def test_a_dataarray_stays_lazy():
    wind = xr.DataArray([3.6, 7.2], attrs={"units": "km/h"}).chunk()
    found = models.canopy_velocity(wind, 1.5, 4, "needle")
    assert found.chunks and float(found[0]) == pytest.approx(1.109537e-3, 1e-5)


def test_a_published_model_names_the_weather_that_it_lacks():
    with pytest.raises(LandfactorError, match="needs temperature, solar_radiation, precipitation"):
        models.pm25_removal(models.SiteWeather(wind_speed=3, pm25=5), 3, 15, model="leaf_area")


def test_scores_against_measurements(shared):
    tool = runpy.run_path(str(jobs.ROOT / "tools/validate_deposition.py"))
    means = tool["study_means"](shared / "data")
    scores = tool["scores"](means)
    assert len(means) == 31
    assert scores.loc["canopy"].tolist() == pytest.approx([1.68, 0.70, 0.75, 1.10, 18, 24], abs=0.01)
    assert scores.All.tolist() == pytest.approx([1.10, 0.07, 0.29, 0.96], abs=0.015)
    towers = tool["towers"](shared / "data")
    assert towers.canopy[towers.forest].between(0.93, 1.18).all()
    assert towers.roughness.median() == pytest.approx(1.01, abs=0.02)
