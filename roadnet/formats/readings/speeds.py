"""The last steps for probe speeds: when each became available, and which segment's holds on which cell."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import InputError, counted, name_some
from roadnet.formats.networks.stations import compass_letters, road_key
from roadnet.formats.observations.agencies.inrix import SEGMENT_IDS
from roadnet.formats.observations.columns.units import KM_A_MILE
from roadnet.formats.observations.mappings import ColumnMapping
from roadnet.formats.observations.series import Observations
from roadnet.formats.readings.health import MAX_SPEED_KMH, Defect, issue_at
from roadnet.formats.readings.sensor_tables import Paths, SpeedReader
from roadnet.formats.readings.timeline import IN_HEALTH, Timeline
from roadnet.formats.tables import Table
from roadnet.formats.tables.numbers import as_known
from roadnet.geometry import KM_PER_DEGREE, points_along
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds
from roadnet.snapping import MAX_BEARING_ERROR
from roadnet.support.progress import Progress, silent

# How far a cell may lie from a straight segment. A winding one may stray further from its chord.
REACH_M = 100.0
_ENDS = ("start_longitude", "start_latitude", "end_longitude", "end_latitude")
_ROUTE_AND_WAY = re.compile(r"(?i)(?:[a-z]{1,2}[- ]?)?(\d+)[- ]?([nsew])")
_OPPOSITE = dict(zip("NSEW", "SNWE", strict=True))


def read_speeds(
    path: Paths,
    network: Network,
    *,
    mapping: ColumnMapping | None = None,
    mappings: Mapping[str, ColumnMapping | None] | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
    progress: Progress = silent,
) -> ProbeSpeeds:
    """Read a speeds table or an INRIX or NPMRDS export, or a folder or zip of them.

    A detector export that has speeds will do as a stand-in.

    Parameters
    ----------
    path
        A file, folder or zip, or a list of them. The list of segments is found beside them.
    network
        The network to whose cells the segments are matched.
    mapping, mappings, day_first, time_zone, progress
        As for `read_detectors`.
    """
    reader = SpeedReader(
        mapping, mappings, network=network, day_first=day_first, time_zone=time_zone, progress=progress
    )
    with reader.unpacked:
        observations = reader.observe_all(path)
        segment_of, notes = _match_segments(set(observations.labels["place"]) - {""}, network, reader)
    segments = {segment: at for at, segment in enumerate(dict.fromkeys(segment_of.values()))}
    timeline = Timeline(observations, segments, reader)
    if reader.own_speeds:
        notes.append("The speeds are the loops' own, a stand-in for probe data that flatters the replay.")
    at_start = ~observations.labels["at_end"].to_numpy(dtype=bool)
    slot = timeline.slot_seconds() if at_start.any() else _usual_gap(observations.time)
    if at_start.any():
        observations.time += (slot * at_start[observations.series]).astype("timedelta64[s]")
        observations.sort(timeline.streams)
        notes.append(f"Each speed is used from the end of its period, {slot:,} s after its time stamp.")
    times = np.sort(pd.unique(observations.time))
    timeline.check_extent(len(times))
    speeds = np.full((len(times), len(segments)), np.nan)
    for segment, entries in timeline.by_place(slot):
        _keep_believable(segment, entries, slot, reader)
        slots = np.searchsorted(times, entries.time)
        lanes = np.bincount(slots, minlength=len(times))
        total = np.bincount(slots, entries.values["speed_kmh"], len(times))
        speeds[:, segments[segment]] = total / np.where(lanes, lanes, np.nan)
    return ProbeSpeeds(
        times=times,
        segments=tuple(segments),
        speed_kmh=speeds,
        segment_of=segment_of,
        simulated=reader.simulated,
        health=tuple(reader.issues),
        notes=(*reader.log.notes(but=IN_HEALTH), *notes),
        receipt=reader.log.receipt(),
    )


def _keep_believable(segment: str, entries: Observations, slot: int, reader: SpeedReader) -> None:
    speed = entries.values["speed_kmh"]
    faults = (
        (Defect.NEGATIVE, "a speed of zero or less stands for no vehicle", speed <= 0),
        (Defect.IMPOSSIBLE, f"it is over {MAX_SPEED_KMH} km/h", speed > MAX_SPEED_KMH),
    )
    for defect, why, bad in faults:
        if bad.any():
            reader.issues.append(issue_at(segment, defect, why, entries.time[bad], slot))
            reader.log.leave_out(entries.row[bad], why)
    entries.keep((speed > 0) & (speed <= MAX_SPEED_KMH))
    reader.log.use(entries.row)


def _usual_gap(times: np.ndarray) -> int:
    """Only to tell one spell of faults from the next."""
    gaps = np.diff(np.unique(times[:1000])).astype(np.int64)
    return int(np.median(gaps)) if len(gaps) else 1


def _match_segments(
    segments: set[str], network: Network, reader: SpeedReader
) -> tuple[dict[str, str], list[str]]:
    """Each cell's segment, by the first rule that gives it one, and notes.

    The rules: the cell's own id; a table of `segment` and `cell` beside the speeds; one of the segments' end
    points; the cell's group; its name.
    """
    found = {cell: cell for cell in network.cells if cell in segments}
    notes = []
    if len(found) < len(segments):
        found = _listed(reader, segments, network) | found
        if on_map := _located(reader, segments - set(found.values()), network, required=not found):
            notes.append(f"Segments were matched to {counted(len(on_map), 'cell')} by their end points.")
        for labels in (network.groups, network.names):
            labelled = zip(network.cells, labels, strict=True)
            found = {cell: label for cell, label in labelled if label in segments} | on_map | found
    if not found:
        raise InputError(
            f"{reader.source}: no segment, such as {name_some(sorted(segments)[:3])}, matches a cell of "
            f"{network.name}. Put a table with the columns segment and cell beside it, or the export's "
            "TMC_Identification.csv for these roads."
        )
    if len(found) < len(network):
        notes.append(f"There are no speeds for {counted(len(network) - len(found), 'cell')}.")
    return {cell: found[cell] for cell in network.cells if cell in found}, notes


def _listed(reader: SpeedReader, segments: set[str], network: Network) -> dict[str, str]:
    for name in ("segment", "tmc"):
        for cell in ("cell", "station"):
            if (table := reader.table_with((name, cell), without=("time",))) is not None:
                cells, named = as_known(table.text(cell), network.index), as_known(table.text(name), segments)
                known = cells.isin(network.cells) & named.isin(segments)
                return dict(zip(cells[known], named[known], strict=True))
    return {}


def _located(reader: SpeedReader, segments: set[str], network: Network, *, required: bool) -> dict[str, str]:
    table = reader.table_with(_ENDS) if segments else None
    if table is None or not (name := table.find(*SEGMENT_IDS)):
        return {}
    ids = as_known(table.text(name), segments)
    table, ids = table.where(ids.isin(segments)), ids[ids.isin(segments)]
    if not network.is_on_map:
        if not required:
            return {}
        raise InputError(
            f"{table.source}: {network.name} has no coordinates to match the segments to. Give the stations "
            "lat and lon, or put a table with the columns segment and cell beside the speeds."
        )
    best = _on_own_road(_passing(table, network), table, network).drop_duplicates("cell")
    return dict(zip(network.cells[best["cell"]], ids.iloc[best["row"]], strict=True))


def _passing(table: Table, network: Network) -> pd.DataFrame:
    """Each `cell`, with every `row` whose segment passes its midpoint the same way, and the `distance`."""
    ends = np.column_stack([table.numbers(column) for column in _ENDS])
    valid = (np.abs(ends) <= (180, 90, 180, 90)).all(axis=1) & (ends[:, :2] != ends[:, 2:]).any(axis=1)
    drawn = np.flatnonzero(~shapely.is_missing(network.geometry))
    behind, middle, ahead = (points_along(network.geometry[drawn], share) for share in (0.25, 0.5, 0.75))
    metres = 1000 * KM_PER_DEGREE * np.array([np.cos(np.radians(middle[:, 1].mean())), 1])
    start, chord = ends[valid, :2] * metres, (ends[valid, 2:] - ends[valid, :2]) * metres
    chord_m, road_m = np.hypot(*chord.T), table.numbers("miles").to_numpy()[valid] * KM_A_MILE * 1000
    reach = REACH_M + np.sqrt(np.fmax(road_m**2 - chord_m**2, 0)) / 2
    lines = np.asarray(shapely.linestrings(np.stack([start, start + chord], axis=1)))
    points = shapely.points(middle * metres)
    segment, cell = shapely.STRtree(points).query(lines, predicate="dwithin", distance=reach)

    heading = (ahead - behind)[cell] * metres
    least = np.cos(np.radians(MAX_BEARING_ERROR)) * np.hypot(*heading.T) * chord_m[segment]
    aligned = np.sum(heading * chord[segment], axis=1) > least
    along_m = np.sum((middle[cell] * metres - start[segment]) * chord[segment], axis=1) / chord_m[segment]
    beyond_m = np.maximum(np.maximum(-along_m, along_m - chord_m[segment]), 0)
    fits = np.flatnonzero(aligned & (beyond_m <= REACH_M))
    distance = shapely.distance(lines[segment[fits]], points[cell[fits]]) + 10 * beyond_m[fits]
    rows = np.flatnonzero(valid)[segment[fits]]
    return pd.DataFrame({"cell": drawn[cell[fits]], "row": rows, "distance": distance})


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
