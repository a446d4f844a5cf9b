"""The Streamlit entry: navigation only."""

import streamlit as st

from planner.pages import files, header, navigation, studies, widgets, workspace
from roadnet.examples import assets_folder

st.set_page_config(page_title="Loopwise", page_icon=str(assets_folder() / "icon.svg"), layout="wide")
st.logo(str(assets_folder() / "logo.svg"), size="large")
page = st.navigation([navigation.page(name) for name in navigation.PAGES], position="top")
widgets.apply_style()
workspace.attach()
header.show_tools()
with st.container():
    files.attend(page.title.lower())
notices = st.container()
page.run()
# Last, because the page itself may have saved.
with notices:
    studies.show_notices(offer_last=page.title not in ("Place", "Studies"))
files.watch_for_drops()
