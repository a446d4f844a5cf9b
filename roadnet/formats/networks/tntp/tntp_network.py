"""A TNTP network with the node, flow and trip files beside it."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.networks.attributes.columns import heading
from roadnet.formats.networks.attributes.fields import RoadField, field_error
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.connectors import with_connectors
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, described, numbered
from roadnet.formats.networks.tntp import files
from roadnet.formats.networks.tntp.positions import layout
from roadnet.formats.networks.tntp.zones import classify_zones, zone_cells, zone_totals
from roadnet.formats.networks.turns import at_dead_end, possible_turns, shares, with_turns
from roadnet.network import RatioSource
from roadnet.support.arrays import Floats

LANE_CAPACITY_VPH = 1800
# Outside this range a capacity is a placeholder, such as 1 or 999999.
REAL_CAPACITY_VPH = (10, 40_000)


def read_tntp(path: Path, options: ReadOptions) -> RoadTables:
    file = files.read_links(path)
    beside = companions(path, Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS, Kind.GEOJSON)
    placed, notes = layout(file, beside, options, path)
    stated = {"speed": RoadField(""), "direction": RoadField("")}
    stated |= {"road_class": RoadField(kind)} if (kind := heading(file.table, "link_type", "type")) else {}
    attributes = Attributes(file.table, options, stated, lanes_each_way=True)
    cells, estimated = _link_cells(file.links, placed, attributes)
    flow_file, trip_file = (next(iter(beside[kind]), None) for kind in (Kind.TNTP_FLOWS, Kind.TNTP_TRIPS))
    if others := [*beside[Kind.TNTP_FLOWS][1:], *beside[Kind.TNTP_TRIPS][1:]]:
        notes.append(f"Left out as other scenarios: {name_some(other.name for other in others)}.")
    cells["flow"] = _link_flows(file.links, flow_file, path) if flow_file else np.nan
    centroids, junctions = classify_zones(file)
    cells = with_connectors(cells, centroids.astype(str))
    trips = None
    # Link flows already say all that the trips would, except at zones that are junctions too.
    if trip_file and (len(junctions) or not flow_file):
        trips, unread = files.read_trips(trip_file)
        notes += unread
    if trips is not None and not flow_file:
        cells["flow"] = _sent_by_connector(cells, trips)
    if len(junctions):
        added, zone_notes = zone_cells(cells, junctions, trips)
        cells = pd.concat([cells, added])
        notes += zone_notes
    cells["cell"] = numbered(cells["from_node"] + "-" + cells["to_node"])
    pairs = _turns(cells, centroids, junctions)
    by_size = shares(cells["size"].to_numpy()[pairs["target"]], pairs["origin"].to_numpy())
    pairs = pairs.assign(ratio=by_size, source=RatioSource.ASSUMED.value)
    to_route = None
    cells["inflow_vph"] = cells["flow"].mask(np.isin(np.arange(len(cells)), pairs["target"]))
    if flow_file:
        cells["flow_vph"] = cells["flow"]
        notes.append(f"Ratios and inflows follow the modelled flows in {flow_file.name}.")
    elif trips is not None and len(junctions):
        zone = {str(node): str(node) for node in centroids} | {f"z{node}": str(node) for node in junctions}
        cells = cells.assign(starts_in=cells["from_node"].map(zone), ends_in=cells["to_node"].map(zone))
        to_route = trips
    return RoadTables(
        *with_turns(cells, pairs),
        notes=(*notes, *estimated),
        turns_follow_flows=flow_file is not None and bool(cells["flow"].notna().all()),
        trips=to_route,
    ).described_by(attributes)


def _link_cells(
    links: pd.DataFrame, placed: pd.DataFrame, attributes: Attributes
) -> tuple[pd.DataFrame, list[str]]:
    if "direction" in attributes.fields:
        raise field_error(f"{attributes.table.source}: every TNTP link is one-way. Leave the direction out.")
    capacity = links["capacity"].where(links["capacity"].between(*REAL_CAPACITY_VPH))
    cells = placed.assign(
        from_node=links["tail"].astype(str),
        to_node=links["head"].astype(str),
        capacity_vph=capacity,
        size=capacity.fillna(capacity.median() if capacity.notna().any() else 1),
    )
    cells = described(cells, attributes)
    estimate = (capacity / LANE_CAPACITY_VPH).round().clip(lower=1)
    if not (cells["lanes"].isna() & estimate.notna()).any():
        return cells, []
    note = f"Lanes are estimated from capacity, at {LANE_CAPACITY_VPH:,} veh/h a lane."
    return cells.assign(lanes=cells["lanes"].fillna(estimate)), [note]


def _link_flows(links: pd.DataFrame, flow_file: Path, network_file: Path) -> Floats:
    flows = files.read_flows(flow_file)
    wanted, given = (
        numbered(table["tail"].astype(str) + "-" + table["head"].astype(str)) for table in (links, flows)
    )
    matched = flows["flow"].set_axis(pd.Index(given)).reindex(wanted)
    if matched.isna().any():
        raise InputError(
            f"{flow_file.name}: has no flow for link {name_some(matched.index[matched.isna()])} of "
            f"{network_file.name}. Add the missing rows, or move the file away if it is another network's."
        )
    return matched.to_numpy()


def _sent_by_connector(cells: pd.DataFrame, trips: pd.DataFrame) -> Floats:
    sent = cells["from_node"].map(zone_totals(trips)["sent"]).to_numpy(dtype=float)
    return sent * shares(cells["size"].to_numpy(), pd.factorize(cells["from_node"])[0])


def _turns(cells: pd.DataFrame, centroids: pd.Index, junctions: pd.Index) -> pd.DataFrame:
    """No turn at a zone's own node, and no U-turn but at a dead end: trips start and end at zones only."""
    pairs = possible_turns(cells)
    node = cells["to_node"].iloc[pairs["origin"]].set_axis(pairs.index)
    at_zone = node.isin(centroids.astype(str)) | node.isin("z" + junctions.astype(str))
    dead_end = at_dead_end(cells, pairs) & (len(centroids) + len(junctions) > 0)
    return pairs[~at_zone & (~pairs["u_turn"] | dead_end)]
