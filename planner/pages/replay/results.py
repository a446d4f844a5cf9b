"""A replay's picture, and the tabs under it."""

from functools import partial

import streamlit as st

from planner.pages.frame import Frame, current_tab, open_tab, study_stem
from planner.pages.messages import errors_shown, show_notes
from planner.pages.replay import drawings
from planner.pages.widgets import choose, kept, show_chart
from planner.studies.project import Project
from planner.tasks.replay_errors import WHOLE_PERIOD, Scored, ScoredReplays
from planner.views.charts.replay_curves import travel_time_chart
from planner.views.corridors import is_corridor, place_names
from planner.views.maps import inbox
from planner.views.replay_tables import (
    CONGESTION_TERMS,
    ERROR_LEVELS,
    bottleneck_table,
    error_table,
    error_unit,
    health_table,
    period_text,
    survey_table,
    travel_time_text,
    trip_table,
)
from planner.views.text import markdown_text
from planner.views.units import Units
from reconstruction import Congestion
from reconstruction.fused.noise import sensor_noise
from roadnet.errors import counted
from roadnet.formats.tables import csv_text

_TAB = "replay:view"
_HEATMAPS, _MAP, _CELL = "Heatmaps", "Map", "One cell"


def show(frame: Frame, project: Project, replays: ScoredReplays, scored: Scored) -> None:
    for click in inbox(drawings.MAP).one_by_one():
        choose(drawings.CELL, click.data["cell"])
        open_tab(_TAB, _CELL)
    pictures = (_HEATMAPS, _MAP) if is_corridor(project.network) else (_MAP, _HEATMAPS)
    # Heatmaps need all the room, so an open drawer has the map above it.
    draw = drawings.heatmap_view if (current_tab(_TAB) or pictures[0]) == _HEATMAPS else drawings.map_view
    draw(frame, project, scored)
    sections = {
        _CELL: partial(drawings.cell_view, project, scored),
        "Congestion": partial(_congestion, project, scored),
        "Errors": partial(_errors, project, replays, scored),
        "Data health": partial(_health, project, scored),
        "Assumptions": partial(_assumptions, scored),
    }
    frame.show_drawer(_TAB, sections, pictures=pictures)


def _errors(project: Project, replays: ScoredReplays, scored: Scored) -> None:
    if not scored.rows:
        st.info("There is nothing to check against: no cell has readings in the scored hours.")
        return
    units = Units(project.miles)
    if len(replays.by_survey) > 1:
        st.table(survey_table(replays, units), hide_index=True, border="horizontal")
        st.caption(markdown_text(replays.verdict))
    whose = ["Day"] * any(row.day != WHOLE_PERIOD for row in scored.rows) + ["Cells", "Method"]
    for quantity in ("Flow", "Density"):
        table, (unit, digits) = error_table(scored.rows, quantity, units), error_unit(quantity, units)
        columns = {
            level: st.column_config.NumberColumn(
                f"{quantity} {level.lower()}, {unit}", format=f"%,.{digits}f"
            )
            for level in ERROR_LEVELS
        }
        if len(table):
            st.dataframe(table[whose + ERROR_LEVELS], hide_index=True, column_config=columns)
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


def _assumptions(scored: Scored) -> None:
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


def _congestion(project: Project, scored: Scored) -> None:
    network, units = project.network, Units(project.miles)
    names, found = place_names(network, units), scored.result.congestion(network)
    route_column, trip_column, queue_column = st.columns([4, 7, 10])
    with queue_column:
        _show_queues(found, units, names)
    main = found.travel_times.route
    with route_column:
        first, last = (
            kept(st.selectbox, end, f"replay:route:{end}", cell, options=list(names), format_func=names.get)
            for end, cell in (("From", main[0]), ("To", main[-1]))
        )
    with trip_column, errors_shown():
        if (first, last) != (main[0], main[-1]):
            found = scored.result.congestion(network, route=(first, last))
        trips = found.travel_times
        st.markdown(f"**Travel time** over {units.length(trips.length_km)}: {travel_time_text(trips)}")
        if trips.mean_minutes is not None:
            show_chart(travel_time_chart(trips), key="replay:travel-time")
            name = f"{study_stem()}{'-simulated' * scored.day.simulated}-travel-times.csv"
            route_column.download_button(
                "Download times", lambda: csv_text(trip_table(trips)), name, "text/csv", on_click="ignore"
            )


def _show_queues(found: Congestion, units: Units, names: dict[str, str]) -> None:
    delay, queues = f"{found.delay_vehicle_hours:,.0f} vehicle-hours", len(found.bottlenecks)
    sentence = f"**Delay:** {delay} on all roads, with {counted(queues, 'bottleneck')}"
    st.markdown(sentence, help=CONGESTION_TERMS)
    if queues:
        st.dataframe(bottleneck_table(found, units, names), hide_index=True)
