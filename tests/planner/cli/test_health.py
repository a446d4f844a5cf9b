from pathlib import Path

import pandas as pd
import pytest

from tests.flowmodel.health.city import DATES, during, scaled, stations

CITY = stations("ABCD", dates=DATES[:70])
SPOILT = scaled(scaled(CITY, "A", 0.5, "2023-03-09"), "B", 1.5, "2023-02-06", "2023-02-15")


def save(slots, path="hours.csv"):
    slots[["site", "time", "count"]].round({"count": 0}).to_csv(path, index=False)


def told(result):
    return [(fault["site"], fault["kind"], fault["first_day"]) for fault in result["faults"]]


def test_the_faults_are_saved_and_only_strict_fails_on_them(loopwise):
    save(SPOILT)
    run = loopwise.run("health hours.csv --out faults.csv")
    assert run.exit_code == 0 and "2 faults at 2 of 4 stations. 1 is still faulty" in run.stdout
    assert pd.read_csv("faults.csv").iloc[:, :5].to_numpy().tolist() == [
        ["A", "2023-03-09", "2023-03-12", "low", pytest.approx(0.5, abs=0.04)],
        ["B", "2023-02-06", "2023-02-15", "high", pytest.approx(1.5, abs=0.08)],
    ]
    assert loopwise.run("health hours.csv --strict").exit_code == 1
    assert (
        loopwise.run("health hours.csv --strict --trust A --trust B@2023-02-10 --out faults.csv").exit_code
        == 0
    )
    assert pd.read_csv("faults.csv", parse_dates=["first_day", "last_day"]).empty


def test_a_daily_run_on_a_folder_hears_of_each_fault_once(loopwise):
    Path("days").mkdir()
    save(SPOILT[SPOILT["time"] < "2023-03-09"], "days/earlier.csv")
    news = []
    for day in ("2023-03-09", "2023-03-10", "2023-03-11", "2023-03-12"):
        save(
            SPOILT[during(SPOILT, list("ABCD" if day < "2023-03-12" else "ABC"), day, day)], f"days/{day}.csv"
        )
        news.append(told(loopwise.json(f"health days --since {day}")))
    assert news == [[], [], [("A", "low", "2023-03-09")], [("D", "silent", "2023-03-12")]]
    no_file = told(loopwise.json("health days --since 2023-03-13"))
    assert no_file == [(site, "silent", "2023-03-13") for site in "ABC"]


def test_the_example_has_the_faults_that_its_page_shows_unless_a_file_has_its_name(loopwise):
    run = loopwise.run("health stations")
    assert "7 faults at 7 of 16 stations. 3 are still faulty" in run.stdout and "simulated" in run.stderr
    Path("stations").mkdir()
    save(SPOILT, "stations/hours.csv")
    assert loopwise.json("health stations")["sites"] == 4


def test_a_stuck_loop_is_found_in_detector_readings(loopwise):
    Path("cells.csv").write_text("cell,from_node,to_node,lanes\na,1,2,2\nb,2,3,2\n")
    times = pd.date_range("2024-04-22 07:00", periods=48, freq="5min")
    rows = pd.DataFrame(
        [(cell, time, 1500 + at * 7 % 90) for cell in "ab" for at, time in enumerate(times)],
        columns=["cell", "time", "flow_vph"],
    )
    rows.loc[70:85, "flow_vph"] = 1234
    rows.to_csv("loops.csv", index=False)
    assert told(loopwise.json("health loops.csv --loops --network cells.csv")) == [
        ("b", "stuck", "2024-04-22")
    ]


def test_counts_and_estimate_leave_a_fault_out_unless_it_is_trusted(loopwise):
    save(SPOILT)
    aside = loopwise.json("counts hours.csv --trust B")["set_aside"]
    assert {(day["site"], day["reason"]) for day in aside} == {("A", "low")}
    Path("cells.csv").write_text("cell,from_node,to_node\nA,1,2\nB,3,4\nC,5,6\nD,7,8\n")
    Path("hours.csv").write_text(Path("hours.csv").read_text().replace("site", "cell"))
    assert "Warning: 'B' counted" in loopwise.run("estimate cells.csv --counts hours.csv").stderr
    assert "Warning: 'A' counted" in loopwise.run("estimate cells.csv --counts hours.csv --trust B").stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("hours.csv --since 03/02/2023", "year first"),
        ("hours.csv --since 2032-03-02", "over a year before"),
        ("hours.csv --trust Z", "no station 'Z'"),
        ("hours.csv --out faults.xlsx", "End the name in .csv"),
        ("hours.csv --loops", "Add --network"),
        (". --out faults.csv", "another folder"),
        ("annual.csv", "only annual averages"),
    ],
)
def test_what_cannot_be_checked_is_refused(loopwise, line, cause):
    save(CITY.head(48))
    Path("annual.csv").write_text("site,aadt\nA,1200\n")
    assert cause in loopwise.refusal(f"health {line}")
