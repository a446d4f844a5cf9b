"""A finished replay: its headline figures, and the view that the planner picks."""

import numpy as np
import streamlit as st

from planner.pages.replay import views
from planner.pages.widgets import show_notes
from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.tasks.replay_errors import INTERPOLATION, WHOLE_PERIOD, ErrorRow
from planner.views.maps.view import take_clicks
from planner.views.replay_tables import error_table, estimates_csv, health_table, period_text
from planner.views.text import file_stem
from reconstruction.errors import Errors, ErrorSummary
from reconstruction.fused.noise import sensor_noise
from roadnet import Network
from roadnet.errors import counted
from roadnet.support.arrays import Flags

_VIEW = "replay:view"
_DRAWINGS = {"Heatmaps": views.heatmap_view, "Map": views.map_view, "One cell": views.cell_view}
_ERRORS, _HEALTH = "Errors", "Data health"


def show(network: Network, day: Day, result: Replay, rows: list[ErrorRow]) -> None:
    if clicked := take_clicks(views.MAP):
        st.session_state[views.CELL], st.session_state[_VIEW] = clicked[-1], "One cell"
    figures, story = st.columns(2, gap="medium")
    with figures:
        _headline(day, result, rows)
    with story:
        _say_what_was_replayed(day, result)
    st.session_state.setdefault(_VIEW, "Heatmaps")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = st.segmented_control(
            "View",
            [*_DRAWINGS, _ERRORS, _HEALTH],
            required=True,
            key=_VIEW,
            persist_state="session",
            label_visibility="collapsed",
        )
        slots = _one_date(result) if view in _DRAWINGS else None
        st.space("stretch")
        st.download_button(
            "Download estimates (CSV)",
            lambda: estimates_csv(result.estimates),
            file_name=f"{file_stem(network.name)}-{'simulated-' * day.simulated}estimates.csv",
            mime="text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
    with st.container():
        if view in _DRAWINGS and slots is not None:
            _DRAWINGS[view](network, day, result, slots)
        elif view == _ERRORS:
            _errors(day, rows)
        else:
            _health(day, result)


def _say_what_was_replayed(day: Day, result: Replay) -> None:
    history = "nothing" if day.history is None else period_text(day.history)
    weights = (
        "" if result.gain is None else f" Gain {result.gain:.2g}, count weight {result.count_weight:.3g}."
    )
    problems = [f"{counted(len(day.health), 'entry', 'entries')} under {_HEALTH}."] if day.health else []
    show_notes(
        [
            f"Replayed {period_text(day.readings)}.",
            f"Calibrated on {history}.{weights}",
            *result.notes,
            *problems,
        ]
    )


def _headline(day: Day, result: Replay, rows: list[ErrorRow]) -> None:
    """The scored cells are those of the first row, if anything was scored."""
    if day.simulated:
        st.badge("Simulated day", icon=":material/science:", color="orange")
    errors = result.errors
    if errors.density is None and errors.flow is None:
        st.info(
            "There is no truth to score against. To get one, leave some cells with readings without a sensor."
        )
        return
    scope = rows[0].cells
    line = next(
        (
            row.errors
            for row in rows
            if (row.method, row.cells, row.day) == (INTERPOLATION, scope, WHOLE_PERIOD)
        ),
        Errors(),
    )
    with st.container(horizontal=True):
        _metric("Density error", errors.density, line.density, "veh/km", scope)
        _metric("Flow error", errors.flow, line.flow, "veh/h", scope)
        if errors.band_coverage is not None:
            st.metric(
                "Inside the 90% band",
                f"{errors.band_coverage:.0%}",
                help="The share of true densities. Near 90% the band is honest. Far below, it is too narrow.",
            )


def _metric(label: str, ours: ErrorSummary | None, line: ErrorSummary | None, unit: str, scope: str) -> None:
    if ours is not None:
        st.metric(
            label,
            f"{ours.mean:,.{0 if ours.mean >= 100 else 1}f} {unit}",
            delta=f"{ours.mean / line.mean - 1:+.0%}" if line and line.mean > 0 else None,
            delta_color="inverse",
            delta_description="vs interpolation",
            help=f"The mean absolute error from 07:00 to 19:00. Cells: {scope}.",
        )


def _one_date(result: Replay) -> Flags:
    dates = result.estimates.times.astype("datetime64[D]")
    options = [str(date) for date in np.unique(dates)]
    if len(options) == 1:
        return np.ones(len(dates), dtype=bool)
    date = st.selectbox(
        "Day", options, key="replay:date", persist_state="session", label_visibility="collapsed", width=150
    )
    return dates == np.datetime64(date)


def _errors(day: Day, rows: list[ErrorRow]) -> None:
    if not rows:
        st.info("There is no truth to score against: no cell has readings in the scored hours.")
        return
    table = error_table(rows)
    formats = {
        heading: st.column_config.NumberColumn(format="%.1f" if heading.startswith("Density") else "%.0f")
        for heading in table.select_dtypes("float").columns
    }
    one_day = (table["Day"] == WHOLE_PERIOD).all()
    st.dataframe(table.drop(columns="Day") if one_day else table, hide_index=True, column_config=formats)
    truth = "the simulated truth" if day.simulated else "the detectors"
    show_notes(
        [
            f"Absolute errors against {truth}, 07:00 to 19:00, in veh/km and veh/h for all lanes of a cell. "
            "75% means that three in four estimates are at least that close.",
            "Interpolation draws a straight line, per lane, between the same sensors.",
            "The oracle is told every cell's true flow and whether it is congested. What is left is the "
            "error of the fundamental diagrams, which the paper's observer relies on.",
        ]
    )


def _health(day: Day, result: Replay) -> None:
    if day.health:
        st.caption("These readings were left out or are missing. The replay goes on without them.")
        st.dataframe(health_table(day.health), hide_index=True)
    elif day.simulated:
        st.info("Simulated readings are noisy, but have no faults to list.")
    else:
        st.success("No gaps, repeats, clock changes, imputed values, or dead or stuck loops were found.")
    show_notes(day.notes)
    if day.history is not None and (noise := sensor_noise(day.history.on(result.sensors))):
        st.markdown("**Sensor noise**", help="How much a count scatters from slot to slot, over its mean.")
        percent = {"Noise": st.column_config.NumberColumn(format="%.1f%%")}
        table = {"Cell": list(noise), "Noise": [100 * share for share in noise.values()]}
        st.dataframe(table, hide_index=True, column_config=percent, width=360)
