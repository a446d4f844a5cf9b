"""The way through the app: the top bar, a start by job, what the study has so far, and the next step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import streamlit as st

from planner.pages import files, navigation, workspace
from planner.pages.current_plan import use_method
from planner.pages.files.tray import read_again
from planner.pages.messages import Remedy
from planner.pages.widgets import bound, pressed
from planner.studies.methods import VOLUME
from planner.studies.project import Project
from planner.tasks.estimate import EstimateRequest
from planner.tasks.request import is_whole, suited_method


@dataclass(frozen=True)
class Start:
    """A `job`, the `page` and the `example` that it opens on, and the files that it `needs`."""

    job: str
    page: str
    example: str
    needs: str


STARTS = (
    Start("Estimate traffic on every road", "volumes", "town", "roads and counts"),
    Start("Plan where to count", "place", "town", "roads and any counts"),
    Start("Check my stations", "health", "stations", "hourly counts"),
    Start("Replay a corridor", "replay", "rocade-sud", "stations and readings"),
)


# What a reader had to guess is mended by telling it.
READING = dict.fromkeys(("fields", "length_unit", "count_crs"), Remedy("Read the files again", read_again))


def show_top_bar() -> None:
    """On every page: a new start, the way in for files, and the unit of length."""
    with st.container(
        horizontal=True, vertical_alignment="center", gap="xsmall", width="content", key="tools"
    ):
        with st.popover("Start", type="tertiary"):
            _show_starts("menu")
            st.caption("Each opens on an example. Your own study is kept under Studies.")
        st.button("Add files", icon=":material/upload:", on_click=files.open_dialog)
        bound(
            st.segmented_control,
            "Unit of length",
            "miles",
            shown=lambda miles: "miles" if miles else "km",
            stored=lambda unit: unit == "miles",
            options=("km", "miles"),
            required=True,
            label_visibility="collapsed",
        )


def _show_starts(place: str) -> None:
    """A button for each job. `place` tells these from the same buttons elsewhere on the page."""
    with st.container(key=f"starts-{place}", gap="xxsmall"):
        for start in STARTS:
            if pressed(start.job, key=f"{place}:{start.page}", icon=navigation.PAGES[start.page].icon):
                workspace.start_example(start.example)
                st.switch_page(navigation.page(start.page))


def show_welcome(page: str) -> None:
    """On a job's example: the other jobs, and the way to put one's own files in its place."""
    start = next((start for start in STARTS if start.page == page), None)
    if start is None or not workspace.is_untouched():
        return
    with st.container(key="welcome", gap="xxsmall"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown("**What do you want to do?**", width="stretch")
            st.page_link(navigation.page("help"), label="Tutorial")
        _show_starts("welcome")
        files.show_drop_area(f"Use your own {start.needs}", "own")


def show_progress(page: str) -> None:
    project = workspace.current()
    has = {
        "Roads": True,
        "Counts": _has_counts(project),
        "Saved plan": bool(project.plans),
        "Readings": bool(project.readings),
    }
    with st.container(key="progress", gap="xxsmall"):
        done, lacking = ":material/check: {}", ":material/remove: No {}"
        st.caption(" &ensp; ".join(done.format(it) if has[it] else lacking.format(it.lower()) for it in has))
        label, take = _next_step(page, project)
        if pressed(label, key="next-step", icon=":material/arrow_forward:", width="stretch"):
            take()


def _has_counts(project: Project) -> bool:
    return bool(project.counts) or bool(np.isfinite(project.network.counted_aadt).any())


def _next_step(page: str, project: Project) -> tuple[str, Callable[[], None]]:
    def go(to: str) -> Callable[[], None]:
        return lambda: st.switch_page(navigation.page(to))

    match page:
        case "network" | "compare" if project.readings:
            return "Next: replay the readings", go("replay")
        case "network" | "health" if _has_counts(project):
            return "Next: see the volumes", go("volumes")
        case "volumes":
            return "Next: where to count", lambda: _plan_counts(project)
        case "place":
            return "Next: compare with other plans", go("compare")
        case "compare" if not _has_counts(project) and is_whole(project.network):
            return "Next: replay a day", go("replay")
        case "compare":
            return "Next: add new counts", _add_files
        case "replay" if not project.readings:
            return "Next: add your readings", _add_files
    return "Next: place sensors", go("place")


def _plan_counts(project: Project) -> None:
    if not (project.suit_method and suited_method(EstimateRequest.of(project))[0] is VOLUME):
        use_method(VOLUME.name)
    st.switch_page(navigation.page("place"))


def _add_files() -> None:
    files.open_dialog()
    st.rerun()
