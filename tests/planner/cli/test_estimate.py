import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from loopwise import AnnualReturn, by_attribute, read_network
from planner.cli import commands
from planner.tasks.estimate import EstimateRequest, estimate
from roadnet import load_example, read_counts
from roadnet.examples import example_count_files

PIECES = """cell,from_node,to_node,length_km,road_class,name,geometry
007,1,2,2,primary,=High St,"LINESTRING (5.70 45.1, 5.71 45.1)"
b,2,3,1,primary,=High St,"LINESTRING (5.71 45.1, 5.72 45.1)"
loop,8,8,0.5,residential,,
"""


@pytest.fixture
def pieces(loopwise):
    Path("roads.csv").write_text(PIECES)
    Path("counts.csv").write_text("cell,aadt\n007,12000\n")
    return loopwise


def test_roads_in_pieces_get_a_table(pieces):
    found = pieces.json("estimate roads.csv --counts counts.csv --out volumes.csv")
    table = pd.read_csv("volumes.csv", dtype={"cell": str})
    assert list(table)[:5] == ["cell", "aadt", "aadt_low", "aadt_high", "source"]
    assert table.loc[0, ["cell", "aadt", "source"]].tolist() == ["007", 12000, "counted"]
    assert table["source"][1:].tolist() == ["estimated"] * 2
    assert (found["cells"], found["counted"], found["check"]) == (3, 1, None)
    assert found["vehicle_km_per_day"] == pytest.approx(table["aadt_mean"] @ [2, 1, 0.5], rel=1e-3)
    assert found["vehicle_km_low"] < found["vehicle_km_per_day"] < found["vehicle_km_high"]
    assert "'=High St" in Path("volumes.csv").read_text()


def test_geojson_has_the_lines(pieces):
    assert "too few counts" in pieces.run("estimate roads.csv --out volumes.geojson").stdout
    features = json.loads(Path("volumes.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == [[5.7, 45.1], [5.71, 45.1]]
    assert (features[2]["geometry"], features[2]["properties"]["source"]) == (None, "estimated")


def test_a_forecast_is_a_hint(pieces):
    Path("model.csv").write_text("cell,aadt\nloop,9000\n")
    plain, hinted = (pieces.json(f"estimate roads.csv {more}") for more in ("", "--volumes model.csv"))
    assert hinted["vehicle_km_by_class"]["residential"] > 3 * plain["vehicle_km_by_class"]["residential"]


def test_the_town_checks_itself_and_lists_a_slip(loopwise):
    cell = load_example("town").cells[100]
    Path("slip.csv").write_text(f"cell,aadt\n{cell},190000\n")
    files = " ".join(f"--counts {path}" for path in [*example_count_files("town"), "slip.csv"])
    check = loopwise.json(f"estimate town {files} --check check.csv")["check"]
    assert check["error_percent"] < check["class_error_percent"]
    assert check["disagreeing"][0]["cell"] == cell
    assert len(pd.read_csv("check.csv")) == check["sites"]
    assert "190,000" in loopwise.run(f"estimate town {files}").stdout


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--out counts.csv", "one of the input files"),
        ("--out volumes.shp", "End the name in .csv or .geojson"),
        ("--volumes absent.csv", "absent.csv"),
    ],
)
def test_refusals(pieces, more, message):
    assert message in pieces.refusal(f"estimate roads.csv --counts counts.csv {more}")


def test_counts_for_another_city_are_refused(pieces):
    Path("far.csv").write_text("lat,lon,aadt\n52.5,13.4,5000\n")
    assert "far.csv, row 2" in pieces.refusal("estimate roads.csv --counts far.csv")


def test_equal_requests_share_one_fit():
    def request(**more):
        return EstimateRequest(load_example("town"), read_counts(example_count_files("town")[0]), **more)

    assert estimate(request()) is estimate(request())
    assert request() != request(year=2030) != request(forecast=load_example("town").length_km)


@pytest.mark.slow
def test_a_backtest_is_in_the_json_and_the_report(tmp_path):
    report = tmp_path / "report.html"
    line = ["place", "town", "--method", "volume", "--budget", "4", "--backtest", "--json"]
    counts = [word for file in example_count_files("town") for word in ("--counts", str(file))]
    found = json.loads(CliRunner().invoke(commands, [*line, *counts, "--out", str(report)]).stdout)[
        "backtest"
    ]
    for way in ("plan", "random", "busiest"):
        assert found[way] == pytest.approx(np.mean(found["draws"][way]))
        assert f"{found[way]:.1f}%" in report.read_text()


def test_a_backtest_needs_counts_and_the_volume_method():
    line = ["place", "grid", "--budget", "2", "--backtest", "--json"]
    assert json.loads(CliRunner().invoke(commands, [*line, "--method", "volume"]).stdout)["backtest"] is None
    assert "--backtest bears on the volume method alone" in CliRunner().invoke(commands, line).stderr


def test_peak_hours_are_worked_out_only_for_a_file(loopwise):
    for flags, wanted in (("", False), ("--out volumes.csv", True)):
        warnings = loopwise.json(f"estimate town {flags}")["warnings"]
        assert any(note.startswith("Peak hours") for note in warnings) == wanted


@pytest.mark.parametrize("name", ["volumes.geojson", "volumes.gpkg"])
def test_exported_estimates_do_not_come_back_as_counts(loopwise, name):
    loopwise.json(f"estimate town --out {name}")
    loopwise.json("estimate town --out first.csv")
    loopwise.json(f"convert {name} --out again")
    again = pd.read_csv("again/cells.csv")
    assert again["counted_aadt"].isna().all()
    assert sorted(again["forecast_aadt"]) == sorted(pd.read_csv("first.csv")["aadt"])


def test_a_column_named_like_another_total_replaces_none(loopwise):
    Path("roads.csv").write_text(
        "cell,from_node,to_node,road_class,District\n"
        "a,1,2,primary,North\nb,2,3,primary,South\nc,2,4,primary,South\n"
    )
    network = read_network("roads.csv")
    column = by_attribute(network, "District")
    figures = AnnualReturn(
        estimate(EstimateRequest(network)), breakdowns=(column, replace(column, title="Road class"), column)
    )
    assert list(figures.totals) == ["Road class", "District", "Road class (2)"]
    assert list(figures.totals["Road class"]["group"]) == ["primary", "All roads"]


def test_the_doubt_in_ten_years_growth_does_not_average_out(loopwise):
    cells = [f"r{n},{n}a,{n}b,primary" for n in range(100)]
    Path("roads.csv").write_text("\n".join(["cell,from_node,to_node,road_class", *cells]))
    Path("counts.csv").write_text(
        "\n".join(["cell,aadt,year", *(f"r{n},{5000 + n},2015" for n in range(100))])
    )

    def deviation(year):
        found = loopwise.json(f"estimate roads.csv --counts counts.csv --year {year}")
        return np.log(found["vehicle_km_high"] / found["vehicle_km_low"]) / (2 * 1.645)

    # Ten years of a trend of 1.5%, and ten steps of 3%.
    assert deviation(2025) == pytest.approx(np.hypot(10 * 0.015, np.sqrt(10) * 0.03), rel=0.03)
    assert deviation(2015) < 0.01


@pytest.mark.parametrize("fresh", [0, 1])
def test_old_counts_give_the_same_volumes_with_wider_bands(loopwise, fresh):
    cells = [f"r{n},{n}a,{n}b,primary" for n in range(80)]
    Path("roads.csv").write_text("\n".join(["cell,from_node,to_node,road_class", *cells]))
    aadt = 5000 * np.exp(0.3 * np.random.default_rng(0).normal(size=60))

    def uncounted(year):
        rows = (f"r{n},{aadt[n]:.0f},{2025 if n < fresh else year}" for n in range(60))
        Path("counts.csv").write_text("\n".join(["cell,aadt,year", *rows]))
        loopwise.json("estimate roads.csv --counts counts.csv --year 2025 --out volumes.csv")
        table = pd.read_csv("volumes.csv").query("source == 'estimated'")
        return table["aadt"].to_numpy(), (np.log(table["aadt_high"] / table["aadt"]) / 1.645).to_numpy()

    (now, deviation), (then, aged_deviation) = uncounted(2025), uncounted(2015)
    assert then == pytest.approx(now, rel=0.005)
    # Ten years of a trend of 1.5%, and ten steps of 3% for the area and 2.5% for the road.
    added = (10 * 0.015) ** 2 + 10 * 0.03**2 + 10 * 0.025**2
    assert aged_deviation == pytest.approx(np.sqrt(deviation**2 + added), rel=0.02)
