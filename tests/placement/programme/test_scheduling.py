from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from placement import Catalogue, Constraints, SensorType, cost_of, installations_of
from placement.programme.ageing import Visit
from placement.programme.count_days import CountCalendar, near_ones_together
from placement.programme.scheduling import Timetable, schedule
from placement.sites import resolve_sites
from roadnet import InfeasibleError
from roadnet.examples import load_example
from tests.placement.programme.test_yearly_errors import ERRORS, TOWN, TYPED, sensors

START = np.datetime64("2027-03-01")


@settings(max_examples=25, deadline=None)
@given(
    budgets=st.lists(st.integers(0, 4000), min_size=1, max_size=3),
    counters=st.integers(1, 3),
    days=st.sampled_from([0.5, 2, 3, 7, 10, 90]),
    start=st.integers(0, 400),
    most_lanes=st.integers(1, 2),
    seed=st.integers(0, 99),
)
def test_the_money_the_limits_and_the_counters_hold_on_every_day(
    budgets, counters, days, start, most_lanes, seed
):
    tube = SensorType("tube", "direction", 100, days=days, max_lanes=most_lanes, not_on=("primary",))
    limits = Constraints(catalogue=Catalogue((SensorType("loop", "direction", 300, 50), tube)))
    random, first = np.random.default_rng(seed), START + np.timedelta64(start, "D")
    offered = [one for (one,) in resolve_sites(TOWN, limits).contents]
    plan = [one for one in offered if random.random() < (0.8 if one.days else 0.05)]
    holidays = first + random.integers(0, 1000, 20).astype("timedelta64[D]")
    calendar = CountCalendar(counters=counters, start=first, holidays=tuple(holidays))
    programme = schedule(
        ERRORS, plan, limits, Timetable(years=len(budgets), budgets=tuple(budgets), calendar=calendar)
    )

    assert {visit.installation for visit in programme.visits} == set(plan) - set(programme.left_out)
    out = Counter()
    for visit in (visit for visit in programme.visits if visit.installation.days):
        span = pd.date_range(visit.first_day, periods=int(np.ceil(days)))
        years = [pd.Timestamp(first) + pd.DateOffset(years=visit.year - before) for before in (1, 0)]
        assert years[0] <= span[0] < years[1]
        assert set(span.day_of_week) <= {1, 2, 3} if days <= 3 else span[0].day_of_week == 0
        assert not span[:28].isin(pd.DatetimeIndex(holidays)).any()
        at = TOWN.index[visit.installation.where]
        assert TOWN.lanes[at] <= most_lanes and TOWN.road_class[at] != "primary"
        out.update(span)
    assert max(out.values(), default=0) <= counters
    for year, (budget, phase) in enumerate(zip(budgets, programme.phases, strict=True), start=1):
        bought = sum(it.installation.purchase for it in programme.visits if it.year == year)
        kept = sum(it.installation.upkeep for it in programme.visits if it.year <= year)
        assert phase.spent == bought + kept <= budget


def test_counts_age_and_spare_money_recounts_them():
    plan, three_years = sensors("tube", TOWN.cells[~ERRORS.volumes.counted]), replace(TYPED, years=3)
    once = schedule(ERRORS, plan, replace(three_years, max_cost=cost_of(plan)), Timetable(years=3))
    again = schedule(ERRORS, plan, replace(three_years, max_cost=cost_of(plan) + 1000), Timetable(years=3))
    assert once.phases[0].error < once.phases[1].error < once.phases[2].error
    assert (once.repeats, [phase.spent for phase in again.phases[1:]]) == ((), [500, 500])
    assert again.phases[2].error < once.phases[2].error


def test_a_holiday_moves_a_count_within_its_week_or_frees_the_week():
    calendar = CountCalendar(counters=1, start=START, holidays=("2027-03-02", "2027-03-10"))
    assert list(map(str, calendar.first_days(2, 1)[:2])) == ["2027-03-03", "2027-03-16"]


def test_fixed_dates_that_need_more_counters_are_refused():
    plan = sensors("tube", TOWN.cells[:2])
    fixed = [Visit(one, 1, np.datetime64("2027-03-02")) for one in plan]
    with pytest.raises(InfeasibleError, match="need 2 counters on 2027-03-02"):
        schedule(
            ERRORS,
            plan,
            TYPED,
            Timetable(calendar=CountCalendar(counters=1, start=START), fixed=tuple(fixed)),
        )


def test_near_sites_share_a_week():
    road = load_example("rocade-sud")
    order = road.cells[np.argsort([line.centroid.x for line in road.geometry])]
    west, east = order[:3], order[-3:]
    mixed = installations_of(road, [*west, *east])
    visits = [Visit(one, 1, START + np.timedelta64(7 * (at % 2), "D")) for at, one in enumerate(mixed)]
    weeks = {(it.first_day, it.installation.where in west) for it in near_ones_together(road, visits, {})}
    assert len(weeks) == 2


def test_a_recount_keeps_its_distance_across_the_end_of_a_year():
    # Only the two weeks on each side of the first year's end are open, and one week well after it.
    closed = set(range(731)) - set(range(350, 380)) - set(range(420, 427))
    holidays = tuple(START + np.array(sorted(closed)).astype("timedelta64[D]"))
    timetable = Timetable(years=2, calendar=CountCalendar(counters=1, start=START, holidays=holidays))
    plan = sensors("tube", TOWN.cells[~ERRORS.volumes.counted][:1])
    programme = schedule(ERRORS, plan, replace(TYPED, max_cost=2 * cost_of(plan)), timetable)
    assert [str(visit.first_day) for visit in programme.visits] == ["2028-02-15", "2028-04-25"]
