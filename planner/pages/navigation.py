"""The app's pages, for the menu and for links between them."""

from importlib import import_module
from typing import NamedTuple

import streamlit as st
from streamlit.navigation.page import StreamlitPage


class Page(NamedTuple):
    """The `module` of this package whose `show()` draws a page, and the page's `icon` in the menu."""

    module: str
    icon: str
    has_next_step: bool = True


PAGES = {
    "network": Page("network.network_page", ":material/route:"),
    "volumes": Page("volumes.volumes_page", ":material/traffic:"),
    "health": Page("health", ":material/monitor_heart:"),
    "place": Page("place.place_page", ":material/sensors:"),
    "compare": Page("compare.compare_page", ":material/compare_arrows:"),
    "replay": Page("replay.replay_page", ":material/play_circle:"),
    "studies": Page("studies.studies_page", ":material/folder_open:", has_next_step=False),
    "help": Page("help", ":material/help:", has_next_step=False),
}


def page(name: str) -> StreamlitPage:
    """For `st.navigation`, `st.page_link` and `st.switch_page`. A page loads when it is first shown."""
    module, icon, _ = PAGES[name]

    def show() -> None:
        import_module(f"planner.pages.{module}").show()

    return st.Page(show, title=name.capitalize(), icon=icon, url_path=name, default=name == "place")
