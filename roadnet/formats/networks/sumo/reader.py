"""A SUMO network, with the counts, routes and detectors found beside it."""

import xml.sax
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM
from roadnet.errors import InputError, counted, name_some
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.files.safe_xml import count_matches, opened_xml
from roadnet.formats.layers import coordinates
from roadnet.formats.networks.junctions import at_dead_end, on_any_arm, with_traffic
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.road_tags import OSM_CREDIT, road_class
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.networks.sumo.routes import count_routes
from roadnet.formats.networks.sumo.traffic import Traffic, Turn, read_counts
from roadnet.formats.sumo_loops import read_sumo_loops
from roadnet.support.arrays import Shapes

_CAR = "passenger"


def read_sumo(path: Path, options: ReadOptions) -> RoadTables:
    cells, pairs, notes = _read_net(path, options)
    beside = companions(path, Kind.SUMO_COUNTS, Kind.SUMO_ROUTES, Kind.SUMO_ADDITIONAL, Kind.UNKNOWN)
    if others := [file.name for file in beside.pop(Kind.UNKNOWN) if ".xml" in file.suffixes]:
        notes.append(f"No counts, routes or detectors were recognised in {name_some(others)}.")
    counts, ratios = read_counts(beside[Kind.SUMO_COUNTS])
    # duarouter writes the same vehicles again, with their alternatives, in *.alt.xml.
    route_files = [file for file in beside[Kind.SUMO_ROUTES] if ".alt." not in file.name]
    routed, unrouted = count_routes([*beside[Kind.SUMO_ADDITIONAL], *route_files])
    detectors = {loop.edge for file in beside[Kind.SUMO_ADDITIONAL] for loop in read_sumo_loops(file)}

    ids = cells["cell"].to_numpy(dtype=object)
    turns = list(zip(ids[pairs["origin"]], ids[pairs["target"]], strict=True))
    pairs = _with_turn_data(pairs, turns, counts, ratios, routed)
    on_edges = cells["cell"].map(counts.edges).astype(float)
    cells["count"] = on_edges * np.nan_to_num(counts.turn_hours / counts.edge_hours, nan=1.0)
    inflows = (on_edges / counts.edge_hours).fillna(_turning_vph(cells, pairs, turns, counts))
    if any(edge in routed.edges for edge in ids):
        inflows = inflows.fillna(cells["cell"].map(routed.edges).astype(float).fillna(0) / routed.edge_hours)
    cells["inflow_vph"] = inflows.mask(np.isin(np.arange(len(cells)), pairs["target"]))
    cells["existing"] = cells["cell"].isin(detectors)

    if used := [file.name for files in beside.values() for file in files]:
        notes.append(f"Read with the network: {name_some(used)}.")
    notes += _not_found("turn", {f"{a} → {b}" for a, b in {*counts.turns, *ratios} - set(turns)})
    notes += _not_found("edge", {*counts.edges, *routed.edges, *detectors} - set(ids))
    if unrouted:
        notes.append(f"Left out {counted(unrouted, 'trip')} with no route. SUMO's duarouter can add routes.")
    return with_traffic(cells, pairs).noting(*notes).crediting(OSM_CREDIT if cells["from_osm"].any() else "")


def _with_turn_data(
    pairs: pd.DataFrame, turns: list[Turn], counts: Traffic, ratios: dict[Turn, float], routed: Traffic
) -> pd.DataFrame:
    """Routes fill in where no turn was counted. They are all the traffic: an untaken turn has zero."""
    count, ratio, driven = (
        _on_turns(values, turns, pairs) for values in (counts.turns, ratios, routed.turns)
    )
    by_routes = on_any_arm(driven > 0, pairs) & ~on_any_arm(count.notna() | ratio.notna(), pairs)
    return pairs.assign(count=count.mask(by_routes, driven.fillna(0)), ratio=ratio)


def _turning_vph(cells: pd.DataFrame, pairs: pd.DataFrame, turns: list[Turn], counts: Traffic) -> pd.Series:
    """The flow on each cell whose every turn was counted."""
    totals = _on_turns(counts.turns, turns, pairs).groupby(pairs["origin"]).sum(skipna=False)
    return totals.reindex(range(len(cells))).set_axis(cells.index) / counts.turn_hours


def _on_turns(values: dict[Turn, float], turns: list[Turn], pairs: pd.DataFrame) -> pd.Series:
    return pd.Series([values.get(turn, np.nan) for turn in turns], index=pairs.index, dtype=float)


def _not_found(noun: str, names: set[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Left out data on {counted(len(names), noun)} absent or closed to cars: {name_some(sorted(names))}."
    ]


def _read_net(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The cells, the turns between their positions, and what was left out."""
    from sumolib.net import NetReader

    options.check_size(count_matches(path, rb'<edge id="[^:]'), path.name)
    reader = NetReader(withFoes=False)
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
    return cells, pairs[~at_dead_end(cells, pairs)], notes


def _cell(edge: Any) -> dict[str, object]:
    lanes = [lane for lane in edge.getLanes() if lane.allows(_CAR)]
    return {
        "cell": edge.getID(),
        "from_node": edge.getFromNode().getID(),
        "to_node": edge.getToNode().getID(),
        "name": edge.getName(),
        "road_class": road_class(edge.getType().split("|")[0].removeprefix("highway.")),
        "from_osm": edge.getType().startswith("highway."),
        "lanes": len(lanes),
        "length_km": max(lanes[0].getLength() / 1000, SHORTEST_KM),
        "speed_kmh": round(3.6 * max(lane.getSpeed() for lane in lanes), 1) or np.nan,
    }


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
