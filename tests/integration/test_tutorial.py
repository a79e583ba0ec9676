"""The pages that show a terminal are followed as a reader would: save each file, type each command, compare."""

import io
import re
import runpy
import shlex
import shutil
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
from expected_warnings import ILLUSTRATIVE, NO_LAND_USE, expecting

import landfactor
from landfactor.cli import main

pytestmark = expecting(ILLUSTRATIVE, NO_LAND_USE)

ROOT = Path(__file__).parents[2]
STEP = re.compile(r"as\s+`(?P<name>[\w.]+)`:\n\n```\w+\n(?P<content>.*?)```|```console\n(?P<terminal>.*?)```", re.S)
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?")


def printed_by(command):
    program, *arguments = shlex.split(command)
    assert Path(program).name == "landfactor"
    terminal = io.StringIO()
    with redirect_stdout(terminal), redirect_stderr(terminal), pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0, terminal.getvalue()
    return terminal.getvalue()


def words_of(line):
    """Without what another processor's last digits or another system's paths would change."""
    return re.sub(r"([─=])\1+", r"\1", NUMBER.sub("#", line.replace("\\", "/"))).split()


def numbers_of(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


def is_same(shown, printed):
    return words_of(shown) == words_of(printed) and numbers_of(shown) == pytest.approx(numbers_of(printed), 2e-3, 0)


def is_shown(shown, printed):
    """Whether these lines are those that were printed, where `...` stands for any number of them."""
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(is_shown(shown[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    return bool(printed) and is_same(shown[0], printed[0]) and is_shown(shown[1:], printed[1:])


def lines_of(text):
    return [line for line in text.splitlines() if line.strip()]


def follow(page):
    """Gives the number of commands that it ran."""
    commands = 0
    for step in STEP.finditer((ROOT / page).read_text("utf-8")):
        if step["name"]:
            Path(step["name"]).write_text(step["content"], "utf-8")
            if step["name"].endswith(".py"):
                runpy.run_path(step["name"], run_name="__main__")
            continue
        for typed in re.split(r"^\$ ", step["terminal"], flags=re.M)[1:]:
            command, _, shown = typed.partition("\n")
            if command.startswith("cat "):
                Path(command.removeprefix("cat ")).write_text(shown, "utf-8")
                continue
            printed = printed_by(command)
            assert is_shown(lines_of(shown), lines_of(printed)), f"{page} is out of date:\n$ {command}\n{printed}"
            commands += 1
    return commands


@pytest.fixture(autouse=True)
def as_in_a_terminal(tmp_path, monkeypatch, recwarn):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore")  # recwarn keeps the warnings out of the summary, and restores the filters
    warnings.simplefilter("default", landfactor.LandfactorWarning)


def test_the_tutorial_shows_what_its_commands_print(demo_run, monkeypatch):
    def copy_of_the_demo(out, progress):
        return landfactor.open_run(shutil.copytree(demo_run.path, out))

    monkeypatch.setattr(landfactor, "demo", copy_of_the_demo)
    assert follow("docs/tutorial.md") == 8
    named = re.findall(r"`(runs/\S+|study\.html)`", (ROOT / "docs/tutorial.md").read_text("utf-8"))
    assert named and [name for name in named if not Path(name).exists()] == []

    # The pixel that docs/concepts.md works by hand
    lacking = 8 * (1 - 0.7)
    total = landfactor.score("runs/mine", "wheat.csv").totals.value.item()
    assert total == pytest.approx(2000 * lacking + 20 * 0.5 * 20 * lacking)


def test_the_indicator_with_a_class_map_gives_what_its_page_shows():
    assert follow("docs/own-indicator.md") == 1


def test_the_readme_shows_what_its_command_prints():
    assert follow("README.md") == 1


def test_another_number_or_a_lacking_line_is_noticed():
    printed = ["Totals", "soc 1.2e-15 PDF", "Wrote a.csv"]
    assert is_shown(["...", "soc 1.2001e-15 PDF", "..."], printed)
    assert not is_shown(["...", "soc 1.3e-15 PDF", "..."], printed)
    assert not is_shown(["Totals", "Wrote a.csv"], printed)
