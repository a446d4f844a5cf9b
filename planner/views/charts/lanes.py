"""The lane diagram: the network pulled straight, each cell a bar at its distance from the entry."""

import heapq
from collections import Counter
from collections.abc import Sequence

import numpy as np
from plotly import graph_objects as go
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from planner.views.charts.style import CLEAR, colour_scale, marker, styled
from planner.views.layers import Markers, Shading
from planner.views.palette import GREY
from planner.views.text import html_text
from roadnet.building.drawing import junction_numbers
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints

MOST_CELLS = 5000
MOST_NAMED_ROWS = 8


def lane_layout(network: Network) -> tuple[Floats, Ints]:
    """Each cell's start in km, and its row. Bars in one row never overlap."""
    start_km = _start_km(network)
    end_km = start_km + network.length_km
    lanes, rows, height = _lane_numbers(network), np.zeros(len(network), dtype=np.int64), 0
    # Lanes keep their order, the slow one lowest. Ramps go below it, as they lie on the road.
    for lane in np.unique(lanes[lanes > 0]):
        cells = lanes == lane
        rows[cells] = height + _packed(start_km[cells], end_km[cells])
        height = rows[cells].max() + 1
    rows[lanes == 0] = -1 - _packed(start_km[lanes == 0], end_km[lanes == 0])
    return start_km, rows


def suits_lane_diagram(network: Network) -> bool:
    """Whether the network is a corridor, or has no coordinates and is small enough to draw so."""
    if not 0 < len(network) <= MOST_CELLS:
        return False
    return not network.has_geometry or is_corridor(network)


def is_corridor(network: Network) -> bool:
    """Whether it is one road, its lanes and its ramps: a chain of junctions once the loose ends are cut."""
    roads = np.unique(np.sort(np.column_stack(junction_numbers(network)), axis=1), axis=0)
    degree = np.bincount(roads.ravel())
    spine = roads[(degree[roads] > 1).all(axis=1)]
    return len(roads) == len(degree) - 1 and np.bincount(spine.ravel(), minlength=1).max() <= 2


def lane_diagram(network: Network, shading: Shading, markers: Sequence[Markers] = ()) -> go.Figure:
    """Every point's `customdata` starts with its cell's position in the network."""
    start_km, rows = lane_layout(network)
    labels = np.array([cell_label(network, cell) for cell in range(len(network))], dtype=object)
    figure = go.Figure(_bars(network, shading, start_km, rows, labels))
    sharing = Counter(cell for layer in markers for cell in layer.cells)
    placed: Counter[str] = Counter()
    for layer in markers:
        if cells := sorted(network.index[cell] for cell in layer.cells if cell in network.index):
            # Markers on one cell are stacked, so that none hides another.
            lift = np.array([placed[cell] - (sharing[cell] - 1) / 2 for cell in network.cells[cells]])
            placed.update(network.cells[cells])
            figure.add_scatter(
                x=(start_km + network.length_km / 2)[cells],
                y=rows[cells] + 0.42 * lift,
                mode="markers",
                marker=marker(layer.symbol),
                name=html_text(layer.label),
                customdata=[[cell, labels[cell]] for cell in cells],
                hovertemplate="%{customdata[1]}",
            )
    height = int(np.clip(150 + 38 * (np.ptp(rows) + 1), 220, 720))
    styled(figure, height=height, x_title="Distance in the direction of travel (km)")
    figure.update_layout(barmode="overlay", showlegend=True)
    return figure.update_yaxes(showgrid=False, zeroline=False, fixedrange=True, **_row_names(network, rows))


def cell_label(network: Network, cell: int) -> str:
    """A cell's name and id, safe in Plotly."""
    name, identifier = network.names[cell], network.cells[cell]
    return html_text(f"{name} ({identifier})" if name else identifier)


def _bars(
    network: Network, shading: Shading, start_km: Floats, rows: Ints, labels: np.ndarray
) -> list[go.Bar]:
    known = np.isfinite(shading.values)
    low, high = shading.span
    unit = html_text(shading.unit)
    shaded: dict[str, object] = {
        "color": shading.values[known],
        "colorscale": colour_scale(shading.scale),
        "cmin": low,
        "cmax": high if np.nanmax(shading.shares(), initial=0) > 0 else low + max(abs(low), 1),
        "colorbar": {
            "title": {"text": unit or html_text(shading.title), "side": "right"},
            "thickness": 10,
            "outlinewidth": 0,
        },
    }
    hatched: dict[str, object] = {"color": CLEAR, "pattern": {"shape": "/", "fgcolor": GREY, "size": 6}}
    readings = (f"{html_text(shading.title)}: %{{marker.color:,.3~r}} {unit}", html_text(shading.missing))
    # A sliver is left between cells, so that they can be counted.
    gap = np.minimum(network.length_km / 10, (start_km + network.length_km).max() / 500)
    return [
        go.Bar(
            base=(start_km + gap / 2)[cells],
            x=(network.length_km - gap)[cells],
            y=rows[cells],
            orientation="h",
            width=0.8,
            marker={**look, "line": {"width": 0}},
            name=html_text(shading.missing),
            showlegend=look is hatched,
            customdata=[[int(cell), labels[cell]] for cell in np.flatnonzero(cells)],
            hovertemplate=f"%{{customdata[1]}}<br>{reading}<extra></extra>",
        )
        for cells, look, reading in zip((known, ~known), (shaded, hatched), readings, strict=True)
        if cells.any()
    ]


def _lane_numbers(network: Network) -> Ints:
    """0 for a ramp. Where lanes are not told apart, a whole carriageway counts as lane 1."""
    if network.lane.any():
        return network.lane
    return np.array([not kind.endswith("_link") for kind in network.road_class], dtype=np.int64)


def _start_km(network: Network) -> Floats:
    start, end = junction_numbers(network)
    count = int(max(start.max(), end.max())) + 1
    _, first = np.unique(start * count + end, return_index=True)
    graph = coo_array((network.length_km[first], (start[first], end[first])), shape=(count, count)).tocsr()
    if not is_corridor(network) or connected_components(graph, directed=False)[0] > 1:
        origins = np.unique(start[network.entries]) if network.entries.size else [0]
        return np.nan_to_num(dijkstra(graph, indices=origins, min_only=True), posinf=0)[start]
    # Walking against the traffic too puts each on-ramp where it joins.
    # From an end, since a two-way road runs onward to both sides of any other junction.
    end_junction = breadth_first_order(graph, 0, directed=False)[0][-1]
    order, parent = breadth_first_order(graph, end_junction, directed=False)
    onward, back = graph[parent[order[1:]], order[1:]], graph[order[1:], parent[order[1:]]]
    km = np.zeros(count)
    for junction, step in zip(order[1:], np.where(onward > 0, onward, -back), strict=True):
        km[junction] = km[parent[junction]] + step
    return np.minimum(km[start], km[end]) - km.min()


def _packed(start_km: Floats, end_km: Floats) -> Ints:
    """The lowest free row for each bar, taken from left to right."""
    rows = np.zeros(len(start_km), dtype=np.int64)
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for bar in np.lexsort((-end_km, start_km.round(6))):
        while busy and busy[0][0] <= start_km[bar] + 1e-6:
            heapq.heappush(free, heapq.heappop(busy)[1])
        rows[bar] = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (end_km[bar], rows[bar]))
    return rows


def _row_names(network: Network, rows: Ints) -> dict[str, object]:
    lane_of_row = dict(zip(rows.tolist(), network.lane.tolist(), strict=True))
    if not network.lane.any() or len(lane_of_row) > MOST_NAMED_ROWS:
        return {"showticklabels": False}
    names = {0: "Ramps", 1: "Slow lane"}
    return {
        "tickvals": list(lane_of_row),
        "ticktext": [names.get(lane, f"Lane {lane}") for lane in lane_of_row.values()],
    }
