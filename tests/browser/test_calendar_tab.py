"""Give a programme its dates in the app, and replan it from its own export."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import loopwise
from tests.browser.driving import visit
from tests.browser.place_steps import download_plan, draft_address, finish, sensor_rows
from tests.browser.study_steps import csv_file


def submit(page, upload=None, file=None):
    form = page.get_by_test_id("stForm").filter(has_text="Portable counters")
    if upload:
        form.get_by_text("Holidays, and an earlier programme").click()
        uploader = page.get_by_test_id("stFileUploader").filter(has_text=upload)
        with page.expect_response(lambda response: "upload_file" in response.url):
            uploader.locator("input[type=file]").set_input_files(file)
        expect(uploader).to_contain_text(file["name"])
    form.get_by_role("button", name="Give the counts dates").click()
    finish(page)


@pytest.mark.slow
def test_a_programme_is_dated_and_replanned(page, data_folder):
    calendar = loopwise.CountCalendar(counters=2, start=np.datetime64("2027-03-01"))
    project = replace(
        loopwise.open_project("town"),
        constraints=loopwise.Constraints(catalogue=loopwise.DEFAULT_CATALOGUE, max_cost=2000, years=2),
        settings=loopwise.Settings(method="volume", calendar=calendar),
        suit_method=False,
    )
    visit(page, draft_address(project, data_folder))
    finish(page)
    page.get_by_role("tab", name="Calendar").click()
    finish(page)
    earlier = download_plan(page, "CSV").decode("utf-8-sig")
    dates = {(row["cell"], row["first_day"]) for row in csv.DictReader(io.StringIO(earlier))}
    assert {day for _, day in dates} == {"2027-03-02", "2027-03-09"}

    submit(page, "Holidays: a table", csv_file("off.csv", "date\n2027-02-30\n"))
    expect(page.get_by_test_id("stAlert").filter(has_text="off.csv, row 2")).to_be_visible()
    submit(page, "Holidays: a table", csv_file("mended.csv", "date\n2027-03-10\n"))
    submit(page, "An earlier programme's CSV", csv_file("plan.csv", earlier))
    page.reload()
    finish(page)
    rows = sensor_rows(page)
    kept = {(row["cell"], row["first_day"]) for row in rows if row["change"] == "kept"}
    assert kept == {(cell, day) for cell, day in dates if day == "2027-03-02"}
    assert {row["first_day"] for row in rows if row["change"] != "kept"} == {"2027-03-16"}
