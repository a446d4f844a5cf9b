import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import pytest

from planner.studies.project import NamedPlan, Project
from planner.studies.storage.drafts import adopt_drafts
from planner.studies.storage.project_file import read_project, study_json
from planner.studies.storage.session import Session
from planner.studies.storage.store import Store
from planner.studies.study import Study
from roadnet import InputError, load_example
from tests.planner.studies.projects import (
    VERSION_1,
    assert_same,
    version_1_project,
    with_budget,
    with_readings,
)
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401
from tests.waiting import PATIENCE_S

GRID = Project(load_example("grid"))
DRAFT = "0123456789abcdef" * 2


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


def tab(folder, address=None, owner="ann", **options):
    """Each has a store of its own, as a tab served by another process would."""
    session = Session(Store(folder), Study(GRID), owner, **options)
    if address:
        session.open(address)
    return session


def update(session, change, label=""):
    session.change(lambda study: study.changed(change(study.project), label))


def two_tabs(folder):
    first = tab(folder)
    update(first, lambda project: with_budget(project, 1), "One")
    return first, tab(folder, first.study.id)


def at_once(work, items):
    start = Barrier(len(items), timeout=PATIENCE_S)
    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(lambda item: (start.wait(), work(item))[1], items))


def test_two_tabs_that_save_at_once_keep_every_save(folder):
    tabs = dict(zip("ab", two_tabs(folder), strict=True))
    for turn in range(20):
        plans = [NamedPlan(f"{name}{turn}", ()) for name in tabs]
        at_once(lambda plan: update(tabs[plan.name[0]], lambda p: p.with_plan(plan), plan.name), plans)
    tabs["a"].catch_up()
    assert (len(tabs["a"].study.project.plans), len(tabs["a"].study.done)) == (40, 41)
    assert len(tabs["a"].listed()) == 1


def test_the_later_of_two_conflicting_tabs_is_told_and_gets_a_copy(folder):
    first, second = two_tabs(folder)
    update(first, lambda project: with_budget(project, 2))
    update(second, lambda project: with_budget(project, 3))
    assert "Another tab changed the budget" in second.notice and second.left == first.study.id
    assert [tab(folder, one.study.id).study.project.constraints.budget for one in (first, second)] == [2, 3]


def test_a_change_to_a_study_that_another_tab_deleted_is_saved(folder):
    first, second = two_tabs(folder)
    for session in (first, second):
        update(session, lambda project: with_readings(project, b"1"), "Added")
    update(second, lambda project: replace(project, readings=None), "Removed")
    first.delete(first.study.id)
    update(second, lambda project: with_budget(project, 3))
    assert tab(folder, second.study.id).study.project.constraints.budget == 3


def test_ten_visitors_at_once_each_keep_and_see_only_their_own_work(folder):
    def work(number):
        session = tab(folder, owner=str(number))
        for step in range(3):
            update(
                session, lambda p, n=step: with_readings(with_budget(p, number), bytes([number, n])), "Step"
            )
        return session

    sessions = at_once(work, range(10))
    for number, session in enumerate(sessions):
        (listing,) = session.listed()
        expected = with_readings(with_budget(GRID, number), bytes([number, 2]))
        assert_same(tab(folder, listing.id).study.project, expected)
    with pytest.raises(InputError, match="not in your list"):
        sessions[0].delete(sessions[1].study.id)
    assert len(tab(folder, personal=True).listed()) == 10


@pytest.mark.parametrize("fault", ["full", "read-only", "not a folder"])
def test_work_that_cannot_be_saved_is_explained_downloadable_and_saved_later(folder, fault, monkeypatch):
    session, _ = two_tabs(folder)
    first, larger, store = session.study.id, with_readings(GRID, os.urandom(2 * 1024**2)), session.store
    with monkeypatch.context() as failing:
        if fault == "full":
            session.store = Store(folder, most_mb=1)
        elif fault == "not a folder":
            session.store = Store(store.path / "data")
        else:
            # Permissions do not bind the administrator, as whom tests may run.
            def connect(path, *arguments, real=sqlite3.connect, **options):
                return real(f"{path.as_uri()}?mode=ro", *arguments, uri=True, **options)

            failing.setattr(sqlite3, "connect", connect)
        update(session, lambda _: larger, "Added readings")
        session.look_at(Study(GRID))
        assert ("is full" if fault == "full" else "cannot be written to") in session.trouble
        (download := folder / "a.loopwise.json").write_text(study_json(session.unsaved[first]))
    assert_same(read_project(download), larger)
    assert tab(folder, first).study.project.readings is None
    session.store = store
    session.open(first)
    assert not session.unsaved
    assert_same(tab(folder, first).study.project, larger)


def test_an_open_study_outlives_the_loss_of_the_store(folder):
    session, _ = two_tabs(folder)
    session.store.path.write_bytes(b"not a database" * 1000)
    update(session, lambda project: with_budget(project, 3))
    assert "damaged" in session.store.damage_report
    assert tab(folder, session.study.id).study.project.constraints.budget == 3


@pytest.fixture
def draft(folder):
    (folder / "drafts").mkdir(parents=True)
    return shutil.copy(VERSION_1, folder / "drafts" / f"{DRAFT}.loopwise.json")


def test_a_version_1_draft_opens_at_its_address_and_joins_the_openers_list(folder, draft):
    session = tab(folder, DRAFT)
    assert_same(session.study.project, version_1_project())
    update(session, lambda project: with_budget(project, 9))
    assert tab(folder, DRAFT, owner="bob").study.project.constraints.budget == 9
    assert [(listing.id, listing.kept) for listing in session.listed()] == [(DRAFT, True)]
    assert draft.read_bytes() == VERSION_1.read_bytes()
    session.delete(DRAFT)
    with pytest.raises(InputError, match="no study at this address"):
        session.open(DRAFT)


def test_drafts_are_listed_on_ones_own_machine_and_a_damaged_one_is_left(folder, draft):
    (damaged := draft.with_name(f"{'0' * 32}.loopwise.json")).write_text("{")
    adopt_drafts(Store(folder))
    assert [listing.id for listing in tab(folder, personal=True).listed()] == [DRAFT]
    assert (tab(folder).listed(), damaged.read_text()) == ([], "{")


@pytest.mark.parametrize("typed", ["0" * 32, f"../drafts/{DRAFT}", f"{DRAFT}\n", "*"])
def test_a_visitor_cannot_choose_an_address(folder, draft, typed):
    with pytest.raises(InputError, match="no study at this address"):
        tab(folder, typed)
