"""A SUMO network's edges and connections for cars, with the counts, routes and detectors beside it."""

import re
import xml.sax
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM
from roadnet.errors import InputError, counted, name_some
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.files.safe_xml import children, count_matches, opened_xml
from roadnet.formats.layers.coordinates import Placed, place
from roadnet.formats.layers.gis_files import attribute_table, record_columns
from roadnet.formats.networks.attributes.fields import RoadField
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, one_way_cells
from roadnet.formats.networks.sumo_traffic import Traffic, Turn, count_routes, read_counts
from roadnet.formats.networks.turns import (
    at_dead_end,
    flows_on_cells,
    is_entry,
    on_any_arm,
    starts_and_ends,
    with_traffic,
)
from roadnet.formats.observations.agencies.sumo import read_sumo_loops

_CAR = "passenger"
# "!" is no projection; "-" and "." are SUMO's own simple ones.
_NO_PROJECTION = ("!", "-", ".", "")
# The attribute that lists an edge's lanes for cars, from the kerb inward. Detectors are laid on them.
LANE_IDS = "sumo_lane_ids"


def read_sumo(path: Path, options: ReadOptions) -> RoadTables:
    roads, pairs, attributes = _read_net(path, options)
    cells, notes = roads.cells, list(roads.notes)
    beside = companions(
        path, Kind.SUMO_COUNTS, Kind.SUMO_ROUTES, Kind.SUMO_ADDITIONAL, Kind.SUMO_CONFIG, Kind.UNKNOWN
    )
    if others := [file.name for file in beside.pop(Kind.UNKNOWN) if ".xml" in file.suffixes]:
        notes.append(f"No counts, routes or detectors were recognised in {name_some(others)}.")
    counts, ratios, not_counted = read_counts(beside[Kind.SUMO_COUNTS])
    beside[Kind.SUMO_ROUTES], unloaded = _route_files(beside[Kind.SUMO_ROUTES], beside.pop(Kind.SUMO_CONFIG))
    routed, not_routed = count_routes([*beside[Kind.SUMO_ADDITIONAL], *beside[Kind.SUMO_ROUTES]])
    detectors = {loop.edge for file in beside[Kind.SUMO_ADDITIONAL] for loop in read_sumo_loops(file)}

    ids = cells["cell"].to_numpy(dtype=object)
    turns = list(zip(ids[pairs["origin"]], ids[pairs["target"]], strict=True))
    pairs = _with_turn_data(pairs, turns, counts, ratios, routed)
    on_edges = cells["cell"].map(counts.edges).astype(float)
    cells["count"] = on_edges * np.nan_to_num(counts.turn_hours / counts.edge_hours, nan=1.0)
    cells["flow_vph"] = flows_on_cells(on_edges / counts.edge_hours, pairs)
    entry = is_entry(cells, pairs)
    cells["inflow_vph"] = cells["flow_vph"].where(entry)
    if any(edge in routed.edges for edge in ids):
        starts, cells["ending_share"] = _starts_and_ends(cells, pairs, turns, routed)
        cells["inflow_vph"] = cells["inflow_vph"].fillna(starts.where(entry | (starts > 0)))
    cells["existing"] = cells["cell"].isin(detectors)

    if used := [file.name for files in beside.values() for file in files]:
        notes.append(f"Found with the network: {name_some(used)}.")
    notes += not_counted + unloaded + not_routed
    notes += _not_found("turn", {f"{a} → {b}" for a, b in {*counts.turns, *ratios} - set(turns)})
    notes += _not_found("edge", {*counts.edges, *routed.edges, *detectors} - set(ids))
    roads = RoadTables(*with_traffic(cells, pairs), notes=tuple(notes), crs=roads.crs)
    return roads.described_by(attributes, from_osm=bool(cells["from_osm"].any()))


def _route_files(files: list[Path], configurations: list[Path]) -> tuple[list[Path], list[str]]:
    """Those that a configuration beside them loads; else all, the likeliest first."""
    # duarouter writes the same vehicles again, with their alternatives, in *.alt.xml.
    files = [file for file in files if ".alt." not in file.name]
    for configuration in configurations:
        lists = (it.get("value", "") for child in children(configuration) for it in child.iter("route-files"))
        names = {re.split(r"[/\\]", name.strip())[-1] for listed in lists for name in listed.split(",")}
        if loaded := [file for file in files if file.name in names]:
            others = [file.name for file in files if file not in loaded]
            note = f"Left out, as {configuration.name} does not load it: {name_some(others)}."
            return loaded, [note] if others else []
    return files, []


def _starts_and_ends(
    cells: pd.DataFrame, pairs: pd.DataFrame, turns: list[Turn], routed: Traffic
) -> tuple[pd.Series, pd.Series]:
    """The veh/h whose routes start on each edge, and the share of its vehicles whose routes end there."""
    passing = cells["cell"].map(routed.edges).astype(float).fillna(0)
    driven = _on_turns(routed.turns, turns, pairs).fillna(0)
    starts, ends = (rest.clip(lower=0) for rest in starts_and_ends(passing, driven, pairs))
    return starts / routed.edge_hours, (ends / passing).fillna(0)


def _with_turn_data(
    pairs: pd.DataFrame, turns: list[Turn], counts: Traffic, ratios: dict[Turn, float], routed: Traffic
) -> pd.DataFrame:
    """Routes fill in where no turn was counted. They are all the traffic: an untaken turn has zero."""
    count, ratio, driven = (
        _on_turns(values, turns, pairs) for values in (counts.turns, ratios, routed.turns)
    )
    by_routes = on_any_arm(driven > 0, pairs) & ~on_any_arm(count.notna() | ratio.notna(), pairs)
    return pairs.assign(
        count=count.mask(by_routes, driven.fillna(0)), ratio=ratio, flow_vph=count / counts.turn_hours
    )


def _on_turns(values: dict[Turn, float], turns: list[Turn], pairs: pd.DataFrame) -> pd.Series:
    return pd.Series([values.get(turn, np.nan) for turn in turns], index=pairs.index, dtype=float)


def _not_found(noun: str, names: set[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Left out data on {counted(len(names), noun)} absent or closed to cars: {name_some(sorted(names))}."
    ]


def _read_net(path: Path, options: ReadOptions) -> tuple[RoadTables, pd.DataFrame, Attributes]:
    """The edges for cars, the turns between their positions, and their attributes."""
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
    placed = Placed(lines, geographic=False)
    if projection not in _NO_PROJECTION:
        placed = place(shapely.transform(lines, lambda points: points - offset), projection, path.name)
    cells[placed.column], notes = placed.shapes, placed.notes
    if others := len(net.getEdges()) - len(edges):
        notes.append(f"Left out {counted(others, 'edge')} closed to cars.")
    cells.index += 1
    table = attribute_table(record_columns([_own_attributes(edge) for edge in edges]), len(edges), path.name)
    stated = dict.fromkeys(("lanes", "speed", "direction"), RoadField("")) | {"road_class": RoadField("type")}
    attributes = Attributes(table, options.fields, stated, lanes_each_way=True)
    roads = RoadTables(one_way_cells(cells, attributes, "SUMO edge"), notes=tuple(notes), crs=projection)
    return roads, pairs[~at_dead_end(cells, pairs)], attributes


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


def _own_attributes(edge: Any) -> dict[str, object]:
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
    pairs = pd.DataFrame(turns, columns=["origin", "target", "u_turn"], dtype=np.int64)
    return pairs.astype({"u_turn": bool})
