import gzip
from collections import Counter
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from loopwise import read_network
from roadnet import expected_flows, require_sound
from tests.roadnet.formats.networks.samples import LINKS, by_cell, ends, said, save, sumo
from tests.roadnet.networks import ratios_of


@pytest.fixture
def read(tmp_path):
    return lambda beside, net=None: read_network(
        save(tmp_path, {"x.net.xml": net or sumo(), "y.xml": beside})
    )


def interval(content, end=3600):
    return f'<interval begin="0" end="{end}">{content}</interval>'


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("bologna_acosta/acosta_buslanes.net.xml", (11.32, 44.5)),
        ("berlin_doerpfeldstr/net.net.xml.gz", (13.55, 52.44)),
    ],
)
def test_real_networks_keep_the_edges_for_cars(shared_data, name, place):
    path = shared_data / "networks/sumo" / name
    root = ElementTree.fromstring(gzip.decompress(path.read_bytes()) if ".gz" in name else path.read_bytes())
    metres = {
        edge.get("id"): float(lane.get("length"))
        for edge in root.iter("edge")
        for lane in edge.iter("lane")
        if not edge.get("function") and "passenger" in lane.get("allow", "passenger")
    }
    network = read_network(path.parent)
    require_sound(network)
    assert by_cell(network, 1000 * network.length_km) == pytest.approx(
        {edge: max(m, 1) for edge, m in metres.items()}
    )
    assert set(ratios_of(network)) <= {
        f"{link.get('from')}>{link.get('to')}" for link in root.iter("connection")
    }
    assert network.geometry[0].coords[0] == pytest.approx(place, abs=0.03)


def test_bologna_has_its_loops_and_the_turns_of_its_routes(shared_data):
    folder = shared_data / "networks/sumo/bologna_acosta"
    network = read_network(folder)
    routes = [
        route.get("edges").split() for route in ElementTree.parse(folder / "acosta.rou.xml").iter("route")
    ]
    driven = Counter(turn for route in routes for turn in pairwise(route) if turn[0] == "122")
    for (origin, target), vehicles in driven.items():
        assert ratios_of(network)[f"{origin}>{target}"] == pytest.approx(vehicles / driven.total())
    assert by_cell(network, network.inflow_vph)["85"] == sum(route[0] == "85" for route in routes)
    loops = ElementTree.parse(folder / "acosta_detectors.add.xml").iter("e1Detector")
    assert set(network.cells[network.existing]) == {loop.get("lane")[:-2] for loop in loops} & set(
        network.cells
    )


def test_berlin_has_ratios_at_some_junctions(shared_data):
    network = read_network(shared_data / "networks/sumo/berlin_doerpfeldstr")
    assert ratios_of(network)["-152839426>-178028204#9"] == pytest.approx(0.9)
    assert by_cell(network, network.ratio_source)["-152839426"] == "entered"
    assert "assumed" in network.ratio_source


def test_only_lanes_and_connections_for_cars_count(read):
    lanes = {
        "a": ["", "", 'allow="bus"'],
        "c": ['allow="pedestrian"', 'disallow="tram"'],
        "d": ['allow="bicycle"'],
    }
    network = read("<additional/>", sumo(LINKS | {"d": (3, 4)}, ("a>b", "a>c", "b>d"), lanes))
    assert by_cell(network, network.lanes) == {"a": 2, "b": 1, "c": 1}
    assert ratios_of(network) == {"a>b": 1}


def test_a_turnaround_at_a_dead_end_becomes_an_exit_and_an_entry(read):
    edges = {"12#3": (1, 2), "-12#3": (2, 1)}
    network = read("<additional/>", sumo(edges, ("12#3>-12#3", "-12#3>12#3")))
    assert ends(network) == (set(edges), set(edges))


def relations(name, to_b, to_c):
    return "".join(
        f'<edgeRelation from="a" to="{to}" {name}="{value}"/>' for to, value in (("b", to_b), ("c", to_c))
    )


EDGE_COUNTS = interval('<edge id="a" entered="50"/><edge id="b" entered="15"/>', 1800)
OLD_TURNS = interval('<fromEdge id="a"><toEdge id="b" probability="0.3"/></fromEdge>')
FLOWS = """<vType id="bike" vClass="bicycle"/><route id="r" edges="a b"/>
    <flow id="1" route="r" end="1800" vehsPerHour="60"/><flow id="3" type="bike" route="r" number="5"/>
    <flow id="2" end="1800" number="70"><route edges="a c"/></flow>"""
DISTRIBUTION = """<route id="r" edges="a b"/><routeDistribution id="d"><route refId="r" probability="3"/>
    <route edges="a c" probability="7"/></routeDistribution><flow id="1" route="d" end="600" period="9"/>"""


@pytest.mark.parametrize(
    ("root", "content", "inflow", "source"),
    [
        ("meandata", EDGE_COUNTS, 100, "counted"),
        ("data", interval(relations("count", 30, 70), "2:00:00"), 50, "counted"),
        ("data", interval(relations("probability", 3, 7)), 600, "entered"),
        ("turns", OLD_TURNS, 600, "assumed"),
        ("routes", FLOWS, 200, "counted"),
        ("routes", DISTRIBUTION, 400, "counted"),
    ],
)
def test_counts_ratios_and_routes(read, root, content, inflow, source):
    network = read(f"<{root}>{content}</{root}>")
    assert expected_flows(network) == pytest.approx([inflow, 0.3 * inflow, 0.7 * inflow])
    assert network.ratio_source[0] == source


def test_vehicles_that_go_missing_take_no_forbidden_turn(read):
    counts = interval('<edge id="a" entered="100"/><edgeRelation from="a" to="b" count="30"/>')
    assert ratios_of(read(f"<data>{counts}</data>", sumo(connections=["a>b"]))) == {"a>b": 1}


def test_data_that_does_not_fit_is_reported(read, tmp_path):
    detectors = '<e1Detector lane="b_0"/><laneAreaDetector lanes="c_0"/><e1Detector lane="gone_1"/>'
    network = read(f'<additional>{detectors}<trip id="1"/></additional>')
    assert list(network.existing) == [False, True, True]
    assert "'gone'" in said(network)
    assert "1 trip with no route" in said(network)
    assert "recognised in 'y.xml'" in said(read(""))
    save(tmp_path, {"y.xml": "<data>" + interval('<edgeRelation from="a" to="b" count="-3"/>') + "</data>"})
    assert 'y.xml: <edgeRelation from="a" to="b" count="-3">' in said(read_network(tmp_path))
