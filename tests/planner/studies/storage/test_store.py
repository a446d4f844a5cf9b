import os
import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import pytest

from planner.studies.project import NamedPlan, Project
from planner.studies.storage.project_file import FORMAT_VERSION
from planner.studies.storage.store import UNNAMED_DAYS, OutdatedError, SetAsideError, Store, StoreError
from planner.studies.study import Study
from roadnet import InputError, load_example
from tests.planner.studies.projects import assert_same, full_project, with_budget, with_readings
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401
from tests.planner.studies.storage.killing import state

GRID = Project(load_example("grid"))
MB = 1024**2


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "data")


def run_sql(store, statement):
    with closing(sqlite3.connect(store.path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def test_a_study_comes_back_whole_and_can_be_undone_and_redone_after_a_restart(store):
    saved = store.save(Study(full_project(), "Mine").changed(GRID, "Replaced"), "ann")
    again = Store(store.folder).open(saved.id)
    assert again.title == "Mine"
    undone = store.save(again.undo(), "ann")
    assert_same(undone.project, full_project())
    assert_same(Store(store.folder).open(saved.id).redo().project, GRID)


def test_looking_makes_nothing(store):
    store.clear_unused()
    assert (store.recent(None), store.open("0" * 32), store.folder.exists()) == ([], None, False)


def test_a_save_from_an_older_state_is_refused(store):
    first = store.save(Study(GRID), "ann")
    store.save(first.renamed("Newer"), "ann")
    with pytest.raises(OutdatedError):
        store.save(first.renamed("Older"), "ann")


def test_readings_are_held_once_and_go_with_their_last_study(store):
    study = store.save(Study(with_readings(GRID, os.urandom(MB))), "ann")
    copy = store.save(study.copy(), "bob")
    for budget in range(5):
        study = store.save(study.changed(with_budget(study.project, budget), "Budget"), "ann")
    assert MB < store.path.stat().st_size < 1.2 * MB
    store.delete(study.id)
    assert store.open(copy.id).project.readings == study.project.readings
    store.delete(copy.id)
    assert store.path.stat().st_size < 0.1 * MB


def test_only_old_studies_with_nothing_named_are_cleared(store):
    long_ago = time.time() - (UNNAMED_DAYS + 1) * 86_400
    planned = replace(GRID, plans=(NamedPlan("Mine", ()),))
    _, reopened, *named = (
        store.save(study, "ann", used_at=long_ago).id
        for study in (Study(GRID), Study(GRID), Study(GRID, "Named"), Study(planned))
    )
    store.mark_used(reopened, "ann")
    store.clear_unused()
    assert {listing.id for listing in store.recent("ann")} == {reopened, *named}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks the process that it kills")
@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_the_old_state_or_the_new(store):
    script = [sys.executable, "-m", "tests.planner.studies.storage.killing", store.folder]
    run = subprocess.run(script, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    old, new, cut_short = map(int, run.stdout.split())
    assert old + new == 200 and min(old, new, cut_short) > 0
    (listing,) = store.recent(None)
    project = store.open(listing.id).project
    assert_same(project, state(project.constraints.budget))


@pytest.mark.parametrize("damage", ["header", "cut short", "part", "table"])
def test_a_damaged_store_is_set_aside_and_what_is_sound_is_rescued(store, damage):
    sound = store.save(Study(GRID, "Sound"), "ann")
    hit = store.save(Study(with_readings(GRID, random.Random(0).randbytes(MB))), "ann")
    content = bytearray(store.path.read_bytes())
    if damage == "table":
        run_sql(store, "DROP TABLE parts")
    else:
        where = {"header": slice(0, 100), "cut short": slice(MB // 2, None), "part": slice(600_100, 600_110)}
        content[where[damage]] = b"" if damage == "cut short" else bytes(len(content[where[damage]]))
        store.path.write_bytes(content)
    damaged = store.path.read_bytes()
    with pytest.raises(SetAsideError, match="kept untouched in the data folder as studies-damaged"):
        store.open(hit.id)
    store.save(Study(GRID, "Later"), "ann")
    (aside,) = store.folder.glob("studies-damaged-*")
    assert aside.read_bytes() == damaged
    if damage in ("cut short", "part"):
        assert_same(store.open(sound.id).project, GRID)
    assert store.open(hit.id) is None


@pytest.mark.parametrize("size", [0, 1, 2, 100])
def test_a_store_cut_to_almost_nothing_is_reported_and_not_taken_for_a_new_one(store, size):
    store.save(Study(GRID), "ann")
    os.truncate(store.path, size)
    with pytest.raises(SetAsideError, match=r"was damaged.*need a backup"):
        Store(store.folder).recent(None)
    (aside,) = store.folder.iterdir()
    assert aside.stat().st_size == size
    store.save(Study(GRID, "Later"), "ann")
    assert [listing.title for listing in store.recent(None)] == ["Later"]


def test_a_newer_store_is_left_alone(store):
    store.save(Study(GRID), "ann")
    run_sql(store, "PRAGMA user_version = 99")
    before = store.path.read_bytes()
    with pytest.raises(StoreError, match="newer Loopwise"):
        store.save(Study(GRID), "ann")
    assert store.path.read_bytes() == before


def test_an_older_store_is_marked_with_this_format_once_it_is_written_to(store):
    saved = store.save(Study(GRID), "ann")
    run_sql(store, "PRAGMA user_version = 1")
    study = store.open(saved.id)
    assert run_sql(store, "PRAGMA user_version") == [(1,)]
    store.save(study.renamed("Mine"), "ann")
    assert run_sql(store, "PRAGMA user_version") == [(FORMAT_VERSION,)]


def test_a_bad_disk_limit_is_named(store, monkeypatch):
    monkeypatch.setenv("LOOPWISE_DISK_MB", "5 GB")
    with pytest.raises(InputError, match="LOOPWISE_DISK_MB is '5 GB'"):
        Store(store.folder)
