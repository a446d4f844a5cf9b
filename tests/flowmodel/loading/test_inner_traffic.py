"""Traffic that starts, ends or is counted inside the network, and files that are not one demand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowmodel.loading.fitting import fitted_to_flows
from loopwise import read_network
from roadnet import InputError, build_grid, expected_flows, turn_table
from tests.roadnet.formats.networks.samples import FORKS, by_cell, said, save, sumo, tntp

HEAD = "link_id,from_node_id,to_node_id"
# Road a leads to b, and b to c.
CHAIN = {"x.net.xml": sumo({"a": (1, 2), "b": (2, 3), "c": (3, 4)}, ("a>b", "b>c"))}
FORK = {"x.net.xml": sumo()}
NO_FLOWS = {"fork_net.tntp": FORKS["tntp"]["fork_net.tntp"]}


def flows(folder, files):
    network = read_network(save(folder, files))
    return pytest.approx(list(expected_flows(network)), rel=2e-3, abs=0.05)


def routes(*listed, before=""):
    rows = (
        f'<flow id="{name}" {extra} end="3600" number="{number}"><route edges="{edges}"/></flow>'
        for name, number, edges, extra in ((*flow, "")[:4] for flow in listed)
    )
    return f"<routes>{before}{''.join(rows)}</routes>"


def counts(name="x", begin=0, **edges):
    rows = "".join(f'<edge id="{edge}" entered="{number}"/>' for edge, number in edges.items())
    return f'<data><interval id="{name}" begin="{begin}" end="{begin + 3600}">{rows}</interval></data>'


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"x.rou.xml": routes((1, 600, "a b"), (2, 400, "b c"))}, [600, 1000, 400]),
        ({"x.rou.xml": routes((1, 600, "a"), (2, 50, "b"), (3, 70, "c"))}, [600, 50, 70]),
        ({"y.xml": counts(b=900)}, [900, 900, 900]),
        ({"y.xml": counts(a=1000, b=800, c=950)}, [1000, 800, 950]),
        ({"y.xml": counts(c=900), "x.rou.xml": routes((1, 300, "a b c"))}, [900, 900, 900]),
    ],
)
def test_sumo(tmp_path, files, expected):
    assert expected == flows(tmp_path, CHAIN | files)


@pytest.mark.parametrize(
    ("volumes", "movements", "expected"),
    [
        (",1000,700,", "", [1000, 1000, 700, 300]),
        (",,700,200", "", [900, 900, 700, 200]),
        ("1000,,700,", "", [1000, 1000, 700, 300]),
        ("500,1000,700,100", "", [500, 1000, 700, 100]),
        (",,,", "b,c,60\nb,d,20\n", [80, 80, 60, 20]),
        ("100,,,", "b,c,10\nb,d,\n", [100, 100, 10, 90]),
    ],
)
def test_gmns_volumes(tmp_path, volumes, movements, expected):
    rows = zip(("a,1,2", "b,2,3", "c,3,4", "d,3,5"), volumes.split(","), strict=True)
    files = {"link.csv": f"{HEAD},volume\n" + "".join(f"{link},{volume}\n" for link, volume in rows)}
    files |= {"movement.csv": f"ib_link_id,ob_link_id,volume\n{movements}"} if movements else {}
    assert expected == flows(tmp_path, files)


@given(st.integers(0, 2**32), st.floats(0.05, 0.9))
def test_any_counts_are_reproduced(seed, share):
    grid, random = build_grid(2, 3), np.random.default_rng(seed)
    seen = random.random(len(grid)) < share
    counted = np.where(seen, random.uniform(50, 900, len(grid)), np.nan)
    found = expected_flows(fitted_to_flows(grid, counted, None))
    assert found[seen] == pytest.approx(counted[seen], rel=0.02, abs=1)


def test_counts_that_can_balance_start_no_inner_traffic():
    grid = build_grid(3, 3)
    counted = np.where(np.arange(len(grid)) % 5 == 0, 100 + 10.0 * np.arange(len(grid)), np.nan)
    fitted = fitted_to_flows(grid, counted, turn_table(grid))
    assert not fitted.ending_share.any()
    assert np.isfinite(fitted.inflow_vph).sum() == len(grid.entries)


TRIPS = [(1, 3, 300), (1, 5, 100), (3, 5, 50), (5, 3, 20)]
STREET = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 4), (4, 3), (3, 2), (2, 1)]


@pytest.mark.parametrize("zones", ["135", "12345"])
def test_gmns_zones_at_junctions(tmp_path, zones):
    files = {
        "link.csv": f"{HEAD}\n" + "".join(f"{a}{b},{a},{b}\n" for a, b in STREET),
        "node.csv": "node_id,zone_id\n" + "".join(f"{node},{node * (node in zones)}\n" for node in "12345"),
        "demand.csv": pd.DataFrame(TRIPS, columns=["o_zone_id", "d_zone_id", "volume"]).to_csv(index=False)
        + "Total,,470\n",
    }
    assert flows(tmp_path, files) == [400, 400, 150, 150, 20, 20, 0, 0]


def test_tntp_zones_at_junctions(tmp_path):
    files = {
        "x_net.tntp": tntp([f"{a} {b} 900 1 1" for a, b in STREET], zones=5),
        "x_trips.tntp": "".join(f"Origin {origin}\n{to} : {trips};\n" for origin, to, trips in TRIPS),
    }
    network = read_network(save(tmp_path, files))
    found = by_cell(network, expected_flows(network))
    assert [found[f"{a}-{b}"] for a, b in STREET] == pytest.approx(
        [400, 400, 150, 150, 20, 20, 0, 0], abs=0.01
    )


def test_trips_take_the_quicker_of_two_roads(tmp_path):
    files = {
        "link.csv": f"{HEAD},length_km,free_speed\nin,0,1,1,\nshort,1,2,1,10\nquick,1,2,2,99\nout,2,3,1,\n",
        "node.csv": "node_id,zone_id\n1,A\n2,B\n",
        "demand.csv": "o_zone_id,d_zone_id,volume\nA,B,80\n",
    }
    assert flows(tmp_path, files) == [0, 0, 80, 0]


CARS = routes(("f", 400, "a b"), ("g", 100, "a c"))
BICYCLE = '<vType id="bike" vClass="bicycle"/>'


@pytest.mark.parametrize(
    "files",
    [
        {"1.rou.xml": CARS, "2.rou.xml": routes(("f", 999, "a c"))},
        {"1.rou.xml": routes(("f", 400, "a b")), "2.rou.xml": routes(("g", 100, "a c"))},
        {
            "1.rou.xml": routes(("z", 9, "a b")),
            "2.rou.xml": CARS,
            "x.sumocfg": '<configuration><route-files value="2.rou.xml"/></configuration>',
        },
        {
            "1.rou.xml": CARS,
            "2.rou.xml": routes(("h", 70, "a c", 'type="bike"')),
            "3.rou.xml": routes(before=BICYCLE),
        },
        {
            "1.rou.xml": routes(
                ("f", 400, "a b"),
                ("g", 400, "a c", 'type="mix"'),
                before=f'{BICYCLE}<vType id="car"/>'
                '<vTypeDistribution id="mix" vTypes="bike car" probabilities="3 1"/>',
            )
        },
        {"1.xml": counts(a=500, b=400), "2.xml": counts(a=700, b=100)},
        {"1.xml": counts(a=400, b=300), "2.xml": counts(begin=3600, a=600, b=500)},
        {"1.xml": counts("cars", a=450, b=380), "2.xml": counts("trucks", a=50, b=20)},
        {"1.xml": counts("Fahrrad", a=90, b=5), "2.xml": counts(a=500, b=400)},
        {"bikes.xml": counts(a=90, b=5), "counts.xml": counts(a=500, b=400)},
    ],
)
def test_sumo_adds_up_the_parts_of_one_demand_only(tmp_path, files):
    assert flows(tmp_path, FORK | files) == [500, 400, 100]


@pytest.mark.parametrize(
    ("column", "used", "other"), [("scenario", "base", "2040"), ("mode", "auto", "bike")]
)
def test_gmns_adds_up_one_scenario_of_motor_traffic(tmp_path, column, used, other):
    demand = f"o_zone_id,d_zone_id,volume,{column}\n1,2,80,{used}\n1,2,500,{other}\n"
    assert flows(tmp_path, {"link.csv": f"{HEAD}\na,1,2\n", "demand.csv": demand}) == [80]


@pytest.mark.parametrize(
    "files",
    [
        {"cells.csv": "cell,from_node,to_node,lanes,inflow_vph\na,1,2,2,24000\n"},
        {"cells.csv": "cell,from_node,to_node,lanes,aadt\na,1,2,1,240000\n"},
        {"link.csv": f"{HEAD},lanes,volume\na,1,2,2,\nb,2,3,2,24000\n"},
        {"link.csv": f"{HEAD}\na,1,2\n", "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,900000\n"},
        FORKS["tntp"] | {"fork_flow.tntp": "1 2 100000 1\n2 3 30000 1\n2 4 70000 1\n"},
        FORK | {"x.rou.xml": routes((1, 9000, "a b"))},
    ],
)
def test_impossible_traffic_is_reported(tmp_path, files):
    assert "exceeds what a road can carry" in said(read_network(save(tmp_path, files)))


@pytest.mark.parametrize("name", ["tntp", "gmns", "sumo"])
def test_possible_traffic_is_not(tmp_path, name):
    assert "exceeds" not in said(read_network(save(tmp_path, FORKS[name])))


def test_one_unreadable_flow_is_left_out_with_a_note(tmp_path):
    files = FORK | {"x.rou.xml": routes(("good", 600, "a b"), ("bad", "lots", "a c"))}
    network = read_network(save(tmp_path, files))
    assert list(expected_flows(network)) == pytest.approx([600, 600, 0], abs=0.05)
    assert 'id="bad"' in said(network)


@pytest.mark.parametrize("value", ["nan", "-5", "tbd"])
def test_one_unreadable_number_of_trips_is_left_out_with_a_note(tmp_path, value):
    save(tmp_path, {"fork_trips.tntp": f"<END OF METADATA>\nOrigin 1\n3 : 600; 4 : {value};\n"})
    network = read_network(save(tmp_path, NO_FLOWS))
    assert np.nansum(network.inflow_vph) == 600
    assert f"line 3: '{value}' is no number of trips" in said(network)


def test_trips_written_with_decimal_commas_are_refused(tmp_path):
    save(tmp_path, {"fork_trips.tntp": "<END OF METADATA>\nOrigin 1\n2 : 1; 3 : 600,5; 4 : 20,5;\n"})
    with pytest.raises(InputError, match=r"line 3: '600,5'.*decimals take a point"):
        read_network(save(tmp_path, NO_FLOWS))
