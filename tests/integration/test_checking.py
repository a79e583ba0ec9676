import jobs
import numpy as np
import pytest
import yaml
from expected_warnings import CREDIT, SHORT_PERIOD, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError

pytestmark = expecting(CREDIT, SHORT_PERIOD, VERSION_1, "pm25_removal: the model")


def problems_of(pipeline):
    with pytest.raises(LandfactorError) as caught:
        landfactor.check(pipeline)
    return caught.value.problems


def test_every_problem_at_once(tmp_path, cli):
    series = jobs.weather()
    series["pm25"][:] = series.pm25 * 1e-9
    pipeline = jobs.pm25_pipeline(tmp_path, series) | {"wieghting": "region"}
    inputs = pipeline["inputs"]
    inputs["lai"] = {"path": "nowhere.tif"}
    inputs["wind_speed"]["units"] = "bananas"
    inputs["temperature"]["units"] = "degC"
    inputs["canopy_height"] = {"path": jobs.write_tif(tmp_path / "far.tif", np.ones((2, 2)), 100, 10, 1), "units": "m"}
    inputs["cloud_cover"] = {"path": jobs.save(jobs.weather(start="2015-01-01")[["cloud_cover"]], tmp_path / "old.nc")}
    inputs["ecozone"]["varible"] = "zone"
    del inputs["land_use"]["classes"][3]
    (tmp_path / "pipeline.yaml").write_text(yaml.safe_dump(pipeline))
    code, printed = cli("check", tmp_path / "pipeline.yaml")
    expected = [
        'wieghting: unknown key. Did you mean "weighting"?',
        "nowhere.tif: no such file",
        '"bananas" is unknown',
        "set units: K",
        "lies outside the region",
        "misses the period",
        'Did you mean "variable"?',
        "codes 3 occur",
        'implausible for "ug m-3". If the file is in kg m-3, set units: kg m-3.',
    ]
    assert [text for text in expected if text not in printed] == []
    assert code == 1 and "9 problems" in printed and "Traceback" not in printed


def test_check_gives_the_size(tmp_path):
    size = landfactor.check(jobs.pm25_pipeline(tmp_path))
    assert (size.pixels, size.time_steps) == (pytest.approx(200, abs=1), 96) and 0 < size.memory_gb < 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"region": "Sweeden"}, 'Did you mean "Sweden"'),
        ({"region": "SE", "grid": {"resolution": 0.00001}}, "add limits: {pixels:"),
        ({"grid": {"resolution": "fine"}}, "not a size"),
        ({"grid": {"resolution": 1000}}, "as in 1000 m"),
        ({"grid": {"resolution": 1, "crs": "EPSG:1"}}, "CRS"),
        ({"period": ["2019-02-30", "2019-03-01"]}, "no day"),
        ({"period": None}, "needs a period"),
        ({"flows": ["forest", "used"]}, "needs quotes"),
        ({"version": 3}, "Upgrade landfactor"),
        ({"limits": {"pixel_steps": 100}}, "pixel-steps"),
        ({"catalog": "nowhere"}, "no such catalog"),
        ({"indicators": {"pm2.5_removal": {}}}, 'Did you mean "pm25_removal"'),
        ({"indicators": {"pm25_removal": {"hours": [0, 5]}}}, "evenly spaced"),
        ({"indicators": {"pm25_removal": {"model": "cipam"}}}, "relative_humidity, or else dewpoint"),
        ({"indicators": {"pm25_removal": {"layers": 3}}}, "only applies to model: cipam"),
        ({"indicators": {"pm25_cost": {}}}, "price: is missing"),
    ],
)
def test_mistakes(tmp_path, change, message):
    (tmp_path / "pipeline.yaml").write_text(yaml.safe_dump(jobs.pm25_pipeline(tmp_path) | change))
    assert message in "\n".join(problems_of(tmp_path / "pipeline.yaml"))


def test_units_legends_and_nodata_are_never_guessed(tmp_path):
    pipeline = jobs.soc_pipeline(jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 4, 1)}))
    path = jobs.write_tif(tmp_path / "a.tif", [[7, 7, 7, -32768]], 0, 1, 1)
    pipeline["inputs"] |= {"soc_reference": {"path": path}, "climate_zone": {"path": path}}
    stock, zone = problems_of(pipeline)
    assert "states no unit" in stock and "ipcc-lewis, ipcc-jrc" in zone
    pipeline["inputs"]["soc_reference"]["units"] = "kg/m2"
    assert "set nodata: -32768" in problems_of(pipeline)[0]


@pytest.mark.parametrize(
    "content", [b"", b"<html>404</html>", b"CDF\x01", b"\x89HDF\r\n", b"PK\x03\x04", b"GRIB", b"\x0e\x03\x13\x01"]
)
def test_damaged_files_are_named(tmp_path, content):
    (tmp_path / "stock.nc").write_bytes(content)
    (problem,) = problems_of(jobs.soc_pipeline("SE", {"path": str(tmp_path / "stock.nc")}))
    assert "stock.nc" in problem


def test_a_catalog_entry_by_name_and_with_an_override(tmp_path):
    (tmp_path / "data [1]").mkdir()
    jobs.write_tif(tmp_path / "data [1]/stock.tif", [[50.0]], 0, 90, 90)
    (tmp_path / "data [1]/catalog.yaml").write_text("stock: {path: st*.tif, units: t C/ha, citation: Generated}\n")
    for entry, expected in (("stock", 5), ({"use": "stock", "units": "0.5 t/ha"}, 2.5)):
        pipeline = jobs.soc_pipeline("SE", catalog="data [1]\\catalog.yaml")
        pipeline["inputs"]["soc_reference"] = entry
        (tmp_path / "pipeline.yaml").write_text(yaml.safe_dump(pipeline))
        run = landfactor.run(tmp_path / "pipeline.yaml", tmp_path / "out", region="NO")
        assert jobs.occupation(run).value["NO", "dump site"] == expected
        assert run.record["inputs"]["soc_reference"]["citation"] == "Generated"


def test_a_true_but_odd_mean_can_be_accepted(tmp_path):
    stock = {"path": jobs.write_tif(tmp_path / "a.tif", np.ones((90, 90)), 0, 90, 1)}
    assert "check_mean: false" in problems_of(jobs.soc_pipeline("SE", stock))[0]
    assert landfactor.check(jobs.soc_pipeline("SE", stock | {"check_mean": False})).locations == 1


def test_amounts_at_uneven_steps_are_refused(tmp_path):
    pipeline, rain = jobs.pm25_pipeline(tmp_path), jobs.weather().precipitation[:, 0, 0].to_series()
    rain[rain.index[5] + np.timedelta64(30, "m")] = 1
    rain.to_csv(tmp_path / "rain.csv")
    pipeline["inputs"]["precipitation"] = {"path": tmp_path / "rain.csv", "units": "mm"}
    assert "can't be turned into rates" in problems_of(pipeline)[0]


def test_lai_for_part_of_the_period_brings_a_warning(tmp_path):
    pipeline, lai = (
        jobs.pm25_pipeline(tmp_path),
        jobs.forest_maps().lai.expand_dims(time=jobs.weather().time[:48:24].values),
    )
    pipeline["inputs"]["lai"] = {"path": jobs.save(lai.to_dataset(), tmp_path / "lai.nc")}
    with pytest.warns(UserWarning, match="only 50% of the period"):
        landfactor.check(pipeline)


def test_errors_hide_secrets_in_addresses():
    text = str(LandfactorError("inputs.lai (b.tif?token=abc): https://me:pw@host/b.tif?x=1&X-Amz-Signature=abc fails"))
    assert text == "inputs.lai (b.tif?token=...): https://host/b.tif?x=1&X-Amz-Signature=... fails"


def test_problems_come_in_one_order_with_any_number_of_workers(tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path)
    pipeline["inputs"]["temperature"]["units"] = "degC"  # the look at its values refuses this
    pipeline["inputs"]["lai"]["path"] = str(tmp_path / "absent.nc")  # and opening refuses this
    pipeline["inputs"]["canopy_height"]["units"] = "km"
    told = []
    for workers in (1, 4):
        with pytest.raises(LandfactorError) as refusal:
            landfactor.run(pipeline, tmp_path / "out", workers=workers)
        told.append([problem.split()[0] for problem in refusal.value.problems])
    assert told[0] == told[1]
    assert sorted(told[0]) == ["inputs.canopy_height", "inputs.lai", "inputs.temperature"]
