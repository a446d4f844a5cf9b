"""A network of the Transportation Networks for Research collection (TNTP), with the files beside it.

The format states neither a coordinate system nor a unit, and its zones may be ordinary junctions too.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.building.splitting import possible_turns
from roadnet.errors import Caution, InputError, name_some
from roadnet.formats import lengths
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.gis_files import read_layer
from roadnet.formats.networks.attributes.columns import heading
from roadnet.formats.networks.attributes.fields import RoadField
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import MPH
from roadnet.formats.networks.connectors import added_connectors, with_connectors
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, numbered, one_way_cells
from roadnet.formats.networks.tntp_files import LinkFile, read_flows, read_links, read_nodes, read_trips
from roadnet.formats.networks.turns import at_dead_end, is_entry, with_turns
from roadnet.geometry import point_coordinates
from roadnet.network import RatioSource
from roadnet.support.arrays import Floats, Shapes, filled, group_shares

LANE_CAPACITY_VPH = 1800
# Outside this range a capacity is a placeholder, such as 1 or 999999.
REAL_CAPACITY_VPH = (10, 40_000)
# With link flows and no trip table, nothing says how much of a junction's traffic ends there.
ENDING_SHARE = 1 / 3
# Plane coordinates are in feet or metres, so their ratio to the lengths gives the longer units away.
_COORDINATES_PER_LENGTH = ((5280, "mi"), (1609.344, "mi"), (1000, "km"), (3280.84, "km"))
_SPEED_KMH = {"mph": MPH, "mi/h": MPH, "km/h": 1, "kmh": 1, "kph": 1, "m/s": 3.6, "ft/min": 0.018288}
_MINUTES = dict.fromkeys(("h", "hr", "hour", "hours"), 60.0) | dict.fromkeys(("s", "sec", "seconds"), 1 / 60)


def read_tntp(path: Path, options: ReadOptions) -> RoadTables:
    file = read_links(path)
    beside = companions(path, Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS, Kind.GEOJSON)
    placed, notes = _lines_and_lengths(file, beside, options, path)
    stated = {"speed": RoadField(""), "direction": RoadField("")}
    stated |= {"road_class": RoadField(kind)} if (kind := heading(file.table, "link_type", "type")) else {}
    attributes = Attributes(file.table, options.fields, stated, lanes_each_way=True)
    cells, estimated = _link_cells(file.links, placed, attributes)
    flow_file, trip_file = (next(iter(beside[kind]), None) for kind in (Kind.TNTP_FLOWS, Kind.TNTP_TRIPS))
    if others := [*beside[Kind.TNTP_FLOWS][1:], *beside[Kind.TNTP_TRIPS][1:]]:
        notes.append(f"Left out as other scenarios: {name_some(other.name for other in others)}.")
    cells["flow"] = _link_flows(file.links, flow_file, path) if flow_file else np.nan
    centroids, junctions = _classify_zones(file)
    cells = with_connectors(cells, centroids.astype(str))
    trips = None
    # Link flows already say all that the trips would, except at zones that are junctions too.
    if trip_file and (len(junctions) or not flow_file):
        trips, unread = read_trips(trip_file)
        notes += unread
    if trips is not None and not flow_file:
        cells["flow"] = _sent_by_connector(cells, trips)
    if len(junctions):
        added, zone_notes = _zone_cells(cells, junctions, trips)
        cells = pd.concat([cells, added])
        notes += zone_notes
    cells["cell"] = numbered(cells["from_node"] + "-" + cells["to_node"])
    pairs = _turns(cells, centroids, junctions)
    by_size = group_shares(cells["size"].to_numpy()[pairs["target"]], pairs["origin"].to_numpy())
    pairs = pairs.assign(ratio=by_size, source=RatioSource.ASSUMED.value)
    to_route = None
    cells["inflow_vph"] = cells["flow"].where(is_entry(cells, pairs))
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
    capacity = links["capacity"].where(links["capacity"].between(*REAL_CAPACITY_VPH))
    cells = placed.assign(
        from_node=links["tail"].astype(str),
        to_node=links["head"].astype(str),
        capacity_vph=capacity,
        size=capacity.fillna(capacity.median() if capacity.notna().any() else 1),
    )
    cells = one_way_cells(cells, attributes, "TNTP link")
    estimate = (capacity / LANE_CAPACITY_VPH).round().clip(lower=1)
    if not (cells["lanes"].isna() & estimate.notna()).any():
        return cells, []
    note = f"Lanes are estimated from capacity, at {LANE_CAPACITY_VPH:,} veh/h a lane."
    return cells.assign(lanes=cells["lanes"].fillna(estimate)), [note]


def _link_flows(links: pd.DataFrame, flow_file: Path, network_file: Path) -> Floats:
    flows = read_flows(flow_file)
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
    sent = cells["from_node"].map(_zone_totals(trips)["sent"]).to_numpy(dtype=float)
    return sent * group_shares(cells["size"].to_numpy(), pd.factorize(cells["from_node"])[0])


def _turns(cells: pd.DataFrame, centroids: pd.Index, junctions: pd.Index) -> pd.DataFrame:
    """No turn at a zone's own node, and no U-turn but at a dead end: trips start and end at zones only."""
    pairs = possible_turns(cells)
    node = cells["to_node"].iloc[pairs["origin"]].set_axis(pairs.index)
    at_zone = node.isin(centroids.astype(str)) | node.isin("z" + junctions.astype(str))
    dead_end = at_dead_end(cells, pairs) & (len(centroids) + len(junctions) > 0)
    return pairs[~at_zone & (~pairs["u_turn"] | dead_end)]


def _classify_zones(file: LinkFile) -> tuple[pd.Index, pd.Index]:
    """The zones that traffic only starts and ends at, and those that it also passes through."""
    tail, head = file.links["tail"], file.links["head"]
    neighbours = pd.Series(np.r_[head, tail]).groupby(np.r_[tail, head]).nunique()
    nodes = neighbours.index
    zone = nodes <= file.zones if file.zones > 0 else nodes < file.first_through_node
    passed = (nodes >= file.first_through_node) & (neighbours > 1) & nodes.isin(tail) & nodes.isin(head)
    return nodes[zone & ~passed], nodes[zone & passed]


def _zone_totals(trips: pd.DataFrame) -> pd.DataFrame:
    """The trips `sent` and `received` by each zone."""
    ends = {"sent": "origin", "received": "destination"}
    return pd.DataFrame({name: trips.groupby(end)["trips"].sum() for name, end in ends.items()}).fillna(0)


def _zone_cells(
    cells: pd.DataFrame, zones: pd.Index, trips: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    """The connectors of each zone that is also a junction, with their flows."""
    nodes = zones.astype(str)
    added, note = added_connectors(cells, nodes)
    notes = [note]
    arriving = cells.groupby("to_node")["flow"].sum(min_count=1)[nodes].to_numpy()
    leaving = cells.groupby("from_node")["flow"].sum(min_count=1)[nodes].to_numpy()
    if trips is not None:
        sent, received = _zone_totals(trips).reindex(nodes).fillna(0).to_numpy().T
    else:
        passing = (1 - ENDING_SHARE) * np.minimum(arriving, leaving)
        sent, received = leaving - passing, arriving - passing
        if np.isfinite(passing).any():
            notes.append(
                "With no trips file, a third of the traffic at each of them is assumed to end there."
            )
    size = cells.groupby("from_node")["size"].mean()[nodes]
    return added.assign(flow=np.r_[sent, received], size=np.tile(size, 2)), notes


def _lines_and_lengths(
    file: LinkFile, beside: dict[Kind, list[Path]], options: ReadOptions, path: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Each link's line, `length_km` and `speed_kmh`, and what was assumed."""
    links, notes = file.links, []
    nodes, crs, plane_unit = _node_points(beside, links)
    lines = np.full(len(links), None, dtype=object)
    if nodes is not None:
        ends = (nodes.reindex(links[end])[["x", "y"]].to_numpy(dtype=float) for end in ("tail", "head"))
        lines = coordinates.straight_lines(*ends)
        if len(absent := np.setdiff1d(links[["tail", "head"]], nodes.dropna().index)):
            notes.append(f"Coordinates are missing for node {name_some(absent)}, so its links are not drawn.")
    stated = links["length"].to_numpy()
    placed = coordinates.Placed(lines, geographic=False)
    if options.crs or not plane_unit:
        placed = coordinates.place(lines, options.crs or crs, path.name, stated)
    lines, drawn = placed.shapes, placed.km
    notes += placed.notes
    minutes = links["minutes"] * _MINUTES.get(_unit_of("(?:time|fftt)", file.header), 1)
    limit_kmh = links["speed"] * _SPEED_KMH.get(_unit_of("speed(?:[ _]limit)?", file.header), np.nan)
    declared = (
        lengths.unit_named(_unit_of("(?:length|distance)", file.header))
        or lengths.unit_by_geometry(stated, (limit_kmh * minutes / 60).to_numpy())
        or lengths.unit_by_geometry(
            stated, shapely.length(lines) * lengths.UNIT_KM.get(plane_unit or "", np.nan), straight=True
        )
    )
    if np.isnan(lengths.typical_ratio(stated, drawn)) and not (declared or options.length_unit):
        declared, reason = _likely_unit(stated, lines)
        lead = f"{path.name} gives no length unit: {lengths.UNIT_NAMES[declared]} are assumed, {reason}."
        advice = lengths.ask_for_unit(f"{lead} If that is wrong")
        notes.append(Caution(advice, *advice.settings))
    km, _, found = lengths.settle_lengths(
        stated, drawn, chosen=options.length_unit, declared=declared, source=path.name, straight=True
    )
    speed_kmh = filled(
        _speeds(links.assign(minutes=minutes), km), limit_kmh.where(limit_kmh.between(5, 160)).to_numpy()
    )
    columns = {placed.column: lines, "length_km": km, "speed_kmh": speed_kmh}
    return pd.DataFrame(columns, index=links.index), notes + found


def _unit_of(quantity: str, header: str) -> str:
    """The unit after a word of the header: ft for `Length (ft)` and for `length_ft`."""
    found = re.search(rf"{quantity}(?: *[(\[] *|_(?!limit)| unit> *)([a-z/]+)", header.lower())
    return found[1] if found else ""


def _likely_unit(stated: Floats, lines: Shapes) -> tuple[str, str]:
    scale = lengths.typical_ratio(shapely.length(lines), stated)
    for expected, unit in _COORDINATES_PER_LENGTH:
        if 0.7 < scale / expected < 1.05:
            return unit, "from the scale of the coordinates"
    typical = np.median(stated[stated > 0]) if (stated > 0).any() else 0
    return "m" if typical > 30 else "km", "from the size of the numbers"


def _speeds(links: pd.DataFrame, km: Floats) -> Floats:
    """Length over free-flow time, unless the times are plainly not minutes or only repeat the lengths."""
    minutes = links["minutes"].where(links["minutes"] > 0).to_numpy()
    speeds = 60 * km / minutes
    plausible = (speeds >= 5) & (speeds <= 160)
    if plausible.sum() < np.isfinite(speeds).sum() / 2 or (links["minutes"] == links["length"]).all():
        return np.full(len(links), np.nan)
    return np.where(plausible, speeds.round(3), np.nan)


def _node_points(
    beside: dict[Kind, list[Path]], links: pd.DataFrame
) -> tuple[pd.DataFrame | None, str, str | None]:
    """`x` and `y` by node number, their system and unit: from the node file, else GeoJSON points."""
    if beside[Kind.TNTP_NODES]:
        nodes, header = read_nodes(beside[Kind.TNTP_NODES][0])
        return nodes, "", lengths.unit_named(_unit_of(r"\bx(?:_?coord)?", header))
    for path in (path for path in beside[Kind.GEOJSON] if '"Point"' in first_text(path)):
        layer = read_layer(path, "Point")
        numbers = layer.table.numbers(layer.table.find("id", "node", "node_id") or "feature_id", strict=False)
        points = pd.DataFrame(point_coordinates(layer.shapes), columns=["x", "y"])
        if links["tail"].isin(numbers).all():
            return points.groupby(numbers.to_numpy()).first(), layer.crs, None
    return None, "", None
