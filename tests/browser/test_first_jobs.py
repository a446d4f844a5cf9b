"""A newcomer's first jobs, from a cold start: in few clicks, and with no refusal."""

import csv
import io
import re

import geopandas
import openpyxl
import pytest
from playwright.sync_api import expect
from shapely import box

from tests.browser.driving import serious_violations, visit
from tests.browser.maps import drag_point, in_map, map_frame, painted_map, pixel_of
from tests.browser.place_steps import figure, finish
from tests.waiting import PATIENCE_S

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
        with self.page.expect_file_chooser() as picker:
            self.clicks_on(re.compile("Upload$"), within=self.page.locator(".st-key-welcome"))
        picker.value.set_files(files)
        self.clicks += 1
        expect(self.page.get_by_role("button", name="Open as a new study")).to_be_visible()
        finish(self.page)
        self.clicks_on("Open as a new study")
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def downloads_csv(self):
        finish(self.page)
        assert not self.page.get_by_test_id("stAlertContentError").count()
        self.clicks_on("Download")
        with self.page.expect_download() as pending:
            self.clicks_on(re.compile("^CSV"))
        return list(csv.DictReader(io.StringIO(pending.value.path().read_text(encoding="utf-8-sig"))))


@pytest.mark.slow
def test_cambridge_to_a_downloaded_plan_of_20_sites(shared_data, page):
    planner = Newcomer(page)
    planner.loads(shared_data / "networks/geojson/cambridge_ma/TRANS_Centerlines.geojson")
    planner.clicks_on("20 sensors")
    expect(figure(page, "New sensors")).to_have_text("20")
    assert len({row["site"] for row in planner.downloads_csv()}) == 20
    assert planner.clicks <= 6


def test_roanokes_roads_and_counts_become_downloaded_volumes_in_5_clicks(shared_data, page):
    planner = Newcomer(page)
    planner.loads([shared_data / "cities/roanoke" / name for name in ("roads.csv", "counts.csv")])
    expect(in_map(page, ".legend")).to_contain_text("Vehicles a day")
    assert len(planner.downloads_csv()) == 8051
    assert planner.clicks <= 5


@pytest.mark.slow
def test_roanokes_gmns_files_become_a_priced_plan_in_7_clicks(shared_data, page):
    planner = Newcomer(page)
    planner.loads(sorted((shared_data / "networks/gmns/roanoke").iterdir()))
    expect(figure(page, "Counts used")).to_be_visible(timeout=1000 * PATIENCE_S)
    planner.clicks_on("Next: where to count")
    planner.clicks_on(re.compile("^50,000 USD"))
    expect(page.locator(".st-key-headline")).to_contain_text("USD", timeout=1000 * PATIENCE_S)
    assert 45_000 < sum(float(row["cost"]) for row in planner.downloads_csv()) <= 50_000
    assert planner.clicks <= 7


@pytest.mark.slow
def test_each_job_opens_on_a_working_example(page):
    visit(page)
    answers = {
        "Estimate traffic on every road": "vehicle-km a day",
        "Plan where to count": "10 sensors",
        "Check my stations": "station",
        "Replay a corridor": "the estimated flow is off by",
    }
    for job, answer in answers.items():
        page.locator(".st-key-welcome").get_by_role("button", name=job).click()
        expect(page.locator(".st-key-headline")).to_contain_text(answer)
        finish(page)
    expect(page.get_by_text("Use your own stations and readings")).to_be_visible()


@pytest.mark.slow
def test_a_count_dropped_on_the_window_is_dragged_to_its_road(page):
    visit(page, "/volumes?example=town")
    expect(figure(page, "Counts used")).to_be_visible()
    used, field = int(figure(page, "Counts used").inner_text()), painted_map(page).evaluate(_OFF_ROAD)
    finish(page)
    page.evaluate(_DROP, f"site,lat,lon,aadt\nlost,{field['lat']},{field['lng']},300\n")
    page.get_by_role("button", name="Add to this study").click()
    expect(in_map(page, ".legend")).to_contain_text("Count on no road")
    finish(page)
    drag_point(page, "lost", pixel_of(page, "R1"))
    expect(page.get_by_text("Matched to")).to_be_visible()
    expect(figure(page, "Counts used")).to_have_text(str(used + 1))
    finish(page)
    assert serious_violations(page) + serious_violations(map_frame(page)) == []

    page.get_by_role("tab", name="Count sites").click()
    page.get_by_role("button", name="Close").click()
    finish(page)
    page.get_by_test_id("stDataFrame").click(position={"x": 15, "y": 35 * 2 + 18})
    page.locator(".st-key-selection").get_by_role("button", name="Remove").click()
    expect(figure(page, "Counts used")).to_have_text(str(used))
    finish(page)
    assert not page.get_by_role("button", name="Close").count(), "a removed count leaves nothing selected"
    page.get_by_role("button", name="Next: where to count").click()
    expect(figure(page, "New sensors")).to_have_text("10")
    expect(page.get_by_role("dialog")).to_have_count(0)


@pytest.mark.slow
def test_place_tries_the_plan_on_the_towns_counts(page):
    visit(page)
    page.locator(".st-key-welcome").get_by_role("button", name="Plan where to count").click()
    expect(page.locator(".st-key-headline")).to_contain_text("10 sensors")
    finish(page)
    page.get_by_role("tab", name="Backtest").click()
    verdict = page.get_by_text("On your own counts, the plan's error was")
    expect(verdict).to_contain_text("the busiest roads", timeout=1000 * PATIENCE_S)


def downloaded_return(planner, path):
    finish(planner.page)
    planner.clicks_on("Download")
    with planner.page.expect_download() as pending:
        planner.clicks_on(re.compile("^Annual return"))
    pending.value.save_as(path)
    planner.page.keyboard.press("Escape")
    return openpyxl.load_workbook(path, read_only=True)


@pytest.mark.slow
def test_the_return_takes_5_clicks_and_can_be_totalled_by_district(shared_data, page, tmp_path):
    planner = Newcomer(page)
    planner.loads([shared_data / "cities/toulouse" / name for name in ("roads.csv", "counts.csv")])
    assert {"Summary", "Totals", "HPMS"} < set(downloaded_return(planner, tmp_path / "a.xlsx").sheetnames)
    assert planner.clicks <= 5

    page.get_by_role("tab", name="Totals").click()
    page.get_by_label("Total by").click()
    page.get_by_role("option", name="Districts from a file").click()
    picker = page.locator(".st-key-section input[type=file]")
    for name, south in (("elsewhere", 10), ("wards", 43)):
        shapes = [box(1, south, 1.44, south + 1), box(1.44, south, 2, south + 1)]
        wards = geopandas.GeoDataFrame({"name": ["<b>West</b>", "=East"]}, geometry=shapes, crs=4326)
        wards.to_file(tmp_path / f"{name}.geojson")
    picker.set_input_files(tmp_path / "elsewhere.geojson")
    expect(page.get_by_text("lies in any of the districts")).to_be_visible()
    picker.set_input_files(tmp_path / "wards.geojson")
    expect(page.locator(".st-key-section .ytick").filter(has_text="<b>West</b>")).to_have_count(1)
    rows = downloaded_return(planner, tmp_path / "b.xlsx")["Totals 2"].values
    assert {"<b>West</b>", "=East"} < {row[0] for row in rows if row}
