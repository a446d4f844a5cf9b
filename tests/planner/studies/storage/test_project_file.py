import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.studies.intake.new_project import open_project
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.storage.project_file import (
    MOST_FILE_MB,
    is_project_file,
    project_json,
    read_project,
    read_study,
    study_json,
    write_project,
)
from planner.studies.study import MOST_STUDY_BYTES, Study
from planner.studies.uploads import Upload
from roadnet import InputError
from roadnet.examples import EXAMPLES, load_example
from tests.planner.studies.projects import (
    VERSION_1,
    assert_same,
    full_project,
    version_1_project,
    with_readings,
)
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401
from tests.roadnet.networks import tangle


@pytest.fixture
def path(tmp_path):
    return tmp_path / "work.loopwise.json"


@pytest.mark.parametrize("project", [full_project(), *(Project(load_example(name)) for name in EXAMPLES)])
def test_a_project_round_trips_exactly(project, path):
    write_project(project, path)
    assert_same(read_project(path), project)
    assert project_json(read_project(path)) == path.read_text(encoding="utf-8")


@given(seed=st.integers(0, 10**6))
def test_a_faulty_drawing_is_kept_as_it_is(seed, path):
    project = Project(tangle(seed))
    write_project(project, path)
    assert_same(read_project(path), project)


def test_format_version_1_opens_whole():
    assert_same(read_project(VERSION_1), version_1_project())


def test_format_version_2_opens_with_its_plans_its_history_and_the_aim_that_it_had():
    """Release eaf7ce6 wrote this file."""
    study = read_study(VERSION_1.with_name("version-2.loopwise.json"))
    assert [(plan.name, plan.sensors) for plan in study.project.plans] == [
        ("Mine", ("a", "c")),
        ("Bare", ("b",)),
    ]
    states = study.project.settings, study.undo().project.settings, study.undo().redo().project.settings
    assert [(it.aim, it.survive_failure) for it in states] == [
        ("roads", True),
        ("roads", False),
        ("roads", True),
    ]
    assert Project(study.project.network).settings.aim == "traffic"


def test_a_file_carries_the_name_and_the_changes(path):
    study = Study(full_project()).renamed("Ring road")
    emptied = study.changed(replace(study.project, readings=None, counts=None), "Emptied")
    path.write_text(study_json(emptied))
    opened = read_study(path)
    assert (opened.title, opened.project.readings, opened.done[0].label) == ("Ring road", None, "Emptied")
    assert opened.id != study.id
    assert_same(opened.undo().project, full_project())


def test_the_largest_study_that_can_be_saved_can_be_opened(path, monkeypatch):
    assert MOST_STUDY_BYTES * 1.01 * 4 / 3 < MOST_FILE_MB * 1024**2
    monkeypatch.setattr("roadnet.support.limits.MAX_FILE_BYTES", 1000)
    monkeypatch.setattr("planner.studies.study.MOST_STUDY_BYTES", 100_000)
    write_project(with_readings(full_project(), os.urandom(80_000)), path)
    with Upload.of({path.name: path.read_bytes()}).laid_out() as laid:
        assert len(open_project(laid).readings.detectors.files.files[0][1]) == 80_000
    with pytest.raises(InputError, match="over the limit"):
        write_project(with_readings(full_project(), bytes(100_001)), path)


def test_a_part_that_is_not_what_it_claims_is_refused(path):
    document = json.loads(project_json(full_project()))
    first, second, *_ = document["parts"]
    document["parts"][first] = document["parts"][second]
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"damaged at part {first[:12]}"):
        read_project(path)


def test_a_file_can_neither_hold_nor_name_a_path(path):
    with pytest.raises(InputError, match=r"loops.csv: a study holds files themselves"):
        write_project(replace(full_project(), readings=Recording(Source(Path("loops.csv")))), path)
    document = json.loads(project_json(full_project()))
    document["readings"]["detectors"]["files"] = str(path)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"damaged at readings.detectors.files"):
        read_project(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_project_saved_again_by_an_editor_and_renamed_by_a_browser_opens(encoding, tmp_path):
    path = tmp_path / "work.loopwise (1).json"
    path.write_text(project_json(full_project()), encoding=encoding)
    assert is_project_file(path)
    assert_same(read_project(path), full_project())


def test_a_newer_version_is_refused(path):
    path.write_text(json.dumps({"format": "loopwise-project", "format_version": 4, "anything": 1}))
    with pytest.raises(InputError, match=r"work.loopwise.json: saved by a newer Loopwise.*Upgrade"):
        read_project(path)


def test_damage_is_located(path):
    path.write_text(project_json(full_project()).replace('"budget":2', '"budget":"two"'), encoding="utf-8")
    with pytest.raises(InputError, match=r"damaged at constraints.budget"):
        read_project(path)


@given(data=st.data())
def test_any_damage_gives_a_message_or_a_project(data, path):
    study = Study(version_1_project()).changed(full_project(), "Filled")
    document = json.loads(data.draw(st.sampled_from([study_json(study), VERSION_1.read_text("utf-8")])))
    holder, key = document, data.draw(st.sampled_from(sorted(document)))
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 5)):
        holder = holder[key]
        key = data.draw(st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder))))
    holder[key] = data.draw(st.sampled_from([None, -1, 10**400, float("nan"), "", "x", [], {}, [[1]], True]))
    path.write_text(json.dumps(document))
    with suppress(InputError):
        assert read_study(path).undo().project.effective_constraints.existing <= {"007", "NA", "-12#3", "x"}
