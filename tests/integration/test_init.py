import re
from pathlib import Path

import pytest
import yaml

import landfactor
from landfactor import LandfactorError
from landfactor.errors import Problems
from landfactor.pipeline.planning import outline


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "cdsapirc"))
    monkeypatch.chdir(tmp_path)


def sketch(path):
    found = outline(path, None, problems := Problems())
    problems.raise_any()
    return found


@pytest.mark.filterwarnings("error::landfactor.LandfactorWarning")
@pytest.mark.parametrize("indicator", ["pm25_removal", "soc"])
@pytest.mark.parametrize(
    ("country", "ids"), [("NO", ("NO",)), ("NA", ("NA",)), ("Côte d'Ivoire", ("CI",)), ("fin, SE", ("FI", "SE"))]
)
def test_the_file_is_a_whole_pipeline(cli, country, ids, indicator):
    code, said = cli("init", country, "--indicator", indicator)
    assert code == 0 and "landfactor fetch pipeline.yaml" in said
    found = sketch("pipeline.yaml")
    assert found.scope.region.ids == ids and list(found.requests) == [indicator]
    for_other_programs = yaml.safe_load(Path("pipeline.yaml").read_text(encoding="utf-8"))["region"]
    assert for_other_programs in (ids[0], list(ids))


def test_a_large_country_is_not_refused_after_its_downloads():
    found = sketch(landfactor.init("RU"))
    cells = found.layout.pixel_count * (found.layout.grid.resolution * 12_000) ** 2
    assert 2e11 < cells < found.loaded.pipeline.limits.source_cells
    assert "limits" not in landfactor.init("SE", "small.yaml").read_text()


def test_the_world_gets_a_grid_within_the_limits():
    found = sketch(landfactor.init("world", "new/world.yaml"))
    assert found.scope.region.is_world and found.layout.grid.resolution == pytest.approx(5 / 60)


def test_the_offered_lines_work():
    path = landfactor.init("FI")
    offered = re.findall(r"\w+: era5-(?:solar|cloud|precipitation)", path.read_text())
    text = path.read_text().replace("# hours:", "hours:").replace("model: canopy", "model: roughness")
    path.write_text(text.replace("inputs:\n", "inputs:\n" + "".join(f"  {line}\n" for line in offered)))
    table = landfactor.fetch(path, dry_run=True).set_index("input")
    assert table.files["cloud_cover"] == 12 and table.size_mb["pm25"] == 960
    assert table.size_mb["precipitation"] == pytest.approx(6 * table.size_mb["wind_u"])


def test_nothing_is_overwritten_and_all_problems_are_told(cli):
    Path("pipeline.yaml").write_text("mine")
    code, said = cli("init", "Swedn", "--indicator", "pm25_removl")
    assert code == 1 and all(part in said for part in ("3 problems", '"Sweden"', "pm25_removal", "already exists"))
    with pytest.raises(LandfactorError, match="already exists"):
        landfactor.init("SE")
    assert Path("pipeline.yaml").read_text() == "mine"


@pytest.mark.parametrize("country", ["", [], "SE\nindicators: {}"])
def test_no_file_is_written_for_what_is_no_country(country):
    with pytest.raises(LandfactorError, match="country"):
        landfactor.init(country)
    assert not list(Path().iterdir())
