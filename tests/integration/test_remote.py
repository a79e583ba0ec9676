"""An address as `path`: read by window where the format allows it, and else fetched."""

import shutil
import warnings
import zipfile
from collections import defaultdict, deque
from functools import cache
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import rasterio.shutil
import shapely
from expected_warnings import CREDIT, VERSION_1, expecting
from jobs import boxes, dataset, save, soc_pipeline, write_tif

import landfactor
from landfactor import LandfactorError
from landfactor.engine import stages
from landfactor.engine.align import align_tile
from landfactor.errors import warn
from landfactor.pipeline import running
from landfactor.sources.download.surroundings import Surroundings
from landfactor.sources.piece import Piece, Segment
from landfactor.sources.remote import client
from landfactor.sources.remote.ranges import RemoteFile

pytestmark = expecting(CREDIT, VERSION_1, "of its values are exactly 0")

pytest_plugins = ["loopback"]
STOCK = np.random.default_rng(0).uniform(20, 90, (1024, 1024)).astype("float32")
PLACE = (0, 60, 0.05)


def factors(path, out="run", **keys):
    return landfactor.run(soc_pipeline("LU", {"path": str(path), **keys}, resolution=0.05), out).factors


@cache
def local_factors():
    return factors(write_tif("local.tif", STOCK, *PLACE), "local")


def assert_as_local(found):
    pd.testing.assert_frame_equal(found, local_factors())


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_a_remote_cog_is_read_by_window(server):
    rasterio.shutil.copy(write_tif("plain.tif", STOCK, *PLACE), server.files / "cog.tif", driver="COG", blocksize=128)
    assert landfactor.fetch(soc_pipeline("LU", {"path": f"{server.url}/cog.tif"})).empty
    assert not server.requests()
    assert_as_local(factors(f"{server.url}/cog.tif"))
    assert 0 < sum(request["bytes"] for request in server.requests()) < 0.1 * size_of(server.files)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_a_remote_zarr_is_read_by_window(server, version):
    data = dataset({"soc": (STOCK, "t C/ha")}, *PLACE)
    data.to_zarr(server.files / "soc.zarr", zarr_format=version, encoding={"soc": {"chunks": (128, 128)}})
    assert_as_local(factors(f"{server.url}/soc.zarr"))
    assert 0 < sum(request["bytes"] for request in server.requests()) < 0.2 * size_of(server.files)


@pytest.mark.parametrize("name", ["gone.tif", "gone.zarr"])
def test_a_remote_file_that_is_gone_is_named(server, name):
    with pytest.raises(LandfactorError, match=name):
        factors(f"{server.url}/{name}")


def test_remote_netcdf_goes_through_fetch(server):
    save(dataset({"soc": (STOCK, "t C/ha")}, *PLACE), server.files / "soc.nc")
    url = f"{server.url}/download?path=maps&files=soc.nc"
    with pytest.raises(LandfactorError, match="Run landfactor fetch"):
        factors(url)
    landfactor.fetch(soc_pipeline("LU", {"path": url}))
    assert_as_local(factors(url))
    assert len(server.requests()) == 1
    assert landfactor.open_run("run").record["inputs"]["soc_reference"]["url"] == url


@pytest.mark.parametrize(
    "member", ["../../../../../escaped.tif", "..\\..\\..\\..\\..\\escaped.tif", "HERE/escaped.tif"]
)
def test_an_archive_does_not_write_outside_its_folder(server, tmp_path, member):
    with zipfile.ZipFile(server.files / "soc.zip", "w") as archive:
        content = Path(write_tif("plain.tif", STOCK[:256, :256], *PLACE)).read_bytes()
        archive.writestr(zipfile.ZipInfo(member.replace("HERE", str(tmp_path))), content)
        link = zipfile.ZipInfo("link")
        link.external_attr = 0o120777 << 16
        archive.writestr(link, str(tmp_path))
    pipeline = soc_pipeline("LU", {"path": f"{server.url}/soc.zip"})
    landfactor.fetch(pipeline)
    landfactor.check(pipeline)
    assert [path.parts[:3] for path in Path().rglob("*escaped*")] == [("cache", "v1", "unpacked")]
    assert not [path for path in Path().rglob("*") if path.is_symlink()]


def served_bytes(server):
    return sum(request["bytes"] for request in server.requests())


@pytest.mark.parametrize("layout", [{"driver": "COG", "blocksize": 128}, {"driver": "GTiff", "blockysize": 1}])
def test_bytes_come_once_whatever_goes_wrong(layout, server):
    rasterio.shutil.copy(write_tif("plain.tif", STOCK, *PLACE), server.files / "map.tif", **layout)
    server.fail({"map.tif": ["503", "", "drop", "429 after Wed, 21 Oct 2015 07:28:00 GMT"]})
    assert_as_local(factors(f"{server.url}/map.tif"))
    assert len(server.requests()) < 12 and served_bytes(server) < 0.1 * size_of(server.files)
    server.forget()
    assert_as_local(factors(f"{server.url}/map.tif"))
    assert served_bytes(server) == 1  # to learn its version


def test_a_replaced_file_is_never_mixed_with_the_old(server):
    remote = RemoteFile(server.serve("map.tif", b"a" * 100_000))
    assert remote.read(0, 3) == b"aaa"
    server.serve("map.tif", b"b" * 100_000)
    with pytest.raises(LandfactorError, match="was replaced on the server"):
        remote.read(90_000, 90_003)
    assert remote.read(0, 3) == b"bbb"


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("name", ["soc.tif", "soc.zarr"])
def test_the_next_run_sees_a_replaced_source(name, server):
    for values in (STOCK / 2, STOCK):
        if name == "soc.tif":
            write_tif(server.files / name, values, *PLACE)
        else:
            dataset({"soc": (values, "t C/ha")}, *PLACE).to_zarr(server.files / name, mode="w")
        found = factors(f"{server.url}/{name}")
    assert_as_local(found)
    assert landfactor.open_run("run").record["inputs"]["soc_reference"]["files"][0]["remote_version"]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_an_absent_chunk_is_never_a_silent_zero(version, server):
    data = dataset({"soc": (STOCK.astype("int16"), "t C/ha")}, *PLACE)
    data.to_zarr(server.files / "soc.zarr", zarr_format=version, encoding={"soc": {"chunks": (8, 1024)}})
    chunk = "soc/25.0" if version == 2 else "soc/c/25/0"
    expected = factors(server.files / "soc.zarr")
    server.fail({chunk: ["404"]})
    pd.testing.assert_frame_equal(factors(f"{server.url}/soc.zarr"), expected)
    (server.files / "soc.zarr" / chunk).unlink()
    with pytest.warns(landfactor.LandfactorWarning, match="lacks chunks of soc"):
        factors(f"{server.url}/soc.zarr")


def test_random_reads_give_the_files_bytes_and_ask_for_none_twice(server):
    rng = np.random.default_rng(1)
    content = rng.bytes(300_000)
    url = server.serve("any.tif", content)
    for start, length in zip(rng.integers(0, 300_000, 60).tolist(), rng.integers(1, 30_000, 60).tolist()):
        assert RemoteFile(url).read(start, start + length) == content[start : start + length]
    assert RemoteFile(url).read_whole() == content and served_bytes(server) == len(content)


def test_a_body_without_a_length_is_not_trusted(server):
    url = server.serve("chunk", b"a" * 1000)
    server.fail({"chunk": ["unsized drop"]})
    assert RemoteFile(url).read_whole() == b"a" * 1000


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_that_should_have_no_gaps_is_asked_again(server):
    data = dataset({"soc": (STOCK, "t C/ha")}, *PLACE)
    data.to_zarr(server.files / "soc.zarr", zarr_format=2, encoding={"soc": {"chunks": (256, 256)}})
    entry = {"url": f"{server.url}/soc.zarr", "download": {"by_range": True}, "expect": {"no_gaps": True}}
    pipeline = soc_pipeline("LU", entry, resolution=0.05)
    server.fail({"soc/0.0": ["404", "404"]})
    with pytest.raises(LandfactorError, match=r"lacks the chunks soc/0\.0"):
        landfactor.fetch(pipeline)
    landfactor.fetch(pipeline)
    assert_as_local(landfactor.run(pipeline, "run").factors)
    shutil.rmtree("cache/v1/ranges")
    assert landfactor.fetch(pipeline, dry_run=True).lacking.sum() == 1


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_with_a_time_axis_is_fetched_without_a_period(server):
    data = dataset({"soc": (np.array([STOCK, STOCK]), "t C/ha")}, *PLACE, np.array(["2019", "2020"], "datetime64[ns]"))
    data.to_zarr(server.files / "soc.zarr", zarr_format=2, encoding={"soc": {"chunks": (2, 256, 256)}})
    pipeline = soc_pipeline("LU", {"url": f"{server.url}/soc.zarr", "download": {"by_range": True}}, resolution=0.05)
    landfactor.fetch(pipeline)
    assert not landfactor.fetch(pipeline, dry_run=True).lacking.sum()


def test_a_hosts_limit_is_honoured(server, monkeypatch):
    monkeypatch.setattr(client, "REQUESTS_WITHIN_SECONDS", {"127.0.0.1": ((3, 60),)})
    monkeypatch.setattr(client, "_sent", defaultdict(deque))
    url = server.serve("a.json", b"{}")
    for _ in range(3):
        client.json_from(url)
    assert not server.pauses
    client.json_from(url)
    (pause,) = server.pauses
    assert 30 < pause <= 60


def test_a_run_on_a_remote_zarr_resumes_from_its_pieces(server, monkeypatch):
    dataset({"stock": (STOCK[:256, :256], "t C/ha")}, *PLACE).to_zarr(server.files / "a.zarr", zarr_format=2)
    with monkeypatch.context() as patch:
        patch.setattr(running, "write_tables", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            factors(f"{server.url}/a.zarr")
    monkeypatch.setattr(stages, "align_tile", Mock(side_effect=AssertionError("aligned again")))
    resumed = factors(f"{server.url}/a.zarr")
    monkeypatch.setattr(stages, "align_tile", align_tile)
    assert_as_local(resumed)


def test_a_block_is_not_fetched_for_land_past_its_files_edge():
    piece = Piece("a.tif", "a", None, (Segment(0, 11, 0.05, 0.1),), (Segment(0, 10, 0.95, -0.1),))
    near = shapely.box(0.2, 0.2, 0.4, 0.4) | shapely.box(1.5, 0.2, 1.7, 0.4)
    assert Surroundings(near).blocks(piece, "EPSG:4326", (10, 10), 0).tolist() == [[0, 0]]


def test_a_block_is_fetched_for_the_cells_that_land_past_its_edge_is_filled_from():
    piece = Piece("a.tif", "a", None, (Segment(0, 20, 358.05, 0.1),), (Segment(0, 10, 0.95, -0.1),))
    near = Surroundings(shapely.box(0.2, 0.2, 0.4, 0.4))
    assert near.blocks(piece, "EPSG:4326", (10, 10), 0).tolist() == []
    assert near.blocks(piece, "EPSG:4326", (10, 10), 3).tolist() == [[0, 1]]


def test_only_listed_tiles_are_asked_for_and_none_of_them_is_taken_for_sea(server):
    # By the provider's list, 51 to 54 N has a tile from 3 to 6 E; 54 to 57 N has none from 0 to 3 E.
    download = {"by_range": True, "tile": 3, "tile_list": "eth-canopy-height"}
    entry = {"url": server.url + "/{tile}.tif", "download": download, "units": "t C/ha"}
    pipeline = soc_pipeline(boxes({"land": (4, 52, 5, 53), "sea": (1, 55, 2, 56)}), entry, resolution=0.05)
    with pytest.raises(LandfactorError, match=r"N51E003\.tif does not exist"):
        landfactor.fetch(pipeline)
    write_tif(server.files / "N51E003.tif", STOCK[:60, :60], 3, 54, 0.05)
    with pytest.warns(landfactor.LandfactorWarning, match="no tile N54E000"):
        landfactor.fetch(pipeline)
    assert {request["path"] for request in server.requests()} == {"/N51E003.tif"}
    with pytest.raises(LandfactorError, match=r"no tile N54E000\. Give your own"):
        landfactor.fetch(soc_pipeline(boxes({"sea": (1, 55, 2, 56)}), entry, resolution=0.05))


def test_a_download_leaves_pythons_warnings_switched_on(server, monkeypatch):
    find_blocks = Surroundings.blocks

    def losing_a_race(*arguments):
        warnings.simplefilter("ignore")
        return find_blocks(*arguments)

    monkeypatch.setattr(Surroundings, "blocks", losing_a_race)
    write_tif(server.files / "N51E003.tif", STOCK[:60, :60], 3, 54, 0.05)
    entry = {"url": server.url + "/{tile}.tif", "download": {"by_range": True, "tile": 3}, "units": "t C/ha"}
    with pytest.warns(landfactor.LandfactorWarning, match="no tile N51E006"):
        landfactor.fetch(soc_pipeline(boxes({"land": (4, 52, 7, 53)}), entry, resolution=0.05))


def test_a_command_shows_each_warning_once_whatever_the_filters(cli, monkeypatch):
    def fetch(*_, **__):
        warnings.simplefilter("ignore")
        warn("Mind the gap.")
        return pd.DataFrame({"lacking": [0]})

    monkeypatch.setattr(landfactor, "fetch", fetch)
    assert cli("fetch", "any.yaml")[1].count("Warning: Mind the gap.") == 1


@pytest.mark.parametrize("layout", [{"blockysize": 1}, {"tiled": True, "blockxsize": 64, "blockysize": 64}])
def test_a_run_on_scattered_land_needs_no_block_that_fetch_did_not_bring(layout, server):
    rasterio.shutil.copy(write_tif("plain.tif", STOCK, *PLACE), server.files / "soc.tif", **layout)
    region = boxes({"north": (5.1, 55.1, 6, 56), "south": (14.1, 46.1, 15, 47)})
    entry = {"url": f"{server.url}/soc.tif", "download": {"by_range": True}, "units": "t C/ha"}
    pipeline = soc_pipeline(region, entry, resolution=0.1)
    landfactor.fetch(pipeline)
    server.forget()
    found = landfactor.run(pipeline, "run").factors
    assert not server.requests()
    local = landfactor.run(soc_pipeline(region, {"path": "plain.tif", "units": "t C/ha"}, resolution=0.1), "local")
    pd.testing.assert_frame_equal(found, local.factors)
