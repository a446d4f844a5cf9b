"""A TNTP network with the node, flow and trip files beside it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import InputError, counted, name_some
from roadnet.formats import lengths
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.opening import read_layer
from roadnet.formats.networks.junctions import at_dead_end, possible_turns, with_turns
from roadnet.formats.networks.link_flows import ratios_from_flows, shares
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, numbered
from roadnet.formats.networks.tntp import files
from roadnet.formats.networks.tntp.zones import classify_zones, zone_cells
from roadnet.network import RatioSource
from roadnet.support.arrays import Floats, Shapes

LANE_CAPACITY_VPH = 1800
# Outside this range a capacity is a placeholder, such as 1 or 999999.
REAL_CAPACITY_VPH = (10, 40_000)
_HEADER_UNIT = re.compile(r"length\s*[(\[]\s*(\w+)", re.IGNORECASE)
# Plane coordinates are in feet or metres, so their ratio to the lengths gives the longer units away.
_COORDINATES_PER_LENGTH = ((5280, "mi"), (1609.344, "mi"), (1000, "km"), (3280.84, "km"))


def read_tntp(path: Path, options: ReadOptions) -> RoadTables:
    file = files.read_links(path)
    beside = companions(path, Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS, Kind.GEOJSON)
    placed, notes = _layout(file, beside, options, path)
    cells = _link_cells(file.links).join(placed)
    flow_file = next(iter(beside[Kind.TNTP_FLOWS]), None)
    cells["flow"] = _link_flows(file.links, flow_file, path) if flow_file else np.nan
    centroids, junctions = classify_zones(file)
    # Link flows already say all that the trips would, except at zones that are junctions too.
    need_trips = beside[Kind.TNTP_TRIPS] and (len(junctions) or not flow_file)
    trips = files.read_trips(beside[Kind.TNTP_TRIPS][0]) if need_trips else None
    if trips is not None and not flow_file:
        cells["flow"] = _sent_by_connector(cells, trips)
    if len(junctions):
        added, zone_notes = zone_cells(cells, junctions, trips)
        cells = pd.concat([cells, added.set_axis(cells.index[-1] + 1 + np.arange(len(added)))])
        notes += zone_notes
    cells["cell"] = numbered(cells["from_node"] + "-" + cells["to_node"])
    pairs = _with_ratios(cells, _turns(cells, centroids, junctions), modelled=flow_file is not None)
    cells["inflow_vph"] = cells["flow"].mask(np.isin(np.arange(len(cells)), pairs["target"]))
    if flow_file:
        notes += [f"Ratios and inflows follow the modelled flows in {flow_file.name}.", *_leaks(cells, pairs)]
    if cells["lanes"].notna().any():
        notes.append(f"Lanes are estimated from capacity, at {LANE_CAPACITY_VPH:,} veh/h a lane.")
    return with_turns(cells, pairs).noting(*notes)


def _link_cells(links: pd.DataFrame) -> pd.DataFrame:
    capacity = links["capacity"].where(links["capacity"].between(*REAL_CAPACITY_VPH))
    return pd.DataFrame(
        {
            "from_node": links["tail"].astype(str),
            "to_node": links["head"].astype(str),
            "capacity_vph": capacity,
            "size": capacity.fillna(capacity.median() if capacity.notna().any() else 1),
            "lanes": (capacity / LANE_CAPACITY_VPH).round().clip(lower=1),
            "road_class": links["type"].map("{:g}".format, na_action="ignore"),
        }
    )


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
    sent = cells["from_node"].map(trips["sent"].set_axis(trips.index.astype(str))).to_numpy(dtype=float)
    return sent * shares(cells["size"].to_numpy(), pd.factorize(cells["from_node"])[0])


def _turns(cells: pd.DataFrame, centroids: pd.Index, junctions: pd.Index) -> pd.DataFrame:
    """No turn at a zone's own node, and no U-turn but at a dead end: trips start and end at zones only."""
    pairs = possible_turns(cells)
    node = cells["to_node"].iloc[pairs["origin"]].set_axis(pairs.index)
    at_zone = node.isin(centroids.astype(str)) | node.isin("z" + junctions.astype(str))
    dead_end = at_dead_end(cells, pairs) & (len(centroids) + len(junctions) > 0)
    return pairs[~at_zone & (~pairs["u_turn"] | dead_end)]


def _with_ratios(cells: pd.DataFrame, pairs: pd.DataFrame, *, modelled: bool) -> pd.DataFrame:
    """Ratios from the flows; from capacity on links that carry none, or with no flows at all."""
    origin = pairs["origin"].to_numpy()
    by_size = shares(cells["size"].to_numpy()[pairs["target"]], origin)
    if not modelled:
        return pairs.assign(ratio=by_size, source=RatioSource.ASSUMED.value)
    flow = cells["flow"].to_numpy()
    used = flow[origin] > 0
    return pairs.assign(
        ratio=np.where(used, ratios_from_flows(cells, pairs, flow), by_size),
        source=np.where(used, RatioSource.MODELLED.value, RatioSource.ASSUMED.value),
    )


def _leaks(cells: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    flow, target = cells["flow"].to_numpy(), pairs["target"].to_numpy()
    fed = np.bincount(target, flow[pairs["origin"]] * pairs["ratio"], len(cells))
    off = np.unique(target[np.abs(fed - flow)[target] > 1 + 0.01 * flow[target]])
    if not len(off):
        return []
    nodes = cells["from_node"].iloc[off].unique()
    return [
        f"The flows do not balance without U-turns at {counted(len(nodes), 'node')} ({name_some(nodes)}), "
        "so expected flows differ from the file's."
    ]


def _layout(
    file: files.LinkFile, beside: dict[Kind, list[Path]], options: ReadOptions, path: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Each link's line, `length_km` and `speed_kmh`, and what was assumed."""
    links = file.links
    nodes, crs = _node_points(beside, links)
    lines = np.full(len(links), None, dtype=object)
    if nodes is not None:
        ends = (nodes.reindex(links[end])[["x", "y"]].to_numpy(dtype=float) for end in ("tail", "head"))
        lines = coordinates.straight_lines(*ends)
    stated = links["length"].to_numpy()
    lines, geographic = coordinates.place(lines, options.crs or crs, path.name, stated)
    header = _HEADER_UNIT.search(file.header)
    declared = lengths.unit_named(header[1]) if header else None
    notes = coordinates.sketch_notes(lines, geographic)
    drawn = coordinates.drawn_km(lines, geographic)
    if np.isnan(lengths.typical_ratio(stated, drawn)) and not (declared or options.length_unit):
        declared, reason = _likely_unit(stated, lines)
        notes.append(
            lengths.ask_for_unit(
                f"{path.name} gives no length unit: {lengths.UNIT_NAMES[declared]} are assumed, {reason}. "
                "If that is wrong"
            )
        )
    km, found = lengths.settle_lengths(
        stated, drawn, chosen=options.length_unit, declared=declared, source=path.name
    )
    columns = {coordinates.line_column(geographic): lines, "length_km": km, "speed_kmh": _speeds(links, km)}
    return pd.DataFrame(columns, index=links.index), notes + found


def _likely_unit(stated: Floats, lines: Shapes) -> tuple[str, str]:
    scale = lengths.typical_ratio(shapely.length(lines), stated)
    for expected, unit in _COORDINATES_PER_LENGTH:
        if 0.88 < scale / expected < 1.05:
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


def _node_points(beside: dict[Kind, list[Path]], links: pd.DataFrame) -> tuple[pd.DataFrame | None, str]:
    """`x` and `y` by node number, and their system: from the node file, else from GeoJSON points."""
    if beside[Kind.TNTP_NODES]:
        return files.read_nodes(beside[Kind.TNTP_NODES][0]), ""
    for path in (path for path in beside[Kind.GEOJSON] if '"Point"' in first_text(path)):
        layer = read_layer(path, "Point")
        numbers = layer.table.numbers(layer.table.find("id", "node", "node_id") or "feature_id", strict=False)
        points = pd.DataFrame({"x": shapely.get_x(layer.shapes), "y": shapely.get_y(layer.shapes)})
        if links["tail"].isin(numbers).all():
            return points.groupby(numbers.to_numpy()).first(), layer.crs
    return None, ""
