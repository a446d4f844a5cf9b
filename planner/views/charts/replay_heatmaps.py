"""A replay as heatmaps of place by time: the truth, the estimate, the error and the uncertainty.

The map of a replay shows the same layers, by cell.
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.views.charts.replay_rows import Rows
from planner.views.charts.style import styled
from planner.views.palette import NEW_SITE
from planner.views.text import html_text
from planner.views.units import Units
from roadnet import Network
from roadnet.support.arrays import Flags, Floats, Ints, Times

Quantity = Literal["Speed", "Flow", "Density"]
ESTIMATED, ERROR, UNCERTAINTY = "Estimated", "Error", "Uncertainty"
MOST_STEPS = 288

# Blue is free flow and red a queue, which colour-blind eyes tell apart too. Yellow falls on the critical
# density, a quarter of the way up.
_COLOURS = {
    "Speed": ("#7a0a22", "#d7402b", "#f7a24e", "#f3dc85", "#8cc0dc", "#2c6fb0"),
    "Flow": ("#e4ebc4", "#9dd0b5", "#45aebb", "#2373b0", "#2b3188"),
    "Density": (
        "#2c6fb0", "#8cc0dc", "#f3dc85", "#f8b35a", "#f0843c", "#dd5130", "#bf2a27", "#951224", "#67001f",
    ),
}  # fmt: skip
_GREEN_TO_RED = {
    "Speed": ("#7f0000", "#d7301f", "#f58a36", "#f7e04a", "#1a9850"),
    "Flow": ("#1a9850", "#f7e04a", "#d7301f"),
    "Density": ("#1a9850", "#f7e04a", "#f58a36", "#d7301f", "#7f0000"),
}
_ERROR_COLOURS = ("#d9d6ec", "#b4b0d8", "#7d6bb5", "#54278f", "#2a0a55")
# Flow over density says nothing of the speed on a road that is all but empty.
_EMPTY_VPKM = 0.05

TIME_AXIS: dict[str, Any] = {"type": "date", "tickformat": "%H:%M", "tickangle": 0, "showgrid": False}
_COLUMNS, _ROW_GAP = 2, 0.14


@dataclass(frozen=True, eq=False)
class Heatmap:
    """Steps of time by places, NaN for no value; and the `colours` that run from 0 to `top`."""

    values: Floats
    colours: tuple[str, ...]
    top: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Heatmaps:
    """One quantity, as `layers` by title: the truth and the estimate on one scale, the rest on another.

    `times` are the starts of equal steps. The uncertainty is half the width of the density's 90% band.
    """

    unit: str
    times: Times
    step: np.timedelta64
    layers: dict[str, Heatmap]

    @classmethod
    def of(
        cls,
        network: Network,
        day: Day,
        result: Replay,
        quantity: Quantity,
        slots: Flags,
        *,
        units: Units,
        rows: Rows | None = None,
        most_steps: int = MOST_STEPS,
        green_to_red: bool = False,
    ) -> Self:
        """The `quantity` in the flagged `slots` of a `day`'s `result`, by `rows` or else by cell."""
        estimates, truth = result.estimates, day.truth.at(slots).on(network.cells)
        steps = Steps.of(truth.times, truth.slot_hours, most_steps)

        def per_lane(values: Floats) -> Floats:
            means = steps.means(values) / network.lanes
            return means if rows is None else rows.means(means)

        def shown(flow: Floats, density: Floats) -> Floats:
            if quantity != "Speed":
                return per_lane(flow) if quantity == "Flow" else units.densities(per_lane(density))
            # Each counts only where the other is known.
            flow, density = per_lane(flow + 0 * density), per_lane(density + 0 * flow)
            return units.speeds(flow / np.where(density > _EMPTY_VPKM, density, np.nan))

        flow, density = estimates.flow_vph[slots], estimates.density_vpkm[slots]
        true, estimate = shown(truth.flow_vph, truth.density_vpkm), shown(flow, density)
        # A row may have readings in some of its lanes or slots alone, and is judged on those.
        error = np.abs(shown(flow + 0 * truth.flow_vph, density + 0 * truth.density_vpkm) - true)
        top = _usual_top(network, result, quantity, units)
        # All free flow should look alike, however fast a few detectors read.
        top = _rounded(top if quantity == "Speed" else max(top, _nearly_all(true)))
        colours = (_GREEN_TO_RED if green_to_red else _COLOURS)[quantity]
        error_top = _rounded(max(top / 4, _nearly_all(error)))
        layers = {
            truth_name(day): Heatmap(true, colours, top),
            ESTIMATED: Heatmap(estimate, colours, top),
            ERROR: Heatmap(error, _ERROR_COLOURS, error_top),
        }
        if quantity == "Density" and estimates.density_low is not None and estimates.density_high is not None:
            width = per_lane(estimates.density_high[slots] - estimates.density_low[slots])
            layers[UNCERTAINTY] = Heatmap(units.densities(width) / 2, _ERROR_COLOURS, error_top)
        unit = {"Speed": units.speed_unit, "Flow": "veh/h a lane", "Density": f"{units.density_unit} a lane"}
        return cls(unit=unit[quantity], times=steps.times, step=steps.length, layers=layers)


@dataclass(frozen=True, eq=False)
class Steps:
    """Equal stretches of time that start at `times`, and which of them each slot falls in."""

    times: Times
    length: np.timedelta64
    of_slot: np.ndarray

    @classmethod
    def of(cls, times: Times, slot_hours: float, most: int = MOST_STEPS) -> Self:
        """At `most` this many steps over the slots that start at `times`, each a whole number of slots."""
        slot = np.timedelta64(round(slot_hours * 3_600_000), "ms")
        slots = (times - times[0]) // slot
        width = int(slots[-1] // most + 1)
        return cls(times[0] + np.arange(slots[-1] // width + 1) * width * slot, width * slot, slots // width)

    def means(self, values: Floats) -> Floats:
        """Slots by cells become steps by cells; NaN where the readings have a gap."""
        return pd.DataFrame(values).groupby(self.of_slot).mean().reindex(range(len(self.times))).to_numpy()


def truth_name(day: Day) -> str:
    return "Simulated truth" if day.simulated else "Measured"


def _usual_top(network: Network, result: Replay, quantity: Quantity, units: Units) -> float:
    """The top of the scale on most days, so that a quiet one does not look like a busy one."""
    diagrams = result.calibration.diagrams
    if quantity == "Speed":
        traffic = result.estimates.flow_vph.mean(axis=0) + 1
        return units.speeds(float(np.average(diagrams.free_speed_kmh, weights=traffic)))
    top = diagrams.capacity_vph if quantity == "Flow" else units.densities(4 * diagrams.critical_density)
    return float(np.median(top / network.lanes))


def _nearly_all(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, 99)) if known.size else 0.0


def _rounded(top: float) -> float:
    return float(f"{top:.2g}")


def heatmaps(fields: Heatmaps, rows: Rows, sensed: Ints) -> go.Figure:
    """The layers of the `fields`, zoomed together: the truth beside the estimate, above the error.

    There is a mark beside each of the `sensed` `rows`. The figure takes the height that it is given.
    """
    layers = fields.layers
    figure = make_subplots(
        2, _COLUMNS, shared_xaxes="all", shared_yaxes="all",
        vertical_spacing=_ROW_GAP, horizontal_spacing=0.02,
        specs=[[{}, {}], [{}, {}] if UNCERTAINTY in layers else [{"colspan": 2}, None]],
        subplot_titles=[f"{title}, {fields.unit}" for title in layers],
    )  # fmt: skip
    start, end = fields.times[0], fields.times[-1] + fields.step
    margin = (end - start) // 70
    for panel, (title, layer) in enumerate(layers.items()):
        reading = f"{title}: %{{z:,.3~r}} {fields.unit}"
        axis = "coloraxis2" if title in (ERROR, UNCERTAINTY) else "coloraxis"
        picture = heatmap(fields.times, fields.step, rows, layer.values, reading).update(name=title)
        marks = _sensor_marks(start - margin, rows, sensed).update(showlegend=panel == 0)
        figure.add_traces(
            [picture.update(coloraxis=axis), marks], 1 + panel // _COLUMNS, 1 + panel % _COLUMNS
        )

    styled(figure).update_layout(
        height=None,
        coloraxis=_colour_axis(layers[ESTIMATED], top=1),
        coloraxis2=_colour_axis(layers[ERROR], top=(1 - _ROW_GAP) / 2),
        legend={"x": 1, "xanchor": "right", "y": 1},
        margin={"t": 28, "l": 0, "r": 0},
    )
    figure.update_annotations(font_size=14)
    figure.update_xaxes(**TIME_AXIS, showticklabels=True, range=[str(start - 2 * margin), str(end)])
    return figure.update_yaxes(**rows.axis())


def heatmap(times: Times, step: np.timedelta64, rows: Rows, values: Floats, reading: str) -> go.Heatmap:
    """The `values`, steps from `times` by `rows`. The tooltip gives the place, the time and the `reading`."""
    return go.Heatmap(
        x=np.append(times, times[-1] + step),
        y=rows.edges,
        z=values.T.astype(np.float32),
        text=[[html_text(label)] * len(times) for label in rows.labels],
        hoverongaps=False,
        hovertemplate=f"%{{text}}<br>%{{x|%H:%M}}<br>{reading}<extra></extra>",
    )


def _sensor_marks(time: np.datetime64, rows: Rows, sensed: Ints) -> go.Scatter:
    return go.Scatter(
        x=np.full(len(sensed), time),
        y=rows.middles[sensed],
        text=[html_text(rows.labels[row]) for row in sensed],
        mode="markers",
        marker={"symbol": "triangle-right", "size": 9, "color": NEW_SITE},
        cliponaxis=False,
        name="Sensor",
        legendgroup="sensors",
        hovertemplate="Sensor at %{text}<extra></extra>",
    )


def _colour_axis(layer: Heatmap, *, top: float) -> dict[str, Any]:
    bar = {"thickness": 10, "outlinewidth": 0, "xpad": 4}
    return {
        "colorscale": layer.colours,
        "cmin": 0,
        "cmax": layer.top,
        "colorbar": {**bar, "y": top, "yanchor": "top", "len": (1 - _ROW_GAP) / 2},
    }
