from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowmodel import annual_averages, check_stations
from flowmodel.health.spells import likeliest_spells
from roadnet import CountRecords, build_network
from roadnet.errors import Caution
from tests.flowmodel.annual.made_up_counts import records, year_of
from tests.flowmodel.health.city import DATES, during, scaled, stations, two_ways

CITY = stations()


def listed(health):
    days = {name: health.faults[name].dt.strftime("%m-%d") for name in ("first_day", "last_day")}
    return list(
        health.faults.assign(**days)[["site", "kind", *days, "factor"]].itertuples(index=False, name=None)
    )


def faults(slots, **options):
    return listed(check_stations(records(slots), **options))


def about(factor):
    return pytest.approx(factor, rel=0.05)


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=8), st.integers(1, 5))
def test_the_spells_gather_as_much_evidence_as_any_choice_of_days(evidence, needed):
    def worth(flags):
        return np.dot(flags, evidence) - needed * (np.diff(np.r_[0, flags]) == 1).sum()

    found = likeliest_spells(np.array([evidence], dtype=float), needed)[0].astype(int)
    assert worth(found) == max(map(worth, product((0, 1), repeat=len(evidence))))


@pytest.mark.parametrize(("factor", "kind"), [(0.5, "low"), (0.75, "low"), (1.33, "high"), (2, "high")])
def test_a_step_is_found_with_its_days_and_factor(factor, kind):
    spoilt = scaled(CITY, "B", factor, "2023-04-03", "2023-04-30")
    assert faults(spoilt) == [("B", kind, "04-03", "04-30", about(factor))]


def test_a_drift_is_traced_back_and_is_ongoing():
    health = check_stations(records(scaled(CITY, "C", (0.95, 0.55), "2023-06-01")))
    [(site, kind, first, last, factor)] = listed(health)
    assert (site, kind, last, factor) == ("C", "drifting", "07-30", pytest.approx(0.75, abs=0.06))
    assert "05-28" <= first <= "06-14" and health.faults["ongoing"].all()


@pytest.mark.parametrize("names", ["ABCDEF", "A"])
@pytest.mark.parametrize("first", ["2023-01-23", "2023-05-12", "2023-07-04"])
def test_a_halved_station_is_reported_after_three_days(names, first):
    last = pd.Timestamp(first) + pd.Timedelta(days=2)
    slots = scaled(stations(names, dates=DATES[last >= DATES]), "A", 0.5, first)
    assert [fault[:3] for fault in faults(slots)] == [("A", "low", first[5:])]


def test_a_station_that_has_been_low_for_most_of_the_time_is_still_the_one_at_fault():
    assert faults(scaled(CITY, "A", 0.5, "2023-02-20")) == [("A", "low", "02-20", "07-30", about(0.5))]


def test_holidays_snow_and_a_school_break_are_no_faults():
    names = list("ABCDEFGHIJ")
    slots = scaled(stations(names), names, 0.55, "2023-02-06", "2023-02-10")
    slots = scaled(
        scaled(slots, names, 0.7, "2023-04-07", "2023-04-10"), "D", 0.7, "2023-04-07", "2023-04-10"
    )
    slots = scaled(
        scaled(slots, names, 0.92, "2023-05-15", "2023-05-28"), names[:3], 0.72, "2023-05-15", "2023-05-28"
    )
    assert faults(scaled(slots, names, 0.1, "2023-03-01", "2023-03-01")) == []


def test_a_season_that_comes_every_year_is_no_fault():
    slots = scaled(
        stations("ABCD", dates=pd.date_range("2022-01-01", "2023-12-31")),
        "A",
        1.5,
        "2023-07-01",
        "2023-08-20",
    )
    assert len(faults(slots)) == 1
    assert faults(scaled(slots, "A", 1.5, "2022-07-02", "2022-08-21")) == []


def test_silence_and_a_stuck_count_are_found_but_not_a_days_gap_or_a_short_count():
    slots = CITY[~(during(CITY, "A", "2023-07-30") | during(CITY, "B", "2023-03-01", "2023-03-09"))]
    slots = scaled(slots[~during(slots, "C", "2023-03-01", "2023-03-01")], "D", 0, "2023-05-02", "2023-05-03")
    slots.loc[during(slots, "E", "2023-06-05", "2023-06-06"), "count"] = 99
    found = faults(pd.concat([slots, year_of("tube", 900, dates=DATES[30:44])]))
    assert [fault[:4] for fault in found] == [
        ("A", "silent", "07-30", "07-30"),
        ("B", "silent", "03-01", "03-09"),
        ("D", "silent", "05-02", "05-03"),
        ("E", "stuck", "06-05", "06-06"),
    ]


def test_swapped_directions_are_found_though_their_totals_are_equal():
    road = two_ways().reset_index(drop=True)
    assert faults(pd.concat([CITY, road])) == []
    assert [it[:2] for it in faults(pd.concat([CITY, scaled(road, "X north", 0.7, "2023-06-01")]))] == [
        ("X north", "low")
    ]
    rows = during(road, ["X north", "X south"], "2023-03-15")
    road.loc[rows, "site"] = road["site"].map({"X north": "X south", "X south": "X north"})
    assert faults(pd.concat([CITY, road])) == [
        (site, "swapped", "03-15", "07-30", about(1)) for site in ("X north", "X south")
    ]


def test_daily_totals_and_half_days_are_judged_too():
    spoilt = scaled(CITY, "B", 0.6, "2023-04-03", "2023-04-30")
    daily = (
        spoilt.groupby(["site", spoilt["time"].dt.normalize()], as_index=False)["count"]
        .sum()
        .assign(minutes=1440)
    )
    patchy = spoilt[(spoilt["time"].dt.hour < 12) == (spoilt["time"].dt.day % 2 == 0)]
    assert faults(daily) == [("B", "low", "04-03", "04-30", about(0.6))]
    assert faults(patchy) == [("B", "low", "04-03", "04-30", about(0.6))]


class TestWithANetwork:
    """A main road A, B splits into C and a ramp R. The other stations are elsewhere."""

    NETWORK = build_network(
        pd.DataFrame({"cell": list("ABCR"), "from_node": list("1233"), "to_node": list("2345")})
    )
    SLOTS = pd.concat(
        [stations("UVWXYZ")]
        + [
            year_of(cell, aadt, dates=DATES, noise=0.02, seed=ord(cell))
            for cell, aadt in zip("ABCR", (9000, 9000, 6000, 3000), strict=True)
        ]
    )

    def faults(self, slots):
        sites = pd.DataFrame({"site": list("ABCRUVWXYZ"), "cell": [*"ABCR", *[""] * 6], "covers": "cell"})
        return listed(check_stations(CountRecords(sites=sites, slots=slots), self.NETWORK))

    def test_a_station_that_was_always_low_is_found(self):
        spoilt = scaled(self.SLOTS, "B", 0.5, "2023")
        assert faults(spoilt) == []
        assert self.faults(spoilt) == [("B", "low", "01-02", "07-30", about(0.5))]

    def test_road_works_that_the_next_stations_see_too_are_no_fault(self):
        works = scaled(self.SLOTS, list("ABCR"), 0.5, "2023-04-03", "2023-04-30")
        assert len(faults(works)) == 4
        assert self.faults(works) == []

    def test_a_fault_that_they_do_not_see_stands(self):
        spoilt = scaled(self.SLOTS, "R", 0.6, "2023-04-03", "2023-04-30")
        assert self.faults(spoilt) == [("R", "low", "04-03", "04-30", about(0.6))]


def test_repairs_are_ranked_by_the_vehicles_that_they_put_right():
    slots = scaled(scaled(CITY, "A", 0.5, "2023-07-01"), "F", 0.6, "2023-06-01")
    slots = scaled(slots[~during(slots, "B", "2023-07-20")], "C", 0.2, "2023-03-01", "2023-03-20")
    repairs = check_stations(records(slots)).repairs()
    assert list(repairs["site"]) == ["B", "F", "A"]
    assert list(repairs["vehicles"]) == pytest.approx([6900, 0.4 * 10_500, 0.5 * 6000], rel=0.06)


def test_an_average_leaves_a_fault_out_and_its_band_reaches_the_overruled_one():
    spoilt = records(
        scaled(stations("ABCD", dates=pd.date_range("2023", "2023-12-31")), "A", 0.5, "2023-05-01")
    )
    annual, overruled = (
        annual_averages(spoilt),
        annual_averages(spoilt, trusted=(("A", "2023-08-01", "2023-08-01"),)),
    )
    assert annual.table["aadt"][0] == pytest.approx(6000, rel=0.02)
    assert annual.table["aadt_low"][0] < overruled.table["aadt"][0] < 4200
    [caution] = [note for note in annual.notes if isinstance(note, Caution)]
    assert caution.sites == ("A",) and "since 2023-05-01" in caution
    assert overruled.set_aside.empty and "overruled at 'A'" in overruled.notes[0]


@pytest.mark.parametrize("names", ["A", "ABCDEF"])
@pytest.mark.parametrize("sound_days", [59, 60, 61])
def test_a_station_that_was_halved_for_half_its_record_was_right_before(names, sound_days):
    dates = DATES[:120]
    spoilt = scaled(stations(names, dates=dates), "A", 0.5, dates[sound_days])
    ((site, kind, first, last, factor),) = faults(spoilt)
    assert (site, kind, first, last) == ("A", "low", f"{dates[sound_days]:%m-%d}", "05-01")
    assert factor == pytest.approx(0.5, rel=0.15)
