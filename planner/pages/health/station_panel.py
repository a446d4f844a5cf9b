"""The selected station: its faults, each of which the planner may overrule."""

from dataclasses import replace
from functools import partial

import streamlit as st

from flowmodel.health import StationHealth
from flowmodel.health.faults import in_words
from planner.pages import workspace
from planner.pages.frame import open_tab, show_selected
from planner.pages.widgets import choose, chosen, tied
from planner.tasks.station_health import overruling
from planner.views.text import markdown_text

TABS, CALENDAR, STATION = "health:tab", "Calendar", "Station"
_SITE = "health:site"


def selected(sites: list[str]) -> str:
    """The station's id, or "" for none."""
    return chosen(_SITE, "", among=sites)


def select(site: str) -> None:
    choose(_SITE, site)
    open_tab(TABS, STATION if site else CALENDAR)


def show_station(health: StationHealth, site: str) -> None:
    show_selected(site, partial(select, ""))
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
