"""The manual's steps in the real app, for its tests and its pictures.

Each walk starts on the first screen, and yields at every screen that the manual speaks of: the name of
its picture, if it has one.
"""

from tests.browser.driving import go_to
from tests.browser.maps import click_road, click_site, painted_map
from tests.browser.place_steps import enter, finish


def press(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()
    finish(page)


def come_to_rest(page):
    """Wait until all of the screen is drawn."""
    finish(page)
    if page.locator("iframe").count():
        painted_map(page)
    page.wait_for_function("!document.querySelector('[data-testid=stSkeleton]')")


def estimate(page):
    press(page, "Estimate traffic on every road")
    yield "volumes"
    press(page, "Add files")
    yield


def plan(page):
    yield
    press(page, "Plan where to count")
    press(page, "Money", "radio")
    enter(page, "Budget", 10_000)
    yield "place"
    click_site(page, "3")
    yield "site"
    click_road(page, "R1")
    yield


def compare(page):
    yield
    go_to(page, "Compare")
    yield "compare"


def check(page):
    press(page, "Check my stations")
    yield "health"


def replay(page):
    press(page, "Replay a corridor")
    yield "replay"


def edit(page):
    go_to(page, "Network")
    yield


# The pages of the manual that each walk follows.
WALKS = {
    estimate: ["index", "estimate", "report"],
    plan: ["plan", "programme"],
    compare: ["compare"],
    check: ["check"],
    replay: ["replay"],
    edit: ["editing", "studies"],
}
