from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from placement import Constraints
from planner.studies.intake.new_project import open_project
from planner.studies.project import Project, Settings
from planner.views.palette import NEW_SITE
from roadnet.examples import CNIR_LABEL, load_example
from tests.browser.driving import serious_violations, settle, visit
from tests.browser.maps import (
    click_road,
    click_site,
    draw_area,
    hover_road,
    in_map,
    painted_map,
    painted_pixels,
    pixel_of,
)
from tests.browser.place_steps import draft_address, enter, figure, finish, sensor_rows

HOSTILE = "<b>x</b> {{ a b }} {% ${x} *x* $y$ :smile: %{x} <img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def anaheim(shared_data):
    return open_project(shared_data / "networks/tntp/Anaheim")


def first_sections(count):
    return [f"S{section:02}-{lane}" for section in range(1, count + 1) for lane in ("slow", "fast")]


def test_the_first_screen_paints_offline_and_the_papers_plan_of_12_reaches_the_csv(page):
    visit(page)
    expect(painted_map(page)).to_have_attribute("data-cells", "46")
    expect(in_map(page, ".legend")).to_contain_text(CNIR_LABEL)
    expect(figure(page, "New sensors")).to_have_text("17")
    expect(page.get_by_role("button", name="Plan where to count")).to_be_visible()
    finish(page)
    assert painted_pixels(page) > 4000 and painted_pixels(page, NEW_SITE) > 8 * 100
    assert not serious_violations(page)

    page.get_by_text("Virtual variance", exact=True).click()
    expect(figure(page, "Vp")).to_have_text("6.3340")
    enter(page, "Sparsity weight", 0.2)
    expect(figure(page, "New sensors")).to_have_text("16")
    enter(page, "New sensors to place", 12)
    expect(figure(page, "Vp")).to_have_text("4.5556")
    finish(page)
    rows = sensor_rows(page)
    assert [row["cell"] for row in rows] == first_sections(6)
    assert (rows[0]["name"], rows[0]["status"]) == ("Meylan", "new")
    assert (float(rows[0]["lat"]), float(rows[0]["lon"])) == pytest.approx((45.2053, 5.7836), abs=1e-4)


@pytest.mark.slow
def test_rules_are_set_on_the_plans_map_and_the_view_is_kept(page):
    visit(page)
    finish(page)
    painted_map(page).evaluate("() => { Loopwise.view.map.setView([45.197, 5.782], 13.5, {animate: false}) }")
    zoomed = pixel_of(page, "S02-fast")
    x, y = pixel_of(page, "S03-slow").values()
    draw_area(page, [{"x": x - 60, "y": y - 18}, {"x": x + 60, "y": y - 18}, {"x": x, "y": y + 30}])
    expect(in_map(page, ".leaflet-areas-pane path")).to_be_visible()
    expect(in_map(page, ".legend")).to_contain_text("No sensors here")
    finish(page)
    click_road(page, "S02-fast")
    page.get_by_role("button", name="No sensor here").click()
    expect(page.get_by_role("button", name="Allow a sensor here")).to_be_visible()
    finish(page)
    assert not {row["group"] for row in sensor_rows(page)} & {"S02", "S03"}
    assert pixel_of(page, "S02-fast") == zoomed


@pytest.mark.slow
def test_a_pin_and_its_row_select_each_other_and_a_replan_ends_the_explanation(page):
    visit(page)
    finish(page)
    click_site(page, "3")
    expect(page.get_by_text("Site 3: Gabriel Péri")).to_be_visible()
    page.get_by_role("tab", name="Sites").click()
    table = page.get_by_test_id("stDataFrame")
    expect(table.locator("tbody tr").nth(2)).to_have_attribute("aria-selected", "true")
    finish(page)
    table.click(position={"x": 15, "y": 35 * 2 + 18})
    expect(page.get_by_text("Site 2: Carronerie")).to_be_visible()
    finish(page)

    page.get_by_text("Show the roads that it informs").click()
    expect(in_map(page, ".legend")).to_contain_text("Error saved")
    enter(page, "New sensors to place", 8)
    expect(in_map(page, ".legend")).to_contain_text("Expected error")


@pytest.mark.slow
def test_hostile_names_show_literally_in_the_map_the_chart_and_the_table(page, data_folder):
    rocade = load_example("rocade-sud")
    network = replace(rocade, name=HOSTILE, names=np.full(len(rocade), HOSTILE, dtype=object))
    alerts = []
    page.on("dialog", alerts.append)
    visit(page, draft_address(Project(network), data_folder))
    finish(page)
    assert HOSTILE in page.get_by_role("heading").first.inner_text().replace("\u2060", "")
    hover_road(page, "S10-slow")
    expect(in_map(page, ".tooltip .title")).to_have_text(HOSTILE)

    click_road(page, "S10-slow")
    assert HOSTILE in page.get_by_text("· S10-slow").inner_text().replace("\u2060", "")
    finish(page)

    page.get_by_role("tab", name="Sites").click()
    page.get_by_text("Show the lanes pulled straight").click()
    page.locator(".barlayer .point").nth(18).hover(force=True)
    expect(page.locator(".hoverlayer .hovertext")).to_contain_text(HOSTILE)
    page.get_by_test_id("stDataFrame").scroll_into_view_if_needed()
    expect(page.get_by_test_id("glide-cell-2-0")).to_have_text(HOSTILE)
    assert not alerts


@pytest.mark.slow
def test_a_budget_below_anaheims_entries_is_spent_through_the_robust_offer(page, anaheim, data_folder):
    project = replace(anaheim, constraints=Constraints(budget=20), settings=Settings(time_limit_s=2))
    visit(page, draft_address(project, data_folder))
    expect(page.get_by_role("alert")).to_contain_text("entries, this method needs at least")
    expect(painted_map(page)).to_have_attribute("data-cells", "914")
    assert painted_pixels(page) > 10_000 and not painted_pixels(page, NEW_SITE)
    finish(page)

    page.get_by_role("button", name="Use the robust plan").click()
    expect(figure(page, "New sensors")).to_have_text("20")
    expect(in_map(page, ".legend")).to_contain_text("Expected error")
    finish(page)
    assert len({row["cell"] for row in sensor_rows(page)} & set(anaheim.network.cells)) == 20


@pytest.mark.slow
def test_a_long_solve_shows_progress_and_stays_cancelled(page, shared_data, data_folder):
    winnipeg = open_project(shared_data / "networks/tntp/Winnipeg")
    slow = Settings(method="robust", survive_failure=True)
    page.goto(
        draft_address(replace(winnipeg, constraints=Constraints(budget=400), settings=slow), data_folder)
    )
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(in_map(page, ".legend")).to_contain_text("Schematic")

    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Placing sensors was cancelled")).to_be_visible()
    page.get_by_text("Advanced").click()
    settle(page)
    expect(page.get_by_role("progressbar")).to_have_count(0)
    # A first plan may have come before the click, but never the final one.
    expect(page.get_by_role("button", name="Save plan")).to_have_count(0)

    page.get_by_role("button", name="Start again").click()
    expect(page.get_by_role("button", name="Start again")).to_have_count(0)
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Start again")).to_be_visible()
