"""What a release saved opens whole. Each folder in `saved/` was written by the release that it names."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import loopwise
from planner.studies import stored_form
from planner.studies.storage.project_file import read_study, study_json
from planner.studies.storage.store import Store
from tests.compatibility.saving import OWNER, STUDY_ID, states


@pytest.fixture(params=sorted(Path(__file__).with_name("saved").iterdir()), ids=lambda path: path.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "saved")


def from_the_file(folder):
    return read_study(folder / "study.loopwise.json")


def from_the_store(folder):
    store = Store(folder)
    assert [(it.id, it.title) for it in store.recent(OWNER)] == [(STUDY_ID, "Étude 2024")]
    return store.open(STUDY_ID)


def after_saving_again(folder):
    store = Store(folder)
    store.save(store.open(STUDY_ID).undo().redo(), OWNER)
    stored_form._ALIVE.clear()
    (folder / "study.loopwise.json").write_text(study_json(Store(folder).open(STUDY_ID)))
    stored_form._ALIVE.clear()
    return from_the_file(folder)


def assert_holds(now, then, where):
    """Every field that there was has the value that it had. There may be more fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value, f"{where}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for at, value in enumerate(then):
            assert_holds(now[at], value, f"{where}[{at}]")
    else:
        assert now == then, where


@pytest.mark.parametrize("opened", [from_the_file, from_the_store, after_saving_again])
def test_every_field_is_there_at_every_step_of_the_history(folder, opened):
    study, then = opened(folder), {}
    assert (study.name, len(study.done), len(study.undone)) == ("Étude 2024", 5, 1)
    recorded = map(json.loads, (folder / "states.jsonl").read_text().splitlines())
    for (label, now), (old_label, changes) in zip(states(study), recorded, strict=True):
        then |= changes
        assert label == old_label
        assert_holds(now, then, label)


def test_the_study_can_be_worked_on(folder):
    project = from_the_store(folder).project
    assert list(project.network.cells[project.network.connector]) == ["in"]
    volumes = loopwise.estimate(loopwise.EstimateRequest.of(project)).volumes
    assert volumes.aadt[project.network.index["east"]] == pytest.approx(8200, rel=0.15)
    for method in ("volume", "robust"):
        settings = replace(project.settings, method=method)
        plan = loopwise.place(
            loopwise.PlaceRequest.of(replace(project, settings=settings, history=None))
        ).plan
        assert {"007", "east"} <= set(plan.sensors)
