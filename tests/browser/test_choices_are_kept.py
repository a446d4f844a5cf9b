"""What a planner chose and named is the study's: it outlasts a reload, another tab and an Undo."""

import re
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from loopwise import read_network
from planner.studies.project import NamedPlan, Project, ReplaySettings, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.storage.store import Store
from planner.studies.study import Study
from planner.studies.uploads import Upload
from roadnet import load_example
from roadnet.support.limits import MAX_FILE_BYTES
from tests.browser.drawing import Editor
from tests.browser.driving import go_to, offline_page, serve, settle, visit
from tests.browser.place_steps import download_name, draft_address, enter, figure, finish, save_plan
from tests.browser.study_steps import open_editor, press, stored
from tests.planner.recordings import SENSORS, detector_table
from tests.waiting import wait_until

pytestmark = pytest.mark.slow


def place(page, sensors):
    enter(page, "New sensors to place", sensors)
    expect(figure(page, "New sensors")).to_have_text(str(sensors))
    finish(page)


def pick(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()


def test_a_plan_is_saved_as_shown_and_named_and_undo_leaves_it(page, data_folder):
    project = Project(load_example("rocade-sud"), settings=Settings(method="robust"))
    address, other = draft_address(project, data_folder), page.context.new_page()

    def plans():
        return {plan.name: len(plan.sensors) for plan in stored(page, data_folder).project.plans}

    editor = open_editor(page, address)
    editor.press("Delete")
    editor.click(editor.pixel_of("S14-slow"))
    expect(editor.notice).to_contain_text("Deleted S14")
    editor.rest()

    go_to(page, "Place")
    press(page, "Let the price decide")
    expect(figure(page, "New sensors")).to_be_visible()
    page.reload()
    expect(figure(page, "New sensors")).to_be_visible()
    finish(page)

    place(page, 4)
    visit(other, address)
    finish(other)
    place(other, 6)
    other.close()
    save_plan(page, "Four")
    assert wait_until(plans) == {"Four": 4}
    expect(figure(page, "New sensors")).to_have_text("6")
    finish(page)
    page.keyboard.press("Escape")
    save_plan(page, "Four")
    expect(page.get_by_text("has a plan called “Four” already")).to_be_visible()
    settle(page)
    assert plans() == {"Four": 4}
    press(page, "Keep both")
    wait_until(lambda: plans() == {"Four": 4, "Four (2)": 6})
    expect(page.get_by_role("dialog", name="That name is taken")).to_have_count(0)
    finish(page)

    go_to(page, "Network")
    (editor := Editor(page)).rest()
    editor.press("Undo")
    expect(editor.notice).to_contain_text("Undone: Deleted S14")
    assert (len(editor.cells()), plans()) == (46, {"Four": 4, "Four (2)": 6})

    go_to(page, "Studies")
    press(page, "Rename", exact=False)
    page.get_by_role("textbox", name="Name").fill("Ring road")
    press(page, "Save the name")
    expect(page.get_by_role("heading", name="Ring road")).to_be_visible()
    for title, kind in (("Place", "CSV"), ("Compare", "Report"), ("Network", "Project file")):
        go_to(page, title)
        finish(page)
        expect(page.get_by_role("heading", name="Ring road")).to_be_visible()
        assert download_name(page, kind).lower().startswith("ring-road")


def test_a_replay_keeps_its_sensors_and_its_start_and_labels_them_truly(page, data_folder, tmp_path):
    posts = (0, 5, 7.4, 7.6, 9.8, 11)
    stations = "".join(f"c{cell},{km},2\n" for cell, km in enumerate(posts))
    (tmp_path / "stations.csv").write_text(f"station,position_km,lanes\n{stations}")
    table = detector_table()
    missing = table["time"].isin(np.array(["2025-01-06T03:00", "2025-01-07T21:00"], "datetime64[s]"))
    table = table[~(missing & (table["cell"] == "c1"))]
    days = {
        f"day{day}.csv": rows.to_csv(index=False).encode()
        for day, rows in table.groupby(table["time"].dt.day)
    }
    start = np.datetime64("2025-01-07T06:00:00")
    project = Project(
        read_network(tmp_path / "stations.csv"),
        settings=Settings(replay=ReplaySettings(method="paper", start=start)),
        plans=(NamedPlan("Mine", SENSORS),),
        readings=Recording(Source(Upload.of(days))),
    )
    study = Store(data_folder).save(Study(project, choices={"replay:sensors": "Saved: Mine"}), "")
    visit(page, f"/replay?study={study.id}")
    finish(page)
    of_the_plan = download_name(page, "Estimates")

    pick(page, "Sensors", "Cells that I pick")
    expect(page.get_by_text("There are no sensors yet")).to_be_visible()
    finish(page)
    pick(page, "Cells with a sensor", "7.6 km (c3)")
    wait_until(lambda: stored(page, data_folder).project.picked_sensors == ("c3",))
    page.reload()
    picked = page.get_by_test_id("stMultiSelect")
    expect(picked.get_by_text("7.6 km (c3)")).to_be_visible()
    finish(page)
    page.get_by_text("miles", exact=True).click()
    expect(picked.get_by_text("4.7 mi (c3)")).to_be_visible()
    finish(page)
    assert download_name(page, "Estimates") != of_the_plan

    page.get_by_role("tab", name="Data health").click()
    expect(page.get_by_text("at 2025-01-06 03:00 and at 2025-01-07 21:00").first).to_be_attached()
    finish(page)

    page.get_by_text("Your files, and how they are read").click()
    press(page, "Remove day7.csv", exact=False)
    wait_until(lambda: len(stored(page, data_folder).project.readings.detectors.uploads.names) == 1)
    finish(page)
    press(page, "Add files", exact=False)
    box = page.get_by_role("dialog").get_by_role("tabpanel", name="Your files")
    expect(box).to_contain_text(f"{MAX_FILE_BYTES // 1024**2}MB per file")
    assert len(set(re.findall(r"\d+ ?[MG]B", box.inner_text()))) == 1
    box.locator("input[type=file]").set_input_files(
        {"name": "day7.csv", "mimeType": "text/csv", "buffer": days["day7.csv"]}
    )
    expect(page.get_by_role("button", name="Add to this study")).to_be_enabled()
    finish(page)
    press(page, "Add to this study")
    wait_until(lambda: len(stored(page, data_folder).project.readings.detectors.uploads.names) == 2)
    finish(page)
    assert stored(page, data_folder).project.settings.replay.start == start
    expect(page.get_by_test_id("stDateTimeInput")).to_contain_text(re.compile(r"2025.01.07\D+06.00"))


def test_a_click_is_saved_whole_though_another_comes_during_the_save(chromium, tmp_path):
    command = (sys.executable, "-m", "tests.browser.slow_disk_app")
    with serve(tmp_path, command=command) as url, offline_page(chromium, url) as page:

        def interrupted(control, unit):
            control.click()
            page.wait_for_timeout(400)
            page.get_by_role("radio", name=unit).click()
            finish(page)

        visit(page, "/?example=town")
        finish(page)
        interrupted(page.get_by_role("radio", name="Money"), "miles")
        expect(page.get_by_role("spinbutton", name="Budget, USD")).to_be_visible()
        interrupted(page.get_by_text("Mix sensor types"), "km")
        expect(page.get_by_role("spinbutton", name="Cost of a sensor")).to_be_visible()
