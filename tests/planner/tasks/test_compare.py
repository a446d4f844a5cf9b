import re
from dataclasses import replace
from html import escape

import pytest

from placement import DEFAULT_CATALOGUE, Constraints, Plan, SensorModel
from planner.studies.project import Project, Settings
from planner.studies.sensor_lists import SensorList
from planner.tasks.compare import CompareRequest, best_challenger, compare
from planner.tasks.ledger import ledger_of_list
from planner.tasks.place import place
from planner.tasks.plan_quality import quality
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import baseline_for, extended, moved
from planner.views.comparison_table import comparison_table
from planner.views.report.document import comparison_report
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
    loops = ledger_of_list(ROCADE, SensorList("CNIR", CNIR))
    more = loops.edited(extended(loops.request, CNIR, 4), "more").saved()
    comparison = compare(CompareRequest(ROCADE, (SensorList("CNIR", CNIR), SensorList.of(more))))
    assert "adds 4 at a cost of 4, and lowers" in comparison.change.finding
    assert list(comparison_table(comparison.contenders)["Cost"]) == ["0", "4"]


@pytest.mark.parametrize("bare", [False, True])
def test_after_adding_and_moving_the_report_still_starts_from_the_loops_in_place(bare):
    loops = ledger_of_list(ROCADE, SensorList("CNIR", CNIR))
    more = loops.edited(extended(loops.request, CNIR, 4))
    shown = more.edited(moved(more.request, more.installations, 1), "mine")
    listed = SensorList("mine", shown.sensors) if bare else SensorList.of(shown.saved())
    comparison = compare(CompareRequest(ROCADE, (SensorList("CNIR", CNIR), listed)))
    kept, new = len(set(shown.sensors) & set(CNIR)), len(set(shown.sensors) - set(CNIR))
    report = comparison_report(comparison, "")
    assert kept < 17 and comparison.change.challenger.cost == shown.cost == new
    assert f"Keep {kept} sensors, retire {17 - kept} and add {new} at" in report
    assert f"goes from {loops.measure.text(loops.error)} with today" in report


@pytest.mark.parametrize("method", ["robust", "volume", "optimal"])
def test_a_money_plan_by_years_keeps_its_figures_and_the_baselines_get_its_money(method):
    years = (40_000, 30_000, 30_000)
    limits = Constraints(catalogue=DEFAULT_CATALOGUE, years=3)
    settings = Settings(method=method, yearly_budgets=years, sensor_model=SensorModel(cost=5000))
    request = PlaceRequest(ROCADE.network, limits, settings)
    placed = place(request)
    made = [placed, *(baseline_for(placed, rule) for rule in ("Busiest roads", "Even spacing"))]
    lists = (SensorList("CNIR", CNIR), *(SensorList.of(plan.saved(plan.name or "mine")) for plan in made))
    for plan, compared in zip(made, compare(CompareRequest(request, lists)).contenders[1:], strict=True):
        assert (compared.installations, compared.cost, compared.error) == (
            plan.installations,
            plan.cost,
            plan.error,
        )
        assert all(phase.spent <= most for phase, most in zip(compared.phases, years, strict=True))
        assert plan is placed or plan.name.endswith(f", {len(compared.installations)}")
        everywhere = len(compared.sensors) == len(ROCADE.network)
        assert everywhere or sum(phase.spent for phase in compared.phases) > sum(years) / 2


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
    plans = SensorList(names[1], ("a",)), SensorList(names[2], ("b", "c"))
    comparison = compare(CompareRequest(PlaceRequest.of(project), plans))
    report = comparison_report(comparison, "loopwise compare <x>")
    assert all(escape(name) in report for name in names)
    assert not re.search(r"<script|<b>x|<x>|src=|href=\"[^#]|url\(", report)
