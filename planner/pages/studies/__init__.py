"""The Studies page, and the notices about saving that every page shows."""

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.messages import errors_shown
from planner.pages.studies.notices import show_notices
from planner.pages.studies.studies_page import show, show_studies

__all__ = ["show", "show_notices", "show_recent"]


def show_recent(*, most: int = 5) -> None:
    """List the `most` studies that the visitor used last. It is released, and no page of ours uses it."""
    with errors_shown():
        if studies := workspace.session().listed():
            st.markdown("##### Your recent studies")
            show_studies(studies[:most])
            if len(studies) > most:
                st.page_link(navigation.page("studies"), label=f"All {len(studies):,} studies")
