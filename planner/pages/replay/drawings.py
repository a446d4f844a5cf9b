"""The drawings of one day of a replay: heatmaps, the map, and a single cell."""

from collections.abc import Sequence
from datetime import date
from typing import Any, get_args

import numpy as np
import streamlit as st

from planner.pages.frame import Frame
from planner.pages.widgets import chosen, kept, show_chart
from planner.studies.project import Project
from planner.tasks.replay import Replay
from planner.tasks.replay_errors import Scored
from planner.views.charts.replay_curves import fundamental_diagram, time_series
from planner.views.charts.replay_heatmaps import (
    ESTIMATED,
    UNCERTAINTY,
    Heatmaps,
    Quantity,
    heatmaps,
    truth_name,
)
from planner.views.charts.replay_rows import Rows
from planner.views.corridors import place_names
from planner.views.layers import Markers, Shading, Widths
from planner.views.maps import show_map
from planner.views.maps.film import film, most_frames
from planner.views.palette import GREY, Symbol
from planner.views.units import Units
from roadnet.support.arrays import Flags

MAP, CELL, GREEN_TO_RED = "replay:map", "replay:cell", "replay:green-to-red"
_DAY = "replay:date"
_SENSOR = Symbol("circle", GREY, 10, hollow=True)


def heatmap_view(frame: Frame, project: Project, scored: Scored) -> None:
    network = project.network
    with frame.tools:
        quantity, slots = _choice("Quantity", get_args(Quantity)), _one_date(scored.result)
    truth = scored.day.truth.at(slots).on(network.cells)
    known = truth.flow_vph if np.isnan(truth.density_vpkm).all() else truth.density_vpkm
    rows = Rows.of(network, np.fmax.reduce(known, axis=0) / network.lanes, Units(project.miles))
    fields = _fields(project, scored, quantity, slots, rows=rows)
    figure = heatmaps(fields, rows, rows.holding(network, scored.result.sensors))
    with frame.picture:
        show_chart(figure, key="replay:heatmaps", height="stretch")
    what = (
        "Traffic runs upward on the main line."
        if rows.is_corridor
        else f"These are the {len(rows):,} fullest of {len(network):,} cells. The map has them all."
    )
    about = " Speed is flow over density." * (quantity == "Speed")
    about += " Uncertainty is half the width of the 90% band." * (UNCERTAINTY in fields.layers)
    frame.panel.caption(f"{what}{about} Blank means no reading. Drag to zoom.")


def map_view(frame: Frame, project: Project, scored: Scored) -> None:
    network, day, result = project.network, scored.day, scored.result
    with frame.tools:
        quantity, slots = _choice("Quantity", get_args(Quantity)), _one_date(result)
        fields = _fields(project, scored, quantity, slots, most_steps=most_frames(len(network)))
        title = _choice("Show", sorted(fields.layers, key=lambda name: name != ESTIMATED))
    layer, simulated = fields.layers[title], ", simulated day" * (day.simulated and title != truth_name(day))
    shading = Shading(
        f"{quantity}: {title.lower()}{simulated}",
        layer.values,
        unit=fields.unit,
        scale=layer.colours,
        limits=(0, layer.top),
        missing="No value",
    )
    # The fullest moment is where there is something to see.
    fullest = result.estimates.times[slots][result.estimates.density_vpkm[slots].mean(axis=1).argmax()]
    colours, player = film(shading, fields.times, int((fullest - fields.times[0]) // fields.step))
    with frame.picture:
        show_map(
            network,
            key=MAP,
            colours=colours,
            widths=Widths("The day's mean flow", result.estimates.flow_vph[slots].mean(axis=0), "veh/h"),
            overlays=[Markers("Sensor", result.sensors, _SENSOR)],
            click_hint="Click to see its day",
            miles=project.miles,
            label="Map of the replayed day",
            control=player,
        )


def cell_view(project: Project, scored: Scored) -> None:
    network, day, result, units = project.network, scored.day, scored.result, Units(project.miles)
    names = place_names(network, units)
    cell = kept(
        st.selectbox,
        "Cell",
        CELL,
        _first_shown(result),
        options=network.cells.tolist(),
        format_func=names.__getitem__,
        width=420,
        label_visibility="collapsed",
    )
    slots = _chosen_date(result)
    position = network.index[cell]
    history = day.history_for(result.sensors)
    series_column, diagram_column = st.columns([3, 2], gap="medium")
    with series_column:
        show_chart(time_series(day, result, position, slots, units), key="replay:series")
        sensed = cell in result.sensors
        st.caption("This cell has a sensor." if sensed else "This cell has no sensor in the replay.")
    with diagram_column:
        diagram = result.calibration.diagrams.of(position)
        figure = fundamental_diagram(diagram, history and history.on([cell]), day.readings.on([cell]), units)
        show_chart(figure, key="replay:diagram")
        st.caption(_diagram_text(result, position, units))


def _choice(label: str, options: Sequence[Any]) -> Any:
    shape: dict[str, Any] = {"options": options, "required": True, "label_visibility": "collapsed"}
    return kept(st.segmented_control, label, f"replay:{label}", options[0], **shape)


def _one_date(result: Replay) -> Flags:
    if len(days := _days(result)) > 1:
        shape: dict[str, Any] = {"label_visibility": "collapsed", "width": 160}
        kept(st.selectbox, "Day", _DAY, days[0], options=days, format_func="{:%a %d %b %Y}".format, **shape)
    return _chosen_date(result)


def _chosen_date(result: Replay) -> Flags:
    days = _days(result)
    return result.estimates.times.astype("datetime64[D]") == np.datetime64(chosen(_DAY, days[0], among=days))


def _days(result: Replay) -> list[date]:
    return list(np.unique(result.estimates.times.astype("datetime64[D]")).tolist())


def _fields(project: Project, scored: Scored, quantity: Quantity, slots: Flags, **options: Any) -> Heatmaps:
    options |= {"units": Units(project.miles), "green_to_red": chosen(GREEN_TO_RED, False)}
    return Heatmaps.of(project.network, scored.day, scored.result, quantity, slots, **options)


def _first_shown(result: Replay) -> str:
    """The middle one of the cells that are scored, or else of the sensors."""
    cells = result.scored_cells or result.sensors
    return cells[len(cells) // 2]


def _diagram_text(result: Replay, position: int, units: Units) -> str:
    calibration = result.calibration
    diagram = calibration.diagrams.of(position)
    if calibration.fitted[position]:
        origin = "fitted to this cell's history"
    elif calibration.borrowed[position]:
        origin = "taken from the nearest cells with a history"
    else:
        origin = "assumed from the speed limit and the lanes"
    used = "" if result.gain is not None else " Only the paper's observer and the oracle use it."
    return (
        f"The fundamental diagram, {origin}: free speed {units.speed(diagram.free_speed_kmh[0])}, "
        f"capacity {diagram.capacity_vph[0]:,.0f} veh/h at {units.density(diagram.critical_density[0])}, "
        f"jam at {units.density(diagram.jam_density[0])}.{used}"
    )
