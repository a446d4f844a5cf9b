"""A newcomer's first jobs, from a cold start: in few clicks, with no refusal, and on a phone."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driving import offline_page, serious_violations, settle, visit
from tests.browser.maps import drag_point, in_map, map_frame, painted_map, pixel_of
from tests.browser.place_steps import figure, finish

MOST_CLICKS = 8
_OFF_ROAD = "() => Loopwise.view.map.containerPointToLatLng([150, 60])"
_DROP = """text => {
    const dragged = new DataTransfer();
    dragged.items.add(new File([text], "mine.csv", {type: "text/csv"}));
    for (const type of ["dragenter", "drop"]) {
        const event = new DragEvent(type, {dataTransfer: dragged, bubbles: true, cancelable: true});
        document.elementFromPoint(900, 100).dispatchEvent(event);
    }
}"""


class Newcomer:
    """Counts the clicks. Confirming the system's file picker is one more."""

    def __init__(self, page):
        self.page, self.clicks = page, 0
        visit(page)
        expect(page.get_by_role("button", name="Save plan")).to_be_visible()
        finish(page)

    def clicks_on(self, name, role="button", within=None):
        (within or self.page).get_by_role(role, name=name).first.click()
        self.clicks += 1

    def loads(self, files):
        self.clicks_on("Load your roads")
        dialog = self.page.get_by_role("dialog")
        settle(self.page)
        with self.page.expect_file_chooser() as picker:
            self.clicks_on(re.compile("Upload$"), within=dialog)
        picker.value.set_files(files)
        self.clicks += 1
        settle(self.page)
        self.clicks_on("Open as a new study")
        expect(self.page.get_by_text("How many sensors can you add?")).to_be_visible()
        painted_map(self.page)
        finish(self.page)

    def was_refused(self):
        return self.page.locator(
            "[data-testid=stAlertContentError], [data-testid=stAlertContentWarning]"
        ).count()


def test_cambridge_to_a_downloaded_plan_of_20_sites(shared_data, page):
    planner = Newcomer(page)
    planner.loads(shared_data / "networks/geojson/cambridge_ma/TRANS_Centerlines.geojson")
    planner.clicks_on("20 sensors")
    expect(figure(page, "New sensors")).to_have_text("20")
    finish(page)
    assert not planner.was_refused()
    planner.clicks_on("Download")
    with page.expect_download() as pending:
        planner.clicks_on("CSV:")
    rows = csv.DictReader(io.StringIO(pending.value.path().read_text(encoding="utf-8-sig")))
    assert len({row["site"] for row in rows}) == 20
    assert planner.clicks <= MOST_CLICKS


def test_roanokes_roads_and_counts_to_a_volume_map(shared_data, page):
    planner = Newcomer(page)
    planner.loads(sorted((shared_data / "networks/gmns/roanoke").iterdir()))
    planner.clicks_on("See the volumes", role="link")
    expect(in_map(page, "body").get_by_text("Vehicles a day, each way")).to_be_visible()
    assert int(figure(page, "Counts used").inner_text()) > 300
    assert not planner.was_refused() and planner.clicks <= MOST_CLICKS


@pytest.mark.slow
def test_a_count_dropped_on_the_window_is_dragged_to_its_road(page):
    visit(page, "/volumes?example=town")
    expect(figure(page, "Counts used")).to_be_visible()
    used, field = int(figure(page, "Counts used").inner_text()), painted_map(page).evaluate(_OFF_ROAD)
    finish(page)
    page.evaluate(_DROP, f"site,lat,lon,aadt\nlost,{field['lat']},{field['lng']},300\n")
    page.get_by_role("button", name="Add to this study").click()
    expect(in_map(page, "body").get_by_text("Count on no road")).to_be_visible()
    finish(page)
    drag_point(page, "lost", pixel_of(page, "R1"))
    expect(page.get_by_text("Matched to")).to_be_visible()
    expect(figure(page, "Counts used")).to_have_text(str(used + 1))
    finish(page)
    assert serious_violations(page) + serious_violations(map_frame(page)) == []
    page.get_by_role("button", name="Where to count next").click()
    expect(figure(page, "New sensors")).to_have_text("10")
    expect(page.get_by_role("dialog")).to_have_count(0)


@pytest.mark.slow
def test_on_a_phone_each_map_is_on_the_first_screen(chromium, app_url):
    with offline_page(chromium, app_url, width=390, height=844, touch=True) as phone:
        for address in ("/volumes?example=town", "/network"):
            visit(phone, address)
            painted_map(phone)
            finish(phone)
            assert painted_map(phone).bounding_box()["y"] < 844 - 300
            assert serious_violations(phone) + serious_violations(map_frame(phone)) == []
