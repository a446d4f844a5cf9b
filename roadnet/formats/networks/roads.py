"""What every network reader hands back, and how streets, which may be two-way, become one-way cells."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import build_network
from roadnet.editing.clipping import clip, clip_tables
from roadnet.formats.networks.options import ReadOptions
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, Shapes

FORWARD, BACKWARD, BOTH = 1, -1, 0
REVERSE_SUFFIX = ":r"


@dataclass(frozen=True, eq=False)
class RoadTables:
    """A file's content as the tables of `build_network`."""

    cells: pd.DataFrame
    turns: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    credit: str = ""
    name: str = ""

    @property
    def has_flows(self) -> bool:
        """Whether the file says how much traffic there is or how it splits, which a clip must carry over."""
        given = [self.cells.filter(["inflow_vph", "count"])]
        given += [] if self.turns is None else [self.turns.filter(["ratio", "count"])]
        return any(table.notna().to_numpy().any() for table in given)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def crediting(self, credit: str) -> Self:
        return replace(self, credit=credit)

    def build(self, options: ReadOptions, *, name: str, source: str) -> Network:
        """Clip and build. With no flows to carry over, the clip comes first and can meet the size limit."""
        if self.has_flows or not options.clips:
            return clip(self._network(name, source), area=options.area, road_classes=options.road_classes)
        cells, turns, notes = clip_tables(
            self.cells, self.turns, area=options.area, road_classes=options.road_classes, source=source
        )
        return replace(self, cells=cells, turns=turns).noting(*notes)._network(name, source)

    def _network(self, name: str, source: str) -> Network:
        return build_network(
            self.cells,
            self.turns,
            name=self.name or name,
            notes=self.notes,
            credit=self.credit,
            cells_source=source,
        )


def numbered(ids: pd.Series) -> pd.Series:
    """Tell repeated ids apart: the second `a` becomes `a#2`."""
    while (repeat := ids.groupby(ids.to_numpy(), sort=False).cumcount()).any():
        ids = ids.where(repeat == 0, ids + "#" + (repeat + 1).astype(str))
    return ids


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
