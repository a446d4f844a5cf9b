"""Start from an example, a blank sheet, or a corridor or grid built from a few numbers."""

import pandas as pd
import streamlit as st

from planner.pages import workspace
from planner.pages.messages import errors_shown
from planner.pages.network.actions import start_blank, start_study
from planner.views.maps.editor import Blank
from planner.views.units import Units
from roadnet import InputError
from roadnet.building.cell_columns import MAX_LANES
from roadnet.building.sketches import Section, build_corridor, build_grid
from roadnet.examples import EXAMPLES

STARTS_A_STUDY = "This starts a new study. The one that is open stays as it is, under Studies."
_SECTION_COLUMNS = {
    "name": st.column_config.TextColumn("Name"),
    "length": st.column_config.NumberColumn(min_value=0.001, default=0.5),
    "lanes": st.column_config.NumberColumn("Lanes", min_value=1, max_value=MAX_LANES, step=1, default=2),
    "on_ramp_vph": st.column_config.NumberColumn("On-ramp (veh/h)", min_value=0, default=0),
    "off_ramp_percent": st.column_config.NumberColumn("Off-ramp (%)", min_value=0, max_value=99, default=0),
}
_SAMPLE_SECTIONS = [("", 0.8, 2, 400, 0), ("", 0.6, 3, 0, 20), ("", 1.0, 2, 300, 10), ("", 0.7, 2, 0, 0)]


def show_examples() -> None:
    name = st.menu_button("Examples", list(EXAMPLES), format_func=EXAMPLES.__getitem__, icon=":material/map:")
    if name:
        workspace.start_example(name)
        st.rerun()


@st.dialog("Draw a new network")
def show_blank_dialog() -> None:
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
    st.caption(STARTS_A_STUDY)
    if st.button("Start drawing", type="primary"):
        start_blank(blank)


@st.dialog("Build a network", width="medium")
def show_builder_dialog() -> None:
    units = Units(workspace.current().miles)
    corridor, grid = st.tabs(["Corridor", "Grid"])
    with corridor, st.form("corridor", border=False), errors_shown():
        _show_corridor_builder(units)
    with grid, st.form("grid", border=False), errors_shown():
        _show_grid_builder(units)
    st.caption(STARTS_A_STUDY)


def _show_corridor_builder(units: Units) -> None:
    st.caption("One row a section, in the direction of travel. Ramps are at a section's end; 0 means none.")
    sample = pd.DataFrame(_SAMPLE_SECTIONS, columns=list(_SECTION_COLUMNS)).astype(
        {"off_ramp_percent": float}
    )
    columns = _SECTION_COLUMNS | {
        "length": _SECTION_COLUMNS["length"] | {"label": f"Length ({units.length_unit})"}
    }
    rows = st.data_editor(sample, column_config=columns, num_rows="dynamic", hide_index=True)
    inflow = st.number_input("Traffic entering the first section (veh/h)", 0, value=2400, step=100)
    if st.form_submit_button("Build the corridor", type="primary"):
        start_study(build_corridor(_sections(rows, units), inflow_vph=inflow))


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
        start_study(build_grid(rows, columns, block_km=units.to_km(block), lanes=lanes, two_way=two_way))
