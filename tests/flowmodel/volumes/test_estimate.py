import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowmodel import DAY_HOURS, estimate_volumes
from loopwise import read_network
from roadnet import (
    InputError,
    build_network,
    cell_table,
    expand_lanes,
    expected_flows,
    load_example,
)
from tests.flowmodel.simulated_towns import simulated_town
from tests.flowmodel.towns import counts_of, survey, town
from tests.roadnet.matching import streets
from tests.roadnet.networks import network_of, tangle

TOWN = town(through=True)
EAST, WEST, FARTHER, FAR_OFF = "1.1>2.1", "2.1>1.1", "2.1>3.1", "5.6>6.6"


def at(volumes, cell):
    return volumes.aadt[volumes.network.index[cell]]


@given(st.integers(0, 10_000), st.integers(0, 4))
def test_any_roads_get_a_volume_and_a_band(seed, count):
    network = tangle(seed)
    aadt = dict(zip(network.cells[:count], [0, 350, 12_000, 900], strict=False))
    volumes = estimate_volumes(network, counts_of(aadt))
    assert np.isfinite(volumes.aadt_high).all()
    assert (
        (volumes.aadt_low >= 0) & (volumes.aadt_low <= volumes.aadt) & (volumes.aadt <= volumes.aadt_high)
    ).all()
    counted = np.array(list(aadt.values()))
    assert volumes.count_aadt[:count] == pytest.approx(counted)
    assert (volumes.aadt_low[:count] <= counted + 1e-6).all() and (
        counted - 1e-6 <= volumes.aadt_high[:count]
    ).all()
    assert (np.isclose(volumes.aadt[:count], counted, rtol=0.02, atol=1) | volumes.yielded[:count]).all()
    assert (volumes.aadt_low < volumes.aadt_high).all() or 0 in counted
    assert volumes.counted.sum() == count
    assert volumes.check is None


def test_the_order_of_the_roads_is_moot():
    counts, roads = counts_of(survey(TOWN, 12)), cell_table(TOWN)
    first, second = (
        estimate_volumes(build_network(rows), counts)
        .table()
        .set_index("cell")
        .sort_index()
        .drop(columns="source")
        for rows in (roads, roads.sample(frac=1, random_state=0))
    )
    np.testing.assert_allclose(first.astype(float), second.astype(float), rtol=2e-3, atol=1)


def test_totals_add_up_means_and_leave_connectors_out():
    network = network_of("zone:0>1 a:1>2 b:2>3", length_km=[5.0, 1.0, 2.0], connector=[True, False, False])
    volumes = estimate_volumes(network, counts_of({"a": 1000}))
    total = volumes.vehicle_km()
    assert total.mean == volumes.vehicle_km_per_day == pytest.approx(1000 + 2 * volumes.aadt_mean[2])
    assert total.low < total.mean < total.high
    assert volumes.aadt[0] == pytest.approx(1000, rel=0.02)
    assert volumes.vehicle_km(network.connector) == (0, 0, 0)


def test_the_interval_on_vehicle_km_allows_for_errors_that_go_together():
    volumes = estimate_volumes(TOWN)
    driven, total = volumes.aadt_mean * TOWN.length_km, volumes.vehicle_km()
    each = driven * np.log(volumes.aadt_high / volumes.aadt) / total.mean
    assert 3 * np.linalg.norm(each) < np.log(total.high / total.low) / 2 < each.sum()


@pytest.mark.slow
def test_the_interval_holds_the_vehicle_km_of_simulated_towns():
    held = []
    for town_, truth, counts in (simulated_town(seed, 30) for seed in range(1000, 1030)):
        total = estimate_volumes(town_, counts).vehicle_km()
        held.append(total.low <= truth @ town_.length_km <= total.high)
    # Thirty towns cannot tell 90% more closely than this.
    assert 0.78 <= np.mean(held) < 1


def test_one_cell_is_enough():
    volumes = estimate_volumes(network_of("a:1>2", length_km=2.0), counts_of({"a": 700}))
    assert volumes.table().iloc[0, :6].tolist() == ["a", 700, 645, 760, "counted", 700]
    assert volumes.vehicle_km_per_day == pytest.approx(1400)


def test_a_count_moves_its_own_street_most():
    before = estimate_volumes(TOWN)
    after = estimate_volumes(TOWN, counts_of({EAST: 3 * at(before, EAST)}))
    west, farther, far_off = (at(after, cell) / at(before, cell) for cell in (WEST, FARTHER, FAR_OFF))
    assert 3 > west > farther > far_off > 1
    assert west > 2.3
    assert (after.error_percent[TOWN.index[FARTHER]]) < 0.8 * before.error_percent[TOWN.index[FARTHER]]


def test_traffic_stays_the_same_along_a_road_with_no_junction():
    network = network_of("a:1>2 b:2>3 c:3>4", road_class="secondary", length_km=0.1)
    assert estimate_volumes(network, counts_of({"b": 9000})).aadt == pytest.approx(9000, rel=0.15)


def test_a_two_way_total_is_shared_and_a_direction_settles_the_split():
    both = estimate_volumes(TOWN, counts_of({f"{EAST}+{WEST}": 3000}))
    assert at(both, EAST) + at(both, WEST) == pytest.approx(3000)
    assert at(both, EAST) == pytest.approx(1500, rel=0.15)
    row = both.table().set_index("cell").loc[EAST]
    assert row[["source", "as_counted", "cells_counted", "two_way_total"]].tolist() == [
        "estimated",
        3000,
        2,
        3000,
    ]
    split = estimate_volumes(TOWN, counts_of({f"{EAST}+{WEST}": 3000, EAST: 1000}))
    assert (at(split, EAST), at(split, WEST)) == pytest.approx((1000, 2000), rel=1e-3)


def test_of_two_counts_on_a_cell_the_surer_weighs_more():
    counts = counts_of({"a": 1000, "b": 2000}, error=[0.05, 0.15], source=["counted", "short count"])
    volumes = estimate_volumes(TOWN, replace(counts, cells=((EAST,), (EAST,))))
    assert at(volumes, EAST) == pytest.approx(1000 * 2**0.1, rel=0.01)
    assert volumes.aadt_low[TOWN.index[EAST]] <= 1000 and volumes.aadt_high[TOWN.index[EAST]] >= 2000 - 1e-6
    assert "give way" in volumes.notes[0] and volumes.notes[0].sites == ("b", "a")
    assert volumes.source[TOWN.index[EAST]] == "counted"


@pytest.mark.parametrize("copies", ["repeats", "rows"])
def test_a_count_copied_along_a_street_is_evidence_once(copies):
    once = estimate_volumes(TOWN, counts_of({EAST: 4000}))
    counts = counts_of({EAST: 4000}, repeats={EAST: ((FARTHER,), (WEST,))})
    copied = estimate_volumes(
        TOWN, counts if copies == "repeats" else counts_of({EAST: 4000, FARTHER: 4000, WEST: 4000})
    )
    assert TOWN.cells[copied.counted].tolist() == sorted([EAST, FARTHER, WEST], key=TOWN.index.get)
    assert at(copied, FARTHER) == pytest.approx(4000)
    assert at(copied, FAR_OFF) == pytest.approx(at(once, FAR_OFF), rel=1e-3)


def test_the_check_and_the_class_table_leave_each_count_out():
    aadt = {cell: n for cell, n in survey(TOWN, 60).items() if cell[:3] < cell[4:]}
    check = estimate_volumes(TOWN, counts_of(aadt)).check
    classes = pd.Series(TOWN.road_class[TOWN.positions(aadt)], index=list(aadt))
    for row in check.table().itertuples():
        others = pd.Series(aadt).drop(row.site)
        assert row.by_class == pytest.approx(others[classes == classes[row.site]].median())
    site = check.sites[0]
    without = estimate_volumes(TOWN, counts_of({cell: n for cell, n in aadt.items() if cell != site}))
    assert check.estimated[0] == pytest.approx(at(without, site), rel=0.05)
    assert check.error_percent == pytest.approx(100 * np.median(abs(check.estimated / check.counted - 1)))
    assert check.band_coverage >= 0.85
    assert not check.disagrees.any()


def test_one_direction_does_not_vouch_for_the_other():
    aadt = {cell: n for cell, n in survey(TOWN, 40).items() if cell not in (EAST, WEST)}
    table = estimate_volumes(TOWN, counts_of(aadt | {EAST: 1500, WEST: 1550})).check.table().set_index("site")
    assert table.loc[[EAST, WEST], ["estimated", "by_class"]].to_numpy() == pytest.approx(600, rel=0.3)


def test_a_wild_count_is_listed_and_spreads_only_to_the_roads_that_must_carry_it():
    aadt = survey(TOWN, 50) | {EAST: 600}
    sound, slipped = (estimate_volumes(TOWN, counts_of(aadt | {EAST: n})) for n in (600, 600_000))
    assert slipped.check.sites[slipped.check.disagrees].tolist() == [EAST]
    assert slipped.count_aadt[TOWN.index[EAST]] == 600_000
    assert at(slipped, FAR_OFF) < 1.5 * at(sound, FAR_OFF)


def test_an_agencys_own_classes_are_learnt_from_counts():
    network = replace(TOWN, road_class=np.where(TOWN.road_class == "primary", "FC3", "FC7").astype(object))
    volumes, main = estimate_volumes(network, counts_of(survey(TOWN, 30))), network.road_class == "FC3"
    assert np.median(volumes.aadt[main]) == pytest.approx(9000, rel=0.25)
    assert np.median(volumes.aadt[~main]) == pytest.approx(600, rel=0.15)
    assert list(volumes.vehicle_km_by_class) == ["FC3", "FC7"]
    assert sum(volumes.vehicle_km_by_class.values()) == pytest.approx(volumes.vehicle_km_per_day)


def test_counts_correct_a_forecast_that_is_too_high():
    network, truth, counts = simulated_town(0, 30)
    without, hinted = (estimate_volumes(network, counts, forecast=hint).aadt for hint in (None, 1.6 * truth))
    assert abs(hinted - truth).sum() < 0.25 * abs(without - truth).sum()


def test_a_networks_own_flows_are_a_hint_unless_its_turns_are_guessed():
    stated = network_of("a:1>2 b:2>3 c:2>4", {"a>b": 0.9, "a>c": 0.1}, inflow_vph=[1000, np.nan, np.nan])
    assert estimate_volumes(stated).aadt == pytest.approx(DAY_HOURS * expected_flows(stated), rel=0.2)
    guessed = network_of("a:1>2 b:2>3 c:2>4", inflow_vph=[1000, np.nan, np.nan])
    assert "own flows on 1 cell " in estimate_volumes(guessed).notes[0]


def test_lane_cells_add_up_to_their_road():
    roads = network_of("a:1>2 b:2>3 c:3>4", lanes=3, road_class="motorway")
    whole, by_lane = estimate_volumes(roads).aadt, estimate_volumes(expand_lanes(roads)).aadt
    assert by_lane.reshape(3, 3).sum(axis=1) == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize(
    "network", [town(drawn=False), load_example("grid"), load_example("rocade-sud-ramps")]
)
def test_tables_sketches_and_lanes_follow_their_counts(network):
    usual = estimate_volumes(network).aadt
    counts = counts_of(dict(zip(network.cells[::4], 2 * usual[::4], strict=True)))
    assert estimate_volumes(network, counts).aadt == pytest.approx(2 * usual, rel=0.2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"counts": counts_of({EAST: -5})}, "site '1.1>2.1' has -5"),
        ({"counts": counts_of({EAST: np.nan})}, "has nan"),
        ({"counts": counts_of({"elsewhere": 5})}, "no cell 'elsewhere'"),
        ({"forecast": np.ones(3)}, "3 volumes, and Town has 176 cells"),
        ({"forecast": -np.ones(len(TOWN))}, "is -1"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        estimate_volumes(TOWN, **given)


def test_cambridge_without_classes_or_counts_loads_its_main_roads(shared_data):
    path = shared_data / "networks/geojson/cambridge_ma/TRANS_Centerlines.geojson"
    network = read_network(path)
    features = [feature["properties"] for feature in json.loads(path.read_text())["features"]]
    major = np.isin(
        [cell.split(":")[0] for cell in network.cells],
        [f["ID"] for f in features if f.get("MajorRoad") in (1, "1")],
    )
    aadt = estimate_volumes(network).aadt
    assert np.median(aadt[major]) > 4 * np.median(aadt[~major])
    assert np.quantile(aadt[~major], 0.99) / DAY_HOURS < 1200


def test_the_check_leaves_both_carriageways_of_a_divided_road_out():
    roads, aadt = [], {}
    for number, volume in enumerate([9000, 11_000, 10_000, 8000, 12_000, 30_000]):
        y, name = 3000 * number, f"Avenue {'ABCDEF'[number]}"
        roads += [
            streets.road(f"e{number}", (0, y), (500, y), name, "primary"),
            streets.road(f"w{number}", (500, y + 30), (0, y + 30), name, "primary"),
        ]
        aadt |= {f"e{number}": volume, f"w{number}": volume + 1}
    check = estimate_volumes(streets.town(*roads), counts_of(aadt)).check
    assert check.estimated[-2:] == pytest.approx(10_000, rel=0.25)
