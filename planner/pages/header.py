"""What every page has in its top bar: the way in for files, and the unit of length."""

import streamlit as st

from planner.pages import files
from planner.pages.widgets import bound


def show_tools() -> None:
    with st.container(
        horizontal=True, vertical_alignment="center", gap="xsmall", width="content", key="tools"
    ):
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
