"""The vertical axis of a heatmap, in a planner's terms: distance along a corridor, or a city's streets."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from planner.views.corridors import along_corridor, corridor_places, distance_text, is_corridor
from planner.views.text import html_text
from planner.views.units import Units
from roadnet import Network
from roadnet.addresses import Gazetteer
from roadnet.support.arrays import Floats, Ints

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
        km, onward, on_main_line = along_corridor(network)
        cells = np.flatnonzero(on_main_line)
        places = np.column_stack([~onward, km.round(6), *network.junctions])[cells]
        _, first, section = np.unique(places, axis=0, return_index=True, return_inverse=True)
        # On a very long road, neighbouring sections share a row.
        stride = -(-len(first) // _MOST_SECTIONS)
        row, leading = section // stride, cells[first[::stride]]
        edges = np.r_[
            0, np.cumsum(np.add.reduceat(network.length_km[cells[first]], range(0, len(first), stride)))
        ]
        names, posts = network.names[leading], network.position_km[leading]
        has_posts = not np.isnan(posts).any()
        if any(names) or not onward.all():
            heights = np.linspace(0, edges[-1], 2 * _NAMED_TICKS + 1)[1::2]
            at = np.searchsorted(edges, heights) - 1
            come_km = km[leading[at]] - network.length_km[leading[at]] / 2 + heights - edges[at]
            if has_posts:
                heights, come_km = (edges[at] + edges[at + 1]) / 2, posts[at]
            ticks = {
                height: f"{_shortened(name)}\n{distance_text(come, units)}".strip()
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
            labels=tuple(corridor_places(network, units)[leading]),
            ticks=ticks,
            is_corridor=True,
        )

    @classmethod
    def _listed(cls, network: Network, cells: Ints) -> Self:
        gazetteer = Gazetteer(network)
        addresses = {cell: gazetteer.of_cell(network.cells[cell]) for cell in cells}
        labels = {cell: it.text or f"Cell {network.cells[cell]}" for cell, it in addresses.items()}
        cells = np.array(sorted(cells, key=lambda cell: labels[cell].casefold(), reverse=True))
        rows, ticks = np.arange(len(cells)), {}
        for row, cell in enumerate(cells):
            street, heading = _shortened(addresses[cell].street or labels[cell]), addresses[cell].heading
            ticks[row + 0.5] = f"{street}, {heading}" if heading else street
        return cls(
            lanes=csr_array((network.lanes[cells], (cells, rows)), shape=(len(network), len(cells))),
            edges=np.arange(len(cells) + 1.0),
            labels=tuple(labels[cell] for cell in cells),
            ticks=ticks,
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


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
