"""The map to publish, opened as a file with no server and no internet."""

import pandas as pd
import pytest
from playwright.sync_api import expect
from shapely import LineString

from loopwise import write_return
from planner.studies.intake.new_project import open_project
from planner.tasks.annual_return import AnnualReturn
from planner.tasks.estimate import EstimateRequest, estimate
from roadnet import build_network, read_counts
from tests.browser.driving import offline_page, serious_violations

HOSTILE = "</script><img src=x onerror=alert(1)>{{ a b }}${x}"
_PAINTED = "it => it.getContext('2d').getImageData(0, 0, it.width, it.height).data.filter(Boolean).length"


@pytest.fixture
def publish(chromium, tmp_path):
    """Opens a request's map. It must ask for nothing outside itself, and raise no error."""
    faults, path = [], tmp_path / "map.html"
    with offline_page(chromium, height=768) as page:
        page.context.set_offline(True)
        page.on("request", lambda it: it.url.startswith(("data:", path.as_uri())) or faults.append(it.url))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda it: faults.append(it))

        def opened(request):
            write_return(AnnualReturn(estimate(request), request.counts), path)
            page.goto(path.as_uri())
            assert page.locator("canvas[data-cells]").evaluate(_PAINTED) > 1000
            return page, path

        yield opened
    assert faults == []


@pytest.mark.parametrize("column", ["geometry", "sketch"])
def test_a_street_is_found_and_users_text_stays_text(publish, column):
    lines = [LineString([(5.70, 45.1), (5.71, 45.1)]), LineString([(5.71, 45.1), (5.72, 45.11)])]
    cells = {
        "cell": ["a", "b"],
        "from_node": ["1", "2"],
        "to_node": ["2", "3"],
        "name": [HOSTILE, "Rue Émile"],
    }
    cells |= {column: lines, "counted_aadt": [1200, None], "count_year": [2023, None]}
    page, _ = publish(EstimateRequest(build_network(pd.DataFrame(cells), name=HOSTILE, credit=HOSTILE)))
    expect(page.get_by_role("heading")).to_have_text(f"Traffic volumes: {HOSTILE}")
    expect(page.locator("header")).to_contain_text("Annual average daily traffic (AADT), 2023")
    expect(page.locator(".legend")).to_contain_text("Vehicles a day")
    page.locator("#map_div").hover(
        position=page.evaluate("(({x, y}) => ({x, y}))(Loopwise.view.pixelOf('a', 0.3))")
    )
    for words in (HOSTILE, "1,200 veh/day", "90% band", "Source: counted"):
        expect(page.locator(".tooltip")).to_contain_text(words)
    for typed, answer, cells in (
        ("emile", "Rue Émile: ", [1]),
        ("nowhere", "No street", []),
        (HOSTILE, HOSTILE, [0]),
    ):
        page.get_by_label("Find a street").fill(typed)
        page.keyboard.press("Enter")
        expect(page.locator("#found")).to_contain_text(answer)
        assert page.evaluate("Loopwise.view.scene.highlight") == cells
    assert serious_violations(page) == []


def test_roanoke_paints_and_is_under_10_megabytes(publish, shared_data):
    folder = shared_data / "cities/roanoke"
    network = open_project(str(folder / "roads.csv")).network
    page, path = publish(EstimateRequest(network, read_counts([folder / "counts.csv"])))
    assert int(page.locator("canvas[data-cells]").get_attribute("data-cells")) > 3000
    assert path.stat().st_size < 10e6
