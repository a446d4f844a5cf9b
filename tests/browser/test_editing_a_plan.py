"""Keep some loops, add to them, edit the plan and save it, as an engineer would."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from placement import Constraints
from planner.studies.intake.new_project import open_project
from planner.studies.project import Settings
from roadnet import cnir_sensors
from tests.browser.driving import visit
from tests.browser.maps import click_site
from tests.browser.place_steps import download_name, draft_address, enter, finish, save_plan, sensor_rows


@pytest.mark.slow
def test_a_plan_of_kept_and_new_sites_is_edited_and_saved(page, data_folder):
    rocade = open_project("rocade-sud")
    limits = Constraints(existing=frozenset(cnir_sensors(rocade.network)))
    visit(
        page,
        draft_address(replace(rocade, constraints=limits, settings=Settings(method="robust")), data_folder),
    )
    page.get_by_role("button", name="Let the price decide").click()
    finish(page)
    page.reload()
    expect(page.get_by_text("Keep 17 sensors and add")).to_be_visible()

    enter(page, "New sensors to place", 4)
    finish(page)
    enter(page, "Existing sensors to keep", 6)
    expect(page.get_by_text("Keep 6 sensors, retire 11 and add 4")).to_be_visible()
    finish(page)
    before, first_name = sensor_rows(page), download_name(page, "CSV")
    save_plan(page, "Lean")
    expect(page.get_by_text("Saved as “Lean”")).to_be_visible()
    page.keyboard.press("Escape")

    click_site(page, "1")
    page.get_by_role("button", name="Reject and replan").click()
    expect(page.get_by_role("button", name="Replan freely")).to_be_visible()
    finish(page)
    numbers = {row["cell"]: row["site"] for row in sensor_rows(page)}
    assert "1" not in numbers.values()
    assert all(numbers[row["cell"]] == row["site"] for row in before if row["site"] != "1")
    assert first_name != download_name(page, "CSV") and first_name.startswith("rocade-sud-")

    save_plan(page, "Lean")
    page.get_by_role("button", name="Keep both").click()
    expect(page.get_by_text("Saved as “Lean (2)”")).to_be_visible()
    expect(page.get_by_text("That name is taken")).to_have_count(0)
