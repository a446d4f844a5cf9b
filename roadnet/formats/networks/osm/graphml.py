"""A street graph that OSMnx has saved as GraphML."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from roadnet.building.splitting import has_opposite
from roadnet.errors import InputError, counted, name_some
from roadnet.formats import lengths
from roadnet.formats.files.safe_xml import count_matches, opened_xml
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.gis_files import attribute_table, record_columns
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import AGAINST, ALONG, BOTH
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, directed_cells, once_each_way
from roadnet.support.arrays import Floats, Shapes

if TYPE_CHECKING:
    import networkx as nx

_KEYS = ["osmid", "geometry", "from"]


def read_graphml(path: Path, options: ReadOptions) -> RoadTables:
    import networkx as nx

    options.check_size(count_matches(path, rb"<edge\s"), path.name)
    with opened_xml(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            graph = nx.read_graphml(file, edge_key_type=str, force_multigraph=True)  # type: ignore[arg-type]
        except (nx.NetworkXError, LookupError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path.name}: is not valid GraphML ({error}). Save it again with osmnx.save_graphml."
            ) from error
    return _graph_roads(graph, options, path.name)


def _graph_roads(graph: "nx.Graph[Any]", options: ReadOptions, source: str) -> RoadTables:
    listed = list(graph.edges(data=True))
    blank = dict.fromkeys(_KEYS, "")
    records = [blank | {key: str(value) for key, value in data.items()} for *_, data in listed]
    columns = record_columns(records, commonest_first=True) or {key: [] for key in _KEYS}
    attributes = Attributes(attribute_table(columns, len(listed), source), options.fields)
    said = attributes.directions(ALONG)
    edges = attributes.table.frame[_KEYS].assign(
        from_node=[str(edge[0]) for edge in listed], to_node=[str(edge[1]) for edge in listed]
    )
    values = attributes.values(said, has_opposite(edges)) if listed else edges
    edges = edges[attributes.for_cars(said, options.road_classes)]
    if edges.empty:
        raise InputError(f"{source}: has no edges open to cars. Save a graph of network_type 'drive'.")
    lines, drawn_backward, notes = _lines(graph, edges, source)
    crs = options.crs or _crs(graph)
    placed = coordinates.place(lines, crs, source)
    from_osm = bool((edges["osmid"] != "").any())
    column, unit = lengths.length_column(attributes.table.headings) or ("length", "m" if from_osm else None)
    length_km, _, found = lengths.settle_lengths(
        attributes.amounts(column, counts=False)[edges.index].to_numpy(),
        placed.km,
        chosen=options.length_unit,
        declared=unit,
        source=source,
    )
    streets = edges[["from_node", "to_node"]].assign(
        direction=ALONG, length_km=length_km, **{placed.column: placed.shapes}
    )
    if "direction" in options.fields:
        streets["direction"] = said
        streets["direction"] = once_each_way(streets, placed.shapes, drawn=False, listed=False)[0]
    elif not graph.is_directed():
        one_way = (said[edges.index] != BOTH).to_numpy() & ("direction" in attributes.fields)
        streets["direction"] = _directions(edges, one_way, drawn_backward)
        if unknown := int((one_way & (streets["direction"] == BOTH)).sum()):
            notes.append(
                f"The graph is undirected and has lost the direction of {counted(unknown, 'one-way road')}, "
                "so both are kept. Save the directed graph to avoid this."
            )
    notes += found + placed.notes
    roads = RoadTables(directed_cells(streets.join(values)), notes=tuple(notes), crs=crs)
    return roads.described_by(attributes, from_osm=from_osm)


def _crs(graph: "nx.Graph[Any]") -> str:
    """Early versions of OSMnx wrote a dictionary: {'init': 'epsg:4326'}."""
    crs = str(graph.graph.get("crs", ""))
    early = re.search(r"init\W+(epsg:\d+)", crs, re.IGNORECASE)
    return early[1] if early else crs


def _lines(graph: "nx.Graph[Any]", edges: pd.DataFrame, source: str) -> tuple[Shapes, Floats, list[str]]:
    """Each edge's line, first node first, and whether the file drew it backward (NaN if not at all)."""
    places = {str(node): (data.get("x"), data.get("y")) for node, data in graph.nodes(data=True)}
    nodes = pd.DataFrame(places.values(), index=list(places)).apply(pd.to_numeric, errors="coerce")
    starts, ends = (nodes.loc[edges[end]].to_numpy(dtype=float) for end in ("from_node", "to_node"))
    lines = coordinates.lines_from_wkt(edges["geometry"])
    onward, backward = coordinates.from_start_to_end(lines, starts, ends)
    names, notes = edges["from_node"] + "-" + edges["to_node"], []
    if (bad := shapely.is_missing(lines) & (edges["geometry"] != "").to_numpy()).any():
        notes.append(
            f"{source}: the geometry of edge {name_some(names[bad])} is not a line, and is not used."
        )
    if 0 < (unplaced := shapely.is_missing(onward)).sum() < len(edges):
        notes.append(f"A node or its coordinates are missing at an end of edge {name_some(names[unplaced])}.")
    return onward, np.where(shapely.is_missing(lines), np.nan, backward), notes


def _directions(edges: pd.DataFrame, one_way: np.ndarray, drawn_backward: Floats) -> np.ndarray:
    """A one-way road's direction survives in `from`, in its line, or in how its OSM way goes on."""
    backward = np.where(edges["from"] != "", edges["from"] != edges["from_node"], drawn_backward)
    direction = np.select([one_way & (backward == 1), one_way & (backward == 0)], [AGAINST, ALONG], BOTH)
    # For each node of an OSM way: the edges there, with the direction that would leave the node.
    meeting = defaultdict(list)
    for edge, (tail, head, ways) in enumerate(edges[["from_node", "to_node", "osmid"]].to_numpy()):
        for way in re.findall(r"\d+", ways) if one_way[edge] else ():
            meeting[tail, way].append((edge, ALONG))
            meeting[head, way].append((edge, AGAINST))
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
