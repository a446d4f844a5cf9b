"""Which segment's speed holds on which cell."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import shapely

from roadnet.errors import InputError, counted, name_some
from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.tables import Table, table_beside
from roadnet.network import Network
from roadnet.snapping import EARTH_RADIUS_M, MAX_BEARING_ERROR
from roadnet.support.arrays import Floats

# How far a cell may lie from a straight segment. A winding one may stray further from its chord.
REACH_M = 100.0
_ID = ("tmc", "tmc_code", "xd_id", "xd", "segment")
_ENDS = ("start_longitude", "start_latitude", "end_longitude", "end_latitude")


def match_segments(
    ids: Collection[str], network: Network, place: Path, source: str
) -> tuple[dict[str, str], list[str]]:
    """Each cell's segment, by the first rule that gives it one, and notes.

    The rules: the cell's own id; a table of `segment` and `cell` beside `place`; one of the segments' end
    points; the cell's group; its name.
    """
    segments = set(ids) - {""}
    found = {cell: cell for cell in network.cells if cell in segments}
    notes = []
    if len(found) < len(segments):
        found = _listed(place, segments, network) | found
        if on_map := _located(place, segments - set(found.values()), network, required=not found):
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


def _listed(place: Path, segments: set[str], network: Network) -> dict[str, str]:
    for name in ("segment", "tmc"):
        for cell in ("cell", "station"):
            if (table := table_beside(place, (name, cell), without=("time",))) is not None:
                pairs = zip(table.text(cell), table.text(name), strict=True)
                return {
                    cell: segment for cell, segment in pairs if segment in segments and cell in network.index
                }
    return {}


def _located(place: Path, segments: set[str], network: Network, *, required: bool) -> dict[str, str]:
    table = table_beside(place, _ENDS) if segments else None
    if table is None or not (name := table.find(*_ID)):
        return {}
    table = table.where(table.text(name).isin(segments))
    if not (network.geographic and network.has_geometry):
        if not required:
            return {}
        raise InputError(
            f"{table.source}: {network.name} has no coordinates to match the segments to. Give the stations "
            "lat and lon, or put a table with the columns segment and cell beside the speeds."
        )
    return _nearest_along(table, name, network)


def _nearest_along(table: Table, name: str, network: Network) -> dict[str, str]:
    """For each cell's midpoint, the nearest segment that passes it in the same direction."""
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
    worst_first = fits[np.argsort(-distance, kind="stable")]
    names = table.text(name).to_numpy(dtype=object)[valid]
    return dict(zip(network.cells[drawn[cell[worst_first]]], names[segment[worst_first]], strict=True))


def _norm(vectors: Floats) -> Floats:
    return np.hypot(vectors[:, 0], vectors[:, 1])
