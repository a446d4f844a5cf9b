"""Find the junctions of a layer of lines from where the lines meet."""

import numpy as np
import pandas as pd
import shapely

from roadnet.formats.layers.coordinates import straight_lines
from roadnet.geometry import KM_PER_DEGREE, vertices
from roadnet.support.arrays import Flags, Floats, Ints, Shapes, linked_groups

SNAP_METRES = 0.5
# In a layer that is cut at its junctions, the few lines that still share a vertex are bridges.
_BRIDGE_SHARE = 0.02


def metres_per_unit(lines: Shapes, geographic: bool) -> Floats:
    """Along x and y, near enough for snapping. In a sketch the typical line is taken to be 200 m long."""
    if not geographic:
        return np.full(2, 200 / max(float(np.median(shapely.length(lines))), 1e-9))
    latitude = np.median(shapely.get_coordinates(lines)[:, 1])
    return 1000 * KM_PER_DEGREE * np.array([max(np.cos(np.radians(latitude)), 0.01), 1])


def split_at_junctions(lines: Shapes, scale: Floats, grade: Ints) -> tuple[Shapes, Ints]:
    """Cut lines where others join them midway. Returns the pieces, and the line that each came from.

    Lines that merely cross are not joined, nor are those that run through one point on different `grade`s.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    cut = _shared_vertices(points, line, grade)
    before, joints = _loose_ends_on_lines(points * scale, line, cut)
    points, line = np.insert(points, before, joints / scale, axis=0), np.insert(line, before, line[before])
    pieces, first, _ = cut_lines(points, line, np.insert(cut, before, True))
    return pieces, line[first]


def cut_lines(points: Floats, line: Ints, cut: Flags) -> tuple[Shapes, Ints, Ints]:
    """Cut lines, given vertex by vertex, at the flagged ones. Returns the pieces, and their end vertices."""
    ends = np.flatnonzero(cut | _is_end(line))
    within = line[ends[:-1]] == line[ends[1:]]
    first, last = ends[:-1][within], ends[1:][within]
    sizes = last - first + 1
    piece = np.repeat(np.arange(len(first)), sizes)
    vertex = np.arange(sizes.sum()) + np.repeat(first - (sizes.cumsum() - sizes), sizes)
    return np.asarray(shapely.linestrings(points[vertex], indices=piece)), first, last


def number_nodes(lines: Shapes, scale: Floats) -> tuple[Ints, Ints]:
    """The start and end node of each line, counted from 1. Ends that all but touch share a node."""
    ends = np.stack([vertices(lines, 0), vertices(lines, -1)], axis=1).reshape(-1, 2)
    nodes = pd.factorize(_clusters(ends * scale))[0] + 1
    return nodes[::2], nodes[1::2]


def _clusters(points: Floats) -> Ints:
    from scipy.spatial import KDTree

    # Rounding first bounds the pairs, however many ends lie on one spot.
    spot, spots = pd.factorize(np.round(points @ np.array([1, 1j]) * 10) / 10)
    near = KDTree(np.column_stack([spots.real, spots.imag])).query_pairs(SNAP_METRES, output_type="ndarray")
    return linked_groups(near[:, 0], near[:, 1], len(spots))[spot]


def _is_end(line: Ints) -> Flags:
    changes = line[1:] != line[:-1]
    return np.r_[True, changes] | np.r_[changes, True]


def _shared_vertices(points: Floats, line: Ints, grade: Ints) -> Flags:
    spot = pd.factorize(points @ np.array([1, 1j]))[0]
    end = _is_end(line)
    ends_there = np.bincount(spot, end)[spot]
    same_grade = pd.DataFrame({"spot": spot, "grade": grade[line]}).duplicated(keep=False).to_numpy()
    shared = ~end & (same_grade | (ends_there > 0))
    if shared.sum() < _BRIDGE_SHARE * (line[-1] + 1):
        return ~end & (ends_there == 1)
    return shared


def _loose_ends_on_lines(points: Floats, line: Ints, cut: Flags) -> tuple[Ints, Floats]:
    """Ends that meet no other but lie on another line: the vertex that each comes before, and its place."""
    ends = np.flatnonzero(_is_end(line) | cut)
    node = _clusters(points[ends])
    loose = ends[(np.bincount(node)[node] == 1)]
    starts = np.flatnonzero(line[1:] == line[:-1])
    segments = straight_lines(points[starts], points[starts + 1])
    tips = shapely.points(points[loose])
    tip, segment = shapely.STRtree(segments).query(tips, predicate="dwithin", distance=SNAP_METRES)
    hits = pd.DataFrame({"tip": loose[tip], "before": starts[segment] + 1})
    hits = hits[line[hits["tip"]] != line[hits["before"]]].drop_duplicates("tip")
    hits["along"] = np.hypot(*(points[hits["tip"]] - points[hits["before"] - 1]).T)
    hits = hits.sort_values(["before", "along"])
    return hits["before"].to_numpy(), points[hits["tip"]]
