"""The tabs under a replay's finding."""

from collections.abc import Callable

import streamlit as st

from planner.pages.replay import views
from planner.pages.widgets import show_notes
from planner.studies.project import Project
from planner.tasks.replay_errors import WHOLE_PERIOD
from planner.tasks.scored_replays import Scored
from planner.views.charts.lanes import is_corridor
from planner.views.charts.replay_rows import place_names
from planner.views.maps import take_clicks
from planner.views.replay_tables import error_table, health_table, period_text
from planner.views.units import Units
from reconstruction.fused.noise import sensor_noise

_TAB, _LAST_TAB = "replay:view", "replay:last-view"
_HEATMAPS, _MAP, _CELL = "Heatmaps", "Map", "One cell"


def show(project: Project, scored: Scored) -> None:
    shown: dict[str, Callable[[Project, Scored], None]] = {
        _HEATMAPS: views.heatmap_view,
        _MAP: views.map_view,
        _CELL: views.cell_view,
        "Errors": _errors,
        "Data health": _health,
        "Assumptions": _assumptions,
    }
    if clicked := take_clicks(views.MAP):
        st.session_state[views.CELL], st.session_state[_TAB] = clicked[-1], _CELL
    # Streamlit forgets the open tab whenever a progress bar takes the place of the tabs.
    usual = _HEATMAPS if is_corridor(project.network) else _MAP
    if _TAB not in st.session_state:
        st.session_state[_TAB] = st.session_state.get(_LAST_TAB, usual)
    st.session_state[_LAST_TAB] = st.session_state[_TAB]
    tabs = st.tabs(list(shown), key=_TAB, on_change="rerun")
    for tab, show_view in zip(tabs, shown.values(), strict=True):
        if tab.open:
            with tab, st.container(gap="xsmall"):
                show_view(project, scored)


def _errors(project: Project, scored: Scored) -> None:
    if not scored.rows:
        st.info("There is nothing to check against: no cell has readings in the scored hours.")
        return
    units = Units(project.miles)
    table = error_table(scored.rows)
    whose = ["Day"] * bool((table["Day"] != WHOLE_PERIOD).any()) + ["Cells", "Method"]
    for quantity, unit, factor, digits in (
        ("Flow", "veh/h", 1.0, "%.0f"),
        ("Density", units.density_unit, units.densities(1.0), "%.1f"),
    ):
        errors = (factor * table.filter(like=quantity)).dropna(how="all")
        if len(errors):
            columns = {
                name: st.column_config.NumberColumn(f"{name}, {unit}", format=digits)
                for name in errors.columns
            }
            st.dataframe(table[whose].join(errors, how="inner"), hide_index=True, column_config=columns)
    truth = "the simulated truth" if scored.day.simulated else "the detectors"
    notes = [
        f"These are absolute errors against {truth}, for all lanes of a cell. "
        "75% means that three in four estimates are at least that close.",
        "Interpolation draws a straight line, per lane, between the same sensors.",
        "The oracle is told every true flow, and whether there is a queue. What is left is the error of "
        "turning flow into density by a curve, as the paper's observer does.",
    ]
    if (coverage := scored.result.errors.band_coverage) is not None:
        notes.append(f"{coverage:.0%} of the true densities are inside the estimate's 90% band.")
    show_notes(notes)


def _health(project: Project, scored: Scored) -> None:
    day, names = scored.day, place_names(project.network, Units(project.miles))
    if day.health:
        st.caption("These readings were left out or are missing. The replay goes on without them.")
        st.dataframe(health_table(day.health).replace({"Cell": names}), hide_index=True)
    elif day.simulated:
        st.info("Simulated readings are noisy, but have no faults to list.")
    else:
        st.success("No gaps, repeats, clock changes, imputed values, or dead or stuck loops were found.")
    show_notes(day.notes)
    if day.history is not None and (noise := sensor_noise(day.history.on(scored.result.sensors))):
        st.markdown("**Sensor noise**", help="How much a count scatters from slot to slot, over its mean.")
        percent = {"Noise": st.column_config.NumberColumn(format="%.1f%%")}
        shares = {"Sensor": [names[cell] for cell in noise], "Noise": [100 * it for it in noise.values()]}
        st.dataframe(shares, hide_index=True, column_config=percent, width=420)


def _assumptions(_: Project, scored: Scored) -> None:
    day, result = scored.day, scored.result
    notes = [f"Replayed {period_text(day.readings)}, by the {result.label.lower()}."]
    if day.history is not None:
        whose = "every cell's readings (a survey)" if day.survey else "the sensors' own readings"
        notes.append(f"It learnt from {whose} of {period_text(day.history)}.")
    if result.gain is not None:
        notes.append(f"Gain {result.gain:.2g}, count weight {result.count_weight:.3g}.")
    notes.append(
        "An error is the mean gap between estimate and truth from 07:00 to 19:00, over the cells "
        "without a sensor. Its percentage is of the mean true flow or density there."
    )
    show_notes([*notes, *result.notes])
