from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from planner.studies.project import Project, Settings
from roadnet import load_example
from tests.browser.driving import PATIENCE_MS, offline_page
from tests.browser.place_steps import draft_address, enter, figure

# The least Vp on the Rocade by sensor count, from an independent search of all 2²² sets of sections.
LEAST_VP = {
    2: "22.5238",
    4: "11.6929",
    6: "8.1152",
    8: "6.3340",
    10: "5.2668",
    12: "4.5556",
    14: "4.0476",
    16: "3.6667",
}


@pytest.mark.slow
def test_ten_browsers_solving_at_once_each_get_their_own_answer(chromium, app_url, data_folder):
    budgets = [2, 4, 6, 8, 10, 12, 14, 16, 4, 12]
    optimal = Project(load_example("rocade-sud"), settings=Settings(method="optimal"))
    with ExitStack() as stack:
        pages = [stack.enter_context(offline_page(chromium, app_url)) for _ in budgets]
        for page in pages:
            # Ten maps and charts would only test the machine.
            page.route("**/component/**", lambda route: route.abort())
            page.goto(draft_address(optimal, data_folder), wait_until="commit")
        for page in pages:
            expect(figure(page, "Vp")).to_have_text(LEAST_VP[6], timeout=3 * PATIENCE_MS)
        for page, budget in zip(pages, budgets, strict=True):
            enter(page, "New sensors to place", budget)
        for page, budget in zip(pages, budgets, strict=True):
            expect(figure(page, "Vp")).to_have_text(LEAST_VP[budget])
            # A control that loads late must not reset its setting.
            expect(page.get_by_role("spinbutton", name="Cost of a sensor")).to_have_value("1")
        assert len({page.url for page in pages}) == len(pages)
