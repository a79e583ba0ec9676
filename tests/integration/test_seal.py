"""Telling a run folder that was cut or lost a part from one that somebody edited."""

import json
import shutil
from pathlib import Path

import pytest
from expected_warnings import CREDIT, VERSION_1, expecting
from jobs import soc_pipeline

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.runs.summary import headlines

pytestmark = expecting(CREDIT, VERSION_1)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return landfactor.run(soc_pipeline("LU", resolution=0.25), tmp_path_factory.mktemp("whole") / "run").path


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "run"))


def keep_lines(path, choose):
    path.write_bytes(b"".join(choose(path.read_bytes().splitlines(keepends=True))))


@pytest.mark.parametrize("kept", [1, 2, 90, -1])
def test_a_table_cut_at_a_lines_end_is_damaged(folder, kept):
    keep_lines(folder / "factors.csv", lambda lines: lines[:kept])
    with pytest.raises(LandfactorError, match=r"factors.csv: is damaged: it is cut short"):
        landfactor.open_run(folder)


@pytest.mark.parametrize("choose", [lambda lines: lines[:-5] + lines[-4:], lambda lines: lines[::3]])
def test_a_table_with_rows_taken_out_is_edited(folder, choose):
    keep_lines(folder / "factors.csv", choose)
    with pytest.warns(LandfactorWarning, match="factors.csv changed after the run"):
        landfactor.open_run(folder)


def test_a_lost_axis_is_damage(folder):
    (folder / "maps.zarr/x/0").unlink()
    with pytest.raises(LandfactorError, match="maps.zarr: is damaged: its axis x is gone"):
        _ = landfactor.open_run(folder).maps


def test_an_edited_record_says_so_and_a_reformatted_one_does_not(folder):
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    (folder / "run.json").write_text(json.dumps(record, indent=4, sort_keys=True))
    assert "edited" not in landfactor.open_run(folder).record
    record["grid"]["resolution"] *= 2
    (folder / "run.json").write_text(json.dumps(record))
    with pytest.warns(LandfactorWarning, match="run.json changed after the run"):
        assert landfactor.open_run(folder).record["edited"] == ["run.json"]


@pytest.mark.parametrize(("table", "key"), [("changes", "history"), ("product_factors", "products")])
def test_a_table_that_the_run_never_had_names_its_key(finished, table, key):
    with pytest.raises(LandfactorError, match=f"has no {table}.csv. Add {key} to the pipeline"):
        getattr(landfactor.open_run(finished), table)


def test_the_summary_leaves_out_nature_that_is_not_there(finished):
    (headline,) = headlines(landfactor.open_run(finished))
    assert headline.table.flow.iloc[0] == "arable"
    assert not {"snow and ice", "bare area"} & set(headline.table.flow)
