"""The shipped catalogs and pipelines."""

import re
from pathlib import Path

import pytest
import raw_weather

import landfactor
from landfactor.errors import Problems
from landfactor.indicators.pm25 import reference
from landfactor.parameters import shipped
from landfactor.pipeline.planning import outline
from landfactor.sources.catalog import Catalog
from landfactor.sources.download.recipe import recipe_of
from landfactor.sources.providers import CONVENTIONS

CATALOGS = {path.stem: Catalog.load(path.stem, Path()) for path in sorted(shipped("catalogs").glob("*.yaml"))}


@pytest.fixture(autouse=True)
def anywhere(tmp_path, monkeypatch):
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "cdsapirc"))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("catalog", CATALOGS)
def test_every_entry_is_complete(catalog):
    manual = "".join(path.read_text(encoding="utf-8") for path in (Path(__file__).parents[3] / "docs").glob("*.md"))
    for name in CATALOGS[catalog].entries:
        entry = CATALOGS[catalog].entry(name, name, Path())
        recipe = recipe_of(entry)
        has_own_unit = entry.convention in ("nasa-power", "modis-lai", "gedtm-slope")
        needs_none = entry.shares or name in ("resolve-biomes", "wwf-ecoregions", "scherer-factors")
        assert entry.licence and entry.citation and (entry.units or entry.classes or has_own_unit or needs_none), name
        assert entry.convention in (None, *CONVENTIONS), name
        assert not entry.url or (entry.addresses[0].startswith("https://") and recipe.size_mb), name
        if recipe.cds:
            assert entry.variable == raw_weather.VARIABLES[recipe.variable][0]
            assert (entry.convention == "era5-land") == (recipe.cds == "reanalysis-era5-land")
        assert f"`{name}`" in manual


def test_entries_of_the_same_name_are_the_same():
    era5, publication = CATALOGS["era5"].entries, CATALOGS["publication"].entries
    common = era5.keys() & publication.keys()
    # The publication takes FAO's zones as they are, water too.
    publication = publication | {"fao-gez": publication["fao-gez"] | {"nodata": 90, "fill": 50}}
    assert len(common) == 5 and all(era5[name] == publication[name] for name in common)


@pytest.mark.filterwarnings("error::landfactor.LandfactorWarning")
@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("sweden-publication", {"wind_u": 60, "solar_radiation": 61, "cloud_cover": 5, "pm25": 60, "ecozone": 1}),
        ("sweden-recommended", {"wind_u": 60, "precipitation": 60, "cloud_cover": 60, "pm25": 60}),
        ("world-soc", {"soc_reference": 1, "climate_zone": 1, "land_use": 1}),
    ],
)
def test_a_shipped_pipeline_works_by_name(name, files):
    table = landfactor.fetch(name, dry_run=True).set_index("input")
    assert table.files[list(files)].to_dict() == files
    is_installed = (table.index == "land_use") & (name == "world-soc")
    assert table.lacking.equals(table.files.mask(is_installed, 0))


def test_the_commented_table_3_is_a_valid_reference():
    text = (shipped("pipelines") / "sweden-publication.yaml").read_text(encoding="utf-8")
    Path("own.yaml").write_text(re.sub("# (?=reference:)", "", text))
    found = outline("own.yaml", None, problems := Problems())
    options = found.requests["pm25_removal"].options
    assert not problems.found and (options.removal, options.hours) == ("retention", [0, 6, 12, 18])
    z0 = reference.stated(options.reference, found.scope.region).values[0, :, 0]
    assert z0[z0 > 0].tolist() == [0.154, 0.274, 0.310, 0.167]
