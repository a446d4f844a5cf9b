from dataclasses import replace

import pytest

from planner.studies import study as limits
from planner.studies.project import NamedPlan, Project
from planner.studies.study import Study
from planner.studies.three_way_merge import ConflictError, merged
from roadnet import load_example
from tests.planner.studies.projects import assert_same, full_project, with_budget, with_readings
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401

GRID = Project(load_example("grid"))


def test_equal_content_is_no_change():
    study = Study(full_project())
    assert study.changed(full_project(), "Nothing") is study


def test_a_new_step_ends_redo_but_a_setting_does_not():
    undone = Study(GRID).changed(with_budget(GRID, 1), "One").undo()
    assert undone.changed(replace(GRID, pair_directions=True)).redo().project.constraints.budget == 1
    assert not undone.changed(with_budget(GRID, 2), "Two").undone


def test_the_history_is_bounded_in_steps_and_in_bytes_but_keeps_its_last_step(monkeypatch):
    monkeypatch.setattr(limits, "MOST_STEPS", 4)
    monkeypatch.setattr(limits, "MOST_HISTORY_BYTES", 25_000)
    study = Study(GRID)
    for number in range(6):
        study = study.changed(with_budget(GRID, number), str(number))
    assert [step.label for step in study.done] == list("2345")
    for number in range(6):
        study = study.changed(with_readings(GRID, bytes([number]) * 10_000), str(number))
    assert [step.label for step in study.done] == list("45")
    large = with_readings(GRID, bytes(50_000))
    assert_same(study.changed(large, "Large").changed(GRID, "Removed").undo().project, large)


def test_changes_to_different_things_are_both_kept():
    first, second, third = (NamedPlan(name, ()) for name in "abc")
    base = GRID.with_plan(first).with_existing(["x", "y"])
    ours = with_budget(base, 3).with_plan(second).with_existing(["z"])
    theirs = replace(GRID.with_plan(third).with_existing(["y"]), pair_directions=True)
    both = with_budget(GRID, 3).with_plan(third).with_plan(second).with_existing(["y", "z"])
    assert merged(base, ours, theirs) == replace(both, pair_directions=True)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (with_budget, "budget"),
        (lambda project, n: project.with_plan(NamedPlan("Mine", (str(n),))), "plans"),
        (lambda project, n: replace(project, network=replace(project.network, name=str(n))), "network"),
    ],
)
def test_changes_to_the_same_thing_conflict(change, name):
    with pytest.raises(ConflictError, match=name):
        merged(GRID, change(GRID, 1), change(GRID, 2))


def test_two_edits_of_one_item_conflict_even_if_it_has_no_name():
    with pytest.raises(ConflictError):
        merged(("old", "other"), ("ours", "other"), ("theirs", "other"))
