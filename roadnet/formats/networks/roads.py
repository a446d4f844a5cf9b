"""What every network reader hands back, and how streets, which may be two-way, become one-way cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import build_network
from roadnet.building.splitting import has_opposite
from roadnet.editing.clipping import clip, clip_tables
from roadnet.editing.worksheet import SAME_ROAD_SHARE
from roadnet.errors import Caution, counted
from roadnet.flows import impossible_traffic
from roadnet.formats.networks.attributes.fields import TWO_WAY, RoadField, field_error
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import AGAINST, ALONG, BOTH, OSM_CREDIT
from roadnet.formats.networks.options import ReadOptions
from roadnet.matching.carriageways import Carriageways
from roadnet.network import Network, number_junctions
from roadnet.support.arrays import Shapes

REVERSE_SUFFIX = ":r"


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
    name, source, turns_source
        What to call the network, and its files in messages. `read_roads` fills in those left empty.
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

    def build(self, options: ReadOptions, fit: Callable[[Network, Self], Network] | None = None) -> Network:
        """Build, `fit` and clip. With no flows to carry over, it clips first, to meet the size limit."""
        area, classes = options.area, options.road_classes
        if self.has_flows or not options.clips:
            network = self._network()
            network = self._finished(fit(network, self) if fit else network)
            return clip(network, area=area, road_classes=classes)
        cells, turns, notes = clip_tables(
            self.cells, self.turns, area=area, road_classes=classes, source=self.source
        )
        return self._finished(replace(self, cells=cells, turns=turns).noting(*notes)._network())

    def _network(self) -> Network:
        return build_network(
            self.cells,
            self.turns,
            name=self.name,
            notes=self.notes,
            credit=self.credit,
            cells_source=self.source,
            turns_source=self.turns_source,
        )

    def _finished(self, network: Network) -> Network:
        """With what only the built network shows: its divided roads, connectors and impossible traffic."""
        if self.attributes and (volume := self.attributes.fields.get("volume")):
            network = _with_divided_totals(network, volume, chosen="volume" in self.attributes.chosen)
        notes = list(network.notes)
        if found := int(network.connector.sum()):
            notes.append(
                f"Zone connectors get no sensor and are left out of totals: {counted(found, 'cell')}."
            )
        return replace(
            network,
            notes=tuple(dict.fromkeys([*notes, *impossible_traffic(network)])),
            retired_ids=self.retired_ids,
            crs=self.crs if network.geographic else "",
        )


def _with_divided_totals(network: Network, field: RoadField, *, chosen: bool) -> Network:
    """A figure that both carriageways share is halved if the user has `chosen` its field as two-way."""
    aadt = network.counted_aadt
    if field.unit and not (chosen and field.unit == TWO_WAY):
        return network
    one, other = Carriageways(network).divided(np.flatnonzero(np.isfinite(aadt) & (network.lane == 0)))
    same = aadt[one] == aadt[other]
    if not len(halves := np.union1d(one[same], other[same])):
        return network
    found = f"On {counted(len(halves), 'cell')} of divided roads, both carriageways have the same volume"
    if field.unit:
        halved = aadt.copy()
        halved[halves] /= 2
        return replace(network, counted_aadt=halved, notes=(*network.notes, f"{found}, which is halved."))
    doubt = f"{found}. It is taken as each one's own; if it is their sum, say that its field is two-way."
    caution = Caution(doubt, f"fields=volume={field.column}:{TWO_WAY}", cells=network.cells[halves])
    return replace(network, notes=(*network.notes, caution))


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


def one_way_cells(cells: pd.DataFrame, attributes: Attributes, noun: str) -> pd.DataFrame:
    """The cells of a format whose every `noun` is one-way, with what their attributes say, row for row."""
    if "direction" in attributes.fields:
        raise field_error(f"{attributes.table.source}: every {noun} is one-way. Leave the direction out.")
    values = attributes.values(pd.Series(ALONG, cells.index), has_opposite(cells))
    values = values[[name for name in values if not str(name).endswith("_backward")]]
    return cells.assign(
        **{str(name): column.fillna(cells.get(name, column)) for name, column in values.items()}
    )


def once_each_way(
    streets: pd.DataFrame, lines: Shapes, *, drawn: bool, listed: bool = True
) -> tuple[np.ndarray, list[str]]:
    """The streets' directions, with a two-way road that is listed twice taken as one row for each way.

    Two rows that name their nodes in the same order are one road only if the file has `drawn` their lines.
    `listed` says that the nodes are the file's own.
    """
    direction = streets["direction"].to_numpy(copy=True)
    tail, head = number_junctions(streets["from_node"], streets["to_node"])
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
