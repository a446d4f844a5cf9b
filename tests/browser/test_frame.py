"""Every page on one laptop screen and on a phone, with a corridor and with a city."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from placement import Constraints
from planner.studies.intake.new_project import open_project
from planner.studies.project import Settings
from roadnet.formats.counts import read_counts
from tests.browser.driving import go_to, offline_page, serious_violations, visit
from tests.browser.maps import click_road, in_map, in_view, map_frame, painted_map
from tests.browser.place_steps import draft_address, enter, finish

_SCROLLS = """() => [document.documentElement, document.querySelector("[data-testid=stMain]")].map(
    (it) => ({down: it.scrollHeight > it.clientHeight + 1, sideways: it.scrollWidth > it.clientWidth + 1}))"""


@pytest.fixture
def laptop(page):
    page.set_viewport_size({"width": 1366, "height": 768})
    return page


@pytest.fixture(scope="module")
def roanoke(shared_data):
    folder = shared_data / "cities/roanoke"
    return replace(
        open_project(folder / "roads.csv"),
        counts=read_counts(folder / "counts.csv"),
        constraints=Constraints(budget=60),
        settings=Settings(method="volume"),
    )


def scrolls(page, way):
    return any(it[way] for it in page.evaluate(_SCROLLS))


def expect_whole(*parts):
    for part in parts:
        expect(part).to_be_in_viewport(ratio=0.99)


def expect_to_fit(page):
    download = page.get_by_role("button", name="Download").first
    finish(page)
    expect_whole(download, page.locator(".st-key-headline p"))
    picture = page.locator(".st-key-picture :is(iframe, .main-svg)").first
    expect_whole(picture, *page.locator(".st-key-caution-notes").all())
    assert picture.bounding_box()["height"] > 430
    if page.locator(".st-key-picture iframe").count():
        expect_whole(in_map(page, ".legend"))
    assert not scrolls(page, "down") and not scrolls(page, "sideways")


def expect_selection(page, words):
    expect_whole(page.locator(".st-key-selection").get_by_text(words).first)


@pytest.mark.slow
def test_every_page_of_the_rocade_fits_a_laptop_and_passes_axe(laptop):
    visit(laptop)
    for title in ("Place", "Network", "Volumes", "Compare", "Replay"):
        go_to(laptop, title)
        expect_to_fit(laptop)
        assert serious_violations(laptop) == [], title
    expect(laptop.locator(".heatmaplayer image")).to_have_count(3)
    expect_whole(*laptop.locator(".heatmaplayer image").all(), laptop.get_by_text("Error, km/h"))
    laptop.locator(".st-key-welcome").get_by_role("button", name="Check my stations").click()
    expect(laptop.locator(".st-key-headline")).to_contain_text("stations")
    expect_to_fit(laptop)
    go_to(laptop, "Studies")
    expect(laptop.locator(".st-key-headline")).to_contain_text("stud")
    assert serious_violations(laptop) == []


@pytest.mark.slow
def test_a_city_fits_a_laptop_and_each_click_opens_beside_the_map(laptop, roanoke, data_folder):
    visit(laptop, "/volumes" + draft_address(roanoke, data_folder).lstrip("/"))
    expect_to_fit(laptop)
    laptop.get_by_role("button", name="Show on the map").first.click()
    expect_selection(laptop, "vehicles a day")
    expect(in_map(laptop, ".legend")).to_contain_text("both ways")
    typical = re.search(r"typical error.* (\d+)%", laptop.locator(".st-key-headline").inner_text())[1]

    go_to(laptop, "Place")
    expect_to_fit(laptop)
    before = re.search(r"typical error.* from ([\d.]+)%", laptop.locator(".st-key-headline").inner_text())[1]
    assert float(before) == pytest.approx(int(typical), abs=0.55)
    expect(in_map(laptop, ".legend")).to_contain_text("Typical error")
    clusters = (
        "view.spots.filter((spot) => spot.members).map(({at, members}) => [at.x, at.y, members.length])"
    )
    x, y, size = max(in_view(laptop, clusters), key=lambda cluster: cluster[2])
    zoom = in_view(laptop, "view.map.getZoom()")
    assert size >= 3 and in_view(laptop, "view.stops().length") == 60
    in_map(laptop, "#map_div").click(position={"x": x, "y": y})
    map_frame(laptop).wait_for_function(f"Loopwise.view.painted.zoom === {zoom + 2}")
    in_map(laptop, "#map_div").press("n")
    laptop.keyboard.press("Enter")
    expect_selection(laptop, "Site 1:")
    expect_whole(laptop.get_by_role("button", name="Reject and replan"))

    go_to(laptop, "Network")
    expect_to_fit(laptop)
    click_road(laptop, "r8072")
    expect_selection(laptop, "HIGHLAND RD")
    go_to(laptop, "Compare")
    expect_to_fit(laptop)


@pytest.mark.slow
def test_a_click_during_a_redraw_is_not_lost(laptop):
    visit(laptop)
    finish(laptop)
    for budget, cell, unit in ((4, "S10-slow", "miles"), (8, "S16-fast", "km")):
        enter(laptop, "New sensors to place", budget)
        painted_map(laptop).evaluate("(_, cell) => Loopwise.view.send('cell', {cell})", cell)
        laptop.get_by_role("radio", name=unit).click()
        expect_selection(laptop, cell)
        expect(laptop.locator(".st-key-headline")).to_contain_text(f"{budget} sensors")
        expect(in_map(laptop, ".leaflet-control-scale")).to_contain_text(
            re.compile("ft|mi" if unit == "miles" else "km")
        )
        finish(laptop)


@pytest.mark.slow
def test_on_a_phone_each_picture_is_on_the_first_screen_and_nothing_scrolls_sideways(chromium, app_url):
    with offline_page(chromium, app_url, width=390, height=844, touch=True) as phone:
        for address in ("/", "/volumes?example=town", "/network", "/compare", "/replay"):
            visit(phone, address)
            picture = phone.locator(".st-key-picture :is(iframe, .main-svg)").first
            expect(picture).to_be_visible()
            finish(phone)
            assert picture.bounding_box()["y"] < 844 - 400, address
            assert not scrolls(phone, "sideways"), address
            assert serious_violations(phone) == [], address
