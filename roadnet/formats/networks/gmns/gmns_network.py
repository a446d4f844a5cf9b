"""A GMNS network: link.csv, with the node, geometry, movement, config and demand tables beside it."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.building.splitting import possible_turns
from roadnet.errors import counted
from roadnet.formats.networks.attributes.access import admit_cars
from roadnet.formats.networks.connectors import added_connectors, with_connectors
from roadnet.formats.networks.gmns.links import streets_of
from roadnet.formats.networks.gmns.tables import (
    ALL_LISTED,
    HOURLY_VOLUMES,
    LINK_COLUMNS,
    MOVEMENT_COLUMNS,
    GmnsTables,
    read_tables,
)
from roadnet.formats.networks.gmns.zones import with_demand, zone_nodes
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, directed_cells, numbered
from roadnet.formats.networks.turns import (
    at_dead_end,
    flows_on_cells,
    is_entry,
    on_any_arm,
    starts_and_ends,
    with_traffic,
    with_turns,
)
from roadnet.formats.tables import Table
from roadnet.network import RatioSource


def read_gmns(path: Path, options: ReadOptions) -> RoadTables:
    return gmns_roads(read_tables(path, options), options)


def gmns_roads(tables: GmnsTables, options: ReadOptions) -> RoadTables:
    links = tables.links
    for column in LINK_COLUMNS:
        links.refuse(links.text(column) == "", column, "is empty. Give it an id.")
    links.refuse(links.text("link_id").duplicated(), "link_id", "is used twice. Give each link its own id.")
    streets, attributes, notes = streets_of(tables, options)
    cells = directed_cells(streets)
    options.check_size(len(cells), links.source)
    centroids, junction_zones = zone_nodes(cells, tables.nodes)
    cells = with_connectors(cells, centroids)
    pairs, skipped = _turns(cells, tables, centroids)
    is_closed = len(cells) in (pairs["origin"].nunique(), pairs["target"].nunique())
    if is_closed and junction_zones and not tables.demand:
        cells, pairs, opened = _opened_at(junction_zones, cells, pairs)
        notes += opened
    pairs = pairs.assign(flow_vph=pairs["count"])
    cells["flow_vph"] = flows_on_cells(cells["count"], pairs)
    cells["inflow_vph"] = cells["flow_vph"].where(is_entry(cells, pairs))
    if cells["flow_vph"].notna().any():
        notes.append("Link volumes are taken to be for one hour.")
    only_flows, trips = bool(cells["count"].notna().all() and pairs["count"].isna().all()), None
    if tables.config.get("movements") == ALL_LISTED:
        cells, pairs = _carrying_exactly(cells.assign(derived=links.flags("derived")), pairs)
    if not only_flows and tables.demand and cells["inflow_vph"].isna().all():
        cells, trips, assumed = with_demand(cells, pairs, tables.nodes, tables.demand)
        notes += assumed
    cells, turns = with_turns(cells, pairs) if only_flows else with_traffic(cells, pairs)
    crs = options.crs or tables.config.get("crs", "")
    roads = RoadTables(cells, turns, (*notes, *skipped), crs=crs, turns_follow_flows=only_flows, trips=trips)
    return roads.described_by(attributes, from_osm=any("osm" in name.lower() for name in links.headings))


def _turns(cells: pd.DataFrame, tables: GmnsTables, centroids: set[str]) -> tuple[pd.DataFrame, list[str]]:
    """A link with movements has those turns alone; any other has every turn but the U-turn."""
    pairs = possible_turns(cells).assign(listed=False, count=np.nan)
    notes: list[str] = []
    if tables.movements is not None:
        pairs, notes = _with_movements(cells, pairs, tables.movements, tables.links)
    if tables.banned:
        link = cells["link"].to_numpy(dtype=object)
        by_link = pd.MultiIndex.from_arrays([link[pairs["origin"]], link[pairs["target"]]])
        pairs = pairs[~by_link.isin(tables.banned)]
    if tables.config.get("movements") == ALL_LISTED:
        return pairs[pairs["listed"]], notes
    unlisted_too = ~on_any_arm(pairs["listed"], pairs) | _takes_the_rest(cells, pairs)
    at_centroid = cells["to_node"].isin(centroids).to_numpy()[pairs["origin"]]
    pairs = pairs[pairs["listed"] | (unlisted_too & ~pairs["u_turn"] & ~at_centroid)]
    return pairs[~at_dead_end(cells, pairs)], notes


def _carrying_exactly(cells: pd.DataFrame, pairs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """If no link's movements outnumber its volume, the rest start or end on it, and nothing needs fitting."""
    flow, turning = cells["flow_vph"], pairs["count"].fillna(0)
    starts, ends = starts_and_ends(flow, turning, pairs)
    if not ((starts >= 0) & (ends >= 0)).all():
        return cells, pairs
    inflow = starts.where((starts > 0) | cells["inflow_vph"].notna())
    cells = cells.assign(inflow_vph=inflow, ending_share=(ends / flow).fillna(0), count=np.nan)
    ratio = (turning / turning.groupby(pairs["origin"]).transform("sum")).fillna(pairs.get("ratio", np.nan))
    return cells.drop(columns="flow_vph"), pairs.assign(ratio=ratio, count=np.nan)


def _opened_at(
    zones: set[str], cells: pd.DataFrame, pairs: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Let traffic into and out of a network that has no entry or no exit, at its zones' junctions."""
    starts = pd.Index(cells["from_node"].unique())
    if (nodes := starts[starts.isin(zones)]).empty:
        return cells, pairs, []
    added, note = added_connectors(cells, nodes)
    roads, cells = len(cells), pd.concat([cells, added])
    cells["cell"] = numbered(cells["cell"].reset_index(drop=True)).to_numpy()
    turns = possible_turns(cells).assign(listed=False, count=np.nan)
    turns = turns[(turns["origin"] >= roads) != (turns["target"] >= roads)]
    return cells, pd.concat([pairs, turns], ignore_index=True), [note]


def _takes_the_rest(cells: pd.DataFrame, pairs: pd.DataFrame) -> pd.Series:
    """A table of counted movements may omit a link altogether. The vehicles left over went there."""
    counted_out = pairs.groupby("origin")["count"].transform("sum", min_count=1)
    fed = pairs.groupby("target")["listed"].transform("any").astype(bool)
    return ~fed & (counted_out < cells["count"].to_numpy()[pairs["origin"]])


def _with_movements(
    cells: pd.DataFrame, pairs: pd.DataFrame, movements: Table, all_links: Table
) -> tuple[pd.DataFrame, list[str]]:
    movements.require(*MOVEMENT_COLUMNS)
    notes = list(movements.notes)
    for column in MOVEMENT_COLUMNS:
        unknown = ~movements.text(column).isin(all_links.text("link_id"))
        if unknown.mean() >= 0.5:
            movements.refuse(
                unknown, column, f"is not in {all_links.source}. Correct the id, or remove the row."
            )
        elif unknown.any():
            notes.append(
                f"Left out {counted(int(unknown.sum()), 'movement')} whose {column} is not in "
                f"{all_links.source}, the first on row {unknown.idxmax()} of {movements.source}."
            )
    movements = movements.where(admit_cars(movements.text("allowed_uses")))
    name = movements.find(*HOURLY_VOLUMES) or "volume"
    volumes = movements.numbers(name, counts=True, strict=False)
    if (odd := ~volumes.between(0, 1e12) & (movements.text(name) != "")).any():
        notes.append(f"{movements.source}, row {odd.idxmax()}: {name} is no count, and is left unknown.")
    given = pd.DataFrame({column: movements.text(column) for column in (*MOVEMENT_COLUMNS, "node_id")})
    given = given.assign(
        volume=volumes.mask(odd), row=given.index, back=movements.text("type").str.lower() == "uturn"
    )
    link, end = (cells[column].to_numpy(dtype=object) for column in ("link", "to_node"))
    origin, target = pairs["origin"].to_numpy(), pairs["target"].to_numpy()
    turns = pd.DataFrame(
        {"ib_link_id": link[origin], "ob_link_id": link[target], "node": end[origin], "pair": pairs.index}
    ).astype(dict.fromkeys(MOVEMENT_COLUMNS, "str"))
    found = turns.merge(given, on=list(MOVEMENT_COLUMNS))
    # Two undirected links may meet at both ends; otherwise the node adds nothing.
    found = found[
        (found["node"] == found["node_id"]) | (found["node_id"] == "") | ~found["row"].duplicated(keep=False)
    ]
    # A movement has a row for each pair of lanes.
    counts = found.groupby("pair")["volume"].sum(min_count=1)
    between_cells = given["ib_link_id"].isin(link) & given["ob_link_id"].isin(link)
    apart = int((between_cells & ~given["row"].isin(found["row"])).sum())
    notes += [f"Left out {counted(apart, 'movement')} between links that do not meet."] if apart else []
    # On a divided road, a U-turn does not lead back to the same node.
    u_turn = pairs["u_turn"] | pairs.index.isin(found["pair"][found["back"]])
    pairs = pairs.assign(listed=pairs.index.isin(counts.index), count=counts, u_turn=u_turn)
    if "ratio_source" in movements:
        # Loopwise wrote these. Guessed volumes stay guesses, and a link with no traffic keeps its ratios.
        row = found.groupby("pair")["row"].first()
        source = movements.text("ratio_source")[row].set_axis(row.index).reindex(pairs.index, fill_value="")
        ratio = movements.numbers("ratio", strict=False)[row].set_axis(row.index)
        pairs = pairs.assign(source=source.where(source.isin(list(RatioSource)), ""), ratio=ratio)
        pairs["count"] = pairs["count"].where(on_any_arm(pairs["count"] > 0, pairs))
    return pairs, notes
