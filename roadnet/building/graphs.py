"""To and from NetworkX: junctions are nodes, and cells are edges."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from roadnet.building.assembly import build_network, cell_table, turn_table
from roadnet.errors import InputError
from roadnet.network import Network

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(network: Network) -> "nx.MultiDiGraph[str]":
    """One edge a cell, keyed by its id.

    An edge carries the columns of `cell_table`, with `turns` ({next cell: ratio}), `ratio_source`, and
    `position`, the cell's place in the input order.

    Parameters
    ----------
    network
        Any network, sound or not.
    """
    import networkx as nx

    turns: dict[str, dict[str, float]] = {cell: {} for cell in network.cells}
    for origin, target, ratio, _ in turn_table(network).itertuples(index=False):
        turns[origin][target] = ratio
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(
        name=network.name, credit=network.credit, notes=network.notes
    )
    cells = cell_table(network).assign(ratio_source=network.ratio_source, position=range(len(network)))
    for row in cells.to_dict("records"):
        edge = {str(name): value for name, value in row.items()}
        start, end = edge.pop("from_node"), edge.pop("to_node")
        graph.add_edge(start, end, key=edge["cell"], turns=turns[edge["cell"]], **edge)
    return graph


def from_networkx(graph: "nx.Graph[Any]") -> Network:
    """The reverse of `to_networkx`, for any directed graph. Every edge attribute is optional.

    An edge with no `cell` is named `<from>-<to>`, followed by `-<key>` if it is a parallel one.

    Parameters
    ----------
    graph
        A NetworkX `DiGraph` or `MultiDiGraph`.
    """
    if not graph.is_directed():
        raise InputError("The graph is undirected. Give each road a direction, with `graph.to_directed()`.")
    import networkx as nx

    multigraph: nx.MultiDiGraph[Any] = nx.MultiDiGraph(graph)
    rows = [
        {
            "cell": f"{start}-{end}" + (f"-{key}" if key else ""),
            **edge,
            "from_node": str(start),
            "to_node": str(end),
        }
        for start, end, key, edge in multigraph.edges(keys=True, data=True)
    ]
    rows.sort(key=lambda row: row.get("position", len(rows)))
    turns = [
        (row["cell"], target, ratio, row.get("ratio_source", ""))
        for row in rows
        for target, ratio in row.get("turns", {}).items()
    ]
    return build_network(
        pd.DataFrame(rows) if rows else pd.DataFrame(columns=["cell", "from_node", "to_node"]),
        pd.DataFrame(turns, columns=["from_cell", "to_cell", "ratio", "source"]),
        name=graph.name or "graph",
        credit=graph.graph.get("credit", ""),
        notes=graph.graph.get("notes", ()),
    )
