import json
from importlib.metadata import distribution

import frictionless
import numpy as np
import pandas as pd
import pytest
from shapely import LineString

from flowmodel import with_likely_traffic
from loopwise import read_network
from roadnet import build_network, expected_flows, load_example, repair
from roadnet.formats.networks.gmns.writer import gmns_texts


def written(network, folder):
    for name, text in gmns_texts(network).items():
        (folder / name).write_text(text)
    return folder


def schema_errors(folder):
    """By the specification's own schemas, as GMNSpy carries them, and the validator that they are for."""
    tables = {name: pd.read_csv(folder / f"{name}.csv", dtype=str) for name in ("node", "link", "movement")}
    errors = []
    for name, table in tables.items():
        spec = json.loads(distribution("gmnspy").locate_file(f"gmnspy/spec/{name}.schema.json").read_text())
        fields = {field["name"]: field for field in spec["fields"]}
        errors += [
            it for it in fields if fields[it].get("constraints", {}).get("required") and it not in table
        ]
        for column in fields.keys() & set(table):
            if key := fields[column].get("foreign_key"):
                other, its_id = key.split(".")
                errors += sorted(set(table[column]) - set(tables[other][its_id]))
        spec["fields"] = [fields.get(column, {"name": column, "type": "any"}) for column in table]
        schema = frictionless.Schema.from_descriptor(spec)
        report = frictionless.Resource(f"{name}.csv", basepath=str(folder), schema=schema).validate()
        errors += report.flatten(["message"])
    return errors


@pytest.mark.parametrize(
    "source",
    [
        "rocade-sud-ramps",
        "grid",
        "tntp/SiouxFalls",
        "gmns/Freeway_Interchange",
        "sumo/bologna_acosta",
        "osm/West-Oakland.osm.bz2",
        pytest.param("tntp/Anaheim", marks=pytest.mark.slow),
        pytest.param("tntp/Winnipeg", marks=pytest.mark.slow),
    ],
)
def test_the_files_pass_the_schema_and_read_back_the_same(source, request, tmp_path):
    if "/" in source:
        network = repair(read_network(request.getfixturevalue("shared_data") / "networks" / source))[0]
    else:
        network = load_example(source)
    network = with_likely_traffic(network)
    assert schema_errors(written(network, tmp_path)) == []
    again = read_network(tmp_path)
    for name in ("cells", "from_nodes", "to_nodes", "lanes", "names", "reported_class", "connector"):
        assert getattr(again, name).tolist() == getattr(network, name).tolist(), name
    for name in ("length_km", "speed_kmh", "capacity_vph", "counted_aadt"):
        np.testing.assert_allclose(getattr(again, name), getattr(network, name), err_msg=name)
    np.testing.assert_array_equal(again.splitting_ratios.indices, network.splitting_ratios.indices)
    np.testing.assert_allclose(again.onward_ratios.data, network.onward_ratios.data, atol=1e-4)
    np.testing.assert_allclose(expected_flows(again), expected_flows(network), rtol=1e-4, atol=0.01)
    assert again.ratio_source.tolist() == network.ratio_source.tolist()


def crossroads(**more):
    ends = {"in": (0, -1), "west": (-1, 0), "north": (0.1, 1), "east": (1, 0)}
    lines = [LineString([end, (0, 0)] if cell == "in" else [(0, 0), end]) for cell, end in ends.items()]
    cells = {"cell": list(ends), "from_node": list("sxxx"), "to_node": list("xwne"), "sketch": lines}
    turns = pd.DataFrame({"from_cell": "in", "to_cell": list(ends)[1:], "ratio": [0.2, 0.5, 0.3]})
    cells |= {"inflow_vph": [1000, None, None, None], "length_km": 1.0}
    return build_network(pd.DataFrame(cells | more), turns)


def test_movements_have_their_kind_and_volume(tmp_path):
    movements = pd.read_csv(written(crossroads(), tmp_path) / "movement.csv")
    assert movements[["ob_link_id", "type", "volume"]].to_numpy().tolist() == [
        ["west", "left", 200],
        ["north", "thru", 500],
        ["east", "right", 300],
    ]


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    names = ["=cmd|x", 'a,"b"', "+1", "<b>"]
    assert "'=cmd|x" in (written(crossroads(name=names), tmp_path) / "link.csv").read_text()
    assert read_network(tmp_path).names.tolist() == names


def test_the_schema_check_notices_a_fault(tmp_path):
    movements = written(crossroads(), tmp_path) / "movement.csv"
    movements.write_text(movements.read_text().replace("thru", "ahead").replace("west", "nowhere"))
    assert len(schema_errors(tmp_path)) == 2
