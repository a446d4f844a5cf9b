"""The manual's examples run as they stand, and what it says of links, labels and prices is so."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from placement import DEFAULT_CATALOGUE, read_catalogue
from planner.cli import commands
from roadnet import load_example, write_geojson
from roadnet.examples import assets_folder
from tests.planner.recordings import START, STATIONS, detector_table, speed_table

ROOT = Path(__file__).parent.parent
PAGES = {page.name: page for page in [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]}
ABOUT_THE_APP = ["index", "tutorial", "city", "corridor", "cnir", "sensors", "comparing", "editing"]


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(name), re.M | re.S)


def run(line):
    result = CliRunner().invoke(commands, shlex.split(line))
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_python_examples_run(name):
    shared_names = {}
    for block in blocks(name, "python"):
        exec(block, shared_names)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "console")])
def test_commands_print_what_the_manual_shows(name):
    for session in "".join(blocks(name, "console")).split("$ loopwise ")[1:]:
        command, *shown = session.splitlines()
        printed = [line.split() for line in run(command).splitlines()]
        assert [line for line in shown if line != "..." and line.split() not in printed] == [], printed


def test_commands_for_your_own_files_run():
    write_geojson(load_example("town"), "roads.geojson")
    shutil.copy(assets_folder() / "town" / "simulated-counts.csv", "counts.csv")
    Path("stations.csv").write_text(STATIONS)
    readings = detector_table()
    readings.to_csv("readings.csv", index=False)
    readings[readings["time"] < START].to_csv("past.csv", index=False)
    speed_table().to_csv("speeds.csv", index=False)

    scripts = "".join(
        block for name in ("README.md", "city.md", "corridor.md") for block in blocks(name, "sh")
    )
    for command in dict.fromkeys(re.findall(r"^loopwise (.*)", scripts, re.M)):
        run(command)
    assert all(Path(name).stat().st_size for name in ("volumes.geojson", "plan.xlsx", "plan.csv"))


def test_the_catalogue_shown_is_the_built_in_one():
    Path("catalogue.csv").write_text(*blocks("sensors.md", "csv"))
    assert read_catalogue("catalogue.csv").types == DEFAULT_CATALOGUE.types


@pytest.mark.parametrize("name", ABOUT_THE_APP)
def test_labels_in_bold_are_in_the_app(name):
    files = [*(ROOT / "planner").rglob("*.py"), *(ROOT / "planner" / "views").rglob("*.js")]
    files.append(ROOT / "planner/views/maps/static/editor/toolbar.html")
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    # A label has no full stop, and any number in it is the planner's own.
    labels = re.findall(r"\*\*([^*]+)\*\*", " ".join(text(f"{name}.md").split()))
    assert [it for it in labels if it[-1] != "." and re.split(r" \d", it)[0] not in source] == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text(name))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []
