import json
from contextlib import suppress
from dataclasses import replace

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from placement import Constraints, SensorModel, Uncertainty, VirtualVarianceSettings
from planner.studies.project import Area, NamedPlan, Project, ReplaySettings, Settings
from planner.studies.project_file import is_project_file, project_json, read_project, write_project
from roadnet import InputError
from roadnet.examples import EXAMPLES, load_example
from tests.roadnet.networks import network_of, tangle


def full_project():
    network = network_of(
        "007:1>2 NA:2>3 -12#3:2>4",
        {"007>NA": 30, "007>-12#3": 60},
        "count",
        name=["=1+1", "<b>x</b>", "Échirolles"],
        cost=[0.1, None, 3],
        geometry=[shapely.LineString([(5.1, 45.1), (5.2, 45 + 1 / 3)]), None, None],
    )
    return Project(
        network,
        Constraints(
            budget=2, max_cost=7.5, excluded=frozenset({"NA"}), groups=(("007", "NA"),), pair_lanes=False
        ),
        areas=(Area("forbidden", shapely.box(5, 45, 5.1, 45 + 1 / 7)),),
        pair_directions=True,
        settings=Settings(
            method="robust",
            sensor_model=SensorModel(cost=2),
            virtual_variance=VirtualVarianceSettings(sparsity_weight=0.32),
            uncertainty=Uncertainty(side_flow=0),
            importance=(("007", 3.0),),
            replay=ReplaySettings(method="paper", gain=0.25),
        ),
        plans=(NamedPlan("{{ a b }}", ("007",), "by hand"),),
    )


def assert_same(project, other):
    assert project.network.fingerprint == other.network.fingerprint
    assert replace(project, network=other.network) == other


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


def test_format_version_1_opens_whole(request):
    assert_same(read_project(request.path.parent / "version-1.loopwise.json"), full_project())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_project_saved_again_by_an_editor_and_renamed_by_a_browser_opens(encoding, tmp_path):
    path = tmp_path / "work.loopwise (1).json"
    path.write_text(project_json(full_project()), encoding=encoding)
    assert is_project_file(path)
    assert_same(read_project(path), full_project())


def test_a_newer_version_is_refused(path):
    path.write_text(json.dumps({"format": "loopwise-project", "format_version": 2, "anything": 1}))
    with pytest.raises(InputError, match=r"work.loopwise.json: saved by a newer Loopwise.*Upgrade"):
        read_project(path)


def test_damage_is_located(path):
    path.write_text(project_json(full_project()).replace('"budget":2', '"budget":"two"'), encoding="utf-8")
    with pytest.raises(InputError, match=r"damaged at constraints.budget"):
        read_project(path)


@given(data=st.data())
def test_any_damage_gives_a_message_or_a_project(data, path):
    document = json.loads(project_json(full_project()))
    holder, key = document, data.draw(st.sampled_from(sorted(document)))
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 5)):
        holder = holder[key]
        key = data.draw(st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder))))
    holder[key] = data.draw(st.sampled_from([None, -1, 10**400, float("nan"), "", "x", [], {}, [[1]], True]))
    path.write_text(json.dumps(document))
    with suppress(InputError):
        assert read_project(path).effective_constraints.existing <= {"007", "NA", "-12#3", "x"}
