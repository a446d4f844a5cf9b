"""The manual's examples run as they stand, and the flags, paths and pages that it names exist.

Its labels and the app's sentences are checked in tests/browser/test_worked_examples.py.
"""

import doctest
import re
import shlex
import shutil
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from placement import DEFAULT_CATALOGUE, read_catalogue
from planner.cli import commands
from roadnet import load_example, write_geojson
from roadnet.examples import assets_folder
from tests.compatibility.surface import flags
from tests.manual_pages import PAGES, ROOT, blocks, text
from tests.planner.recordings import SENSORS, START, STATIONS, detector_table, speed_table

JOBS = ["estimate", "plan", "compare", "check", "report", "replay"]
EVERY_PAGE = [*PAGES.values(), ROOT / "CONTRIBUTING.md"]
MOST_WORDS = 17_000


def run(line):
    result = CliRunner().invoke(commands, shlex.split(line))
    assert result.exit_code == 0, result.output
    return result.stdout


def reads_as(shown, printed):
    """Spacing aside, and with `...` standing for anything."""
    leniency = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, leniency)


def own_commands(name):
    """The page's commands for the reader's own files."""
    return re.findall(r"^loopwise (.*)", "".join(blocks(name, "sh")).replace("\\\n", ""), re.M)


def missing_paths(markdown):
    """Of the paths in code spans that start at one of the repository's folders. A NAME is the reader's."""
    paths = re.findall(r"`([\w.]+/[\w./-]*)`", markdown)
    ours = [path for path in paths if not path.startswith("..")]
    return [path for path in ours if not (ROOT / path.split("NAME")[0]).exists() and _looks_ours(path)]


def _looks_ours(path):
    return path.endswith(("/", ".py")) or (ROOT / path.split("/")[0]).is_dir()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def own_files():
    write_geojson(load_example("town"), "roads.geojson")
    shutil.copy(assets_folder() / "town" / "simulated-counts.csv", "counts.csv")
    Path("daily-files").mkdir()
    hours = pd.date_range(end=pd.Timestamp.today().normalize(), periods=24 * 7, freq="h", inclusive="left")
    pd.DataFrame({"site": "A", "time": hours, "count": 100 + hours.hour}).to_csv(
        "daily-files/a.csv", index=False
    )
    Path("stations.csv").write_text(STATIONS)
    Path("plan.csv").write_text("\n".join(["cell", *SENSORS]))
    readings = detector_table()
    readings.to_csv("readings.csv", index=False)
    readings[readings["time"] < START].to_csv("past.csv", index=False)
    speed_table().to_csv("speeds.csv", index=False)


@pytest.mark.parametrize("name", JOBS)
def test_each_job_is_worked_in_the_app_and_by_command(name):
    assert "## In the app" in text(name)
    assert blocks(name, "console")


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_python_examples_run(name):
    shared_names = {}
    for block in blocks(name, "python"):
        exec(block, shared_names)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "console")])
def test_commands_print_what_the_manual_shows(name):
    for session in "".join(blocks(name, "console")).replace("\\\n", "").split("$ loopwise ")[1:]:
        command, shown = session.split("\n", 1)
        printed = run(command)
        assert reads_as(shown, printed), printed


def test_a_misquoted_figure_is_noticed():
    printed = "Sensors   20\nCost      10,000 USD\n"
    assert reads_as("...\nCost 10,000 USD\n", printed)
    assert not reads_as("...\nCost 10,500 USD\n", printed)


@pytest.mark.parametrize("name", [name for name in PAGES if own_commands(name)])
def test_commands_for_your_own_files_run(name, own_files):
    for command in own_commands(name):
        run(command)
        assert all(Path(out).stat().st_size for out in re.findall(r"--out (\S+)", command))


def test_the_catalogue_shown_is_the_built_in_one():
    Path("catalogue.csv").write_text(*blocks("plan", "csv"))
    assert read_catalogue("catalogue.csv").types == DEFAULT_CATALOGUE.types


@pytest.mark.parametrize("name", PAGES)
def test_the_flags_that_it_names_exist(name):
    known = {"--help", *(flag for its_flags in flags().values() for flag in its_flags)}
    assert set(re.findall(r"(?<![\w!-])--[a-z][\w-]*", text(name))) <= known


@pytest.mark.parametrize("page", EVERY_PAGE, ids=attrgetter("stem"))
def test_the_paths_that_it_names_exist(page):
    assert missing_paths(page.read_text(encoding="utf-8")) == []


def test_a_wrong_path_is_noticed():
    named = "`roadnet/network.py`, `roadnet/NAME.py`, `roadnet/nowhere.py`, `nowhere/NAME.py` and `veh/h`"
    assert missing_paths(named) == ["roadnet/nowhere.py", "nowhere/NAME.py"]


@pytest.mark.parametrize("page", EVERY_PAGE, ids=attrgetter("stem"))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_validation_names_only_benchmarks_that_exist():
    named = re.findall(r"(?:\bbenchmarks\.|^\| `)(\w+)", text("validation"), re.M)
    assert named
    assert [name for name in named if not (ROOT / "benchmarks" / f"{name}.py").exists()] == []


def test_the_manual_can_be_read_in_an_hour_or_two():
    assert sum(len(text(name).split()) for name in PAGES) < MOST_WORDS
