"""Keeping, requiring, yearly money, site numbers and reasons, against hand-worked and enumerated answers."""

from dataclasses import replace
from itertools import combinations, product

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import DEFAULT_CATALOGUE, Catalogue, Constraints, SensorType, flow_error, reject_site, score
from planner.studies import edits
from planner.studies.project import Project, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from planner.tasks import what_if
from planner.tasks.ledger import ledger_of
from planner.tasks.place import place
from planner.tasks.plan_quality import busiest_roads_error, verdict
from planner.tasks.request import PlaceRequest
from roadnet import InfeasibleError, load_example
from tests.placement.crossroads import CELLS, crossings
from tests.roadnet.networks import network_of

CHAIN = network_of(" ".join(f"c{n}:{n}>{n + 1}" for n in range(8)))
LOOPS, ROCADE = DEFAULT_CATALOGUE.only("loop"), load_example("rocade-sud")
METHODS = ("robust", "volume", "optimal", "virtual-variance")


def asking(network, method="robust", yearly=(), **limits):
    return PlaceRequest(network, Constraints(**limits), Settings(method=method, yearly_budgets=yearly))


@pytest.mark.parametrize("method", ["robust", "optimal"])
@given(seed=st.integers(0, 10**6), existing=st.sets(st.sampled_from(CELLS), min_size=5, max_size=7))
def test_what_to_keep_and_what_to_add_are_the_best_pair(method, seed, existing):
    request = asking(crossings(seed), method, existing=frozenset(existing), keep=3, budget=2)
    plans = [
        (*old, *new) for old in combinations(existing, 3) for new in combinations(set(CELLS) - existing, 2)
    ]
    ledger = place(request)
    if method == "robust":
        assert ledger.error == pytest.approx(
            min(flow_error(request.flow_model(), plan).error for plan in plans)
        )
    else:
        assert ledger.variance == pytest.approx(
            min(score(request.network, it).variance or 1e99 for it in plans)
        )
    assert ledger.action == f"Keep 3 sensors, retire {len(existing) - 3} and add 2"
    assert ledger.error_today == pytest.approx(flow_error(request.flow_model(), existing).error)


@pytest.mark.parametrize("method", ["robust", "optimal", "virtual-variance"])
def test_the_stations_kept_on_a_plain_road_are_spread_along_it(method):
    ledger = place(asking(CHAIN, method, existing=frozenset(CHAIN.cells), keep=2, budget=0))
    first, second = (int(cell[1]) for cell in ledger.sensors)
    assert first < 4 <= second and second - first >= 3
    assert (ledger.action, ledger.cost) == ("Keep 2 sensors, retire 6 and add none", 0)
    assert [site.number for site in ledger.all_sites] == list(range(1, 9))


@pytest.mark.parametrize("method", METHODS)
def test_a_required_site_is_in_the_plan_and_paid_for(method):
    ledger = place(asking(ROCADE, method, required=frozenset({"S22-fast"}), budget=8))
    assert {"S22-fast", "S22-slow"} <= set(ledger.new_sensors) and ledger.cost == len(ledger.sensors) <= 8
    assert sum(reason.startswith("You required it") for reason in ledger.reasons.values()) == 1
    with pytest.raises(InfeasibleError, match=r"required or held take 3 new sensors .* over the budget"):
        place(asking(ROCADE, method, required=frozenset({"S22-fast"}), budget=1))


def test_a_required_cell_gets_the_type_named_or_else_the_cheapest_of_use():
    def kind(method, **required):
        return place(asking(CHAIN, method, catalogue=DEFAULT_CATALOGUE, budget=1, **required)).sites[0].type

    cell = frozenset({"c3"})
    assert (kind("robust", required=cell), kind("volume", required=cell)) == ("loop", "tube")
    assert kind("volume", required_types=(("c3", "radar"),)) == "radar"
    with pytest.raises(InfeasibleError, match="'c3' must have a sensor, but is excluded"):
        kind("robust", required=cell, excluded=cell)


def test_a_lean_year_limits_what_an_earlier_one_buys():
    ledger = place(asking(CHAIN, yearly=(20_000, 500), catalogue=LOOPS))
    assert [phase.spent for phase in ledger.phases] == [6_400, 400]
    assert ledger.sensors == place(asking(CHAIN, budget=1, catalogue=LOOPS)).sensors
    assert not ledger.plan.proved_optimal and ledger.plan.value == pytest.approx(ledger.error)


@pytest.mark.parametrize(
    ("yearly", "cause"),
    [
        ((5_000,) * 3, "costs 6,400 USD in its first year, and the most money, in year 1, is 5,000 USD"),
        ((20_000, 300), "costs 400 USD a year to keep, and the money in year 2 is 300 USD"),
    ],
)
def test_years_that_can_buy_nothing_are_refused_by_name(yearly, cause):
    with pytest.raises(InfeasibleError, match=cause):
        place(asking(CHAIN, yearly=yearly, catalogue=LOOPS))


def test_small_years_buy_the_type_that_they_can_afford():
    types = Catalogue(
        (
            SensorType("good", "direction", 6_000, error=0.01),
            SensorType("poor", "direction", 4_900, error=0.3),
        )
    )
    ledger = place(asking(CHAIN, yearly=(5_000,) * 3, catalogue=types))
    assert sorted((site.year, site.type) for site in ledger.sites) == [(1, "poor"), (2, "poor"), (3, "poor")]


def test_a_listed_site_that_no_year_pays_for_is_in_neither_the_bill_nor_the_error():
    request = asking(CHAIN, yearly=(7_000,), catalogue=LOOPS)
    ledger = ledger_of(request, ["c1", "c6"])
    assert (ledger.cost, len(ledger.unfunded)) == (6_400, 1) and "No year's money pays" in ledger.notes[0]
    assert ledger.error == flow_error(request.flow_model(), ledger.sensors).error
    with pytest.raises(InfeasibleError, match=r"no year from 1 to 2 has the money .* required"):
        place(asking(CHAIN, yearly=(12_000, 1_000), catalogue=LOOPS, required=frozenset({"c1", "c6"})))


@pytest.mark.parametrize(
    ("asked", "limit"),
    [
        (
            {"max_cost": 10_000, "catalogue": LOOPS},
            "costs 6,400 USD, and 3,600 USD of the budget of 10,000 USD",
        ),
        ({"yearly": (7_000, 2_000), "catalogue": LOOPS}, "the years have 600 USD; 1,600 USD left"),
        ({"excluded": frozenset(CHAIN.cells[1:])}, "every allowed road has one"),
        ({"groups": (tuple(CHAIN.cells[1:]),)}, "smallest all-or-none group left takes 7 sensors"),
    ],
)
def test_adding_nothing_says_which_limit_binds(asked, limit):
    with pytest.raises(InfeasibleError, match=limit):
        what_if.extended(asking(CHAIN, **asked), ["c0"], 2)


def test_a_baseline_has_the_same_years_and_rules():
    rules = {"required": frozenset({"c7"}), "existing": frozenset({"c0", "c1"}), "keep": 1}
    request = asking(CHAIN, yearly=(7_000, 7_000), catalogue=LOOPS, **rules)
    for name in what_if.BASELINES:
        ledger = ledger_of(request, what_if.baseline(request, name))
        assert (ledger.action, ledger.cost) == ("Keep 1 sensor, retire 1 and add 2", 12_800)
        assert "c7" in ledger.sensors


def test_sites_keep_their_numbers_through_a_rejection_and_a_move():
    def edited(ledger, numbers, cells, held):
        settings = replace(project.settings, site_numbers=numbers)
        return edits.without_site(replace(project, settings=settings), cells, held)

    def without(ledger, site):
        return tuple(one for one in ledger.bought if one not in site.installations)

    project = Project(load_example("grid"), Constraints(budget=4), settings=Settings(method="robust"))
    first = place(PlaceRequest.of(project))
    project = edited(first, first.numbers, first.site(2).cells, without(first, first.site(2)))
    second = place(PlaceRequest.of(project))
    assert [site.number for site in second.sites] == [1, 3, 4, 5]
    assert all(second.site(number).cells == first.site(number).cells for number in (1, 3, 4))
    site, move = second.site(3), second.next_best[3]
    project = edited(
        second, second.numbers_after(site, move), (), (*without(second, site), *move.installations)
    )
    third = place(PlaceRequest.of(project))
    assert [site.number for site in third.sites] == [1, 3, 4, 5]
    assert third.site(3).installations == move.installations
    fewer = third.edited(without(third, third.site(5)))
    assert fewer.edited([*fewer.sensors, *first.site(2).cells]).site(2).cells == first.site(2).cells


def test_rejecting_takes_both_directions_of_the_block():
    request = asking(crossings(), budget=1, excluded=frozenset(CELLS) - {"AB", "BA", "AN"})
    after = [
        reject_site(
            request.flow_model(), ["AB"], "AB", whole_place=whole, constraints=request.constraints
        ).sensors
        for whole in (True, False)
    ]
    assert after == [("AN",), ("BA",)]


def test_a_reason_says_what_is_unknown_and_which_roads_are_informed():
    roads = network_of(
        "a:1>2 b:2>3 c:3>4 x:8>9", name=["High Street", "High Street", "Mill Lane", "Far Road"]
    )
    request = asking(roads)
    alone = flow_error(request.flow_model(), ["x"]).standard_error[0] / request.flow_model().mean_vph[0]
    reasons = {
        site.cells: ledger.reasons[site.number]
        for ledger in [ledger_of(request, "ax")]
        for site in ledger.sites
    }
    assert reasons[("a",)] == (
        f"Without it, the hourly flow here is uncertain by about {alone:.0%}, and it informs more of High "
        "Street and Mill Lane."
    )
    assert reasons[("x",)].endswith("it informs no other road much.")


def test_a_wide_bound_gives_way_to_the_busiest_roads():
    ledger = place(asking(load_example("grid"), budget=4))
    busiest = ledger_of(ledger.request, what_if.baseline(ledger.request, "Busiest roads", 4))
    assert busiest_roads_error(ledger) == busiest.error > ledger.error

    def with_gap(gap):
        plan = replace(ledger.plan, proved_optimal=False, lower_bound=ledger.plan.value / (1 + gap))
        return verdict(replace(ledger, plan=plan))

    assert "at most 9.0% above the best possible" in with_gap(0.09)
    assert f"busiest roads leaves {ledger.measure.percent_text(busiest.error)}" in with_gap(0.35)
    assert "best possible" not in with_gap(0.35)


def test_a_closed_grid_gets_a_robust_plan():
    blocks = [((x, y), (x + east, y + 1 - east)) for x, y, east in product(range(3), range(3), (0, 1))]
    ends = [(f"{a[0]}{a[1]}", f"{b[0]}{b[1]}") for a, b in blocks if max(b) < 3]
    grid = network_of(" ".join(f"{a}-{b}:{a}>{b} {b}-{a}:{b}>{a}" for a, b in ends))
    ledger = place(asking(grid, budget=3))
    assert not len(grid.entries) and len(ledger.sensors) == 3 and ledger.error < ledger.error_with_none
    with pytest.raises(InfeasibleError, match=r"no road enters or leaves.*Use the robust method"):
        place(asking(grid, "optimal"))


def test_a_project_s_request_has_its_history():
    times = pd.date_range("2024-03-04", periods=48, freq="h")
    rows = [
        (time, cell, 900 + 300 * (time.hour % 3) * (cell == "c7")) for time in times for cell in CHAIN.cells
    ]
    table = pd.DataFrame(rows, columns=["time", "cell", "flow_vph"]).to_csv(index=False).encode()
    project = Project(CHAIN, Constraints(budget=1), settings=Settings(method="robust"))
    without = place(PlaceRequest.of(project))
    project = replace(project, history=Recording(Source(Upload.of({"past.csv": table}))))
    learnt = place(PlaceRequest(CHAIN, project.constraints, project.settings, project.past_readings))
    assert place(PlaceRequest.of(project)).error == learnt.error != without.error
