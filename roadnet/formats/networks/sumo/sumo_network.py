"""A SUMO network, with the counts, routes and detectors found beside it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import counted, name_some
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.files.safe_xml import children
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.networks.sumo.net import read_net
from roadnet.formats.networks.sumo.routes import count_routes
from roadnet.formats.networks.sumo.side_files import Traffic, Turn, read_counts
from roadnet.formats.networks.turns import flows_on_cells, on_any_arm, with_traffic
from roadnet.formats.sumo_loops import read_sumo_loops
from roadnet.support.arrays import sum_by


def read_sumo(path: Path, options: ReadOptions) -> RoadTables:
    cells, pairs, attributes, crs, notes = read_net(path, options)
    beside = companions(
        path, Kind.SUMO_COUNTS, Kind.SUMO_ROUTES, Kind.SUMO_ADDITIONAL, Kind.SUMO_CONFIG, Kind.UNKNOWN
    )
    if others := [file.name for file in beside.pop(Kind.UNKNOWN) if ".xml" in file.suffixes]:
        notes.append(f"No counts, routes or detectors were recognised in {name_some(others)}.")
    counts, ratios, not_counted = read_counts(beside[Kind.SUMO_COUNTS])
    beside[Kind.SUMO_ROUTES], unloaded = _route_files(beside[Kind.SUMO_ROUTES], beside.pop(Kind.SUMO_CONFIG))
    routed, not_routed = count_routes([*beside[Kind.SUMO_ADDITIONAL], *beside[Kind.SUMO_ROUTES]])
    detectors = {loop.edge for file in beside[Kind.SUMO_ADDITIONAL] for loop in read_sumo_loops(file)}

    ids = cells["cell"].to_numpy(dtype=object)
    turns = list(zip(ids[pairs["origin"]], ids[pairs["target"]], strict=True))
    pairs = _with_turn_data(pairs, turns, counts, ratios, routed)
    on_edges = cells["cell"].map(counts.edges).astype(float)
    cells["count"] = on_edges * np.nan_to_num(counts.turn_hours / counts.edge_hours, nan=1.0)
    cells["flow_vph"] = flows_on_cells(on_edges / counts.edge_hours, pairs)
    entry = ~np.isin(np.arange(len(cells)), pairs["target"])
    cells["inflow_vph"] = cells["flow_vph"].where(entry)
    if any(edge in routed.edges for edge in ids):
        starts, cells["ending_share"] = _starts_and_ends(cells, pairs, turns, routed)
        cells["inflow_vph"] = cells["inflow_vph"].fillna(starts.where(entry | (starts > 0)))
    cells["existing"] = cells["cell"].isin(detectors)

    if used := [file.name for files in beside.values() for file in files]:
        notes.append(f"Found with the network: {name_some(used)}.")
    notes += not_counted + unloaded + not_routed
    notes += _not_found("turn", {f"{a} → {b}" for a, b in {*counts.turns, *ratios} - set(turns)})
    notes += _not_found("edge", {*counts.edges, *routed.edges, *detectors} - set(ids))
    roads = RoadTables(*with_traffic(cells, pairs), notes=tuple(notes), crs=crs)
    return roads.described_by(attributes, from_osm=bool(cells["from_osm"].any()))


def _route_files(files: list[Path], configurations: list[Path]) -> tuple[list[Path], list[str]]:
    """Those that a configuration beside them loads; else all, the likeliest first."""
    # duarouter writes the same vehicles again, with their alternatives, in *.alt.xml.
    files = [file for file in files if ".alt." not in file.name]
    for configuration in configurations:
        lists = (it.get("value", "") for child in children(configuration) for it in child.iter("route-files"))
        names = {re.split(r"[/\\]", name.strip())[-1] for listed in lists for name in listed.split(",")}
        if loaded := [file for file in files if file.name in names]:
            others = [file.name for file in files if file not in loaded]
            return loaded, [f"Left out, as {configuration.name} does not load it: {name_some(others)}."][
                : len(others)
            ]
    return files, []


def _starts_and_ends(
    cells: pd.DataFrame, pairs: pd.DataFrame, turns: list[Turn], routed: Traffic
) -> tuple[pd.Series, pd.Series]:
    """The veh/h whose routes start on each edge, and the share of its vehicles whose routes end there."""
    passing = cells["cell"].map(routed.edges).astype(float).fillna(0)
    driven = _on_turns(routed.turns, turns, pairs).fillna(0)
    arriving, leaving = (sum_by(pairs[end].to_numpy(), driven, len(cells)) for end in ("target", "origin"))
    starts, ends = ((passing - onward).round(6).clip(lower=0) for onward in (arriving, leaving))
    return starts / routed.edge_hours, (ends / passing).fillna(0)


def _with_turn_data(
    pairs: pd.DataFrame, turns: list[Turn], counts: Traffic, ratios: dict[Turn, float], routed: Traffic
) -> pd.DataFrame:
    """Routes fill in where no turn was counted. They are all the traffic: an untaken turn has zero."""
    count, ratio, driven = (
        _on_turns(values, turns, pairs) for values in (counts.turns, ratios, routed.turns)
    )
    by_routes = on_any_arm(driven > 0, pairs) & ~on_any_arm(count.notna() | ratio.notna(), pairs)
    return pairs.assign(
        count=count.mask(by_routes, driven.fillna(0)), ratio=ratio, flow_vph=count / counts.turn_hours
    )


def _on_turns(values: dict[Turn, float], turns: list[Turn], pairs: pd.DataFrame) -> pd.Series:
    return pd.Series([values.get(turn, np.nan) for turn in turns], index=pairs.index, dtype=float)


def _not_found(noun: str, names: set[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Left out data on {counted(len(names), noun)} absent or closed to cars: {name_some(sorted(names))}."
    ]
