import io

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from roadnet.examples import load_example
from tests.browser.driving import download, go_to, settle, visit
from tests.browser.maps import click_road, painted_map, painted_pixels


def choose(page, label):
    page.get_by_text(label, exact=True).click()
    settle(page)


def select(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    settle(page)


def heatmap_panels(page):
    return page.locator(".heatmaplayer image")


def downloaded_estimates(page):
    return pd.read_csv(io.BytesIO(download(page, "Download estimates")))


def test_a_simulated_day_is_drawn_explored_and_downloaded(page):
    visit(page, "/replay")
    choose(page, "Paper's observer")
    select(page, "Sensors", "CNIR loops (approximate positions)")
    expect(page.get_by_text("Gain 0.22, count weight 10")).to_be_visible()
    expect(page.get_by_text("17 of 46 cells have a sensor")).to_be_visible()
    expect(page.get_by_text("Simulated truth")).to_be_visible()
    expect(heatmap_panels(page)).to_have_count(3)
    picture = heatmap_panels(page).first.get_attribute("href")
    choose(page, "Colour-blind safe")
    expect(heatmap_panels(page).first).not_to_have_attribute("href", picture)

    choose(page, "Map")
    assert painted_pixels(page) > 1000
    rush_hour = painted_map(page).evaluate_handle("canvas => canvas.toDataURL()")
    page.get_by_role("slider").press("Home")
    painted_map(page).element_handle().owner_frame().wait_for_function(
        "before => document.querySelector('canvas[data-cells]').toDataURL() !== before", arg=rush_hour
    )
    settle(page)
    click_road(page, "S10-fast")
    expect(page.get_by_role("combobox", name="Cell")).to_have_value("S10-fast (SMH Centre)")
    expect(page.get_by_text("Interpolated from the nearest cells")).to_be_visible()

    estimates = downloaded_estimates(page)
    assert len(estimates) == 5760 * 46
    assert estimates["density_vpkm"].between(0, 150).all() and estimates["density_vpkm"].max() > 60


def test_a_foreign_file_is_mapped_checked_and_kept_across_pages(page):
    cells = load_example("rocade-sud").cells
    times = pd.date_range("2024-04-22 08:00", periods=48, freq="5min")
    counts = np.random.default_rng(0).poisson(100, len(times) * len(cells))
    counts[50] = -1
    table = pd.DataFrame(
        {"Quand": times.repeat(len(cells)), "Boucle": np.tile(cells, len(times)), "Nb": counts}
    )
    file = {"name": "*loops*.csv", "mimeType": "text/csv", "buffer": table.to_csv(index=False).encode()}

    # The form moves down as its preview loads, and must not take an open list out of view.
    page.set_viewport_size({"width": 1366, "height": 1800})
    visit(page, "/replay")
    choose(page, "My detector files")
    select(page, "Sensors", "CNIR loops (approximate positions)")
    page.locator("input[type=file]").first.set_input_files(file)
    expect(page.get_by_role("button", name="Remove *loops*.csv")).to_be_visible()
    page.get_by_test_id("stDataFrame").first.wait_for()
    settle(page)
    select(page, "Flow column", "Nb")
    select(page, "Flow unit", "vehicles a slot a lane")
    page.get_by_role("button", name="Use these columns").click()
    expect(page.get_by_text("There are no probe speeds").first).to_be_visible()
    expect(page.get_by_text("1 entry under Data health")).to_be_visible()

    go_to(page, "Network")
    go_to(page, "Replay")
    expect(heatmap_panels(page)).not_to_have_count(0)
    expect(page.get_by_text("Uncertainty (half the width")).to_be_visible()
    estimates = downloaded_estimates(page)
    assert len(estimates) == 24 * 46
    assert 1100 < estimates["flow_vph"].median() < 1300
    assert (estimates["density_low"] <= estimates["density_high"]).all()
