"""The edges and connections of a SUMO network that cars may use."""

import xml.sax
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM
from roadnet.errors import InputError, counted
from roadnet.formats.files.safe_xml import count_matches, opened_xml
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.geojson_files import MAX_ATTRIBUTES
from roadnet.formats.layers.layer import attribute_table
from roadnet.formats.networks.attributes.fields import RoadField, field_error
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import described
from roadnet.formats.networks.turns import at_dead_end
from roadnet.support.arrays import Shapes

_CAR = "passenger"
# The attribute that lists an edge's lanes for cars, from the kerb inward. Detectors are laid on them.
LANE_IDS = "sumo_lane_ids"


def read_net(
    path: Path, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame, Attributes, str, list[str]]:
    """The cells, the turns between their positions, the attributes, the projection, and what was left out."""
    from sumolib.net import NetReader

    options.check_size(count_matches(path, rb'<edge id="[^:]'), path.name)
    reader = NetReader(withFoes=False, withMacroConnectors=True)
    with opened_xml(path) as file:
        try:
            xml.sax.parse(file, reader)
            net = reader.getNet()
            edges = [edge for edge in net.getEdges() if edge.allows(_CAR)]
            cells = pd.DataFrame(map(_cell, edges))
            lines = np.array([_line(edge) for edge in edges], dtype=object)
            pairs = _connections(edges)
            location = dict(net._location)
            offset = np.array(location.get("netOffset", "0,0").split(",")[:2], dtype=float).reshape(2)
        except (LookupError, ValueError, TypeError, AttributeError, AssertionError) as error:
            raise InputError(
                f"{path.name}: an edge, lane or connection is incomplete, or refers to one that is not there "
                f"({error}). Build the network again with netconvert."
            ) from error
    if not edges:
        raise InputError(
            f"{path.name}: has no edge open to cars (vehicle class '{_CAR}'). Allow them on one."
        )
    projection = options.crs or location.get("projParameter", "!")
    lines, geographic = _placed(lines, offset, projection, path.name)
    cells[coordinates.line_column(geographic)] = lines
    notes = coordinates.sketch_notes(lines, geographic)
    if others := len(net.getEdges()) - len(edges):
        notes.append(f"Left out {counted(others, 'edge')} closed to cars.")
    cells.index += 1
    rows = [_described(edge) for edge in edges]
    names = list(dict.fromkeys(name for row in rows for name in row))[:MAX_ATTRIBUTES]
    table = attribute_table({name: [row.get(name) for row in rows] for name in names}, len(rows), path.name)
    stated = {role: RoadField("") for role in ("lanes", "speed", "direction")} | {
        "road_class": RoadField("type")
    }
    attributes = Attributes(table, options, stated, lanes_each_way=True)
    if "direction" in attributes.fields:
        raise field_error(f"{path.name}: every SUMO edge is one-way. Leave the direction out.")
    return described(cells, attributes), pairs[~at_dead_end(cells, pairs)], attributes, projection, notes


def _cell(edge: Any) -> dict[str, object]:
    lanes = [lane for lane in edge.getLanes() if lane.allows(_CAR)]
    return {
        "cell": edge.getID(),
        "from_node": edge.getFromNode().getID(),
        "to_node": edge.getToNode().getID(),
        "from_osm": edge.getType().startswith("highway."),
        "connector": edge.getFunction() == "connector" or None,
        "lanes": len(lanes),
        "length_km": max(lanes[0].getLength() / 1000, SHORTEST_KM),
        "speed_kmh": round(3.6 * max(lane.getSpeed() for lane in lanes), 1) or np.nan,
    }


def _described(edge: Any) -> dict[str, object]:
    kind = edge.getType().split("|")[0].removeprefix("highway.")
    lanes = " ".join(lane.getID() for lane in edge.getLanes() if lane.allows(_CAR))
    ours = {"name": edge.getName(), "type": kind, "priority": edge.getPriority(), LANE_IDS: lanes}
    return {**ours, **edge.getParams(), **ours}


def _line(edge: Any) -> shapely.LineString | None:
    """From the centre of one junction to the next, so that the lines meet on the map."""
    points = edge.getRawShape()
    return shapely.LineString(points) if len(points) > 1 and np.isfinite(points).all() else None


def _connections(edges: list[Any]) -> pd.DataFrame:
    position = {edge: number for number, edge in enumerate(edges)}
    turns = []
    for edge in edges:
        for target, connections in edge.getOutgoing().items():
            usable = [
                link
                for link in connections
                if link.getFromLane().allows(_CAR) and link.getToLane().allows(_CAR) and link.allows(_CAR)
            ]
            if usable and target in position:
                u_turn = usable[0].getDirection() in ("t", "T") or target.getToNode() is edge.getFromNode()
                turns.append((position[edge], position[target], u_turn))
    return pd.DataFrame(turns, columns=["origin", "target", "u_turn"], dtype=np.int64).astype(
        {"u_turn": bool}
    )


def _placed(lines: Shapes, offset: np.ndarray, projection: str, source: str) -> tuple[Shapes, bool]:
    # "!" is no projection; "-" and "." are SUMO's own simple ones.
    if projection in ("!", "-", ".", ""):
        return lines, False
    return coordinates.place(shapely.transform(lines, lambda points: points - offset), projection, source)
