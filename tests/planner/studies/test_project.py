from dataclasses import replace

import shapely

from placement import Constraints
from planner.studies.project import Area, NamedPlan, Project, ReplaySettings, Settings, numbered
from roadnet.examples import load_example
from tests.roadnet.networks import network_of

GRID = load_example("grid")
AVENUE_A = shapely.box(-0.1, -1, 0.1, 3)
AVENUE_A_CELLS = {"A0-A1", "A1-A2", "A2-A3", "A3-A4"}


def test_a_forbidden_area_excludes_its_cells_but_spares_existing_loops():
    project = Project(GRID, Constraints(existing=frozenset({"A0-A1"})), (Area("forbidden", AVENUE_A),))
    assert project.effective_constraints.excluded == AVENUE_A_CELLS - {"A0-A1"}


def test_an_allowed_area_excludes_all_the_rest():
    project = Project(GRID, areas=(Area("allowed", AVENUE_A),))
    assert project.effective_constraints.excluded == set(GRID.cells) - AVENUE_A_CELLS


def test_cells_that_an_edit_removed_do_not_reach_the_solver():
    gone = frozenset({"gone"})
    project = Project(GRID, Constraints(excluded=gone, existing=gone, groups=(("gone", "A0-A1"),)))
    assert project.effective_constraints == Constraints()


def test_both_directions_are_paired_on_request():
    project = Project(network_of("east:1>2 west:2>1 on:2>3"), pair_directions=True)
    assert [set(group) for group in project.effective_constraints.groups] == [{"east", "west"}]


def test_only_what_bears_on_placement_is_in_its_key():
    project = Project(GRID)
    unrelated = replace(project, settings=Settings(replay=ReplaySettings(seed=4))).with_plan(
        NamedPlan("a", ())
    )
    assert unrelated.placement_key == project.placement_key
    assert replace(project, constraints=Constraints(budget=5)).placement_key != project.placement_key


def test_saving_under_a_used_name_replaces_that_plan_in_place():
    project = Project(GRID)
    for name, sensors in (("a", ("x",)), ("b", ()), ("a", ("y",))):
        project = project.with_plan(NamedPlan(name, sensors))
    assert project.plans == (NamedPlan("a", ("y",)), NamedPlan("b", ()))


def test_a_name_that_is_taken_gets_a_number():
    assert numbered("Plan", {"Plan", "Plan (2)"}) == "Plan (3)"
