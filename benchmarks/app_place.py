"""The app in Chromium, offline, beside the last release: the first map, a selection, and a whole region."""

import shutil
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
from playwright.sync_api import Browser, Page

from benchmarks.harness import DATA, RELEASE, checkout_of, isolated, print_table
from tests.browser.driving import find_chromium, launch_chromium, offline_page, serve, visit
from tests.browser.maps import click_road, painted_map
from tests.browser.place_steps import finish

STARTS, VISITS, CLICKS, GRID_SIDE = 3, 5, 7, 113
ROANOKE = DATA / "cities/roanoke"
_STOPWATCH = """
const now = () => performance.timeOrigin + performance.now();
const isPainted = () => document.querySelector("iframe")?.contentDocument?.querySelector("[data-cells]");
if (window === top) setInterval(() => window.paintedAt || (isPainted() && (window.paintedAt = now())), 10);
"""
# Notes the seconds from each click on a road until the map marks that road, and until the page names it.
_TIME_CLICKS = """() => {
    const root = document.querySelector("[data-testid=stMain]");
    const { view } = root.querySelector("iframe").contentWindow.Loopwise;
    const send = view.send.bind(view);
    Object.assign(window, {marked: [], waits: []});
    view.send = (kind, data) => {
        const start = performance.now();
        const poll = () => view.scene.highlight.some((cell) => view.roads.cells[cell] === data.cell)
            ? marked.push((performance.now() - start) / 1000) : requestAnimationFrame(poll);
        if (kind === "cell") requestAnimationFrame(poll);
        new MutationObserver((_, observer) => {
            if (!root.textContent.includes(data.cell)) return;
            observer.disconnect();
            requestAnimationFrame(() => waits.push((performance.now() - start) / 1000));
        }).observe(root, {subtree: true, childList: true, characterData: true});
        send(kind, data);
    };
}"""
_PAN_SECONDS = """(canvas) => {
    const start = performance.now();
    Loopwise.view.map.panBy([6, 4], {animate: false});
    canvas.getContext("2d").getImageData(0, 0, 1, 1);
    return (performance.now() - start) / 1000;
}"""
_ACTIONS = ("a click, until the road is marked", "until its details show", "repainted after a pan")
Row = tuple[str, float, float]


def save_studies(folder: str) -> dict[str, tuple[str, list[str]]]:
    """By name: a study's address, and long roads to click. The release saves them, so that both open them."""
    from loopwise import read_network
    from placement import Constraints
    from planner.studies.project import Project, Settings
    from planner.studies.storage.store import Store
    from planner.studies.study import Study
    from roadnet.building.sketches import build_grid
    from roadnet.formats.counts import read_counts

    roads = read_network(ROANOKE / "roads.csv")
    counts = read_counts([ROANOKE / "counts.csv"])
    city = Project(roads, Constraints(budget=20), settings=Settings(method="volume"), counts=counts)
    region = Project(build_grid(GRID_SIDE, GRID_SIDE), settings=Settings(method="volume"))

    def longest(project: Project) -> list[str]:
        order = np.argsort(-project.network.length_km, kind="stable")
        return list(project.network.cells[order[: 10 * CLICKS : 10]])

    return {
        name: (f"?study={Store(Path(folder)).save(Study(project), '').id}", longest(project))
        for name, project in {"city": city, "region": region}.items()
    }


def server(folder: Path, *, released: bool) -> AbstractContextManager[str]:
    """Each has a copy of the studies, since an older release cannot open what a newer one has."""
    own = shutil.copytree(folder, mkdtemp(dir=folder.parent), dirs_exist_ok=True)
    return serve(own, command=(sys.executable, "-m", "planner"), checkout=checkout_of(released))


def first_map(browser: Browser, url: str, address: str = "/") -> float:
    """From asking for the page in a new browser, until its map is painted."""
    with offline_page(browser, url) as page:
        page.add_init_script(_STOPWATCH)
        page.goto(address, wait_until="commit")
        painted_map(page)
        return float(
            page.wait_for_function("(window.paintedAt - performance.timeOrigin) / 1000").json_value()
        )


def selections(page: Page, address: str, cells: list[str]) -> list[float]:
    """The median times from a click on a road until the map marks it, and until the page names it."""
    visit(page, address)
    painted_map(page)
    finish(page)
    page.evaluate(_TIME_CLICKS)
    for cell in cells:
        click_road(page, cell)
        finish(page)
    return [statistics.median(page.evaluate(name)) for name in ("marked", "waits")]


def in_turns(measure: Callable[[str], float], urls: list[str], rounds: int) -> list[float]:
    times = [[measure(url) for url in urls] for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def cold_start(browser: Browser, folder: Path, *, released: bool) -> tuple[float, float]:
    started = time.perf_counter()
    with server(folder, released=released) as url:
        listening, visited = time.perf_counter() - started, first_map(browser, url)
    return listening + visited, visited


def first_maps(browser: Browser, folder: Path) -> Iterator[Row]:
    starts = [[cold_start(browser, folder, released=it) for it in (False, True)] for _ in range(STARTS)]
    (ours, our_visit), (theirs, their_visit) = np.median(starts, axis=0)
    yield f"From the command until the first map: median of {STARTS}", ours, theirs
    yield "Of that, from opening the page", our_visit, their_visit
    with server(folder, released=False) as new, server(folder, released=True) as old:
        in_turns(lambda url: first_map(browser, url), [new, old], 1)
        ours, theirs = in_turns(lambda url: first_map(browser, url), [new, old], VISITS)
        yield f"A new browser at a running server, until the first map: median of {VISITS}", ours, theirs


def clicks_and_pans(browser: Browser, folder: Path) -> Iterator[Row]:
    studies = isolated(save_studies, str(folder), released=True).result
    with server(folder, released=False) as new, server(folder, released=True) as old:
        for title, path, name in (
            ("Roanoke, Volumes", "/volumes", "city"),
            ("Roanoke, Place", "/", "city"),
            ("A grid of 51,528 cells", "/", "region"),
        ):
            address, cells = studies[name]
            times = []
            for url in (new, old):
                with offline_page(browser, url, height=768) as page:
                    clicks = selections(page, path + address, cells)
                    times.append(
                        [
                            *clicks,
                            statistics.median(painted_map(page).evaluate(_PAN_SECONDS) for _ in range(5)),
                        ]
                    )
            for action, ours, theirs in zip(_ACTIONS, *times, strict=True):
                yield f"{title}: {action}", ours, theirs


def main() -> None:
    with TemporaryDirectory() as folder, launch_chromium(find_chromium()) as browser:
        studies = Path(mkdtemp(dir=folder))
        timed = chain(first_maps(browser, studies), clicks_and_pans(browser, studies))
        rows = ((*row, row[1] / row[2]) for row in timed)
        print_table("The app in Chromium", ("Action", "Seconds", RELEASE, "Ratio"), rows)


if __name__ == "__main__":
    main()
