"""The count site and the road that the planner has picked. Both at once offer to put the one on the other."""

from dataclasses import dataclass

import streamlit as st

from planner.pages import workspace


@dataclass(frozen=True)
class Picked:
    """A cell that was `sought` in a table may be out of sight, so the map flies to it."""

    site: str | None = None
    cell: str | None = None
    sought: bool = False


def picked() -> Picked:
    """What is selected, less whatever has left the study since."""
    project, kept = workspace.current(), st.session_state.get(_key(), Picked())
    is_there = project.counts is not None and (project.counts.sites["site"] == kept.site).any()
    cell = kept.cell if kept.cell in project.network.index else None
    return Picked(kept.site if is_there else None, cell, kept.sought)


def select_site(site: str | None) -> None:
    st.session_state[_key()] = Picked(site)


def select_road(cell: str | None) -> None:
    st.session_state[_key()] = Picked(picked().site, cell)


def seek_road(cell: str) -> None:
    st.session_state[_key()] = Picked(cell=cell, sought=True)


def _key() -> str:
    return f"volumes:selected:{workspace.study().id}"
