"""Use the Place page as a planner does."""

import csv
import io

from playwright.sync_api import expect

from planner.studies.storage.store import Store
from planner.studies.study import Study
from tests.browser.driving import settle
from tests.waiting import PATIENCE_S, wait_until


def draft_address(project, data_folder):
    """Leave a project in a server's data folder, as an earlier visit would have."""
    return f"/?study={Store(data_folder).save(Study(project), '').id}"


def finish(page):
    """Wait out the script and any long work that it started."""
    bars = page.get_by_role("progressbar")

    def rested():
        expect(bars).to_have_count(0, timeout=1000 * PATIENCE_S)
        settle(page)
        return not bars.count()

    wait_until(rested)


def enter(page, label, value):
    field = page.get_by_role("spinbutton", name=label)
    field.fill(str(value))
    field.press("Enter")


def figure(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def downloaded(page, kind):
    """Playwright's record of the file of this kind in the page's Download menu."""
    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    with page.expect_download() as pending:
        page.get_by_role("button", name=f"{kind}:").first.click()
    page.keyboard.press("Escape")
    # A second click on a menu that is still closing would not open it again.
    expect(page.get_by_test_id("stPopoverBody")).to_have_count(0)
    return pending.value


def download_plan(page, kind):
    return downloaded(page, kind).path().read_bytes()


def download_name(page, kind):
    return downloaded(page, kind).suggested_filename


def save_plan(page, name):
    page.get_by_test_id("stPopoverButton").filter(has_text="Save plan").click()
    page.get_by_role("textbox", name="Name", exact=True).fill(name)
    page.get_by_role("button", name="Save", exact=True).click()


def sensor_rows(page):
    return list(csv.DictReader(io.StringIO(download_plan(page, "CSV").decode("utf-8-sig"))))
