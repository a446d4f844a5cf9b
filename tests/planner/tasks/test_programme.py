"""A whole programme, checked from the table that a crew would be given."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import loopwise
from placement import Catalogue, SensorType
from planner.studies.stored_form import decode, encode
from planner.tasks.ledger import ledger_of_list
from planner.views.plan_tables import sensor_rows
from roadnet import CountRecords, build_network, cell_table
from tests.flowmodel.towns import town

START = np.datetime64("2027-03-01")
LOOP, TUBE = SensorType("loop", "direction", 1500, 100, 0.02), SensorType("tube", "road", 100, days=2)
TOWN = town(3)


def planned(
    network=TOWN,
    types=(LOOP, TUBE),
    *,
    counts=None,
    budgets=(),
    calendar=None,
    survive_failure=False,
    **limits,
):
    project = loopwise.Project(
        network,
        loopwise.Constraints(catalogue=Catalogue(types), **limits),
        settings=loopwise.Settings(
            method="volume", yearly_budgets=tuple(budgets), calendar=calendar, survive_failure=survive_failure
        ),
        counts=counts,
    )
    return loopwise.place(loopwise.PlaceRequest.of(project))


def varied_town(random):
    cells = cell_table(TOWN)
    cells["lanes"] = random.choice([1, 1, 2, 3], len(cells))
    cells["speed_kmh"] = random.choice([30, 50, 90], len(cells))
    cells["road_class"] = random.choice(["residential", "primary", "motorway"], len(cells), p=[0.7, 0.2, 0.1])
    return build_network(cells)


@given(
    money=st.lists(st.integers(100, 5000), min_size=1, max_size=3),
    yearly=st.booleans(),
    counters=st.integers(1, 3),
    days=st.sampled_from([1, 2, 3, 7, 60]),
    most_speed=st.sampled_from([None, 60]),
    seed=st.integers(0, 999),
)
def test_each_years_money_each_types_limit_and_the_counters_hold_on_every_day(
    money, yearly, counters, days, most_speed, seed
):
    random = np.random.default_rng(seed)
    network, start = varied_town(random), START + np.timedelta64(random.integers(400), "D")
    holidays = start + random.integers(0, 1000, 30).astype("timedelta64[D]")
    limits = {"budgets": money} if yearly else {"max_cost": sum(money), "years": len(money)}
    ledger = planned(
        network,
        (replace(LOOP, not_on=("residential",)), replace(TUBE, days=days, max_speed_kmh=most_speed)),
        calendar=loopwise.CountCalendar(counters=counters, start=start, holidays=tuple(holidays)),
        **limits,
    )
    rows = sensor_rows(ledger).merge(
        cell_table(network)[["cell", "road_class", "lanes", "speed_kmh"]], on="cell"
    )
    loops, tubes = (rows[rows["type"] == name] for name in ("loop", "tube"))

    assert not (loops["road_class"] == "residential").any()
    assert not (tubes["road_class"] == "motorway").any()
    assert (tubes["lanes"] <= 2).all() and (tubes["speed_kmh"] <= (most_speed or np.inf)).all()
    counts, out = tubes.drop_duplicates(["site", "first_day"]), Counter()
    for count in counts.itertuples():
        span = pd.date_range(count.first_day, periods=days)
        first, next_first = (pd.Timestamp(start) + pd.DateOffset(years=count.year - back) for back in (1, 0))
        assert first <= span[0] < next_first and span[0].day_of_week < 5
        assert not span[:28].isin(pd.DatetimeIndex(holidays)).any()
        out.update(span)
    assert max(out.values(), default=0) <= counters
    spent = [
        100 * (counts["year"] == year).sum()
        + 1500 * (loops["year"] == year).sum()
        + 100 * (loops["year"] <= year).sum()
        for year in range(1, len(money) + 1)
    ]
    assert spent == [phase.spent for phase in ledger.phases]
    assert np.less_equal(spent, money).all() if yearly else sum(spent) <= ledger.cost <= sum(money)


def test_spare_money_counts_every_road_again_in_other_seasons():
    ledger = planned(types=(TUBE,), max_cost=3600, calendar=loopwise.CountCalendar(counters=2, start=START))
    assert (len(ledger.sites), ledger.cost) == (12, 3600)
    for site in ledger.sites:
        days = [visit.first_day for visit in site.visits]
        assert [visit.recount for visit in site.visits] == [False] + [True] * (len(days) - 1)
        assert all(later - day >= np.timedelta64(30, "D") for day, later in pairwise(days))
    assert ledger.phases[0].error < 0.8 * ledger.error


def test_recounts_take_the_place_of_stations_only_while_there_are_counters_for_them():
    def stations(**calendar):
        calendar = loopwise.CountCalendar(start=START, **calendar) if calendar else None
        return sum(one.days is None for one in planned(max_cost=4400, calendar=calendar).bought)

    busy = tuple(START + np.arange(90, 366).astype("timedelta64[D]"))
    assert stations(counters=2) == 0
    assert stations() == stations(counters=1, holidays=busy) == 2


def test_an_old_count_on_a_main_road_is_renewed_before_a_fresh_one():
    main = TOWN.cells[TOWN.road_class == "primary"]
    old = [cell for cell in main if cell in ("0.1>1.1", "1.1>0.1")]
    cells = [cell for cell in TOWN.cells if cell != "0.0>1.0"]
    averages = pd.DataFrame(
        {
            "site": cells,
            "aadt": [9000 + at if cell in main else 600 + at for at, cell in enumerate(cells)],
            "year": [2008 if cell in old else 2026 for cell in cells],
        }
    )
    counts = CountRecords(sites=pd.DataFrame({"site": cells, "cell": cells}), averages=averages)
    one_year, three_years = (planned(types=(TUBE,), counts=counts, budget=1, years=years) for years in (1, 3))
    assert "0.0>1.0" in one_year.sensors
    assert sorted(three_years.sensors) == old and three_years.sites[0].visits[0].recount


@pytest.mark.parametrize("dated", [True, False])
def test_a_saved_programme_keeps_its_dates_and_recounts_when_the_limits_change(dated):
    calendar = loopwise.CountCalendar(counters=1, start=START) if dated else None
    first = planned(calendar=calendar, max_cost=3000, years=3)
    assert first.repeats
    saved = decode(loopwise.NamedPlan, encode(first.saved("Last year's")).document, {})
    later = calendar and replace(calendar, start=START + 60)
    again = ledger_of_list(planned(calendar=later, max_cost=1000, years=3).request, saved)
    assert again.programme.visits == first.programme.visits
    assert (again.cost, again.error) == pytest.approx((first.cost, first.error))
    assert [year.error for year in again.phases] == pytest.approx([year.error for year in first.phases])


def test_a_programme_too_large_to_follow_is_refused_before_any_search(monkeypatch):
    monkeypatch.setattr("placement.programme.ageing.MOST_CELLS_READ", 10)
    assert len(planned(max_cost=500, years=2).sensors) <= 10
    monkeypatch.setattr("placement.volume.plan_sensors", lambda *_, **__: pytest.fail("It searched."))
    with pytest.raises(loopwise.InfeasibleError, match=r"reads 12 cells .* the limit is 10"):
        planned(max_cost=600, years=2)


def test_a_long_span_of_upkeep_is_no_programme():
    ledger = planned(max_cost=10_000, years=30)
    assert ledger.programme is None and 0 < ledger.cost <= 10_000


@pytest.mark.parametrize("max_cost", [1000, 9000, 20_000])
def test_a_programme_keeps_a_bound_below_its_error(max_cost):
    ledger = planned(max_cost=max_cost, years=2, calendar=loopwise.CountCalendar(counters=1, start=START))
    assert 0 < ledger.plan.lower_bound <= ledger.plan.value == pytest.approx(ledger.error, rel=1e-4)


def test_money_that_the_counters_have_no_time_for_buys_stations():
    busy = tuple(START + np.arange(21, 366).astype("timedelta64[D]"))
    calendar = loopwise.CountCalendar(counters=1, start=START, holidays=busy)
    camera = SensorType("camera", "junction", 3000, error=0.02)
    ledger = planned(types=(LOOP, TUBE, camera), max_cost=3500, calendar=calendar)
    assert Counter(one.type for one in ledger.bought)["tube"] == 3 and not ledger.unfunded
    assert ledger.cost > 3500 - 300


def test_a_cheap_count_that_no_week_has_room_for_does_not_hold_back_the_others():
    every_friday = tuple(START + np.arange(4, 400, 7).astype("timedelta64[D]"))
    calendar = loopwise.CountCalendar(counters=1, start=START, holidays=every_friday)
    video = SensorType("video", "road", 80, days=14)
    ledger = planned(types=(LOOP, TUBE, video), max_cost=800, calendar=calendar)
    assert ({one.type for one in ledger.bought}, ledger.cost) == ({"tube"}, 800)


@pytest.mark.parametrize("survive_failure", [False, True])
def test_the_money_of_a_station_that_no_year_can_buy_goes_to_short_counts(survive_failure):
    # The two years' money would buy two, but the second year must also keep the first.
    loop = SensorType("loop", "road", 1500, 100, 0.02)
    poor = replace(TUBE, error=0.9)
    ledger = planned(types=(loop, poor), budgets=(1600, 1600), survive_failure=survive_failure)
    assert not ledger.unfunded and min(phase.spent for phase in ledger.phases) > 1000


def test_the_cost_says_when_it_is_not_the_sum_of_the_years():
    ledger = planned(types=(LOOP, TUBE), budgets=(1600, 100, 100), required_types=(("0.0>1.0", "loop"),))
    assert (ledger.cost, sum(phase.spent for phase in ledger.phases)) == (1600, 1800)
    assert ledger.cost_sentence.startswith("It costs 1,600 with 1 year of upkeep")
    assert any("the years add up to 1,800" in note for note in ledger.notes)
