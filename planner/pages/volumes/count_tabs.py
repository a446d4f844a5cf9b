"""The page's tabs: the self-check, the counts, the annual return, and what was assumed."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from planner.pages.frame import Sections
from planner.pages.messages import show_notes
from planner.pages.selection import show_selectable
from planner.pages.volumes import year_tabs
from planner.pages.volumes.site_panel import counts_of, remove_counts, selected_count, selection
from planner.pages.widgets import show_chart
from planner.studies.project import Project
from planner.tasks.estimate import Estimate
from planner.views.charts.volumes import check_chart
from planner.views.count_sites import STATUS_TITLES, problem_rows
from roadnet.errors import counted
from roadnet.matching import UNMATCHED

_WHOLE = st.column_config.NumberColumn(format="%,.0f")


def sections(result: Estimate, project: Project) -> Sections:
    """Each tab's title, and what draws it."""
    shown: dict[str, Callable[[Estimate, Project], None] | None] = {
        "Self-check": _show_check,
        "Counts to check": _show_problems if project.counts or len(problem_rows(result)) else None,
        "Count sites": _show_sites if project.counts else None,
        "Totals": year_tabs.show_totals,
        "Peak hours": year_tabs.show_peaks if project.counts and len(project.counts.slots) else None,
        "Growth": year_tabs.show_growth if len(result.counts.growth) else None,
        "Assumptions": _show_assumptions,
    }
    return {title: partial(show, result, project) for title, show in shown.items() if show}


def _show_check(result: Estimate, project: Project) -> None:
    if (check := result.volumes.check) is None:
        st.info("With counts on five roads or more, the estimate tests itself here.")
        return
    st.markdown(
        f"Each of {counted(len(check.sites), 'counted road')} was left out in turn, and estimated from the "
        f"others. Half were missed by less than **{check.error_percent:.0f}%**, against "
        f"{check.class_error_percent:.0f}% for a table of medians by road class. "
        f"The 90% band held {check.band_coverage:.0%} of them. "
        "Roads unlike any that you counted may be further off."
    )
    if project.forecast or np.isfinite(project.network.forecast_aadt).any():
        st.caption("If the travel model was calibrated on these counts, this check flatters the estimate.")
    show_chart(check_chart(check), key="volumes:check")


def _show_problems(result: Estimate, _: Project) -> None:
    rows = problem_rows(result)
    if rows.empty:
        st.success("Every count found its road, and none disagrees with the others.")
        return
    st.caption(
        "Tick a row to see it on the map, and to move or remove it. A count on no road is left out, and one "
        "whose road is in doubt is trusted less. For one that disagrees, check its place, direction and unit."
    )
    columns = {
        "Problem": rows["status"].map(STATUS_TITLES),
        "Why": "It " + rows["reason"],
        "Name": rows["name"],
        "Veh/day": rows["aadt"],
        "From": rows["origin"],
    }
    _show_table(rows, columns, "volumes:problems")
    if len(lost := rows.index[rows["status"] == UNMATCHED]):
        label = f"Remove the {counted(len(lost), 'count')} on no road"
        st.button(label, icon=":material/delete:", on_click=remove_counts, args=(list(lost),))


def _show_sites(result: Estimate, _: Project) -> None:
    rows = counts_of(result).sort_values("days", ascending=False, kind="stable")
    aside = result.counts.annual.set_aside
    st.caption(
        "Veh/day is the annual average (AADT). Tick a row to see the site on the map and, "
        "if it has raw counts, its day, week and year."
    )
    columns = {
        "Name": rows["name"],
        "Veh/day": rows["aadt"],
        "Band from": rows["aadt_low"],
        "Band to": rows["aadt_high"],
        "Kind": rows["source"].str.capitalize(),
        "Year": rows["year"],
        "Days used": rows["days"].where(rows["days"] > 0),
        "Days set aside": aside["site"].value_counts().reindex(rows.index),
        "Status": rows["status"].map(STATUS_TITLES),
    }
    _show_table(rows, columns, "volumes:sites")


def _show_table(rows: pd.DataFrame, columns: dict[str, pd.Series], key: str) -> None:
    """A count of the road file's own is no site, so its road is selected instead."""

    def select(row: int | None) -> None:
        selection.select(site=None if row is None else rows.index[row])
        if row is not None and not selected_count():
            selection.fly_to(tuple(rows["cells"].iloc[row][:1]))

    flown_to = selection.focus[:1]
    is_selected = (rows.index == selected_count()) | [bool(it) and it[:1] == flown_to for it in rows["cells"]]
    show_selectable(
        pd.DataFrame(columns).reset_index(names="Count"),
        key=key,
        selected=is_selected.nonzero()[0][:1].tolist(),
        select=select,
        columns=dict.fromkeys(("Veh/day", "Band from", "Band to"), _WHOLE),
    )


def _show_assumptions(result: Estimate, project: Project) -> None:
    figures = year_tabs.annual_return(result, project)
    meaning = (
        f"{figures.basis}. Each volume is for one direction. "
        "A 90% band should hold the true volume nine times in ten."
    )
    show_notes(filter(None, [meaning, *project.network.notes, *figures.notes, project.network.credit]))
