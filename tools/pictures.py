"""Retake the manual's pictures, by following its steps in the real app: `make pictures`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page

from tests.browser.driving import find_chromium, launch_chromium, offline_page, serve, visit
from tests.browser.place_steps import finish
from tests.browser.worked_examples import WALKS, come_to_rest

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
WIDTH, HEIGHT = 1366, 768


def take(page: Page, name: str) -> None:
    page.evaluate("document.activeElement.blur()")
    page.mouse.move(0, 0)
    page.wait_for_timeout(2000)  # The map and the charts ease into place.
    page.screenshot(path=PICTURES / f"{name}.png")


if __name__ == "__main__":
    with TemporaryDirectory() as data, serve(data) as url, launch_chromium(find_chromium()) as browser:
        for walk in WALKS:
            with offline_page(browser, url, width=WIDTH, height=HEIGHT) as page:
                visit(page)
                finish(page)
                for picture in walk(page):
                    come_to_rest(page)
                    if picture:
                        take(page, picture)
