"""From streets, which may be two-way, to cells, which have one direction."""

import numpy as np
import pandas as pd
import shapely

from roadnet.formats.networks.roads import numbered
from roadnet.support.arrays import Flags, Floats, Ints, Shapes

FORWARD, BACKWARD, BOTH = 1, -1, 0
REVERSE_SUFFIX = ":r"


def directed_cells(streets: pd.DataFrame) -> pd.DataFrame:
    """One cell for each way that a street's `direction` allows, in the streets' order.

    A two-way street's second cell has its `cell` id and `:r`; with no ids, cells are `<from>-<to>`.
    A column `<name>_backward` replaces `<name>` against the line, and `backward` flags those cells.
    """
    direction = streets["direction"].to_numpy()
    street, backward = np.nonzero(np.column_stack([direction != BACKWARD, direction != FORWARD]))
    cells = streets.iloc[street].assign(backward=backward.astype(bool))
    back = cells["backward"].to_numpy()
    tail, head = cells["from_node"], cells["to_node"]
    cells["from_node"], cells["to_node"] = np.where(back, head, tail), np.where(back, tail, head)
    for column in streets.columns:
        if column in ("geometry", "sketch"):
            lines = cells[column].to_numpy(dtype=object, copy=True)
            lines[back] = shapely.reverse(lines[back])
            cells[column] = lines
        elif column.endswith("_backward"):
            forward = column.removesuffix("_backward")
            cells[forward] = np.where(back, cells.pop(column), cells[forward])
    if "cell" in cells:
        ids = cells["cell"] + np.where(back & (direction[street] == BOTH), REVERSE_SUFFIX, "")
    else:
        ids = cells["from_node"] + "-" + cells["to_node"]
    return cells.assign(cell=numbered(ids.reset_index(drop=True)).to_numpy())


def lanes_each_way(total: pd.Series, two_way: pd.Series | np.ndarray) -> pd.Series:
    """Maps count both directions' lanes together; an odd one is taken to be for turning."""
    return total.mask(two_way, (total // 2).clip(lower=1))


def cut_positions(line: Ints, cut: Flags) -> tuple[Ints, Ints]:
    """The first and last vertex of each piece, when lines are cut at the flagged vertices."""
    changes = line[1:] != line[:-1]
    ends = np.flatnonzero(cut | np.r_[True, changes] | np.r_[changes, True])
    within = line[ends[:-1]] == line[ends[1:]]
    return ends[:-1][within], ends[1:][within]


def lines_between(points: Floats, first: Ints, last: Ints) -> Shapes:
    sizes = last - first + 1
    piece = np.repeat(np.arange(len(first)), sizes)
    vertex = np.arange(sizes.sum()) + np.repeat(first - (sizes.cumsum() - sizes), sizes)
    return np.asarray(shapely.linestrings(points[vertex], indices=piece))
