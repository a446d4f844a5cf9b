"""The calendar of a count programme: the counters, the holidays, next year's replanning, and the weeks."""

from dataclasses import replace
from datetime import date

import numpy as np
import streamlit as st

from placement.programme.count_days import CountCalendar
from planner.pages import workspace
from planner.pages.messages import errors_shown
from planner.pages.uploads import ask_for_files
from planner.pages.widgets import set_field
from planner.tasks.ledger import Ledger
from planner.tasks.programme_files import read_holidays, replanning
from planner.tasks.request import PlaceRequest
from planner.views.report.crew_list import crew_table


def show_calendar(ledger: Ledger) -> None:
    show_calendar_form(ledger.request)
    if ledger.dated_counts:
        st.dataframe(crew_table(ledger), hide_index=True)
        st.caption("Download has the calendar, and the crew's list with a map of each week.")


def show_calendar_form(request: PlaceRequest) -> None:
    given = request.settings.calendar
    calendar = given or CountCalendar(counters=5, start=np.datetime64(date.today()))
    # One row, which leaves the drawer's room to the weeks.
    with (
        st.form(f"place:calendar:{hash(given)}", border=False),
        st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"),
    ):
        counters = st.number_input("Portable counters", 1, value=calendar.counters, width=130)
        limits = date(1950, 1, 1), date(2100, 12, 31)
        start = st.date_input("First day", str(calendar.start), *limits, width=150)
        with st.popover("Holidays, and an earlier programme"):
            holidays = ask_for_files(f"Holidays: a table of dates ({len(calendar.holidays):,} so far)")
            earlier = ask_for_files(
                "An earlier programme's CSV, to keep its dates from the first day on",
                "First add the counts that came back, and set the budget to what is left.",
            )
        submitted = st.form_submit_button("Give the counts dates", type="primary")
        if given:
            undated = "settings.calendar", None, "Removed the dates"
            st.form_submit_button("Remove the dates", on_click=set_field, args=undated)
    if not submitted:
        return
    with errors_shown():
        calendar = replace(calendar, counters=counters, start=np.datetime64(start))
        if holidays:
            with holidays.laid_out() as path:
                calendar = replace(calendar, holidays=read_holidays(path))
        project = workspace.current()
        project = replace(project, settings=replace(project.settings, calendar=calendar))
        if earlier:
            with earlier.laid_out() as path:
                project = replanning(project, path)
        workspace.update(
            lambda now: replace(now, settings=project.settings, constraints=project.constraints),
            label="Changed the count calendar",
        )
        st.rerun()
