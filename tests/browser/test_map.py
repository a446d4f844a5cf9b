"""The shared map, on a page of its own."""

import itertools
import math
import re
import sys

import pytest
from playwright.sync_api import expect

from tests.browser.driving import offline_page, serious_violations, serve
from tests.browser.map_app import SITES, TITLE
from tests.browser.maps import (
    click_site,
    drag_point,
    draw_area,
    hover_road,
    in_map,
    in_view,
    map_frame,
    pixel_of,
    pixel_of_spot,
)

CENTRE = "[view.map.getCenter().lng, view.map.getCenter().lat, view.map.getZoom()]"


@pytest.fixture(scope="module")
def map_url(chromium, data_folder):
    with serve(data_folder, command=(sys.executable, "-m", "tests.browser.map_app")) as url:
        yield url


@pytest.fixture
def page(chromium, map_url):
    with offline_page(chromium, map_url) as visitor:
        yield opened(visitor)


def opened(page):
    page.goto("/")
    in_map(page, ".area-tools").wait_for()
    return page


def expect_done(page, events):
    expect(page.get_by_text("Done:")).to_have_text(f"Done: {events}.")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def around(pixel, reach=30):
    return [{"x": pixel["x"] + x * reach, "y": pixel["y"] + y * reach} for x, y in ((-1, -1), (2, 0), (0, 2))]


def test_the_map_explains_itself_and_answers_the_mouse(page):
    legend = in_map(page, ".legend")
    for words in ("Traffic (veh/h)", "2,000", "Measured", "Over 50%", "New loop"):
        expect(legend).to_contain_text(words)
    assert in_map(page, "#map_div .legend").count() == 1
    expect(in_map(page, ".leaflet-control-scale")).to_contain_text(re.compile(r"\d (ft|mi)"))
    names = in_view(page, "view.names")
    assert len(names) >= 3
    assert all(
        math.dist((a["x"], a["y"]), (b["x"], b["y"])) > 20 for a, b in itertools.combinations(names, 2)
    )
    hover_road(page, "S14-slow")
    for words in ("Traffic: ", "Typical error: ", "Lanes: 1"):
        expect(in_map(page, ".tooltip")).to_contain_text(words)

    for site in SITES:
        click_site(page, site)
    expect_done(page, "site 1, site 2, site 3, site 4")
    expect(in_map(page, ".tooltip")).to_contain_text(TITLE)

    drag_point(page, "C7", {"x": 200, "y": 100})
    place = in_view(page, "view.map.containerPointToLatLng([200, 100])")
    expect(page.get_by_text("Count at")).to_contain_text(f"{place['lng']:.3f}, {place['lat']:.3f}")
    middle = pixel_of(page, "S14-slow")
    draw_area(page, around(middle))
    expect(page.get_by_text("ruled out")).not_to_contain_text("0 ruled out")
    in_map(page, ".area-tools").get_by_role("button", name="Remove area").click()
    in_map(page, "#map_div").click(position=middle)
    expect_done(page, "site 1, site 2, site 3, site 4, moved C7, area, delete-area")
    expect(page.get_by_text("ruled out")).to_contain_text("0 ruled out")


def test_every_job_can_be_done_by_keyboard(page):
    assert serious_violations(map_frame(page)) == []
    page.get_by_role("textbox", name="Street").focus()
    press(page, "Tab")
    expect(in_map(page, ".crosshair")).to_be_visible()
    before = in_view(page, CENTRE)
    press(page, "ArrowRight", "+")
    after = in_view(page, CENTRE)
    assert after[0] > before[0] and after[2] == before[2] + 1
    press(page, "Home", "n", "n", "n", "Enter", "p", "Enter")
    expect_done(page, "site 3, site 2")
    expect(in_map(page, ".unseen")).to_contain_text("Site 2")
    press(page, "p", "p", "m", "ArrowUp", "Escape", "ArrowDown", "m", "ArrowUp", "Enter")
    expect_done(page, "site 3, site 2, moved C7")
    in_map(page, ".area-tools").get_by_role("button", name="Allow only").press("Enter")
    press(page, "Enter", "ArrowRight", "Enter", "ArrowDown", "Enter")
    assert serious_violations(map_frame(page)) == []
    press(page, "Enter")
    expect(in_map(page, ".legend")).to_contain_text("Sensors only here")


def test_the_page_can_fly_to_a_street_and_bring_a_site_into_view(page):
    zoom = in_view(page, CENTRE)[2]
    page.get_by_role("textbox", name="Street").fill("Échirolles")
    press(page, "Enter")
    map_frame(page).wait_for_function(f"Loopwise.view.painted.zoom > {zoom + 1}")
    assert "Échirolles" in [name["text"] for name in in_view(page, "view.names")]
    assert pixel_of_spot(page, "4")["y"] < 0
    page.get_by_role("textbox", name="Site").fill("4")
    press(page, "Enter")
    map_frame(page).wait_for_function("Loopwise.view.stops()[3].at.y > 100")


def test_a_site_that_is_selected_under_the_legend_is_brought_out(page):
    at, height = pixel_of_spot(page, "4"), in_view(page, "view.map.getSize().y")
    in_view(page, f"void view.map.panBy([{at['x'] - 40}, {at['y'] - height + 50}], {{animate: false}})")
    map_frame(page).wait_for_function("Loopwise.view.stops()[3].at.x < 50")
    page.get_by_role("textbox", name="Site").fill("4")
    press(page, "Enter")
    map_frame(page).wait_for_function("Loopwise.view.stops()[3].at.x > 300")


@pytest.mark.slow
def test_a_phone_gets_a_map_that_fits_and_takes_taps(chromium, map_url):
    with offline_page(chromium, map_url, width=390, height=700, theme="dark", touch=True) as page:
        area = in_map(opened(page), "#map_div")
        assert 300 < area.bounding_box()["height"] < 700 and area.bounding_box()["width"] < 390
        area.tap(position=pixel_of_spot(page, "4"))
        in_map(page, ".area-tools").get_by_role("button", name="Forbid area").tap()
        corners = around(pixel_of(page, "S14-slow"), 20)
        for corner in (*corners, corners[0]):
            area.tap(position=corner)
        expect_done(page, "site 4, area")
        assert serious_violations(map_frame(page)) == []
