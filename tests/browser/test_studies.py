import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

from planner.studies.project import Project, ReplaySettings, Settings
from planner.studies.storage.project_file import read_study
from tests.browser.drawing import Editor
from tests.browser.driving import free_port, go_to, offline_page, serious_violations, serve, settle, visit
from tests.browser.place_steps import draft_address, enter
from tests.browser.study_steps import csv_file
from tests.planner.recordings import ROAD, detector_table
from tests.planner.studies.projects import VERSION_1

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture
def installed(tmp_path):
    """The command, with the app's script where the wheel puts it."""
    site = tmp_path / "site"
    wheel = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"][
        "wheel"
    ]
    shutil.copytree(CHECKOUT / "planner", site / "planner")
    (script := site / wheel["force-include"]["app.py"]).parent.mkdir(exist_ok=True)
    shutil.copy(CHECKOUT / "app.py", script)
    return (
        sys.executable,
        "-c",
        f"import sys; sys.path.insert(0, {str(site)!r}); import planner.cli as c; c.main()",
    )


def press(scope, name):
    scope.get_by_role("button", name=name).first.click()
    settle(getattr(scope, "page", scope))


def row(page, title):
    return page.locator("[class*='st-key-study-'][data-testid=stHorizontalBlock]").filter(has_text=title)


@pytest.mark.slow
def test_readings_undo_and_bookmarks_survive_a_restart(chromium, tmp_path, installed):
    port, data = free_port(), tmp_path / "data"
    address = draft_address(Project(ROAD, settings=Settings(replay=ReplaySettings(method="paper"))), data)
    loops = csv_file("loops.csv", detector_table().to_csv())
    (data / "drafts").mkdir()
    shutil.copy(VERSION_1, data / "drafts" / f"{'a' * 32}.loopwise.json")
    with offline_page(chromium, f"http://127.0.0.1:{port}") as page:
        with serve(data, port, installed, shared=False):
            visit(page, f"/replay{address[1:]}")
            page.get_by_text("My readings").click()
            page.locator(".st-key-picture input[type=file]").set_input_files(loops)
            page.get_by_role("button", name="Add to this study").click()
            expect(page.get_by_text("Replay from")).to_be_visible()
            bookmark = page.url
            page.goto("about:blank")
        with serve(data, port, installed, shared=False):
            visit(page, bookmark)
            expect(page.get_by_text("Replay from")).to_be_visible()
            expect(page.get_by_text("Page not found")).to_have_count(0)
            visit(page, "/network")
            assert page.url.endswith(address[1:])
            (editor := Editor(page)).rest()
            editor.press("Undo")
            expect(editor.notice).to_contain_text("Undone: Added 'loops.csv'")
            visit(page, f"/network?draft={'a' * 32}")
            expect(page.get_by_text("3 cells, ")).to_be_visible()


@pytest.mark.slow
def test_studies_are_listed_renamed_copied_downloaded_and_deleted(page, chromium, app_url, tmp_path):
    visit(page, "/studies")
    expect(page.get_by_text("There are none yet")).to_be_visible()
    go_to(page, "Place")
    enter(page, "New sensors to place", 4)
    settle(page)
    go_to(page, "Network")
    press(page, "Build")
    press(page.get_by_role("dialog"), "Build the corridor")
    visit(page, "/studies")
    press(row(page, "Rocade Sud"), "Rename")
    assert serious_violations(page) == []
    page.get_by_role("textbox", name="Name").fill("Ring *road*")
    press(page, "Save the name")
    press(row(page, "Ring *road*"), "Copy")
    assert serious_violations(page) == []
    with page.expect_download() as pending:
        row(page, "(copy)").get_by_role("button", name="Download").click()
    pending.value.save_as(file := tmp_path / "a.loopwise.json")
    assert (read_study(file).title, read_study(file).project.constraints.budget) == ("Ring *road* (copy)", 4)
    press(row(page, "(copy)"), "Delete")
    press(page, "Delete for good")
    expect(row(page, "cells")).to_have_count(2)
    with offline_page(chromium, app_url) as stranger:
        visit(stranger, "/studies")
        expect(stranger.get_by_text("There are none yet")).to_be_visible()
    press(row(page, "Ring *road*"), "Open")
    expect(page.get_by_role("spinbutton", name="New sensors to place")).to_have_value("4")
