"""GMNS zones: the centroids that nothing drives through, and the trips of demand.csv."""

import numpy as np
import pandas as pd

from roadnet.errors import Caution, counted
from roadnet.formats.networks.attributes import words
from roadnet.formats.networks.gmns.tables import DESTINATIONS, ORIGINS, TRIPS
from roadnet.formats.networks.turns import is_entry, is_exit
from roadnet.formats.tables import Table
from roadnet.network import number_junctions
from roadnet.support.arrays import linked_groups

_CARS = r"(?i)|auto|cars?|sov|hov.*|c|p|passenger|all|trucks?|total"


def zone_nodes(cells: pd.DataFrame, nodes: Table | None) -> tuple[set[str], set[str]]:
    """Of the nodes marked as centroids or numbered as their zone: the true centroids, and the junctions."""
    if nodes is None:
        return set(), set()
    ids = nodes.text("node_id")
    typed = set(ids[nodes.text("node_type").str.lower() == "centroid"])
    flagged = set(ids[nodes.text("is_centroid").str.lower().isin(words.YES)])
    numbered = set(ids[ids == nodes.text("zone_id")])
    zones = flagged or (numbered if len(numbered) > 1 else set())
    leaves, arrives = cells["from_node"].isin(zones), cells["to_node"].isin(zones)
    is_connector = (cells["name"] + cells["road_class"]).str.contains("connect", case=False)
    # A road from one zone straight to another shows that both lie on the network itself.
    between_typed = cells[cells["from_node"].isin(typed) & cells["to_node"].isin(typed) & ~is_connector]
    centroids = typed - {*between_typed["from_node"], *between_typed["to_node"]}
    if (leaves & arrives & ~is_connector).any():
        return centroids, (typed | zones) - centroids
    is_road = ~is_connector & (
        cells["road_class"].isin(words.CLASSES) | ((cells["name"] != "") & (not flagged))
    )
    junctions = {*cells["from_node"][is_road], *cells["to_node"][is_road]}
    centroids |= zones - junctions - _sole_links(cells, leaves, arrives)
    return centroids, (typed | zones) - centroids


def with_demand(
    cells: pd.DataFrame, pairs: pd.DataFrame, nodes: Table | None, demand: Table
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[str]]:
    """Each zone's trips share its entries equally. Where a zone has none, they are handed back to route."""
    trips, notes = _trips(demand)
    entry, exit_ = is_entry(cells, pairs), is_exit(cells, pairs)
    starts_in = _zones_at(cells["from_node"], entry, nodes, trips["origin"])
    ends_in = _zones_at(cells["to_node"], exit_, nodes, trips["destination"])
    if starts_in.isna().all():
        return cells, None, notes
    notes.append(f"Inflows are the trips in {demand.source}, taken to be for one hour.")
    if ends_in.notna().any() and (starts_in[~entry].notna().any() or ends_in[~exit_].notna().any()):
        return cells.assign(starts_in=starts_in, ends_in=ends_in), trips, notes
    sent = trips.groupby("origin")["trips"].sum()
    shared = starts_in.map(sent / starts_in.value_counts()).astype(float)
    if lost := round(sent.sum() - shared.sum()):
        notes.append(Caution(f"Left out {counted(lost, 'trip')} from zones where no road starts."))
    return cells.assign(inflow_vph=shared.mask(entry & shared.isna(), 0), ending_share=0.0), None, notes


def _sole_links(cells: pd.DataFrame, leaves: pd.Series, arrives: pd.Series) -> set[str]:
    """The zones' nodes that join parts of the network which nothing else joins."""
    start, end = number_junctions(cells["from_node"], cells["to_node"])
    plain = ~(leaves | arrives).to_numpy()
    part = linked_groups(start[plain], end[plain], 2 * len(cells))
    zones = np.r_[cells["from_node"][leaves], cells["to_node"][arrives]]
    parts = pd.Series(part[np.r_[end[leaves], start[arrives]]]).groupby(zones).nunique()
    return set(parts.index[parts > 1])


def _trips(demand: Table) -> tuple[pd.DataFrame, list[str]]:
    """The trips of motor vehicles between different zones, in the first scenario."""
    notes = list(demand.notes)
    column = demand.find(*TRIPS) or TRIPS[0]
    amounts = demand.numbers(column, counts=True, strict=False)
    if (odd := ~amounts.between(0, 1e12) & (demand.text(column) != "")).any():
        notes.append(f"{demand.source}, row {odd.idxmax()}: {column} is no number of trips, and is left out.")
    modes = demand.text(demand.find("mode", "mode_type", "agent_type", "use") or "mode")
    driven = modes.str.fullmatch(_CARS)
    if not driven.all() and driven.any():
        amounts = amounts.where(driven)
        notes.append(f"{demand.source}: only the trips of cars and trucks are used.")
    scenarios = demand.text(demand.find("scenario", "scenario_id", "alternative", "year") or "scenario")
    if scenarios.nunique() > 1:
        amounts = amounts.where(scenarios == scenarios.iloc[0])
        notes.append(
            f"{demand.source} holds several scenarios; only the first, '{scenarios.iloc[0]}', is used."
        )
    origin, destination = (demand.text(demand.find(*names) or names[0]) for names in (ORIGINS, DESTINATIONS))
    trips = pd.DataFrame({"origin": origin, "destination": destination, "trips": amounts})
    return trips[~odd & amounts.notna() & (origin != destination) & (origin != "")], notes


def _zones_at(node: pd.Series, at_edge: np.ndarray, nodes: Table | None, wanted: pd.Series) -> pd.Series:
    """The zone that each cell serves: by its entries or exits if it has any, else by all its junctions."""
    zone_of = (
        nodes.text("zone_id").groupby(nodes.text("node_id")).first() if nodes else pd.Series(dtype="str")
    )
    own = node.map(zone_of)
    # A node outside every zone that has a zone's number is that zone's gateway.
    gateway = ~own.isin(wanted) & (at_edge | ~node.isin(zone_of))
    zone = own.astype(object).mask(gateway, node).where(lambda zone: zone.isin(wanted))
    return zone.where(at_edge | ~zone.isin(zone[at_edge]))
