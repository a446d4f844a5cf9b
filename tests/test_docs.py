"""The manual's examples run as they stand, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from planner.cli import commands

ROOT = Path(__file__).parent.parent
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shared_names = {}
    for block in blocks(name, "python"):
        exec(block, shared_names)


def test_command_line_examples_print_what_the_manual_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sessions = "".join(blocks("command-line.md", "console")).split("$ loopwise ")[1:]
    assert sessions
    for session in sessions:
        line, *shown = session.splitlines()
        result = CliRunner().invoke(commands, shlex.split(line))
        assert result.exit_code == 0, result.output
        printed = [line.split() for line in result.stdout.splitlines()]
        assert [line for line in shown if line != "..." and line.split() not in printed] == [], result.stdout


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", PAGES[name].read_text(encoding="utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []
