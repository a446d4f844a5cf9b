"""A SUMO network, with the counts, routes and detectors found beside it."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import counted, name_some
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.networks.junctions import on_any_arm, with_traffic
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.road_tags import OSM_CREDIT
from roadnet.formats.networks.roads import Roads
from roadnet.formats.networks.sumo.net import read_net
from roadnet.formats.networks.sumo.routes import count_routes
from roadnet.formats.networks.sumo.traffic import Counts, Turn, read_counts
from roadnet.formats.sumo_loops import read_sumo_loops


def read_sumo(path: Path, options: ReadOptions) -> Roads:
    cells, pairs, notes = read_net(path, options)
    beside = companions(path, Kind.SUMO_COUNTS, Kind.SUMO_ROUTES, Kind.SUMO_ADDITIONAL, Kind.UNKNOWN)
    if others := [file.name for file in beside.pop(Kind.UNKNOWN) if ".xml" in file.suffixes]:
        notes.append(f"No counts, routes or detectors were recognised in {name_some(others)}.")
    counts, ratios = read_counts(beside[Kind.SUMO_COUNTS])
    # duarouter writes the same vehicles again, with their alternatives, in *.alt.xml.
    route_files = [file for file in beside[Kind.SUMO_ROUTES] if ".alt." not in file.name]
    routed, unrouted = count_routes([*beside[Kind.SUMO_ADDITIONAL], *route_files])
    detectors = {loop.edge for file in beside[Kind.SUMO_ADDITIONAL] for loop in read_sumo_loops(file)}

    ids = cells["cell"].to_numpy(dtype=object)
    turns = list(zip(ids[pairs["origin"]], ids[pairs["target"]], strict=True))
    pairs = _with_turn_data(pairs, turns, counts, ratios, routed)
    on_edges = cells["cell"].map(counts.edges).astype(float)
    cells["count"] = on_edges * np.nan_to_num(counts.turn_hours / counts.edge_hours, nan=1.0)
    inflows = (on_edges / counts.edge_hours).fillna(_turning_vph(cells, pairs, turns, counts))
    if any(edge in routed.edges for edge in ids):
        inflows = inflows.fillna(cells["cell"].map(routed.edges).astype(float).fillna(0) / routed.edge_hours)
    cells["inflow_vph"] = inflows.mask(np.isin(np.arange(len(cells)), pairs["target"]))
    cells["existing"] = cells["cell"].isin(detectors)

    if used := [file.name for files in beside.values() for file in files]:
        notes.append(f"Read with the network: {name_some(used)}.")
    notes += _not_found("turn", {f"{a} → {b}" for a, b in {*counts.turns, *ratios} - set(turns)})
    notes += _not_found("edge", {*counts.edges, *routed.edges, *detectors} - set(ids))
    if unrouted:
        notes.append(f"Left out {counted(unrouted, 'trip')} with no route. SUMO's duarouter can add routes.")
    return with_traffic(cells, pairs).noting(*notes).crediting(OSM_CREDIT if cells["from_osm"].any() else "")


def _with_turn_data(
    pairs: pd.DataFrame, turns: list[Turn], counts: Counts, ratios: dict[Turn, float], routed: Counts
) -> pd.DataFrame:
    """Routes fill in where no turn was counted. They are all the traffic: an untaken turn has zero."""
    count, ratio, driven = (
        _on_turns(values, turns, pairs) for values in (counts.turns, ratios, routed.turns)
    )
    by_routes = on_any_arm(driven > 0, pairs) & ~on_any_arm(count.notna() | ratio.notna(), pairs)
    return pairs.assign(count=count.mask(by_routes, driven.fillna(0)), ratio=ratio)


def _turning_vph(cells: pd.DataFrame, pairs: pd.DataFrame, turns: list[Turn], counts: Counts) -> pd.Series:
    """The flow on each cell whose every turn was counted."""
    totals = _on_turns(counts.turns, turns, pairs).groupby(pairs["origin"]).sum(skipna=False)
    return totals.reindex(range(len(cells))).set_axis(cells.index) / counts.turn_hours


def _on_turns(values: dict[Turn, float], turns: list[Turn], pairs: pd.DataFrame) -> pd.Series:
    return pd.Series([values.get(turn, np.nan) for turn in turns], index=pairs.index, dtype=float)


def _not_found(noun: str, names: set[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Left out data on {counted(len(names), noun)} absent or closed to cars: {name_some(sorted(names))}."
    ]
