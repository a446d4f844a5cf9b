import re
from dataclasses import replace
from html import escape
from itertools import combinations

import pytest

from placement import Constraints, Plan, SensorModel
from planner.studies.project import Project, Settings
from planner.studies.sensor_lists import SensorList
from planner.tasks.compare import best_challenger, change_between, compare_plans
from planner.tasks.place import assess, quality
from planner.tasks.what_if import baseline, extended, moved, toggled
from planner.views.report import report_html
from roadnet import InfeasibleError
from roadnet.examples import cnir_sensors, load_example
from tests.roadnet.networks import network_of

ROCADE, GRID = Project(load_example("rocade-sud")), Project(load_example("grid"))
CNIR = cnir_sensors(ROCADE.network)


def change_of(project, before, after, names=("old", "new")):
    contenders = compare_plans(project, [SensorList(names[0], before), SensorList(names[1], after)])
    return contenders, change_between(project, *contenders)


def test_a_change_prices_only_what_is_added():
    project = replace(GRID, settings=Settings(sensor_model=SensorModel(cost=2500)))
    _, change = change_of(project, ("A0-A1", "B0-B1"), ("B0-B1", "C0-C1", "D0-D1"))
    assert (change.kept, change.removed, change.added) == (("B0-B1",), ("A0-A1",), ("C0-C1", "D0-D1"))
    assert "keeps 1 sensor, removes 1, adds 2 at a cost of 5,000" in change.finding


def test_the_finding_does_not_hide_a_worse_plan():
    assert "raises the expected flow error" in change_of(ROCADE, CNIR, CNIR[:2])[1].finding


def test_the_cnir_loops_are_approximate_under_any_name():
    contenders, _ = change_of(ROCADE, CNIR, CNIR[:2], names=("ours", "ours"))
    assert [plan.label for plan in contenders] == ["ours (approximate CNIR positions)", "ours (2)"]
    assert best_challenger(contenders) is contenders[1]


def test_a_click_takes_the_whole_site_and_a_second_click_undoes_it():
    once = toggled(ROCADE, ("S01-slow", "S01-fast"), "S08-fast")
    assert once == ("S01-slow", "S01-fast", "S08-slow", "S08-middle", "S08-fast")
    assert toggled(ROCADE, once, "S08-slow") == ("S01-slow", "S01-fast")


def test_a_click_respects_exclusions():
    with pytest.raises(InfeasibleError, match="S08-slow"):
        toggled(replace(ROCADE, constraints=Constraints(excluded=frozenset({"S08-slow"}))), (), "S08-fast")


def test_keeping_the_loops_and_adding_4_finds_the_best_two_sections():
    network = ROCADE.network
    free = [
        f"S{section:02}" for section in range(1, 23) if section != 8 and f"S{section:02}-slow" not in CNIR
    ]
    pairs = (
        [*CNIR, *network.cells[(network.groups == a) | (network.groups == b)]]
        for a, b in combinations(free, 2)
    )
    least = min(assess(ROCADE, sensors).rmse_vph for sensors in pairs)
    assert assess(ROCADE, extended(ROCADE, CNIR, 4)).rmse_vph == pytest.approx(least)


def test_moving_reaches_existing_sensors_too():
    network = replace(ROCADE.network, existing=ROCADE.network.mask(CNIR))
    after = moved(Project(network), CNIR, 2)
    assert 1 <= len(set(network.groups[network.positions(set(CNIR) - set(after))])) <= 2
    assert len(after) <= len(CNIR)
    assert assess(ROCADE, after).rmse_vph < assess(ROCADE, CNIR).rmse_vph


def test_a_baseline_ignores_the_projects_own_budget():
    assert len(baseline(replace(GRID, constraints=Constraints(max_cost=1)), "Busiest roads", 5)) == 5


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
    contenders, change = change_of(project, ("a",), ("b", "c"), names=names[1:])
    report = report_html(project, contenders, change, command="loopwise compare <x>")
    assert all(escape(name) in report for name in names)
    assert not re.search(r"<script|<b>x|<x>|src=|href=\"[^#]|url\(", report)
