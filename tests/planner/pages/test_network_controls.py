"""The page's own controls, without a browser. The map is tested in tests/browser."""

import html

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from planner.pages.network.editor_state import EditorState
from planner.pages.network.new_network import show_builder_dialog
from planner.views.maps.editor import Selection
from tests.planner.pages.test_workspace import address_of


def script():
    import streamlit as st

    from planner.pages import files, network, widgets, workspace

    workspace.attach()
    if st.session_state.pop("miles", False):
        widgets.set_field("miles", True)
    st.session_state["project"] = workspace.current()
    # A test run forgets an open dialog and the open tab, so they are opened on every run.
    if tab := st.session_state.get("tab"):
        st.session_state["network:tab"] = tab
    files.attend("network")
    network.show()
    if dialog := st.session_state.get("dialog"):
        dialog()


def open_page(*, cell=None, junction=None, beside=None, **state):
    """`beside` is another tab, whose study this one opens."""
    app = AppTest.from_function(script, default_timeout=60)
    editing = EditorState()
    editing.selection = Selection(cell, junction)
    app.query_params.update(address_of(beside) if beside else {})
    for key, value in {"network:editing": editing, **state}.items():
        app.session_state[key] = value
    return app.run()


def labelled(controls, label):
    return next(control for control in controls if control.label.startswith(label))


def press(app, label):
    labelled(app.button, label).click().run()
    assert not app.exception
    return app.session_state["project"]


def test_a_roads_form_saves_only_what_was_changed():
    app = open_page(cell="S01-slow")
    before = app.session_state["project"]
    assert press(app, "Save road") == before
    labelled(app.text_input, "Name").set_value("Gate")
    labelled(app.number_input, "Inflow").set_value(None)
    labelled(app.checkbox, "Sensor allowed").uncheck()
    project = press(app, "Save road")
    assert (project.network.names[0], project.constraints.excluded) == ("Gate", {"S01-slow"})
    assert np.isnan(project.network.inflow_vph[0])
    assert (project.network.length_km == before.network.length_km).all()


def test_a_refused_value_leaves_the_road_as_it_was():
    app = open_page(cell="S01-slow")
    labelled(app.number_input, "Length").set_value(0.0)
    assert press(app, "Save road").network.length_km[0] == 0.42
    assert "above zero" in app.error[0].value
    assert labelled(app.number_input, "Length").value == 0
    press(app, "Discard 1 unsaved change")
    assert (labelled(app.number_input, "Length").value, len(app.error)) == (0.42, 0)


def rename(app, name):
    labelled(app.text_input, "Name").set_value(name)
    return press(app, "Save road").network.names


def test_two_tabs_each_save_their_own_road():
    rename(first := open_page(cell="S01-slow"), "Gate")
    second = open_page(cell="S01-fast", beside=first)
    rename(first, "North gate")
    assert rename(second, "South gate")[:2].tolist() == ["North gate", "South gate"]
    assert address_of(second) == address_of(first)


def test_a_tab_that_types_over_anothers_edit_is_told_and_keeps_its_text():
    rename(first := open_page(cell="S01-slow"), "Gate")
    second = open_page(cell="S01-slow", beside=first)
    rename(first, "North gate")
    assert rename(second, "South gate")[0] == "North gate"
    assert "North gate" in second.error[0].value
    assert labelled(second.text_input, "Name").value == "South gate"
    assert press(second, "Save road").network.names[0] == "South gate"


def test_a_tab_that_types_in_a_road_that_another_deleted_is_told():
    rename(first := open_page(cell="S01-slow"), "Gate")
    second = open_page(cell="S01-slow", beside=first)
    press(first, "Delete road")
    assert "South gate" not in rename(second, "South gate")
    assert "removed meanwhile" in second.error[0].value


def test_ratios_are_saved_on_top_of_another_tabs_road():
    rename(first := open_page(cell="S01-slow"), "Gate")
    junction = first.session_state["project"].network.to_nodes[0]
    second = open_page(junction=junction, beside=first)
    rename(first, "North gate")
    second.number_input[0].set_value(40.0)
    network = press(second, "Save ratios").network
    assert (network.names[0], network.ratio_source[0]) == ("North gate", "entered")
    assert sorted(network.onward_ratios[[0]].data) == pytest.approx([0.4, 0.6])


def test_a_road_is_made_two_way_paired_and_deleted():
    app = open_page(cell="S01-slow")
    assert len(press(app, "Make two-way").network) == 48
    assert press(app, "Pair directions").constraints.groups == (("S01-slow", "S01-fast", "R1", "R2"),)
    assert len(press(app, "Delete road").network) == 44
    assert "Dropped: the group ties on" in html.unescape(app.warning[0].value)


def test_a_corridor_is_built_and_expanded_to_lanes():
    app = open_page(dialog=show_builder_dialog, tab="Whole network")
    assert len(press(app, "Build the corridor").network) == 8
    assert len(press(app, "Expand to lanes").network) == 13


def test_sensors_given_by_position_show_their_snap_distance_and_are_marked():
    app = open_page(tab="Sensor rules")
    loops = ("loops.csv", b"lat,lon,type\n45.1935,5.7820,radar\n", "text/csv")
    labelled(app.file_uploader, "Sensor list").set_value([loops])
    assert app.run().dataframe[0].value["From the road"].tolist() == ["8 m"]
    constraints = press(app, "Add to this study").constraints
    assert constraints.existing == {"S03-slow", "S03-fast"}
    assert dict(constraints.existing_types) == dict.fromkeys(constraints.existing, "radar")


def test_lengths_and_speeds_are_shown_and_typed_in_miles():
    app = open_page(cell="S01-slow", miles=True)
    before = app.session_state["project"].network
    assert labelled(app.number_input, "Length (mi)").value == pytest.approx(0.42 / 1.609344)
    assert any("6.7 mi" in text.value for text in open_page(miles=True).markdown)
    labelled(app.number_input, "Speed (mph)").set_value(50.0)
    network = press(app, "Save road").network
    assert network.speed_kmh[0] == pytest.approx(80.4672)
    assert (network.length_km == before.length_km).all()


def test_a_street_is_found_by_name():
    app = open_page()
    labelled(app.selectbox, "Find a street").select("Carronerie").run()
    assert labelled(app.text_input, "Name").value == "Carronerie"
