import re
from dataclasses import replace
from html import escape

import pytest

from placement import Plan, SensorModel
from planner.report import report_html
from planner.studies.project import NamedPlan, Project, Settings
from planner.studies.sensor_lists import SensorList
from planner.tasks.compare import CompareRequest, best_challenger, compare, contender
from planner.tasks.place import quality
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import extended
from planner.views.comparison_table import comparison_table
from roadnet.examples import cnir_sensors, load_example
from tests.roadnet.networks import network_of

ROCADE, GRID = PlaceRequest(load_example("rocade-sud")), PlaceRequest(load_example("grid"))
CNIR = cnir_sensors(ROCADE.network)


def change_of(request, before, after, names=("old", "new")):
    comparison = compare(CompareRequest(request, (SensorList(names[0], before), SensorList(names[1], after))))
    return comparison.contenders, comparison.change


def test_the_finding_gives_the_cost_that_the_table_does():
    project = replace(GRID, settings=Settings(sensor_model=SensorModel(cost=2500)))
    _, change = change_of(project, ("A0-A1", "B0-B1"), ("B0-B1", "C0-C1", "D0-D1"))
    assert (change.kept, change.removed, change.added) == (("B0-B1",), ("A0-A1",), ("C0-C1", "D0-D1"))
    assert "keeps 1 sensor, removes 1, adds 2, costs 7,500 in all" in change.finding
    assert list(comparison_table([change.reference, change.challenger])["Cost"]) == ["5,000", "7,500"]


def test_adding_to_the_loops_in_place_costs_only_what_is_added():
    loops = contender(ROCADE, SensorList("CNIR", CNIR))
    more = NamedPlan.of("more", extended(loops.request, CNIR, 4))
    comparison = compare(CompareRequest(ROCADE, (SensorList("CNIR", CNIR), SensorList.of(more))))
    assert "adds 4 at a cost of 4, and lowers" in comparison.change.finding
    assert list(comparison_table(comparison.contenders)["Cost"]) == ["0", "4"]


def test_the_finding_does_not_hide_a_worse_plan():
    assert "raises the expected error" in change_of(ROCADE, CNIR, CNIR[:2])[1].finding


def test_the_cnir_loops_are_approximate_under_any_name():
    contenders, _ = change_of(ROCADE, CNIR, CNIR[:2], names=("ours", "ours"))
    assert [plan.label for plan in contenders] == ["ours (approximate CNIR positions)", "ours (2)"]
    assert best_challenger(contenders) is contenders[1]


@pytest.mark.parametrize(
    ("value", "proved", "words"),
    [(100, True, "optimal"), (100, False, "at most 0.1% above"), (101.21, False, "at most 1.3% above")],
)
def test_quality_rounds_up_and_says_optimal_only_when_proved(value, proved, words):
    plan = Plan(
        method="optimal",
        sensors=(),
        existing=(),
        measure="Vp",
        value=value,
        lower_bound=100,
        proved_optimal=proved,
    )
    assert quality(plan).startswith(words)


def test_the_report_keeps_users_text_as_text_and_links_to_nothing():
    names = ["<b>x</b>", "{{ a b }}", "<script>${x}</script>"]
    project = Project(replace(network_of("a:1>2 b:2>3 c:2>4", name=names), name=names[0], credit=names[2]))
    contenders, change = change_of(PlaceRequest.of(project), ("a",), ("b", "c"), names=names[1:])
    report = report_html(project, contenders, change, command="loopwise compare <x>")
    assert all(escape(name) in report for name in names)
    assert not re.search(r"<script|<b>x|<x>|src=|href=\"[^#]|url\(", report)
