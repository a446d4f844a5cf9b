"""The drawings of one day of a replay: heatmaps, the map, and a single cell."""

from datetime import timedelta
from typing import Any, get_args

import numpy as np
import streamlit as st

from planner.pages.widgets import show_chart
from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.views.charts.replay_cell import fundamental_diagram, time_series
from planner.views.charts.replay_heatmaps import Fields, Palette, Quantity, heatmap_rows, heatmaps
from planner.views.layers import Markers, Shading
from planner.views.maps.view import show_map
from planner.views.palette import BLUE, ERROR_SCALE, Symbol
from roadnet import Network
from roadnet.support.arrays import Flags

MAP, CELL = "replay:map", "replay:cell"
_SENSOR = Symbol("circle", BLUE, 8)


def heatmap_view(network: Network, day: Day, result: Replay, slots: Flags) -> None:
    with st.container(horizontal=True, gap="large"):
        fields, palette = _fields_and_palette(network, day, result, slots)
    rows = heatmap_rows(network, np.fmax.reduce(np.fmax(fields.truth, fields.estimate), axis=0))
    show_chart(heatmaps(network, fields, rows, result.sensors, palette), key="replay:heatmaps")
    part = f" {len(rows):,} of the {len(network):,} cells are drawn; the map has all." * (
        len(rows) < len(network)
    )
    st.caption(
        f"One row a cell; on a corridor, traffic runs upward. Blank means no reading. Drag to zoom.{part}"
    )


def map_view(network: Network, day: Day, result: Replay, slots: Flags) -> None:
    with st.container(horizontal=True, gap="large"):
        fields, palette = _fields_and_palette(network, day, result, slots)
        layers = fields.layers()
        title = _choice("Show", sorted(layers, key=lambda name: name != "Estimated"))
    slot = _slot_at_slider(fields)
    values, is_error = layers[title]
    shading = Shading(
        f"{fields.quantity}: {title.lower()}"
        + ", simulated day" * (day.simulated and title != fields.truth_name),
        values[slot],
        unit=fields.unit,
        scale=ERROR_SCALE if is_error else fields.colours(palette),
        limits=(0, fields.error_top if is_error else fields.top),
        missing="No reading",
    )
    markers = Markers("Sensor", result.sensors, _SENSOR)
    show_map(network, key=MAP, colours=shading, overlays=[markers], click_hint="Click for its time series")


def cell_view(network: Network, day: Day, result: Replay, slots: Flags) -> None:
    sensors = set(result.sensors)

    def label(cell: str) -> str:
        name = network.names[network.index[cell]]
        return cell + f" ({name})" * bool(name)

    if st.session_state.get(CELL) not in network.index:
        st.session_state[CELL] = _first_shown(result)
    cell = st.selectbox(
        "Cell", network.cells, format_func=label, key=CELL, persist_state="session", width=420
    )
    position = network.index[cell]
    history = day.history_for(result.sensors)
    series_column, diagram_column = st.columns([3, 2], gap="medium")
    with series_column:
        show_chart(time_series(day, result, position, slots), key="replay:series")
        st.caption(
            "This cell has a sensor."
            if cell in sensors
            else "This cell has no sensor: the replay never read it."
        )
    with diagram_column:
        diagram = result.calibration.diagrams.of(position)
        figure = fundamental_diagram(diagram, history and history.on([cell]), day.readings.on([cell]))
        show_chart(figure, key="replay:diagram")
        st.caption(_diagram_text(result, position))


def _choice(label: str, options: Any) -> Any:
    return st.radio(
        label,
        options,
        horizontal=True,
        key=f"replay:{label}",
        persist_state="session",
        label_visibility="collapsed",
    )


def _fields_and_palette(network: Network, day: Day, result: Replay, slots: Flags) -> tuple[Fields, Palette]:
    quantity, palette = _choice("Quantity", get_args(Quantity)), _choice("Colours", get_args(Palette))
    return Fields.of(network, day, result, quantity, slots), palette


def _slot_at_slider(fields: Fields) -> int:
    """The slider starts where the estimate is highest, which is where there is something to see."""
    minutes = fields.times.astype("datetime64[m]")
    if minutes[0] == minutes[-1]:
        return 0
    time = st.slider(
        "Time",
        minutes[0].item(),
        minutes[-1].item(),
        minutes[fields.estimate.mean(axis=1).argmax()].item(),
        step=timedelta(minutes=max(round(fields.slot_hours * 60), 1)),
        format="HH:mm",
        key=f"replay:time:{minutes[0]}:{minutes[-1]}",
        persist_state="session",
    )
    slot = min(int(np.searchsorted(minutes, np.datetime64(time))), len(minutes) - 1)
    if minutes[slot] != np.datetime64(time):
        st.caption(f"No slot starts then. This is {minutes[slot].item():%H:%M}.")
    return slot


def _first_shown(result: Replay) -> str:
    """The middle one of the cells that are scored, or else of the sensors."""
    cells = result.scored_cells or result.sensors
    return cells[len(cells) // 2]


def _diagram_text(result: Replay, position: int) -> str:
    calibration = result.calibration
    diagram = calibration.diagrams.of(position)
    if calibration.fitted[position]:
        origin = "Fitted to this cell's history"
    elif calibration.borrowed[position]:
        origin = "Interpolated from the nearest cells with a history"
    else:
        origin = "Assumed from the speed limit and the lanes"
    used = "" if result.gain is not None else " The paper's observer and the oracle use it."
    return (
        f"{origin}: free speed {diagram.free_speed_kmh[0]:.0f} km/h, "
        f"capacity {diagram.capacity_vph[0]:,.0f} veh/h at {diagram.critical_density[0]:.0f} veh/km, "
        f"jam at {diagram.jam_density[0]:.0f} veh/km.{used}"
    )
