import doctest
from dataclasses import replace

import pytest

import loopwise
from loopwise import Constraints, PlaceRequest, Project, ReplaySettings, Settings
from planner.studies.methods import PLACEMENT_METHODS, REPLAY_METHODS
from planner.tasks.methods import module_of
from roadnet import InputError, load_example


def test_a_method_is_named_in_any_letter_case():
    assert (Settings(method="Optimal").method, ReplaySettings(method="Fused").method) == ("optimal", "fused")
    request = PlaceRequest(load_example("grid"), settings=Settings(method="OPTIMAL"))
    assert loopwise.place(request).plan.method == "optimal"


@pytest.mark.parametrize(("settings", "known"), [(Settings, "'robust'"), (ReplaySettings, "'paper'")])
def test_an_unknown_method_is_refused_with_the_known_ones(settings, known):
    with pytest.raises(InputError, match=f"no method 'best'.*{known}"):
        settings(method="best")


def test_every_listed_method_has_its_module():
    assert all(callable(module_of(method).solve) for method in PLACEMENT_METHODS.values())
    assert all(callable(module_of(method).observer) for method in REPLAY_METHODS.values())


def test_requests_are_equal_when_they_ask_the_same():
    grid = load_example("grid")
    request = PlaceRequest.of(Project(grid))
    copy = PlaceRequest.of(Project(replace(grid), settings=Settings(replay=ReplaySettings(seed=3))))
    assert request == copy and hash(request) == hash(copy)
    assert request != PlaceRequest(replace(grid, length_km=2 * grid.length_km))
    assert request != PlaceRequest(grid, Constraints(budget=5))
    assert request.flow_model() is request.within(budget=5).flow_model()


def test_the_example_for_scripts_runs():
    assert doctest.testmod(loopwise) == (0, 3)
    assert loopwise.__version__[0].isdigit()
