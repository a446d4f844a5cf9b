"""What a newcomer sees first: what Loopwise is for, and the way to their own roads."""

import streamlit as st

from planner.pages import files, navigation, workspace
from planner.pages.studies import show_recent


def show_welcome() -> None:
    if not workspace.is_untouched():
        return
    with st.container(horizontal=True, vertical_alignment="center", key="welcome"):
        st.markdown(
            "**Loopwise finds where traffic sensors tell you most for your budget.** "
            "This is an example: try it, or bring your own.",
            width="stretch",
        )
        st.page_link(navigation.page("help"), label="Tutorial and help")
        st.button("Load your roads", type="primary", icon=":material/upload:", on_click=files.open_dialog)


def show_recent_studies() -> None:
    if workspace.is_untouched():
        show_recent(most=3)
