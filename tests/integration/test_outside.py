"""The manual's examples, as packages of their own and as objects."""

import dataclasses
import importlib
import re
import sys

import jobs
import numpy as np
import pandas as pd
import pytest
import yaml
from expected_warnings import NO_LAND_USE, VERSION_1, expecting

import landfactor
from landfactor import Assessment, LandfactorError, Layer

pytestmark = expecting(NO_LAND_USE, VERSION_1)

EXAMPLES = re.findall(r"```python\n(.*?)```", (jobs.ROOT / "docs/extending.md").read_text("utf-8"), re.DOTALL)
ROW = {"z0": 2.0, "d": 12}
RAIN = {
    "region": "LU",
    "grid": {"resolution": 0.5},
    "inputs": {"annual_precipitation": {"value": 600, "units": "mm/yr"}, "soaking": {"value": 25, "units": "%"}},
    "indicators": ["lost_rain"],
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a package out as pip would."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)

    def installed(module, source, declaration):
        (site / f"{module}.py").write_text(source)
        (info := site / f"{module}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[landfactor.indicators]\n{module} = {module}:{declaration}\n")
        importlib.invalidate_caches()
        monkeypatch.delitem(sys.modules, module, raising=False)

    return installed


@pytest.fixture
def lost_rain():
    declared = {"__name__": __name__}
    exec(EXAMPLES[0], declared)
    return declared["LOST_RAIN"]


def test_an_outside_indicator_works_from_the_command_line(install, cli, tmp_path):
    assert len(EXAMPLES[0].splitlines()) < 40
    install("rain_package", EXAMPLES[0], "LOST_RAIN")
    install("broken_package", "import nothing_of_that_name", "NOTHING")
    (tmp_path / "rain.yaml").write_text(yaml.safe_dump(RAIN))
    assert cli("run", tmp_path / "rain.yaml", "--out", tmp_path / "out")[0] == 0
    values = jobs.occupation(landfactor.open_run(tmp_path / "out")).value["LU"]
    assert (values["urban"], values["forest"]) == pytest.approx((0.6 * 0.25, 0))
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Rain lost to artificial land" in report and "All artificial land counts as sealed." in report
    assert "150 mm/yr" in cli("explain", tmp_path / "out", "LU", "urban")[1]
    for name in ("brightway", "edges", "simapro", "openlca", "ilcd", "xlsx", "gpkg"):
        assert cli("export", tmp_path / "out", "--format", name, "--out", tmp_path / name)[0] == 0, name
    simapro = "".join(path.read_text("cp1252") for path in tmp_path.glob("simapro*/*") or [tmp_path / "simapro"])
    assert "Rain lost to artificial land" in simapro and ";0.15;" in simapro


def test_an_unknown_name_tells_of_a_package_that_does_not_load(install):
    install("broken_package", "import nothing_of_that_name", "NOTHING")
    with pytest.raises(LandfactorError, match="broken_package:NOTHING does not load"):
        landfactor.check(RAIN)


def test_an_outside_hourly_model_matches_a_hand_calculation(install, cli, tmp_path):
    install("friction_package", EXAMPLES[1], "FRICTION")
    series = jobs.weather()[["wind_speed", "pm25"]]
    maps = jobs.forest_maps().assign(roughness_length=lambda found: (found.lai * 0 + 1.5).assign_attrs(units="m"))
    pipeline = jobs.pm25_pipeline(tmp_path, series, maps, model="friction", reference={31: ROW, 32: ROW})
    (tmp_path / "friction.yaml").write_text(yaml.safe_dump(pipeline))
    assert cli("run", tmp_path / "friction.yaml", "--out", tmp_path / "out")[0] == 0
    run = landfactor.open_run(tmp_path / "out")

    def removal(z0):
        flux = 0.002 * 0.41 * series.wind_speed / np.log(1 + 10 / z0) * series.pm25
        return np.kron(flux.mean("time") * 1e-9 * 3600 * 8766, np.ones((5, 5)))

    expected = np.where(maps.land_use < 3, removal(2.0) - removal(1.5), np.nan)
    np.testing.assert_allclose(run.maps.pm25_removal, expected, rtol=1e-5)
    assert "share of u*" in pd.read_csv(run.path / "parameters.csv").parameter.tolist()


def test_an_indicator_object_stands_for_a_name(lost_rain, tmp_path):
    run = landfactor.run(RAIN | {"indicators": [lost_rain]}, tmp_path / "out")
    assert jobs.occupation(run).value["LU", "urban"] == pytest.approx(0.15)
    maps = landfactor.assess(landfactor.open_inputs(RAIN | {"indicators": {lost_rain: {}}}), lost_rain)
    assert float(maps.factor.sel(flow="urban").max()) == pytest.approx(0.15)


@dataclasses.dataclass
class Giving:
    result: object

    def assess(self, land):
        return self.result


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "soc"}, "built-in indicator"),
        ({"name": "../up"}, "can't be a name"),
        ({"inputs": ["rainfall"]}, "no known input"),
        ({"layers": {"ecozone": Layer("Mine", "1")}}, "two maps would be called"),
        ({"build": lambda *_: None}, "has no assess"),
        ({"build": lambda *_: Giving(1.0)}, "Return an Assessment"),
        ({"build": lambda *_: Giving(Assessment(np.zeros((2, 2)), lambda _: 0))}, "one value for each pixel"),
    ],
)
def test_a_faulty_declaration_gets_a_clear_error(lost_rain, tmp_path, changes, message):
    with pytest.raises(LandfactorError, match=message):
        landfactor.run(RAIN | {"indicators": [dataclasses.replace(lost_rain, **changes)]}, tmp_path / "out")
