from dataclasses import replace

import numpy as np
import pytest

from placement import DEFAULT_CATALOGUE, Constraints
from planner.studies import edits
from planner.studies.intake.examples import example_project
from planner.studies.intake.new_project import next_project
from planner.studies.project import Project, Settings
from planner.tasks.assessment import assess_sensors
from planner.tasks.ledger import ledger_of
from planner.tasks.place import place
from planner.tasks.plan_quality import evidence, verdict
from planner.tasks.request import PlaceRequest
from roadnet import expected_flows, load_example
from tests.roadnet.networks import network_of

ROCADE = load_example("rocade-sud")


def test_sites_are_numbered_along_the_road_with_the_existing_ones_last():
    request = PlaceRequest(ROCADE, Constraints(existing=frozenset({"S02-slow", "S02-fast"})))
    lanes = [cell for cell in ROCADE.cells if cell[:3] in ("S20", "S02", "S08", "S01")]
    ledger = ledger_of(request, lanes)
    sites = ledger.sites
    assert [(it.number, it.cells[0][:3], it.cost, it.existing) for it in sites] == [
        (1, "S01", 2, False),
        (2, "S08", 3, False),
        (3, "S20", 2, False),
        (4, "S02", 0, True),
    ]
    without = assess_sensors(request, set(lanes) - set(sites[1].cells))
    assert ledger.error + sites[1].loss == pytest.approx(without.error)


def test_moving_to_the_next_best_place_loses_what_was_said():
    project = Project(ROCADE, Constraints(budget=6), settings=Settings(method="robust"))
    first = place(PlaceRequest.of(project))
    site, move = first.sites[1], first.next_best[2]
    held = (*(one for one in first.bought if one not in site.installations), *move.installations)
    second = place(PlaceRequest.of(edits.without_site(project, (), held)))
    assert set(second.plan.installations) == set(held)
    assert second.error == pytest.approx(first.error + move.loss)


@pytest.mark.parametrize("limit", [{"budget": 5}, {"max_cost": 60_000}])
def test_a_rejected_site_stays_out_and_the_others_are_held(limit):
    constraints = Constraints(catalogue=DEFAULT_CATALOGUE, **limit)
    project = Project(load_example("grid"), constraints, settings=Settings(method="robust"))
    first = place(PlaceRequest.of(project))
    site = first.sites[0]
    others = tuple(one for one in first.bought if one not in site.installations)
    second = place(PlaceRequest.of(edits.without_site(project, site.cells, others))).plan
    new = set(second.installations) - set(others)
    assert set(others) <= set(second.installations) and new
    assert not {cell for one in new for cell in one.cells} & set(site.cells)
    assert len(second.installations) <= limit.get("budget", 99) and second.cost <= limit.get(
        "max_cost", np.inf
    )


def test_one_cost_stands_in_the_plan_the_sites_the_phases_and_the_sentence():
    constraints = Constraints(max_cost=15_000, years=2, catalogue=DEFAULT_CATALOGUE.only("loop"))
    settings = Settings(method="robust", yearly_budgets=(7_000, 7_000))
    placed = place(PlaceRequest(load_example("grid"), constraints, settings))
    sites = placed.sites
    assert placed.plan.cost == placed.cost == sum(site.cost for site in sites) == 2 * (6_000 + 2 * 400)
    assert sorted(site.year for site in sites) == [1, 2]
    assert [phase.spent for phase in placed.phases] == [6_400, 6_800]
    assert placed.cost_sentence == (
        "It costs 13,600 USD over 2 years: 12,000 USD to buy, and 800 USD a year to keep."
    )


def test_the_error_in_percent_is_of_the_mean_flow_and_a_target_is_met_by_the_least():
    request = PlaceRequest(ROCADE, settings=Settings(method="robust", target_percent=10))
    placed = place(request)
    assert request.measure.percent(50) == pytest.approx(100 * 50 / expected_flows(ROCADE).mean())
    fewer = place(request.within(budget=len(placed.plan.sensors) - 1))
    assert placed.measure.percent(placed.error) <= 10 < placed.measure.percent(fewer.error)
    assert placed.error_today is None and placed.error_with_none == assess_sensors(request, ()).error


def test_the_method_suits_the_data_and_an_upload_keeps_the_planners_own():
    pieces = Project(network_of("a:1>2 b:2>3 c:3>1 d:4>5"), suit_method=True)
    town = example_project("town")
    suited = [example_project("rocade-sud"), town, replace(town, counts=None), pieces]
    assert [PlaceRequest.of(it).method.name for it in suited] == ["robust", "volume", "robust", "volume"]
    own = replace(town, suit_method=False, settings=Settings(method="optimal"))
    assert PlaceRequest.of(next_project(own, load_example("grid"))).method.name == "optimal"


def test_a_bound_on_guessed_flows_is_not_called_a_proof_about_the_road():
    guessed = Project(load_example("town"), Constraints(budget=2), settings=Settings(method="robust"))
    for project, share in ((guessed, 1), (replace(guessed, network=ROCADE), 0)):
        placed = place(PlaceRequest.of(project))
        assert evidence(placed.request).guessed_share == share
        assert ("no proof about the road" in verdict(placed)) == bool(share)
