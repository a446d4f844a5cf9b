import pandas as pd
import pytest

from roadnet import expand_lanes
from roadnet.matching import match_sites, with_counted_turns
from tests.roadnet.matching.streets import crossroads, place, road, sites, town
from tests.roadnet.networks import ratios_of


def turned(network, *approaches, where=None):
    """Each approach is a bearing, and its vehicles that went left, through and right."""
    rows = [
        (where or place(4, -6)) | {"covers": "approach", "bearing": bearing, "station": "J"} | (where or {})
        for bearing, _ in approaches
    ]
    turns = [
        (f"P{number}", turn, count)
        for number, (_, counts) in enumerate(approaches, 1)
        for turn, count in zip(("left", "through", "right"), counts, strict=True)
    ]
    matches = match_sites(sites(*rows), network)
    return with_counted_turns(network, pd.DataFrame(turns, columns=["site", "turn", "count"]), matches)


def out_of(network, cell):
    return {
        turn.split(">")[1]: ratio for turn, ratio in ratios_of(network).items() if turn.startswith(f"{cell}>")
    }


@pytest.mark.parametrize("where", [None, {"station": "(0, 0)"}])
def test_left_through_and_right_find_their_arms(where):
    before = crossroads()
    network, notes = turned(before, (0, (20, 50, 30)), (270, (10, 80, 10)), where=where)
    assert out_of(network, "s") == pytest.approx({"w'": 0.2, "n'": 0.5, "e'": 0.3})
    assert out_of(network, "e") == pytest.approx({"s'": 0.1, "w'": 0.8, "n'": 0.1})
    assert out_of(network, "n") == out_of(before, "n")
    position = network.index["s"]
    assert (network.ratio_source[position], network.turn_samples[position]) == ("counted", 100)
    assert notes == ["The turns out of 2 roads are set from turning counts."]


def test_counted_ratios_are_kept():
    once, _ = turned(crossroads(), (0, (20, 50, 30)))
    assert turned(once, (0, (1, 1, 1)))[0] is once


def test_a_left_turn_crosses_the_median_of_a_divided_road():
    south, north = (0, -10), (0, 10)
    network = town(
        road("eb_in", (-200, -10), south),
        road("eb_out", south, (200, -10)),
        road("wb_in", (200, 10), north),
        road("wb_out", north, (-200, 10)),
        road("s", (0, -200), south, both=True),
        road("median", south, north, both=True),
        road("n", (0, 200), north, both=True),
    )
    network, _ = turned(network, (0, (20, 50, 30)), (90, (30, 160, 10)), where=place(0, 0))
    assert out_of(network, "s") == pytest.approx({"median": 0.7, "eb_out": 0.3})
    assert out_of(network, "eb_in") == pytest.approx({"median": 0.15, "eb_out": 0.8, "s'": 0.05})
    assert out_of(network, "median") == pytest.approx({"wb_out": 0.2, "n'": 0.8})


def test_a_turn_that_the_network_lacks_is_reported():
    tee = town(
        *(
            road(arm, end, (0, 0), both=True)
            for arm, end in (("s", (0, -200)), ("w", (-200, 0)), ("e", (200, 0)))
        )
    )
    network, notes = turned(tee, (0, (30, 40, 10)))
    assert out_of(network, "s") == pytest.approx({"w'": 0.75, "e'": 0.25})
    assert "'P1' made a turn that the network lacks" in notes[1]


def test_lanes_share_a_movement():
    arms = (("s", (0, -200)), ("n", (0, 200)), ("e", (200, 0)))
    lanes = expand_lanes(town(*(road(arm, end, (0, 0), both=True, lanes=2) for arm, end in arms)))
    network, _ = turned(lanes, (0, (0, 80, 20)))
    approach = [cell for cell in network.cells if cell.startswith("s") and "'" not in cell]
    vehicles = [
        network.turn_samples[network.index[lane]] * ratio
        for lane in approach
        for target, ratio in out_of(network, lane).items()
        if target.startswith("e'")
    ]
    assert len(approach) == 2 and sum(vehicles) == pytest.approx(20)
