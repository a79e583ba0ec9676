import errno
import json
import os
import signal
import subprocess
import sys
import zlib

import jobs
import pytest
from expected_warnings import CREDIT, SHORT_PERIOD, VERSION_1, expecting
from jobs import assert_same

import landfactor
from landfactor import LandfactorError
from landfactor.engine import districts
from landfactor.engine.checkpoints import Checkpoints
from landfactor.runs.publish import publishing

pytestmark = expecting(
    CREDIT, SHORT_PERIOD, VERSION_1, "With removal: retention the figure is only the load", "pm25_removal: the model"
)

# Dies without any cleaning up when it is about to save the named piece
KILLED = """
import json, os, signal, sys
import landfactor
from landfactor.engine.checkpoints import Checkpoints
save = Checkpoints.save
die = lambda: os.kill(os.getpid(), signal.SIGKILL)
Checkpoints.save = lambda *given: die() if sys.argv[3] in given[1].file_name else save(*given)
landfactor.run(json.loads(sys.argv[1]), sys.argv[2])
"""


@pytest.fixture
def pipeline(tmp_path):
    return json.loads(json.dumps(jobs.pm25_pipeline(tmp_path) | {"chunks": {"tile": 10, "steps": 8}}))


@pytest.fixture
def reads(monkeypatch):
    """The first step of each block that is read."""
    seen, read = set(), districts.read_block
    monkeypatch.setattr(districts, "read_block", lambda *given: seen.add(given[-1].start) or read(*given))
    return seen


def fail_at(monkeypatch, piece, error):
    save = Checkpoints.save

    def failing(self, name, content):
        if piece in name.file_name:
            raise error
        save(self, name, content)

    monkeypatch.setattr(Checkpoints, "save", failing)


@pytest.mark.parametrize(("piece", "blocks_left"), [("AlignedLand-1", 12), ("-0-56.", 5), ("SummedTile", 0)])
def test_a_killed_run_resumes(pipeline, tmp_path, reads, piece, blocks_left):
    arguments = [sys.executable, "-c", KILLED, json.dumps(pipeline), tmp_path / "out", piece]
    assert subprocess.run(arguments, capture_output=True).returncode == -signal.SIGKILL
    assert not (tmp_path / "out").exists()
    resumed = landfactor.run(pipeline, tmp_path / "out")
    assert len(reads) == blocks_left
    fresh = landfactor.run(pipeline, tmp_path / "fresh")
    assert (resumed.path / "factors.csv").read_bytes() == (fresh.path / "factors.csv").read_bytes()
    assert resumed.record["inputs"] == fresh.record["inputs"] and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("change", ["input", "option"])
def test_stale_pieces_are_never_used(pipeline, tmp_path, monkeypatch, change):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        fail_at(patch, "-0-64.", KeyboardInterrupt())
        landfactor.run(pipeline, tmp_path / "out")
    if change == "input":
        before = os.stat(tmp_path / "weather.nc")
        jobs.save(jobs.weather(seed=1), tmp_path / "weather.nc")
        os.utime(tmp_path / "weather.nc", ns=(before.st_atime_ns, before.st_mtime_ns))
    else:
        pipeline["indicators"]["pm25_removal"]["removal"] = "retention"
    assert_same(landfactor.run(pipeline, tmp_path / "out"), landfactor.run(pipeline, tmp_path / "fresh"), 0)


@pytest.mark.parametrize("damaged", ["chunks/pm25_removal/*", "TileState-*", "AlignedLand-*"])
@pytest.mark.parametrize("keep", [0, 0.5])
def test_a_damaged_piece_is_computed_again(pipeline, tmp_path, monkeypatch, damaged, keep):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        fail_at(patch, "SummedTile-pm25_removal-1", KeyboardInterrupt())
        landfactor.run(pipeline, tmp_path / "out", workers=1)
    paths = list(tmp_path.glob(f".out.work/pieces/*/{damaged}"))
    assert paths
    for path in paths:
        os.truncate(path, int(keep * path.stat().st_size))
    assert_same(landfactor.run(pipeline, tmp_path / "out"), landfactor.run(pipeline, tmp_path / "fresh"), 0)


def test_a_full_disk_leaves_the_earlier_result_and_the_users_files(pipeline, tmp_path, monkeypatch, reads):
    out = landfactor.run(pipeline, tmp_path / "out").path
    (out / "maps/project.qgz").write_text("mine")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with monkeypatch.context() as patch, pytest.raises(LandfactorError, match="disk is full"):
        fail_at(patch, "SummedTile", OSError(errno.ENOSPC, "No space left on device"))
        landfactor.run(pipeline, out)
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before
    reads.clear()
    landfactor.run(pipeline, out)
    assert not reads and (out / "maps/project.qgz").read_text() == "mine"


def test_other_peoples_folders_and_a_second_run_are_refused(pipeline, tmp_path):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/run.json").write_text("{}")
    with pytest.raises(LandfactorError, match="did not write"):
        landfactor.run(pipeline, tmp_path / "theirs")
    with publishing(tmp_path / "out", "run.json") as folder:
        with pytest.raises(LandfactorError, match="another run"):
            landfactor.run(pipeline, tmp_path / "out")
        (folder / "run.json").write_text('{"format": "landfactor-run"}')
    assert (tmp_path / "out/run.json").exists()


def test_a_cluster_that_loses_a_worker_gives_the_same(pipeline, tmp_path):
    from distributed import Client, LocalCluster

    class KillMidway:
        """Ends the process of the worker that is first to finish the fifth block."""

        def __init__(self, marker):
            self.marker = marker

        def __call__(self):
            save = Checkpoints.save

            def saving(pieces, name, content):
                if "-0-32." in name.file_name and not os.path.exists(self.marker):
                    open(self.marker, "w").close()
                    os.kill(os.getpid(), signal.SIGKILL)
                save(pieces, name, content)

            Checkpoints.save = saving

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(KillMidway(str(tmp_path / "killed")))
        run = landfactor.run(pipeline, tmp_path / "cluster", scheduler=cluster.scheduler_address)
    assert (tmp_path / "killed").exists()
    local = landfactor.run(pipeline, tmp_path / "local")
    assert (run.path / "factors.csv").read_bytes() == (local.path / "factors.csv").read_bytes()


def result_files(folder):
    """The maps' chunks are unpacked, since ISA-L may pack the same bytes in two ways."""
    tables = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    chunks = folder.glob("maps.zarr/*/[0-9]*")
    return tables | {path.relative_to(folder): zlib.decompress(path.read_bytes()) for path in chunks}


def test_a_summed_tiles_land_is_discarded_and_aligned_anew_if_its_map_is_lost(tmp_path, monkeypatch):
    series = jobs.weather()[["wind_speed", "temperature", "pm25"]]
    pipeline = jobs.pm25_pipeline(tmp_path, series, model="canopy") | {"chunks": {"tile": 5}}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        fail_at(patch, "SummedTile-pm25_removal-5", KeyboardInterrupt())
        landfactor.run(pipeline, tmp_path / "out", workers=1)
    (pieces,) = tmp_path.glob(".out.work/pieces/*")
    assert not (pieces / "AlignedLand-0.piece").exists() and (pieces / "AlignedLand-5.piece").exists()
    (pieces / "chunks/pm25_removal/0.0").unlink()
    resumed = landfactor.run(pipeline, tmp_path / "out")
    assert result_files(resumed.path) == result_files(landfactor.run(pipeline, tmp_path / "fresh").path)
    assert resumed.maps.pm25_removal[:5, :5].notnull().all()  # opening them checks their checksums
