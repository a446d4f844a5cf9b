import json
from pathlib import Path

import pandas as pd
import pytest
import shapely

from placement import Constraints
from planner.studies.project import Project, Settings
from planner.studies.storage.project_file import write_project
from roadnet.examples import load_example
from tests.planner.recordings import STATIONS, detector_table, speed_table


@pytest.mark.parametrize(
    ("options", "count", "variance"),
    [
        ("rocade-sud", 8, 6.3340),
        ("rocade-sud --gamma 0.5", 10, 5.2668),
        ("rocade-sud --cost 0.32", 12, 4.5556),
        ("rocade-sud --method optimal", 6, 8.1152),
        ("rocade-sud --method optimal --budget 12", 12, 4.5556),
        ("rocade-sud --method optimal --cost 3 --max-cost 13", 4, 11.6929),
        ("grid --gamma 2", 6, 7.0162),
    ],
)
def test_flags_reach_the_reference_plans(loopwise, options, count, variance):
    plan = loopwise.json(f"place {options}")
    assert (plan["count"], len(plan["sensors"])) == (count, count)
    assert plan["variance"] == pytest.approx(variance, abs=1e-4)
    assert plan["lower_bound"] <= plan["value"]
    assert plan["gap"] == pytest.approx(plan["value"] / plan["lower_bound"] - 1, abs=1e-9)


def test_the_cnir_loops_come_with_their_published_figure(loopwise):
    scored = loopwise.json("score rocade-sud --sensors cnir")
    assert (scored["variance"], scored["total"]) == pytest.approx((48.1247, 65.1247), abs=1e-4)
    assert "3.8161" in " ".join(scored["notes"])


@pytest.mark.parametrize("out", ["plan.csv", "plan.geojson"])
def test_existing_sensors_are_kept_and_free_and_an_export_scores_the_same(loopwise, out):
    plan = loopwise.json(f"place rocade-sud --method robust --existing cnir --budget 4 --out {out}")
    assert (plan["count"], len(plan["existing"]), plan["cost"]) == (21, 17, 4)
    scored = loopwise.json(f"score rocade-sud --sensors {out}")
    assert scored == {**{key: plan[key] for key in scored}, "notes": scored["notes"]}


def test_the_export_says_what_losing_each_site_would_cost(loopwise):
    plan = loopwise.json("place rocade-sud --method optimal --out plan.csv")
    table = pd.read_csv("plan.csv")
    assert list(table)[:7] == ["cell", "name", "group", "lat", "lon", "status", "cost"]
    assert tuple(table.loc[0, ["lat", "lon"]]) == pytest.approx((45.2053, 5.7836), abs=1e-4)
    table[table["group"] != "S01"].to_csv("less.csv", index=False)
    less = loopwise.json("score rocade-sud --sensors less.csv")
    assert table["error_rise_if_lost_vph"][0] == pytest.approx(less["rmse_vph"] - plan["rmse_vph"], abs=1e-3)
    assert table["variance_rise_if_lost"][0] == pytest.approx(less["variance"] - plan["variance"], abs=1e-3)


def test_cells_are_excluded_by_list_or_by_polygon(loopwise):
    Path("closed.csv").write_text("cell\nS01-slow\nS01-fast\n")
    Path("closed.geojson").write_text(shapely.to_geojson(shapely.box(5.77, 45.204, 5.80, 45.21)))
    by_list, by_area = (
        loopwise.json(f"place rocade-sud --exclude closed.{kind}") for kind in ("csv", "geojson")
    )
    assert by_list["sensors"] == by_area["sensors"]
    assert by_list["sensors"][0] == "S02-slow"


@pytest.mark.parametrize("option", ["", "--survive-failure"])
def test_a_robust_budget_of_zero_gives_the_error_with_no_sensor(loopwise, option):
    Path("none.csv").write_text("cell\n")
    plan = loopwise.json(f"place grid --method robust --budget 0 {option}")
    assert plan["sensors"] == []
    assert plan["value"] == pytest.approx(loopwise.json("score grid --sensors none.csv")["rmse_vph"])


def test_lanes_may_be_unpaired(loopwise):
    assert loopwise.json("place rocade-sud --method robust --budget 1 --no-pairing")["count"] == 1


def test_too_few_sensors_have_no_variance_but_still_an_error(loopwise):
    Path("one.csv").write_text("cell\nA0-A1\n")
    scored = loopwise.json("score grid --sensors one.csv")
    assert (scored["variance"], scored["total"]) == (None, None)
    assert scored["unseen_entries"] == ["B0-B1", "C0-C1", "D0-D1"]
    assert scored["rmse_vph"] > 0


def test_a_project_file_brings_its_settings_and_flags_override_them(loopwise):
    project = Project(load_example("grid"), Constraints(budget=5), settings=Settings(method="optimal"))
    write_project(project, "grid.loopwise.json")
    assert loopwise.json("place grid.loopwise.json")["variance"] == pytest.approx(8.2802, abs=1e-4)
    assert loopwise.json("place grid.loopwise.json --budget 4")["variance"] == pytest.approx(
        10.0724, abs=1e-4
    )


def test_speeds_turn_a_history_toward_density(loopwise):
    Path("stations.csv").write_text(STATIONS)
    detector_table().to_csv("counts.csv", index=False)
    speed_table().to_csv("speeds.csv", index=False)
    line = "place stations.csv --method robust --budget 2 --history counts.csv"
    plans = loopwise.json(line), loopwise.json(f"{line} --speeds speeds.csv")
    assert [(plan["count"], "density" in plan["measure"]) for plan in plans] == [(2, False), (2, True)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("place grid --budget 2", "--method robust"),
        ("place grid --budget 0", "--method robust"),
        ("place grid --method optimal --budget 0", "--method robust"),
        ("place grid --out plan.shp", "End the name in .csv, .geojson, .kml or .xlsx"),
        ("place grid --cost -1", "cost"),
        ("place grid --existing cnir", "'cnir' names loops on the Rocade Sud"),
        ("place grid --history counts.csv", "Add --method robust"),
        ("place grid --method robust --speeds speeds.csv", "Add --history"),
        ("place grid --exclude closed.geojson", "has no longitude and latitude"),
        ("score grid --sensors absent.csv", "absent.csv: no such file"),
        ("score grid --sensors mine.csv --out mine.csv", "one of the input files"),
    ],
)
def test_what_cannot_be_done_exits_2_with_the_remedy(loopwise, line, message):
    assert message in loopwise.refusal(line)


def test_a_plan_is_not_written_over_a_table_of_its_network(loopwise):
    loopwise.json("convert grid --out net")
    assert "one of the input files" in loopwise.refusal("place net --out net/cells.csv")
    assert loopwise.json("place net --out net/plan.csv")["count"]


@pytest.mark.slow
@pytest.mark.parametrize(("city", "entries"), [("SiouxFalls", 24), ("Anaheim", 57)])
def test_a_city_gets_an_observable_plan(loopwise, shared_data, city, entries):
    plan = loopwise.json(f"place {json.dumps(str(shared_data / 'networks/tntp' / city))}")
    assert plan["count"] >= entries
    assert plan["lower_bound"] <= plan["total"] == pytest.approx(plan["variance"] + plan["count"])


def test_a_catalogue_is_spent_within_the_money_and_its_plan_reads_back(loopwise):
    Path("types.csv").write_text(
        "type,covers,cost,yearly_cost,error\nloop,direction,10,1,0.02\ncam,junction,22,1,0.03\n"
    )
    asked = "grid --method robust --catalogue types.csv --currency EUR --years 2"
    plan = loopwise.json(f"place {asked} --max-cost 60 --out plan.csv")
    assert (
        plan["cost"]
        == plan["purchase"] + 2 * plan["upkeep"]
        == sum(site["cost"] for site in plan["sites"])
        <= 60
    )
    scored = loopwise.json(f"score {asked} --sensors plan.csv")
    assert (scored["cost"], scored["currency"]) == (plan["cost"], "EUR")
    assert scored["rmse_vph"] == pytest.approx(plan["rmse_vph"])
    assert "Add --method robust" in loopwise.refusal("place grid --catalogue types.csv")


def test_yearly_budgets_alone_are_the_budget(loopwise):
    asked = "place grid --method robust --cost 8000 --yearly-budget 17000 --yearly-budget 8000"
    assert [phase["purchase"] for phase in loopwise.json(asked)["phases"]] == [16_000, 8000]
    assert "Year 2" in loopwise.run(asked).stdout


def test_no_note_is_printed_twice(loopwise):
    notes = loopwise.run("place town --method robust --budget 2").stderr.splitlines()
    assert len(notes) == len(set(notes)) > 2


def test_a_price_that_buys_nothing_claims_nothing(loopwise):
    result = loopwise.run("place rocade-sud --method robust --cost 8000")
    assert "--budget" in result.stderr and "best possible" not in result.stdout


def test_the_volume_method_takes_roads_in_pieces_and_skips_counted_ones(loopwise):
    rows = "".join(f"r{n},{n // 3}a{n % 3},{n // 3}a{(n + 1) % 3},1\n" for n in range(6))
    Path("roads.csv").write_text("cell,from_node,to_node,length_km\n" + rows + "spur,in,0a0,1\n")
    Path("counts.csv").write_text("cell,aadt\nr0,900\nr1,1000\n")
    plan = loopwise.json("place roads.csv --method volume --counts counts.csv --budget 2 --out plan.csv")
    assert plan["count"] == 2 and not {"r0", "r1"} & set(plan["sensors"]) and plan["rmse_vph"] is None
    compared = loopwise.json(
        "compare roads.csv --method volume --counts counts.csv"
        " --sensors plan.csv --sensors counts.csv --out report.html"
    )
    assert (
        compared["plans"][0]["error_percent"] == plan["error_percent"] < compared["plans"][1]["error_percent"]
    )
    assert "--repair" in loopwise.refusal("place roads.csv --method robust --budget 2")


def test_keep_retire_and_add_go_into_one_table_in_site_order_which_reads_back(loopwise):
    Path("must.csv").write_text("cell\nS02-slow\n")
    line = "rocade-sud --method robust --catalogue default"
    plan = loopwise.json(
        f"place {line} --existing cnir --keep 6 --budget 2 --require must.csv --out plan.csv"
    )
    table = pd.read_csv("plan.csv")
    assert table["site"].is_monotonic_increasing and table["reason"].str.endswith(".").all()
    by_status = table.groupby("status")["cell"].agg(set)
    assert (by_status["existing"], by_status["retired"]) == (set(plan["existing"]), set(plan["retired"]))
    assert (len(plan["existing"]), len(plan["retired"])) == (6, 11) and "S02-slow" in by_status["new"]
    assert set(table.loc[table["cost"] > 0, "prices"]) == {"illustrative"}
    table[table["site"] != 1].to_csv("edited.csv", index=False)
    scored = loopwise.json(f"score {line} --sensors edited.csv")
    assert [(it["site"], it["status"], it["cells"]) for it in scored["sites"]] == [
        (it["site"], it["status"], it["cells"]) for it in plan["sites"][1:]
    ]


def test_a_list_can_stand_in_place_of_the_network_s_own_sensors(loopwise):
    Path("cells.csv").write_text("cell,from_node,to_node,existing\na,1,2,yes\nb,2,3,no\nc,3,4,no\n")
    Path("mine.csv").write_text("cell\nc\n")
    line = "place cells.csv --method robust --budget 0 --existing mine.csv"
    assert (loopwise.json(line)["sensors"], loopwise.json(f"{line} --replace-existing")["sensors"]) == (
        ["a", "c"],
        ["c"],
    )
    assert "has none. List them with --existing" in loopwise.refusal("place grid --keep 2")
    assert "--aim bears on the volume method alone" in loopwise.refusal("place grid --aim roads")
