"""A travel model's zone connectors: those that its file has, and those that a zone at a junction needs."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM
from roadnet.errors import counted
from roadnet.formats.layers.coordinates import straight_lines
from roadnet.geometry import vertices
from roadnet.support.arrays import Shapes


def with_connectors(cells: pd.DataFrame, zones: Collection[str]) -> pd.DataFrame:
    """Flag the links at the zones' own nodes, unless the file says otherwise or has no other links."""
    at_zone = (cells["from_node"].isin(zones) | cells["to_node"].isin(zones)).to_numpy()
    stated = cells.reindex(columns=["connector"])["connector"].astype("boolean")
    return cells.assign(connector=stated.mask(stated.isna().to_numpy() & at_zone & ~at_zone.all(), True))


def added_connectors(cells: pd.DataFrame, nodes: pd.Index) -> tuple[pd.DataFrame, str]:
    """An entry `z<n>-<n>` at each node, then an exit `<n>-z<n>` at each; and a note that says so."""
    column = "geometry" if "geometry" in cells else "sketch"
    stubs, outside = _stubs(cells, column, nodes), "z" + nodes
    entries = {"from_node": outside, "to_node": nodes, column: shapely.reverse(stubs)}
    exits = {"from_node": nodes, "to_node": outside, column: stubs}
    added = pd.concat([pd.DataFrame(entries), pd.DataFrame(exits)])
    # With the class of a road there, they stay when a filter keeps that road.
    classes = cells.groupby("from_node")["road_class"].first().reindex(nodes)
    added = added.assign(
        cell=added["from_node"] + "-" + added["to_node"],
        length_km=SHORTEST_KM,
        road_class=np.tile(classes, 2),
        connector=True,
    )
    note = (
        f"An entry and an exit are added at {counted(len(nodes), 'zone')} that traffic also passes through."
    )
    return added.set_axis(cells.index[-1] + 1 + np.arange(len(added))), note


def _stubs(cells: pd.DataFrame, column: str, nodes: pd.Index) -> Shapes:
    """A short diagonal line out of each node, so that its entry and exit can be seen and clicked."""
    lines = cells[column].to_numpy()
    if shapely.is_missing(lines).all():
        return np.full(len(nodes), None, dtype=object)
    points = pd.DataFrame(vertices(lines, 0))
    starts = points.groupby(cells["from_node"].to_numpy()).first().loc[nodes].to_numpy()
    return straight_lines(starts, starts + 0.12 * np.nanmedian(shapely.length(lines)))
