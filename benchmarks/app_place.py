"""The Place page in Chromium, offline: how soon the map shows a new setting, and a whole region.

Give the folder of another checkout, such as an earlier release, to time its first screen in the same run.
"""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page

from benchmarks.harness import DATA, print_table
from planner.studies.opening import open_project
from tests.browser.driving import find_chromium, launch_chromium, offline_page, serve, visit
from tests.browser.maps import hover_road, in_map, painted_map
from tests.browser.place_steps import draft_address, enter, finish

# Each gives another plan than the last, and none has been solved before.
SPARSITY_WEIGHTS = (0.32, 1.1, 0.5, 2.0, 0.33)
VISITS = 3
MOST_HOVERS = 100
_MARKERS = "JSON.stringify([Loopwise.view.scene.markers, Loopwise.view.scene.sites])"
_NEW_PLAN_PAINTED = f"""async (_, before) => {{
    const changed = (markers) => markers !== before && markers.includes("New ");
    while (!changed({_MARKERS})) await new Promise(requestAnimationFrame);
}}"""
_REPAINT_SECONDS = """(canvas) => {
    const start = performance.now();
    Loopwise.view.map.zoomIn(1, {animate: false});
    canvas.getContext("2d").getImageData(0, 0, 1, 1);
    return (performance.now() - start) / 1000;
}"""


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def open_map(page: Page, address: str, cell: str) -> None:
    """Usable means painted, and answering the mouse."""
    page.goto(address, wait_until="commit")
    for _ in range(MOST_HOVERS):
        hover_road(page, cell)
        if in_map(page, ".tooltip").is_visible():
            return
        page.wait_for_timeout(30)
    raise RuntimeError("The map does not answer the mouse.")


def redraw(page: Page, sparsity_weight: float) -> float:
    finish(page)
    canvas = painted_map(page)
    before = canvas.evaluate(f"() => {_MARKERS}")
    return seconds(
        lambda: (enter(page, "Sparsity weight", sparsity_weight), canvas.evaluate(_NEW_PLAN_PAINTED, before))
    )


def first_screens(browser: Browser, urls: list[str]) -> list[float]:
    """Each server's median time for a new browser. They take turns, after one visit that warms them."""

    def first_screen(url: str) -> float:
        with offline_page(browser, url) as page:
            return seconds(lambda: open_map(page, "/", "S10-slow"))

    rounds = [[first_screen(url) for url in urls] for _ in range(1 + VISITS)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def measure(browser: Browser, urls: list[str], data_folder: Path) -> Iterator[tuple[str, float, float]]:
    url, (baseline, *others) = urls[0], first_screens(browser, urls)
    yield f"Rocade Sud: a new browser, until the map is usable (median of {VISITS})", baseline, 1.0
    for other in others:
        yield "The same in the other checkout", other, other / baseline
    with offline_page(browser, url) as page:
        visit(page)
        page.get_by_text("Virtual variance", exact=True).click()
        redrawn = statistics.median(redraw(page, weight) for weight in SPARSITY_WEIGHTS)
        yield "Rocade Sud: a new γ, until its plan is painted (median of 5)", redrawn, redrawn / baseline
    region = open_project(DATA / "networks/tntp/chicago-regional")
    address = draft_address(region, data_folder)
    with offline_page(browser, url) as page:
        usable = seconds(lambda: open_map(page, address, region.network.cells[0]))
        yield (
            "Chicago Regional (39,018 links): a new browser, until the map is usable",
            usable,
            usable / baseline,
        )
        zoomed = painted_map(page).evaluate(_REPAINT_SECONDS)
        yield "Chicago Regional: repainted after a zoom", zoomed, zoomed / baseline


def main() -> None:
    with TemporaryDirectory() as folder, launch_chromium(find_chromium()) as browser, ExitStack() as servers:
        urls = [servers.enter_context(serve(folder))]
        urls += [
            servers.enter_context(serve(Path(folder, "other"), shared=False, checkout=path))
            for path in sys.argv[1:]
        ]
        header = ("Action", "Seconds", "Ratio to opening the Rocade")
        print_table("The Place page in Chromium", header, measure(browser, urls, Path(folder)))


if __name__ == "__main__":
    main()
