"""Damage gives an error or a warning, never a result."""

import errno
import io
import json
import os
import shutil
import threading
import tracemalloc
import zipfile
from pathlib import Path
from unittest.mock import Mock

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio.shutil
import xarray
from expected_warnings import CREDIT, VERSION_1, expecting
from jobs import soc_pipeline, write_tif

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.config.yamlfile import read_yaml
from landfactor.pipeline import results
from landfactor.sources.formats import cf
from landfactor.sources.formats.classic import needed_bytes
from landfactor.tables.reader import read_table

pytestmark = expecting(CREDIT, VERSION_1, "land flows have no factor")

SITE = pd.DataFrame({"latitude": [49.7], "longitude": [6.1]})


def with_stock(tonnes):
    return soc_pipeline("LU", {"value": tonnes, "units": "t C/ha"}, resolution=0.25) | {"flows": ["arable"]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return landfactor.run(with_stock(50), tmp_path_factory.mktemp("whole") / "run").path


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "run"))


def test_a_cut_table_is_refused(folder):
    os.truncate(folder / "factors.csv", (folder / "factors.csv").stat().st_size // 2)
    with pytest.raises(LandfactorError, match=r"factors.csv: is damaged: it is cut short"):
        landfactor.open_run(folder)


def test_an_edited_table_works_and_says_so(folder, tmp_path):
    table = pd.read_csv(folder / "factors.csv")
    table.assign(value=7.0).to_csv(folder / "factors.csv", index=False)
    with pytest.warns(LandfactorWarning, match="factors.csv changed after the run"):
        run = landfactor.open_run(folder)
    assert set(run.factors.value) == {7}
    landfactor.export(run, "xlsx", tmp_path / "out.xlsx")
    assert "edited after the run" in openpyxl.load_workbook(tmp_path / "out.xlsx").properties.title


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 5)])
def test_a_damaged_map_is_refused(damage, folder):
    damage(next((folder / "maps.zarr/soc").glob("[0-9]*")))
    for use in (lambda: landfactor.sample(folder, SITE), lambda: landfactor.open_run(folder).maps):
        with pytest.raises(LandfactorError, match=r"maps.zarr: is damaged"):
            use()


def test_any_key_dropped_from_the_record_is_refused(folder):
    record = json.loads((folder / "run.json").read_text())
    for key in set(record) - {"checksums", "files"}:
        (folder / "run.json").write_text(json.dumps({name: record[name] for name in record if name != key}))
        with pytest.raises(LandfactorError, match=r"run\.json"):
            landfactor.open_run(folder)


def test_a_run_never_shows_its_successors_numbers(folder):
    low = landfactor.open_run(folder)
    lazy = low.maps.soc
    landfactor.run(with_stock(100), folder)
    for use in (lambda: low.factors, lazy.compute, lambda: landfactor.sample(low, SITE)):
        with pytest.raises(LandfactorError, match="was replaced by another run"):
            use()


def test_a_users_layer_is_kept(folder):
    xarray.Dataset({"mine": ("stand", [1.0, 2.0])}).to_zarr(folder / "maps.zarr", mode="a", zarr_format=2)
    with pytest.warns(LandfactorWarning, match="kept as maps-kept.zarr"):
        landfactor.run(with_stock(100), folder)
    assert xarray.open_zarr(folder / "maps-kept.zarr").mine.values.tolist() == [1, 2]


def test_whichever_write_fails_a_whole_result_is_left(folder, monkeypatch):
    old = landfactor.open_run(folder).factors.value
    left = [0]

    def failing(function, is_write=lambda *_, **__: True):
        def wrapped(*arguments, **options):
            if is_write(*arguments, **options) and str(folder.parent) in str(arguments):
                left[0] -= 1
                if left[0] == 0:
                    raise OSError(errno.ENOSPC, "No space left on device")
            return function(*arguments, **options)

        return wrapped

    monkeypatch.setattr(io, "open", failing(io.open, lambda _, mode="r", *__, **___: "r" not in mode))
    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    landfactor.run(with_stock(50), folder, workers=1)
    numbers = list(range(1, 1 - left[0]))
    assert len(numbers) > 20
    if not os.environ.get("LANDFACTOR_THOROUGH"):  # all of them take over a minute
        numbers = [*np.random.default_rng(0).choice(numbers[:-3], 7, replace=False), *numbers[-3:]]
    for number in numbers:
        left[0] = number
        with pytest.raises(LandfactorError, match="the disk is full"):
            landfactor.run(with_stock(100), folder, workers=1)
        run = landfactor.open_run(folder)
        assert "edited" not in run.record and run.maps.soc.notnull().any() and run.factors.value.equals(old)
        shutil.rmtree(folder.with_name(".run.work"), ignore_errors=True)
    np.testing.assert_allclose(landfactor.run(with_stock(100), folder).factors.value, 2 * old, 1e-6)


def test_an_interrupt_between_the_renames_puts_the_result_back(folder, monkeypatch):
    rename = Path.rename

    def interrupted(path, target):
        rename(path, target)
        if Path(target).name == "previous":
            raise KeyboardInterrupt

    before = (folder / "factors.csv").read_bytes()
    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        landfactor.run(with_stock(100), folder)
    assert (folder / "factors.csv").read_bytes() == before


def test_side_files_and_a_vrts_members_are_recorded(tmp_path):
    tile = write_tif(tmp_path / "tile.tif", np.full((40, 40), 50, "float32"), 4, 52, 0.1)
    Path(f"{tile}.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    )
    rasterio.shutil.copy(tile, tmp_path / "all.vrt", driver="VRT")
    run = landfactor.run(soc_pipeline("LU", {"path": tmp_path / "all.vrt", "units": "t C/ha"}), tmp_path / "out")
    files = run.record["inputs"]["soc_reference"]["files"]
    assert {Path(file["path"]).name for file in files if file["sha256"]} == {"all.vrt", "tile.tif", "tile.tif.aux.xml"}


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(("records", "kinds"), [(3, "f4"), (None, "i2"), (None, "i2 f8"), (None, "i1 i2 f4")])
def test_a_classic_netcdf_files_length_is_known_from_its_header(form, records, kinds, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=form) as file:
        file.title, file.levels = "odd", np.arange(3, dtype="i2")
        file.createDimension("time", records)
        file.createDimension("x", 5)
        file.createVariable("x", "f8", "x")[:] = 1
        for kind in kinds.split():
            file.createVariable(kind, kind, ("time", "x"))[:3] = np.ones((3, 5))
    assert 0 <= (tmp_path / "a.nc").stat().st_size - needed_bytes(str(tmp_path / "a.nc")) < 4  # padding


def test_a_damaged_worksheet_is_named(tmp_path):
    pd.DataFrame({"flow": ["arable"] * 3000}).to_excel(tmp_path / "whole.xlsx")
    with zipfile.ZipFile(tmp_path / "whole.xlsx") as whole, zipfile.ZipFile(tmp_path / "cut.xlsx", "w") as cut:
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[: -900 if "sheet1" in name else None])
    with pytest.raises(LandfactorError, match="is damaged"):
        read_table(tmp_path / "cut.xlsx", ["flow"])


def test_wrong_arguments_get_one_line(finished):
    for call in (
        lambda: landfactor.stand({"name": "a"}),
        lambda: landfactor.score(finished, [1]),
        lambda: landfactor.score([1], "inventory.csv"),
        lambda: landfactor.check(with_stock(50) | {"grid": {"resolution": 1e-300}}),
    ):
        with pytest.raises(LandfactorError):
            call()


def test_long_runs_of_one_character_in_yaml(tmp_path):
    (tmp_path / "a.yaml").write_text("a: 1 # " + "\t" * 200_000 + 'x "' + "\\" * 50_000 + "\nb: " + "1" * 50_000 + "x")
    assert read_yaml(tmp_path / "a.yaml")["a"] == 1


def test_a_damaged_zip_stream_is_named(tmp_path):
    tile = write_tif(tmp_path / "tile.tif", np.random.default_rng(0).integers(20, 30, (40, 40), "u1"), 4, 52, 0.1)
    with zipfile.ZipFile(tmp_path / "stock.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tile, "tile.tif")
    content = (tmp_path / "stock.zip").read_bytes()
    (tmp_path / "stock.zip").write_bytes(content[:40] + b"\xff" * 60 + content[100:])
    with pytest.raises(LandfactorError, match=r"stock.zip can't be read"):
        landfactor.check(soc_pipeline("LU", {"path": tmp_path / "stock.zip"}))


def test_a_limit_on_file_size_leaves_the_earlier_result(folder, tmp_path):
    resource = pytest.importorskip("resource")
    stock = write_tif(tmp_path / "stock.tif", np.random.default_rng(0).uniform(20, 90, (500, 500)), 5.6, 50.3, 0.002)
    pipeline = soc_pipeline("LU", {"path": stock}, resolution=0.002, flows=["arable"], chunks={"tile": 128})
    before = (folder / "maps/soc.tif").read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        with pytest.raises(LandfactorError, match="could not be written whole"):
            landfactor.run(pipeline, folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (folder / "maps/soc.tif").read_bytes() == before


@pytest.mark.parametrize("change", ["side file", "map chunk"])
def test_a_resumed_run_sees_what_changed_meanwhile(change, tmp_path, monkeypatch):
    tile = write_tif(tmp_path / "tile.tif", np.full((40, 40), 50, "float32"), 4, 52, 0.1)
    side = '<PAMDataset><PAMRasterBand band="1"><Scale>{}</Scale></PAMRasterBand></PAMDataset>'
    Path(f"{tile}.aux.xml").write_text(side.format(1))
    pipeline = soc_pipeline("LU", {"path": tile}, resolution=0.1, flows=["arable"])
    with monkeypatch.context() as patch:
        patch.setattr(results, "write_store", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            landfactor.run(pipeline, tmp_path / "run")
    if change == "side file":
        Path(f"{tile}.aux.xml").write_text(side.format(2))
    else:
        next(tmp_path.glob(".run.work/pieces/*/chunks/soc/0.0")).write_bytes(b"")
    run = landfactor.run(pipeline, tmp_path / "run")
    assert [run.factors.value[0], run.maps.soc.mean()] == pytest.approx([3 if change == "side file" else 1.5] * 2)


def test_a_cluster_without_workers_and_a_lost_scheduler_are_told_of(tmp_path):
    from distributed import LocalCluster

    cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)

    def close_once_it_waits(stage, *_):
        if stage == "Aligning maps":
            threading.Timer(0.3, cluster.close).start()

    with pytest.warns(LandfactorWarning, match="has no workers"), pytest.raises(LandfactorError, match="was lost"):
        landfactor.run(
            with_stock(50), tmp_path / "run", scheduler=cluster.scheduler_address, progress=close_once_it_waits
        )


def test_a_long_table_is_refused_at_its_row_limit_in_little_memory(tmp_path):
    (tmp_path / "long.csv").write_text("flow,amount\n" + "arable,1\n" * 500_000)
    tracemalloc.start()
    try:
        with pytest.raises(LandfactorError, match="more rows than the limit"):
            read_table(tmp_path / "long.csv", ["flow"], max_rows=100)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * (tmp_path / "long.csv").stat().st_size


@pytest.mark.parametrize("text", ["a: !!bool maybe", "a: !!timestamp 0", "a: !!int [1]"])
def test_a_value_that_does_not_fit_its_yaml_tag(text, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(LandfactorError, match="Remove the tag"):
        read_yaml(tmp_path / "a.yaml")


@pytest.mark.parametrize("scale", [0.0, np.nan])
def test_a_scale_that_leaves_no_values_is_refused(scale):
    variable = cf.Variable(("x",), (1,), "i2", {"scale_factor": scale, "valid_range": [0.0, 9.0]}, np.ones(1).copy)
    with pytest.raises(LandfactorError, match="scale_factor"):
        cf.piece_of("file", "name", variable, None)


def test_bounds_of_text_are_refused(tmp_path):
    stock = xarray.DataArray([[50.0]], {"lat": [49.7], "lon": [6.1]}, attrs={"units": "t C/ha"})
    stock.lon.attrs["bounds"] = "edges"
    xarray.Dataset({"stock": stock, "edges": (("lon", "side"), [["west", "east"]])}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(LandfactorError, match="a.nc can't be read"):
        landfactor.check(soc_pipeline("LU", {"path": tmp_path / "a.nc", "variable": "stock"}))
