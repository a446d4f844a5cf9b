"""The vertical axis of a heatmap, in a planner's terms: distance along a corridor, or a city's streets."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from planner.views.charts.lanes import is_corridor, lane_layout
from planner.views.text import html_text
from planner.views.units import Units
from roadnet import Network
from roadnet.addresses import Gazetteer
from roadnet.building.drawing import junction_numbers
from roadnet.support.arrays import Flags, Floats, Ints

MOST_STREETS = 20
_MOST_SECTIONS, _NAMED_TICKS, _MOST_MILESTONES = 100, 5, 7
_LONGEST_NAME = 14


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    """Bands of a heatmap, from the bottom up.

    Attributes
    ----------
    lanes
        Cells by rows: the lanes that each cell gives to each row.
    edges
        Where the rows meet, in km on a corridor.
    labels, ticks
        What each row is called in full; and, by height, the short names written beside the axis.
    """

    lanes: csr_array
    edges: Floats
    labels: tuple[str, ...]
    ticks: dict[float, str]
    is_corridor: bool

    @classmethod
    def of(cls, network: Network, interest: Floats, units: Units) -> Self:
        """A corridor's main line, its lanes together; of any other network, the cells of most `interest`."""
        if is_corridor(network):
            return cls._along(network, units)
        ranked = np.argsort(-interest, kind="stable")[:MOST_STREETS]
        return cls._listed(network, ranked[~np.isnan(interest[ranked])] if (interest >= 0).any() else ranked)

    @classmethod
    def _along(cls, network: Network, units: Units) -> Self:
        km, onward, on_main_line = _corridor(network)
        cells = np.flatnonzero(on_main_line)
        places = np.column_stack([~onward, km.round(6), *junction_numbers(network)])[cells]
        _, first, section = np.unique(places, axis=0, return_index=True, return_inverse=True)
        # On a very long road, neighbouring sections share a row.
        stride = -(-len(first) // _MOST_SECTIONS)
        row, leading = section // stride, cells[first[::stride]]
        edges = np.r_[
            0, np.cumsum(np.add.reduceat(network.length_km[cells[first]], range(0, len(first), stride)))
        ]
        names, posts = network.names[leading], network.position_km[leading]
        distances = [_distance(at, units) for at in _posts(network, km)[leading]]
        has_posts = not np.isnan(posts).any()
        if any(names) or not onward.all():
            heights = np.linspace(0, edges[-1], 2 * _NAMED_TICKS + 1)[1::2]
            at = np.searchsorted(edges, heights) - 1
            come_km = km[leading[at]] - network.length_km[leading[at]] / 2 + heights - edges[at]
            if has_posts:
                heights, come_km = (edges[at] + edges[at + 1]) / 2, posts[at]
            ticks = {
                height: f"{_shortened(name)}\n{_distance(come, units)}".strip()
                for height, name, come in zip(heights, names[at], come_km, strict=True)
            }
        elif has_posts:
            # The first station stands at the start of the road, and posts may fall along it.
            ticks = _milestones(posts[0], posts[0] + np.copysign(edges[-1], posts[-1] - posts[0]), units)
        else:
            ticks = _milestones(0, edges[-1], units)
        return cls(
            lanes=csr_array((network.lanes[cells], (cells, row)), shape=(len(network), len(leading))),
            edges=edges,
            labels=tuple(map(_joined, names, distances)),
            ticks=ticks,
            is_corridor=True,
        )

    @classmethod
    def _listed(cls, network: Network, cells: Ints) -> Self:
        gazetteer = Gazetteer(network)
        addresses = {cell: gazetteer.of_cell(network.cells[cell]) for cell in cells}
        labels = {cell: it.text or f"Cell {network.cells[cell]}" for cell, it in addresses.items()}
        cells = np.array(sorted(cells, key=lambda cell: labels[cell].casefold(), reverse=True))
        rows = np.arange(len(cells))
        return cls(
            lanes=csr_array((network.lanes[cells], (cells, rows)), shape=(len(network), len(cells))),
            edges=np.arange(len(cells) + 1.0),
            labels=tuple(labels[cell] for cell in cells),
            ticks={
                row + 0.5: _joined(
                    _shortened(addresses[cell].street or labels[cell]), addresses[cell].heading
                )
                for row, cell in enumerate(cells)
            },
            is_corridor=False,
        )

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def means(self, per_lane: Floats) -> Floats:
        """Slots by cells become slots by rows: the mean over the lanes that have a value."""
        drawn = np.flatnonzero(np.diff(self.lanes.indptr))
        values, lanes = per_lane[:, drawn], self.lanes[drawn]
        counted = ~np.isnan(values) @ lanes
        return (np.nan_to_num(values) @ lanes) / np.where(counted > 0, counted, np.nan)

    def holding(self, network: Network, cells: Collection[str]) -> Ints:
        """The rows that any of these `cells` is part of."""
        return np.flatnonzero(network.mask(cells) @ self.lanes)

    def axis(self) -> dict[str, Any]:
        """The options of a Plotly y axis."""
        return {
            "range": self.edges[[0, -1]].tolist(),
            "tickvals": list(self.ticks),
            "ticktext": [_tick_markup(text) for text in self.ticks.values()],
            "showgrid": False,
            "zeroline": False,
        }


@lru_cache(maxsize=4)
def place_names(network: Network, units: Units) -> dict[str, str]:
    """By cell: its name, on a corridor its post or distance, and last its id in the planner's files."""
    where = network.names
    if is_corridor(network):
        km, *_ = _corridor(network)
        distances = (_distance(at, units) for at in _posts(network, km))
        where = np.array(list(map(_joined, where, distances)))
    return {
        cell: f"{place} ({cell})" if place else cell for cell, place in zip(network.cells, where, strict=True)
    }


def _corridor(network: Network) -> tuple[Floats, Flags, Flags]:
    """How far its traffic has come by each cell's middle, whether it runs the first way, and is no ramp."""
    start_km, row = lane_layout(network)
    middle_km, (start, end) = start_km + network.length_km / 2, junction_numbers(network)
    main = row >= 0 if (row >= 0).any() else row < 0
    # A junction lies among the middles of the main line's cells that meet there.
    junction_km = pd.Series(np.tile(middle_km[main], 2)).groupby(np.r_[start[main], end[main]]).mean()
    onward = ~(main & (junction_km.reindex(end).to_numpy() < junction_km.reindex(start).to_numpy()))
    return np.where(onward, middle_km, (start_km + network.length_km)[main].max() - middle_km), onward, main


def _posts(network: Network, middle_km: Floats) -> Floats:
    """A station is known by its own kilometre post, which is seldom at the middle of its cell."""
    return np.where(np.isnan(network.position_km), middle_km, network.position_km)


def _milestones(first_km: float, last_km: float, units: Units) -> dict[float, str]:
    """Round distances between a road's first and its last, by their km from its start."""
    low, high = sorted((units.lengths(first_km), units.lengths(last_km)))
    least = (high - low) / _MOST_MILESTONES
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least))
    step = steps[steps >= least][0]
    marks = np.arange(np.ceil(low / step) * step, high, step)
    return {abs(units.to_km(mark) - first_km): f"{mark:g} {units.length_unit}" for mark in marks}


def _tick_markup(text: str) -> str:
    """A name is bold, so that it is clear which distance goes with it."""
    name, _, last = text.rpartition("\n")
    return f"<b>{html_text(name)}</b><br>" * bool(name) + html_text(last)


def _distance(km: float, units: Units) -> str:
    return f"{units.lengths(km):,.1f} {units.length_unit}"


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
