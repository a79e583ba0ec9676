from landfactor.cli.progress import showing_progress


def test_a_log_gets_the_time_left_at_the_pace_since_the_stage_began(capsys):
    times = iter([0, 10, 60, 70])
    with showing_progress(clock=lambda: next(times)) as progress:
        for done in (50, 51, 60, 62):  # resumed halfway
            progress("Simulating", done, 100)
    assert capsys.readouterr().err.splitlines() == ["Simulating ...", "Simulating: 60%, about 4 min left in this stage"]
