"""Counts before their roads: seen, corrected, kept over a reload, replaced and undone."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import serious_violations, settle, visit
from tests.browser.study_steps import csv_file

ROADS = """cell,from_node,to_node,road_class,geometry
a,1,2,primary,"LINESTRING (2.30 48.85, 2.31 48.85)"
b,2,3,primary,"LINESTRING (2.31 48.85, 2.32 48.85)"
"""
SHAPE = (2, 1, 1, 1, 2, 4, 9, 15, 16, 11, 10, 11, 12, 11, 12, 14, 17, 18, 13, 9, 7, 5, 4, 3)


def day_of(scale):
    rows = (f"7,a,2024-05-14 {hour:02}:00,{scale * share}" for hour, share in enumerate(SHAPE))
    return "\n".join(["site,cell,time,count", *rows, "7,a,2024-05-15 00:00,broken"])


def drop(page, name, text):
    page.get_by_role("button", name="Add files").click()
    dialog = page.get_by_role("dialog")
    settle(page)
    dialog.locator("input[type=file]").first.set_input_files(csv_file(name, text))
    expect(dialog.get_by_text(name, exact=False).first).to_be_visible()
    settle(page)
    return dialog


@pytest.mark.slow
def test_counts_come_first_then_their_roads_then_a_correction(page):
    page.set_viewport_size({"width": 1366, "height": 768})
    visit(page, "/volumes")
    dialog = drop(page, "export.csv", day_of(50))
    expect(dialog.get_by_text("about 10,400 vehicles a day")).to_be_in_viewport()
    expect(dialog.get_by_text("24 of 25 rows used, 1 left out")).to_be_in_viewport()
    expect(dialog.get_by_text("No count lies on Rocade Sud")).to_be_in_viewport()
    assert serious_violations(page) == []
    dialog.get_by_role("button", name="Keep them for their roads").click()
    expect(page.get_by_text("waiting for their own roads")).to_be_visible()
    page.reload()
    expect(page.get_by_text("waiting for their own roads")).to_be_visible()

    drop(page, "roads.csv", ROADS).get_by_role("button", name="Open as a new study").click()
    expect(page.get_by_text("The counts at 1 site that came first")).to_be_visible()

    add = drop(page, "export.csv", day_of(60)).get_by_role("button", name="Add to this study")
    expect(add).to_be_in_viewport()
    add.click()
    receipt = page.locator(".st-key-receipt")
    expect(receipt.get_by_text("replace the earlier ones")).to_be_visible()
    receipt.get_by_role("button", name="Undo").click()
    expect(receipt).to_have_count(0)
    drop(page, "again.csv", day_of(50))
    expect(page.get_by_text("adds nothing that the study does not have")).to_be_visible()
