"""One file from a server that misbehaves."""

import hashlib
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from jobs import soc_pipeline

import landfactor
from landfactor import LandfactorError

pytest_plugins = ["loopback"]
CONTENT = np.random.default_rng(0).bytes(600_000)
SHA256 = hashlib.sha256(CONTENT).hexdigest()


def fetch(progress=None, **entry):
    return landfactor.fetch(soc_pipeline("LU", entry), progress=progress)


def kept(name="soc.nc"):
    return [path.read_bytes() for path in Path("cache").rglob(name)]


@pytest.fixture
def url(server):
    return server.serve("soc.nc", CONTENT)


@pytest.mark.parametrize("checksum", [None, SHA256.upper(), f"md5:{hashlib.md5(CONTENT).hexdigest()}"])
def test_a_file_is_downloaded_once(server, url, checksum):
    seen = []
    table = fetch(lambda *step: seen.append(step), url=url, checksum=checksum, download={"size_mb": 0.6})
    assert table[["input", "lacking", "size_mb"]].to_numpy().tolist() == [["soc_reference", 1, 0.6]]
    assert fetch(url=url, checksum=checksum).lacking.tolist() == [0]
    assert kept() == [CONTENT] and len(server.requests()) == 1
    done = [step[1] for step in seen]
    assert done == sorted(done) and any(0 < part < 1 for part in done) and seen[-1][1:] == (1, 1)


def test_a_dropped_connection_resumes(server, url):
    server.fail({"soc": ["drop", "drop"]})
    fetch(url=url)
    assert kept() == [CONTENT]
    assert [request["status"] for request in server.requests()] == [200, 206, 206]
    assert sum(request["bytes"] for request in server.requests()) < 1.3 * len(CONTENT)


@pytest.mark.parametrize(
    "faults",
    [["drop", "whole"], ["drop", "416"], ["gzip"], ["gzip drop"], ["unsized drop", "unsized", "unsized"], ["503"] * 4],
)
def test_odd_servers_still_give_the_whole_file(server, url, faults):
    server.fail({"soc": faults})
    fetch(url=url)
    assert kept() == [CONTENT] and not kept(".*")


@pytest.mark.parametrize("later", [CONTENT, CONTENT[::-1]], ids=["same", "changed"])
def test_an_interrupted_fetch_resumes_only_the_same_file(server, url, later):
    def interrupt(stage, done, total):
        if done > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetch(interrupt, url=url)
    with pytest.raises(LandfactorError, match="is not downloaded yet"):
        landfactor.check(soc_pipeline("LU", {"url": url}))
    server.serve("soc.nc", later)
    fetch(url=url)
    assert kept() == [later]
    assert server.requests()[-1]["status"] == (206 if later == CONTENT else 200)


def test_pauses_grow_and_follow_the_server(server, url):
    server.fail({"soc": ["503", "500", "429", "429 after 30"]})
    fetch(url=url)
    assert server.pauses == [1, 2, 20, 30]


@pytest.mark.parametrize(
    ("faults", "message", "requests"),
    [
        (["404"], r"does not exist \(HTTP 404\)", 1),
        (["403"], "may need an account", 1),
        (["page"], "a web page, not data", 1),
        (["429"] * 9, r"HTTP 429.*fetch again later", 5),
        (["429 after 3600"], "in 60 minutes", 1),
        (["whole drop"] * 9, "connection was dropped", 5),
    ],
)
def test_a_failure_names_its_cause_and_no_secret(server, url, faults, message, requests):
    server.fail({"soc": faults})
    with pytest.raises(LandfactorError, match=f"inputs.soc_reference: .*soc.nc.*{message}") as failure:
        fetch(url=url.replace("//", "//me:hunter2@") + "?token=hunter2")
    assert "hunter2" not in str(failure.value)
    assert not kept() and len(server.requests()) == requests


def test_a_wrong_checksum_keeps_nothing_and_an_older_file_does_not_stand_in(server, url):
    fetch(url=url)
    with pytest.raises(LandfactorError, match=f"has the checksum sha256:{SHA256}, not a{{64}}"):
        fetch(url=url, checksum="a" * 64)
    assert kept("*soc.nc*") == [CONTENT]


def test_a_short_archive_is_not_kept(server):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("soc.nc", CONTENT)
    with pytest.raises(LandfactorError, match="arrived damaged"):
        fetch(url=server.serve("soc.zip", content.getvalue()[:-99]))
    assert not kept("*soc.zip*")


def test_a_catalogs_path_receives_the_file_and_is_never_overwritten(server, url):
    Path("mine").mkdir()
    Path("mine/data.yaml").write_text(f"soc: {{url: '{url}', path: maps/soc.nc, checksum: 'sha256:{SHA256}'}}")
    pipeline = soc_pipeline("LU", {"use": "soc"}, catalog="mine/data.yaml")
    landfactor.fetch(pipeline)
    assert [path.read_bytes() for path in Path("mine/maps").iterdir()] == [CONTENT]
    Path("mine/maps/soc.nc").write_bytes(b"edited")
    for action in (landfactor.fetch, landfactor.check):
        with pytest.raises(LandfactorError, match="has the checksum"):
            action(pipeline)
    assert Path("mine/maps/soc.nc").read_bytes() == b"edited" and len(server.requests()) == 1


def test_fetches_at_the_same_time_share_one_download(server, url):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: fetch(url=url), range(3)))
    assert kept() == [CONTENT] and len(server.requests()) == 1


def test_a_full_disk_is_noticed_first(server, url, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=500_000))
    with pytest.raises(LandfactorError, match="GB free.*LANDFACTOR_CACHE"):
        fetch(url=url, download={"size_mb": 0.6})
    assert not server.requests()
    with pytest.raises(LandfactorError, match="GB free.*LANDFACTOR_CACHE"):
        fetch(url=url)
    assert not kept()


@pytest.mark.parametrize("name", ["..%2F..%2F..%2F..%2Fout.nc", "get?file=..\\..\\..\\..\\out.nc"])
def test_an_address_does_not_choose_the_folder(server, name):
    server.serve("out.nc", CONTENT)
    server.serve("get", CONTENT)
    fetch(url=f"{server.url}/{name}")
    assert [path.parts[:3] for path in Path().rglob("out.nc")] == [("cache", "v1", "web")]
