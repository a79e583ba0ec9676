"""`landfactor doctor` finds what would stop a run, and its summary is safe to pass on."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import yaml
from jobs import dataset, save, write_tif

import landfactor

pytest_plugins = ["loopback", "loopback_gateway"]
PLACE = (5, 51, 0.02)
HEIGHTS = np.random.default_rng(0).uniform(10, 30, (100, 100)).astype("float32")


def catalog(**entries):
    Path("mine.yaml").write_text(yaml.safe_dump(entries, sort_keys=False))
    return "mine.yaml"


def test_an_unknown_input_is_only_asked_for_its_start(server, cli):
    good, page = server.serve("good.tif", b"II*\0" + bytes(50_000)), server.serve("page.tif", b"<html>")
    rows = landfactor.doctor(catalog(login={"url": page}, moved={"url": [f"{server.url}/old.tif", good]}))
    assert rows.ok.tolist() == [False, False, True] and rows.read[2] == "its start"
    assert "not with a .tif file" in rows.note[0] and "does not exist" in rows.note[1]
    assert sum(request["bytes"] for request in server.requests()) < 3000
    assert cli("doctor", "mine.yaml")[0] == 1


def test_ranges_are_demanded_only_where_a_run_needs_them(server):
    for name in ("never", "whole", "once"):
        write_tif(server.files / f"{name}.tif", HEIGHTS, *PLACE)
    server.fail({"never": ["whole"] * 99, "whole": ["whole"] * 99, "once": ["whole"]})
    by_range = {"download": {"by_range": True}}
    entries = {"never": by_range, "whole": {}, "once": by_range}
    rows = landfactor.doctor(catalog(**{name: {"url": f"{server.url}/{name}.tif"} | entries[name] for name in entries}))
    assert rows.ok.tolist() == [False, True, True]
    assert "ignores Range" in rows.note[0] and "now and then" in rows.note[2]


@pytest.mark.parametrize(
    ("variable", "units", "cell", "values", "finding"),
    [
        ("height", "m", 0.02, HEIGHTS, None),
        ("h", "m", 0.02, HEIGHTS, 'no variable "height"'),
        ("height", "dm", 0.02, HEIGHTS, 'states the unit "dm"'),
        ("height", "m", 0.04, HEIGHTS, "expects 0.02"),
        ("height", "m", 0.02, HEIGHTS * 100, "implausible"),
        ("height", "m", 0.02, HEIGHTS * np.nan, "has no value"),
    ],
)
def test_a_block_is_held_to_its_entry(variable, units, cell, values, finding, server):
    save(dataset({variable: (values, units)}, 5, 51, cell), server.files / "a.nc")
    expect = {"input": "canopy_height", "cell": 0.02, "units": "m"}
    entry = {"url": f"{server.url}/a.nc", "path": "data/a.nc", "variable": "height", "expect": expect}
    (row,) = landfactor.doctor(catalog(trees=entry)).itertuples()
    assert row.ok == (finding is None) and (finding or "") in row.note
    assert not row.ok or row.read.startswith(("mean 19.", "mean 20"))
    assert not Path("cache").exists() and not Path("data").exists()


def test_a_large_file_is_opened_only_on_request(server, monkeypatch):
    monkeypatch.setattr("landfactor.pipeline.doctoring.LARGEST_MB", 0.01)
    write_tif(server.files / "a.tif", HEIGHTS * 100, *PLACE)
    mine = catalog(canopy_height={"url": f"{server.url}/a.tif", "units": "m"})
    assert landfactor.doctor(mine).ok.all() and not landfactor.doctor(mine, thorough=True).ok.any()


def test_an_entry_of_shares_needs_each_of_them(server, cli):
    write_tif(server.files / "forest.tif", HEIGHTS / 100, *PLACE)
    shares = {name: {"url": f"{server.url}/{name}.tif", "units": "1"} for name in ("forest", "arable")}
    code, said = cli("doctor", catalog(cover={"shares": shares}))
    assert code == 1 and "These don't: cover" in said


def test_the_summary_has_each_cause_once_and_nothing_private(server, gateway, cli, monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "no-such.pem"))
    gateway.use_as_proxy(f"me:hunter2@{gateway.address}")
    entries = {name: {"url": f"https://me:hunter2@{gateway.address}/{name}.tif?pass=hunter2"} for name in "abc"}
    code, said = cli("doctor", tmp_path / catalog(**entries))
    summary = said[said.index("Summary of") :]
    assert code == 1 and "0 of 3 entries work" in summary and "HTTPS_PROXY" in summary
    assert summary.count("does not trust") == 1 and "SSL_CERT_FILE names ~" in summary
    assert "hunter2" not in said and str(tmp_path) not in summary


@pytest.mark.parametrize(("stated_scale", "stored"), [(1, 450), (0.01, 450), (100, 450), (0.1, 45)])
def test_the_newer_slope_map_is_read_by_the_scale_that_it_states(stated_scale, stored, server):
    with rasterio.open(write_tif(server.files / "a_v1.2.0.tif", np.full((99, 99), stored, "u2"), *PLACE), "r+") as file:
        file.scales = [stated_scale]
    entry = {"url": f"{server.url}/a_v1.2.0.tif", "convention": "gedtm-slope"}
    (row,) = landfactor.doctor(catalog(slope=entry)).itertuples()
    assert row.read.startswith("mean 4.5 degree") and ("states no scale" in row.note) == (stated_scale == 1)
