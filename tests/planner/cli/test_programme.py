from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import vobject

from loopwise import read_network
from placement import Constraints, read_catalogue
from placement.programme.count_days import Booking, CountCalendar
from planner.studies.project import Project, Settings
from planner.studies.stored_form import decode, encode
from planner.tasks.programme_files import read_holidays
from planner.tasks.request import PlaceRequest
from roadnet import read_counts
from roadnet.examples import load_example

NAME = "Rue d'Été; <b>A, B</b>\nEND:VEVENT"
PLACE = "place roads.csv --method volume --catalogue types.csv"
DATED = f"{PLACE} --counters 1 --start 2027-03-01"


@pytest.fixture(autouse=True)
def files(loopwise):
    lines = [f"LINESTRING ({5 + at / 50} 45, {5.01 + at / 50} 45)" for at in range(8)]
    roads = pd.DataFrame({"cell": [f"r{at}" for at in range(8)], "name": NAME, "geometry": lines})
    roads.assign(from_node=roads["cell"] + "a", to_node=roads["cell"] + "b").to_csv("roads.csv", index=False)
    Path("types.csv").write_text("type,covers,cost,days\nloop,direction,5000,\ntube,road,100,2\n")


def test_a_programme_adds_up_with_its_recounts(loopwise):
    Path("off.csv").write_text("2027-03-03\n")
    plan = loopwise.json(f"{DATED} --max-cost 1000 --years 3 --holidays off.csv --out plan.csv")
    table = pd.read_csv("plan.csv")
    assert table["first_day"].min() == "2027-03-09" and table["first_day"].is_unique
    assert table.loc[table["recount"], "year"].sort_values().tolist() == [2, 3]
    totals = [sum(site["cost"] for site in plan["sites"]), sum(year["spent"] for year in plan["phases"])]
    assert {plan["cost"], plan["purchase"], table["cost"].sum(), *totals} == {1000}
    loopwise.json(f"{DATED} --yearly-budget 300 --yearly-budget 700 --out plan.xlsx")
    assert pd.read_excel("plan.xlsx", "Sensors").groupby("year")["cost"].sum().tolist() == [300, 700]


def test_the_calendar_and_the_crews_list_keep_text_as_text(loopwise):
    plan = loopwise.json(f"{DATED} --max-cost 300 --out plan.ics --crew-list crew.html")
    # Not the library that wrote it.
    events = vobject.readOne(Path("plan.ics").read_bytes().decode(), validate=True).vevent_list
    assert [str(it.dtstart.value) for it in events] == sorted(site["first_day"] for site in plan["sites"])
    assert len({it.uid.value for it in events}) == 3
    assert {it.dtend.value - it.dtstart.value for it in events} == {timedelta(days=2)}
    assert all(NAME.replace("\n", " ") in it.summary.value for it in events)
    page = Path("crew.html").read_text()
    assert page.count("<h2>Week of") == page.count('class="map"') == 3 and "<b>A" not in page


def test_replanning_keeps_the_dates_to_come_and_says_what_changed(loopwise):
    loopwise.json(f"{DATED} --max-cost 400 --out plan.csv")
    done, _, *to_come = pd.read_csv("plan.csv").sort_values("first_day").itertuples()
    Path("back.csv").write_text(f"cell,aadt\n{done.cell},4000\n")
    later = f"{PLACE} --counters 1 --start 2027-03-15 --counts back.csv --replan plan.csv"
    plan = loopwise.json(f"{later} --max-cost 700 --out next.csv")
    assert plan["changes"] == {"came_back": 1, "kept": 2, "moved": 1, "dropped": 0, "new": 4}
    table = pd.read_csv("next.csv").set_index("cell")
    assert done.cell not in table.index and table["first_day"].is_unique
    for row in to_come:
        assert table.loc[row.cell, ["first_day", "site", "change"]].tolist() == [
            row.first_day,
            row.site,
            "kept",
        ]
    assert "over the budget" in loopwise.refusal(f"{later} --max-cost 100")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (f"{PLACE} --start 2027-03-01", "Add --counters"),
        (f"{PLACE} --out plan.ics", "Add --counters"),
        (f"{PLACE} --counters 0", "counters"),
        (f"{PLACE} --counters 1 --start March", "2027-03-01"),
        (f"{PLACE} --counters 1 --start 1900-01-01", "programme's start is 1900-01-01"),
        (f"{DATED} --crew-list crew.pdf", ".html"),
        (f"{DATED} --years 50 --max-cost 100", "20 at most"),
        (f"{DATED} --replan types.csv", "cell"),
        ("place grid --counters 2", "--method volume"),
    ],
)
def test_a_calendar_that_cannot_be_made_is_refused(loopwise, line, remedy):
    assert remedy in loopwise.refusal(line)


@pytest.mark.parametrize(
    "text",
    [
        "2027-05-17\n2027-05-18\n",
        "Holiday;Date\nWhitsun;17.05.2027\n\nBridge;18.05.2027\n",
        "first_day,last_day\n2027-05-17,2027-05-18\n",
    ],
)
def test_holidays_are_read_however_they_were_saved(text):
    Path("off.csv").write_text(text)
    assert list(map(str, read_holidays(Path("off.csv")))) == ["2027-05-17", "2027-05-18"]


def test_a_calendar_is_stored_whole():
    day = np.datetime64("2027-03-02")
    calendar = CountCalendar(counters=2, start=day, holidays=(day,), earlier=(Booking("r1", "tube", day),))
    stored = encode(Settings(calendar=calendar))
    assert decode(Settings, stored.document, stored.parts).calendar == calendar


def test_a_station_that_has_failed_gives_no_factors():
    days, random = pd.date_range("2025-01-01", "2025-12-31"), np.random.default_rng(0)
    counts = pd.concat(
        pd.DataFrame({"cell": f"r{at}", "time": days, "count": random.poisson(5000, 365)}) for at in range(6)
    )
    counts.loc[(counts["cell"] == "r0") & (counts["time"] > "2025-11-15"), "count"] //= 2
    counts.to_csv("days.csv", index=False)
    limits = Constraints(catalogue=read_catalogue("types.csv"))
    project = Project(
        read_network("roads.csv"), limits, settings=Settings(method="volume"), counts=read_counts("days.csv")
    )
    errors = PlaceRequest.of(project).error_model()
    assert (errors.station_count, errors.faulty) == (5, {"r0"})


def figures(plan):
    years = [year[name] for year in plan["phases"] for name in ("spent", "error")]
    return [plan["cost"], plan["error_percent"], plan["error_percent_before"], *years]


@pytest.mark.parametrize(
    ("money", "scoring", "file"),
    [
        ("--max-cost 2000", "", "plan.csv"),
        ("--max-cost 2000 --years 3", "", "plan.xlsx"),
        (
            "--yearly-budget 900 --yearly-budget 1100",
            "--yearly-budget 900 --yearly-budget 1100",
            "plan.geojson",
        ),
    ],
)
def test_an_exported_programme_is_scored_and_compared_with_its_recounts(loopwise, money, scoring, file):
    plan = loopwise.json(f"{DATED} {money} --out {file}")
    Path("few.csv").write_text("cell,type\nr0,tube\n")
    given = f"roads.csv --method volume --catalogue types.csv {scoring}"
    scored = loopwise.json(f"score {given} --sensors {file}")
    compared = loopwise.json(f"compare {given} --sensors few.csv --sensors {file}")
    assert plan["cost"] == 2000 and scored["visits"] == plan["visits"]
    assert figures(scored) == pytest.approx(figures(plan)) == figures(compared["plans"][1])
    assert "lowers the typical error" in compared["finding"]
    assert any(note.startswith("“plan”: Over") for note in compared["notes"])


def test_a_programme_that_is_scored_by_another_method_says_what_is_left_out(loopwise):
    cell = load_example("grid").cells[0]
    Path("plan.csv").write_text(
        f"cell,type,year,first_day,recount\n{cell},tube,1,,false\n{cell},tube,2,,true\n"
    )
    scored = loopwise.json("score grid --method robust --catalogue types.csv --sensors plan.csv")
    assert scored["cost"] == 100 and any("no years and no recounts" in note for note in scored["notes"])


def test_the_table_of_years_shows_every_recount(loopwise):
    Path("rest.csv").write_text("cell\n" + "\n".join(f"r{at}" for at in range(1, 8)))
    loopwise.json(f"{DATED} --exclude rest.csv --yearly-budget 300 --yearly-budget 100 --out plan.xlsx")
    assert pd.read_excel("plan.xlsx", "Phases", dtype=str)["Recounts"].tolist() == ["1 (×2)", "1"]


def test_a_listed_programme_that_overspends_a_year_says_so(loopwise):
    loopwise.json(f"{DATED} --max-cost 1000 --out plan.csv")
    scored = loopwise.json(f"{PLACE.replace('place', 'score')} --yearly-budget 600 --sensors plan.csv")
    assert "Year 1 of the listed programme spends 1,000, which is over its budget of 600." in scored["notes"]


@pytest.mark.parametrize(("year", "came_back", "status"), [(2019, 0, "new"), (2027, 1, "existing")])
def test_an_old_count_is_not_one_that_came_back(loopwise, year, came_back, status):
    Path("plan.csv").write_text(
        "cell,type,status,first_day,recount\nr0,tube,new,2027-03-02,true\nr1,loop,new,,false\n"
    )
    Path("back.csv").write_text(f"cell,aadt,year\nr0,4000,{year}\nr1,3000,{year}\n")
    later = f"{PLACE} --counters 1 --start 2027-09-01 --counts back.csv --replan plan.csv"
    plan = loopwise.json(f"{later} --years 2 --max-cost 5000")
    assert plan["changes"]["came_back"] == came_back
    assert [site["status"] for site in plan["sites"] if site["type"] == "loop"] == [status]


@pytest.mark.parametrize(
    ("year", "option", "warned"), [(2015, "", True), (2015, "--year 2027", False), (2026, "", False)]
)
def test_a_programme_says_when_it_takes_old_counts_for_fresh(loopwise, year, option, warned):
    Path("counts.csv").write_text(f"cell,aadt,year\nr0,5000,{year}\n")
    notes = loopwise.json(f"{DATED} --max-cost 200 --counts counts.csv {option}")["notes"]
    assert any("starts in 2027, but takes the counts as they stood in" in note for note in notes) == warned


def test_the_same_sites_with_more_recounts_are_not_called_the_same_plan(loopwise):
    for money in (800, 1100):
        loopwise.json(f"{DATED} --max-cost {money} --out {money}.csv")
    found = loopwise.json(f"{PLACE.replace('place', 'compare')} --sensors 800.csv --sensors 1100.csv")
    assert found["finding"] == "“1100” has the same sensors as “800”, and 3 recounts against 0."


def test_a_count_under_way_keeps_its_counter(loopwise):
    Path("plan.csv").write_text("cell,type,first_day\nr0,tube,2027-03-02\n")
    plan = loopwise.json(f"{PLACE} --counters 1 --start 2027-03-03 --replan plan.csv --max-cost 100")
    assert [visit["first_day"] for visit in plan["visits"]] == ["2027-03-09"]


def test_a_count_is_no_recount_if_the_first_was_never_made(loopwise):
    Path("plan.csv").write_text(
        "cell,type,first_day,recount\nr0,tube,2027-03-02,false\nr0,tube,2027-09-07,true\n"
    )
    plan = loopwise.json(f"{PLACE} --counters 1 --start 2027-06-01 --replan plan.csv --max-cost 100")
    assert [(it["first_day"], it["recount"]) for it in plan["visits"]] == [("2027-09-07", False)]


def test_the_days_of_a_count_tell_which_of_a_years_visits_came_back(loopwise):
    Path("plan.csv").write_text(
        "cell,type,first_day,recount\nr0,tube,2027-03-02,false\nr0,tube,2027-07-06,true\n"
    )
    hours = pd.date_range("2027-03-02", periods=48, freq="h")
    pd.DataFrame({"cell": "r0", "time": hours, "count": 100 + hours.hour}).to_csv("back.csv", index=False)
    later = f"{PLACE} --counters 1 --start 2027-09-01 --counts back.csv --replan plan.csv"
    assert loopwise.json(f"{later} --max-cost 100")["changes"]["came_back"] == 1
