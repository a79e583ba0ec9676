import hashlib
import subprocess
import sys
from pathlib import Path

import jobs
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from expected_warnings import CREDIT, ILLUSTRATIVE, VERSION_1, expecting

import landfactor

pytestmark = expecting(CREDIT, ILLUSTRATIVE, VERSION_1)


def test_geotiff_and_zarr_agree_and_gdal_opens_both(demo_run):
    with rasterio.open(demo_run.path / "maps/pm25_removal.tif") as file:
        band, place = file.read(1, masked=True), file.transform
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and file.nodata == -9999
        assert (file.descriptions[0], file.units[0]) == ("occupation factor", "kg/(m2 yr)")
        assert "illustrative" in file.tags()["comment"]
    np.testing.assert_array_equal(band.filled(np.nan), demo_run.maps.pm25_removal)
    with rasterio.open(f'ZARR:"{demo_run.path / "maps.zarr"}":/pm25_removal') as store:
        assert store.crs.to_epsg() == 4326 and store.transform.almost_equals(place)
        np.testing.assert_array_equal(store.read(1), band.filled(np.nan))
    assert demo_run.maps.pm25_removal.chunks and demo_run.maps.rio.crs.to_epsg() == 4326
    assert place.c / 0.05 == pytest.approx(round(place.c / 0.05))


def test_the_record_traces_inputs(demo_run):
    file = demo_run.record["inputs"]["land_use"]["files"][0]
    assert file["sha256"] == hashlib.sha256(Path(file["path"]).read_bytes()).hexdigest()
    assert demo_run.record["illustrative"] and set(demo_run.factors.note) == {"illustrative"}
    header = "indicator,location,flow,kind,flow_uuid,value,unit,area_km2,std,p05,p95,basis,coverage"
    assert (demo_run.path / "factors.csv").read_text().startswith(header)
    assert demo_run.factors.query("basis != 'mix'")[header.split(",")].notna().all().all()


def test_users_names_stay_text(tmp_path, monkeypatch):
    names = ["=1+1", "NA", "007", "a;=b", 'say "x"\nor y', "'quoted", "-5"]
    points = {name: shapely.Point(number, 0) for number, name in enumerate(names)}
    monkeypatch.chdir(tmp_path)
    run = landfactor.run(
        jobs.soc_pipeline(jobs.write_region(tmp_path / "r.geojson", points), name="../x/y", flows="wetlands")
    )
    assert run.path == Path("runs/x-y") and set(run.factors.location) == {*names, "ALL"}
    assert not pd.read_csv(run.path / "factors.csv", keep_default_na=False).location.str.match("[=+@-]").any()


def test_sample(tmp_path, cli):
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[40.0, 60.0]], -1, 1, 1)}
    region = jobs.write_region(tmp_path / "r.geojson", {"a": (-1, 0, 1, 1)})
    run = landfactor.run(jobs.soc_pipeline(region, stock), tmp_path / "out")
    (tmp_path / "sites.csv").write_text("Site;Lat;Lon;Flow\nwest;0,5;359,5;\nedge;0,5;0;dump site\nsea;5;5;\n")
    with pytest.warns(UserWarning, match="no value at sea"):
        found = landfactor.sample(run, tmp_path / "sites.csv").set_index(["site", "flow"]).value
    assert found["edge"].to_dict() == {"dump site": 6} and found["west", "as mapped"] == pytest.approx(1.2)
    assert len(found["west"]) == 58
    assert cli("sample", run.path, tmp_path / "sites.csv", "--out", tmp_path / "values.csv")[0] == 0
    assert len(pd.read_csv(tmp_path / "values.csv")) == 59


def test_compare(tmp_path, cli):
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[10.0, 20, 30, 40]], 0, 1, 1)}
    region = jobs.write_region(tmp_path / "r.geojson", {name: (n, 0, n + 1, 1) for n, name in enumerate("abcd")})
    run = landfactor.run(jobs.soc_pipeline(region, stock), tmp_path / "out")
    rows = "".join(f'"Occupation, dump site",{name},{value}\n' for name, value in zip("abce", (0.5, 3, 1.5, 1)))
    (tmp_path / "published.csv").write_text("ecoinvent_name,location,soc\n" + rows)
    result = landfactor.compare(run, tmp_path / "published.csv")
    row = result.summary.set_index("flow").loc["dump site"]
    assert (row.shared, row.only_a, row.only_b) == (3, 1, 1)
    assert (row.rank_correlation, row.median_ratio) == pytest.approx((0.5, 2))
    assert result.pairs.location[0] == "c"
    code, printed = cli("compare", run.path, run.path, "--flow", "arable")
    assert code == 0 and "arable" in printed


def test_help_imports_no_numerical_library():
    script = "import sys, landfactor.cli; print(*{'numpy', 'pandas', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
