"""The Health page: which stations miscount, and when. The planner may overrule each fault."""

from dataclasses import replace
from functools import partial

import streamlit as st

from flowmodel.health import StationHealth
from flowmodel.health.faults import in_words
from planner.pages import files, workspace
from planner.pages.frame import Download, Frame, current_tab, open_tab, show_downloads, show_selected
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown, show_by_weight
from planner.pages.widgets import choose, chosen, kept, show_chart, tied
from planner.studies.intake.examples import STATIONS_EXAMPLE
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from planner.tasks.station_health import Checked, HealthRequest, overruling
from planner.views.charts.station_days import calendar, station_chart
from planner.views.station_faults import fault_table, headed, verdict, worst_first
from planner.views.text import markdown_text
from roadnet.formats.tables import csv_text

_ROWS = 25

_TABS, _CALENDAR, _STATION = "health:tab", "Calendar", "Station"
_SITE = "health:site"


def show() -> None:
    project, frame, health = workspace.current(), Frame(), None
    figures = frame.panel.container(horizontal=True, key="figures")
    with frame.panel:
        source = _ask_for_source(project)
    if source is None:
        frame.show_headline("This study has no counts by the day or the hour, and no detector readings.")
        return
    request = HealthRequest.of(project, source)
    with frame.status, errors_shown():
        health = run_job("Checking the stations", lambda _: request.run(), request)
    if health is None:
        return
    sites = worst_first(health)
    on_station = current_tab(_TABS) == _STATION
    site = chosen(_SITE, sites[0] if sites and on_station else "", among=sites)
    frame.show_headline(markdown_text(verdict(health)))
    with figures:
        st.metric("Faulty now", f"{len(health.repairs()):,}")
        st.metric("Days in a fault", f"{len(health.faulty_days()) / max(len(health.days), 1):.1%}")
    with frame.notes:
        counts = request.counted.counts if source is not Checked.READINGS else None
        show_by_weight((*health.notes, *(counts.notes if counts else ())))
    if not sites:
        return
    if site:
        with frame.selection:
            _show_station(health, site)
    if on_station:
        with frame.picture:
            chart = station_chart(health, site)
            show_chart(chart, key="health:station", height="stretch")
    else:
        _show_calendar(frame, health, sites)
    frame.show_search("Find a station", "health:search", {it: partial(_select, it) for it in sorted(sites)})
    with frame.buttons:
        show_downloads([Download("CSV", "every fault", "-faults.csv", lambda: csv_text(fault_table(health)))])
    sections = {"Repairs": partial(_show_repairs, health), "All faults": partial(_show_faults, health)}
    frame.show_drawer(_TABS, sections, pictures=(_CALENDAR, _STATION))


def _ask_for_source(project: Project) -> Checked | None:
    st.markdown(
        "**Which stations miscount,** against their own past, their peers and the flows next to them."
    )
    sources = Checked.offered_by(project)
    if not workspace.is_untouched():
        files.show_drop_area("Drop your stations' counts here", "health", expected=(Role.COUNTS,))
    if not sources:
        st.button(
            "Try simulated stations",
            help="The example town, with a fault of each kind. The study that is open stays as it is.",
            on_click=workspace.start_example,
            args=(STATIONS_EXAMPLE,),
        )
    if len(sources) > 1:
        return kept(st.selectbox, "What to check", "health:source", sources[0], options=sources)
    return next(iter(sources), None)


def _show_calendar(frame: Frame, health: StationHealth, sites: list[str]) -> None:
    def rows(first: int) -> str:
        return f"Worst {first + 1} to {min(first + _ROWS, len(sites))}"

    def pick() -> None:
        for point in st.session_state["health:calendar"].selection.points[:1]:
            _select(sites[first + point["y"]])

    first = 0
    if len(sites) > _ROWS:
        with frame.tools:
            options = {"options": range(0, len(sites), _ROWS), "format_func": rows, "width": 160}
            first = kept(st.selectbox, "Stations", "health:rows", 0, label_visibility="collapsed", **options)
    with frame.picture:
        chart = calendar(health, sites[first : first + _ROWS])
        show_chart(chart, key="health:calendar", height="stretch", on_select=pick, selection_mode="points")
    frame.panel.caption("Click a row to see that station. Faulty days are left out of volumes and replays.")


def _show_repairs(health: StationHealth) -> None:
    table = fault_table(health)
    if not table["ongoing"].any():
        st.markdown("No station needs a repair now.")
        return
    st.caption("A repair removes the vehicles that the station missed or made up, each day of its last week.")
    st.dataframe(headed(table[table["ongoing"]]), hide_index=True)


def _show_faults(health: StationHealth) -> None:
    st.caption("The factor is what a station counted over what was expected.")
    st.dataframe(headed(fault_table(health)), hide_index=True)


def _select(site: str) -> None:
    choose(_SITE, site)
    open_tab(_TABS, _STATION if site else _CALENDAR)


def _show_station(health: StationHealth, site: str) -> None:
    show_selected(site, partial(_select, ""))
    faults = health.faults[health.faults["site"] == site]
    if faults.empty:
        st.markdown("No fault was found.")
    # A day without counts has nothing to use.
    has_counts = faults.index.isin(health.days["fault"][health.days["count"].notna()])
    faults = faults.assign(has_counts=has_counts).sort_values(
        ["has_counts", "ongoing", "days"], ascending=False
    )
    with st.container(height=320 if len(faults) > 3 else "content", border=False, gap="xsmall"):
        for number, fault in zip(faults.index, faults.to_dict("records"), strict=True):
            st.markdown(markdown_text(in_words(fault)))
            if fault["has_counts"]:
                name, keep = f"health:trust:{site}:{number}", partial(_overrule, health, number)
                tied(st.toggle, "Real traffic: use these days", name, bool(fault["overruled"]), keep)


def _overrule(health: StationHealth, fault: int, overruled: bool) -> None:
    label = f"{'Overruled' if overruled else 'Restored'} a fault at '{health.faults['site'][fault]}'"
    workspace.update(
        lambda it: replace(it, trusted=overruling(it.trusted, health, fault, overruled)), label=label
    )
