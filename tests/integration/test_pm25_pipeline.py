import jobs
import numpy as np
import pandas as pd
import pytest
import reference_pm25 as reference
import shapely
from expected_warnings import SHORT_PERIOD, UNREAD_INPUT, VERSION_1, expecting
from jobs import DATA, assert_same

import landfactor
from landfactor import LandfactorError, models

pytestmark = expecting(
    SHORT_PERIOD,
    UNREAD_INPUT,
    VERSION_1,
    "The factors hold for the rest",
    "The same holds",
    "With removal: retention the figure is only the load",
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "pixels lack values for over 5% of the time",
    "pm25_removal: CIPAM uses black pine's deposition velocities",
    "pm25_removal: no natural forest is mapped",
    "pm25_removal: the model",
    "pm25_removal: the reference is the natural forest of other",
    "some flows have no data on their land",
)


def fine(values):
    """Weather cells copied onto the pixels, as the package never does."""
    return np.asarray(values).repeat(5, -2).repeat(5, -1)


def plain_maps(series, maps, **options):
    """Reference and forest removal, and pixel areas, worked out here."""
    lai, zone, use = maps.lai.values, maps.ecozone.values, maps.land_use.values
    z0, d = reference.raupach(lai, maps.canopy_height.values)
    area = np.cos(np.radians(maps.lat.values))[:, None] * np.ones(20)
    natural = [np.zeros_like(lai) for _ in range(3)]
    for code in np.unique(zone):
        for target, values in zip(natural, (z0, d, lai)):
            target[zone == code] = np.average(values, weights=area * (zone == code) * (use == 1))
    steps = list(zip(*(fine(series[name]) for name in jobs.WEATHER_UNITS)))
    forest = reference.simulate(steps, z0, d, 0.0043, lai, **options)
    return reference.simulate(steps, *natural[:2], 0.0043, natural[2], **options)["removed"], forest, z0, area


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    return landfactor.run(jobs.pm25_pipeline(folder), folder / "out")


def test_table_and_maps_match_a_plain_calculation(base):
    maps = jobs.forest_maps()
    natural, forest, z0, area = plain_maps(jobs.weather(), maps)
    factor, use, zone = natural - forest["removed"], maps.land_use.values, maps.ecozone.values
    means = {code: np.average(z0, weights=area * (use == 2) * (zone == code)) for code in (31, 32)}
    smooth = z0 <= np.where(zone == 31, means[31], means[32])
    lands = {
        "forest": use < 3,
        "forest, natural": use == 1,
        "forest, primary": use == 1,
        "forest, used": use == 2,
        "forest, extensive": (use == 2) & smooth,
        "forest, intensive": (use == 2) & ~smooth,
    }
    rows, noise = jobs.occupation(base).loc["wood"], 1e-4 * natural.mean()
    for flow, land in lands.items():
        assert rows.value[flow] == pytest.approx(np.average(factor, weights=area * land), abs=noise)
    assert (rows.basis["forest, primary"], rows.basis["forest, intensive"]) == ("parent", "occurs")
    np.testing.assert_allclose(base.maps.pm25_removal, np.where(use < 3, factor, np.nan), atol=noise)
    for layer in ("deposited", "resuspended"):
        np.testing.assert_allclose(base.maps[layer], np.where(use < 3, forest[layer], np.nan), rtol=2e-5)


@pytest.mark.parametrize(("chunks", "workers"), [({"tile": 3}, 3), ({"steps": 7}, 1), ({"tile": 7, "steps": 25}, 2)])
def test_tiles_blocks_and_workers_change_nothing(base, tmp_path, chunks, workers):
    assert_same(
        landfactor.run(jobs.pm25_pipeline(tmp_path) | {"chunks": chunks}, tmp_path / "o", workers=workers), base
    )


LAYOUTS = {
    "south up": lambda data: data.sortby("lat"),
    "east to west": lambda data: data.sortby("lon", ascending=False),
    "0 to 360, sorted": lambda data: data.assign_coords(lon=data.lon % 360).sortby("lon"),
    "0 to 360, as cut": lambda data: data.assign_coords(lon=data.lon % 360),
    "longitude first": lambda data: data.transpose("lon", "lat", ...),
    "float32": lambda data: data.assign_coords(lon=data.lon.astype("f4"), lat=data.lat.astype("f4")),
    "time reversed": lambda data: data.isel(time=slice(None, None, -1), missing_dims="ignore"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_axis_order_and_longitude_range_change_nothing(base, tmp_path, layout):
    change = LAYOUTS[layout]
    pipeline = jobs.pm25_pipeline(tmp_path, change(jobs.weather()), change(jobs.forest_maps()))
    assert_same(landfactor.run(pipeline, tmp_path / "out"), base)


@pytest.mark.parametrize("model", ["leaf_area", "cipam"])
def test_other_models_follow_the_season_and_agree_with_one_site(tmp_path, model):
    series, maps = jobs.weather(), jobs.forest_maps()
    series["relative_humidity"] = (0.4 + series.cloud_cover / 2).assign_attrs(units="1")
    season = np.array([1.0, 1.3, 0.6, 0.2])[:, None, None] * maps.lai.values
    pipeline = jobs.pm25_pipeline(tmp_path, series, maps, model=model) | {"chunks": {"tile": 8, "steps": 30}}
    daily = jobs.dataset({"lai": (season, "m2 m-2")}, -1, 52, 0.1, pd.date_range("2019-01-30", periods=4))
    pipeline["inputs"]["lai"] = {"path": jobs.save(daily, tmp_path / "lai.nc")}
    run = landfactor.run(pipeline, tmp_path / "out")
    row, column = np.argwhere(maps.land_use.values == 2)[5]
    weather = models.SiteWeather(**{name: series[name].values[:, row // 5, column // 5] for name in series})
    zone = maps.ecozone.values == maps.ecozone.values[row, column]
    weights = np.cos(np.radians(maps.lat.values))[:, None] * (maps.land_use.values == 1) * zone
    for variable, where in (("pm25_removal_current", None), ("pm25_removal_reference", weights)):
        lai = season[:, row, column] if where is None else (season * where).sum((1, 2)) / where.sum()
        height = (
            maps.canopy_height.values[row, column] if where is None else np.average(maps.canopy_height, weights=where)
        )
        site = models.pm25_removal(weather, lai.mean(), height, model=model, seasonal_lai=lai.repeat(24))
        # The reference takes the mean z0 and d, which one stand's LAI and height only come close to.
        tolerance = 0.1 if model == "cipam" and where is not None else 1e-4
        assert float(run.maps[variable][row, column]) == pytest.approx(float(site.removed), rel=tolerance)
    assert float(run.maps.leaf_fall[row, column]) > 0
    np.testing.assert_allclose(run.maps.deposited - run.maps.resuspended, run.maps.pm25_removal_current, rtol=1e-4)


def test_other_land_uses_take_their_category(tmp_path):
    with pytest.warns(landfactor.LandfactorWarning, match="outside forest"):
        run = landfactor.run(jobs.pm25_pipeline(tmp_path) | {"flows": ["arable", "urban"]}, tmp_path / "out")
    series, maps = jobs.weather(), jobs.forest_maps()
    natural, _, _, area = plain_maps(series, maps)
    steps = list(zip(*(fine(series[name]) for name in jobs.WEATHER_UNITS)))
    rows = jobs.occupation(run).loc["wood"]
    for flow, z0, a1, lai, land in (("arable", 0.06, 0.0054, 1.22, maps.land_use == 3), ("urban", 1, 0.0043, 0.53, 1)):
        own = reference.simulate(steps, np.full((10, 20), z0), 6.7 * z0, a1, lai)["removed"]
        assert rows.value[flow] == pytest.approx(np.average(natural - own, weights=area * np.asarray(land)), rel=1e-3)
    assert (rows.basis["arable"], rows.basis["urban"]) == ("occurs", "region")


def test_a_reference_from_a_run_or_a_table_gives_the_same(base, tmp_path):
    table = pd.read_csv(base.path / "pm25_reference.csv")[["ecozone", "z0", "d", "a1", "lai"]]
    table.to_csv(tmp_path / "reference.csv", index=False)
    for source in (base.path, tmp_path / "reference.csv", table.set_index("ecozone").to_dict("index")):
        assert_same(landfactor.run(jobs.pm25_pipeline(tmp_path, reference=source), tmp_path / "out"), base, 1e-5)


def test_own_stands_without_natural_forest_need_a_reference(base, tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path)
    row, column = np.argwhere(jobs.forest_maps().land_use.values == 2)[0]
    pipeline["region"] = jobs.write_region(
        tmp_path / "p.geojson", {"p": shapely.Point(column / 10 - 0.95, 51.95 - row / 10)}
    )
    with pytest.raises(LandfactorError, match="no natural forest.*reference"):
        landfactor.run(pipeline, tmp_path / "out")
    pipeline["indicators"]["pm25_removal"]["reference"] = base.path
    value = jobs.occupation(landfactor.run(pipeline, tmp_path / "out")).value["p", "forest, used"]
    assert value == pytest.approx(float(base.maps.pm25_removal[row, column]), abs=1e-9)


def test_a_country_falls_back_to_other_zones_and_then_to_the_category(tmp_path):
    maps = jobs.forest_maps()
    maps["land_use"] = maps.land_use.where((maps.ecozone == 31) | (maps.land_use != 1), 2)
    pipeline = jobs.pm25_pipeline(tmp_path, maps=maps) | {"region": "GB"}
    run = landfactor.run(pipeline, tmp_path / "out")
    table = pd.read_csv(run.path / "pm25_reference.csv").set_index("ecozone")
    assert table.z0[32] == table.z0[31] and any("other zones in GB zone 32" in text for text in run.record["warnings"])
    pipeline["inputs"]["land_use"]["classes"][1] = "forest, used"
    run = landfactor.run(pipeline, tmp_path / "out")
    table = pd.read_csv(run.path / "pm25_reference.csv").set_index("ecozone")
    assert (table.z0[31], table.d[31], table.lai[31]) == pytest.approx((0.7, 4.69, 2.07))
    assert any("no natural forest" in text for text in run.record["warnings"])


def test_local_wind_drops_and_counts_tall_forest(tmp_path):
    maps, rows = jobs.forest_maps(), {zone: {"z0": 0.3, "d": 1.7} for zone in (31, 32)}
    run = landfactor.run(jobs.pm25_pipeline(tmp_path, wind="local", reference=rows), tmp_path / "out")
    z0, d = reference.raupach(maps.lai.values, maps.canopy_height.values)
    too_tall = int(((10 - d < 2 * z0) & (maps.land_use.values < 3)).sum())
    assert run.record["indicators"]["pm25_removal"]["pixels"]["wind_within_canopy"] == too_tall > 0
    assert any("wind: blending" in text for text in run.record["warnings"])
    rows = jobs.occupation(run).loc["wood"]
    assert rows.coverage["forest, extensive"] == rows.coverage["forest, used"] < 0.5


def test_empty_weather_cells_are_filled_or_dropped_and_counted(tmp_path):
    series = jobs.weather()
    series["temperature"][:, 0, 0] = np.nan
    pipeline = jobs.pm25_pipeline(tmp_path, series)
    assert landfactor.run(pipeline, tmp_path / "out").record["inputs"]["temperature"]["counts"]["filled"] == 96
    pipeline["inputs"]["temperature"]["fill"] = 0
    run = landfactor.run(pipeline, tmp_path / "out")
    lost = int((jobs.forest_maps().land_use[:5, :5] < 3).sum())
    assert run.record["indicators"]["pm25_removal"]["pixels"]["too_few_valid_hours"] == lost
    assert run.maps.pm25_removal[:5, :5].isnull().all()


def test_a_finer_daily_pm25_is_averaged_and_covers_its_day(tmp_path):
    daily = np.random.default_rng(3).uniform(2, 20, (4, 20, 40))
    pipeline = jobs.pm25_pipeline(tmp_path)
    for day, values in zip(pd.date_range("2019-01-30", periods=4), daily):
        jobs.write_tif(tmp_path / f"pm_{day:%Y%m%d}.tif", values, -1, 52, 0.05)
    pipeline["inputs"]["pm25"] = {"path": str(tmp_path / "pm_*.tif"), "units": "µg/m³"}
    series, maps = jobs.weather(), jobs.forest_maps()
    hourly = daily.reshape(4, 10, 2, 20, 2).mean((2, 4)).repeat(24, 0)
    steps = zip(*(fine(series[name]) for name in list(jobs.WEATHER_UNITS)[:5]), hourly)
    surface = reference.raupach(maps.lai.values, maps.canopy_height.values)
    expected = np.where(
        maps.land_use < 3, reference.simulate(steps, *surface, 0.0043, maps.lai.values)["removed"], np.nan
    )
    np.testing.assert_allclose(landfactor.run(pipeline, tmp_path / "o").maps.pm25_removal_current, expected, rtol=1e-3)


def test_health_and_cost_scale_each_location_by_its_own_rate(tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path)
    pipeline["region"] = jobs.write_region(tmp_path / "r.geojson", {"a": (-1, 51, 0.03, 52), "b": (0.03, 51, 1, 52)})
    (tmp_path / "prices.csv").write_text("location,value\na,100\nb,10\n")
    pipeline["indicators"] = {
        "pm25_health": {},
        "pm25_cost": {"price": str(tmp_path / "prices.csv"), "currency": "SEK"},
    }
    run = landfactor.run(pipeline, tmp_path / "out")
    removal, cost = jobs.occupation(run, "pm25_removal").value, jobs.occupation(run, "pm25_cost")
    np.testing.assert_allclose(jobs.occupation(run, "pm25_health").value, removal * 6.29e-4, rtol=1e-6)
    np.testing.assert_allclose(cost.value[["a", "b"]], pd.concat([removal["a"] * 100, removal["b"] * 10]), rtol=1e-6)
    assert set(cost.unit) == {"SEK/(m2 yr)"}


@pytest.mark.parametrize(("removal", "hours"), [("washoff", 1), ("washoff", 6), ("retention", 1), ("retention", 6)])
def test_a_year_at_svartberget(shared, tmp_path, removal, hours):
    cases = pd.read_csv(DATA / "pm25_years.csv").query("removal == @removal and step_hours == @hours")
    station = str(shared / "data/sweden/svartberget_2019_hourly.csv")
    columns = ("wind", "m s-1"), ("air_temperature", "degC"), ("radiation", "W m-2"), ("rain", "mm h-1")
    names = "wind_speed", "temperature", "solar_radiation", "precipitation"
    inputs = {
        name: {"path": station, "variable": column, "units": unit} for name, (column, unit) in zip(names, columns)
    }
    for name, unit in (("lai", "1"), ("canopy_height", "m")):
        inputs[name] = {"path": jobs.write_tif(tmp_path / f"{name}.tif", [cases[name]], 0, 1, 1), "units": unit}
    inputs |= {"cloud_cover": {"value": 0.6, "units": "1"}, "pm25": {"value": 5, "units": "ug m-3"}}
    pipeline = {
        "region": jobs.write_region(tmp_path / "region.geojson", {"stands": (0, 0, 4, 1)}),
        "grid": {"resolution": 1},
        "period": ["2019-01-01", "2019-12-31"],
        "inputs": inputs | {"ecozone": {"value": 41}, "land_use": {"value": "forest, natural"}},
        "indicators": {"pm25_removal": {"removal": removal, "hours": [0, 6, 12, 18] if hours == 6 else None}},
    }
    found = landfactor.run(pipeline, tmp_path / "out").maps.pm25_removal_current[0]
    np.testing.assert_allclose(found, cases.removal_kg_m2_yr, rtol=1e-4)


def test_real_sweden(shared, tmp_path):
    rows = jobs.occupation(landfactor.run(shared / "cases/sweden-real.yaml", tmp_path / "out")).loc["SE"]
    for case in pd.read_csv(shared / "cases/sweden-real.expected.csv").itertuples():
        tolerance = 0.02 if case.flow.endswith("sive") else 0.01
        assert rows.value[case.flow] == pytest.approx(case.value, abs=tolerance * case.reference_removal)
        assert rows.area_km2[case.flow] == pytest.approx(case.area_km2, rel=tolerance)


def test_another_countrys_run_is_no_reference(tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path) | {"region": "GB"}
    pipeline["inputs"] = {name: {"value": 1, "units": unit} for name, unit in jobs.WEATHER_UNITS.items()}
    pipeline["inputs"] |= {"temperature": {"value": 283, "units": "K"}, "lai": {"value": 3, "units": "1"}}
    pipeline["inputs"] |= {"canopy_height": {"value": 20, "units": "m"}, "ecozone": {"value": 31}}
    pipeline["inputs"] |= {"land_use": {"value": "forest, natural"}}
    pipeline["indicators"] = {"pm25_removal": {"reference": landfactor.run(pipeline, tmp_path / "gb").path}}
    for region in ("DE", jobs.write_region(tmp_path / "de.geojson", {"stand": (10, 50, 11, 51)})):
        with pytest.raises(LandfactorError, match="has no reference for"):
            landfactor.check(pipeline | {"region": region})


def test_a_wind_named_for_another_height_needs_its_height(tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path, jobs.weather().rename(wind_speed="si100"))
    pipeline["inputs"]["wind_speed"] = pipeline["inputs"].pop("si100")
    with pytest.raises(LandfactorError, match="a wind at 100 m"):
        landfactor.check(pipeline)


def test_gaps_in_a_steady_lai_leave_the_reference_as_it_is(tmp_path):
    days = pd.date_range("2019-01-30", periods=4)
    steady = jobs.forest_maps().lai.expand_dims(time=days)
    runs = []
    for name, lai in (("whole", steady), ("gaps", steady.where((steady < 3) | (steady.time > days[1])))):
        pipeline = jobs.pm25_pipeline(tmp_path / name, model="leaf_area")
        pipeline["inputs"]["lai"] = {"path": jobs.save(lai.to_dataset(), tmp_path / f"{name}.nc")}
        runs.append(landfactor.run(pipeline, tmp_path / name / "out"))
    assert_same(*runs, 1e-5)
