"""The Help page: the manual, served by the app itself so that it needs no internet."""

from pathlib import Path
from urllib.parse import urljoin

import streamlit as st
from streamlit.components.v1 import declare_component

SITE = Path(__file__).parent.parent / "manual"


def show() -> None:
    if not (SITE / "index.html").exists():
        st.info("The manual has not been built in this copy. Run `make docs`, or read the pages in `docs/`.")
        return
    # Streamlit serves a component's folder whole, whatever is in it.
    served = declare_component("manual", path=SITE).name
    home = urljoin(st.context.url or "/", f"component/{served}/index.html")
    st.link_button(
        "Open in a new tab, beside your work", home, icon=":material/open_in_new:", type="tertiary"
    )
    with st.container(key="manual"):
        st.iframe(home, height=700, alt="The manual")
