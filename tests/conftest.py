import gc
import json
import os
import warnings
from pathlib import Path

import pandas as pd
import pytest
import yaml
from stand_tables import SCENARIO, SMALL

gc.set_threshold(50_000, 20, 20)  # with so many libraries loaded, collecting as often as usual is slow
pytest.register_assert_rewrite("browsing", "open_providers")  # tests import them before naming them as plugins


def pytest_configure(config):
    # The slow tests break many things at once, and check the warnings that matter themselves.
    if os.environ.get("LANDFACTOR_THOROUGH"):
        config.addinivalue_line("filterwarnings", "default::landfactor.LandfactorWarning")


@pytest.fixture(scope="session")
def shared():
    """The folder of real validation data."""
    folder = os.environ.get("LANDFACTOR_VALIDATION")
    if not folder:
        pytest.skip("LANDFACTOR_VALIDATION is not set")
    if not (Path(folder) / "data").is_dir():
        pytest.fail(f'LANDFACTOR_VALIDATION is {folder}, which holds no folder "data". Correct it, or unset it.', False)
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LANDFACTOR_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("LANDFACTOR_OFFLINE", "1")
        patch.delenv("LANDFACTOR_MIRROR", raising=False)
        patch.setenv("MPLCONFIGDIR", str(tmp_path_factory.mktemp("matplotlib")))
        yield


@pytest.fixture(scope="session")
def demo_run(own_cache, tmp_path_factory):
    """Shared by all tests, so copy it before changing it."""
    import landfactor

    with warnings.catch_warnings(action="ignore", category=landfactor.LandfactorWarning):  # they are in its record
        return landfactor.demo(tmp_path_factory.mktemp("demo") / "run")


@pytest.fixture
def cli(capsys):
    """Run a command in this process; gives its exit code and all that it printed."""
    from landfactor.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run


@pytest.fixture
def write_stand(tmp_path):
    def stand_file(table=SMALL, scenario=(), **keys):
        pd.DataFrame(table).to_csv(tmp_path / "yield.csv", index=False)
        content = {"name": "test", "location": "SE", "scenarios": {"a": {**SCENARIO, **dict(scenario)}}, **keys}
        (tmp_path / "stand.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return tmp_path / "stand.yaml"

    return stand_file


@pytest.fixture
def assess(write_stand):
    import landfactor

    return lambda *arguments, **keys: landfactor.stand(write_stand(*arguments, **keys))


@pytest.fixture
def background(tmp_path):
    """A made-up run folder for a stand to be compared with."""
    from landfactor.runs.folder import COLUMNS

    folder = tmp_path / "run"
    folder.mkdir()
    (folder / "run.json").write_text(json.dumps({"format": "landfactor-run", "version": 1, "illustrative": True}))
    rows = [
        ("hanpp", "NO", "forest, intensive", "occupation", "kg C/(m2 yr)", 9, 9),
        ("hanpp", "SE", "forest, intensive", "to", "kg C/m2", 3, 0.6),
        ("hanpp", "SE", "forest, intensive", "occupation", "kg C/(m2 yr)", 0.3, 0.6),
        ("soc", "SE", "forest", "occupation", "kg C/m2", 0.1, 9),
    ]
    table = pd.DataFrame(rows, columns=["indicator", "location", "flow", "kind", "unit", "value", "reference"])
    table.reindex(columns=COLUMNS).to_csv(folder / "factors.csv", index=False)
    table[["indicator", "location", "flow", "reference"]].to_csv(folder / "qualities.csv", index=False)
    return str(folder)
