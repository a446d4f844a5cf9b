"""A replay as heatmaps of cell by time: the truth, the estimate, the error and the uncertainty."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.views.charts.lanes import cell_label, is_corridor, lane_layout
from planner.views.charts.style import colour_scale, styled
from planner.views.palette import BLUE
from planner.views.text import html_text
from roadnet import Network
from roadnet.support.arrays import Flags, Floats, Ints, Times

Quantity = Literal["Density", "Flow"]
Palette = Literal["Green-yellow-red", "Colour-blind safe"]

# Yellow falls on the critical density, a quarter of the way up, and on half the capacity.
_PAPER_COLOURS = {
    "Density": ("#1a9850", "#f7e04a", "#f58a36", "#d7301f", "#7f0000"),
    "Flow": ("#1a9850", "#f7e04a", "#d7301f"),
}
_VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
ERROR_COLOURS = ("#e6e4f2", "#b4b0d8", "#7d6bb5", "#54278f", "#2a0a55")
_MOST_SAMPLES = 200_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Fields:
    """One quantity over some slots, per lane, slots by cells. The scales' tops hold for the whole replay.

    `uncertainty` is half the width of the 90% band; None if there is no band.
    """

    quantity: Quantity
    unit: str
    truth_name: str
    times: Times
    slot_hours: float
    truth: Floats
    estimate: Floats
    uncertainty: Floats | None
    top: float
    error_top: float

    @classmethod
    def of(cls, network: Network, day: Day, result: Replay, quantity: Quantity, slots: Flags) -> Self:
        estimates, diagrams, lanes = result.estimates, result.calibration.diagrams, network.lanes
        is_density = quantity == "Density"
        estimate = estimates.density_vpkm if is_density else estimates.flow_vph
        usual_top = 4 * diagrams.critical_density if is_density else diagrams.capacity_vph

        def truth(rows: Flags | slice) -> Floats:
            known = day.truth.at(rows).on(network.cells)
            return (known.density_vpkm if is_density else known.flow_vph) / lanes

        uncertainty = None
        if is_density and estimates.density_low is not None and estimates.density_high is not None:
            uncertainty = (estimates.density_high[slots] - estimates.density_low[slots]) / 2 / lanes
        sample = slice(None, None, max(estimate.size // _MOST_SAMPLES, 1))
        some_truth, some_estimates = truth(sample), estimate[sample] / lanes
        top = max(float(np.median(usual_top / lanes)), _nearly_all(some_truth))
        return cls(
            quantity=quantity,
            unit="veh/km a lane" if is_density else "veh/h a lane",
            truth_name="Simulated truth" if day.simulated else "Measured",
            times=estimates.times[slots],
            slot_hours=day.readings.slot_hours,
            truth=truth(slots),
            estimate=estimate[slots] / lanes,
            uncertainty=uncertainty,
            top=top,
            error_top=max(top / 4, _nearly_all(np.abs(some_estimates - some_truth))),
        )

    @property
    def error(self) -> Floats:
        return np.abs(self.estimate - self.truth)

    def colours(self, palette: Palette) -> tuple[str, ...]:
        return _PAPER_COLOURS[self.quantity] if palette == "Green-yellow-red" else _VIRIDIS

    def layers(self) -> dict[str, tuple[Floats, bool]]:
        """What can be drawn, by title, and whether it goes on the scale of errors."""
        layers = {
            self.truth_name: (self.truth, False),
            "Estimated": (self.estimate, False),
            "Absolute error": (self.error, True),
        }
        return layers if self.uncertainty is None else layers | {"Uncertainty": (self.uncertainty, True)}


def _nearly_all(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, 99)) if known.size else 0.0


MOST_ROWS = 150
_MOST_COLUMNS = 480
_MOST_TICKS = 9
_PANEL_PX = 240
_LONG_TITLES = {"Uncertainty": "Uncertainty (half the width of the 90% band)"}


def heatmap_rows(network: Network, peaks: Floats) -> Ints:
    """The cells to draw, upstream first on a corridor. A large network is cut to its highest `peaks`."""
    if not is_corridor(network):
        return np.sort(np.argsort(-peaks, kind="stable")[:MOST_ROWS])
    start_km, row = lane_layout(network)
    in_order = np.lexsort((row, (start_km + network.length_km / 2).round(6)))
    return in_order[:: -(-len(network) // (3 * MOST_ROWS))]


def heatmaps(
    network: Network, fields: Fields, rows: Ints, sensors: Collection[str], palette: Palette
) -> go.Figure:
    """One panel a layer, zoomed together. Truth and estimate share a scale, as do error and uncertainty."""
    layers = fields.layers()
    labels = np.array([cell_label(network, cell) for cell in rows], dtype=object)
    sensed = labels[network.mask(sensors)[rows]]
    titles = [_LONG_TITLES.get(title, title) for title in layers]
    figure = make_subplots(
        len(layers), 1, shared_xaxes=True, shared_yaxes="all", vertical_spacing=0.25 / len(layers),
        subplot_titles=titles,
    )  # fmt: skip
    start, end = fields.times[0], fields.times[-1] + np.timedelta64(round(fields.slot_hours * 3600), "s")
    margin = (end - start) // 90
    for panel, (title, (values, is_error)) in enumerate(layers.items(), start=1):
        times, means = binned(fields.times, fields.slot_hours, values[:, rows])
        picture = go.Heatmap(
            x=times,
            y=labels,
            z=means.T.astype(np.float32),
            name=title,
            coloraxis="coloraxis2" if is_error else "coloraxis",
            hoverongaps=False,
            hovertemplate=f"%{{y}}<br>%{{x|%H:%M}}<br>{title}: %{{z:,.3~r}} {fields.unit}<extra></extra>",
        )
        figure.add_traces([picture, _sensor_marks(start - margin, sensed, first=panel == 1)], panel, 1)

    styled(figure, height=_PANEL_PX * len(layers) + 60)
    share = 2 / len(layers)
    figure.update_layout(
        coloraxis=_colour_axis(fields.colours(palette), fields.top, fields.unit, 1, share),
        coloraxis2=_colour_axis(ERROR_COLOURS, fields.error_top, fields.unit, 1 - share, 1 - share),
        legend={"x": 1, "xanchor": "right", "y": 1},
    )
    figure.update_annotations(x=0, xanchor="left", font_size=14)
    figure.update_xaxes(
        type="date",
        tickformat="%H:%M",
        showticklabels=True,
        showgrid=False,
        range=[str(start - 2 * margin), str(end)],
    )
    return figure.update_yaxes(showgrid=False, **cell_axis(network, rows, labels))


def binned(times: Times, slot_hours: float, values: Floats) -> tuple[Times, Floats]:
    """Means over equal stretches of time, at their middles; NaN where the readings have a gap."""
    slot = np.timedelta64(round(slot_hours * 3_600_000), "ms")
    slots = (times - times[0]) // slot
    width = int(slots[-1] // _MOST_COLUMNS + 1)
    columns = np.arange(slots[-1] // width + 1)
    means = pd.DataFrame(values).groupby(slots // width).mean().reindex(columns)
    return times[0] + columns * width * slot + width * slot // 2, means.to_numpy()


def _sensor_marks(time: np.datetime64, labels: np.ndarray, *, first: bool) -> go.Scatter:
    return go.Scatter(
        x=np.full(len(labels), time),
        y=labels,
        mode="markers",
        marker={"symbol": "triangle-right", "size": 7, "color": BLUE},
        name="Sensor",
        legendgroup="sensors",
        showlegend=first,
        hovertemplate="Sensor on %{y}<extra></extra>",
    )


def _colour_axis(colours: tuple[str, ...], top: float, unit: str, y: float, share: float) -> dict[str, Any]:
    bar = {"title": {"text": unit, "side": "right"}, "thickness": 10, "outlinewidth": 0}
    return {
        "colorscale": colour_scale(colours),
        "cmin": 0,
        "cmax": top,
        "colorbar": {**bar, "y": y - 0.01, "yanchor": "top", "len": share - 0.03},
    }


def cell_axis(network: Network, rows: Ints, labels: np.ndarray) -> dict[str, Any]:
    """A y axis with a row for each label, and the names of a few roads beside it."""
    ticks = np.unique(np.linspace(0, len(rows) - 1, _MOST_TICKS).round().astype(int))
    names = [network.names[cell] or network.cells[cell] for cell in rows[ticks]]
    return {
        "type": "category",
        "categoryorder": "array",
        "categoryarray": labels,
        "range": [-0.5, len(rows) - 0.5],
        "tickvals": labels[ticks],
        "ticktext": [html_text(name if len(name) <= 18 else f"{name[:17]}…") for name in names],
    }
