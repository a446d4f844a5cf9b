import csv
import io
import json

import pytest
from playwright.sync_api import expect

from planner.studies.storage.project_file import read_project
from roadnet import turn_table
from tests.browser.driving import download, go_to, settle
from tests.browser.place_steps import download_plan
from tests.browser.study_steps import csv_file, open_editor, upload

NAMES = ["<b>x</b>", "{{ a b }}", "${x}", "*x*"]


@pytest.fixture
def editor(page):
    return open_editor(page, "/")


def downloaded_project(page, folder):
    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    path = folder / "mine.loopwise.json"
    path.write_bytes(download(page, "Project file"))
    page.keyboard.press("Escape")
    return read_project(path)


@pytest.mark.slow
def test_a_drawn_fork_reaches_a_plan_and_survives_a_new_budget_and_a_refresh(page, editor, tmp_path):
    editor.start_blank("The map")
    editor.draw((100, 300), (700, 300))
    editor.draw((500, 304), (700, 100))
    editor.rest()
    assert editor.cells() == ["R1", "R1.1", "R2"]
    assert editor.pixel_of("R1", 1) == pytest.approx((500, 300), abs=1.5), "the view must not move"

    editor.press("Select")
    editor.click((500, 300))
    expect(page.get_by_text("assumed", exact=True)).to_be_visible()
    page.get_by_label("Left to R2").fill("30")
    page.get_by_role("button", name="Save ratios").click()
    expect(page.get_by_text("entered", exact=True)).to_be_visible()
    editor.rest()
    expect(page.get_by_label("Ahead to R1.1")).to_have_value("70")

    editor.press("Forbid area")
    editor.draw((200, 250), (400, 250), (400, 350), (200, 350))
    editor.rest()
    go_to(page, "Place")
    budget = page.get_by_role("spinbutton", name="New sensors to place").first
    budget.fill("1")
    budget.press("Enter")
    settle(page)
    page.reload()
    expect(budget).to_have_value("1")
    settle(page)
    rows = csv.DictReader(io.StringIO(download_plan(page, "CSV").decode("utf-8-sig")))
    # With the trunk forbidden, the busier arm tells most about the inflow.
    assert [row["cell"] for row in rows] == ["R1.1"]
    assert len(json.loads(download_plan(page, "GeoJSON"))["features"]) == 1

    go_to(page, "Network")
    editor.rest()
    assert editor.cells() == ["R1", "R1.1", "R2"]
    project = downloaded_project(page, tmp_path)
    assert turn_table(project.network)["ratio"].tolist() == pytest.approx([0.7, 0.3])
    assert (project.off_limits, project.constraints.budget) == ({"R1"}, 1)


@pytest.mark.slow
def test_quick_edits_on_a_sketch_all_arrive_and_can_be_undone(page, editor, tmp_path):
    editor.start_blank()
    for y in range(100, 400, 50):
        editor.draw((100, y), (400, y))
    for step in ("Undo", "Undo", "Redo"):
        editor.press(step)
    editor.rest()
    assert editor.cells() == ["R1", "R2", "R3", "R4", "R5"]

    editor.draw((350, 170), (350, 230))
    page.get_by_role("button", name="Junction", exact=True).click()
    expect(editor.notice).to_have_text("Made 1 junction")
    for _ in range(2):
        editor.press("Undo")
    editor.rest()

    editor.press("Move")
    editor.drag((400, 100), (300, 152))
    editor.press("Delete")
    editor.click((250, 300))
    editor.press("Existing")
    editor.click((250, 250))
    editor.press("Group")
    editor.click((250, 200))
    editor.click((250, 250))
    page.keyboard.press("Enter")
    editor.rest()
    project = downloaded_project(page, tmp_path)
    assert project.network.cells.tolist() == ["R1", "R2", "R3", "R4", "R2.1"]
    assert turn_table(project.network)["to_cell"].tolist() == ["R2.1", "R2.1"]
    assert (project.constraints.existing, project.constraints.groups) == ({"R4"}, (("R3", "R4"),))


@pytest.mark.slow
def test_anaheim_is_uploaded_as_a_new_study(shared_data, page, editor):
    upload(page, sorted((shared_data / "networks/tntp/Anaheim").iterdir()))
    expect(page.get_by_text("914 cells, ")).to_be_visible()
    expect(editor.frame.locator("canvas[data-cells='914']")).to_be_visible()
    assert "study=" in page.url


def test_a_failed_upload_leaves_the_network_as_it_was(page, editor):
    upload(page, csv_file("cells.csv", "cell,from_node,to_node\na,1,2\na,2,3\n"))
    expect(page.get_by_role("dialog").get_by_text("cells.csv, row 3: duplicate cell id")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("heading", name="Rocade Sud")).to_be_visible()
    assert len(editor.cells()) == 46


@pytest.mark.slow
def test_names_show_literally_and_a_fault_is_repaired(page, editor):
    rows = [
        f'{name},{i},{i + 1},{name},"LINESTRING (5.0{i} 45, 5.0{i + 1} 45)"' for i, name in enumerate(NAMES)
    ]
    cells = csv_file("cells.csv", "\n".join(["cell,from_node,to_node,name,geometry", *rows]))
    upload(page, [cells, csv_file("turns.csv", "from_cell,to_cell,ratio\n<b>x</b>,{{ a b }},1.5\n")])
    expect(page.get_by_text("The splitting ratios out of '<b>x</b>' do not sum to 1")).to_be_visible()
    expect(editor.frame.get_by_text("At fault")).to_be_visible()
    page.get_by_role("button", name="Repair").click()
    expect(page.get_by_text("The network passes its checks")).to_be_visible()
    editor.rest()
    for name in NAMES:
        editor.hover(editor.pixel_of(name))
        expect(editor.frame.locator(".tooltip .title")).to_have_text(name)
        editor.click(editor.pixel_of(name))
        expect(page.get_by_role("strong").get_by_text(name, exact=True)).to_be_visible()
    editor.press("Delete")
    editor.click(editor.pixel_of(NAMES[0]))
    expect(editor.notice).to_have_text("Deleted <b>x</b>")
