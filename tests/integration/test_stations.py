"""Networks of stations as inputs."""

import jobs
import numpy as np
import pandas as pd
import pyproj
import pytest
import yaml
from expected_warnings import CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    CREDIT,
    SHORT_PERIOD,
    UNREAD_INPUT,
    VERSION_1,
    "in places that have values at other times",
    "is not UTF-8 and was read as Windows-1252",
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "pm25_removal: natural forest is scarce",
    "pm25_removal: the model",
    "stations are left out by stations",
)

HOURS = pd.date_range("2019-01-30", periods=96, freq="h")


@pytest.fixture
def network(tmp_path):
    """Twelve stations with gaps, one of which is by a road."""
    rng = np.random.default_rng(3)
    places = pd.DataFrame({"code": [f"{number:03}" for number in range(12)], "type": ["road", *["rural"] * 11]})
    places = places.assign(lat=rng.uniform(50.9, 52.1, 12), lon=rng.uniform(-1.2, 1.2, 12))
    places.to_csv(tmp_path / "stations.csv", index=False)
    values = pd.DataFrame(rng.uniform(2, 30, (96, 12)).round(2), HOURS, places.code).mask(rng.random((96, 12)) < 0.3)
    return places, values


def on_pixels(places, values, max_km):
    """Pixel by pixel, with geodesic distances; also gives the distances."""
    grid = jobs.forest_maps()
    series, distances = np.full((2, 96, 10, 20), np.nan)
    for row, column in np.ndindex(10, 20):
        here = np.full(len(places), grid.lon[column]), np.full(len(places), grid.lat[row])
        km = pyproj.Geod(ellps="WGS84").inv(*here, places.lon, places.lat)[2] / 1000
        for station in np.argsort(-km):
            has = values[places.code.iloc[station]].notna().to_numpy() & (km[station] <= max_km)
            series[has, row, column] = values[places.code.iloc[station]][has]
            distances[has, row, column] = km[station]
    return jobs.dataset({"pm25": (series, "ug m-3")}, -1, 52, 0.1, HOURS).pm25, distances


def entry_for(path, **more):
    listed = {"path": str(path.with_name("stations.csv")), "id": "code", "where": {"type": "rural"}}
    return {"path": str(path), "units": "ug m-3", "stations": listed} | more


@pytest.mark.parametrize(("form", "model"), [("wide", "roughness"), ("long", "canopy"), ("clock", "canopy")])
def test_each_pixel_takes_the_nearest_station_that_has_a_value(form, model, network, tmp_path):
    places, values = network
    long = values.stack().rename("pm").rename_axis(["time", "code"]).reset_index()
    if form == "wide":
        values.to_csv(tmp_path / "pm.csv", index_label="time")
        entry = entry_for(tmp_path / "pm.csv", max_distance="60 km")
    elif form == "long":
        long.assign(code=long.code.astype(int)).sample(frac=1, random_state=0).to_csv(
            tmp_path / "pm.csv.gz", index=False
        )
        entry = entry_for(tmp_path / "pm.csv.gz", max_distance=60)
    else:  # hour 24 is the next midnight
        before = long.pop("time") - pd.Timedelta("1h")
        long.assign(YYYYMMDD=before.dt.strftime("%Y%m%d"), HH=before.dt.hour + 1).to_csv(
            tmp_path / "pm.csv", index=False
        )
        entry = entry_for(tmp_path / "pm.csv", max_distance=60, time=["YYYYMMDD", "HH"], variable="pm")
    pipeline = jobs.pm25_pipeline(tmp_path, model=model, min_coverage=0.5) | {"chunks": {"tile": 7, "steps": 30}}
    gridded, distances = on_pixels(places[1:], values, 60)
    expected = landfactor.run(
        pipeline | {"inputs": pipeline["inputs"] | {"pm25": {"data": gridded, "fill": 0}}}, tmp_path / "gridded"
    )
    pipeline["inputs"]["pm25"] = entry
    with pytest.warns(LandfactorWarning, match="1 stations are left out"):
        run = landfactor.run(pipeline, tmp_path / "stations")
    jobs.assert_same(run, expected)
    stations = run.record["inputs"]["pm25"]["stations"]
    assert (stations["listed"], stations["ignored"]) == (11, 1)
    found = [stations["mean_distance_km"], stations["farthest_km"]]
    assert found == pytest.approx([np.nanmean(distances), np.nanmax(distances)], abs=0.02)
    stack = landfactor.open_inputs(pipeline)
    assert stack["series/pm25/pm25"].shape == (96, 11)
    np.testing.assert_allclose(
        landfactor.assess(stack, "pm25_removal").reference, run.maps.pm25_removal_reference, 1e-5
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_distance": 0.01}, "no station within 0.01 km"),
        ({"where": {"type": "urban"}}, "Use one of: road, rural"),
        ({"id": "type", "where": {}}, 'line 4: repeats the station "rural"'),
        ({"id": "name"}, 'has no column "name"'),
    ],
)
def test_a_bad_list_of_stations_gets_a_clear_error(change, message, network, tmp_path):
    network[1].to_csv(tmp_path / "pm.csv", index_label="time")
    pipeline = jobs.pm25_pipeline(tmp_path)
    pipeline["inputs"]["pm25"] = entry_for(tmp_path / "pm.csv")
    pipeline["inputs"]["pm25"]["stations"] |= change
    with pytest.raises(LandfactorError, match=message):
        landfactor.check(pipeline)


def test_the_dutch_case_from_the_networks_own_tables(shared, tmp_path):
    data = shared / "data/netherlands"
    pipeline = yaml.safe_load(
        (shared / "cases/brabant-limburg.yaml").read_text().replace("../data", str(shared / "data"))
    )
    knmi = {"path": data / "knmi_hourly_2019.csv.gz", "time": ["YYYYMMDD", "HH"]}
    knmi["stations"] = {"path": data / "knmi_stations.csv", "id": "STN"}
    pipeline["inputs"] |= {
        "wind_speed": knmi | {"variable": "FH", "units": "0.1 m/s"},
        "temperature": knmi | {"variable": "T", "units": "0.1 degC"},
        "pm25": {
            "path": data / "rivm_pm25_hourly_2019.csv",
            "units": "ug m-3",
            "time": "Einddatumtijd",
            "timezone": "UTC+1",
            "stations": {"path": data / "rivm_stations.csv", "id": "code", "where": {"type": "achtergrond"}},
        },
    }
    rows = jobs.occupation(landfactor.run(pipeline, tmp_path / "out")).loc["ALL"]
    gridded = pd.read_csv(shared / "cases/brabant-limburg.expected.csv").set_index("flow")
    np.testing.assert_allclose(rows.value[gridded.index], gridded.value, rtol=0.15)
