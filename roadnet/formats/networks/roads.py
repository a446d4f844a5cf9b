"""What every network reader hands back, and how streets, which may be two-way, become one-way cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import build_network
from roadnet.editing.clipping import clip, clip_tables
from roadnet.editing.worksheet import SAME_ROAD_SHARE
from roadnet.errors import counted
from roadnet.flows import impossible_traffic
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import AGAINST, ALONG, BOTH, OSM_CREDIT
from roadnet.formats.networks.divided_roads import with_divided_totals
from roadnet.formats.networks.options import ReadOptions
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, Shapes

REVERSE_SUFFIX = ":r"
Fit = Callable[[Network], Network]


@dataclass(frozen=True, eq=False)
class RoadTables:
    """A file's content as the tables of `build_network`.

    Attributes
    ----------
    cells, turns
        Both may also have a `flow_vph` that the network is to carry.
    turns_follow_flows
        Every cell has such a flow, and nothing else in the file says how traffic turns.
    trips
        `origin`, `destination` and `trips` that have yet to be routed. The cells' `starts_in` and `ends_in`
        then name the zone that each serves.
    attributes
        The file's own columns.
    source, turns_source
        What messages name, if not the file that was given.
    """

    cells: pd.DataFrame
    turns: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    credit: str = ""
    name: str = ""
    retired_ids: tuple[str, ...] = ()
    attributes: Attributes | None = None
    crs: str = ""
    source: str = ""
    turns_source: str | None = None
    turns_follow_flows: bool = False
    trips: pd.DataFrame | None = None

    @property
    def has_flows(self) -> bool:
        """Whether the file says how much traffic there is or how it splits, which a clip must carry over."""
        given = [self.cells.filter(["inflow_vph", "count", "flow_vph"])]
        given += [] if self.turns is None else [self.turns.filter(["ratio", "count"])]
        return any(table.notna().to_numpy().any() for table in given)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def described_by(self, attributes: Attributes, *, from_osm: bool = False) -> Self:
        """Take the attributes' notes, once all of them have been read."""
        noted = self.noting(*attributes.table.notes, *attributes.notes)
        return replace(noted, attributes=attributes, credit=OSM_CREDIT if from_osm else self.credit)

    def build(self, options: ReadOptions, *, name: str, source: str, fit: Fit | None = None) -> Network:
        """Build, `fit` and clip. With no flows to carry over, it clips first, to meet the size limit."""
        if self.has_flows or not options.clips:
            network = self._network(options, name, source, fit)
            return clip(network, area=options.area, road_classes=options.road_classes)
        cells, turns, notes = clip_tables(
            self.cells, self.turns, area=options.area, road_classes=options.road_classes, source=source
        )
        return replace(self, cells=cells, turns=turns).noting(*notes)._network(options, name, source)

    def _network(self, options: ReadOptions, name: str, source: str, fit: Fit | None = None) -> Network:
        network = build_network(
            self.cells,
            self.turns,
            name=self.name or name,
            notes=self.notes,
            credit=self.credit,
            cells_source=self.source or source,
            turns_source=self.turns_source,
        )
        network = fit(network) if fit else network
        if self.attributes and (volume := self.attributes.fields.get("volume")):
            network = with_divided_totals(network, volume, chosen="volume" in options.fields)
        notes = tuple(
            dict.fromkeys([*network.notes, *_connector_notes(network), *impossible_traffic(network)])
        )
        crs = self.crs if network.geographic else ""
        return replace(network, notes=notes, retired_ids=self.retired_ids, crs=crs)


def _connector_notes(network: Network) -> list[str]:
    if not (found := int(network.connector.sum())):
        return []
    return [f"Zone connectors get no sensor and are left out of totals: {counted(found, 'cell')}."]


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
    street, backward = np.nonzero(np.column_stack([direction != AGAINST, direction != ALONG]))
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


def described(cells: pd.DataFrame, attributes: Attributes) -> pd.DataFrame:
    """One-way cells, row for row with the attributes, with what those say in place of what they had."""
    values = attributes.values(pd.Series(ALONG, cells.index), has_opposite(cells))
    values = values[[name for name in values if not str(name).endswith("_backward")]]
    return cells.assign(
        **{str(name): column.fillna(cells.get(name, column)) for name, column in values.items()}
    )


def has_opposite(streets: pd.DataFrame) -> pd.Series:
    """Flag the rows for which another runs between the same nodes the other way."""
    ends = pd.MultiIndex.from_frame(streets[["from_node", "to_node"]])
    return pd.Series(ends.swaplevel().isin(ends), streets.index)


def once_each_way(
    streets: pd.DataFrame, lines: Shapes, *, drawn: bool, listed: bool = True
) -> tuple[np.ndarray, list[str]]:
    """The streets' directions, with a two-way road that is listed twice taken as one row for each way.

    Two rows that name their nodes in the same order are one road only if the file has `drawn` their lines.
    `listed` says that the nodes are the file's own.
    """
    direction = streets["direction"].to_numpy(copy=True)
    tail, head = np.split(pd.factorize(pd.concat([streets["from_node"], streets["to_node"]]))[0], 2)
    low, high, extent = np.minimum(tail, head), np.maximum(tail, head), np.nan_to_num(shapely.length(lines))
    km = streets["length_km"].to_numpy(dtype=float)
    order = np.lexsort((np.nan_to_num(km), extent, high, low))
    order = order[direction[order] == BOTH]
    one, other = np.minimum(order[:-1], order[1:]), np.maximum(order[:-1], order[1:])
    twins = (low[one] == low[other]) & (high[one] == high[other]) & (drawn | (tail[one] != tail[other]))
    twins &= ~(np.abs(km[one] - km[other]) > SAME_ROAD_SHARE * km[one] + 0.01)
    apart = shapely.hausdorff_distance(lines[one[twins]], lines[other[twins]])
    twins[twins] = ~(apart > SAME_ROAD_SHARE * extent[one[twins]])
    for place in np.flatnonzero(twins[:-1] & twins[1:]):
        twins[place + 1] &= ~twins[place]
    one, other = one[twins], other[twins]
    if not len(one):
        return direction, []
    ring = tail[one] == head[one]
    same_way = np.where(ring, shapely.equals_exact(lines[one], lines[other]), tail[one] == tail[other])
    # Where every row says two-way and most have a twin, the word means nothing, and a lone row is one-way.
    if (direction == BOTH).all() and 2 * (~same_way).sum() > len(direction) / 2 and listed:
        direction[:] = ALONG
    direction[one], direction[other] = ALONG, np.where(same_way, AGAINST, ALONG)
    return direction, [
        f"Each row is taken as one direction on {counted(len(one), 'two-way road')} listed twice."
    ]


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
