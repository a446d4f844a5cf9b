from pathlib import Path

import pandas as pd
import pytest

from tests.planner.recordings import STATIONS, detector_table, speed_table


def test_the_figures_are_those_of_score_and_the_report_says_the_finding(loopwise):
    plan = loopwise.json("place rocade-sud --method robust --existing cnir --budget 4 --out more.csv")
    compared = loopwise.json(
        "compare rocade-sud --sensors cnir --sensors more.csv --no-replay --out report.html"
    )
    assert [row["name"] for row in compared["plans"]] == ["CNIR loops (approximate positions)", "more"]
    assert compared["plans"][1]["rmse_vph"] == plan["rmse_vph"]
    assert [row["cost"] for row in compared["plans"]] == [0, 4]
    assert "keeps 17 sensors, removes 0, adds 4 at a cost of 4, and lowers" in compared["finding"]
    report = Path("report.html").read_text(encoding="utf-8")
    assert compared["finding"] in report
    assert "48.12 (published: 3.8161)" in report


def test_replays_are_scored_where_no_plan_has_a_sensor(loopwise):
    Path("stations.csv").write_text(STATIONS)
    detector_table().to_csv("detectors.csv", index=False)
    speed_table().to_csv("speeds.csv", index=False)
    stations = list(detector_table()["cell"].unique())
    Path("a.csv").write_text(f"cell\n{stations[0]}\n{stations[4]}\n")
    Path("b.csv").write_text(f"cell\n{stations[1]}\n")
    day = "stations.csv --detectors detectors.csv --speeds speeds.csv --from 2025-01-07"
    compared = loopwise.json(f"compare {day} --sensors a.csv --sensors b.csv")

    loopwise.json(f"replay {day} --sensors b.csv --out estimates.csv")
    both = pd.read_csv("estimates.csv", parse_dates=["time"]).merge(detector_table(), on=["time", "cell"])
    both = both[both["cell"].isin([stations[at] for at in (2, 3, 5)]) & both["time"].dt.hour.between(7, 18)]
    expected = (both["density_vpkm_x"] - both["density_vpkm_y"]).abs().mean()
    assert compared["plans"][1]["density_error"]["mean"] == pytest.approx(expected, abs=0.01)


def test_one_plan_is_no_comparison(loopwise):
    assert "two plans or more" in loopwise.refusal("compare rocade-sud --sensors cnir")
