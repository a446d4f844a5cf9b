"""Which segment's speed holds on which cell."""

import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import InputError, counted, name_some
from roadnet.formats.networks.stations import compass_letters, road_key
from roadnet.formats.observations.agencies.inrix import SEGMENT_IDS
from roadnet.formats.observations.columns.units import KM_A_MILE
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.spreadsheets import as_known
from roadnet.formats.tables import Table
from roadnet.network import Network
from roadnet.snapping import EARTH_RADIUS_M, MAX_BEARING_ERROR
from roadnet.support.arrays import Floats

# How far a cell may lie from a straight segment. A winding one may stray further from its chord.
REACH_M = 100.0
_ENDS = ("start_longitude", "start_latitude", "end_longitude", "end_latitude")
_ROUTE_AND_WAY = re.compile(r"(?i)(?:[a-z]{1,2}[- ]?)?(\d+)[- ]?([nsew])")
_OPPOSITE = dict(zip("NSEW", "SNWE", strict=True))


def match_segments(
    ids: Collection[str], network: Network, job: ReadingJob, source: str
) -> tuple[dict[str, str], list[str]]:
    """Each cell's segment, by the first rule that gives it one, and notes.

    The rules: the cell's own id; a table of `segment` and `cell` beside the speeds; one of the segments' end
    points; the cell's group; its name.
    """
    segments = set(ids) - {""}
    found = {cell: cell for cell in network.cells if cell in segments}
    notes = []
    if len(found) < len(segments):
        found = _listed(job, segments, network) | found
        if on_map := _located(job, segments - set(found.values()), network, required=not found):
            notes.append(f"Segments were matched to {counted(len(on_map), 'cell')} by their end points.")
        for labels in (network.groups, network.names):
            labelled = {
                cell: label for cell, label in zip(network.cells, labels, strict=True) if label in segments
            }
            found = labelled | on_map | found
    if not found:
        raise InputError(
            f"{source}: no segment, such as {name_some(sorted(segments)[:3])}, matches a cell of "
            f"{network.name}. Put a table with the columns segment and cell beside it, or the export's "
            "TMC_Identification.csv for these roads."
        )
    if len(found) < len(network):
        notes.append(f"There are no speeds for {counted(len(network) - len(found), 'cell')}.")
    return {cell: found[cell] for cell in network.cells if cell in found}, notes


def _listed(job: ReadingJob, segments: set[str], network: Network) -> dict[str, str]:
    for name in ("segment", "tmc"):
        for cell in ("cell", "station"):
            if (table := job.table_with((name, cell), without=("time",))) is not None:
                cells, named = as_known(table.text(cell), network.index), as_known(table.text(name), segments)
                pairs = zip(cells, named, strict=True)
                return {
                    cell: segment for cell, segment in pairs if segment in segments and cell in network.index
                }
    return {}


def _located(job: ReadingJob, segments: set[str], network: Network, *, required: bool) -> dict[str, str]:
    table = job.table_with(_ENDS) if segments else None
    if table is None or not (name := table.find(*SEGMENT_IDS)):
        return {}
    table = table.where(as_known(table.text(name), segments).isin(segments))
    if not (network.geographic and network.has_geometry):
        if not required:
            return {}
        raise InputError(
            f"{table.source}: {network.name} has no coordinates to match the segments to. Give the stations "
            "lat and lon, or put a table with the columns segment and cell beside the speeds."
        )
    passing = _passing(table, network).assign(
        segment=lambda pairs: as_known(table.text(name), segments).to_numpy(dtype=object)[pairs["row"]]
    )
    best = _on_own_road(passing, table, network).drop_duplicates("cell")
    return dict(zip(network.cells[best["cell"]], best["segment"], strict=True))


def _passing(table: Table, network: Network) -> pd.DataFrame:
    """Each `cell`, with every `row` whose segment passes its midpoint the same way, and the `distance`."""
    ends = np.column_stack([table.numbers(column) for column in _ENDS])
    valid = (np.abs(ends) <= (180, 90, 180, 90)).all(axis=1) & (ends[:, :2] != ends[:, 2:]).any(axis=1)
    drawn = np.flatnonzero(~shapely.is_missing(network.geometry))
    behind, middle, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(network.geometry[drawn], at, normalized=True))
        for at in (0.25, 0.5, 0.75)
    )
    metres = np.radians(EARTH_RADIUS_M) * np.array([np.cos(np.radians(middle[:, 1].mean())), 1])
    start, chord = ends[valid, :2] * metres, (ends[valid, 2:] - ends[valid, :2]) * metres
    chord_m, road_m = _norm(chord), table.numbers("miles").to_numpy()[valid] * KM_A_MILE * 1000
    reach = REACH_M + np.sqrt(np.fmax(road_m**2 - chord_m**2, 0)) / 2
    lines, points = (
        shapely.linestrings(np.stack([start, start + chord], axis=1)),
        shapely.points(middle * metres),
    )
    segment, cell = shapely.STRtree(points).query(lines, predicate="dwithin", distance=reach)

    heading = (ahead - behind)[cell] * metres
    aligned = np.sum(heading * chord[segment], axis=1) > (
        np.cos(np.radians(MAX_BEARING_ERROR)) * _norm(heading) * chord_m[segment]
    )
    along_m = np.sum((middle[cell] * metres - start[segment]) * chord[segment], axis=1) / chord_m[segment]
    beyond_m = np.maximum(np.maximum(-along_m, along_m - chord_m[segment]), 0)
    fits = np.flatnonzero(aligned & (beyond_m <= REACH_M))
    distance = shapely.distance(np.asarray(lines)[segment[fits]], points[cell[fits]]) + 10 * beyond_m[fits]
    return pd.DataFrame(
        {"cell": drawn[cell[fits]], "row": np.flatnonzero(valid)[segment[fits]], "distance": distance}
    )


def _on_own_road(pairs: pd.DataFrame, table: Table, network: Network) -> pd.DataFrame:
    """The pairs less those on a road that only crosses the cell's, the likeliest first.

    A corridor's name may state its road and direction. Otherwise, the road that runs along a cell also
    runs along its neighbours.
    """
    names, cells = table.text(table.find("road", "road_name", "road_number") or "road"), pairs["cell"]
    roads = names.map(road_key).to_numpy(dtype=object)[pairs["row"]]
    ways = compass_letters(table.text(table.find("direction", "bearing") or "direction"))
    pairs = pairs.assign(road=roads, way=ways.to_numpy(dtype=object)[pairs["row"]])
    pairs["named"] = (roads != "") & (roads == [road_key(name) for name in network.names[cells]])
    if stated := _ROUTE_AND_WAY.fullmatch(network.name):
        route = pairs["road"].str.extract(r"^[a-z]{0,2}(\d+)", expand=False)
        elsewhere = route.notna() & (route != stated[1])
        pairs = pairs[~elsewhere & (pairs["way"] != _OPPOSITE[stated[2].upper()])]

    along: dict[int, set[tuple[str, str]]] = defaultdict(set)
    for cell, road, way in pairs[["cell", "road", "way"]].to_numpy():
        along[cell].add((road, way))
    after, before = network.splitting_ratios.tolil().rows, network.splitting_ratios.T.tolil().rows
    support, crossing = [], []
    for cell, road, way in pairs[["cell", "road", "way"]].to_numpy():
        sides = [set().union(*(along[other] for other in side[cell])) for side in (before, after)]
        support.append(sum((road, way) in side for side in sides))
        crossing.append(not support[-1] and bool(sides[0] & sides[1]))
    pairs = pairs.assign(support=support)[~np.array(crossing, dtype=bool) | pairs["named"]]
    return pairs.sort_values(["support", "named", "distance"], ascending=[False, False, True], kind="stable")


def _norm(vectors: Floats) -> Floats:
    return np.hypot(vectors[:, 0], vectors[:, 1])
