"""A cache whose pieces and notes were zeroed, cut or deleted gives the right numbers, and never mixes two versions."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
from cache_damage import DAMAGES
from jobs import dataset, save, soc_pipeline, write_tif

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.sources.remote import ranges
from landfactor.sources.remote.ranges import RemoteFile

pytest_plugins = ["loopback"]
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
OLD, NEW = (np.random.default_rng(seed).bytes(100_000) for seed in (0, 1))
STOCK = np.random.default_rng(0).uniform(20, 90, (128, 128)).astype("float32")
PLACE = (5, 51, 1 / 64)


@pytest.fixture
def remote(server):
    """All of it is in the cache, in seven pieces."""
    remote = RemoteFile(server.serve("a.tif", OLD))
    for start in range(0, len(OLD), ranges.LEAST_REQUEST):
        remote.read(start, start + 1)
    server.forget()
    return remote


def read_anew(remote):
    return RemoteFile(remote.url).read(0, 100_000)


def as_the_last_release_wrote_them(folder):
    for piece in folder.glob("*-*"):
        piece.write_bytes(piece.read_bytes()[:-4])


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_piece_comes_again_and_no_other(remote, server, damage, is_old):
    if is_old:
        as_the_last_release_wrote_them(remote.folder)
    DAMAGES[damage](remote.folder / "16384-32768")
    assert read_anew(remote) == OLD
    assert [request["range"] for request in server.requests()] == ["bytes=16384-32767"]


def test_one_wrong_bit_or_a_piece_in_anothers_place_is_noticed(remote, server):
    content = bytearray((remote.folder / "0-16384").read_bytes())
    content[9000] ^= 1
    (remote.folder / "0-16384").write_bytes(content)
    shutil.copy(remote.folder / "16384-32768", remote.folder / "49152-65536")
    assert read_anew(remote) == OLD and len(server.requests()) == 2


def test_stray_files_among_the_pieces_do_no_harm(remote, server):
    for name in ("0-16384 (copy)", "1-2-3", "007-9", ".DS_Store"):
        (remote.folder / name).write_bytes(b"xx")
    assert read_anew(remote) == OLD and not server.requests()


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("note", [None, "", "\0\0\0", '{"a": 1}', "[1]", '{"size": "1", "version": 2}'])
def test_pieces_without_their_note_never_mix_with_a_newer_file(remote, server, note, is_old):
    if is_old:
        as_the_last_release_wrote_them(remote.folder)
    (remote.folder / "about.json").unlink()
    if note is not None:
        (remote.folder / "about.json").write_text(note)
    server.serve("a.tif", NEW)
    assert read_anew(remote) == NEW


def test_a_damaged_piece_is_not_mended_from_a_newer_file(remote, server):
    DAMAGES["zeroed"](remote.folder / "16384-32768")
    server.serve("a.tif", NEW)
    with pytest.raises(LandfactorError, match="was replaced on the server"):
        read_anew(remote)
    assert read_anew(remote) == NEW


def test_a_reader_notices_that_another_has_begun_a_newer_version(server):
    url = server.serve("a.tif", OLD)
    first = RemoteFile(url)
    assert first.read(0, 9) == OLD[:9]
    server.serve("a.tif", NEW)
    RemoteFile(url).discard()
    RemoteFile(url).read(0, 100_000)
    with pytest.raises(LandfactorError, match="was replaced on the server"):
        first.read(50_000, 50_009)


def test_a_server_that_states_no_version_is_warned_of(server, monkeypatch):
    monkeypatch.setattr(ranges, "_version_in", lambda _: "")
    with pytest.warns(LandfactorWarning, match="states no version"):
        RemoteFile(server.serve("a.tif", OLD)).read(50_000, 50_009)


def served(kind, server):
    """An entry of that kind for the same map."""
    plain = write_tif(server.files / "plain.tif", STOCK, *PLACE)
    data = dataset({"soc": (STOCK, "t C/ha")}, *PLACE)
    rasterio.shutil.copy(plain, server.files / "tiled.tif", tiled=True, blockxsize=32, blockysize=32)
    save(data, server.files / "map.nc")
    with zipfile.ZipFile(server.files / "map.zip", "w") as archive:
        archive.write(plain, "maps/soc.tif")
    if kind == "zarr":
        data.to_zarr(server.files / "map.zarr", zarr_format=2, encoding={"soc": {"chunks": (64, 128)}})
    name, download = {
        "ranges": ("tiled.tif", {"by_range": True}),
        "zarr": ("map.zarr", {"by_range": True}),
        "tiff": ("plain.tif", None),
        "netcdf": ("map.nc", None),
        "zip": ("map.zip", None),
        "member": ("map.zip", {"member": "maps/soc.tif"}),
        "layers": ("{layer}.tif", {"layers": {"plain": 1, "tiled": 3}}),
    }[kind]
    entry = {"url": f"{server.url}/{name}", "download": download, "units": "t C/ha"}
    return soc_pipeline("LU", entry, resolution=0.125)


def stock(pipeline):
    return landfactor.open_inputs(pipeline)["maps/soc_reference"].to_numpy()


@pytest.mark.parametrize("kind", ["ranges", "zarr", "tiff", "netcdf", "zip", "member", "layers"])
def test_fetch_mends_any_damage_so_that_a_run_needs_no_network(kind, server):
    pipeline = served(kind, server)
    landfactor.fetch(pipeline)
    expected = stock(pipeline)
    assert 2 < np.nanmin(expected) < np.nanmax(expected) < 9
    random = np.random.default_rng(1)
    for share in (1, 0.5, 0.3, 0.3):
        for path in sorted(filter(Path.is_file, Path("cache").rglob("*"))):
            if random.random() < share:
                DAMAGES[random.choice(list(DAMAGES))](path)
        landfactor.fetch(pipeline)
        server.forget()
        np.testing.assert_array_equal(stock(pipeline), expected)
        assert not server.requests()


@pytest.mark.parametrize("is_sealed", [True, False])
@pytest.mark.parametrize("damage", ["zeroed", "cut"])
@pytest.mark.parametrize("kind", ["tiff", "netcdf", "zip"])
def test_a_run_names_the_cache_for_a_damaged_download(kind, damage, is_sealed, server):
    pipeline = served(kind, server)
    landfactor.fetch(pipeline)
    if not is_sealed:
        shutil.rmtree("cache/v1/seals")
        assert not landfactor.fetch(pipeline, dry_run=True).lacking.any()
    DAMAGES[damage](next(Path("cache/v1/web").glob("*/*")))
    with pytest.raises(LandfactorError, match="damaged in the cache. Run landfactor fetch"):
        landfactor.check(pipeline)


def test_what_was_fetched_still_counts_when_an_entry_gains_an_address(server):
    pipeline = served("ranges", server)
    landfactor.fetch(pipeline)
    entry = pipeline["inputs"]["soc_reference"]
    entry["url"] = [f"{server.url}/new.tif", entry["url"]]
    assert not landfactor.fetch(pipeline, dry_run=True).lacking.any()
    assert json.loads(next(Path("cache").rglob("addresses.json")).read_text())["addresses"] == entry["url"][1:]


def test_a_cut_table_of_factors_comes_again_even_without_its_seal(server):
    server.serve("CF_domain.csv", b"eco_id\n1\n2\n3\n")
    pipeline = {"region": "LU", "grid": {"resolution": 1}, "indicators": ["species_loss"]}
    pipeline["inputs"] = {"ecoregion": {"value": 80445}, "land_use": {"value": "arable"}}
    landfactor.fetch(pipeline)
    table = next(Path("cache").rglob("CF_domain.csv"))
    DAMAGES["cut"](table)
    shutil.rmtree("cache/v1/seals")
    landfactor.fetch(pipeline)
    assert table.read_bytes().endswith(b"3\n")


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("name", [".a.nc.part", ".a.nc.part.version", ".a.nc.part.checksum"])
def test_a_damaged_start_of_a_download_is_not_built_on(name, damage, server):
    def interrupt(stage, done, total):
        if done > 0.5:
            raise KeyboardInterrupt

    pipeline = soc_pipeline("LU", {"url": server.serve("a.nc", OLD)})
    with pytest.raises(KeyboardInterrupt):
        landfactor.fetch(pipeline, progress=interrupt)
    DAMAGES[damage](next(Path("cache").rglob(name)))
    landfactor.fetch(pipeline)
    assert next(Path("cache").rglob("a.nc")).read_bytes() == OLD
