from dataclasses import replace

import pytest

import loopwise
from loopwise import Constraints, PlaceRequest, Project, ReplaySettings, Settings
from planner.studies.methods import PLACEMENT_METHODS
from roadnet import InputError, load_example


def test_a_method_is_named_in_any_letter_case():
    assert (Settings(method="Optimal").method, ReplaySettings(method="Fused").method) == ("optimal", "fused")
    request = PlaceRequest(load_example("grid"), settings=Settings(method="OPTIMAL"))
    assert loopwise.place(request).plan.method == "optimal"


@pytest.mark.parametrize(("settings", "known"), [(Settings, "'robust'"), (ReplaySettings, "'paper'")])
def test_an_unknown_method_is_refused_with_the_known_ones(settings, known):
    with pytest.raises(InputError, match=f"no method 'best'.*{known}"):
        settings(method="best")


@pytest.mark.parametrize("method", PLACEMENT_METHODS)
def test_every_listed_method_plans_within_a_budget(method):
    request = PlaceRequest(load_example("grid"), Constraints(budget=6), Settings(method=method))
    plan = loopwise.place(request)
    assert plan.plan.method == method and 0 < len(plan.sensors) <= 6 and plan.error < plan.error_before


def test_requests_are_equal_when_they_ask_the_same():
    grid = load_example("grid")
    request = PlaceRequest.of(Project(grid))
    copy = PlaceRequest.of(Project(replace(grid), settings=Settings(replay=ReplaySettings(seed=3))))
    assert request == copy and hash(request) == hash(copy)
    assert request != PlaceRequest(replace(grid, length_km=2 * grid.length_km))
    assert request != PlaceRequest(grid, Constraints(budget=5))
    assert request.flow_model() is request.within(budget=5).flow_model()


def test_a_second_caller_shares_the_model_and_a_cancelled_one_leaves_none():
    def cancel(share, step):
        raise loopwise.CancelledError

    request = loopwise.EstimateRequest(load_example("grid"), year=1999)
    with pytest.raises(loopwise.CancelledError):
        loopwise.estimate(request, progress=cancel)
    assert loopwise.estimate(request) is loopwise.estimate(replace(request), progress=cancel)
