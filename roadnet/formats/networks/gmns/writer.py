"""A network as GMNS tables, with the vehicles an hour on each link and movement."""

import numpy as np
import pandas as pd

from roadnet.agency_attributes import unpacked, with_attributes
from roadnet.building.drawing import drawn_lines
from roadnet.errors import InputError
from roadnet.flows import expected_flows
from roadnet.formats.networks.attributes.words import FASTEST_KMH
from roadnet.formats.networks.cell_tables import exact_wkt
from roadnet.formats.networks.gmns.tables import ALL_LISTED
from roadnet.formats.tables import csv_text
from roadnet.geometry import vertices
from roadnet.network import Network
from roadnet.support.arrays import Floats, Shapes

# A movement that bends by less than the first is straight on, and by more than the second turns back.
_THROUGH_DEGREES, _BACK_DEGREES = 35, 160


def gmns_texts(network: Network) -> dict[str, str]:
    """The content of node.csv, link.csv, movement.csv and config.csv, by file name.

    Parameters
    ----------
    network
        It must be sound. One without coordinates gets those of its schematic drawing.
    """
    lines, flows = drawn_lines(network), expected_flows(network)
    config = {
        "dataset_name": network.name,
        **{"short_length": "m", "long_length": "km", "speed": "km/h", "crs": "EPSG:4326" * network.is_on_map},
        **{"geometry_field_format": "WKT", "id_type": "string", "movements": ALL_LISTED},
    }
    tables = {
        "node.csv": _nodes(network, lines),
        "link.csv": _links(network, flows),
        "movement.csv": _movements(network, lines, flows),
        "config.csv": pd.DataFrame([config]),
    }
    return {name: csv_text(table) for name, table in tables.items()}


def _nodes(network: Network, lines: Shapes) -> pd.DataFrame:
    places = pd.DataFrame(np.r_[vertices(lines, 0), vertices(lines, -1)], columns=["x_coord", "y_coord"])
    nodes = places.groupby(np.r_[network.from_nodes, network.to_nodes], sort=False).first()
    if (lost := nodes["x_coord"].isna()).any():
        raise InputError(
            f"{network.name}: GMNS places every node, and no road at '{lost.idxmax()}' has a line. "
            "Give one of them its geometry."
        )
    return nodes.reset_index(names="node_id")


def _links(network: Network, flows: Floats) -> pd.DataFrame:
    counts = "aawdt" if network.counted_on_weekdays.any() else "aadt"
    links = pd.DataFrame(
        {
            "link_id": network.cells,
            "name": network.names,
            "from_node_id": network.from_nodes,
            "to_node_id": network.to_nodes,
            "directed": True,
            "geometry": exact_wkt(network.geometry),
            "length": network.length_km,
            "facility_type": network.road_class,
            "capacity": network.capacity_vph / network.lanes,
            "free_speed": np.minimum(network.speed_kmh, FASTEST_KMH),
            "lanes": pd.Series(network.lanes, dtype="Int64").where(network.lanes_known),
            "allowed_uses": "auto",
            "volume": flows,
            "derived": network.derived,
            counts: network.counted_aadt,
            "aadt_year": network.count_year,
            "forecast_aadt": network.forecast_aadt,
            "connector": network.connector,
            "agency_class": network.agency_class,
        }
    )
    links = links.loc[:, (links.notna() & links.ne("")).any()]
    # Every program has its own further GMNS columns, so none of the agency's keeps its bare name.
    return with_attributes(links, network.attributes, avoid=list(unpacked(network.attributes).columns))


def _movements(network: Network, lines: Shapes, flows: Floats) -> pd.DataFrame:
    origin, target = network.turns
    if (apart := network.to_nodes[origin] != network.from_nodes[target]).any():
        one, other = network.cells[origin[apart][0]], network.cells[target[apart][0]]
        raise InputError(
            f"{network.name}: cell '{one}' leads to '{other}', but does not end at its from_node. "
            "A GMNS movement lies at one node: give them the same."
        )
    arriving, leaving = _heading(lines, -2, -1, network.is_on_map), _heading(lines, 0, 1, network.is_on_map)
    bend = np.angle(leaving[target] * arriving[origin].conj(), deg=True)
    back = (network.from_nodes[origin] == network.to_nodes[target]) | (np.abs(bend) > _BACK_DEGREES)
    ways = {"uturn": back, "left": bend > _THROUGH_DEGREES, "right": bend < -_THROUGH_DEGREES}
    return pd.DataFrame(
        {
            "mvmt_id": np.arange(len(origin)) + 1,
            "node_id": network.to_nodes[origin],
            "ib_link_id": network.cells[origin],
            "ob_link_id": network.cells[target],
            "type": np.select(list(ways.values()), list(ways), "thru"),
            "volume": flows[origin] * network.splitting_ratios.data,
            "ratio": network.onward_ratios.data,
            "ratio_source": network.ratio_source[origin],
        }
    )


def _heading(lines: Shapes, first: int, second: int, on_map: bool) -> np.ndarray:
    """From one vertex of each line to another, as a complex number."""
    start = vertices(lines, first)
    east, north = (vertices(lines, second) - start).T
    return east * (np.cos(np.radians(start[:, 1])) if on_map else 1) + 1j * north
