"""Checking the example's stations, and overruling a fault."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import go_to, serious_violations, settle, visit
from tests.flowmodel.health.city import DATES, stations


@pytest.mark.slow
def test_a_fault_is_picked_on_the_calendar_and_stays_overruled(page):
    visit(page)
    page.get_by_role("button", name="Check my stations").first.click()
    headline = page.locator(".st-key-headline")
    expect(headline).to_contain_text("7 faults at 7 of 16 stations. 3 are still faulty")
    settle(page)
    assert not serious_violations(page)

    row = page.locator(".ytick", has_text="P1 A").bounding_box()
    page.mouse.move(row["x"] + 400, row["y"] + row["height"] / 2, steps=3)
    expect(page.locator(".hovertext")).to_contain_text("P1 A")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".legend", has_text="Expected")).to_be_visible()
    page.get_by_text("Real traffic: use these days").click()
    expect(headline).to_contain_text("6 faults")

    page.reload()
    expect(headline).to_contain_text("6 faults")
    go_to(page, "Volumes")
    page.get_by_role("button", name="notes").click()
    expect(page.get_by_text("Faults are overruled at 'P1 A'").first).to_be_visible()


def test_ones_own_counts_need_no_roads_and_replace_the_simulated_ones(page, tmp_path):
    stations("ABC", dates=DATES[:14])[["site", "time", "count"]].round({"count": 0}).to_csv(
        tmp_path / "mine.csv", index=False
    )
    visit(page, "/health")
    page.get_by_role("button", name="Try simulated stations").click()
    expect(page.locator(".st-key-headline")).to_contain_text("16 stations")
    settle(page)
    page.locator(".st-key-welcome input[type=file]").set_input_files(tmp_path / "mine.csv")
    expect(page.get_by_text("1,008 of 1,008 rows used")).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Add to this study").click()
    expect(page.locator(".st-key-headline")).to_contain_text("No fault was found at 3 stations")
    expect(page.locator(".st-key-heading h3")).to_have_text("My stations")
    page.get_by_role("tab", name="Station").click()
    expect(page.locator(".st-key-selection")).to_contain_text("No fault was found.")
