import jobs
import pytest
from expected_warnings import VERSION_1, expecting

import landfactor
from landfactor.cli.progress import showing_progress

pytestmark = expecting(VERSION_1)


def test_a_log_gets_the_time_left_at_the_pace_since_the_stage_began(capsys):
    times = iter([0, 10, 60, 70])
    with showing_progress(clock=lambda: next(times)) as progress:
        for done in (50, 51, 60, 62):  # resumed halfway
            progress("Simulating", done, 100)
    assert capsys.readouterr().err.splitlines() == ["Simulating ...", "Simulating: 60%, about 4 min left in this stage"]


def test_a_run_tells_how_far_the_whole_has_come(tmp_path):
    reported = []
    pipeline = jobs.soc_pipeline("BE", resolution=0.5, chunks={"tile": 2}, flows=["arable"])
    landfactor.run(pipeline, tmp_path / "run", progress=lambda *arguments: reported.append(arguments))
    shares = [done / total for stage, done, total in reported if stage == "The whole run"]
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, pytest.approx(1)) and len(set(shares)) > 10


def test_a_log_gets_the_time_left_for_the_whole_run(capsys):
    times = iter([0, 60])
    with showing_progress(clock=lambda: next(times)) as progress:
        progress("The whole run", 0, 8)
        progress("The whole run", 2, 8)
    assert capsys.readouterr().err.splitlines() == ["The whole run: 25%, about 3 min left"]
