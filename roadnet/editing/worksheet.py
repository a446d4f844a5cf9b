"""A network's tables while an edit is under way, and the bookkeeping of its turns."""

from collections.abc import Collection, Iterator
from itertools import count

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM, cell_table, rebuild, turn_table
from roadnet.network import Network, RatioSource
from roadnet.typical_traffic import typical_flow_vph

# Two lines are one road if they stray from each other by less than this share of their length.
SAME_ROAD_SHARE = 0.05


class Worksheet:
    """Change `cells` (indexed by id) and `turns` in as many steps as needed, then `finish` once.

    The ratios in `turns` are shares of the traffic that drives on, whatever share ends on the cell.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.cells = cell_table(network).set_index("cell")
        self.turns = turn_table(network).assign(ratio=network.onward_ratios.data)
        self.line_column = "geometry" if network.geographic else "sketch"

    @property
    def lines(self) -> pd.Series:
        """Each cell's line, on the map or on the sketch; None where it has none."""
        return self.cells[self.line_column]

    def finish(self) -> Network:
        # With every entry and exit flagged, assembly derives no turn that the edit did not ask for.
        cells = self.cells.assign(
            entry=~among(self.cells.index, self.turns["to_cell"]),
            exit=~among(self.cells.index, self.turns["from_cell"]),
        )
        # An entry that other roads now feed loses its inflow; an inner cell keeps the trips that start on it.
        cells["inflow_vph"] = cells["inflow_vph"].where(cells["entry"] | self.cells["entry"].eq(False))
        going_on = 1 - cells["ending_share"].fillna(0).reindex(self.turns["from_cell"]).to_numpy()
        cells = cells.reset_index(names="cell").set_axis(np.arange(len(cells)) + 1)
        return rebuild(self.network, cells, self.turns.assign(ratio=self.turns["ratio"] * going_on))

    def new_cell_id(self, prefix: str) -> str:
        """Past the highest number so far, so that a list that names a deleted road never finds another."""
        taken = (*self.cells.index.to_numpy(), *self.network.retired_ids)
        numbers = (cell[len(prefix) :] for cell in taken if cell.startswith(prefix))
        return f"{prefix}{max((int(it) for it in numbers if it.isdecimal() and len(it) < 20), default=0) + 1}"

    def new_node_ids(self) -> Iterator[str]:
        return unused("J", {*self.cells["from_node"].to_numpy(), *self.cells["to_node"].to_numpy()})

    def put(self, cell: str, **values: object) -> None:
        for column, value in values.items():
            self.cells.at[cell, column] = value  # type: ignore[assignment]

    def put_line(self, cell: str, line: shapely.LineString, length_km: float) -> None:
        self.put(cell, length_km=max(length_km, SHORTEST_KM), **{self.line_column: line})

    def append(self, cell: str, row: dict) -> None:
        self.cells = pd.concat([self.cells, pd.DataFrame([row], index=[cell])])

    def arriving(self, node: str) -> list[str]:
        return list(self.cells.index[self.cells["to_node"] == node])

    def leaving(self, node: str) -> list[str]:
        return list(self.cells.index[self.cells["from_node"] == node])

    def whole_road(self, cell: str) -> list[str]:
        """The cell with the other lanes and the other direction that run along the same line."""
        start, end = self.cells["from_node"][cell], self.cells["to_node"][cell]
        starts, ends = self.cells["from_node"], self.cells["to_node"]
        lines = self.lines[((starts == start) & (ends == end)) | ((starts == end) & (ends == start))]
        apart = shapely.hausdorff_distance(lines.to_numpy(), lines[cell])
        # Where a line is missing, the distance is NaN, and shared ends are all there is to go by.
        return list(lines.index[~(apart > SAME_ROAD_SHARE * shapely.length(lines[cell]))])

    def arms(self, cell: str) -> pd.Series:
        """The share of the cell's traffic that takes each of its turns."""
        return self.turns[self.turns["from_cell"] == cell].set_index("to_cell")["ratio"]

    def set_arms(self, cell: str, shares: pd.Series, source: RatioSource = RatioSource.ASSUMED) -> None:
        own = self.turns["from_cell"] == cell
        kept = self.turns[~own]
        if source == RatioSource.ASSUMED and (self.turns["source"][own] != source.value).sum() > 1:
            self.put(cell, keep_ratios=True)
        rows = {"from_cell": cell, "to_cell": shares.index, "ratio": shares.array, "source": source.value}
        self.turns = pd.concat([kept, pd.DataFrame(rows)], ignore_index=True) if len(shares) else kept
        self.put(cell, turn_samples=np.nan)

    def connect(self, origins: Collection[str], targets: Collection[str]) -> None:
        """Open the turns from `origins` to `targets`, U-turns aside.

        A new arm takes a share by its size, and the old arms keep their proportions.
        """
        for origin in origins:
            old, own_road = self.arms(origin), self.whole_road(origin)
            if new := [cell for cell in targets if cell not in old and cell not in own_road]:
                by_size = self._shares_by_size([*old.index, *new])
                self.set_arms(origin, pd.concat([old * by_size[old.index].sum(), by_size[new]]))

    def open_turns(self, cells: Collection[str]) -> None:
        """Open every turn into and out of the cells."""
        for node, here in self.cells.loc[list(cells)].groupby("from_node"):
            self.connect(self.arriving(str(node)), here.index)
        for node, here in self.cells.loc[list(cells)].groupby("to_node"):
            self.connect(here.index, self.leaving(str(node)))

    def close_turns(self, cells: Collection[str]) -> None:
        """Close every turn into and out of the cells. Their traffic spreads over the arms that remain."""
        self.turns = self.turns[~among(self.turns["from_cell"], cells)]
        closed = among(self.turns["to_cell"], cells)
        origins = self.turns["from_cell"][closed & (self.turns["ratio"] > 0)].unique()
        self.turns = self.turns[~closed]
        for origin in origins:
            left = self.arms(origin)
            self.set_arms(origin, left / left.sum() if left.any() else self._shares_by_size(list(left.index)))

    def _shares_by_size(self, cells: list[str]) -> pd.Series:
        rows = self.cells.loc[cells]
        size = rows["capacity_vph"]
        if size.isna().any():
            flows = typical_flow_vph(rows["road_class"].to_numpy(), rows["lanes"].to_numpy())
            size = pd.Series(flows, index=rows.index)
        return size / size.sum()


def unused(prefix: str, taken: Collection[str]) -> Iterator[str]:
    """The ids prefix1, prefix2, ... that are still free."""
    return (name for number in count(1) if (name := f"{prefix}{number}") not in taken)


def among(ids: pd.Series | pd.Index, wanted: Collection[str]) -> np.ndarray:
    """`isin` for ids. Arrow's own is slow when many are wanted."""
    return np.asarray(ids.astype(object).isin(np.asarray(wanted, dtype=object)))
