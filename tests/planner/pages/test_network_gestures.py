from dataclasses import replace

import numpy as np
import pytest

from planner.pages.network.editor_state import Canvas, EditorState
from planner.pages.network.gestures import apply_gestures
from planner.pages.network.turn_forms import balanced
from planner.studies import edits
from planner.studies.carry_over import with_network
from planner.studies.project import NamedPlan, Project
from planner.studies.study import Study
from planner.views.maps import MapEvent
from planner.views.maps.editor import Blank
from roadnet import InputError, expand_lanes
from roadnet.building.sketches import Section, build_corridor
from roadnet.editing import Road, first_road, join_crossings, set_attributes
from roadnet.examples import load_example


class Visitor:
    def __init__(self, project):
        self.editing, self.study = EditorState(), Study(project)

    @property
    def project(self):
        return self.study.project

    @project.setter
    def project(self, project):
        self.study = self.study.changed(project)

    def does(self, kind, **data):
        data = {"snap_km": 0.01, **data}
        self.study = apply_gestures(self.editing, self.study, [MapEvent(kind, data)])

    def draws(self, *points):
        self.does("road", points=points, two_way=False, lanes=1)

    def sets(self, **constraints):
        self.project = replace(self.project, constraints=replace(self.project.constraints, **constraints))

    @property
    def cells(self):
        return self.project.network.cells.tolist()


@pytest.fixture
def visitor():
    return Visitor(Project(first_road(Road([(0, 0), (4, 0)]))))


def test_undo_leaves_a_budget_and_a_plan_made_since(visitor):
    visitor.does("sensor", cell="R1")
    visitor.draws((3, 0), (3, 2))
    visitor.sets(budget=7, existing=frozenset({"R1", "R2"}))
    visitor.project = visitor.project.with_plan(NamedPlan("Mine", ("R1",)))
    latest = visitor.project
    visitor.does("undo")
    visitor.does("undo")
    assert visitor.cells == ["R1"]
    assert (visitor.project.constraints.budget, visitor.project.plans) == (7, latest.plans)
    assert visitor.project.constraints.existing == {"R2"}
    visitor.does("redo")
    visitor.does("redo")
    assert visitor.project == latest


def test_an_edit_its_undo_and_its_redo_each_say_what_they_touched(visitor):
    visitor.draws((0, 5), (1, 5))
    visitor.project = visitor.project.with_plan(NamedPlan("Mine", ("R1", "R2")))
    visitor.does("delete", cell="R2")
    dropped = "Deleted R2. Dropped: the site of the plan 'Mine' on 'R2'."
    assert visitor.editing.touched == visitor.editing.status(visitor.study)["notice"]["text"] == dropped
    visitor.does("undo")
    assert (visitor.editing.touched, visitor.project.plans[0].sensors) == ("", ("R1", "R2"))
    visitor.does("undo")
    assert visitor.editing.touched == (
        "Undone: Drew a road. On no road until you redo it: the site of the plan 'Mine' on 'R2'."
    )
    visitor.does("redo")
    visitor.does("redo")
    assert visitor.editing.touched == f"Redone: {dropped}"
    visitor.editing.follow(visitor.study)
    assert visitor.editing.touched
    visitor.editing.follow(visitor.study.undo())
    assert not visitor.editing.touched, "it was undone on another page"


def test_a_blank_start_begins_a_new_study_with_its_first_road():
    rocade = Project(load_example("rocade-sud"), plans=(NamedPlan("Mine", ("S01-slow",)),))
    visitor = Visitor(rocade)
    earlier, visitor.editing.sheet = visitor.study, Canvas(blank=Blank())
    visitor.does("undo")
    assert (visitor.study, visitor.editing.sheet.blank) == (earlier, None)
    visitor.editing.sheet = sheet = Canvas(blank=Blank())
    visitor.draws((0, 0), (1, 0))
    assert (visitor.cells, visitor.project.plans, visitor.editing.sheet) == (["R1"], (), Canvas(sheet.id))
    assert visitor.study.id != earlier.id
    visitor.does("undo")
    assert visitor.editing.sheet == sheet


def test_a_refused_gesture_is_explained(visitor):
    visitor.does("delete", cell="R1")
    status = visitor.editing.status(visitor.study)
    assert "at least one road" in status["notice"]["text"]
    assert (visitor.cells, status["undo"]) == (["R1"], None)


def test_a_new_road_does_not_inherit_the_rules_of_a_deleted_one(visitor):
    visitor.draws((3, 0), (3, 2))
    visitor.does("sensor", cell="R2")
    visitor.does("group", cells=["R1", "R2"])
    visitor.does("delete", cell="R2")
    visitor.draws((0, 5), (1, 5))
    assert visitor.cells == ["R1", "R1.1", "R3"]
    assert (visitor.project.constraints.existing, visitor.project.constraints.groups) == (set(), ())


def test_both_parts_of_a_split_road_stay_excluded(visitor):
    visitor.sets(excluded=frozenset({"R1"}))
    visitor.draws((3, 0), (3, 2))
    assert visitor.project.constraints.excluded == {"R1", "R1.1"}


def test_areas_are_drawn_and_deleted(visitor):
    visitor.draws((3, 0), (3, 2))
    visitor.does("area", rule="allowed", points=[(0, -1), (5, -1), (5, 0.5), (0, 0.5)])
    visitor.does("area", rule="forbidden", points=[(1, -0.2), (2, -0.2), (1.5, 0.2)])
    assert visitor.project.off_limits == {"R1", "R2"}
    visitor.does("delete-area", at=(1.5, -0.1))
    visitor.does("area", rule="forbidden", points=[(0, 0), (1, 1), (2, 2)])
    assert visitor.project.off_limits == {"R2"}
    assert "not in a line" in visitor.editing.status(visitor.study)["notice"]["text"]


def test_a_schematic_becomes_a_sketch_once_it_is_drawn_on():
    corridor = build_corridor([Section()] * 3)
    visitor = Visitor(Project(replace(corridor, geometry=np.full(3, None), geographic=True)))
    visitor.draws((0, 5), (1, 5))
    assert len(visitor.cells) == 4
    assert edits.SCHEMATIC_NOTE in visitor.project.network.notes


def test_lanes_take_over_their_roads_rules_and_plans():
    project = Project(build_corridor([Section(), Section(lanes=1)]), plans=(NamedPlan("Mine", ("S01",)),))
    project = edits.with_group(edits.with_sensors(project, ["S01"]), ["S01", "S02"])
    lanes = with_network(project, expand_lanes(project.network))
    assert lanes.constraints.existing == set(lanes.plans[0].sensors) == {"S01-L1", "S01-L2"}
    assert lanes.constraints.groups == (("S01-L1", "S01-L2", "S02"),)


def test_a_road_cannot_both_have_a_sensor_and_be_ruled_out(visitor):
    ruled_out = Project(set_attributes(visitor.project.network, {"R1": {"allowed": False}}))
    marked = edits.with_sensors(ruled_out, ["R1"])
    assert marked.network.allowed.all()
    with pytest.raises(InputError, match="has an existing sensor"):
        edits.with_attributes(marked, {"R1": {"allowed": False}})


@pytest.mark.parametrize(
    ("before", "typed", "after"),
    [
        ((0.5, 0.3, 0.2), {"a": 0.75}, (0.75, 0.15, 0.1)),
        ((0.5, 0.3, 0.2), {"b": 0.4, "c": 0.1}, (0.5, 0.4, 0.1)),
        ((1, 0, 0), {"a": 0.6}, (0.6, 0.2, 0.2)),
        ((0.5, 0.3, 0.2), {"a": 1.2}, (1.2, 0, 0)),
    ],
)
def test_the_arms_left_alone_divide_the_remainder(before, typed, after):
    shares = balanced(dict(zip("abc", before, strict=True)), typed)
    assert [shares[arm] for arm in "abc"] == pytest.approx(after)


def test_a_road_drawn_across_two_others_is_asked_about_until_each_is_decided(visitor):
    visitor.draws((0, 1), (4, 1))
    visitor.draws((2, -1), (2, 2))

    def undecided():
        return visitor.editing.open_crossings(visitor.project.network)

    first, second = undecided()
    assert [(it.other, it.point) for it in (first, second)] == [("R1", (2, 0)), ("R2", (2, 1))]
    joined = join_crossings(visitor.project.network, [first])
    visitor.study = visitor.study.changed(with_network(visitor.project, joined), "Joined")
    assert [it.point for it in undecided()] == [(2, 1)]
    visitor.editing.bridge([second])
    assert not undecided()
    visitor.does("undo")
    assert undecided() == [first]
