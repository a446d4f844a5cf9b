"""A page with nothing but a map of the Rocade that has every kind of layer. It lists what is done on it."""

import sys

import numpy as np
import streamlit as st
from streamlit.web import cli

from planner.pages.frame import apply_style
from planner.studies.intake.new_project import open_project
from planner.views.layers import Detail, Pin, Pins, Points, Widths, area_layers, how_well_known
from planner.views.maps import AREA_EVENTS, apply_area, inbox, show_map
from planner.views.palette import CHOSEN
from planner.views.streets import streets

# The first three share a place, and the tooltips show markup.
SITES = {"1": "S10-slow", "2": "S10-fast", "3": "S10-slow", "4": "S02-slow"}
TITLE = "<b>{{ a b }}</b> ${x}"
COUNT = (5.74, 45.18)


def show():
    state = st.session_state
    apply_style()
    if "project" not in state:
        state.update(project=open_project("rocade-sud"), count=COUNT, done=[])
    for event in inbox("map").take():
        state.done.append(f"{event.kind} {event.data.get('id') or event.data.get('name') or ''}".strip())
        if event.kind in AREA_EVENTS:
            _, state.project = apply_area(state.project, event)
        if event.kind == "moved":
            state.count = event.data["x"], event.data["y"]
    network = state.project.network
    rising = np.linspace(1, 70, len(network))
    selected, street = st.text_input("Site"), st.text_input("Street")
    pins = [Pin(name, [cell], name, f"Site {name}", [TITLE]) for name, cell in SITES.items()]
    show_map(
        network,
        key="map",
        colours=how_well_known(rising, network.mask(SITES.values())),
        widths=Widths("Traffic", 30 * rising, "veh/h"),
        details=[Detail("Lanes", network.lanes)],
        overlays=[
            *area_layers(state.project),
            Pins("New loop", pins, CHOSEN),
            Points("Count", np.array([state.count]), CHOSEN, ["C7"], draggable=True),
        ],
        selected=selected or None,
        focus=() if selected else streets(network).get(street, ()),
        click_hint="Click to choose",
        area_tools=True,
        miles=True,
    )
    st.text(f"Done: {', '.join(state.done)}.")
    st.text(f"{len(state.project.off_limits)} ruled out. Count at {state.count[0]:.3f}, {state.count[1]:.3f}")


if st.runtime.exists():
    show()
elif __name__ == "__main__":
    options = ("server.address=127.0.0.1", "server.headless=true", "browser.gatherUsageStats=false")
    port = sys.argv[sys.argv.index("--port") + 1]
    cli.main(["run", __file__, f"--server.port={port}", *(f"--{option}" for option in options)])
