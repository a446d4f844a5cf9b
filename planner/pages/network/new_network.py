"""Start from an example, files, a blank sheet, or a corridor or grid built from a few numbers."""

import pandas as pd
import streamlit as st

from planner.pages import files, workspace
from planner.pages.messages import errors_shown
from planner.pages.network.actions import current_editor
from planner.pages.network.editor_state import Canvas
from planner.pages.widgets import pressed
from planner.studies.intake.new_project import next_project
from planner.views.maps.editor import Blank
from planner.views.units import Units
from roadnet import InputError, Network
from roadnet.building.cell_columns import MAX_LANES
from roadnet.building.sketches import Section, build_corridor, build_grid
from roadnet.examples import EXAMPLES

_STARTS_A_STUDY = "This starts a new study. The one that is open stays as it is, under Studies."
_SAMPLE_SECTIONS = [("", 0.8, 2, 400, 0), ("", 0.6, 3, 0, 20), ("", 1.0, 2, 300, 10), ("", 0.7, 2, 0, 0)]


def show_ways_in() -> None:
    with st.container(horizontal=True, gap="xsmall"):
        titles = EXAMPLES.__getitem__
        if name := st.menu_button("Examples", list(EXAMPLES), format_func=titles, icon=":material/map:"):
            workspace.start_example(name)
            st.rerun()
        st.button("Upload", icon=":material/upload:", on_click=files.open_dialog)
        if pressed("Draw new", icon=":material/draw:"):
            _show_blank_dialog()
        if pressed("Build", icon=":material/grid_4x4:"):
            show_builder_dialog()


@st.dialog("Draw a new network")
def _show_blank_dialog() -> None:
    ground = st.radio(
        "Draw on",
        ["A blank sheet", "The map"],
        captions=["A sketch, with no place on Earth.", "True positions. The street map needs the internet."],
    )
    blank = Blank()
    if ground == "The map":
        north, east = st.columns(2)
        lat = north.number_input("Latitude", -85.0, 85.0, 45.1885, format="%.4f")
        lon = east.number_input("Longitude", -180.0, 180.0, 5.7245, format="%.4f")
        blank = Blank(geographic=True, centre=(lon, lat))
    st.caption(_STARTS_A_STUDY)
    if st.button("Start drawing", type="primary"):
        # The open study stays until the first road is drawn.
        current_editor().sheet = Canvas(blank=blank)
        st.rerun()


@st.dialog("Build a network", width="medium")
def show_builder_dialog() -> None:
    units = Units(workspace.current().miles)
    corridor, grid = st.tabs(["Corridor", "Grid"])
    with corridor, st.form("corridor", border=False), errors_shown():
        _show_corridor_builder(units)
    with grid, st.form("grid", border=False), errors_shown():
        _show_grid_builder(units)
    st.caption(_STARTS_A_STUDY)


def _show_corridor_builder(units: Units) -> None:
    st.caption("One row a section, in the direction of travel. Ramps are at a section's end; 0 means none.")
    number = st.column_config.NumberColumn
    columns = {
        "name": st.column_config.TextColumn("Name"),
        "length": number(f"Length ({units.length_unit})", min_value=0.001, default=0.5),
        "lanes": number("Lanes", min_value=1, max_value=MAX_LANES, step=1, default=2),
        "on_ramp_vph": number("On-ramp (veh/h)", min_value=0, default=0),
        "off_ramp_percent": number("Off-ramp (%)", min_value=0, max_value=99, default=0),
    }
    sample = pd.DataFrame(_SAMPLE_SECTIONS, columns=list(columns)).astype({"off_ramp_percent": float})
    rows = st.data_editor(sample, column_config=columns, num_rows="dynamic", hide_index=True)
    inflow = st.number_input("Traffic entering the first section (veh/h)", 0, value=2400, step=100)
    if st.form_submit_button("Build the corridor", type="primary"):
        _start_study(build_corridor(_sections(rows, units), inflow_vph=inflow))


def _sections(rows: pd.DataFrame, units: Units) -> list[Section]:
    if (blank := rows[["length", "lanes"]].isna().any(axis=1).to_numpy()).any():
        raise InputError(
            f"Section {blank.argmax() + 1} has no length or no lanes. Fill them in, or delete it."
        )
    return [
        Section(
            name=row["name"],
            length_km=units.to_km(row["length"]),
            lanes=int(row["lanes"]),
            on_ramp_vph=row["on_ramp_vph"],
            off_ramp_share=row["off_ramp_percent"] / 100,
        )
        for row in rows.fillna({"name": "", "on_ramp_vph": 0, "off_ramp_percent": 0}).to_dict("records")
    ]


def _show_grid_builder(units: Units) -> None:
    left, right = st.columns(2)
    rows = left.number_input("Streets, west to east", 1, 200, 3)
    columns = right.number_input("Avenues, north to south", 1, 200, 3)
    block = left.number_input(f"Block length ({units.length_unit})", 0.01, 100.0, 0.3, step=0.05)
    lanes = right.number_input("Lanes each way", 1, MAX_LANES, 1)
    two_way = st.checkbox("Two-way streets", value=True, help="One-way streets alternate in direction.")
    if st.form_submit_button("Build the grid", type="primary"):
        _start_study(build_grid(rows, columns, block_km=units.to_km(block), lanes=lanes, two_way=two_way))


def _start_study(network: Network) -> None:
    kept = "" if workspace.is_untouched() else f" {workspace.study().title} is kept under Studies."
    workspace.start(next_project(workspace.current(), network))
    current_editor().announce(f"Opened {workspace.study().title}.{kept}")
    st.rerun()
