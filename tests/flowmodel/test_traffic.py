import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

from flowmodel import DAY_HOURS, estimate_volumes, flow_model, with_likely_traffic
from loopwise import read_network
from placement import (
    Constraints,
    busiest_roads,
    estimate_flows,
    place_optimal,
    place_robust,
    place_virtual_variance,
    score,
)
from planner.cli import commands
from reconstruction import PaperObserver, Slot
from reconstruction.paper.diagram import default_diagrams
from reconstruction.simulation import simulate
from roadnet import (
    Section,
    assumptions,
    build_corridor,
    build_network,
    cell_table,
    expected_flows,
    find_faults,
    load_example,
    repair,
)
from roadnet.counts import Counts
from roadnet.editing import set_attributes, set_ratios
from roadnet.examples import PAPER_EXAMPLES
from roadnet.flows import free_flow_speeds

TOWN = load_example("town")
FORK = int(np.flatnonzero((np.diff(TOWN.splitting_ratios.indptr) == 3) & (TOWN.road_class == "primary"))[0])
ARMS = TOWN.splitting_ratios[[FORK]].indices


def counts_of(aadt):
    return Counts(
        sites=np.array(list(aadt), dtype=object),
        cells=tuple((cell,) for cell in aadt),
        aadt=np.array(list(aadt.values()), dtype=float),
        relative_error=np.full(len(aadt), 0.03),
        source=np.full(len(aadt), "counted", dtype=object),
    )


def flows(network, *data):
    return expected_flows(with_likely_traffic(network, *data))


def test_a_town_gets_sound_traffic_that_agrees_with_its_volumes():
    town = with_likely_traffic(TOWN)
    flow = expected_flows(town)
    assert not find_faults(town)
    assert np.array_equal(town.splitting_ratios.indices, TOWN.splitting_ratios.indices)
    assert np.percentile(np.abs(np.log(DAY_HOURS * flow / estimate_volumes(TOWN).aadt)), 90) < 0.25
    assert np.median(flow[TOWN.road_class == "primary"]) > 4 * np.median(
        flow[TOWN.road_class == "residential"]
    )
    assert town.inflow_vph[town.entries].sum() < 0.8 * np.nansum(town.inflow_vph)


def test_derived_traffic_is_no_evidence_of_the_volumes():
    assert estimate_volumes(with_likely_traffic(TOWN)).aadt == pytest.approx(estimate_volumes(TOWN).aadt)


def test_what_is_derived_says_so():
    assert "derived from likely trips and no counts" in " ".join(assumptions(with_likely_traffic(TOWN)))
    assert "100% of the traffic rests on inflows or turns that nobody measured" in " ".join(
        flow_model(TOWN).assumptions
    )


def test_flows_meet_the_counts_and_lean_to_a_forecast():
    cells = np.arange(0, len(TOWN), 40)
    aadt = DAY_HOURS * flows(TOWN)[cells] * np.resize([0.6, 1.5, 1], len(cells))
    counts = counts_of(dict(zip(TOWN.cells[cells], aadt, strict=True)))
    assert DAY_HOURS * flow_model(TOWN, counts=counts).mean_vph[cells] == pytest.approx(aadt, rel=0.03)
    assert f"{len(cells)} counts" in " ".join(place_robust(TOWN, Constraints(budget=1), counts=counts).notes)
    assert flows(TOWN, None, 3 * DAY_HOURS * flows(TOWN)).sum() > 2 * flows(TOWN).sum()


def test_the_networks_own_volume_field_is_heeded():
    bypass = TOWN.names == "Northern Bypass"
    town = replace(TOWN, counted_aadt=np.where(bypass, 60_000, np.nan))
    assert DAY_HOURS * flows(town)[bypass] == pytest.approx(60_000, rel=0.1)
    assert "likely trips and 1 count." in " ".join(flow_model(town).notes)


def test_it_is_cached_and_idempotent():
    counts = counts_of({TOWN.cells[FORK]: 4000})
    guessed, fitted = with_likely_traffic(TOWN), with_likely_traffic(TOWN, counts)
    assert with_likely_traffic(TOWN) is with_likely_traffic(guessed) is guessed
    assert with_likely_traffic(fitted) is with_likely_traffic(fitted, counts) is fitted
    assert flows(replace(guessed), counts) == pytest.approx(expected_flows(fitted))


@pytest.mark.parametrize("name", PAPER_EXAMPLES)
def test_the_papers_networks_are_left_alone(name):
    assert with_likely_traffic(load_example(name)) is load_example(name)


def test_a_count_that_the_files_own_flows_overrule_is_named():
    model = flow_model(load_example("grid"), counts=counts_of({"A0-A1": 600 * DAY_HOURS, "A1-A2": 20_000}))
    assert model.mean_vph[0] == 600
    assert "away from the counts at 'A1-A2'." in " ".join(model.notes)


def test_a_corridor_has_only_its_guessed_inflow_fitted():
    corridor = build_corridor([Section(off_ramp_share=0.25), Section()])
    assert with_likely_traffic(corridor) is corridor
    fitted = flows(corridor, counts_of({"S02": 1500 * DAY_HOURS}))
    assert fitted == pytest.approx([2000, 500, 1500], rel=0.02)


@pytest.mark.parametrize(
    "turns", [{"ratio": [0.2, 0.8, 0]}, {"count": [10, 60, 30]}, {"ratio": [0.7, np.nan, np.nan]}]
)
def test_given_inflows_and_turns_stay(turns):
    cells, entry = cell_table(TOWN), TOWN.entries[0]
    cells.loc[entry + 1, "inflow_vph"] = 333
    town = build_network(
        cells, pd.DataFrame({"from_cell": TOWN.cells[FORK], "to_cell": TOWN.cells[ARMS], **turns})
    )
    derived = with_likely_traffic(town, counts_of({TOWN.cells[ARMS[0]]: 9000}))
    assert not find_faults(derived) and derived.derived.sum() == len(town) - 1
    assert expected_flows(derived)[entry] == pytest.approx(333)
    assert np.array_equal(derived.splitting_ratios[[FORK]].data, town.splitting_ratios[[FORK]].data)


def test_with_every_inflow_given_only_the_turns_are_derived():
    town = set_attributes(TOWN, {cell: {"inflow_vph": 100} for cell in TOWN.cells[TOWN.entries]})
    flow, side_streets = flows(town), TOWN.road_class == "residential"
    assert flow[town.exits].sum() == pytest.approx(100 * len(town.entries))
    assert flow[side_streets].sum() < 0.7 * expected_flows(town)[side_streets].sum()


def test_an_edit_of_derived_traffic_is_kept_when_counts_come():
    shares = dict(zip(TOWN.cells[ARMS], [0.5, 0.3, 0.2], strict=True))
    edited = set_ratios(with_likely_traffic(TOWN), {TOWN.cells[FORK]: shares})
    fitted = with_likely_traffic(edited, counts_of({TOWN.cells[FORK]: 4000}))
    assert fitted.splitting_ratios[[FORK]].data == pytest.approx([0.5, 0.3, 0.2])


def test_convert_writes_what_the_solvers_see(tmp_path):
    for source, out in (("town", "once"), (tmp_path / "once", "twice")):
        assert (
            CliRunner().invoke(commands, ["convert", str(source), "--out", str(tmp_path / out)]).exit_code
            == 0
        )
    cells, turns = (pd.read_csv(tmp_path / "once" / name) for name in ("cells.csv", "turns.csv"))
    conservation = np.eye(len(cells))
    conservation[TOWN.positions(turns["to_cell"]), TOWN.positions(turns["from_cell"])] -= turns["ratio"]
    assert np.linalg.solve(conservation, cells["inflow_vph"].fillna(0)) == pytest.approx(flows(TOWN))
    assert set(turns["source"]) == {"assumed"} and cells["derived"].all()
    for name in ("cells.csv", "turns.csv"):
        assert (tmp_path / "once" / name).read_text() == (tmp_path / "twice" / name).read_text()


def test_the_papers_model_and_the_baselines_stand_on_it():
    flow, sensors = flows(TOWN), TOWN.cells[TOWN.entries]
    assert score(TOWN, sensors).variance == score(with_likely_traffic(TOWN), sensors).variance
    readings = dict(zip(sensors, 2 * flow[TOWN.entries], strict=True))
    assert estimate_flows(TOWN, readings) == pytest.approx(2 * flow)
    assert list(busiest_roads(TOWN, Constraints(budget=1))) == [TOWN.cells[flow.argmax()]]


def test_the_papers_model_takes_a_network_with_no_entry():
    ring = {"cell": ["there", "back"], "from_node": ["A", "B"], "to_node": ["B", "A"]}
    turns = pd.DataFrame({"from_cell": ["there", "back"], "to_cell": ["back", "there"], "ratio": 0.5})
    network = build_network(pd.DataFrame(ring).assign(inflow_vph=[300, 0], ending_share=0.5), turns)
    assert place_optimal(network).sensors == ("there",)
    # The paper's heuristic also takes the other cell: Vp falls from 1.25 to 1, at a cost of 1.
    assert place_virtual_variance(network).value == pytest.approx(3)
    assert estimate_flows(network, {"there": 40}) == pytest.approx([40, 20])


def test_the_papers_observer_holds_a_steady_town_steady():
    flow, diagrams = 0.5 * flows(TOWN), default_diagrams(TOWN)
    observer = PaperObserver(TOWN, diagrams, slot_hours=1 / 12)
    seen = np.where(np.arange(len(TOWN)) % 30, np.nan, flow)
    speed = free_flow_speeds(TOWN)
    estimate = observer.step(
        Slot(
            time=np.datetime64("2025-01-01T12:00"), flow_vph=seen, density_vpkm=seen / speed, speed_kmh=speed
        )
    )
    assert estimate.flow_vph == pytest.approx(flow, rel=1e-4)
    assert estimate.density_vpkm == pytest.approx(flow / speed, rel=1e-3)


def test_a_simulated_town_carries_it_and_flows_freely_at_night():
    truth = simulate(TOWN, days=2, ratio_error=0.1).truth
    night, noon = 27 * 12, 36 * 12
    assert (truth.flow_vph[night] > 0.6 * free_flow_speeds(TOWN) * truth.density_vpkm[night]).all()
    assert np.median(truth.flow_vph[noon] / flows(TOWN)) == pytest.approx(0.85, rel=0.1)


def test_cambridge_keeps_its_traffic_and_its_sensors_on_the_main_roads(shared_data):
    file = shared_data / "networks/geojson/cambridge_ma/TRANS_Centerlines.geojson"
    streets = json.loads(file.read_text())["features"]
    city = repair(read_network(file))[0]
    lines = shapely.STRtree([shapely.geometry.shape(street["geometry"]) for street in streets])
    nearest = lines.nearest(shapely.line_interpolate_point(city.geometry, 0.5, normalized=True))
    rank = np.array([street["properties"].get("MajorRoad") or 0 for street in streets])[nearest]
    flow = flows(city)
    assert np.median(flow[rank == 1]) >= 4 * np.median(flow[rank == 0])
    assert np.percentile(flow[rank == 0], 99) < 1200
    assert np.count_nonzero(rank[city.positions(place_robust(city, Constraints(budget=20)).sensors)]) >= 17
