from dataclasses import replace

import pytest

from planner.studies.drafts import new_draft, open_draft, save_draft
from planner.studies.project import NamedPlan, Project
from roadnet.examples import load_example

GRID = Project(load_example("grid"))


def with_plan(name):
    return replace(GRID, plans=(NamedPlan(name, ()),))


def test_each_visitor_gets_their_own_work_back():
    drafts = {name: save_draft(new_draft(GRID), with_plan(name)) for name in ("first", "second")}
    for name, draft in drafts.items():
        assert open_draft(draft.id).project.plans[0].name == name


def test_a_second_tab_does_not_overwrite_the_first():
    saved = save_draft(new_draft(GRID), GRID)
    first_tab, second_tab = open_draft(saved.id), open_draft(saved.id)
    first_tab = save_draft(first_tab, with_plan("first"))
    second_tab = save_draft(second_tab, with_plan("second"))
    assert first_tab.id == saved.id != second_tab.id
    assert [open_draft(tab.id).project.plans[0].name for tab in (first_tab, second_tab)] == [
        "first",
        "second",
    ]


@pytest.mark.parametrize("typed", ["", "0" * 32, "../drafts/{id}", "{id}\n", "*"])
def test_only_a_saved_id_opens_anything(typed):
    saved = save_draft(new_draft(GRID), GRID)
    assert open_draft(typed.format(id=saved.id)) is None
