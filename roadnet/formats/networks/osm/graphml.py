"""A street graph from OSMnx: in memory, or saved as GraphML."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import InputError, counted
from roadnet.formats import lengths
from roadnet.formats.files.safe_xml import count_matches, opened_xml
from roadnet.formats.layers import coordinates
from roadnet.formats.networks import road_tags
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import BACKWARD, BOTH, FORWARD, RoadTables, directed_cells, lanes_each_way
from roadnet.support.arrays import Floats, Shapes

if TYPE_CHECKING:
    import networkx as nx

_KEYS = ["osmid", "name", "highway", "oneway", "lanes", "maxspeed", "length", "geometry", "from"]


def read_graphml(path: Path, options: ReadOptions) -> RoadTables:
    import networkx as nx

    options.check_size(count_matches(path, rb"<edge\s"), path.name)
    with opened_xml(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            graph = nx.read_graphml(file, edge_key_type=str, force_multigraph=True)
        except (nx.NetworkXError, LookupError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path.name}: is not valid GraphML ({error}). Save it again with osmnx.save_graphml."
            ) from error
    return graph_roads(graph, options, path.name)


def graph_roads(graph: "nx.Graph[Any]", options: ReadOptions, source: str) -> RoadTables:
    rows = [
        [str(tail), str(head), *(str(data.get(key, "")) for key in _KEYS)]
        for tail, head, data in graph.edges(data=True)
    ]
    edges = pd.DataFrame(rows, columns=["from_node", "to_node", *_KEYS], dtype="str")
    edges["highway"] = road_tags.parsed(edges["highway"], road_tags.road_class)
    edges = edges[~edges["highway"].isin(road_tags.NOT_FOR_CARS - (options.road_classes or set()))]
    if edges.empty:
        raise InputError(f"{source}: has no edges open to cars. Save a graph of network_type 'drive'.")
    lines, drawn_backward = _lines(graph, edges, source)
    lines, geographic = coordinates.place(lines, options.crs or _crs(graph), source)
    from_osm = (edges["osmid"] != "").any()
    length_km, notes = lengths.settle_lengths(
        pd.to_numeric(edges["length"], errors="coerce").where(lambda km: km.between(0, 1e9)).to_numpy(float),
        coordinates.drawn_km(lines, geographic),
        chosen=options.length_unit,
        declared="m" if from_osm else None,
        source=source,
    )
    one_way = edges["oneway"].str.lower().isin(["true", "yes", "1"]).to_numpy()
    direction = np.full(len(edges), FORWARD)
    if not graph.is_directed():
        direction = _directions(edges, one_way, drawn_backward)
        if unknown := int((one_way & (direction == BOTH)).sum()):
            notes.append(
                f"The graph is undirected and has lost the direction of {counted(unknown, 'one-way road')}, "
                "so both are kept. Save the directed graph to avoid this."
            )
    streets = edges[["from_node", "to_node"]].assign(
        direction=direction,
        length_km=length_km,
        name=road_tags.parsed(edges["name"], road_tags.first_value),
        road_class=edges["highway"],
        lanes=lanes_each_way(
            road_tags.parsed(edges["lanes"], road_tags.lane_count), ~one_way & (edges["oneway"] != "")
        ),
        speed_kmh=road_tags.parsed(edges["maxspeed"], road_tags.speed_kmh),
        **{coordinates.line_column(geographic): lines},
    )
    notes += coordinates.sketch_notes(lines, geographic)
    return RoadTables(directed_cells(streets), None, tuple(notes), road_tags.OSM_CREDIT if from_osm else "")


def _crs(graph: "nx.Graph[Any]") -> str:
    """Early versions of OSMnx wrote a dictionary: {'init': 'epsg:4326'}."""
    crs = str(graph.graph.get("crs", ""))
    early = re.search(r"init\W+(epsg:\d+)", crs, re.IGNORECASE)
    return early[1] if early else crs


def _lines(graph: "nx.Graph[Any]", edges: pd.DataFrame, source: str) -> tuple[Shapes, Floats]:
    """Each edge's line, first node first, and whether the file drew it backward (NaN if not at all)."""
    places = {str(node): (data.get("x"), data.get("y")) for node, data in graph.nodes(data=True)}
    nodes = pd.DataFrame(places.values(), index=list(places)).apply(pd.to_numeric, errors="coerce")
    starts, ends = (nodes.loc[edges[end]].to_numpy(dtype=float) for end in ("from_node", "to_node"))
    lines = coordinates.lines_from_wkt(edges["geometry"])
    if (bad := shapely.is_missing(lines) & (edges["geometry"] != "").to_numpy()).any():
        tail, head = edges[["from_node", "to_node"]].to_numpy()[bad.argmax()]
        raise InputError(f"{source}: the geometry of edge {tail}-{head} is not a line. Correct or remove it.")
    onward, backward = coordinates.from_start_to_end(lines, starts, ends)
    return onward, np.where(shapely.is_missing(lines), np.nan, backward)


def _directions(edges: pd.DataFrame, one_way: np.ndarray, drawn_backward: Floats) -> np.ndarray:
    """A one-way road's direction survives in `from`, in its line, or in how its OSM way goes on."""
    backward = np.where(edges["from"] != "", edges["from"] != edges["from_node"], drawn_backward)
    direction = np.select([one_way & (backward == 1), one_way & (backward == 0)], [BACKWARD, FORWARD], BOTH)
    # For each node of an OSM way: the edges there, with the direction that would leave the node.
    meeting = defaultdict(list)
    for edge, (tail, head, ways) in enumerate(edges[["from_node", "to_node", "osmid"]].to_numpy()):
        for way in re.findall(r"\d+", ways) if one_way[edge] else ():
            meeting[tail, way].append((edge, FORWARD))
            meeting[head, way].append((edge, BACKWARD))
    continuations = defaultdict(list)
    for (one, leaving), (other, also_leaving) in (pair for pair in meeting.values() if len(pair) == 2):
        continuations[one].append((other, -leaving * also_leaving))
        continuations[other].append((one, -leaving * also_leaving))
    known = np.flatnonzero(direction != BOTH).tolist()
    for edge in known:
        for other, sign in continuations[edge]:
            if direction[other] == BOTH:
                direction[other] = sign * direction[edge]
                known.append(other)
    return direction
