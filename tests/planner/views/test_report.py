import re
import shlex
from dataclasses import replace
from html import unescape
from itertools import combinations
from math import dist
from pathlib import Path

import numpy as np
import pytest
from markupsafe import escape
from typer.testing import CliRunner

from planner.cli import commands
from planner.tasks.ledger import ledger_of
from planner.tasks.request import PlaceRequest
from planner.views.layers import Categories, Pin, Pins, Widths
from planner.views.palette import CHOSEN
from planner.views.report.atlas import Atlas
from planner.views.report.document import ledger_report
from planner.views.units import Units
from tests.planner.views.plans import MARKUP, crossroads, mixed_plan


def words(html):
    return " ".join(unescape(re.sub(r"<style.*?</style>|<[^>]+>", " ", html, flags=re.S)).split())


def overview(pins, units=Units()):
    network = crossroads()
    atlas = Atlas(network, Widths("Traffic", np.ones(len(network)), "veh/h"), units)
    return atlas.overview(Categories("", [""] * len(network), {}), [Pins("New", pins, CHOSEN)])


@pytest.mark.parametrize(("method", "subject"), [("robust", "hourly flows"), ("volume", "daily volumes")])
def test_it_opens_with_the_recommendation_and_keeps_the_jargon_for_the_appendix(method, subject):
    report = ledger_report(replace(mixed_plan(method), command="loopwise place x"))
    body, appendix = report.split('id="appendix"')
    opening = words(body.split("<figure")[0])
    assert (
        "Install 4 sensors at 3 sites (2 × loop, 1 × camera, 1 × tube), and keep the 1 existing site."
        in opening
    )
    assert "28,300 EUR over 5 years: 22,300 EUR to buy, and 1,200 EUR a year to keep" in opening
    assert f"error in the {subject} goes from" in opening
    assert "Total 4 22,300 EUR 1,200 EUR 28,300 EUR" in words(body)
    assert re.findall(r"<h3>Site (\d)", body) == list("1234")
    assert body.count('class="north"') == body.count('class="scale"') == 5
    assert body.count("<dt>Next best") == 3
    legend = words(body.split("<figure")[1].split("</figure>")[0])
    assert ("Typical error" if method == "volume" else "Expected error") in legend
    assert "Vp" not in body and "loopwise place x" in appendix
    assert ("Vp" in appendix) == (method == "robust")
    assert escape(MARKUP) in report and not re.search(r"<b>\{|<script|src=|href=\"[^#]|url\(", report)


@pytest.mark.parametrize("geometry", ["sketch", "none"])
@pytest.mark.parametrize("sensors", [[], ["c12"]])
def test_roads_with_no_place_on_earth_get_no_scale_and_no_north(geometry, sensors):
    network = replace(crossroads(), geographic=False)
    if geometry == "none":
        network = replace(network, geometry=np.full(len(network), None))
    request = PlaceRequest(network)
    report = ledger_report(ledger_of(request, sensors))
    assert "This is a sketch" in report and 'class="north"' not in report and "nan" not in report
    assert ("Install no sensors." in report) == (not sensors)


@pytest.mark.parametrize(("miles", "label", "km"), [(False, "200 m", 0.2), (True, "500 ft", 0.1524)])
def test_the_scale_bar_is_true_and_north_is_up(miles, label, km):
    places = [(5.004, 45), (5.024, 45), (5.012, 45.004)]
    drawing = overview([Pin("", ["c12"], "1", at=place) for place in places], Units(miles))
    west, east, north = (pin.home for pin in drawing.pins)
    # A degree of longitude is 78.85 km at this latitude.
    assert drawing.scale == (pytest.approx(dist(west, east) * km / (0.02 * 78.85), rel=0.01), label)
    assert north[1] < west[1] == east[1]


def test_pins_in_one_place_step_aside_so_that_every_number_shows():
    pins = overview([Pin("", ["c23"], str(number)) for number in range(6)]).pins
    assert [pin.text for pin in pins] == list("012345") and len({pin.home for pin in pins}) == 1
    assert all(dist(a.at, b.at) > a.radius + b.radius for a, b in combinations(pins, 2))


@pytest.mark.parametrize(
    "line",
    [
        "place rocade-sud --method robust --existing cnir --budget 4 --miles",
        "score rocade-sud --sensors cnir",
    ],
)
def test_the_command_in_the_appendix_writes_the_same_report(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(commands, [*line.split(), "--out", "first.html"]).exit_code == 0
    report = Path("first.html").read_text(encoding="utf-8")
    assert (" mi</text>" in report or " ft</text>" in report) == ("--miles" in line)
    command = shlex.split(unescape(re.search("<pre>(.*)</pre>", report)[1]))
    assert CliRunner().invoke(commands, command[1:]).exit_code == 0
    assert Path("report.html").read_text(encoding="utf-8") == report
