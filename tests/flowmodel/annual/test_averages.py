import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowmodel import annual_averages
from roadnet import CountRecords, InputError
from tests.flowmodel.annual.made_up_counts import DATES, HOURS, WEEK, between, on, records, year_of


def table(*slots, averages=(), **options):
    return annual_averages(records(*slots, averages=averages), **options).table.set_index("site")


@given(st.integers(0, 11), st.integers(0, 6), st.integers(0, 10_000))
def test_gaps_bias_no_month_or_weekday(month, weekday, seed):
    slots = year_of("A", 10_000)
    when, chance = slots["time"].dt, np.random.default_rng(seed).random(len(slots))
    lost = ((when.month == month + 1) | (when.day_of_week == weekday) | (when.hour == 8)) & (chance < 0.85)
    found = table(slots[~lost]).loc["A"]
    assert (found["aadt"], found["source"]) == (pytest.approx(10_000, rel=0.002), "counted")


def test_a_missing_season_is_taken_from_the_other_stations():
    slots = year_of("A", 10_000)
    found = table(slots[~slots["time"].dt.month.isin([3, 4, 5])], year_of("B", 500))
    assert found["aadt"].to_dict() == pytest.approx({"A": 10_000, "B": 500}, rel=0.005)
    assert found["relative_error"]["A"] > found["relative_error"]["B"]


def test_a_year_may_run_from_summer_to_summer():
    found = table(year_of("A", 10_000, dates=pd.date_range("2022-08-01", "2023-07-31"))).loc["A"]
    assert list(found[["aadt", "source", "year"]]) == [pytest.approx(10_000), "counted", 2023]


def test_the_first_days_of_the_next_year_do_not_displace_a_whole_year():
    annual = annual_averages(records(year_of("A", 10_000, dates=pd.date_range("2023-01-01", "2024-01-03"))))
    assert (annual.year, annual.table["source"][0]) == (2023, "counted")


def test_stuck_dead_and_doubled_days_are_set_aside_and_listed():
    slots = year_of("A", 10_000, noise=0.04)
    clean = table(slots)["aadt"]["A"]
    slots.loc[on(slots, "2023-02-07"), "count"] = 417
    slots.loc[on(slots, "2023-03-05"), "count"] = 0
    slots.loc[between(slots, "2023-04-04 10:00", "2023-04-04 14:00").index, "count"] = 0
    slots.loc[between(slots, "2023-06-01", "2023-06-15").index, "count"] *= 2
    slots.loc[on(slots, "2023-12-25"), "count"] *= 0.4
    annual = annual_averages(records(slots))
    listed = dict(zip(annual.set_aside["date"].dt.strftime("%m-%d"), annual.set_aside["reason"], strict=True))
    doubled = {f"06-{day:02}": "doubled" for day in range(1, 15)}
    assert listed == {"02-07": "stuck", "03-05": "dead", "04-04": "dead", **doubled}
    assert annual.table["aadt"][0] == pytest.approx(clean, rel=0.005)
    assert "17 days are set aside" in annual.notes[0]


def test_a_quiet_lanes_empty_hours_are_no_fault():
    slots = year_of("A", 60)
    slots["count"] = np.random.default_rng(0).poisson(slots["count"])
    annual = annual_averages(records(slots))
    assert annual.set_aside.empty and annual.table["aadt"][0] == pytest.approx(60, rel=0.03)


def test_a_busy_weekend_is_no_fault():
    beach = year_of("A", 5000, week=np.array([0.7] * 5 + [1.7, 1.8]))
    assert annual_averages(records(between(beach, "2023-07-03", "2023-07-10"))).set_aside.empty


def test_a_count_that_is_flat_throughout_is_kept_with_a_warning():
    annual = annual_averages(records(year_of("A", 1).assign(count=100)))
    assert annual.table["aadt"][0] == pytest.approx(2400) and "as if stuck" in annual.notes[0]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2023-04-04", "2023-04-06"),
        ("2023-10-08 07:00", "2023-10-08 19:00"),
        ("2023-10-05 11:00", "2023-10-06 11:00"),
        ("2023-09-01", "2023-11-01"),
    ],
)
@pytest.mark.parametrize("stations", [1, 4])
def test_a_short_count_is_expanded_by_the_whole_stations(start, end, stations):
    whole = [year_of(f"W{number}", 5000 * (number + 1)) for number in range(stations)]
    annual = annual_averages(records(between(year_of("S", 3000), start, end), *whole))
    found, days = annual.table.iloc[0], annual.days[annual.days["site"] == "S"]
    assert (found["aadt"], found["source"]) == (pytest.approx(3000, rel=0.002), "short count")
    assert (days["count"] * days["factor"] * days["weight"]).sum() == pytest.approx(found["aadt"])


def test_a_holiday_at_the_stations_is_a_holiday_at_the_short_count():
    roads = [year_of(name, 8000) for name in "SABCDEF"]
    for slots in roads:
        slots.loc[on(slots, "2023-10-03"), "count"] *= 0.6
    found = table(roads[0][on(roads[0], "2023-10-03")], *roads[1:])
    assert found["aadt"]["S"] == pytest.approx(8000, rel=0.04)


def test_a_commuter_road_is_expanded_as_commuter_roads_are():
    peaks = HOURS * np.where(np.isin(np.arange(24), [7, 8, 16, 17]), 2, 1)
    week = np.array([1.3] * 5 + [0.3, 0.2])
    commuter = {"week": week, "shape": peaks / peaks.sum()}
    whole = [year_of(f"W{number}", 9000, **(commuter if number % 2 else {})) for number in range(12)]
    short = [
        between(year_of(name, 9000, **kind), "2023-05-09", "2023-05-11")
        for name, kind in (("C", commuter), ("M", {}))
    ]
    # The stations' mean factor would be 8% off at each.
    assert list(table(*short, *whole)["aadt"][["C", "M"]]) == pytest.approx([9000, 9000], rel=0.02)


def test_the_band_holds_nine_in_ten():
    random = np.random.default_rng(1)

    def road(name, dates=DATES):
        week = WEEK * np.r_[[1] * 5, [random.lognormal(0, 0.3)] * 2]
        return year_of(
            name, 9000, dates=dates, week=week / week.mean(), noise=0.08, seed=random.integers(1e9)
        )

    tuesdays = DATES[DATES.day_of_week == 1][:-1]
    short = [road(f"S{n}", pd.date_range(tuesdays[n % len(tuesdays)], periods=2)) for n in range(200)]
    found = table(*short, *(road(f"W{number}") for number in range(25))).iloc[:200]
    assert 0.84 <= ((found["aadt_low"] < 9000) & (found["aadt_high"] > 9000)).mean() <= 0.96


def test_with_no_station_the_default_profile_is_used_and_the_band_is_wider():
    day = between(year_of("S", 3000), "2023-03-14", "2023-03-15")
    alone = annual_averages(records(day))
    # A Tuesday carries 1.06 of the average, and March 1.00.
    assert alone.table["aadt"][0] == pytest.approx(day["count"].sum() / 1.06)
    assert "default profile" in alone.notes[0]
    errors = [
        table(*slots)["relative_error"]["S"]
        for slots in ([day, year_of("W", 900)], [day], [day.iloc[7:19]], [day.iloc[7:9]])
    ]
    assert errors == sorted(set(errors))


def test_daily_totals_and_zeros_around_a_tube_count():
    station = year_of("W", 10_000)
    daily = station.groupby(station["time"].dt.normalize())[["count"]].sum().reset_index()
    tube = between(year_of("T", 5000), "2023-05-09", "2023-05-11").copy()
    tube.loc[tube.index[np.r_[:11, 35:48]], "count"] = 0
    found = table(daily.assign(site="D", minutes=1440), tube, station)
    assert found["aadt"]["D"] == pytest.approx(10_000)
    assert found["aadt"]["T"] == pytest.approx(5000, rel=0.01)


def test_an_old_count_is_aged():
    old = [("A", 2013, 1000), ("B", 2023, 500), ("C", np.nan, 700)]
    flat, grown = table(averages=old), table(averages=old, growth=0.02, year=2025)
    assert list(flat["aadt"]) == [1000, 500, 700]
    assert flat["relative_error"]["A"] > 2 * flat["relative_error"]["B"]
    assert list(grown["aadt"]) == pytest.approx([1000 * 1.02**12, 500 * 1.02**2, 700])
    witnesses = [(f"W{n}", year, aadt) for n in range(30) for year, aadt in ((2013, 800), (2023, 1000))]
    assert table(averages=old + witnesses)["aadt"]["A"] == pytest.approx(1250, rel=0.01)


def test_a_short_count_from_a_year_with_no_station_takes_the_usual_month_and_weekday():
    earlier = year_of("S", 3000, dates=pd.date_range("2019-04-02", periods=2))
    found = table(earlier, year_of("W", 9000), growth=0.01).loc["S"]
    assert (found["aadt"], found["year"]) == (pytest.approx(3000 * 1.01**4, rel=0.002), 2019)


def test_too_little_gives_no_average_and_says_so():
    annual = annual_averages(records(year_of("A", 900).iloc[2:4], year_of("B", 900).assign(count=0)))
    assert annual.table.empty and "annual average at 'A', 'B'" in annual.notes[-1]
    assert annual_averages(CountRecords()).table.empty


@pytest.mark.parametrize("setting", [{"year": 23}, {"growth": 2}, {"growth": float("nan")}])
def test_settings_are_checked(setting):
    with pytest.raises(InputError) as refusal:
        annual_averages(CountRecords(), **setting)
    assert refusal.value.settings == tuple(setting)


def test_ids_used_again_on_other_roads_set_no_growth():
    reused = [row for site in "RST" for row in ((site, 2022, 9000), (site, 2023, 1200))]
    table = annual_averages(records(averages=[("A", 2015, 1000), *reused])).table
    assert list(table["aadt"]) == pytest.approx([1000, 1200, 1200, 1200])


def test_working_in_batches_changes_nothing(monkeypatch):
    short = between(year_of("D", 700), "2023-05-09", "2023-05-11")
    counted = records(*(year_of(site, 9000, noise=0.1, seed=ord(site)) for site in "ABC"), short)
    whole = annual_averages(counted)
    monkeypatch.setattr("flowmodel.hourly_counts._BATCH_SLOTS", 5000)
    monkeypatch.setattr("flowmodel.hourly_counts._BATCH_DAYS", 100)
    in_batches = annual_averages(counted)
    assert all(getattr(whole, name).equals(getattr(in_batches, name)) for name in ("table", "days", "hours"))
