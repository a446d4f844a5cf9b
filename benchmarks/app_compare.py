"""The Compare page in Chromium, offline: how soon a click on Anaheim's map is rescored."""

import statistics
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import Page

from benchmarks.harness import DATA, print_table, timed
from loopwise import PlaceRequest, Settings, open_project, place
from placement import Constraints
from tests.browser.driving import find_chromium, launch_chromium, offline_page, serve, visit
from tests.browser.maps import click_road
from tests.browser.place_steps import draft_address, figure, finish

CLICKS = 7
_RESCORED = "before => document.querySelector('[data-testid=stMetricValue]')?.innerText !== before"


def rescore(page: Page, cell: str) -> float:
    finish(page)
    before = figure(page, "Sensors").inner_text()
    return timed(lambda: (click_road(page, cell), page.wait_for_function(_RESCORED, arg=before))).seconds


def main() -> None:
    anaheim = open_project(DATA / "networks/tntp/Anaheim")
    project = replace(anaheim, constraints=Constraints(budget=100), settings=Settings(method="robust"))
    solving = timed(place, PlaceRequest.of(project)).seconds
    longest = project.network.cells[np.argsort(-project.network.length_km)[:CLICKS]]
    with (
        TemporaryDirectory() as folder,
        serve(folder) as url,
        launch_chromium(find_chromium()) as browser,
        offline_page(browser, url) as page,
    ):
        visit(page, "/compare" + draft_address(project, Path(folder)).lstrip("/"))
        clicks = [rescore(page, cell) for cell in longest]
    rows = {
        "Solving the robust plan again": solving,
        f"A click, until the new scores show: median of {CLICKS}": statistics.median(clicks),
        "The slowest of them": max(clicks),
    }
    header = ("Anaheim, 100 sensors", "Seconds", "Ratio to solving")
    print_table(
        "The Compare page in Chromium", header, [(name, took, took / solving) for name, took in rows.items()]
    )


if __name__ == "__main__":
    main()
