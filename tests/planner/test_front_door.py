"""A script gets from `import loopwise` alone what the commands give."""

import doctest
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import loopwise
from planner.cli import commands
from roadnet.examples import example_count_files
from tests.planner.recordings import STATIONS, detector_table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def by_command(line, out):
    result = CliRunner().invoke(commands, [*line.split(), "--out", out], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return Path(out).read_text(encoding="utf-8")


def test_the_example_runs():
    found = doctest.testmod(loopwise)
    assert found.attempted and not found.failed


def test_every_name_loads_and_no_other():
    assert [name for name in loopwise.__all__ if getattr(loopwise, name) is None] == []
    assert set(dir(loopwise)) == set(loopwise.__all__)
    assert not hasattr(loopwise, "plase") and loopwise.__version__[0].isdigit()


def test_a_name_loads_only_its_own_part():
    probe = "import sys, loopwise; loopwise.read_counts; print({'planner', 'placement'} & sys.modules.keys())"
    root = Path(loopwise.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", probe], text=True, cwd=root).strip() == "set()"


def test_a_script_converts_plans_scores_and_compares():
    grid = loopwise.open_project("grid")
    loopwise.write_network(grid, "mine.geojson")
    assert Path("mine.geojson").read_text("utf-8") == by_command("convert grid", "grid.geojson")

    request = loopwise.PlaceRequest.of(replace(grid, settings=loopwise.Settings(method="robust")))
    for budget in (2, 4):
        loopwise.write_plan(loopwise.place(request.within(budget=budget)), f"{budget}.csv")
    assert Path("4.csv").read_text("utf-8") == by_command("place grid --method robust --budget 4", "plan.csv")

    few, more = (loopwise.open_sensor_list(f"{budget}.csv", grid) for budget in (2, 4))
    loopwise.write_plan(loopwise.score(request, few), "mine.csv")
    scored = by_command("score grid --method robust --sensors 2.csv", "scored.csv")
    assert Path("mine.csv").read_text("utf-8") == scored

    loopwise.write_report(loopwise.compare(loopwise.CompareRequest(request, (few, more))), "mine.html")
    report = by_command("compare grid --method robust --sensors 2.csv --sensors 4.csv --no-replay", "r.html")
    assert Path("mine.html").read_text("utf-8").partition("</header>")[0] in report


def test_a_script_averages_counts_and_writes_the_return():
    files = example_count_files("town")
    loopwise.write_csv(loopwise.site_averages(loopwise.read_counts(files)).table, "mine.csv")
    CliRunner().invoke(commands, ["counts", *map(str, files), "--out", "sites.csv"])
    assert Path("mine.csv").read_bytes() == Path("sites.csv").read_bytes()

    estimate = loopwise.estimate(loopwise.EstimateRequest.of(loopwise.open_project("town")))
    loopwise.write_return(loopwise.AnnualReturn(estimate), "mine.csv")
    assert Path("mine.csv").read_text("utf-8") == by_command("estimate town", "volumes.csv")


def test_a_script_replays_a_recorded_day():
    Path("stations.csv").write_text(STATIONS)
    detector_table().to_csv("loops.csv", index=False)
    corridor = loopwise.open_project("stations.csv")
    recording = loopwise.Recording(loopwise.Source(Path("loops.csv")))
    day = loopwise.open_day(corridor.network, loopwise.DayRequest(recording=recording, survey=True))
    loopwise.write_csv(loopwise.ReplayRequest.of(corridor, day, None).run().estimates.table(), "mine.csv")
    by_command("replay stations.csv --detectors loops.csv", "estimates.csv")
    pd.testing.assert_frame_equal(pd.read_csv("mine.csv"), pd.read_csv("estimates.csv"), atol=1e-3)
