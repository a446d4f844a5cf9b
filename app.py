"""The Streamlit entry: navigation only."""

import streamlit as st

from planner.pages import files, frame, guide, navigation, studies, workspace
from roadnet.examples import assets_folder

st.set_page_config(page_title="Loopwise", page_icon=str(assets_folder() / "icon.svg"), layout="wide")
st.logo(str(assets_folder() / "logo.svg"), size="large")
page = st.navigation([navigation.page(name) for name in navigation.PAGES], position="top")
frame.apply_style()
workspace.attach()
name = page.title.lower()
side = st.container(key="notices", gap="xsmall")
with side.container():
    files.attend(name)
# The page comes before the rest, so that nothing delays its map. It may also save, which the notices tell.
page.run()
guide.show_top_bar()
with side.container(gap="xsmall"):
    studies.show_notices(offer_last=name != "studies")
guide.show_welcome(name)
if navigation.PAGES[name].has_next_step:
    guide.show_progress(name)
files.watch_for_drops()
workspace.keep_address()
