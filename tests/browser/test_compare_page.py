import shlex
from pathlib import Path

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from planner.cli import commands
from planner.studies.intake.examples import example_project
from planner.tasks.assessment import assess_sensors
from planner.tasks.place import place
from planner.tasks.request import PlaceRequest
from tests.browser.driving import go_to, offline_page, serious_violations, visit
from tests.browser.maps import click_road, in_map
from tests.browser.place_steps import download_plan, figure, finish

ROCADE = PlaceRequest.of(example_project("rocade-sud"))
DEFAULT_PLAN = list(place(ROCADE).plan.sensors)


def error_of(sensors):
    return ROCADE.measure.percent_text(assess_sensors(ROCADE, sensors).error)


def row(page, name):
    return page.get_by_test_id("stTable").get_by_role("row").filter(has_text=name)


def open_table(page):
    page.get_by_role("tab", name="Side by side").click()


def test_a_planner_improves_on_the_cnir_loops_and_hands_over_a_report(page, chromium, tmp_path, monkeypatch):
    visit(page)
    go_to(page, "Compare")
    finish(page)
    open_table(page)
    expect(row(page, "CNIR loops (approximate positions)")).to_contain_text("48.12 (published: 3.8161)")
    expect(page.get_by_text("and lowers the expected error")).to_be_visible()
    finish(page)
    assert not serious_violations(page)
    page.get_by_role("button", name="Keep those and add 4").click()
    finding = page.get_by_text("keeps 17 sensors, removes 0, adds 4 at a cost of 4, and lowers")
    expect(finding).to_be_visible()
    expect(in_map(page, ".legend")).to_contain_text("Added")
    finish(page)

    monkeypatch.chdir(tmp_path)
    Path("from-app.html").write_bytes(download_plan(page, "Report"))
    Path("rocade-sud.loopwise.json").write_bytes(download_plan(page, "Project"))
    with offline_page(chromium) as reader:
        requests = []
        reader.on("request", lambda request: requests.append(request.url))
        reader.goto((tmp_path / "from-app.html").as_uri())
        assert len(requests) == 1
        expect(reader.locator(".finding")).to_have_text(finding.inner_text())
        expect(reader.locator("#change .map use[href='#triangle-up']")).to_have_count(4)
        expect(reader.get_by_role("cell", name="keep", exact=True)).to_have_count(8)
        assert reader.pdf().startswith(b"%PDF")
        command, tables = reader.locator("pre").inner_text(), reader.locator("table").all_inner_texts()

        assert CliRunner().invoke(commands, shlex.split(command)[1:]).exit_code == 0
        reader.goto((tmp_path / "report.html").as_uri())
        assert reader.locator("table").all_inner_texts() == tables


@pytest.mark.slow
def test_clicks_rescore_a_copy_that_survives_a_refresh(page):
    visit(page, "/compare")
    expect(figure(page, "Error")).to_have_text(error_of(DEFAULT_PLAN))
    finish(page)
    click_road(page, "S10-slow")
    click_road(page, "S01-fast")
    edited = [*DEFAULT_PLAN[2:], "S10-slow", "S10-fast"]
    expect(figure(page, "Error")).to_have_text(error_of(edited))
    open_table(page)
    expect(row(page, "Current plan")).to_contain_text(error_of(DEFAULT_PLAN))
    finish(page)

    page.get_by_role("combobox", name="This site fails").click()
    page.get_by_role("option", name="Carronerie (S)").click()
    expect(figure(page, "Error")).to_have_text(error_of(cell for cell in edited if cell[:3] != "S03"))
    page.reload()
    finish(page)
    open_table(page)
    expect(row(page, "What-if")).to_contain_text(error_of(edited))


@pytest.mark.slow
def test_a_bad_list_gives_a_message_and_a_good_one_joins_the_table(page):
    def upload(name, text):
        page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": text}
        )

    visit(page, "/compare")
    finish(page)
    open_table(page)
    page.get_by_role("button", name="Busiest roads").click()
    expect(row(page, "Busiest roads, 17")).to_be_visible()
    finish(page)
    page.get_by_test_id("stPopoverButton").filter(has_text="Upload a list").click()
    upload("wrong.csv", b"cell\nS01-slow\nS99\n")
    expect(page.get_by_text("wrong.csv, row 3")).to_be_visible()
    upload("_x_ {{ a b }} $y$.csv", b"cell\nS01-slow\nS01-fast\n")
    expect(row(page, "_x_ {{ a b }} $y$")).to_contain_text(error_of(DEFAULT_PLAN[:2]))
    expect(row(page, "Busiest roads, 17")).to_be_visible()
