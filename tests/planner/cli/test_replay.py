import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from planner.cli import commands
from tests.planner.recordings import SENSORS, STATIONS, detector_table, speed_table

RECORDED = "stations.csv --detectors detectors.csv --speeds speeds.csv --sensors sensors.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stations.csv").write_text(STATIONS)
    Path("sensors.csv").write_text("\n".join(["cell", *SENSORS]))
    detector_table().to_csv("detectors.csv", index=False)
    speed_table().to_csv("speeds.csv", index=False)


def replay(words):
    return CliRunner().invoke(commands, ["replay", *words.split()])


def test_the_json_errors_are_those_of_the_written_estimates():
    report = json.loads(replay(f"{RECORDED} --from 2025-01-07 --out estimates.csv --json").stdout)
    estimates = pd.read_csv("estimates.csv", parse_dates=["time"])
    assert list(estimates) == [
        "time",
        "cell",
        "flow_vph",
        "density_vpkm",
        "density_low",
        "density_high",
        "speed_kmh",
        "source",
    ]
    assert ((estimates["source"] == "measured") == estimates["cell"].isin(SENSORS)).all()
    assert len(estimates) == 144 * 6
    both = estimates.merge(detector_table(), on=["time", "cell"])
    both = both[~both["cell"].isin(SENSORS) & both["time"].dt.hour.between(7, 18)]
    misses = (both["density_vpkm_x"] - both["density_vpkm_y"]).abs()
    expected = [misses.mean(), *np.percentile(misses, [75, 90, 95])]
    assert report["method"] == "fused"
    assert [report["density_error"][key] for key in ("mean", "p75", "p90", "p95")] == pytest.approx(
        expected, abs=0.01
    )


def test_without_truth_the_errors_are_null():
    report = json.loads(replay("stations.csv --detectors detectors.csv --method paper --json").stdout)
    assert report["density_error"] is None and report["flow_error"] is None


def test_a_dead_loop_is_listed_and_the_replay_goes_on():
    table = detector_table()
    table.loc[(table["cell"] == "c3") & (table["time"] >= "2025-01-07"), ["flow_vph", "density_vpkm"]] = 0
    table.to_csv("detectors.csv", index=False)
    done = replay(f"{RECORDED} --from 2025-01-07T00:00 --method paper --gain 0.5 --json")
    report = json.loads(done.stdout)
    assert "c3: dead" in done.stderr
    assert [issue["cell"] for issue in report["health"]] == ["c3"]
    assert report["gain"] == 0.5
    assert report["flow_error"]["mean"] < 300


def test_a_simulated_day_is_labelled_and_scored():
    done = replay("stations.csv --method paper --from 2025-01-07T18:00")
    assert "1,440 slots of 15 s (simulated)" in done.stdout
    assert "Oracle" in done.stdout and "Interpolation" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{RECORDED} --from 07/01/2025", "Write the year first"),
        (f"{RECORDED} --from 2030-01-01", "nothing to replay"),
        (f"{RECORDED} --gain 2", "gain of 2"),
        (f"{RECORDED} --out detectors.csv", "one of the input files"),
        (f"{RECORDED} --out estimates.xlsx", "plain CSV"),
        ("missing.csv --out report.html", "`loopwise compare` writes a report"),
        ("stations.csv --speeds speeds.csv", "needs --detectors"),
        ("stations.csv --detectors missing.csv", "missing.csv"),
        ("grid --detectors detectors.csv", "is a cell of Grid"),
        ("grid --seed -1", "seed of zero or more"),
    ],
)
def test_bad_input_exits_2_with_one_message(words, message):
    done = replay(f"{words} --json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_after_the_fact_is_off_unless_asked_for_and_is_labelled():
    assert not json.loads(replay(f"{RECORDED} --json").stdout)["after_the_fact"]
    assert json.loads(replay(f"{RECORDED} --after-the-fact --json").stdout)["after_the_fact"]
    assert "Fused estimator, after the fact" in replay(f"{RECORDED} --after-the-fact").stdout


def test_a_catalogue_leaves_out_temporary_counts_and_gives_a_junction_its_cells():
    Path("types.csv").write_text("type,covers,cost,days\ncamera,junction,9,\ntube,direction,1,2\n")
    Path("typed.csv").write_text("cell,type\nB2-B3,camera\nA1-A2,tube\n")
    typed, bare = (
        json.loads(replay(f"grid --sensors typed.csv --method paper --json {words}").stdout)
        for words in ("--catalogue types.csv", "")
    )
    assert "A1-A2" not in typed["sensors"] and {"B2-B3"} < set(typed["sensors"])
    assert set(bare["sensors"]) == {"A1-A2", "B2-B3"}
    assert any("no catalogue" in note for note in bare["notes"])


def test_congestion_is_reported_for_the_route_asked_for():
    words = f"{RECORDED} --from 2025-01-07 --route c1 c4 --travel-times trips.csv"
    report, trips = json.loads(replay(f"{words} --json").stdout), pd.read_csv("trips.csv")
    timed = report["travel_time"]
    assert timed["route"] == ["c1", "c2", "c3", "c4"] and timed["length_km"] == pytest.approx(4)
    assert timed["p95_minutes"] == pytest.approx(trips["minutes"].quantile(0.95), abs=0.01)
    assert timed["by_departure"][0]["departure"] == "00:00"
    worst = report["bottlenecks"][0]
    assert worst["start"] < worst["end"] and 0 < worst["delay_vehicle_hours"] < report["delay_vehicle_hours"]
    printed = replay(words).stdout
    assert "c1 to c4, 4 km" in printed and worst["start"][:16].replace("T", " ") in printed
    printed = replay(f"{words} --miles").stdout
    assert "c1 to c4, 2.5 mi" in printed and "km" not in printed
    assert f" {report['density_error']['mean'] * 1.609344:.1f} " in printed


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--route c1 c9", "--route"),
        ("--route c4 c1 --out e.csv", "No road leads from 'c4' to 'c1'"),
        ("--travel-times trips.xlsx", "End the name in .csv"),
        ("--travel-times e.csv --out e.csv", "a file of its own"),
        ("--travel-times speeds.csv", "--travel-times speeds.csv: that is one of the input files"),
    ],
)
def test_a_wrong_route_or_file_for_it_is_refused(words, said):
    done = replay(f"{RECORDED} {words}")
    assert done.exit_code == 2 and said in done.stderr and not Path("e.csv").exists()


def test_hours_with_probe_speeds_but_no_detector_row_are_estimated():
    table = detector_table()
    table.query("time < '2025-01-07 05:00'").to_csv("detectors.csv", index=False)
    done = replay(f"{RECORDED} --from 2025-01-07 --out estimates.csv")
    assert "Warning: The sensors were silent near every cell" in done.stderr
    evening = pd.read_csv("estimates.csv", parse_dates=["time"]).query("time.dt.hour == 17")
    true = table.query("time >= '2025-01-07' and time.dt.hour == 17")
    assert len(evening) == len(true) and set(evening["source"]) == {"estimated"}
    assert evening["flow_vph"].mean() == pytest.approx(true["flow_vph"].mean(), rel=0.1)
