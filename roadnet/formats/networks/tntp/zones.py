"""Turn a TNTP network's zones into entries and exits."""

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM
from roadnet.errors import counted
from roadnet.formats.layers import coordinates
from roadnet.formats.networks.tntp.files import LinkFile
from roadnet.support.arrays import Shapes

# With link flows and no trip table, nothing says how much of a junction's traffic ends there.
ENDING_SHARE = 1 / 3


def classify_zones(file: LinkFile) -> tuple[pd.Index, pd.Index]:
    """The zones that traffic only starts and ends at, and those that it also passes through."""
    tail, head = file.links["tail"], file.links["head"]
    neighbours = pd.Series(np.r_[head, tail]).groupby(np.r_[tail, head]).nunique()
    nodes = neighbours.index
    zone = nodes <= file.zones if file.zones > 0 else nodes < file.first_through_node
    passed = (nodes >= file.first_through_node) & (neighbours > 1) & nodes.isin(tail) & nodes.isin(head)
    return nodes[zone & ~passed], nodes[zone & passed]


def zone_totals(trips: pd.DataFrame) -> pd.DataFrame:
    """The trips `sent` and `received` by each zone."""
    ends = {"sent": "origin", "received": "destination"}
    return pd.DataFrame({name: trips.groupby(end)["trips"].sum() for name, end in ends.items()}).fillna(0)


def zone_cells(
    cells: pd.DataFrame, zones: pd.Index, trips: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    """An entry `z<n>-<n>` and an exit `<n>-z<n>` at each zone that is also a junction."""
    nodes = zones.astype(str)
    notes = [
        f"An entry and an exit are added at {counted(len(zones), 'zone')} that traffic also passes through."
    ]
    arriving = cells.groupby("to_node")["flow"].sum(min_count=1)[nodes].to_numpy()
    leaving = cells.groupby("from_node")["flow"].sum(min_count=1)[nodes].to_numpy()
    if trips is not None:
        sent, received = zone_totals(trips).reindex(nodes).fillna(0).to_numpy().T
    else:
        passing = (1 - ENDING_SHARE) * np.minimum(arriving, leaving)
        sent, received = leaving - passing, arriving - passing
        if np.isfinite(passing).any():
            notes.append(
                "With no trips file, a third of the traffic at each of them is assumed to end there."
            )
    column = coordinates.line_column("geometry" in cells)
    stubs = _stubs(cells, column, nodes)
    shared = {
        "size": cells.groupby("from_node")["size"].mean()[nodes].to_numpy(),
        "length_km": SHORTEST_KM,
        # With the class of a road there, they stay when a filter keeps that road.
        "road_class": cells.groupby("from_node")["road_class"].first()[nodes].to_numpy(),
    }
    outside = "z" + nodes
    entries = {"from_node": outside, "to_node": nodes, "flow": sent, column: shapely.reverse(stubs)}
    exits = {"from_node": nodes, "to_node": outside, "flow": received, column: stubs}
    return pd.concat([pd.DataFrame(entries | shared), pd.DataFrame(exits | shared)]), notes


def _stubs(cells: pd.DataFrame, column: str, nodes: pd.Index) -> Shapes:
    """A short diagonal line out of each node, so that its entry and exit can be seen and clicked."""
    lines = cells[column].to_numpy()
    if shapely.is_missing(lines).all():
        return np.full(len(nodes), None, dtype=object)
    first = shapely.get_point(lines, 0)
    points = pd.DataFrame({"x": shapely.get_x(first), "y": shapely.get_y(first)})
    starts = points.groupby(cells["from_node"].to_numpy()).first().loc[nodes].to_numpy()
    return coordinates.straight_lines(starts, starts + 0.12 * np.nanmedian(shapely.length(lines)))
