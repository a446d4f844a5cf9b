"""The lane diagram: the network pulled straight, each cell a bar at its distance from the entry."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from plotly import graph_objects as go

from planner.views.charts.style import CLEAR, marker, styled
from planner.views.corridors import is_corridor, lane_layout
from planner.views.layers import Markers, Shading
from planner.views.palette import GREY
from planner.views.text import html_text
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints

MOST_CELLS = 5000
MOST_NAMED_ROWS = 8


def suits_lane_diagram(network: Network) -> bool:
    """Whether the network is a corridor, or has no coordinates and is small enough to draw so."""
    if not 0 < len(network) <= MOST_CELLS:
        return False
    return not network.has_geometry or is_corridor(network)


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
        "colorscale": shading.scale,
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


def _row_names(network: Network, rows: Ints) -> dict[str, object]:
    lane_of_row = dict(zip(rows.tolist(), network.lane.tolist(), strict=True))
    if not network.lane.any() or len(lane_of_row) > MOST_NAMED_ROWS:
        return {"showticklabels": False}
    names = {0: "Ramps", 1: "Slow lane"}
    return {
        "tickvals": list(lane_of_row),
        "ticktext": [names.get(lane, f"Lane {lane}") for lane in lane_of_row.values()],
    }
